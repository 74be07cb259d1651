"""The receiver that is being judged."""

from __future__ import annotations

from typing import Any

from sidecore import wifi

from .ofdm import Array
from .scene import Scene


def hear(x: Array, backend: str = "cpu") -> tuple[list[Any], Any]:
    """The frames in ``x``, and the counts of all that was found."""
    receiver = wifi.receiver(backend=backend)
    return receiver.process(x), receiver.stats()


def receive(_: Scene, x: Array) -> list[bytes]:
    """As ``reference.receive``, though it is told nothing."""
    return [frame["psdu"] for frame in hear(x)[0]]
