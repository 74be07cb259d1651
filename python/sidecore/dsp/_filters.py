"""The FIR filters under GNU Radio's names. Their outputs are 32 bits wide."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _arguments, _native
from .._arguments import count, real
from .._twin import _threaded
from ._base import Scale
from ._twinned import DTYPES, More, _twinned

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "fft_filter_ccc_dsp",
    "fft_filter_ccf_dsp",
    "fft_filter_fff_dsp",
    "fir_filter_ccc_dsp",
    "fir_filter_ccf_dsp",
    "fir_filter_fcc_dsp",
    "fir_filter_fff_dsp",
    "freq_xlating_fir_filter_ccc_dsp",
    "freq_xlating_fir_filter_ccf_dsp",
    "freq_xlating_fir_filter_fcc_dsp",
    "freq_xlating_fir_filter_fcf_dsp",
    "interp_fir_filter_ccc_dsp",
    "interp_fir_filter_ccf_dsp",
    "interp_fir_filter_fff_dsp",
    "rational_resampler_ccc_dsp",
    "rational_resampler_ccf_dsp",
    "rational_resampler_fff_dsp",
]


class _filter(_twinned):
    def _check(self, taps: ArrayLike) -> list[complex]:
        checked: list[complex] = _arguments.samples(
            "the taps", taps, DTYPES[self._types[2]]
        ).tolist()
        return checked

    def taps(self) -> list[complex]:
        """The taps as they were given, in single precision."""
        return list(self._given["taps"])


class _settable(_filter):
    def set_taps(self, taps: ArrayLike) -> None:
        """Switch taps between two samples. A longer filter takes the history it lacks as zeros."""
        self._set(taps=self._check(taps))


class _fir_filter(_settable):
    def __init__(
        self,
        decimation: int,
        taps: ArrayLike,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.fir_filter,
            scale,
            backend,
            more,
            types=self._types,
            decimation=count("decimation", decimation),
            taps=self._check(taps),
        )


class _interp_fir_filter(_settable):
    def __init__(
        self,
        interpolation: int,
        taps: ArrayLike,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.interp_fir_filter,
            scale,
            backend,
            more,
            types=self._types,
            interpolation=count("interpolation", interpolation),
            taps=self._check(taps),
        )


class _freq_xlating_fir_filter(_settable):
    def __init__(
        self,
        decimation: int,
        taps: ArrayLike,
        center_freq: float,
        sampling_freq: float,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.freq_xlating_fir_filter,
            scale,
            backend,
            more,
            types=self._types,
            decimation=count("decimation", decimation),
            taps=self._check(taps),
            center_freq=real("center_freq", center_freq),
            sampling_freq=real("sampling_freq", sampling_freq),
        )

    def set_center_freq(self, center_freq: float) -> None:
        """Change the frequency that is brought to 0 between two samples, while running too."""
        self._set(center_freq=real("center_freq", center_freq))

    def center_freq(self) -> float:
        """The frequency that is brought to 0."""
        return float(self._given["center_freq"])


class _rational_resampler(_filter):
    def __init__(
        self,
        interpolation: int,
        decimation: int,
        taps: ArrayLike | None = (),
        fractional_bw: float | None = 0.0,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.rational_resampler,
            scale,
            backend,
            more,
            types=self._types,
            interpolation=count("interpolation", interpolation),
            decimation=count("decimation", decimation),
            taps=self._check(() if taps is None else taps),
            fractional_bw=real("fractional_bw", fractional_bw or 0.0),
        )


class fir_filter_ccf_dsp(_fir_filter):
    """``filter.fir_filter_ccf`` in the firmware."""

    _types = "ccf"


class fir_filter_fff_dsp(_fir_filter):
    """``filter.fir_filter_fff`` in the firmware."""

    _types = "fff"


class fir_filter_ccc_dsp(_fir_filter):
    """``filter.fir_filter_ccc`` in the firmware."""

    _types = "ccc"


class fir_filter_fcc_dsp(_fir_filter):
    """``filter.fir_filter_fcc`` in the firmware."""

    _types = "fcc"


class interp_fir_filter_ccf_dsp(_interp_fir_filter):
    """``filter.interp_fir_filter_ccf`` in the firmware."""

    _types = "ccf"


class interp_fir_filter_fff_dsp(_interp_fir_filter):
    """``filter.interp_fir_filter_fff`` in the firmware."""

    _types = "fff"


class interp_fir_filter_ccc_dsp(_interp_fir_filter):
    """``filter.interp_fir_filter_ccc`` in the firmware."""

    _types = "ccc"


class freq_xlating_fir_filter_ccf_dsp(_freq_xlating_fir_filter):
    """``filter.freq_xlating_fir_filter_ccf`` in the firmware."""

    _types = "ccf"


class freq_xlating_fir_filter_ccc_dsp(_freq_xlating_fir_filter):
    """``filter.freq_xlating_fir_filter_ccc`` in the firmware."""

    _types = "ccc"


class freq_xlating_fir_filter_fcf_dsp(_freq_xlating_fir_filter):
    """``filter.freq_xlating_fir_filter_fcf`` in the firmware."""

    _types = "fcf"


class freq_xlating_fir_filter_fcc_dsp(_freq_xlating_fir_filter):
    """``filter.freq_xlating_fir_filter_fcc`` in the firmware."""

    _types = "fcc"


class rational_resampler_ccf_dsp(_rational_resampler):
    """``filter.rational_resampler_ccf`` in the firmware."""

    _types = "ccf"


class rational_resampler_fff_dsp(_rational_resampler):
    """``filter.rational_resampler_fff`` in the firmware."""

    _types = "fff"


class rational_resampler_ccc_dsp(_rational_resampler):
    """``filter.rational_resampler_ccc`` in the firmware."""

    _types = "ccc"


class _fft_filter(_fir_filter, _threaded):
    def __init__(
        self,
        decimation: int,
        taps: ArrayLike,
        nthreads: int = 1,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        super().__init__(decimation, taps, scale=scale, backend=backend, **more)
        self.set_nthreads(nthreads)


class fft_filter_ccf_dsp(_fft_filter):
    """``filter.fft_filter_ccf`` in the firmware, in direct form."""

    _types = "ccf_fft"


class fft_filter_fff_dsp(_fft_filter):
    """``filter.fft_filter_fff`` in the firmware, in direct form."""

    _types = "fff_fft"


class fft_filter_ccc_dsp(_fft_filter):
    """``filter.fft_filter_ccc`` in the firmware, in direct form."""

    _types = "ccc_fft"
