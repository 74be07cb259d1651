"""The points that symbols stand for."""

from __future__ import annotations

from enum import IntEnum
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, samples, within
from .._native import signal
from .._tunable import constant

__all__ = [
    "constellation",
    "constellation_8psk",
    "constellation_8psk_natural",
    "constellation_16qam",
    "constellation_bpsk",
    "constellation_calcdist",
    "constellation_dqpsk",
    "constellation_qpsk",
    "constellation_rect",
]


class _normalization(IntEnum):
    NO_NORMALIZATION = 0
    POWER_NORMALIZATION = 1
    AMPLITUDE_NORMALIZATION = 2


class constellation:
    """A point for each symbol. A sample is taken for the symbol whose point is nearest."""

    normalization = _normalization
    NO_NORMALIZATION, POWER_NORMALIZATION, AMPLITUDE_NORMALIZATION = _normalization

    _native: signal.Constellation
    _symmetry: int
    _code: tuple[int, ...] = ()
    _applies_code = False

    def base(self) -> constellation:
        """Itself."""
        return self

    def points(self) -> list[complex]:
        """Each symbol's point."""
        return self._native.points()

    def arity(self) -> int:
        """The number of points."""
        return len(self.points())

    def bits_per_symbol(self) -> int:
        """The whole bits that a symbol holds."""
        return self.arity().bit_length() - 1

    def dimensionality(self) -> int:
        """The samples in a symbol: always 1."""
        return 1

    def rotational_symmetry(self) -> int:
        """The rotations under which the points look the same."""
        return self._symmetry

    def pre_diff_code(self) -> list[int]:
        """The map that a modulator applies before differential coding."""
        return list(self._code)

    def apply_pre_diff_code(self) -> bool:
        """Whether a modulator should apply that map."""
        return self._applies_code

    def set_pre_diff_code(self, a: bool) -> None:
        """Say whether it should."""
        self._applies_code = bool(a)

    def map_to_points_v(self, value: int) -> list[complex]:
        """A list of a symbol's one point."""
        return [self.points()[within("the symbol", value, 0, self.arity() - 1)]]

    def decision_maker_v(self, sample: ArrayLike) -> int:
        """The symbol for a list of one sample."""
        values = samples("the sample", sample, np.complex64)
        if len(values) != 1:
            raise ValueError(f"a symbol has one sample, not {len(values)}")
        return self._native.decide(complex(values[0]))


def native(name: str, value: object) -> signal.Constellation:
    """What the native module takes for a constellation."""
    if not isinstance(value, constellation):
        raise TypeError(f"{name} must be a constellation, not {type(value).__name__}")
    return value._native


class constellation_calcdist(constellation):
    """Any points, scaled by default to a mean magnitude of 1. ``dimensionality`` has to be 1."""

    def __init__(
        self,
        constell: ArrayLike,
        pre_diff_code: ArrayLike,
        rotational_symmetry: int,
        dimensionality: int,
        normalization: int = _normalization.AMPLITUDE_NORMALIZATION,
    ) -> None:
        within("dimensionality", dimensionality, 1, 1)
        self._native = signal.Constellation(
            samples("the points", constell, np.complex64).tolist(),
            constant("normalization", normalization, _normalization),
        )
        self._symmetry = count("rotational_symmetry", rotational_symmetry)
        self._code = tuple(samples("pre_diff_code", pre_diff_code, np.int32).tolist())
        self._applies_code = bool(self._code)
        if len(self._code) not in (0, self.arity()):
            raise ValueError(
                f"pre_diff_code has {len(self._code)} entries for {self.arity()} points. "
                "Give as many, or none."
            )


class constellation_rect(constellation_calcdist):
    """As ``constellation_calcdist``. The sectors, which only approximate it, are ignored."""

    def __init__(
        self,
        constell: ArrayLike,
        pre_diff_code: ArrayLike,
        rotational_symmetry: int,
        real_sectors: int,
        imag_sectors: int,
        width_real_sectors: float,
        width_imag_sectors: float,
        normalization: int = _normalization.AMPLITUDE_NORMALIZATION,
    ) -> None:
        super().__init__(constell, pre_diff_code, rotational_symmetry, 1, normalization)


class _stock(constellation):
    _name: ClassVar[str]

    def __init__(self) -> None:
        self._native = signal.Constellation.stock(self._name)


class constellation_bpsk(_stock):
    """-1 and 1."""

    _name, _symmetry = "bpsk", 2


class constellation_qpsk(_stock):
    """Bit 0 is the sign of I, and bit 1 that of Q. The magnitude is 2."""

    _name, _symmetry, _code = "qpsk", 4, (0, 2, 3, 1)


class constellation_dqpsk(_stock):
    """The points of ``constellation_qpsk``, counted anticlockwise."""

    _name, _symmetry, _code, _applies_code = "dqpsk", 4, (0, 1, 3, 2), True


class constellation_8psk(_stock):
    """Eight phases, in a Gray code."""

    _name, _symmetry = "8psk", 8


class constellation_8psk_natural(_stock):
    """Eight phases, counted anticlockwise."""

    _name, _symmetry = "8psk_natural", 8


class constellation_16qam(_stock):
    """A square of sixteen, with a mean power of 1."""

    _name, _symmetry = "16qam", 4
