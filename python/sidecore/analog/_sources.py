"""The sources of signals and of noise."""

from __future__ import annotations

import numbers
from enum import IntEnum
from typing import ClassVar

from .._arguments import count, real
from .._native import signal
from .._tunable import _tunable, constant, getter, parts, reals, setter

__all__ = [
    "GR_CONST_WAVE",
    "GR_COS_WAVE",
    "GR_GAUSSIAN",
    "GR_IMPULSE",
    "GR_LAPLACIAN",
    "GR_SAW_WAVE",
    "GR_SIN_WAVE",
    "GR_SQR_WAVE",
    "GR_TRI_WAVE",
    "GR_UNIFORM",
    "fastnoise_source_c",
    "fastnoise_source_f",
    "fastnoise_source_i",
    "fastnoise_source_s",
    "noise_source_c",
    "noise_source_f",
    "noise_source_i",
    "noise_source_s",
    "noise_type_t",
    "sig_source_b",
    "sig_source_c",
    "sig_source_f",
    "sig_source_i",
    "sig_source_s",
    "waveform_t",
]


class waveform_t(IntEnum):
    """The shapes of ``sig_source_c``."""

    GR_CONST_WAVE = 100
    GR_SIN_WAVE = 101
    GR_COS_WAVE = 102
    GR_SQR_WAVE = 103
    GR_TRI_WAVE = 104
    GR_SAW_WAVE = 105


class noise_type_t(IntEnum):
    """The distributions of ``noise_source_c``."""

    GR_UNIFORM = 200
    GR_GAUSSIAN = 201
    GR_LAPLACIAN = 202
    GR_IMPULSE = 203


GR_CONST_WAVE, GR_SIN_WAVE, GR_COS_WAVE, GR_SQR_WAVE, GR_TRI_WAVE, GR_SAW_WAVE = waveform_t
GR_UNIFORM, GR_GAUSSIAN, GR_LAPLACIAN, GR_IMPULSE = noise_type_t


class _source(_tunable):
    _kind: ClassVar[str]

    amplitude = getter("amplitude", "The multiplier.")
    set_amplitude = setter("set_amplitude", "Change the multiplier.")


class _sig_source(_source):
    def __init__(
        self,
        sampling_freq: float,
        waveform: int,
        wave_freq: float,
        ampl: float,
        offset: complex = 0,
        phase: float = 0,
    ) -> None:
        self._waveform = constant("waveform", waveform, waveform_t)
        shape = self._waveform - GR_CONST_WAVE
        wave = reals(sampling_freq=sampling_freq, waveform=shape, wave_freq=wave_freq, ampl=ampl)
        wave += self._offset(offset)
        self._block = signal.sig_source(self._kind, wave, real("phase", phase))

    def _offset(self, offset: complex) -> list[float]:
        if not isinstance(offset, numbers.Complex):
            raise TypeError(f"offset must be a number, not {type(offset).__name__}")
        return [*parts("offset", [offset], self._kind), 0.0][:2]

    sampling_freq = getter("sampling_freq", "The samples per second.")
    set_sampling_freq = setter("set_sampling_freq", "Change the samples per second.")
    frequency = getter("frequency", "The turns per second.")
    set_frequency = setter("set_frequency", "Change the frequency, with no jump in phase.")
    phase = getter("phase", "The next sample's phase, from -π to π.")
    set_phase = setter("set_phase", "Set the next sample's phase, in radians.")

    def waveform(self) -> waveform_t:
        """The shape."""
        return self._waveform

    def set_waveform(self, waveform: int) -> None:
        """Change the shape, with no jump in phase."""
        checked = constant("waveform", waveform, waveform_t)
        self._call("set_waveform", checked - GR_CONST_WAVE)
        self._waveform = checked

    def offset(self) -> complex:
        """What is added to each sample."""
        re = self._call("offset_real")
        if self._kind == "c":
            return complex(re, self._call("offset_imag"))
        return re if self._kind == "f" else int(re)

    def set_offset(self, offset: complex) -> None:
        """Change what is added to each sample."""
        self._call("set_offset", *self._offset(offset))


class sig_source_c(_sig_source):
    """``ampl`` times a waveform, plus ``offset``, without end and without drift.

    The imaginary part lags by a quarter of a turn. Square, triangle and sawtooth span 0 to 1. The
    message input ``cmd`` takes a dictionary or pair with ``freq``, ``ampl``, ``phase`` or
    ``offset``.
    """

    _kind = "c"


class sig_source_f(_sig_source):
    """As ``sig_source_c``, for real samples."""

    _kind = "f"


class sig_source_i(_sig_source):
    """As ``sig_source_f``, rounded toward 0 and saturated to 32 bits."""

    _kind = "i"


class sig_source_s(_sig_source):
    """As ``sig_source_i``, in 16 bits."""

    _kind = "s"


class sig_source_b(_sig_source):
    """As ``sig_source_i``, in signed bytes."""

    _kind = "b"


class _noise_source(_source):
    def __init__(self, type: int, ampl: float, seed: int = 0) -> None:
        self._make(type, ampl, seed, None)

    def _make(self, type: int, ampl: float, seed: int, pool: int | None) -> None:
        self._type = constant("type", type, noise_type_t)
        word = count("seed", seed) if real("seed", seed) >= 0 else 2**64 - count("-seed", -seed)
        self._block = signal.noise_source(
            self._kind, self._type - GR_UNIFORM, real("ampl", ampl), word, pool
        )

    def set_type(self, type: int) -> None:
        """Change the distribution."""
        checked = constant("type", type, noise_type_t)
        self._call("set_type", checked - GR_UNIFORM)
        self._type = checked

    def type(self) -> noise_type_t:
        """The distribution."""
        return self._type


class _fastnoise_source(_noise_source):
    def __init__(self, type: int, ampl: float, seed: int = 0, samples: int = 16384) -> None:
        self._make(type, ampl, seed, count("samples", samples))


class noise_source_c(_noise_source):
    """White noise: Gaussian with an rms of ``ampl``, or uniform with a third of that power.

    A ``seed`` gives the same samples every time, except for 0.
    """

    _kind = "c"


class noise_source_f(_noise_source):
    """As ``noise_source_c``, for real samples. These may also be Laplacian, or impulses."""

    _kind = "f"


class noise_source_i(_noise_source):
    """As ``noise_source_f``, rounded toward 0 and saturated to 32 bits."""

    _kind = "i"


class noise_source_s(_noise_source):
    """As ``noise_source_i``, in 16 bits."""

    _kind = "s"


class fastnoise_source_c(_fastnoise_source):
    """As ``noise_source_c``, drawing at random from so many ``samples``, which it makes once."""

    _kind = "c"


class fastnoise_source_f(_fastnoise_source):
    """As ``fastnoise_source_c``, for real samples."""

    _kind = "f"


class fastnoise_source_i(_fastnoise_source):
    """As ``fastnoise_source_f``, rounded toward 0 and saturated to 32 bits."""

    _kind = "i"


class fastnoise_source_s(_fastnoise_source):
    """As ``fastnoise_source_i``, in 16 bits."""

    _kind = "s"
