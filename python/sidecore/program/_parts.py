"""The parts that a machine is built from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _native
from . import _formats
from ._formats import Format

_MOST = 2**32 - 1


def _count(name: str, value: int) -> int:
    return _arguments.within(name, value, 0, _MOST)


def parameters_of(parameters: bytes) -> bytes:
    """Any buffer's bytes."""
    try:
        return memoryview(parameters).tobytes()
    except TypeError:
        raise TypeError(
            f"an atom's parameters must be bytes, not {type(parameters).__name__}. "
            'Use struct.pack("<...", ...).'
        ) from None


class Part:
    """A state, or several with their order. ``a >> b`` is a state in which ``a`` feeds ``b``."""

    def __init__(self, native: _native.program.Part) -> None:
        self._part = native

    def __rshift__(self, other: Part) -> Part:
        return Part(self._part.then(native_of(other, ">>")))

    def named(self, name: str) -> Part:
        """The same state, with the name by which messages call it."""
        return Part(self._part.named(name))

    def wire(self, name: str) -> Part:
        """The same chain, with a name for its last atom and that atom's output."""
        return Part(self._part.wire(name))

    def unit(self, unit: float) -> Part:
        """The same chain, on whose output the integer ``unit`` stands for 1.0."""
        return Part(self._part.unit(_arguments.real("unit", unit)))

    def probed(self, name: str, probe: Part) -> Part:
        """The same chain, with a wire ``name``: what ``probe`` makes of its output, once tapped."""
        return Part(self._part.probed(name, native_of(probe, "probed")))

    def times(self, firings: int) -> Part:
        """The same state, firing its first atom this often whatever the last verdict said."""
        return Part(self._part.times(_count("firings", firings)))

    def until(self, events: int) -> Part:
        """An event with any bit of ``events`` ends the part, which then returns choice 0."""
        return Part(self._part.until(_arguments.within("events", events, 1, 255)))

    def restart_on(self, events: int) -> Part:
        """An event with any bit of ``events`` starts the part afresh."""
        return Part(self._part.restart_on(_arguments.within("events", events, 1, 255)))

    def watched_by(self, watcher: Part) -> Part:
        """For a whole machine: ``watcher``, one atom, reads the input too and emits events."""
        return Part(self._part.watched_by(native_of(watcher, "watched_by")))


def native_of(part: Part, user: str) -> _native.program.Part:
    """What ``part`` wraps, if it is one."""
    if not isinstance(part, Part):
        raise TypeError(f"{user} needs a Part, such as atom(...), not {type(part).__name__}")
    return part._part


def _natives(parts: tuple[Part | Iterable[Part], ...], user: str) -> list[_native.program.Part]:
    groups = [group if isinstance(group, Iterable) else [group] for group in parts]
    return [native_of(part, user) for group in groups for part in group]


def atom(name: str, parameters: bytes = b"") -> Part:
    """Any atom of the firmware's ``catalogue()``. By itself it is a state."""
    return Part(_native.program.atom(name, parameters_of(parameters)))


def seq(*parts: Part | Iterable[Part]) -> Part:
    """Runs each part until it returns, one after another."""
    return Part(_native.program.seq(_natives(parts, "seq")))


def choose(*branches: Part | Iterable[Part]) -> Part:
    """Runs the branch that the last verdict chose."""
    return Part(_native.program.choose(_natives(branches, "choose")))


def repeat(part: Part) -> Part:
    """Runs ``part`` again whenever it returns, or a rule in it gives up."""
    return Part(_native.program.repeat(native_of(part, "repeat")))


def discard(format: Format) -> Part:
    """Takes one item, and emits nothing."""
    return Part(_native.program.discard(format))


def look(format: Format, back: int = 0, takes: int = 1, ahead: int = 0) -> Part:
    """Takes ``takes`` items, and emits them with the ``back`` before and the ``ahead`` after."""
    counts = _count("back", back), _count("takes", takes), _count("ahead", ahead)
    return Part(_native.program.look(format, *counts))


def permute(format: Format, takes: int, places: Iterable[int | None]) -> Part:
    """Takes ``takes`` items. Item i of its output is the one at ``places[i]``, or zero for None."""
    takes = _arguments.within("takes", takes, 1, 65_535)
    checked = [p if p is None else _arguments.within("a place", p, 0, takes - 1) for p in places]
    return Part(_native.program.permute(format, takes, checked))


def fft(format: Format, size: int, forward: bool = True) -> Part:
    """Transforms ``size`` complex items, and emits one complex block, frequency 0 first."""
    return Part(_native.program.fft(format, _count("size", size), bool(forward)))


def lookup(
    function: Callable[[int], ArrayLike], takes: int = 1, bits: int = 8, format: Format = "byte"
) -> Part:
    """Takes ``takes`` bytes, and emits the item or items of ``format`` that ``function`` gives.

    The low ``bits`` of each byte, the first byte's lowest, make the function's argument, which has
    at most 16 bits. It is called here, once for every argument.
    """
    takes, bits = _count("takes", takes), _arguments.within("bits", bits, 1, 8)
    rows: list[bytes] = []
    for number in range(1 << _arguments.within("takes * bits", takes * bits, 1, 16)):
        result = function(number)
        items = result if isinstance(result, bytes) else np.atleast_1d(result)
        rows.append(_formats.numbers(f"the result for {number}", items, format).tobytes())
        if len(rows[-1]) != len(rows[0]):
            raise ValueError(f"the results for 0 and for {number} differ in length")
    return Part(_native.program.lookup(takes, bits, format, b"".join(rows)))


@dataclass(frozen=True)
class Return:
    """A verdict: on to the next part of the ``seq``, or to branch ``choice`` of its ``choose``."""

    choice: int = 0
    firings: int = 1
    """The next state's count."""


@dataclass(frozen=True)
class Again:
    """A verdict: the same state again."""

    firings: int = 1


@dataclass(frozen=True)
class GiveUp:
    """A verdict: back to the start of the nearest ``repeat``."""


Verdict = Union[Return, Again, GiveUp]


def rule(verdict: Callable[[int], Verdict], takes: int = 1, bits: int = 8) -> Part:
    """Ends a state: takes ``takes`` bytes, emits nothing, and says what comes next.

    ``verdict`` is tabulated as for ``lookup``. The state's last firing decides.
    """

    def ruling(number: int) -> tuple[int | None, int] | None:
        said = verdict(number)
        if isinstance(said, Return):
            return _count("choice", said.choice), _count("firings", said.firings)
        if isinstance(said, Again):
            return None, _count("firings", said.firings)
        if isinstance(said, GiveUp):
            return None
        raise TypeError(
            f"the verdict for {number} is {said!r}, and must be Return(...), Again(...) or GiveUp()"
        )

    return Part(_native.program.rule(_count("takes", takes), _count("bits", bits), ruling))
