"""States for an access rule of your own. Each firing is one tick."""

from __future__ import annotations

from .. import _native
from ..program import Part, lookup, permute

SITUATION_BYTES: int = _native.station.SITUATION_BYTES
"""What an access rule takes in each tick."""


def hold() -> Part:
    """A state in which the station starts no exchange. It still answers, in full duplex too."""
    return _answer(0).named("hold")


def permit() -> Part:
    """A state in which the station starts its first waiting frame, whatever is on the air."""
    return _answer(1).named("permit")


def _answer(answer: int) -> Part:
    return permute("byte", SITUATION_BYTES, [None]) >> lookup(lambda _: [answer, 0], bits=1)
