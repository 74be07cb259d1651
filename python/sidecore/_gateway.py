"""The methods that blocks written in Python call, and those that they override."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Union

from numpy.typing import DTypeLike, NDArray

from . import _environment, _native, pmt
from ._arguments import count, real, within
from ._common import PortName, common, port_name
from ._session import Design, Session
from ._signatures import py_io_signature
from ._tags import tag_for_user, tag_t
from .pmt._base import own

Signature = Union[Sequence[DTypeLike], py_io_signature, None]
Arrays = list[NDArray[Any]]

_MOST = 2**31


def _signature(given: Signature) -> py_io_signature:
    if isinstance(given, py_io_signature):
        return given
    ports = len(given) if isinstance(given, (list, tuple)) else 0
    return py_io_signature(ports, ports, () if given is None else given)


class gateway_block(common):
    """The part of ``basic_block`` that is for blocks written in Python."""

    __design: Design | None = None

    def __init__(
        self, name: str | None = None, in_sig: Signature = None, out_sig: Signature = None
    ) -> None:
        if (name, in_sig, out_sig) != (None, None, None):
            name = type(self).__name__ if name is None else str(name)
            self.__design = Design(name, _signature(in_sig), _signature(out_sig))
            self.__build()
            # A subclass may have made its own.
            if not hasattr(self, "logger"):
                self.logger = _environment.logger(name)

    def __build(self) -> None:
        """Make the native block, whose ports cannot change."""
        design, weak = self.__designed(), weakref.ref(self)

        def begin(inputs: int, outputs: int) -> Session:
            block = weak()
            if block is None:
                raise RuntimeError("a Python block was deleted before it could start")
            return Session(block, block.__designed(), inputs, outputs)

        names = (design.message_inputs, design.message_outputs)
        sides = (design.inputs._native(), design.outputs._native())
        self._block = _native.gateway(design.name, *sides, names, begin)
        self._tell_native()

    def __designed(self) -> Design:
        if self.__design is None:
            raise TypeError(
                f"{type(self).__name__} is not a Python block, or has not called the __init__ of "
                "gr.sync_block or gr.basic_block yet"
            )
        return self.__design

    def __running(self) -> Session:
        session = self.__designed().session
        if session is None:
            raise RuntimeError(f"{self._block_label()} is not running, so it has no streams yet")
        return session

    def _fix_rate(self, emits: int, takes: int) -> None:
        design = self.__designed()
        design.fixed = (within("interp", emits, 1, _MOST), within("decim", takes, 1, _MOST))
        design.rate = Fraction(*design.fixed)

    def _pairs_ports(self) -> bool:
        return self.__design is not None or super()._pairs_ports()

    def _port_positions(self) -> tuple[list[int], list[int]]:
        if self.__design is None:
            return super()._port_positions()
        session = self.__design.session
        return session.positions() if session else self.__design.positions

    def start(self) -> bool:
        """Called before a run. Override it."""
        return True

    def stop(self) -> bool:
        """Called after a run that ``start`` began, however it ended. Override it."""
        return True

    def work(self, input_items: Arrays, output_items: Arrays) -> int:
        """Fill the start of each output, and return how many items that is, or ``WORK_DONE``."""
        raise NotImplementedError(f"{self._block_label()} has no work method")

    def general_work(self, input_items: Arrays, output_items: Arrays) -> int:
        """As ``work``, for a ``basic_block``, which also has to ``consume``."""
        raise NotImplementedError(f"{self._block_label()} has no general_work method")

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """The items that ``general_work`` needs at each input, for that many outputs."""
        return [noutput_items + self.__designed().history - 1] * ninputs

    def in_sig(self) -> py_io_signature:
        """The types of its inputs."""
        return self.__designed().inputs

    def out_sig(self) -> py_io_signature:
        """The types of its outputs."""
        return self.__designed().outputs

    def consume(self, which_input: int, how_many_items: int) -> None:
        """Take items from one input."""
        self.__running().consume(which_input, how_many_items)

    def consume_each(self, how_many_items: int) -> None:
        """Take items from every input."""
        session = self.__running()
        for port in range(len(session.inlets)):
            session.consume(port, how_many_items)

    def produce(self, which_output: int, how_many_items: int) -> None:
        """Give items to one output. Then return ``WORK_CALLED_PRODUCE``."""
        self.__running().produce(which_output, how_many_items)

    def set_history(self, history: int) -> None:
        """Start each input's array with the ``history - 1`` items before it: at first, zeros."""
        self.__designed().history = within("the history", history, 1, _MOST)

    def history(self) -> int:
        """That number."""
        return self.__designed().history

    def set_output_multiple(self, multiple: int) -> None:
        """Make the length of the outputs' arrays a multiple of this."""
        self.__designed().multiple = within("the output multiple", multiple, 1, _MOST)

    def output_multiple(self) -> int:
        """That number."""
        design = self.__designed()
        return math.lcm(design.multiple, design.fixed[0] if design.fixed else 1)

    def set_max_noutput_items(self, m: int) -> None:
        """Make a Python block's output arrays this long, when there is input for that."""
        if self.__design is not None:
            self.__design.most = within("max_noutput_items", m, 1, _MOST)

    def unset_max_noutput_items(self) -> None:
        """Undo that."""
        if self.__design is not None:
            self.__design.most = None

    def set_relative_rate(self, relative_rate: float, decimation: int = 1) -> None:
        """Say how many items it gives for each that it takes, for the offsets of tags."""
        if not 0 < real("the relative rate", relative_rate) < math.inf:
            raise ValueError(f"the relative rate is {relative_rate}, and must be above 0")
        rate = Fraction(float(relative_rate)).limit_denominator(2**40)
        self.__designed().rate = rate / within("the decimation", decimation, 1, 2**63)

    def set_inverse_relative_rate(self, inverse_relative_rate: float) -> None:
        """The same, as the items that it takes for each that it gives."""
        self.set_relative_rate(inverse_relative_rate)
        self.__designed().rate **= -1

    def relative_rate(self) -> float:
        """That rate."""
        return float(self.__designed().rate)

    def add_item_tag(
        self,
        which_output: int,
        abs_offset: int | tag_t,
        key: pmt.pmt_base | None = None,
        value: pmt.pmt_base | None = None,
        srcid: pmt.pmt_base = pmt.PMT_F,
    ) -> None:
        """Tag an item of an output, counted as by ``nitems_written``. Give a tag, or its parts."""
        tag: Any = abs_offset
        parts = (
            (tag.offset, tag.key, tag.value, tag.srcid) if key is None else (tag, key, value, srcid)
        )
        tag = tag_t(count("the offset", parts[0]), *map(own, parts[1:]))
        self.__running().outlet(which_output).tags.append(tag)

    def get_tags_in_range(
        self, which_input: int, abs_start: int, abs_end: int, key: pmt.pmt_base | None = None
    ) -> list[tag_t]:
        """An input's tags from ``abs_start`` up to ``abs_end``: all, or those with ``key``."""
        tags = self.__running().inlet(which_input).tags(abs_start, abs_end)
        return [
            tag_for_user(tag.offset, tag.key, tag.value, tag.srcid)
            for tag in tags
            if key is None or pmt.eqv(tag.key, key)
        ]

    def get_tags_in_window(
        self, which_input: int, rel_start: int, rel_end: int, key: pmt.pmt_base | None = None
    ) -> list[tag_t]:
        """The same, counted from ``nitems_read``."""
        read = self.__running().inlet(which_input).read
        return self.get_tags_in_range(which_input, read + int(rel_start), read + int(rel_end), key)

    def __register(self, names: list[str], port: PortName) -> None:
        if port_name(port) not in names:
            if _native.ports.is_running(self._block):
                raise RuntimeError(
                    f"{self._block_label()} is running: register its ports in __init__"
                )
            names.append(port_name(port))
            self.__build()

    def message_port_register_in(self, port_id: PortName) -> None:
        """Add a message input."""
        self.__register(self.__designed().message_inputs, port_id)

    def message_port_register_out(self, port_id: PortName) -> None:
        """Add a message output."""
        self.__register(self.__designed().message_outputs, port_id)

    def set_msg_handler(
        self, which_port: PortName, handler_function: Callable[[Any], object]
    ) -> None:
        """Have each message at that input handed to a function, between calls of ``work``."""
        design, name = self.__designed(), port_name(which_port)
        if name not in design.message_inputs:
            raise ValueError(
                f"{self._block_label()} has no message input {name!r}: "
                "call message_port_register_in"
            )
        if not callable(handler_function):
            raise TypeError(f"a message handler must be a function, not {handler_function!r}")
        design.handlers[name] = handler_function
