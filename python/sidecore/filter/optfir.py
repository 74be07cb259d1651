"""Equiripple filters from a specification, with the lengths of GNU Radio's ``optfir``.

Frequencies rise, and share the unit of ``Fs``. ``nextra_taps`` are added to an estimate of the
length. A design that does not converge raises ``RuntimeError``.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, real
from .._native import signal
from .._tunable import parts, reals


def pm_remez(
    order: int,
    bands: ArrayLike,
    ampl: ArrayLike,
    error_weight: ArrayLike,
    filter_type: str = "bandpass",
    grid_density: int = 16,
) -> list[float]:
    """The ``order + 1`` taps whose largest weighted error is least, after Parks and McClellan.

    ``bands`` are pairs of edges, where 1 is half the sampling rate, and ``ampl`` is the response at
    each edge. ``filter_type`` may also be ``"differentiator"`` or ``"hilbert"``.
    """
    return signal.pm_remez(
        count("order", order),
        parts("bands", bands, "f"),
        parts("ampl", ampl, "f"),
        parts("error_weight", error_weight, "f"),
        filter_type,
        count("grid_density", grid_density),
    )


def _design(
    passes_dc: bool,
    gain: float,
    rate: float,
    edges: list[float],
    ripple: float,
    atten: float,
    extra: int,
) -> list[float]:
    transitions = np.reshape(parts("the band edges", edges, "f"), (-1, 2)).tolist()
    gain, rate, ripple, atten = reals(
        gain=gain, Fs=rate, passband_ripple_db=ripple, stopband_atten_db=atten
    )
    return signal.optfir(
        gain, rate, transitions, passes_dc, (ripple, atten, count("nextra_taps", extra))
    )


def _shifted(taps: list[float], turns: float) -> list[complex]:
    shifted: list[complex] = (np.exp(2j * np.pi * turns * np.arange(len(taps))) * taps).tolist()
    return shifted


def low_pass(
    gain: float,
    Fs: float,
    freq1: float,
    freq2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[float]:
    """Passes up to ``freq1``, and stops from ``freq2`` on."""
    edges = [freq1, freq2]
    return _design(True, gain, Fs, edges, passband_ripple_db, stopband_atten_db, nextra_taps)


def high_pass(
    gain: float,
    Fs: float,
    freq1: float,
    freq2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[float]:
    """Stops up to ``freq1``, and passes from ``freq2`` on."""
    edges = [freq1, freq2]
    return _design(False, gain, Fs, edges, passband_ripple_db, stopband_atten_db, nextra_taps)


def band_pass(
    gain: float,
    Fs: float,
    freq_sb1: float,
    freq_pb1: float,
    freq_pb2: float,
    freq_sb2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[float]:
    """Passes from ``freq_pb1`` to ``freq_pb2``."""
    edges = [freq_sb1, freq_pb1, freq_pb2, freq_sb2]
    return _design(False, gain, Fs, edges, passband_ripple_db, stopband_atten_db, nextra_taps)


def band_reject(
    gain: float,
    Fs: float,
    freq_pb1: float,
    freq_sb1: float,
    freq_sb2: float,
    freq_pb2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[float]:
    """Stops from ``freq_sb1`` to ``freq_sb2``."""
    edges = [freq_pb1, freq_sb1, freq_sb2, freq_pb2]
    return _design(True, gain, Fs, edges, passband_ripple_db, stopband_atten_db, nextra_taps)


def complex_band_pass(
    gain: float,
    Fs: float,
    freq_sb1: float,
    freq_pb1: float,
    freq_pb2: float,
    freq_sb2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[complex]:
    """A low-pass moved to the middle of the band. Its upper transition serves both sides."""
    middle = (real("freq_pb1", freq_pb1) + real("freq_pb2", freq_pb2)) / 2
    edges = freq_pb2 - middle, freq_sb2 - middle
    taps = low_pass(gain, Fs, *edges, passband_ripple_db, stopband_atten_db, nextra_taps)
    return _shifted(taps, middle / Fs)


def complex_band_reject(
    gain: float,
    Fs: float,
    freq_pb1: float,
    freq_sb1: float,
    freq_sb2: float,
    freq_pb2: float,
    passband_ripple_db: float,
    stopband_atten_db: float,
    nextra_taps: int = 2,
) -> list[complex]:
    """A high-pass moved to the middle of the band. Its upper transition serves both sides."""
    middle = (real("freq_sb1", freq_sb1) + real("freq_sb2", freq_sb2)) / 2
    edges = freq_sb2 - middle, freq_pb2 - middle
    taps = high_pass(gain, Fs, *edges, passband_ripple_db, stopband_atten_db, nextra_taps)
    return _shifted(taps, middle / Fs)
