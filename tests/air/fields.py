"""The fields of 802.11n and ac frames: their tones, and their samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import fft, ifft

from . import ofdm, tables
from .modes import (
    Mode,
    data_tones,
    encoded,
    interleaver,
    mapped,
    size,
    sources,
    used_tones,
    weights,
)
from .ofdm import Array, signs


class Field(NamedTuple):
    """``tones`` is by chain, symbol and bin, and a symbol's power is 1 over all chains together.

    ``guard`` and ``length`` are each symbol's, in samples.
    """

    name: str
    tones: Array
    guard: int
    length: int


def polarity(first: int, count: int) -> Array:
    result: Array = 1.0 - 2.0 * ofdm.scrambler(127)[np.arange(first, first + count) % 127]
    return result


def field(name: str, tones: Array, mode: Mode, shift: int, guard: int, length: int) -> Field:
    """``tones`` may be the same on all chains. ``guard`` and ``length`` are in 50 ns."""
    scale = weights(mode.width, mode.streams, shift) / np.sqrt(np.count_nonzero(tones[0, 0]))
    return Field(name, tones * scale[:, None], guard * mode.width // 20, length * mode.width // 20)


def copied(rows: Array, width: int) -> Array:
    """Symbols of 20 MHz, in each 20 MHz of ``width``."""
    tones = np.zeros((1, len(rows), size(width)), complex)
    for centre in tables.COPIES[width]:
        tones[0][:, centre + ofdm.TONES] = rows[:, ofdm.TONES]
    return tones


def legacy_symbols(name: str, points: Array, first: int, mode: Mode) -> Field:
    rows = np.zeros((len(points), 64), complex)
    rows[:, ofdm.DATA_TONES] = points
    rows[:, ofdm.PILOTS] = np.outer(polarity(first, len(points)), signs("+++-"))
    return field(name, copied(rows, mode.width), mode, tables.LEGACY_SHIFT, 16, 80)


def short_training(name: str, mode: Mode, shift: int, guard: int, length: int) -> Field:
    return field(
        name, copied(ofdm.SHORT[None] * np.sqrt(3 / 13), mode.width), mode, shift, guard, length
    )


def legacy_preamble(mode: Mode, mbps: int, length: int) -> list[Field]:
    signal = ofdm.points(ofdm.signal_field(mbps, length), ofdm.MODES[6])
    return [
        short_training("L-STF", mode, tables.LEGACY_SHIFT, 0, 160),
        field("L-LTF", copied(ofdm.LONG[None], mode.width), mode, tables.LEGACY_SHIFT, 32, 160),
        legacy_symbols("L-SIG", signal, 0, mode),
    ]


def long_training(mode: Mode, count: int) -> Field:
    matrix = np.array([np.resize(signs(row), count) for row in tables.TRAINING_SIGNS])
    tones = np.zeros((mode.streams, count, size(mode.width)))
    tones[..., used_tones(mode.width)] = matrix[: mode.streams, :, None]
    if mode.format == "vht":
        tones[..., tables.PILOTS[mode.width]] = matrix[0, :, None]
    tones[..., used_tones(mode.width)] *= signs(tables.TRAINING[mode.width])
    return field("LTF", tones, mode, tables.SHIFT, 16, 80)


def with_pilots(name: str, points: Array, first: int, mode: Mode, guard: int) -> Field:
    """``points`` is by stream, symbol and data tone."""
    count, pilots = points.shape[1], tables.PILOTS[mode.width]
    two = (mode.format, mode.streams) == ("ht", 2)
    rows = tables.HT_PILOT_SIGNS[mode.width] if two else [tables.PILOT_SIGNS[mode.width]]
    moved = np.add.outer(np.arange(count), np.arange(len(pilots))) % len(pilots)
    tones = np.zeros((mode.streams, count, size(mode.width)), np.complex64)
    tones[..., data_tones(mode.width)] = points
    tones[..., pilots] = [signs(row)[moved] * polarity(first, count)[:, None] for row in rows]
    return field(name, tones, mode, tables.SHIFT, guard, 64 + guard)


def sig_b(mode: Mode, bits: list[int]) -> Field:
    _, _, repeats, pad = tables.SIG_B[mode.width]
    coded = encoded(np.array((bits + [0] * 6) * repeats + [0] * pad, np.uint8), ofdm.MODES[6])
    points = mapped(coded[np.argsort(interleaver(mode.width, 1, 0))], 1)
    return with_pilots("SIG-B", points[None, None], 3, mode, 16)


def data(mode: Mode, psdu: bytes, symbols: int, service: list[int], seed: int) -> Field:
    """HT's tail follows the PSDU, and VHT's follows the padding."""
    encoders, modulation = mode.encoders(), mode.modulation()
    bits, end = np.zeros(symbols * mode.data_bits(), np.uint8), 16 + 8 * len(psdu)
    bits[8:16] = service
    bits[16:end] = np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little")
    bits = ofdm.scrambled(bits, seed)
    tail = end if mode.format == "ht" else len(bits) - 6 * encoders
    bits[tail : tail + 6 * encoders] = 0
    coded = np.array([encoded(bits[n::encoders], modulation) for n in range(encoders)])
    encoder, index = sources(mode)
    parsed = coded.reshape(encoders, symbols, -1)[encoder, :, index].transpose(0, 2, 1)
    points = mapped(parsed, modulation.bits).reshape(mode.streams, symbols, -1)
    return with_pilots("DATA", points, 3 + (mode.format == "vht"), mode, 8 if mode.short_gi else 16)


def samples(fields: Sequence[Field]) -> Array:
    """By chain. Their rms together is ``RMS``, and they end with the window's last sample."""
    total = sum(each.tones.shape[1] * each.length for each in fields)
    result, start = np.zeros((len(fields[0].tones), total + 1), np.complex64), 0
    for _, tones, guard, length in fields:
        chains, count, bins = tones.shape
        periods = ifft(tones.astype(np.complex64)) * np.float32(bins * ofdm.RMS)
        rows, end = (
            periods[..., np.arange(-guard, length - guard + 1) % bins],
            start + count * length,
        )
        rows[..., [0, -1]] /= 2
        result[:, start:end] += rows[..., :-1].reshape(chains, -1)
        result[:, start + length : end + 1 : length] += rows[..., -1]
        start = end
    return result


def spectra(x: Array, fields: Sequence[Field]) -> dict[str, Array]:
    """Each field's ``tones`` as found in ``x``, which is by chain and starts with such a frame.

    The windows start 200 ns early, and so miss the samples at the symbols' edges.
    """
    result, start = {}, 0
    for name, tones, guard, length in fields:
        _, count, bins = tones.shape
        early = bins // 16
        window = np.roll(np.arange(bins) + (guard or bins) - early, -early)
        found = fft(x[:, start + length * np.arange(count)[:, None] + window])
        result[name] = found / (bins * ofdm.RMS)
        start += count * length
    return result
