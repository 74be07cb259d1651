"""Filter design by the window method: GNU Radio's ``firdes``, in length and in value.

Frequencies share the unit of ``sampling_freq``. ``window`` is a constant of
``sidecore.fft.window``, and ``param`` is the Kaiser window's beta.
"""

from __future__ import annotations

from .. import _arguments, _native
from ..fft import window as _window

# Where GNU Radio kept them before 3.9.
WIN_HAMMING = _window.WIN_HAMMING
WIN_HANN = _window.WIN_HANN
WIN_BLACKMAN = _window.WIN_BLACKMAN
WIN_RECTANGULAR = _window.WIN_RECTANGULAR
WIN_KAISER = _window.WIN_KAISER
WIN_BLACKMAN_HARRIS = _window.WIN_BLACKMAN_HARRIS
WIN_BLACKMAN_hARRIS = _window.WIN_BLACKMAN_hARRIS
WIN_BARTLETT = _window.WIN_BARTLETT
WIN_FLATTOP = _window.WIN_FLATTOP


def low_pass(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A low-pass filter whose taps sum to ``gain``."""
    return _native.low_pass(
        gain, sampling_freq, cutoff_freq, transition_width, (window, param, None)
    )


def high_pass(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """A high-pass filter with ``gain`` at half the sampling frequency."""
    return _native.high_pass(
        gain, sampling_freq, cutoff_freq, transition_width, (window, param, None)
    )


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
        gain,
        sampling_freq,
        low_cutoff_freq,
        high_cutoff_freq,
        transition_width,
        (window, param, None),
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
        gain,
        sampling_freq,
        low_cutoff_freq,
        high_cutoff_freq,
        transition_width,
        (window, param, None),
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
        gain,
        sampling_freq,
        low_cutoff_freq,
        high_cutoff_freq,
        transition_width,
        (window, param, None),
    )


def root_raised_cosine(
    gain: float, sampling_freq: float, symbol_rate: float, alpha: float, ntaps: int
) -> list[float]:
    """A root-raised-cosine pulse with roll-off ``alpha``. An even ``ntaps`` gets one more."""
    length = _arguments.count("ntaps", ntaps)
    return _native.root_raised_cosine(gain, sampling_freq, symbol_rate, alpha, length)


def low_pass_2(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """As ``low_pass``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.low_pass(gain, sampling_freq, cutoff_freq, transition_width, taper)


def high_pass_2(
    gain: float,
    sampling_freq: float,
    cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """As ``high_pass``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.high_pass(gain, sampling_freq, cutoff_freq, transition_width, taper)


def band_pass_2(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """As ``band_pass``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.band_pass(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, taper
    )


def band_reject_2(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[float]:
    """As ``band_reject``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.band_reject(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, taper
    )


def complex_band_pass_2(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[complex]:
    """As ``complex_band_pass``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.complex_band_pass(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, taper
    )


def complex_band_reject(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[complex]:
    """The opposite of ``complex_band_pass``."""
    return _native.complex_band_reject(
        gain,
        sampling_freq,
        low_cutoff_freq,
        high_cutoff_freq,
        transition_width,
        (window, param, None),
    )


def complex_band_reject_2(
    gain: float,
    sampling_freq: float,
    low_cutoff_freq: float,
    high_cutoff_freq: float,
    transition_width: float,
    attenuation_dB: float,
    window: int = WIN_HAMMING,
    param: float = 6.76,
) -> list[complex]:
    """As ``complex_band_reject``, with the length that ``attenuation_dB`` needs."""
    taper = window, param, attenuation_dB
    return _native.complex_band_reject(
        gain, sampling_freq, low_cutoff_freq, high_cutoff_freq, transition_width, taper
    )


def hilbert(ntaps: int = 19, windowtype: int = WIN_RECTANGULAR, param: float = 6.76) -> list[float]:
    """A Hilbert transformer. ``ntaps`` has to be odd."""
    return _native.signal.hilbert(_arguments.count("ntaps", ntaps), windowtype, param)


def gaussian(gain: float, spb: float, bt: float, ntaps: int) -> list[float]:
    """A Gaussian pulse for ``spb`` samples per symbol, whose taps sum to ``gain``."""
    return _native.signal.gaussian(gain, spb, bt, _arguments.count("ntaps", ntaps))


def window(type: int, ntaps: int, param: float) -> list[float]:
    """As ``fft.window.build``."""
    return _window.build(type, ntaps, param)
