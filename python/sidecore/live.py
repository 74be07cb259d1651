"""Tapping and changing a program while it runs. See docs/live.md.

A ``program.Channel``, the Wi-Fi blocks and the blocks of ``dsp`` all have the methods of ``Live``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._tap_source import tap_source

if TYPE_CHECKING:
    from .program import Format, Part, Program

__all__ = ["Change", "Chunk", "Cost", "Live", "Parameter", "Tap", "Wire"]

Value = Union[int, bytes, ArrayLike]
_CAPACITY = _native.live.DEFAULT_CAPACITY


class Wire(NamedTuple):
    """Something that can be tapped."""

    name: str
    format: Format
    items: int
    """How many come in each firing of its atom."""
    is_probe: bool
    """Whether it is a probe's output, which exists only while it is tapped."""


class Parameter(NamedTuple):
    """Something that can be tweaked, and the range of each of its integers."""

    name: str
    value: int | list[int]
    least: int
    most: int


@dataclass(frozen=True)
class Cost:
    """The firmware's time before a change and after it, in seconds."""

    before: float
    """For each item of input, in the dearest state."""
    after: float
    states: list[tuple[str, float, float]]
    """Each state whose time changes, and its time for one firing before and after."""
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


@dataclass(frozen=True)
class Chunk:
    """Items that passed a wire one after another, in one visit of a state."""

    values: NDArray[Any]
    """Over the wire's unit. If a firing emits several, each firing is a row."""
    integers: NDArray[Any]
    """The firmware's own numbers, in a row."""
    index: int
    """The items that the tap had seen before these, dropped ones included."""
    position: int
    """The items that the machine had taken when the state began. Outside a machine, those that
    the program had been sent when the tap began."""
    state: str | None
    scale: float
    """What 1.0 is on the input of its machine."""


def _chunk(
    data: NDArray[Any], format: Format, width: int, unit: float, scale: float, *place: Any
) -> Chunk:
    from .program._formats import TYPES

    integers = data.view(TYPES[format])
    rows, steps = data.view("u1").reshape(1, -1), np.float64(1 / unit)
    if format.endswith("block"):
        vectors, width = data.view("i4").reshape(-1, width), width - 1
        rows, steps = np.ascontiguousarray(vectors[:, 1:]), np.ldexp(steps, vectors[:, :1])
    values = rows.view(TYPES[format])
    if format != "byte" or unit != 1:
        values = values * np.atleast_2d(steps)
    if format.startswith("complex"):
        values = values.view(np.complex128)
    index, position, state = place
    shape = (-1, width) if width > 1 else (-1,)
    return Chunk(values.reshape(shape), integers, index, position, state, scale)


class Tap:
    """What passes a wire, until this is closed or deleted."""

    def __init__(self, native: _native.live.Tap) -> None:
        self._tap = native

    def chunks(self, timeout: float | None = 0) -> list[Chunk]:
        """Take what has come. If that is nothing, wait ``timeout`` seconds or to the run's end."""
        seconds = math.inf if timeout is None else _arguments.real("timeout", timeout)
        return [_chunk(*chunk) for chunk in self._tap.chunks(max(0.0, seconds))]

    def read(self, timeout: float | None = 0) -> NDArray[Any]:
        """The same as one array. It has a row for each firing, if all emit the same several."""
        parts = [chunk.values for chunk in self.chunks(timeout)]
        if len({part.shape[1:] for part in parts}) > 1:
            parts = [part.reshape(-1) for part in parts]
        return np.concatenate(parts) if parts else np.empty(0)

    def __iter__(self) -> Iterator[Chunk]:
        """Each chunk as it comes, until the run ends or the tap is closed."""
        while chunks := self.chunks(None):
            yield from chunks

    def source(self, dtype: Any = np.complex64) -> tap_source:
        """A source block that emits its values, one after another, until the run ends."""
        return tap_source(self._tap.has_ended, self.read, dtype)

    def dropped(self) -> int:
        """How many items have been dropped because the reader was too slow."""
        return self._tap.dropped()

    def close(self) -> None:
        """Take the tap out of the program. What has come can still be read."""
        self._tap.close()

    def __enter__(self) -> Tap:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _part(part: Part, user: str) -> _native.program.Part:
    from .program._parts import native_of

    return native_of(part, user)


def _integers(name: str, value: Value) -> list[int]:
    if isinstance(value, (bytes, bytearray, memoryview)):
        return list(bytes(value))
    numbers = np.asarray(value, object).reshape(-1).tolist()
    for number in numbers:
        if isinstance(number, (str, complex)) or number is None or number % 1 != 0:
            raise TypeError(f"{name} takes the firmware's integers, and was given {number!r}")
        if not -(2**63) <= number < 2**63:
            raise ValueError(f"{name} cannot hold {number}: it is over 64 bits")
    return [int(number) for number in numbers]


class Change:
    """Taps, tweaks and inserts that take effect together. Each method gives a longer change."""

    def __init__(self, native: _native.live.Change) -> None:
        self._change = native

    def tap(self, wire: str, through: Part | None = None, capacity: int = _CAPACITY) -> Change:
        """See ``Live.tap``."""
        probe = None if through is None else _part(through, "through")
        capacity = _arguments.within("capacity", capacity, 0, 2**31 - 1)
        return Change(self._change.tap(wire, probe, capacity))

    def tweak(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> Change:
        """See ``Live.tweak``."""
        if not isinstance(values, (Mapping, type(None))):
            raise TypeError('tweak takes keywords, or a dictionary such as {"fir.shift": 14}')
        change = self._change
        for name, value in {**(values or {}), **more}.items():
            change = change.tweak(name, _integers(name, value))
        return Change(change)

    def insert(self, wire: str, atoms: Part) -> Change:
        """See ``Live.insert``."""
        return Change(self._change.insert(wire, _part(atoms, "insert")))

    def replace(self, wire: str, atoms: Part) -> Change:
        """See ``Live.replace``."""
        return Change(self._change.replace(wire, _part(atoms, "replace")))

    def undo(self) -> Change:
        """See ``Live.undo``. It comes before this change's other steps."""
        return Change(self._change.undo())

    @property
    def cost(self) -> Cost:
        """What it would do to the firmware's time, on the back end that runs the program."""
        return Cost(*self._change.cost())

    def program(self) -> Program:
        """The program as it would be, with its taps."""
        from .program import Program

        return Program(self._change.program())

    def apply(self) -> list[Tap]:
        """Make the change, all of it or none, and return its taps in order."""
        return [Tap(tap) for tap in self._change.apply()]


class Live:
    """Wires and parameters. Any thread may tap and change them, before a run or during one."""

    _block: Any

    def _live(self) -> _native.live.Live:
        live: _native.live.Live = self._block.live()
        return live

    def wires(self) -> list[Wire]:
        """Every wire that can be tapped."""
        return [Wire(*wire) for wire in self._live().wires()]

    def parameters(self) -> list[Parameter]:
        """Every parameter that can be tweaked, with its value now."""
        return [
            Parameter(name, value if is_list else value[0], least, most)
            for name, value, is_list, least, most in self._live().parameters()
        ]

    def plan(self) -> Change:
        """Start a change of any number of steps, whose ``cost`` is known before ``apply``."""
        return Change(self._live().plan())

    def tap(self, wire: str, through: Part | None = None, capacity: int = _CAPACITY) -> Tap:
        """Copy what passes a wire, or what the chain of atoms ``through`` makes of that.

        What comes while ``capacity`` bytes are unread is dropped, and counted.
        """
        return self.plan().tap(wire, through, capacity).apply()[0]

    def tweak(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> None:
        """Set parameters, all at the same boundary."""
        self.plan().tweak(values, **more).apply()

    def insert(self, wire: str, atoms: Part) -> None:
        """Put a chain of atoms on a wire. Every other atom keeps its state."""
        self.plan().insert(wire, atoms).apply()

    def replace(self, wire: str, atoms: Part) -> None:
        """Put a chain of atoms in place of the atom that writes a wire."""
        self.plan().replace(wire, atoms).apply()

    def undo(self) -> None:
        """Take back the last change that tweaked, inserted or replaced."""
        self.plan().undo().apply()
