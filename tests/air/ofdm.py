"""An 802.11a transmitter in floats."""

from __future__ import annotations

import zlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import ifft

Array = NDArray[Any]

SAMPLE_RATE = 20e6
RMS = 0.25
SIFS = 320
#: The samples of the preamble and SIGNAL.
HEADER = 400

TONES = np.array([k for k in range(-26, 27) if k])
PILOTS = np.array([-21, -7, 7, 21])
DATA_TONES = np.setdiff1d(TONES, PILOTS)


def signs(text: str) -> Array:
    return np.array([1 if sign == "+" else -1 for sign in text])


SHORT = np.zeros(64, complex)
SHORT[TONES[TONES % 4 == 0]] = signs("+-+--+--++++") * (1 + 1j) * np.sqrt(13 / 6)
LONG = np.zeros(64, complex)
LONG[TONES] = signs("++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++")


class Mode(NamedTuple):
    """SIGNAL's first four bits, the coded bits on a tone, and which of the code's bits are sent."""

    name: str
    bits: int
    pattern: str

    def data_bits(self) -> int:
        return 24 * self.bits * len(self.pattern) // self.pattern.count("1")

    def symbols(self, length: int) -> int:
        return -(-(22 + 8 * length) // self.data_bits())

    def kept(self, steps: int) -> Array:
        pattern = np.array([mark == "1" for mark in self.pattern])
        return np.tile(pattern, 2 * steps // len(pattern))


MODES = {
    6: Mode("1101", 1, "11"),
    9: Mode("1111", 1, "111001"),
    12: Mode("0101", 2, "11"),
    18: Mode("0111", 2, "111001"),
    24: Mode("1001", 4, "11"),
    36: Mode("1011", 4, "111001"),
    48: Mode("0001", 6, "1110"),
    54: Mode("0011", 6, "111001"),
}


@cache
def scrambler(seed: int) -> Array:
    """One period. Bit 6 of ``seed`` is the register's oldest."""
    bits = [seed >> place & 1 for place in range(6, -1, -1)]
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return np.array(bits[7:], np.uint8)


def scrambled(bits: Array, seed: int) -> Array:
    result: Array = bits ^ np.tile(scrambler(seed), len(bits) // 127 + 1)[: len(bits)]
    return result


@cache
def places(bits: int) -> Array:
    """Where the interleaver puts each coded bit of a symbol."""
    count, group = 48 * bits, max(bits // 2, 1)
    k = np.arange(count)
    i = count // 16 * (k % 16) + k // 16
    result: Array = group * (i // group) + (i + count - 16 * i // count) % group
    return result


@cache
def levels(bits: int) -> Array:
    """One axis of a constellation of power 1, indexed by its bits, the first one highest."""
    count = 1 << max(bits // 2, 1)
    steps = np.arange(count)
    result = np.empty(count)
    result[steps ^ steps >> 1] = 2 * steps - count + 1
    return np.asarray(result / np.sqrt(np.mean(result**2) * min(bits, 2)), np.float32)


def points(bits: Array, mode: Mode) -> Array:
    """The data tones of each symbol that carries ``bits``."""
    past = np.concatenate([np.zeros(6, np.uint8), bits])
    coded = np.zeros((len(bits), 2), np.uint8)
    for column, delays in enumerate([(0, 2, 3, 5, 6), (0, 1, 2, 3, 6)]):
        coded[:, column] = np.bitwise_xor.reduce([past[6 - d : len(past) - d] for d in delays])
    sent = coded.ravel()[mode.kept(len(bits))].reshape(-1, 48 * mode.bits)
    axes = sent[:, np.argsort(places(mode.bits))].reshape(-1, max(mode.bits // 2, 1))
    index = np.zeros(len(axes), np.uint8)
    for bit in axes.T:
        index = 2 * index + bit
    values = levels(mode.bits)[index]
    return (values if mode.bits == 1 else values.view(np.complex64)).reshape(-1, 48)


def signal_field(mbps: int, length: int) -> Array:
    bits = [*map(int, MODES[mbps].name), 0, *(length >> place & 1 for place in range(12))]
    return np.array([*bits, sum(bits) % 2, 0, 0, 0, 0, 0, 0], np.uint8)


def data_field(psdu: bytes, mode: Mode, seed: int) -> Array:
    bits, end = np.zeros(mode.symbols(len(psdu)) * mode.data_bits(), np.uint8), 16 + 8 * len(psdu)
    bits[16:end] = np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little")
    bits = scrambled(bits, seed)
    bits[end : end + 6] = 0
    return bits


def fields(tones: Array, guard: int, length: int) -> Array:
    """A field for each row of ``tones``, each overlapping the next by one halved sample."""
    periods = ifft(tones.astype(np.complex64)) * np.float32(64 * RMS / np.sqrt(52))
    rows = periods[:, np.arange(-guard, length - guard) % 64]
    rows[:, 0] /= 2
    result = np.append(rows, np.complex64(0))
    result[length::length] += periods[:, (length - guard) % 64] / 2
    return result


def transmit(
    psdu: bytes, mbps: int, seed: int = 93, claimed: int | None = None, prefix: int = 16
) -> Array:
    """A frame of rms ``RMS``, and its window's last sample. SIGNAL gives the ``claimed`` length."""
    signal = signal_field(mbps, len(psdu) if claimed is None else claimed)
    data = points(data_field(psdu, MODES[mbps], seed), MODES[mbps])
    tones = np.zeros((1 + len(data), 64), np.complex64)
    tones[:1, DATA_TONES], tones[1:, DATA_TONES] = points(signal, MODES[6]), data
    polarity = 1.0 - 2.0 * np.resize(scrambler(127), len(tones))
    tones[:, PILOTS] = np.outer(polarity, signs("+++-"))
    frame = np.zeros(321 + (64 + prefix) * len(tones), np.complex64)
    frame[:161] += fields(SHORT[None], 0, 160)
    frame[160:321] += fields(LONG[None], 32, 160)
    frame[320:] += fields(tones, prefix, 64 + prefix)
    return frame


def random_psdu(rng: np.random.Generator, length: int) -> bytes:
    """With a right FCS, if there is room for one."""
    if length < 4:
        return rng.bytes(length)
    body = rng.bytes(length)[4:]
    return body + zlib.crc32(body).to_bytes(4, "little")
