"""One run of a Python block: when its methods are called, with what, and when it ends."""

from __future__ import annotations

import contextlib
import math
import operator
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._buffers import Inlet, Outlet
from ._common import common
from ._signatures import py_io_signature
from ._tags import tag_t
from .pmt._base import for_user, pmt_base

if TYPE_CHECKING:
    from ._gateway import gateway_block

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2

#: The most that one call is asked to produce, unless its output multiple is more.
_ITEMS, _BYTES = 8192, 1 << 18
#: The seconds that a block gets to take the end of its input: a remainder, and more than that.
_BRIEF, _LONG = 0.1, 1.0

#: The block whose method each thread is in.
_calling: dict[int, object] = {}


def is_inside(blocks: Iterable[object]) -> bool:
    """Whether a method of one of ``blocks`` has led here. Their run cannot end meanwhile."""
    caller = _calling.get(threading.get_ident())
    return any(block is caller for block in blocks)


@dataclass
class Design:
    """What a Python block has said about itself."""

    name: str
    inputs: py_io_signature
    outputs: py_io_signature
    #: The outputs and inputs in each step of a block with ``work``.
    fixed: tuple[int, int] | None = None
    rate: Fraction = Fraction(1)
    history: int = 1
    multiple: int = 1
    most: int | None = None
    message_inputs: list[str] = field(default_factory=list)
    message_outputs: list[str] = field(default_factory=list)
    handlers: dict[str, Callable[[Any], object]] = field(default_factory=dict)
    session: Session | None = None
    #: Where the latest run's inputs and outputs ended.
    positions: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))


class Step(NamedTuple):
    """What python/src/gateway.rs is to do."""

    released: list[int]
    outputs: list[tuple[NDArray[np.uint8], list[tag_t]]]
    done: bool
    retry: float | None
    warning: str | None


class Session:
    """Calls ``block`` from its ``start`` to its ``stop``, and keeps it alive for that long."""

    def __init__(self, block: gateway_block, design: Design, inputs: int, outputs: int) -> None:
        self.inlets = [Inlet(dtype) for dtype in design.inputs.port_types(inputs)]
        self.outlets = [Outlet(dtype) for dtype in design.outputs.port_types(outputs)]
        self._block, self._design = block, design
        self._idle_since: float | None = None
        # The most that one call has consumed.
        self._bite = 0
        self._retry: float | None = None
        self._warning: str | None = None
        design.session = self
        try:
            with self._calling():
                block.start()
        except BaseException:
            design.session = None
            raise

    @contextlib.contextmanager
    def _calling(self) -> Iterator[None]:
        _calling[threading.get_ident()] = self._block
        try:
            yield
        except BaseException as error:
            if sys.version_info >= (3, 11):
                error.add_note(f"in the block {self._block._block_label()}")
            raise
        finally:
            _calling.pop(threading.get_ident(), None)

    def positions(self) -> tuple[list[int], list[int]]:
        """How far each input has been read, and each output written."""
        return [inlet.read for inlet in self.inlets], [outlet.written for outlet in self.outlets]

    def end(self) -> None:
        """The run is over."""
        try:
            with self._calling():
                self._block.stop()
        finally:
            self._design.session, self._design.positions = None, self.positions()

    def step(
        self,
        inputs: list[tuple[NDArray[np.uint8], list[tag_t], bool]],
        messages: list[tuple[int, pmt_base]],
        room: bool,
        stopping: bool,
        last_messages: bool,
    ) -> Step:
        """Handle ``messages``, and make at most one call of ``work``."""
        design, done = self._design, False
        self._retry = self._warning = None
        if messages or any(len(data) for data, _, _ in inputs):
            self._idle_since = None
        with self._calling():
            for port, message in messages:
                if handler := design.handlers.get(design.message_inputs[port]):
                    handler(for_user(message, getattr(handler, "__globals__", {})))
            for inlet, news in zip(self.inlets, inputs):
                inlet.receive(*news, design.history)
            if room and (self.inlets or self.outlets):
                done = self._advance(stopping, last_messages)
            self._carry_tags()
        released = [inlet.released() for inlet in self.inlets]
        outputs = [outlet.take() for outlet in self.outlets]
        return Step(released, outputs, done, self._retry, self._warning)

    def _advance(self, stopping: bool, last_messages: bool) -> bool:
        """Call the block if it has enough input, and say whether it has ended."""
        length = self._length()
        if length == 0:
            return any(inlet.is_starved and inlet.is_last for inlet in self.inlets)
        read, written = self.positions()
        if self._call(length) == WORK_DONE:
            return True
        bite = max((inlet.read - old for inlet, old in zip(self.inlets, read)), default=0)
        self._bite = max(self._bite, bite)
        spent = bool(self.inlets) and all(i.is_last and not i.waiting for i in self.inlets)
        if bite or (written != self.positions()[1] and not (spent and stopping)):
            self._idle_since = None
            return False
        return spent or self._is_out_of_patience(stopping, last_messages)

    def _length(self) -> int:
        """How many items to ask for. With none, the inputs that lack some are marked."""
        design = self._design
        emits, takes = design.fixed or (1, 1)
        unit = math.lcm(design.multiple, emits)
        fitting = [min(_ITEMS, _BYTES // outlet.dtype.itemsize) for outlet in self.outlets]
        length = design.most or min(fitting or [max(inlet.waiting for inlet in self.inlets)])
        if design.fixed:
            length = min([length, *(inlet.waiting // takes * emits for inlet in self.inlets)])
        while True:
            length = max(length - length % unit, unit)
            for inlet, need in zip(self.inlets, self._needs(length)):
                inlet.is_starved = need > inlet.waiting + design.history - 1
            if not any(inlet.is_starved for inlet in self.inlets):
                return length
            if length == unit:
                return 0
            length //= 2

    def _needs(self, length: int) -> list[int]:
        """The items, history included, that each input needs for ``length`` outputs."""
        design, ports = self._design, len(self.inlets)
        if design.fixed:
            return [length // design.fixed[0] * design.fixed[1] + design.history - 1] * ports
        needs = self._block.forecast(length, ports) if ports else []
        if not hasattr(needs, "__len__") or len(needs) != ports:
            raise TypeError(
                f"{self._block._block_label()}: forecast returned {needs!r}, and must return "
                f"a list with the items that each of its {ports} inputs needs"
            )
        return needs

    def _call(self, length: int) -> int:
        block, fixed = self._block, self._design.fixed
        needed = self._needs(length)[0] if fixed and self.inlets else None
        inputs = [inlet.window(needed) for inlet in self.inlets]
        outputs = [outlet.offer(length) for outlet in self.outlets]
        result = (block.work if fixed else block.general_work)(inputs, outputs)
        try:
            made = operator.index(result)
        except TypeError:
            raise TypeError(
                f"{self._blame(result)} the number of items that it has "
                + ("produced" if outputs else "consumed")
            ) from None
        if made < WORK_CALLED_PRODUCE or (made > length and (fixed or outputs)):
            raise ValueError(f"{self._blame(made)} from 0 to {length}, or -1 to end")
        if made > 0:
            for port in range(len(outputs)):
                self.produce(port, made)
            if fixed and inputs:
                if made % fixed[0]:
                    raise ValueError(f"{self._blame(made)} a multiple of {fixed[0]}")
                for port in range(len(inputs)):
                    self.consume(port, made // fixed[0] * fixed[1])
        return made

    def _blame(self, result: object) -> str:
        method = "work" if self._design.fixed else "general_work"
        return f"{self._block._block_label()}: {method} returned {result!r:.60}, and must return"

    def _is_out_of_patience(self, stopping: bool, last_messages: bool) -> bool:
        """After a call that did nothing: whether to end the block, or else to try again."""
        now = time.monotonic()
        self._idle_since = self._idle_since or now
        idle, left = now - self._idle_since, max((i.waiting for i in self.inlets), default=0)
        self._retry = min(max(idle / 4, 0.001), 0.02)
        if not self.inlets:
            return last_messages and idle > _BRIEF
        if not all(inlet.is_last or inlet.waiting for inlet in self.inlets):
            return False
        if not any(inlet.is_last for inlet in self.inlets):
            return stopping and idle > _LONG
        if stopping or left < self._bite:
            return idle > _BRIEF
        # One that has never taken anything is left for the run to name as stuck.
        if self._bite and idle > _LONG:
            self._warning = f"its input has ended, and it has left the last {left:,} items"
        return self._warning is not None

    def consume(self, port: int, items: int) -> None:
        """Move an input on."""
        inlet = self.inlet(port)
        inlet.read += self._checked(f"consume at input {port}", items, inlet.waiting)

    def produce(self, port: int, items: int) -> None:
        """Move an output on."""
        outlet = self.outlet(port)
        outlet.written += self._checked(f"produce at output {port}", items, outlet.room)

    def _checked(self, action: str, items: int, most: int) -> int:
        if not 0 <= operator.index(items) <= most:
            raise ValueError(f"{self._block._block_label()} can {action} {most} items, not {items}")
        return int(items)

    def inlet(self, port: int) -> Inlet:
        """The input with that number."""
        if not 0 <= port < len(self.inlets):
            raise IndexError(f"{self._block._block_label()} has no input {port}")
        return self.inlets[port]

    def outlet(self, port: int) -> Outlet:
        """The output with that number."""
        if not 0 <= port < len(self.outlets):
            raise IndexError(f"{self._block._block_label()} has no output {port}")
        return self.outlets[port]

    def _carry_tags(self) -> None:
        policy = common.tag_propagation_policy(self._block).name
        emits, takes = self._design.rate.as_integer_ratio()
        delay = common.sample_delay(self._block)
        for port, inlet in enumerate(self.inlets):
            routes = {"TPP_ALL_TO_ALL": self.outlets, "TPP_ONE_TO_ONE": self.outlets[port:][:1]}
            for tag in inlet.take_consumed_tags():
                tag.offset = ((tag.offset + delay) * emits + takes // 2) // takes
                for outlet in routes.get(policy, ()):
                    outlet.tags.append(tag)
