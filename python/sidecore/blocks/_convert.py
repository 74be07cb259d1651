"""From one type of sample to another."""

from __future__ import annotations

from .. import _native
from .._arguments import count, real
from .._block import basic_block

__all__ = ["interleaved_char_to_complex", "interleaved_short_to_complex", "short_to_float"]


class interleaved_short_to_complex(basic_block):
    """16-bit I and Q, over ``scale_factor``. A DSP block after it takes the integers directly."""

    def __init__(
        self, vector_input: bool = False, swap: bool = False, scale_factor: float = 1.0
    ) -> None:
        if swap:
            raise ValueError("interleaved_short_to_complex: swapping I and Q is not supported")
        scale = real("scale_factor", scale_factor)
        self._block = _native.interleaved_to_complex(True, bool(vector_input), scale)


class interleaved_char_to_complex(basic_block):
    """As ``interleaved_short_to_complex``, for signed bytes."""

    def __init__(self, vector_input: bool = False, scale_factor: float = 1.0) -> None:
        scale = real("scale_factor", scale_factor)
        self._block = _native.interleaved_to_complex(False, bool(vector_input), scale)


class short_to_float(basic_block):
    """16-bit numbers over ``scale``. A DSP block after it takes the integers directly."""

    def __init__(self, vlen: int = 1, scale: float = 1.0) -> None:
        self._block = _native.short_to_float(count("vlen", vlen), real("scale", scale))
