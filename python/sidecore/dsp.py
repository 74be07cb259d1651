"""Blocks that run in fixed-point firmware, and give the same bits wherever that runs.

They share these arguments:

scale
    A multiplier, not a number of bits: fixed = round(x * scale), in 16 bits. The default,
    ``2**14``, holds ±2.0. A run that clipped, or used only a few bits, warns and names a better
    one.
backend
    ``"cpu"``, ``"process"``, ``"qemu"``, ``"remoteproc"``, or ``"auto"``: what ``SIDECORE_BACKEND``
    names, else a co-processor that is set up for Sidecore, else ``"cpu"``.
firmware
    A stock image's name or any image's path, in place of the back end's usual one.
on_fault
    If the firmware crashes, hangs or writes nonsense: ``"recover"`` warns and carries on on the
    CPU with the same bits, and ``"raise"`` stops with an error.
rounding
    ``"nearest"`` (ties to even) or ``"truncate"`` (toward zero), for the scaled input.
"""

from __future__ import annotations

import os
from typing import Any, ClassVar, TypedDict, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._block import basic_block

__all__ = ["Stats", "fir_ccf_dsp", "fir_fff_dsp", "loopback_cc", "loopback_ci16"]


_Firmware = Union[str, "os.PathLike[str]", None]


class Stats(TypedDict):
    """What a DSP block has counted in its current run, or its latest."""

    samples: int
    """Input samples."""
    clipped_in: int
    """Input samples of which I or Q did not fit 16 bits."""
    clipped_out: int
    """Output samples of which I or Q did not."""
    nan_in: int
    """Input samples that held NaN, which became 0."""
    peak: float
    """The largest finite magnitude of any input I or Q, before scaling."""
    backend: str
    """Where the block runs."""
    isa: str
    """The instruction set of the firmware's kernels. Empty before the first run."""
    recoveries: int
    """How often the firmware failed and the CPU took over."""
    instructions: int | None
    """On ``qemu``: the firmware's exact work for this block, idle polling left out."""
    cycles: int | None
    """On ``remoteproc``: the same, in the core's cycles."""


def _options(
    scale: float, rounding: str, backend: str | None, firmware: _Firmware, on_fault: str
) -> _native.Options:
    scale = _arguments.real("scale", scale)
    return _native.Options(scale, rounding, backend or "auto", firmware, on_fault)


class _dsp_block(basic_block):
    _block: _native.FirDsp | _native.Loopback

    def stats(self) -> Stats:
        """The counts of the current run, or the latest: see ``Stats``."""
        return self._block.stats()


class _fir(_dsp_block):
    _block: _native.FirDsp
    _dtype: ClassVar[type[np.generic]]

    def __init__(
        self,
        coeffs: ArrayLike,
        scale: float = 2**14,
        interp: int = 1,
        *,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: _Firmware = None,
        on_fault: str = "recover",
    ) -> None:
        self._interp = _arguments.count("interp", interp)
        options = _options(scale, rounding, backend, firmware, on_fault)
        is_complex = self._dtype is np.complex64
        self._block = _native.FirDsp(is_complex, _arguments.taps(coeffs), self._interp, options)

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
        return self._process(x, self._dtype, up=self._interp)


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
        scale: float = 2**14,
        *,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: _Firmware = None,
        on_fault: str = "recover",
    ) -> None:
        self._block = _native.Loopback(True, _options(scale, rounding, backend, firmware, on_fault))

    def process(self, x: ArrayLike) -> NDArray[np.complex64]:
        """Send all of ``x`` through, with no flowgraph."""
        return self._process(x, np.complex64)


class loopback_ci16(_dsp_block):
    """Sends 16-bit I/Q, in items of 4 bytes, through the firmware with no conversion."""

    def __init__(
        self,
        *,
        backend: str | None = "auto",
        firmware: _Firmware = None,
        on_fault: str = "recover",
    ) -> None:
        self._block = _native.Loopback(False, _options(1, "nearest", backend, firmware, on_fault))
