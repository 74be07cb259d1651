"""Where and when each atom of a program runs. See docs/scheduling.md."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from .. import _native

if TYPE_CHECKING:
    from ._programs import Channel, Program


class Slot(NamedTuple):
    """One atom's work on one batch. Times are in seconds."""

    atom: str
    """The atom that it is, or that it moves data for."""
    action: str
    """``"run"``, ``"send"``, ``"receive"``, ``"issue"`` or ``"wait"``."""
    core: int
    """The core that does it. Accelerator ``a`` is number ``cores + a``."""
    turns: int
    """How many accelerators take turns at it, from that one on. Otherwise 1."""
    start: float
    """After the batch's arrival."""
    time: float
    """How long it takes."""


class Timeline(NamedTuple):
    """The schedule of one state. Times are in seconds."""

    name: str
    """The state's name, or ``"stream"`` in a program without a machine."""
    period: float | None
    """From one batch of input to the next. A brief state has none, and runs once."""
    latency: float
    """From the arrival of a batch's last buffer until its work is done, ``ending`` included."""
    ending: float
    """To leave the state, and to run those after it that take no input."""
    simulated: float | None
    """The longest latency in a discrete-event simulation of 100 periods."""
    loads: list[float]
    """The share of its time that each core works in this state. The accelerators follow."""
    slots: list[Slot]
    """In the order in which they start."""


class Schedule:
    """What ``Program.schedule`` found. Print it for a report with a timeline, or run it."""

    program: Program
    """The program, laid out over the cores."""
    sample_rate: float
    """The items of input in a second that it was made for."""
    latency: float
    """The longest of any state, in seconds."""
    headroom: float
    """The share of its time that the busiest core or accelerator has left."""
    loads: list[float]
    """The share of its time that each core works in its dearest state. The accelerators follow."""
    is_optimal: bool
    """The solver proved each state's latency the least. Otherwise it ran out of time."""
    states: list[Timeline]
    """One for each state of the program's dearest machine, or one in all if it has none."""

    def __init__(
        self, native: _native.program.Schedule, program: Program, start: Callable[[], Channel]
    ) -> None:
        self._schedule, self.program, self._start = native, program, start
        figures = json.loads(native.json())
        for name in ("sample_rate", "latency", "headroom", "loads", "is_optimal"):
            setattr(self, name, figures[name])
        self.states = [
            Timeline(**state)._replace(slots=[Slot(**slot) for slot in state["slots"]])
            for state in figures["states"]
        ]

    def __str__(self) -> str:
        return self._schedule.report()

    def __repr__(self) -> str:
        return f"<Schedule with a latency of {self.latency:.3g} s and {self.headroom:.0%} headroom>"

    def open(self) -> Channel:
        """Start a stream through the program, where it was scheduled and with its deadline."""
        return self._start()

    def run(self, items: ArrayLike) -> NDArray[Any]:
        """The output for ``items`` as a new stream. See ``Channel.process``."""
        return self.open().process(items)
