"""The float filters that have taps."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._arguments import count, real, samples
from .._native import signal, twins
from .._twin import DTYPES, _threaded, _twin
from ..fft.window import WIN_HAMMING


class _tapped(_twin):
    _block: twins._Tapped

    def _checked(self, taps: ArrayLike) -> list[complex]:
        result: list[complex] = samples("the taps", taps, DTYPES[self._kind[2]]).tolist()
        return result

    def set_taps(self, taps: ArrayLike) -> None:
        """Switch taps between two samples, while running too, with no slip."""
        self._block.set_taps(self._checked(taps))

    def taps(self) -> list[Any]:
        """The taps. Where a block interpolates, zeros pad them to a multiple of that factor."""
        return [tap if self._kind[2] == "c" else tap.real for tap in self._block.taps()]


class _decimator(_tapped):
    _decimation: int

    def decimation(self) -> int:
        """The inputs per output."""
        return self._decimation


class _fir_filter(_decimator):
    _block: twins.FirFilter

    def __init__(self, decimation: int, taps: ArrayLike) -> None:
        self._decimation = count("decimation", decimation)
        self._block = twins.FirFilter(self._kind, self._decimation, self._checked(taps))

    def method(self) -> str:
        """``"direct"`` or ``"overlap-save"``."""
        return self._block.method()


class fir_filter_ccf(_fir_filter):
    """``convolve(x, taps)[::decimation]`` for complex samples and real taps.

    It picks direct form or overlap-save, whichever is faster.
    """

    _kind = "ccf"


class fir_filter_fff(_fir_filter):
    """As ``fir_filter_ccf``, for real samples."""

    _kind = "fff"


class fir_filter_ccc(_fir_filter):
    """As ``fir_filter_ccf``, with complex taps."""

    _kind = "ccc"


class fir_filter_fcc(_fir_filter):
    """As ``fir_filter_ccc``, from real samples to complex ones."""

    _kind = "fcc"


class _fft_filter(_fir_filter, _threaded):
    def __init__(self, decimation: int, taps: ArrayLike, nthreads: int = 1) -> None:
        super().__init__(decimation, taps)
        self.set_nthreads(nthreads)


class fft_filter_ccf(_fft_filter):
    """The same as ``fir_filter_ccf``, which uses the FFT wherever that is faster."""

    _kind = "ccf_fft"


class fft_filter_fff(_fft_filter):
    """The same as ``fir_filter_fff``, which uses the FFT wherever that is faster."""

    _kind = "fff_fft"


class fft_filter_ccc(_fft_filter):
    """The same as ``fir_filter_ccc``, which uses the FFT wherever that is faster."""

    _kind = "ccc_fft"


class hilbert_fc(_twin):
    """The analytic signal: the input, delayed by ``ntaps // 2``, and its Hilbert transform."""

    _kind = "fc"

    def __init__(self, ntaps: int, window: int = WIN_HAMMING, param: float = 6.76) -> None:
        self._block = signal.hilbert_fc(count("ntaps", ntaps), window, real("param", param))


class _freq_xlating(_decimator):
    _block: twins.TranslatingFilter

    def __init__(
        self, decimation: int, taps: ArrayLike, center_freq: float, sampling_freq: float
    ) -> None:
        self._decimation = count("decimation", decimation)
        self._block = twins.TranslatingFilter(
            self._kind,
            self._decimation,
            self._checked(taps),
            real("center_freq", center_freq),
            real("sampling_freq", sampling_freq),
        )

    def set_center_freq(self, center_freq: float) -> None:
        """Retune between two input samples, with no jump in the mixer's phase."""
        self._block.set_center_freq(real("center_freq", center_freq))

    def center_freq(self) -> float:
        """The frequency that is moved to 0 Hz."""
        return self._block.center_freq()


class freq_xlating_fir_filter_ccf(_freq_xlating):
    """Moves ``center_freq`` to 0 Hz, with no drift, then filters as ``fir_filter_ccf``.

    The message input ``freq`` takes a dictionary or a pair with that key. Each change of frequency
    is tagged ``freq``.
    """

    _kind = "ccf"


class freq_xlating_fir_filter_ccc(_freq_xlating):
    """As ``freq_xlating_fir_filter_ccf``, with complex taps."""

    _kind = "ccc"


class freq_xlating_fir_filter_fcf(_freq_xlating):
    """As ``freq_xlating_fir_filter_ccf``, for real input."""

    _kind = "fcf"


class freq_xlating_fir_filter_fcc(_freq_xlating):
    """As ``freq_xlating_fir_filter_ccc``, for real input."""

    _kind = "fcc"


class _interpolator(_tapped):
    _block: twins.Resampler

    def interpolation(self) -> int:
        """The factor by which the rate is raised."""
        return self._block.interpolation()


class _interp_fir_filter(_interpolator):
    def __init__(self, interpolation: int, taps: ArrayLike) -> None:
        up = count("interpolation", interpolation)
        self._block = twins.Resampler(self._kind, up, self._checked(taps), None)


class interp_fir_filter_ccf(_interp_fir_filter):
    """Puts ``interpolation - 1`` zeros after each complex sample, then filters with real taps."""

    _kind = "ccf"


class interp_fir_filter_fff(_interp_fir_filter):
    """As ``interp_fir_filter_ccf``, for real samples."""

    _kind = "fff"


class interp_fir_filter_ccc(_interp_fir_filter):
    """As ``interp_fir_filter_ccf``, with complex taps."""

    _kind = "ccc"


class _rational_resampler(_interpolator):
    def __init__(
        self, interpolation: int, decimation: int, taps: ArrayLike = (), fractional_bw: float = 0.0
    ) -> None:
        up = count("interpolation", interpolation)
        rational = count("decimation", decimation), real("fractional_bw", fractional_bw)
        self._block = twins.Resampler(self._kind, up, self._checked(taps), rational)

    def decimation(self) -> int:
        """The factor by which the rate is then lowered."""
        return self._block.decimation()


class rational_resampler_ccf(_rational_resampler):
    """Changes the rate of complex samples by ``interpolation / decimation``.

    With no taps it reduces the ratio and designs a low-pass whose transition runs from
    ``fractional_bw`` (0 stands for 0.4) to 0.5 of the lower rate. There is no history of zeros:
    the first output comes once the input fills the filter.
    """

    _kind = "ccf"


class rational_resampler_fff(_rational_resampler):
    """As ``rational_resampler_ccf``, for real samples."""

    _kind = "fff"


class rational_resampler_ccc(_rational_resampler):
    """As ``rational_resampler_ccf``, with complex taps."""

    _kind = "ccc"
