"""An 802.11n (HT-mixed) and 802.11ac transmitter in floats.

``frame`` and ``layout`` take these overrides, to forge frames:

- any name in ``HT_SIG`` or ``VHT_SIG_A``, with the number that it is to hold. Only the signal field
  changes, except that ``extension`` and VHT's ``nsts`` also add their training symbols;
- ``legacy_length`` and ``legacy_mbps`` for L-SIG, and ``sig_b_length`` in fours of bytes;
- ``bad_crc=True`` for HT-SIG or VHT-SIG-A, and ``bad_service=True`` for VHT-SIG-B's CRC;
- ``raw=True``: the bytes are an A-MPDU already.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Union

import numpy as np

from . import ofdm, tables
from .fields import (
    Field,
    data,
    legacy_preamble,
    legacy_symbols,
    long_training,
    samples,
    short_training,
    sig_b,
    spectra,
)
from .modes import MODES, Mode
from .ofdm import Array

__all__ = ["MODES", "Mode", "aggregate", "delimiter", "duplicate", "frame", "layout", "spectra"]

Payload = Union[bytes, Sequence[bytes]]

#: The parts of each signal field before its CRC: their bits, and what they hold unless it is given.
HT_SIG = {
    "mcs": (7, 0),
    "bandwidth": (1, 0),
    "length": (16, 0),
    "smoothing": (1, 1),
    "not_sounding": (1, 1),
    "reserved": (1, 1),
    "aggregation": (1, 0),
    "stbc": (2, 0),
    "ldpc": (1, 0),
    "short_gi": (1, 0),
    "extension": (2, 0),
}
VHT_SIG_A = {
    "bandwidth": (2, 0),
    "reserved": (1, 1),
    "stbc": (1, 0),
    "group": (6, 0),
    "nsts": (3, 0),
    "partial_aid": (9, 0),
    "txop_ps_not_allowed": (1, 0),
    "reserved_2": (1, 1),
    "short_gi": (1, 0),
    "disambiguation": (1, 0),
    "ldpc": (1, 0),
    "ldpc_extra": (1, 0),
    "mcs": (4, 0),
    "beamformed": (1, 0),
    "reserved_3": (1, 1),
}
OTHERS = {"legacy_length", "legacy_mbps", "sig_b_length", "bad_crc", "bad_service", "raw"}


def number(value: int, count: int) -> list[int]:
    assert 0 <= value < 1 << count, f"{value} does not fit in {count} bits"
    return [value >> place & 1 for place in range(count)]


def crc(bits: Sequence[int]) -> list[int]:
    """By x^8 + x^2 + x + 1, from all ones, inverted, and with the highest bit first."""
    register = 0xFF
    for bit in bits:
        register = (register << 1 & 0xFF) ^ 7 * (register >> 7 ^ bit)
    return number(register ^ 0xFF, 8)[::-1]


def delimiter(length: int, eof: bool = False) -> bytes:
    """HT's lengths end at 4,095, and it has no ``eof``."""
    bits = [int(eof), 0, *number(length >> 12, 2), *number(length & 4095, 12)]
    return np.packbits(bits + crc(bits), bitorder="little").tobytes() + b"N"


def aggregate(mpdus: Sequence[bytes], mode: Mode, eof: bool | None = None) -> bytes:
    """HT does not pad the last subframe. VHT marks a lone MPDU with EOF, unless ``eof`` says."""
    vht, result = mode.format == "vht", b""
    eof = vht and len(mpdus) == 1 if eof is None else eof
    for mpdu in mpdus:
        result += bytes(-len(result) % 4) + delimiter(len(mpdu), eof) + mpdu
    return result + bytes(-len(result) % 4 * vht)


def layout(mode: Mode, payload: Payload, seed: int = 93, **overrides: int) -> list[Field]:
    """A frame's fields. A list is aggregated, and so are VHT's bytes unless they are ``raw``."""
    vht, raw = mode.format == "vht", overrides.get("raw", False)
    parts = VHT_SIG_A if vht else HT_SIG
    assert set(overrides) <= {*parts, *OTHERS}, f"not all of {list(overrides)} are known"
    if isinstance(payload, bytes):
        psdu = aggregate([payload], mode) if vht and not raw else payload
    else:
        psdu = aggregate(payload, mode)
    symbols = mode.symbols(len(psdu))
    values = {
        **{name: value for name, (_, value) in parts.items()},
        "mcs": mode.mcs,
        "bandwidth": mode.width // 40,
        "length": len(psdu),
        "aggregation": raw or not isinstance(payload, bytes),
        "short_gi": mode.short_gi,
        "disambiguation": mode.short_gi and symbols % 10 == 9,
        "nsts": mode.streams - 1,
        **overrides,
    }
    bits = [bit for name, (count, _) in parts.items() for bit in number(int(values[name]), count)]
    bits += crc(bits)
    bits[-1] ^= values.get("bad_crc", 0)
    signal = ofdm.points(np.array(bits + [0] * 6, np.uint8), ofdm.MODES[6])

    training = tables.TRAINING_SYMBOLS[values["nsts"] + 1]
    training += tables.TRAINING_SYMBOLS[values.get("extension", 0)]
    rest = 3 + training + vht + (-(-9 * symbols // 10) if mode.short_gi else symbols)
    length = values.get("legacy_length", 3 * rest - 3)
    assert length < 4096, "the frame is too long for L-SIG"
    fields = [
        *legacy_preamble(mode, values.get("legacy_mbps", 6), length),
        legacy_symbols("SIG", signal * [[1 if vht else 1j], [1j]], 1, mode),
        short_training("STF", mode, tables.SHIFT, 16, 80),
        long_training(mode, training),
    ]
    if not vht:
        return [*fields, data(mode, psdu, symbols, [0] * 8, seed)]

    count, reserved, _, _ = tables.SIG_B[mode.width]
    bits = number(values.get("sig_b_length", -(-len(psdu) // 4)), count) + [1] * reserved
    service = crc(bits)
    service[-1] ^= values.get("bad_service", 0)
    room = mode.room(symbols)
    psdu = (psdu + bytes(-len(psdu) % 4))[:room]
    psdu = (psdu + delimiter(0, eof=True) * ((room - len(psdu)) // 4)).ljust(room, b"\0")
    return [*fields, sig_b(mode, bits), data(mode, psdu, symbols, service, seed)]


def frame(mode: Mode, payload: Payload, seed: int = 93, **overrides: int) -> Array:
    """The samples of each chain, at the width's own rate."""
    return samples(layout(mode, payload, seed, **overrides))


def duplicate(psdu: bytes, mbps: int, width: int, seed: int = 93) -> Array:
    """A non-HT duplicate frame, with one chain."""
    mode, rate = Mode("legacy", 0, 1, width), ofdm.MODES[mbps]
    points = ofdm.points(ofdm.data_field(psdu, rate, seed), rate)
    return samples(
        [*legacy_preamble(mode, mbps, len(psdu)), legacy_symbols("DATA", points, 1, mode)]
    )
