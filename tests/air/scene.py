"""Frames as they reach a receiver, and all that was done to them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from sidecore import channels

from .ofdm import RMS, SAMPLE_RATE, SIFS, Array, random_psdu, transmit

CARRIER = 5.8e9


def offsets(ppm: float) -> dict[str, Any]:
    """``channel_model``'s arguments for a sender whose one crystal is ``ppm`` fast."""
    return {"frequency_offset": ppm * 1e-6 * CARRIER / SAMPLE_RATE, "epsilon": 1 + ppm * 1e-6}


def noisy(x: Array, snr_db: float, seed: int = 1, **impairments: Any) -> Array:
    """With white noise that lies ``snr_db`` below a signal of rms ``RMS``."""
    voltage = RMS * 10 ** (-snr_db / 20)
    return channels.channel_model(voltage, noise_seed=seed, **impairments).process(x)


class Arrival(NamedTuple):
    """A frame, sent ``wait`` samples into a channel of its own that began at ``origin``."""

    psdu: bytes
    mbps: int
    origin: int
    wait: float
    ppm: float
    taps: Array

    def start(self) -> float:
        """Where its preamble begins, by the first echo."""
        return self.origin + self.wait / (1 + self.ppm * 1e-6)


class Scene:
    """Frames in a row, each with its own payload, scrambler seed, timing, phase and echoes."""

    def __init__(self, seed: int = 1) -> None:
        self.rng = np.random.default_rng(seed)
        self.arrivals: list[Arrival] = []
        self._pieces: list[Array] = []
        self.length = 0

    def add(self, samples: Array) -> None:
        self._pieces.append(samples.astype(np.complex64, copy=False))
        self.length += len(samples)

    def carry(
        self,
        frame: Array,
        ppm: float = 0.0,
        spread: float = 0.0,
        level_db: float = 0.0,
        gap: int | None = None,
    ) -> tuple[float, Array]:
        """Adds a gap and any ``frame``, whose power after the echoes is ``level_db`` over ``RMS``.

        Returns how long the gap was, and the echoes.
        """
        rng = self.rng
        gap, delay = int(rng.integers(SIFS, 2 * SIFS)) if gap is None else gap, rng.random()
        taps = channels.indoor_taps(spread, SAMPLE_RATE, int(rng.integers(2**63)))
        channel = channels.channel_model(taps=taps, delay=delay, **offsets(ppm))
        piece = channel.process(np.pad(frame, (gap, len(taps))))
        power = np.square(piece.view(np.float32)).sum() / len(frame)
        gain = np.float32(RMS * 10 ** (level_db / 20) / np.sqrt(power))
        self.add(piece * gain)
        return gap + delay, taps * gain

    def send(
        self, mbps: int, length: int = 1000, ppm: float = 0.0, spread: float = 0.0, **more: Any
    ) -> None:
        """Carries a random 802.11a frame, and lists it in ``arrivals``."""
        psdu, origin = random_psdu(self.rng, length), self.length
        frame = transmit(psdu, mbps, int(self.rng.integers(1, 128)))
        wait, taps = self.carry(frame, ppm, spread, **more)
        self.arrivals.append(Arrival(psdu, mbps, origin, wait, ppm, taps))

    def clean(self) -> Array:
        """The samples, with no noise."""
        if len(self._pieces) != 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]

    def at(self, snr_db: float, **impairments: Any) -> Array:
        """The samples, with the noise that gives a frame of level 0 dB this SNR."""
        return noisy(self.clean(), snr_db, self.length, **impairments)

    def lost(self, psdus: Iterable[bytes]) -> list[int]:
        """The numbers of the frames that are not among ``psdus``."""
        found = set(psdus)
        return [index for index, sent in enumerate(self.arrivals) if sent.psdu not in found]


def traffic(
    mbps: int,
    frames: int,
    length: int = 1000,
    ppm: float = 40.0,
    spread: float = 0.0,
    seed: int = 1,
) -> Scene:
    """Frames from two senders in turn: one ``ppm`` fast, the other as slow."""
    scene = Scene(100 * seed + mbps)
    for index in range(frames):
        scene.send(mbps, length, ppm * (-1) ** index, spread)
    return scene
