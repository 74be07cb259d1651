"""The interpolating filters with real taps, and the loopbacks."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _native
from ._base import Firmware, Scale, _dsp_block, options


class _fir(_dsp_block):
    _block: _native.FirDsp
    _dtype: ClassVar[type[np.generic]]

    def __init__(
        self,
        coeffs: ArrayLike,
        scale: Scale = 2**14,
        interp: int = 1,
        *,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        interp = _arguments.count("interp", interp)
        shared = options(scale, rounding, backend, firmware, on_fault, latency, deadline, cores)
        is_complex = self._dtype is np.complex64
        self._block = _native.FirDsp(is_complex, _arguments.taps(coeffs), interp, shared)

    def set_taps(self, taps: ArrayLike) -> None:
        """Switch taps between two samples, while running too, with no slip and no glitch."""
        self._block.set_taps(_arguments.taps(taps))

    def taps(self) -> list[float]:
        """The taps as they were given."""
        return self._block.taps()

    def quantised_taps(self) -> list[float]:
        """The taps as the firmware uses them: 16-bit integers over one power of two."""
        return self._block.quantised_taps()

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """Filter all of ``x`` with no flowgraph. Each call starts from a history of zeros."""
        return self._process(x, self._dtype)


class fir_ccf_dsp(_fir):
    """A FIR filter for complex samples, with 1 to 32,768 real taps, in the firmware.

    Its length, alignment and gain are those of GNU Radio's ``interp_fir_filter_ccf(interp,
    coeffs)``. The sum of products is exact, and is rounded once. ``help(sidecore.dsp)`` describes
    the other arguments.
    """

    _dtype = np.complex64


class fir_fff_dsp(_fir):
    """As ``fir_ccf_dsp``, for real samples."""

    _dtype = np.float32


class loopback_cc(_dsp_block):
    """Quantises complex samples, sends them through the firmware and scales them back."""

    def __init__(
        self,
        scale: Scale = 2**14,
        *,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        self._block = _native.loopback(
            True, options(scale, rounding, backend, firmware, on_fault, latency, deadline, cores)
        )

    def process(self, x: ArrayLike) -> NDArray[np.complex64]:
        """Send all of ``x`` through, with no flowgraph."""
        return self._process(x, np.complex64)


class loopback_ci16(_dsp_block):
    """Sends 16-bit I/Q, in items of 4 bytes, through the firmware with no conversion."""

    def __init__(
        self,
        *,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        self._block = _native.loopback(
            False, options(1, "nearest", backend, firmware, on_fault, latency, deadline, cores)
        )
