"""The float FIR filters."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _native
from .._block import basic_block


class _fir_filter(basic_block):
    _block: _native.FirFilter
    _dtype: ClassVar[type[np.generic]]

    def __init__(self, decimation: int, taps: ArrayLike) -> None:
        self._decimation = _arguments.count("decimation", decimation)
        is_complex = self._dtype is np.complex64
        self._block = _native.FirFilter(is_complex, self._decimation, _arguments.taps(taps))

    def set_taps(self, taps: ArrayLike) -> None:
        """Switch taps between two samples, while running too, with no slip."""
        self._block.set_taps(_arguments.taps(taps))

    def taps(self) -> list[float]:
        """The taps."""
        return self._block.taps()

    def method(self) -> str:
        """``"direct"`` or ``"overlap-save"``."""
        return self._block.method()

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """Filter all of ``x`` with no flowgraph. Each call starts from a history of zeros."""
        return self._process(x, self._dtype, down=self._decimation)


class fir_filter_ccf(_fir_filter):
    """``convolve(x, taps)[::decimation]`` for complex samples and real taps.

    It picks direct form or overlap-save, whichever is faster.
    """

    _dtype = np.complex64


class fir_filter_fff(_fir_filter):
    """As ``fir_filter_ccf``, for real samples."""

    _dtype = np.float32
