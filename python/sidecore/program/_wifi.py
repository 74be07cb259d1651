"""The Wi-Fi programs, and the bytes at their far ends. Antennas' samples come in turn."""

from __future__ import annotations

from collections.abc import Iterable

from numpy.typing import ArrayLike

from .. import _arguments, _native
from .._wifi_types import Frame, Mode, Speed, speed
from . import _formats
from ._programs import Program

WIFI_PADDING: int = _native.program.WIFI_PADDING
"""The zeros after a stream that bring its last frame out of a receiver: so many for each antenna,
and for each 20 MHz."""


def _air(bandwidth: float, antennas: int) -> tuple[float, int]:
    return _arguments.real("bandwidth", bandwidth), _arguments.count("antennas", antennas)


def _bytes(name: str, values: ArrayLike) -> bytes:
    return _formats.numbers(name, values, "byte").tobytes()


def _sending(
    rate: float | Mode, bandwidth: float, seed: int, gap: int | None
) -> tuple[Speed, float, int, int | None]:
    width = _arguments.real("bandwidth", bandwidth)
    seed = _arguments.within("seed", seed, 1, 127)
    gap = None if gap is None else _arguments.within("gap", gap, 0, 2**32 - 1)
    return speed("rate", rate), width, seed, gap


def wifi_receiver(
    *,
    prefix: int = 16,
    antennas: int = 1,
    bandwidth: float | None = None,
    csi: bool = False,
    max_aggregate: int | None = None,
) -> Program:
    """``stock("wifi-rx")`` for another cyclic prefix or more antennas, or with 802.11n and ac too.

    With no ``bandwidth`` it is 802.11a's, and decodes the first antenna. With more, the wire
    ``"estimates"`` has the channel of each. With a ``bandwidth`` it is what ``wifi.receiver`` runs.
    """
    if bandwidth is None:
        if csi or max_aggregate is not None:
            raise ValueError("csi and max_aggregate need a bandwidth, such as bandwidth=20e6")
        sizes = (
            _arguments.within("prefix", prefix, 1, 128),
            _arguments.within("antennas", antennas, 1, 8),
        )
        return Program(_native.program.Program.wifi_receiver(*sizes))
    if prefix != 16:
        raise ValueError(f"prefix is {prefix}, and with a bandwidth it must be the standard's 16")
    most = None if max_aggregate is None else _arguments.count("max_aggregate", max_aggregate)
    air = _air(bandwidth, antennas)
    return Program(_native.program.Program.wifi_newer_receiver(air, bool(csi), most))


def wifi_transmitter(bandwidth: float = 20e6, antennas: int = 1) -> Program:
    """``stock("wifi-tx")`` with 802.11n and ac too, whose frames have the channel's width."""
    return Program(_native.program.Program.wifi_transmitter(_air(bandwidth, antennas)))


def wifi_request(
    psdu: ArrayLike,
    rate: float | Mode = 6,
    *,
    gap: int | None = None,
    seed: int = 93,
    bandwidth: float = 20e6,
) -> bytes:
    """A transmitter's input for a frame at ``rate``, and then ``gap`` zeros or else a SIFS."""
    how = _sending(rate, bandwidth, seed, gap)
    return _native.program.wifi_request(_bytes("the PSDU", psdu), *how)


def wifi_aggregate(
    mpdus: Iterable[ArrayLike],
    rate: Mode,
    *,
    gap: int | None = None,
    seed: int = 93,
    bandwidth: float = 20e6,
) -> bytes:
    """As ``wifi_request``, for one frame that carries all of ``mpdus``."""
    how = _sending(rate, bandwidth, seed, gap)
    return _native.program.wifi_aggregate([_bytes("an MPDU", mpdu) for mpdu in mpdus], *how)


def wifi_frames(records: ArrayLike, bandwidth: float = 20e6, antennas: int = 1) -> list[Frame]:
    """The frames in a receiver's output, from the start of its stream.

    ``bandwidth`` and ``antennas`` are the receiver's, if that was given a bandwidth.
    """
    return _native.program.wifi_frames(_bytes("the records", records), _air(bandwidth, antennas))
