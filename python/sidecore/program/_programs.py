"""Programs, their files, and running them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _native
from .._block import warn
from ..dsp._base import Firmware, core_count
from ..live import Live
from . import _formats
from ._formats import Format
from ._layouts import LinkLayout, native_link
from ._parts import Part, native_of, parameters_of
from ._schedules import Schedule


def _processor(
    backend: str | None, firmware: Firmware, latency: str = "normal", cores: int = 1
) -> _native.program.Processor:
    return _native.program.Processor(backend or "auto", firmware, latency, core_count(cores))


def _native_program(program: Program, user: str) -> _native.program.Program:
    if not isinstance(program, Program):
        raise TypeError(
            f"{user} needs a Program, not {type(program).__name__}. "
            "machine(...) makes one of a Part."
        )
    return program._program


class Program:
    """A chain of machines and atoms between one input and one output. ``a >> b`` joins two."""

    def __init__(self, native: _native.program.Program) -> None:
        self._program = native

    def __rshift__(self, other: Program) -> Program:
        return Program(self._program.then(_native_program(other, ">>")))

    def __repr__(self) -> str:
        return "<Program of {} atoms, {} to {}>".format(len(self.atoms()), *self.formats())

    def formats(self) -> tuple[Format, Format]:
        """Those of its input and of its output."""
        return self._program.formats()

    def atoms(self) -> list[str]:
        """The names of its atoms, in the order written."""
        return self._program.atoms()

    def optimised(
        self,
        *,
        size_fifos: bool | None = None,
        batch: bool | None = None,
        tabulate: bool | None = None,
        merge_tables: bool | None = None,
        remove_copies: bool | None = None,
    ) -> Program:
        """The same program, with these switched and the rest as they were. None changes output."""
        switches = [size_fifos, batch, tabulate, merge_tables, remove_copies]
        return Program(self._program.optimised([x if x is None else bool(x) for x in switches]))

    def with_parameter(
        self, name: str, values: range, value: int, build: Callable[[int], Part]
    ) -> Program:
        """The same program, whose last machine has a parameter to ``tweak`` that is ``value`` now.

        ``build`` is called here for each of ``values``. It gives that machine's part: the same
        states and atoms, with other parameters. A tweak waits for the machine's first state.
        """
        if not (isinstance(values, range) and values.step == 1 and value in values[:4096]):
            raise ValueError(f"{name} needs a range with a step of 1 that holds {value!r}")
        parts = [native_of(build(each), name) for each in values[:4097]]
        return Program(self._program.with_parameter(name, values.start, value, parts))

    def laid_out(self, links: Sequence[LinkLayout], firmware: Firmware = None) -> Program:
        """The same program, spread over the firmware's cores. That changes no output.

        Each link has a core's number, or an ``Accelerator``. A machine may instead have a dict
        from patterns of ``"state/atom"`` to places, and its other steps stay on core 0. If its
        atoms are not the stock ones, ``firmware`` names the image that has them.
        """
        links = list(links)
        steps: list[list[tuple[str, list[str]]]] = []
        if any(isinstance(link, Mapping) for link in links):
            steps = _processor(None if firmware else "cpu", firmware).steps(self._program)
        steps.extend([] for _ in links)
        return Program(self._program.laid_out(list(map(native_link, links, steps))))

    def explain(self, backend: str | None = "auto", firmware: Firmware = None) -> str:
        """What the compiler makes of it: a line for each state, and for each atom."""
        return _processor(backend, firmware).explain(self._program)

    def schedule(
        self,
        cores: int = 1,
        accelerators: int = 0,
        sample_rate: float | None = None,
        deadline: float | None = None,
        pin: Mapping[str, int | str] | None = None,
        *,
        backend: str | None = "auto",
        firmware: Firmware = None,
        latency: str = "normal",
    ) -> Schedule:
        """The layout with the least latency that keeps up, at that firmware's costs.

        Without a ``sample_rate``, it is for 90% of the most that the program sustains. ``pin``
        maps atoms' names to a core's number or to ``"accelerator"``. A program that cannot keep
        up, or needs over ``deadline`` seconds, raises a ``RuntimeError`` with its bottleneck.
        """
        units = _arguments.count("cores", cores), _arguments.count("accelerators", accelerators)
        rate, seconds = (
            None if value is None else _arguments.real(name, value)
            for name, value in [("sample_rate", sample_rate), ("deadline", deadline)]
        )
        pins = [(atom, str(to)) for atom, to in dict(pin or {}).items()]
        costs = _native.program.Costs(_processor(backend, firmware, latency))
        try:
            native = _native.program.Schedule(self._program, costs, units, (rate, seconds), pins)
        finally:
            warn(costs.notes())
        laid_out = Program(native.program())
        start = partial(laid_out.open, backend, firmware, latency=latency, deadline=deadline)
        return Schedule(native, laid_out, start)

    def pipelined(
        self, cores: int, backend: str | None = "auto", firmware: Firmware = None
    ) -> Program:
        """The same program, grouped by cost into stages for the most throughput on ``cores``."""
        processor, cores = _processor(backend, firmware), _arguments.count("cores", cores)
        return Program(_native.program.Schedule.pipelined(self._program, processor, cores))

    def save(self, filename: str | os.PathLike[str]) -> None:
        """Write it to a file for ``load``. One that exists is replaced whole, or not at all."""
        self._program.save(filename)

    def open(
        self,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        *,
        latency: str = "normal",
        deadline: float | None = None,
        cores: int | None = None,
    ) -> Channel:
        """Compile it, and start a stream through it.

        With ``latency="low"`` both sides spin, and a buffer holds one OFDM symbol or less. A buffer
        whose reply takes more than ``deadline`` seconds counts in ``Channel.missed_deadlines``.
        The firmware has so many ``cores``: by default, as many as the program's layout needs.
        """
        cores = self._program.cores() if cores is None else cores
        native = _processor(backend, firmware, latency, cores).load(self._program, on_fault)
        native.set_deadline(None if deadline is None else _arguments.real("deadline", deadline))
        return Channel(native, self.formats())

    def run(
        self,
        items: ArrayLike,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        *,
        latency: str = "normal",
        cores: int | None = None,
    ) -> NDArray[Any]:
        """The output for ``items`` as a new stream. See ``Channel.process``."""
        return self.open(backend, firmware, on_fault, latency=latency, cores=cores).process(items)


class Paced(NamedTuple):
    """What came of ``Channel.pace``. The arrays after the first have an entry for each buffer."""

    output: NDArray[Any]
    """As from ``Channel.process``."""
    latencies: NDArray[Any]
    """Seconds from publishing the buffer until its output and its reply were in hand."""
    delays: NDArray[Any]
    """Seconds by which it was sent late. They keep growing if the program cannot keep up."""
    outputs: NDArray[Any]
    """How many numbers had come out by its reply."""
    missed: int
    """How many buffers missed the channel's deadline."""


class Troubles:
    """Warns of what has gone wrong in a channel."""

    _has_failed = False

    def warn(self, failure: str | None, refusal: str | None) -> None:
        """Of the firmware's ``failure`` once, and of each change that it refuses."""
        if failure and not self._has_failed:
            self._has_failed = True
            warn([f"{failure.rstrip('.')}. The CPU has taken over, with the same output."])
        if refusal:
            warn([f"a change was not made: {refusal}"])


class Channel(Live):
    """A stream through a running program."""

    def __init__(self, native: _native.program.Channel, formats: tuple[Format, Format]) -> None:
        self._channel, self._formats, self._troubles = native, formats, Troubles()
        self._wires = native.live()

    def _live(self) -> _native.live.Live:
        return self._wires

    def process(self, items: ArrayLike) -> NDArray[Any]:
        """All the output that ``items`` complete. How the stream is cut makes no difference.

        Items are the firmware's integers, unscaled. Complex ones go in as complex numbers or as
        rows of I and Q, and come out as rows.
        """
        numbers = _formats.numbers("the items", items, self._formats[0])
        return self._delivered(self._channel.process(numbers))

    def pace(self, items: ArrayLike, rate: float) -> Paced:
        """As ``process``, with ``items`` arriving at ``rate`` a second, and every buffer timed."""
        numbers = _formats.numbers("the items", items, self._formats[0])
        output, times, outputs, missed = self._channel.pace(numbers, _arguments.real("rate", rate))
        return Paced(self._delivered(output), times[0], times[1], outputs, missed)

    def missed_deadlines(self) -> int:
        """How many buffers have taken longer than the ``deadline`` of ``Program.open``."""
        return self._channel.missed_deadlines()

    def _delivered(self, output: NDArray[Any]) -> NDArray[Any]:
        self._troubles.warn(self._channel.report()[3], self._channel.take_refusal())
        return _formats.shaped(output, self._formats[1])

    def swap(self, program: Program) -> None:
        """Run later input through ``program``: the same atoms, perhaps with other parameters.

        If the firmware refuses it, this raises, and the old program carries on.
        """
        self._channel.swap(_native_program(program, "swap"))

    def backend(self) -> str:
        """Where the program runs now."""
        return self._channel.report()[0]

    def clipped(self) -> int:
        """How many samples have saturated in the program."""
        return self._channel.report()[1]

    def work(self) -> int:
        """The firmware's work: instructions on ``qemu``, cycles on ``remoteproc``, and else 0."""
        return self._channel.report()[2]


def machine(part: Part, input: Format, output: Format) -> Program:
    """A program with the states of ``part``, which reads one stream and writes another."""
    return Program(native_of(part, "machine").machine(input, output))


def link(name: str, parameters: bytes, input: Format, output: Format) -> Program:
    """A program of one atom that runs all the time, to go before or after a machine."""
    return Program(_native.program.Program(name, parameters_of(parameters), input, output))


def stock(name: str) -> Program:
    """One of Sidecore's own programs: ``"wifi-rx"`` or ``"wifi-tx"``."""
    return Program(_native.program.Program.stock(name))


def load(filename: str | os.PathLike[str]) -> Program:
    """The program that ``Program.save`` wrote, from Python or from Rust."""
    return Program(_native.program.Program.load(filename))


def catalogue(backend: str | None = "auto", firmware: Firmware = None) -> list[str]:
    """The names of a firmware's atoms."""
    return _processor(backend, firmware).catalogue()
