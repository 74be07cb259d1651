"""An 802.11b transmitter in floats, sampled at 20 MS/s."""

from __future__ import annotations

import binascii
import math

import numpy as np
from scipy.signal import resample_poly

from .ofdm import RMS, Array, signs

BARKER = signs("+-++-+++---")
#: The quarter turns for each pair of bits, the first one highest.
QUARTERS = np.array([0, 1, 3, 2])


def bits_of(value: int, count: int) -> list[int]:
    return [value >> place & 1 for place in range(count)]


def header(mbps: float, length: int) -> list[int]:
    """SIGNAL, SERVICE, LENGTH and their CRC."""
    microseconds = math.ceil(8 * length / mbps)
    service = 128 * (mbps == 11 and 11 * microseconds - 8 * length >= 8)
    bits = bits_of(int(10 * mbps), 8) + bits_of(service, 8) + bits_of(microseconds, 16)
    return bits + bits_of(~binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF), 16)[::-1]


def scrambled(bits: list[int], register: str) -> Array:
    sent = [int(bit) for bit in reversed(register)]
    for bit in bits:
        sent.append(bit ^ sent[-4] ^ sent[-7])
    return np.array(sent[7:])


def symbols(bits: Array, mbps: float) -> tuple[Array, Array]:
    """For each symbol, the quarter turns from the one before it, and its chips."""
    rows = bits.reshape(-1, {1: 1, 2: 2, 5.5: 4, 11: 8}[mbps])
    turns = 2 * rows[:, 0] if mbps == 1 else QUARTERS[2 * rows[:, 0] + rows[:, 1]]
    if mbps <= 2:
        return turns, np.tile(BARKER, (len(rows), 1))
    if mbps == 11:
        phases = 2 * rows[:, 2::2] + rows[:, 3::2]
    else:
        phases = np.stack([2 * rows[:, 2] + 1, 0 * turns, 2 * rows[:, 3]], axis=1)
    uses = np.array([bits_of(7 - chip, 3) for chip in range(8)])
    return turns + 2 * (np.arange(len(rows)) % 2), signs("+++-++-+") * 1j ** (phases @ uses.T)


def transmit(psdu: bytes, mbps: float, short: bool = False) -> Array:
    """A frame of rms ``RMS`` at 1, 2, 5.5 or 11 Mb/s, with the long or the ``short`` preamble."""
    preamble = [0] * 56 + bits_of(0x05CF, 16) if short else [1] * 128 + bits_of(0xF3A0, 16)
    data = [bit for byte in psdu for bit in bits_of(byte, 8)]
    bits = scrambled(preamble + header(mbps, len(psdu)) + data, "0011011" if short else "1101100")
    parts = np.split(bits, [len(preamble), len(preamble) + 48])
    chips, phase = [], 0
    for part, rate in zip(parts, [1, 1 + short, mbps]):
        turns, codes = symbols(part, rate)
        phases = (phase + np.cumsum(turns)) % 4
        chips.append((codes * 1j ** phases[:, None]).ravel())
        phase = phases[-1]
    # Square chips, through the filter of a receiver that is 20 MHz wide.
    x = resample_poly(np.repeat(np.concatenate(chips), 4), 5, 11)
    return np.asarray(x * RMS / np.sqrt(np.mean(abs(x) ** 2)), np.complex64)
