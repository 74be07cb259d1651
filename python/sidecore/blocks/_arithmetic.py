"""Arithmetic and logic on each sample. Integers wrap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, real
from ._base import _plain, _typed, _vectors, siblings

__all__ = [
    "abs_ff", "abs_ii", "abs_ss", "add_cc", "add_const_bb", "add_const_cc", "add_const_ff",
    "add_const_ii", "add_const_ss", "add_const_vbb", "add_const_vcc", "add_const_vff",
    "add_const_vii", "add_const_vss", "add_ff", "add_ii", "add_ss", "add_vcc", "add_vff", "add_vii",
    "add_vss", "and_bb", "and_const_bb", "and_const_ii", "and_const_ss", "and_ii", "and_ss",
    "conjugate_cc", "divide_cc", "divide_ff", "divide_ii", "divide_ss", "max_ff", "max_ii",
    "max_ss", "min_ff", "min_ii", "min_ss", "multiply_cc", "multiply_conjugate_cc",
    "multiply_const_cc", "multiply_const_ff", "multiply_const_ii", "multiply_const_ss",
    "multiply_const_vcc", "multiply_const_vff", "multiply_const_vii", "multiply_const_vss",
    "multiply_ff", "multiply_ii", "multiply_matrix_cc", "multiply_matrix_ff", "multiply_ss",
    "multiply_vcc", "multiply_vff", "multiply_vii", "multiply_vss", "mute_cc", "mute_ff", "mute_ii",
    "mute_ss", "nlog10_ff", "not_bb", "not_ii", "not_ss", "or_bb", "or_ii", "or_ss", "rotator_cc",
    "sub_cc", "sub_ff", "sub_ii", "sub_ss", "xor_bb", "xor_ii", "xor_ss",
]  # fmt: skip


class _add(_vectors):
    """The sum of any number of inputs."""


class _sub(_vectors):
    """The first input, less all the others."""


class _multiply(_vectors):
    """The product of any number of inputs."""


class _divide(_vectors):
    """The first input over all the others. An integer over zero is zero."""


class _and(_vectors):
    """The bits that are set in all inputs."""


class _or(_vectors):
    """The bits that are set in any input."""


class _xor(_vectors):
    """The bits that are set in an odd number of inputs."""


class _not(_vectors):
    """Inverts every bit."""


class _abs(_vectors):
    """Each number's distance from zero."""


class _max(_typed):
    """The largest in all inputs' vectors, or in each place if ``vlen_out`` is ``vlen``."""

    def __init__(self, vlen: int, vlen_out: int = 1) -> None:
        self._counts(vlen=vlen, vlen_out=vlen_out)


class _min(_max):
    """The smallest in all inputs' vectors, or in each place if ``vlen_out`` is ``vlen``."""


class _add_const(_typed):
    """Adds ``k``."""

    def __init__(self, k: complex) -> None:
        self._make(self._value("k", k))

    def set_k(self, k: complex) -> None:
        """Change the constant."""
        self._call("set_k", [self._value("k", k)])

    def k(self) -> Any:
        """The constant."""
        return self._call("k")[0]


class _and_const(_add_const):
    """Keeps the bits that are set in ``k``."""


class _multiply_const(_add_const):
    """Multiplies by ``k``."""

    def __init__(self, k: complex, vlen: int = 1) -> None:
        self._make(self._value("k", k), count("vlen", vlen))


class _add_const_v(_typed):
    """Adds the vector ``k`` to vectors."""

    def __init__(self, k: ArrayLike) -> None:
        self._make(self._values("k", k))

    def set_k(self, k: ArrayLike) -> None:
        """Change the constants, for as many others."""
        self._call("set_k", self._values("k", k))

    def k(self) -> list[Any]:
        """The constants."""
        return list(self._call("k"))


class _multiply_const_v(_add_const_v):
    """Multiplies vectors by the vector ``k``, place by place."""


class _multiply_matrix(_typed):
    """Mixes its inputs by the matrix ``A``, which has a row for each output."""

    def __init__(self, A: Sequence[Sequence[complex]], tag_propagation_policy: int = 1) -> None:
        if len({len(row) for row in A}) != 1:
            raise ValueError("multiply_matrix: A must have rows, all of one length")
        self._shape = np.shape(A)
        self._make(self._values("A", np.ravel(A)), len(A[0]))
        if tag_propagation_policy not in (0, 1):
            raise ValueError(f"{self.name()}: its tags follow gr.TPP_ALL_TO_ALL or gr.TPP_DONT")
        self.set_tag_propagation_policy(tag_propagation_policy)

    def set_A(self, new_A: Sequence[Sequence[complex]]) -> bool:
        """Change the matrix. False, and no change, if its shape is another."""
        if [len(row) for row in new_A] != [self._shape[1]] * self._shape[0]:
            return False
        self._call("set_k", self._values("A", np.ravel(new_A)))
        return True

    def get_A(self) -> list[list[Any]]:
        """The matrix."""
        rows: list[list[Any]] = np.reshape(self._call("k"), self._shape).tolist()
        return rows


class _mute(_typed):
    """Gives zeros in place of its input while ``mute``. It has the message input ``set_mute``."""

    def __init__(self, mute: bool = False) -> None:
        self._make(bool(mute))

    def set_mute(self, mute: bool = False) -> None:
        """Silence the stream, or let it through."""
        self._call("set_mute", bool(mute))

    def mute(self) -> bool:
        """Whether it is silenced."""
        return bool(self._call("mute"))


add_cc, add_ff, add_ii, add_ss = siblings(_add, "cc ff ii ss")
add_vcc, add_vff, add_vii, add_vss = siblings(_add, "vcc vff vii vss")
sub_cc, sub_ff, sub_ii, sub_ss = siblings(_sub, "cc ff ii ss")
multiply_cc, multiply_ff, multiply_ii, multiply_ss = siblings(_multiply, "cc ff ii ss")
multiply_vcc, multiply_vff, multiply_vii, multiply_vss = siblings(_multiply, "vcc vff vii vss")
divide_cc, divide_ff, divide_ii, divide_ss = siblings(_divide, "cc ff ii ss")
and_ii, and_ss, and_bb = siblings(_and, "ii ss bb")
or_ii, or_ss, or_bb = siblings(_or, "ii ss bb")
xor_ii, xor_ss, xor_bb = siblings(_xor, "ii ss bb")
not_ii, not_ss, not_bb = siblings(_not, "ii ss bb")
abs_ff, abs_ii, abs_ss = siblings(_abs, "ff ii ss")
max_ff, max_ii, max_ss = siblings(_max, "ff ii ss")
min_ff, min_ii, min_ss = siblings(_min, "ff ii ss")
add_const_cc, add_const_ff, add_const_ii, add_const_ss, add_const_bb = siblings(
    _add_const, "cc ff ii ss bb"
)
add_const_vcc, add_const_vff, add_const_vii, add_const_vss, add_const_vbb = siblings(
    _add_const_v, "vcc vff vii vss vbb"
)
and_const_ii, and_const_ss, and_const_bb = siblings(_and_const, "ii ss bb")
multiply_const_cc, multiply_const_ff, multiply_const_ii, multiply_const_ss = siblings(
    _multiply_const, "cc ff ii ss"
)
multiply_const_vcc, multiply_const_vff, multiply_const_vii, multiply_const_vss = siblings(
    _multiply_const_v, "vcc vff vii vss"
)
multiply_matrix_cc, multiply_matrix_ff = siblings(_multiply_matrix, "cc ff")
mute_cc, mute_ff, mute_ii, mute_ss = siblings(_mute, "cc ff ii ss")


class conjugate_cc(_plain):
    """Negates the imaginary part."""

    _kind = "cc"


class multiply_conjugate_cc(_vectors):
    """The first input times the conjugate of the second."""

    _kind = "cc"


class nlog10_ff(_typed):
    """``n * log10(x) + k``. Zero and below count as the least normal float, 1.2e-38."""

    _kind = "ff"

    def __init__(self, n: float = 1.0, vlen: int = 1, k: float = 0.0) -> None:
        self._make(real("n", n), count("vlen", vlen), real("k", k))


class rotator_cc(_typed):
    """Multiplies sample ``n`` by ``exp(1j * n * phase_inc)``, with no drift.

    The message input ``cmd`` takes a dictionary with a new ``inc``, and optionally the ``offset``
    of its first sample. With ``tag_inc_updates`` that sample gets the tag ``rot_phase_inc``.
    """

    _kind = "cc"

    def __init__(self, phase_inc: float = 0.0, tag_inc_updates: bool = False) -> None:
        self._make(real("phase_inc", phase_inc))
        self._call("set_tag_inc_updates", bool(tag_inc_updates))

    def set_phase_inc(self, phase_inc: float) -> None:
        """Change the radians per sample, with no jump in phase."""
        self._call("set_phase_inc", real("phase_inc", phase_inc))

    def phase_inc(self) -> float:
        """The radians per sample."""
        return float(self._call("phase_inc"))
