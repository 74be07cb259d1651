"""Which of the firmware's cores runs each part of a program. See docs/cores.md."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Union


@dataclass(frozen=True)
class Accelerator:
    """A core after those that a layout numbers, which is issued work and later waited for."""

    index: int = 0


@dataclass(frozen=True)
class Turns:
    """The first ``count`` accelerators, which take a batch each in turn."""

    count: int


Place = Union[int, Accelerator, Turns]
LinkLayout = Union[Place, Mapping[str, Place]]
_Native = tuple[str, int]


def _native_place(place: object) -> _Native:
    kind, number = "core", place
    if isinstance(place, Accelerator):
        kind, number = "accelerator", place.index
    elif isinstance(place, Turns):
        kind, number = "turns", place.count
    try:
        index = operator.index(number)  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(
            f"a place is a core's number, an Accelerator or Turns, not {place!r}"
        ) from None
    if not 0 <= index < 2**16:
        raise ValueError(f"the layout names {place!r}, and no firmware has that")
    return kind, index


def native_link(
    link: LinkLayout, states: list[tuple[str, list[str]]]
) -> tuple[_Native, list[list[_Native]]]:
    """The place of a link, and of each step of its ``states``."""
    if not isinstance(link, Mapping):
        return _native_place(link), []
    names = [[f"{state}/{atom}" for atom in atoms] for state, atoms in states]
    places = {name: _native_place(0) for steps in names for name in steps}
    for pattern, place in link.items():
        matches = [name for name in places if fnmatchcase(name, pattern)]
        if not matches:
            raise ValueError(
                f'the layout places {pattern!r}, which matches no "state/atom" of its link. '
                "explain() lists them."
            )
        places.update(dict.fromkeys(matches, _native_place(place)))
    return _native_place(0), [[places[name] for name in steps] for steps in names]
