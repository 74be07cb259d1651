"""The modes of 802.11n and ac, and where each puts its tones and its bits."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from . import ofdm, tables
from .ofdm import Array


class Mode(NamedTuple):
    """``format`` is "ht", whose ``mcs`` goes to 15, or "vht". ``width`` is in MHz."""

    format: str
    mcs: int
    streams: int = 1
    width: int = 20
    short_gi: bool = False

    def __str__(self) -> str:
        name = f"{self.format}{self.width}-mcs{self.mcs}-{self.streams}ss"
        return name + "-short" * self.short_gi

    def row(self) -> int:
        """In the tables."""
        return self.mcs % 8 if self.format == "ht" else self.mcs

    def modulation(self) -> ofdm.Mode:
        return ofdm.Mode("", *tables.MODULATIONS[self.row()])

    def data_bits(self) -> int:
        return tables.DATA_BITS[self.width, self.streams][self.row()]

    def encoders(self) -> int:
        return 1 + ((self.width, self.streams, self.row()) in tables.TWO_ENCODERS)

    def symbols(self, length: int) -> int:
        return -(-(16 + 8 * length + 6 * self.encoders()) // self.data_bits())

    def room(self, symbols: int) -> int:
        """The bytes that fit."""
        return (symbols * self.data_bits() - 16 - 6 * self.encoders()) // 8

    def guard(self) -> int:
        """In samples at the width's own rate."""
        return (8 if self.short_gi else 16) * self.width // 20


MODES = [
    Mode(format, row + 8 * (streams - 1) * (format == "ht"), streams, width, short_gi)
    for format in ("ht", "vht")
    for (width, streams), rows in tables.DATA_BITS.items()
    for row in range(len(rows))
    for short_gi in (False, True)
    if format == "vht" or (width < 80 and row < 8)
]


def size(width: int) -> int:
    """Of the FFT."""
    return 64 * width // 20


@cache
def used_tones(width: int) -> Array:
    low, high = tables.EDGES[width]
    return np.array([k for k in range(-high, high + 1) if abs(k) >= low])


@cache
def data_tones(width: int) -> Array:
    return np.setdiff1d(used_tones(width), tables.PILOTS[width])


@cache
def weights(width: int, chains: int, shift_ns: int) -> Array:
    """For each chain and bin: its share of the power, its cyclic shift and the tone's rotation."""
    k = np.fft.fftfreq(size(width), 1 / size(width)).round().astype(int)
    rotations = np.array(tables.ROTATIONS[width])[(k + size(width) // 2) // 64]
    turns = np.outer(np.arange(chains) * shift_ns / 3200, k)
    result: Array = rotations * np.exp(-2j * np.pi * turns) / np.sqrt(chains)
    return result


@cache
def interleaver(width: int, bits: int, stream: int) -> Array:
    """Where it puts each of a stream's coded bits in a symbol."""
    columns, rows, rotation = tables.INTERLEAVER[width]
    count, group = len(data_tones(width)) * bits, max(bits // 2, 1)
    k = np.arange(count)
    i = rows * bits * (k % columns) + k // columns
    j = group * (i // group) + (i + count - columns * i // count) % group
    result: Array = (j - (2 * stream % 3 + 3 * (stream // 3)) * rotation * bits) % count
    return result


@cache
def sources(mode: Mode) -> tuple[Array, Array]:
    """For each stream and each bit on its tones: the encoder, and which of its bits in a symbol."""
    bits, encoders = mode.modulation().bits, mode.encoders()
    group = max(bits // 2, 1)
    streams = range(mode.streams)
    k = np.array([np.argsort(interleaver(mode.width, bits, stream)) for stream in streams])
    first = group * np.array(streams)[:, None]
    index = first + group * mode.streams * (k // (encoders * group)) + k % group
    return k // group % encoders, index


def encoded(bits: Array, modulation: ofdm.Mode) -> Array:
    """The code's bits that are sent."""
    generators = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]], np.float32)
    coded = np.stack([np.convolve(bits, taps)[: len(bits)] for taps in generators], axis=1)
    result: Array = coded.astype(np.uint8).ravel()[modulation.kept(len(bits))] & 1
    return result


def mapped(coded: Array, bits: int) -> Array:
    """A point for each ``bits`` of them."""
    group = max(bits // 2, 1)
    values = ofdm.levels(bits)[coded.reshape(-1, group) @ (1 << np.arange(group)[::-1])]
    result: Array = values if bits == 1 else values.view(np.complex64)
    return result
