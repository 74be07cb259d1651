"""Ends a run: after so many seconds of signal, or when its recording has ended."""

from __future__ import annotations

import enum
import math
from collections import defaultdict
from typing import Any, NamedTuple

from .. import blocks

Point = tuple[Any, int]
Edge = tuple[Point, Point]


class Pace(enum.IntEnum):
    """What can tell the time of a flowgraph, from the best down."""

    RECORDING = enum.auto()
    DEVICE = enum.auto()
    #: Messages and packets come when they come, so only the wall's clock will do.
    EVENTS = enum.auto()
    THROTTLE = enum.auto()
    SINK = enum.auto()
    GENERATOR = enum.auto()


class Clock(NamedTuple):
    """A block whose streams have a known ``rate``, of items of ``size`` bytes."""

    pace: Pace
    block: Any
    size: int = 0
    rate: float = 0


class Ending(NamedTuple):
    sinks: list[Any]
    """Once these have ended, whatever still runs is stopped."""
    patience: float
    """The seconds on the wall's clock after which everything is."""
    is_backstop: bool = False
    """Whether that would be a surprise."""


def _sinks_after(starts: list[Any], edges: list[Edge]) -> list[Any]:
    readers = defaultdict(list)
    for (source, _), (sink, _) in edges:
        readers[id(source)].append(sink)
    found, waiting = {}, list(starts)
    while waiting:
        block = waiting.pop()
        if id(block) not in found:
            found[id(block)] = block
            waiting += readers[id(block)]
    return [block for key, block in found.items() if not readers[key]]


def _insert_heads(edges: list[Edge], clock: Clock, seconds: float) -> None:
    side = 1 if clock.pace is Pace.SINK else 0
    for port in {edge[side][1] for edge in edges if edge[side][0] is clock.block}:
        point = clock.block, port
        head = blocks.head(clock.size, min(round(seconds * clock.rate), 2**63)), 0
        for index, (source, sink) in enumerate(edges):
            if (source, sink)[side] == point:
                edges[index] = (source, head) if side else (head, sink)
        edges.append((head, point) if side else (point, head))


def bound(edges: list[Edge], clocks: list[Clock], seconds: float | None, recorded: bool) -> Ending:
    """Cut ``edges`` to ``seconds`` at the best clocks and at every sink of sound."""
    pace = min((clock.pace for clock in clocks), default=Pace.EVENTS)
    best = [clock.block for clock in clocks if clock.pace is pace]
    if seconds is None:
        return Ending(_sinks_after(best, edges) if recorded else [], math.inf)
    for clock in clocks:
        if clock.pace in (pace, Pace.SINK) and clock.rate > 0:
            _insert_heads(edges, clock, seconds)
    if pace is Pace.EVENTS:
        return Ending([], seconds)
    patience = {
        Pace.RECORDING: math.inf,
        Pace.DEVICE: seconds + 5,
        Pace.THROTTLE: seconds + min(seconds, 1),
    }.get(pace, 10 * seconds + 10)
    return Ending(_sinks_after(best, edges), patience, is_backstop=pace is not Pace.THROTTLE)
