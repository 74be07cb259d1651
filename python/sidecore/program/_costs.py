"""What programs cost, before they run."""

from __future__ import annotations

import json
import os
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _native
from .._block import warn
from ..dsp._base import Firmware
from . import _formats
from ._programs import Program, _native_program, _processor


class Usage(NamedTuple):
    """One step's share of a run. ``state`` is ``None`` for a watcher."""

    label: str
    link: int
    state: int | None
    step: int
    calls: int
    firings: int
    entries: int
    work: float


class Prediction(NamedTuple):
    """The work that an input will take; the same on the dearest data; and each step's share."""

    work: float
    worst: float
    steps: list[Usage]


def _input(program: Program, items: ArrayLike, user: str) -> tuple[_native.program.Program, bytes]:
    native = _native_program(program, user)
    return native, _formats.numbers("the items", items, program.formats()[0]).tobytes()


class Costs:
    """One firmware's table of costs. What it lacks is measured when first needed, and stored."""

    def __init__(
        self, backend: str | None = "auto", firmware: Firmware = None, *, latency: str = "normal"
    ) -> None:
        self._costs = _native.program.Costs(_processor(backend, firmware, latency))
        warn(self._costs.notes())

    def unit(self) -> str:
        """What work is counted in: ``instructions``, ``cycles`` or ``nanoseconds``."""
        return self._costs.unit()

    def _outline(self, program: Program, user: str) -> tuple[str, float]:
        outline = self._costs.outline(_native_program(program, user))
        warn(self._costs.notes())
        return outline

    def outline(self, program: Program) -> dict[str, Any]:
        """Its links, states and compiled steps, with the cost of each."""
        return dict(json.loads(self._outline(program, "outline")[0]))

    def sample_rate(self, program: Program) -> float:
        """The items of input in a second that one core sustains, in the dearest state."""
        return self._outline(program, "sample_rate")[1]

    def predict(self, program: Program, items: ArrayLike) -> Prediction:
        """One core's work for ``items``, from the table and a dry run that only counts firings."""
        found = json.loads(self._costs.predict(*_input(program, items, "predict")))
        warn(self._costs.notes())
        return Prediction(found["work"], found["worst"], [Usage(**row) for row in found["steps"]])

    def measure(self, program: Program, items: ArrayLike) -> float:
        """One core's work for ``items`` in a real run."""
        return self._costs.measure(*_input(program, items, "measure"))

    def meter(self, program: Program, items: ArrayLike) -> list[Usage]:
        """The calls, the firings and the atom's own work of each step, in a real run."""
        steps = json.loads(self._costs.meter(*_input(program, items, "meter")))
        return [Usage(**row) for row in steps]

    def trace(self, program: Program, items: ArrayLike, filename: str | os.PathLike[str]) -> None:
        """Run ``items``, and write each call beside its prediction, for Perfetto."""
        self._costs.trace(*_input(program, items, "trace"), filename)
        warn(self._costs.notes())
