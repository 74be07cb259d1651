"""A simulated radio channel, with the name and arguments of GNU Radio's ``channels``."""

from __future__ import annotations

import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import real, samples
from ._twin import _twin

__all__ = ["channel_model", "indoor_taps"]


def _seed(name: str, value: float) -> int:
    if not abs(real(name, value)) <= 2**64 or value != int(value):
        raise ValueError(f"{name} is {value}, and must be a whole number of at most 64 bits")
    return int(value) % 2**64


def _taps(taps: ArrayLike) -> list[complex]:
    result: list[complex] = samples("the taps", taps, np.complex64).tolist()
    return result


class channel_model(_twin):
    """The way from a transmitter's samples to a receiver's. In this order:

    1. Output ``n`` is the input at the instant ``n * epsilon - delay``. A sender whose clock is
       40 ppm fast has an ``epsilon`` of 1.00004. ``delay`` is a fraction of a sample.
    2. ``taps`` are the echoes: see ``indoor_taps``.
    3. ``frequency_offset`` is the carrier's, in hertz over the sample rate.
    4. White Gaussian noise of power ``noise_voltage**2`` is added. Each run starts it again from
       ``noise_seed``, and 0 is a seed like any other.
    5. Q becomes ``Q * cos(phase) - I * sin(phase)``, with ``iq_phase_deg``, and gains
       ``iq_gain_db``.
    6. ``dc_offset`` is added.

    ``block_tags`` has no effect.
    """

    _kind = "cc"
    _block: _native.channels.ChannelModel

    def __init__(
        self,
        noise_voltage: float = 0.0,
        frequency_offset: float = 0.0,
        epsilon: float = 1.0,
        taps: ArrayLike = (1.0,),
        noise_seed: float = 0,
        block_tags: bool = False,
        *,
        delay: float = 0.0,
        iq_gain_db: float = 0.0,
        iq_phase_deg: float = 0.0,
        dc_offset: complex = 0.0,
    ) -> None:
        if not isinstance(dc_offset, numbers.Number):
            raise TypeError(f"dc_offset must be a number, not {type(dc_offset).__name__}")
        self._block = _native.channels.ChannelModel(
            (real("noise_voltage", noise_voltage), _seed("noise_seed", noise_seed)),
            real("frequency_offset", frequency_offset),
            (real("epsilon", epsilon), real("delay", delay)),
            _taps(taps),
            (
                real("iq_gain_db", iq_gain_db),
                real("iq_phase_deg", iq_phase_deg),
                complex(dc_offset),
            ),
        )

    def set_noise_voltage(self, noise_voltage: float) -> None:
        """Change the noise's rms magnitude."""
        self._block.set_noise_voltage(real("noise_voltage", noise_voltage))

    def set_frequency_offset(self, frequency_offset: float) -> None:
        """Change the carrier's offset, with no jump in phase."""
        self._block.set_frequency_offset(real("frequency_offset", frequency_offset))

    def set_timing_offset(self, epsilon: float) -> None:
        """Change ``epsilon``, with no jump in time."""
        self._block.set_timing_offset(real("epsilon", epsilon))

    def set_taps(self, taps: ArrayLike) -> None:
        """Switch echoes between two samples."""
        self._block.set_taps(_taps(taps))

    def noise_voltage(self) -> float:
        """The noise's rms magnitude."""
        return self._block.settings()[0]

    def frequency_offset(self) -> float:
        """The carrier's offset, in hertz over the sample rate."""
        return self._block.settings()[1]

    def timing_offset(self) -> float:
        """``epsilon``: input samples per output sample."""
        return self._block.settings()[2]

    def taps(self) -> list[complex]:
        """The echoes."""
        return self._block.settings()[3]


def indoor_taps(rms_delay: float, sample_rate: float, seed: int = 0) -> NDArray[np.complex64]:
    """One draw of a channel whose echoes are Rayleigh, a sample apart, and die away exponentially.

    Averaged over seeds, the taps' powers add up to 1 and have an rms delay of ``rms_delay``
    seconds. An office has about ``50e-9``. A delay of 0 gives one tap: flat fading.
    """
    taps = _native.channels.indoor_taps(
        real("rms_delay", rms_delay), real("sample_rate", sample_rate), _seed("seed", seed)
    )
    return np.array(taps, np.complex64)
