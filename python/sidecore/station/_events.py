"""What a station has to say. Times count its samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from ..wifi import Frame


@dataclass(frozen=True)
class _Event:
    station: str
    """The station's address."""
    at: int
    """When it happened, or when a burst or a frame starts."""


@dataclass(frozen=True, eq=False)
class Burst(_Event):
    """Samples to send. A transmission that outlasts a call goes on in the next call's first."""

    samples: NDArray[np.int16]
    """Rows of I and Q, each antenna's in turn. A frame's rms is 2,048 on all together."""
    purpose: str
    """``"data"``, ``"ack"``, ``"rts"``, ``"cts"``, ``"block_ack"`` or ``"block_ack_request"``."""
    is_last: bool
    """Whether the transmission ends here. Its last sample, or 50 ns, lies after the frame's end."""

    __eq__, __hash__ = object.__eq__, object.__hash__


@dataclass(frozen=True)
class Received(_Event):
    """A good frame for the station or a group, that has not come before."""

    frame: Frame


@dataclass(frozen=True)
class Done(_Event):
    """The oldest frame that was given to ``send`` has left the queue."""

    outcome: str
    """``"acknowledged"``, ``"sent"`` if it needed no ACK, or ``"given_up"``."""
    attempts: int


@dataclass(frozen=True)
class Noted(_Event):
    """Something went wrong, or a frame was dropped."""

    note: str
    """Its name in ``Station.counts``."""


Event = Union[Burst, Received, Done, Noted]


def event(station: str, kind: str, at: int, fields: tuple[Any, ...]) -> Event:
    """One of the native module's rows."""
    if kind == "burst":
        return Burst(station, at, fields[0].reshape(-1, 2), *fields[1:])
    made: Event = {"received": Received, "done": Done, "noted": Noted}[kind](station, at, *fields)
    return made
