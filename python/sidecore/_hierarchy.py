"""Connecting blocks, in a flowgraph or inside another block."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, Union

from . import _native, pmt
from ._arguments import count
from ._block import basic_block
from ._common import PortName, port_name
from ._signatures import io_signature

if TYPE_CHECKING:
    from ._top_block import top_block

_Port = TypeVar("_Port", int, str)
Point = Union[basic_block, tuple[basic_block, int]]


class End(Generic[_Port]):
    """A port of a block. With no block, it is one of the enclosing hierarchy's own."""

    def __init__(self, block: basic_block | None, port: _Port) -> None:
        self.block = block
        self.port: _Port = port

    # By identity: a user's block may have its own idea of equality.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, End) and self.block is other.block and self.port == other.port

    def __hash__(self) -> int:
        return hash((id(self.block), self.port))


class Wiring(NamedTuple):
    """What has been connected, each from an output to an input, and the blocks added alone."""

    streams: list[tuple[End[int], End[int]]]
    messages: list[tuple[End[str], End[str]]]
    alone: list[basic_block]


def _side(outputs: bool) -> str:
    return "output" if outputs else "input"


class container:
    """What ``top_block`` and ``hier_block2`` share."""

    _wiring: Wiring

    def __init__(self) -> None:
        container.disconnect_all(self)

    def disconnect_all(self) -> None:
        """Remove every connection, from the next start or ``unlock``."""
        self._wiring = Wiring([], [], [])
        # The connections between plain blocks, so that a wrong one is refused at once.
        self.__trial = _native.Flowgraph()

    def __block(self, block: object) -> basic_block | None:
        if not isinstance(block, basic_block):
            raise TypeError(
                f"only Sidecore's blocks, or (block, port), can be connected: not {block!r}"
            )
        if not (hasattr(block, "_block") or hasattr(block, "_wiring")):
            raise TypeError(f"{type(block).__name__} has not called its base class's __init__")
        return None if id(block) == id(self) else block

    def __owner(self, end: End[Any]) -> Any:
        return self if end.block is None else end.block

    def __streams(self, points: tuple[Point, ...]) -> Iterator[tuple[End[int], End[int]]]:
        if not points:
            raise ValueError("a connection needs at least two blocks, not 0")
        pairs = [p if isinstance(p, tuple) and len(p) == 2 else (p, 0) for p in points]
        ends = [End(self.__block(block), count("the port", port)) for block, port in pairs]
        return zip(ends, ends[1:])

    def __size(self, end: End[int], emits: bool) -> int:
        # Seen from inside, a hierarchy's inputs are what emits.
        block, outputs = self.__owner(end), emits != (end.block is None)
        sizes: list[int] = block._port_sizes(outputs)[1]
        if end.port >= len(sizes):
            side = _side(outputs)
            raise ValueError(
                f"{block._block_label()} has no {side} {end.port}: it has {len(sizes)} {side} ports"
            )
        return sizes[end.port]

    def __try(self, source: End[int], sink: End[int]) -> None:
        first, second = self.__owner(source), self.__owner(sink)
        for feeder, fed in self._wiring.streams:
            if fed == sink:
                raise ValueError(
                    f"{_side(sink.block is None)} {sink.port} of {second._block_label()} is "
                    f"already connected, to {self.__owner(feeder)._block_label()}"
                )
        if not isinstance(first, container) and not isinstance(second, container):
            self.__trial.connect(first._block, source.port, second._block, sink.port)
        elif (emitted := self.__size(source, True)) != (taken := self.__size(sink, False)):
            raise ValueError(
                f"cannot connect {first._block_label()} to {second._block_label()}, as the port "
                f"types differ: items of size {emitted}, and of size {taken}"
            )
        self._wiring.streams.append((source, sink))

    def __lone(self, point: Point) -> basic_block:
        block = self.__block(point)
        if block is None:
            raise ValueError("a hierarchy cannot be a part of itself")
        return block

    def connect(self, *points: Point) -> None:
        """Connect each point to the next. A point is a block, or ``(block, port)``.

        A block alone becomes part of the flowgraph, with no connection.
        """
        if len(points) == 1:
            self._wiring.alone.append(self.__lone(points[0]))
        for edge in self.__streams(points):
            self.__try(*edge)

    def disconnect(self, *points: Point) -> None:
        """Undo ``connect``, from the next start or ``unlock``."""
        streams, messages, alone = self._wiring
        if len(points) == 1:
            block = self.__lone(points[0])
            if not any(known is block for known in alone):
                raise ValueError(f"{block._block_label()} was not connected alone")
            alone = [known for known in alone if known is not block]
        streams = list(streams)
        for edge in self.__streams(points):
            if edge not in streams:
                first, second = (self.__owner(end)._block_label() for end in edge)
                raise ValueError(f"{first} is not connected to {second}")
            streams.remove(edge)
        self._wiring, self.__trial = Wiring([], messages, alone), _native.Flowgraph()
        for edge in streams:
            self.__try(*edge)

    def __route(self, arguments: tuple[Any, ...]) -> tuple[End[str], End[str]]:
        if len(arguments) == 2 and all(isinstance(end, tuple) for end in arguments):
            arguments = (*arguments[0], *arguments[1])
        if len(arguments) != 4:
            raise TypeError("a message connection is (block, port), (block, port)")
        source, sink = (
            End(self.__block(arguments[n]), port_name(arguments[n + 1])) for n in (0, 2)
        )
        for end, emits in ((source, True), (sink, False)):
            block, outputs = self.__owner(end), emits != (end.block is None)
            if end.port not in (names := block._message_ports(outputs)):
                raise ValueError(
                    f"{block._block_label()} has no message {_side(outputs)} {end.port!r}: "
                    f"it has {names}"
                )
        return source, sink

    def msg_connect(self, *ends: basic_block | PortName | tuple[basic_block, PortName]) -> None:
        """Connect a message output to a message input: ``(block, port), (block, port)``.

        The brackets may be left out. Any number may join at either port, in loops too.
        """
        route = self.__route(ends)
        if route not in self._wiring.messages:
            self._wiring.messages.append(route)

    def msg_disconnect(self, *ends: basic_block | PortName | tuple[basic_block, PortName]) -> None:
        """Undo ``msg_connect``, from the next start or ``unlock``."""
        route = self.__route(ends)
        if route not in self._wiring.messages:
            first, second = (f"{end.port!r} of {self.__owner(end)._block_label()}" for end in route)
            raise ValueError(f"{first} is not connected to {second}")
        self._wiring.messages.remove(route)


class hier_block2(container, basic_block):
    """A block that is made of others. Inside it, ``self`` stands for its own ports.

    A flowgraph runs the parts in its place, so DSP blocks inside and outside share a chain.
    """

    #: The flowgraph that last ran it.
    _running_in: weakref.ref[top_block] | None = None

    def __init__(
        self, name: str, input_signature: io_signature, output_signature: io_signature
    ) -> None:
        self.__signatures = (input_signature, output_signature)
        if not all(isinstance(signature, io_signature) for signature in self.__signatures):
            raise TypeError(f"{name}: a hierarchy's signatures must each be a gr.io_signature")
        self.__name = str(name)
        self.__message_ports: tuple[list[str], list[str]] = ([], [])
        container.__init__(self)

    def name(self) -> str:
        """The name that it was given."""
        return self.__name

    def _block_name(self) -> str:
        return self.__name

    def _tell_native(self) -> None:
        """It has no native block."""

    def _port_positions(self) -> tuple[list[int], list[int]]:
        raise TypeError(f"{self._block_label()} is a hierarchy: ask one of its blocks")

    def _port_sizes(self, outputs: bool) -> tuple[int, list[int]]:
        signature = self.__signatures[outputs]
        return signature.min_streams(), signature._each()

    def _message_ports(self, outputs: bool) -> list[str]:
        return self.__message_ports[outputs]

    def message_port_register_hier_in(self, portname: PortName) -> None:
        """Add a message input, for ``msg_connect`` to pass on."""
        self.__message_ports[False].append(port_name(portname))

    def message_port_register_hier_out(self, portname: PortName) -> None:
        """Add a message output."""
        self.__message_ports[True].append(port_name(portname))

    def _post(self, which_port: PortName, msg: pmt.pmt_base) -> None:
        """Send ``msg`` to the blocks behind one of its message inputs."""
        own = End(None, port_name(which_port))
        if own.port not in self.__message_ports[False]:
            raise ValueError(f"{self._block_label()} has no message input {own.port!r}")
        for source, sink in self._wiring.messages:
            if source == own and sink.block is not None:
                sink.block._post(sink.port, msg)

    def lock(self) -> None:
        """As ``top_block.lock``, for the flowgraph that runs it."""
        if top := self._running_in and self._running_in():
            top._begin_change()

    def unlock(self) -> None:
        """As ``top_block.unlock``."""
        if top := self._running_in and self._running_in():
            top._end_change()
