"""A float receiver that is told each frame's rate, length, timing, offsets and channel."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.fft import fft
from sidecore import fec

from .ofdm import DATA_TONES, HEADER, MODES, RMS, Array, levels, places, scrambled, scrambler
from .scene import Arrival, Scene, offsets

#: Samples of the guard that the FFT takes in. Interpolation rings ahead of a symbol's end.
EARLY = 4


def tones(x: Array, sent: Arrival) -> tuple[Array, Array]:
    """The data tones of each DATA symbol times the channel's conjugate, and the channel's power."""
    turns, epsilon = offsets(sent.ppm)["frequency_offset"], offsets(sent.ppm)["epsilon"]
    bodies = sent.wait + HEADER + 16 + 80 * np.arange(MODES[sent.mbps].symbols(len(sent.psdu)))
    starts = np.rint((bodies - EARLY) / epsilon).astype(int)
    windows = x[sent.origin + starts[:, None] + np.arange(64)]
    spectra = fft(windows * np.exp(-2j * np.pi * turns * np.arange(64)).astype(np.complex64))
    late = (starts + 31.5) * epsilon - 31.5 - bodies
    angles = 2 * np.pi * ((turns * starts % 1)[:, None] + np.outer(late, DATA_TONES / 64))
    angles = angles.astype(np.float32)
    echoes = np.exp(-2j * np.pi * np.outer(DATA_TONES * epsilon / 64, np.arange(len(sent.taps))))
    channel = ((echoes * sent.taps).sum(axis=1) * 64 * RMS / np.sqrt(52)).astype(np.complex64)
    straight = spectra[:, DATA_TONES] * (np.cos(angles) - 1j * np.sin(angles))
    return straight * channel.conj(), abs(channel) ** 2


def soft_bits(matched: Array, power: Array, bits: int) -> Array:
    """Max-log likelihood ratios of each symbol's bits as they were sent, positive for a 1."""
    axes = [matched.real] if bits == 1 else [matched.real, matched.imag]
    index, ratios = np.arange(len(levels(bits))), []
    for axis in axes:
        fits = np.array([2 * level * axis - level**2 * power for level in levels(bits)])
        for place in reversed(range(bits // len(axes))):
            ones = index >> place & 1 == 1
            ratios.append(fits[ones].max(axis=0) - fits[~ones].max(axis=0))
    return np.asarray(np.stack(ratios, axis=-1)).reshape(len(matched), -1)


@cache
def seeds() -> dict[bytes, int]:
    return {scrambler(seed)[:7].tobytes(): seed for seed in range(128)}


def decode(x: Array, sent: Arrival) -> bytes:
    mode, count = MODES[sent.mbps], 16 + 8 * len(sent.psdu)
    soft = soft_bits(*tones(x, sent), mode.bits)[:, places(mode.bits)]
    kept = mode.kept(len(soft) * mode.data_bits())
    coded = np.zeros(len(kept), np.float32)
    coded[kept] = soft.ravel()
    code = fec.cc_decoder_make(count, 7, 2, [109, 79], mode=fec.CC_TERMINATED)
    bits = fec.extended_decoder(code, None).process(coded[: 2 * (count + 6)])
    plain = scrambled(bits, seeds()[bits[:7].tobytes()])
    return np.packbits(plain[16:], bitorder="little").tobytes()


def receive(scene: Scene, x: Array) -> list[bytes]:
    """What it makes of each frame of ``scene``, in the samples ``x``."""
    return [decode(x, sent) for sent in scene.arrivals]
