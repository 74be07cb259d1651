"""From one type of sample to another. A char is signed.

To an integer, a number is multiplied by the scale, rounded half to even and saturated.
"""

from __future__ import annotations

from .._arguments import count, real, within
from ._base import _plain, _typed, _vectors, siblings

__all__ = [
    "char_to_float", "char_to_short", "complex_to_arg", "complex_to_float", "complex_to_imag",
    "complex_to_interleaved_char", "complex_to_interleaved_short", "complex_to_mag",
    "complex_to_mag_squared", "complex_to_magphase", "complex_to_real", "float_to_char",
    "float_to_complex", "float_to_int", "float_to_short", "float_to_uchar", "int_to_float",
    "interleaved_char_to_complex", "interleaved_short_to_complex", "magphase_to_complex",
    "pack_k_bits_bb", "packed_to_unpacked_bb", "packed_to_unpacked_ii", "packed_to_unpacked_ss",
    "repack_bits_bb", "short_to_char", "short_to_float", "uchar_to_float", "unpack_k_bits_bb",
    "unpacked_to_packed_bb", "unpacked_to_packed_ii", "unpacked_to_packed_ss",
]  # fmt: skip


class _scaled(_typed):
    def __init__(self, vlen: int = 1, scale: float = 1.0) -> None:
        self._make(count("vlen", vlen), real("scale", scale))

    def set_scale(self, scale: float) -> None:
        """Change the integer that stands for 1.0."""
        self._call("set_scale", real("scale", scale))

    def scale(self) -> float:
        """The integer that stands for 1.0."""
        return float(self._call("scale"))


class _interleaved(_typed):
    def __init__(self, vector: bool = False, scale_factor: float = 1.0) -> None:
        self._make(bool(vector), real("scale_factor", scale_factor))

    def set_scale_factor(self, new_value: float) -> None:
        """Change the integer that stands for 1.0."""
        self._call("set_scale", real("scale_factor", new_value))


class interleaved_short_to_complex(_interleaved):
    """16-bit I and Q, over ``scale_factor``. With ``swap``, Q comes first.

    Without ``swap``, a DSP block after it takes the integers directly. The setters then count from
    the next start.
    """

    _kind = "sc"

    def __init__(
        self, vector_input: bool = False, swap: bool = False, scale_factor: float = 1.0
    ) -> None:
        super().__init__(vector_input, scale_factor)
        self.set_swap(swap)

    def set_swap(self, swap: bool) -> None:
        """Change whether Q comes first."""
        self._call("set_swap", bool(swap))


class interleaved_char_to_complex(_interleaved):
    """As ``interleaved_short_to_complex``, for signed bytes."""

    _kind = "bc"

    def __init__(self, vector_input: bool = False, scale_factor: float = 1.0) -> None:
        super().__init__(vector_input, scale_factor)


class complex_to_interleaved_short(_interleaved):
    """I and Q times ``scale_factor``, in 16 bits. An item is both if ``vector``, else one."""

    _kind = "cs"


class complex_to_interleaved_char(_interleaved):
    """As ``complex_to_interleaved_short``, for signed bytes."""

    _kind = "cb"


class char_to_float(_scaled):
    """Signed bytes over ``scale``."""

    _kind = "bf"


class short_to_float(_scaled):
    """16-bit numbers over ``scale``. A DSP block after it takes the integers directly."""

    _kind = "sf"


class int_to_float(_scaled):
    """32-bit integers over ``scale``."""

    _kind = "if"


class float_to_char(_scaled):
    """Floats times ``scale``, as signed bytes."""

    _kind = "fb"


class float_to_short(_scaled):
    """Floats times ``scale``, as 16-bit integers."""

    _kind = "fs"


class float_to_int(_scaled):
    """Floats times ``scale``, as 32-bit integers."""

    _kind = "fi"


class uchar_to_float(_plain):
    """Unsigned bytes as floats."""

    _kind = "bf"


class float_to_uchar(_plain):
    """Floats as unsigned bytes."""

    _kind = "fb"


class char_to_short(_vectors):
    """Each byte as the upper half of a 16-bit integer."""

    _kind = "bs"


class short_to_char(_vectors):
    """The upper half of each 16-bit integer."""

    _kind = "sb"


class complex_to_real(_vectors):
    """The real part."""

    _kind = "cf"


class complex_to_imag(_vectors):
    """The imaginary part."""

    _kind = "cf"


class complex_to_float(_vectors):
    """The real part, and on an optional second output the imaginary."""

    _kind = "cf"


class complex_to_mag(_vectors):
    """The magnitude."""

    _kind = "cf"


class complex_to_mag_squared(_vectors):
    """The power of each sample, in vectors of ``vlen``."""

    _kind = "cf"


class complex_to_arg(_vectors):
    """The angle, from −π to π."""

    _kind = "cf"


class complex_to_magphase(_vectors):
    """The magnitude on one output, and the angle on the other."""

    _kind = "cf"


class float_to_complex(_vectors):
    """From the real part, and from the imaginary on an optional second input."""

    _kind = "fc"


class magphase_to_complex(_vectors):
    """From the magnitude on one input, and the angle on the other."""

    _kind = "fc"


class pack_k_bits_bb(_typed):
    """Packs the lowest bits of ``k`` bytes into one, the first highest."""

    _kind = "bb"

    def __init__(self, k: int) -> None:
        self._counts(k=k)


class unpack_k_bits_bb(_typed):
    """Gives each byte's ``k`` lowest bits a byte of their own, the highest first."""

    _kind = "bb"

    def __init__(self, k: int) -> None:
        self._counts(k=k)


def _lsb_first(endianness: int) -> bool:
    return bool(within("endianness", endianness, 0, 1))


class _packed_to_unpacked(_typed):
    """Cuts items, read from ``gr.GR_MSB_FIRST`` or ``gr.GR_LSB_FIRST``, into chunks of bits."""

    def __init__(self, bits_per_chunk: int, endianness: int) -> None:
        self._make(count("bits_per_chunk", bits_per_chunk), _lsb_first(endianness))


class _unpacked_to_packed(_packed_to_unpacked):
    """Fills items, from ``gr.GR_MSB_FIRST`` or ``gr.GR_LSB_FIRST``, with chunks of bits."""


packed_to_unpacked_bb, packed_to_unpacked_ss, packed_to_unpacked_ii = siblings(
    _packed_to_unpacked, "bb ss ii"
)
unpacked_to_packed_bb, unpacked_to_packed_ss, unpacked_to_packed_ii = siblings(
    _unpacked_to_packed, "bb ss ii"
)


class repack_bits_bb(_typed):
    """From ``k`` bits in each byte to ``l``, by default the lowest first.

    With a ``tsb_tag_key``, tags give the lengths of packets. Bits that do not fill a packet's last
    byte are then padded with zeros, or dropped if ``align_output``.
    """

    _kind = "bb"

    def __init__(
        self,
        k: int,
        l: int = 8,  # noqa: E741
        tsb_tag_key: str = "",
        align_output: bool = False,
        endianness: int = 1,
    ) -> None:
        bits = count("k", k), count("l", l)
        self._make(*bits, tsb_tag_key, bool(align_output), _lsb_first(endianness))

    def set_k_and_l(self, k: int, l: int) -> None:  # noqa: E741
        """Change both. No bit is lost."""
        self._call("set_k_and_l", (count("k", k), count("l", l)))
