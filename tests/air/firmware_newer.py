"""The 802.11n and ac transmitter and receiver that are being judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sidecore import wifi

from .mimo import Room
from .modes import Mode
from .ofdm import Array
from .scene import Scene


def send(mode: Mode, mpdus: Sequence[bytes], **options: Any) -> Array:
    """By chain, as ``newer.frame``. By default they make one frame."""
    rate = wifi.Mode("ht" if mode.format == "ht" else "vht", mode.mcs, mode.streams, mode.short_gi)
    options = {"aggregate": len(mpdus), "backend": "cpu", **options}
    x = wifi.transmitter(rate, bandwidth=mode.width * 1e6, **options).process(mpdus)
    assert x.shape[:-1] == ((2,) if mode.streams == 2 else ())
    return np.atleast_2d(x)


def hear(x: Array, width: int, backend: str = "cpu", **options: Any) -> tuple[list[Any], Any]:
    """The MPDUs in ``x``, which is by antenna, and the counts of all that was found."""
    receiver = wifi.receiver(bandwidth=width * 1e6, antennas=len(x), backend=backend, **options)
    return receiver.process(x if len(x) > 1 else x[0]), receiver.stats()


def receive(room: Scene, x: Array) -> list[bytes]:
    """As ``mimo.receive``, though it is told only the channel's width."""
    assert isinstance(room, Room)
    return [frame["psdu"] for frame in hear(x, room.width)[0]]
