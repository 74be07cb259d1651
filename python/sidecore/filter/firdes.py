"""Filter design by the window method: GNU Radio's ``firdes``, in length and in value.

Frequencies share the unit of ``sampling_freq``. ``window`` is a constant of
``sidecore.fft.window``, and ``param`` is the Kaiser window's beta.
"""

from __future__ import annotations

from .. import _arguments, _native
from ..fft.window import WIN_HAMMING


def low_pass(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A low-pass filter whose taps sum to ``gain``."""
    return _native.low_pass(gain, sampling_freq, cutoff_freq, transition_width, (window, param))


def high_pass(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A high-pass filter with ``gain`` at half the sampling frequency."""
    return _native.high_pass(gain, sampling_freq, cutoff_freq, transition_width, (window, param))


def band_pass(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A band-pass filter with ``gain`` in the middle of its band."""
    return _native.band_pass(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, (window, param)
    )


def band_reject(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A band-stop filter whose taps sum to ``gain``."""
    return _native.band_reject(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, (window, param)
    )


def complex_band_pass(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[complex]:
    """A band-pass filter with complex taps, whose band may lie at negative frequencies."""
    return _native.complex_band_pass(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, (window, param)
    )


def root_raised_cosine(
    gain: float, sampling_freq: float, symbol_rate: float, alpha: float, ntaps: int
) -> list[float]:
    """A root-raised-cosine pulse with roll-off ``alpha``. An even ``ntaps`` gets one more."""
    length = _arguments.count("ntaps", ntaps)
    return _native.root_raised_cosine(gain, sampling_freq, symbol_rate, alpha, length)
