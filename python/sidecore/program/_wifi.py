"""The bytes at the far ends of the stock Wi-Fi programs, for a channel of 20 MHz."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _arguments, _native
from ..wifi import Frame
from . import _formats
from ._programs import Program

WIFI_PADDING: int = _native.program.WIFI_PADDING
"""The zeros after a stream that bring its last frame out of ``stock("wifi-rx")``."""


def wifi_receiver(*, prefix: int = 16, antennas: int = 1) -> Program:
    """``stock("wifi-rx")`` for another cyclic prefix, or for antennas whose samples come in turn.

    It decodes the first antenna. With more, the wire ``"estimates"`` has the channel of each.
    """
    sizes = (
        _arguments.within("prefix", prefix, 1, 128),
        _arguments.within("antennas", antennas, 1, 8),
    )
    return Program(_native.program.Program.wifi_receiver(*sizes))


def wifi_request(psdu: ArrayLike, rate: float = 6, *, gap: int = 320, seed: int = 93) -> bytes:
    """The input of ``stock("wifi-tx")`` for a frame at ``rate`` Mb/s, and ``gap`` zeros."""
    return _native.program.wifi_request(
        _formats.numbers("the PSDU", psdu, "byte").tobytes(),
        _arguments.real("rate", rate),
        _arguments.within("seed", seed, 1, 127),
        _arguments.within("gap", gap, 0, 2**32 - 1),
    )


def wifi_frames(records: ArrayLike) -> list[Frame]:
    """The frames in the output of ``stock("wifi-rx")``, from the start of its stream."""
    return _native.program.wifi_frames(_formats.numbers("the records", records, "byte").tobytes())
