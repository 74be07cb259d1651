"""Takes hierarchies apart, leaving the connections between plain blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from . import _native
from ._block import basic_block
from ._hierarchy import End, Wiring, container, hier_block2

#: A port, and whether it is an output. A hierarchy's port is one node, from inside and outside.
_Node = tuple[End[Any], bool]


def _describe(node: _Node) -> str:
    end, output = node
    assert end.block is not None
    return f"{'output' if output else 'input'} {end.port} of {end.block._block_label()}"


def _is_plain(node: _Node) -> bool:
    return not isinstance(node[0].block, hier_block2)


def _nodes(owner: container, source: End[Any], sink: End[Any]) -> tuple[_Node, _Node]:
    own = owner if isinstance(owner, hier_block2) else None
    return (
        (End(own, source.port), False) if source.block is None else (source, True),
        (End(own, sink.port), True) if sink.block is None else (sink, False),
    )


def _native_block(block: basic_block | None) -> _native.Block:
    assert block is not None
    return block._block


class Flat:
    """All that is in ``top``, however deep."""

    def __init__(self, top: container) -> None:
        self.hierarchies: list[hier_block2] = []
        self.wiring = Wiring([], [], [])
        self._feeders: dict[_Node, _Node] = {}
        self._routes: dict[_Node, list[_Node]] = {}
        self._gather(top)
        self._check_hierarchies()
        for sink in filter(_is_plain, self._feeders):
            self.wiring.streams.append((self._origin(sink)[0], sink[0]))
        for source in filter(_is_plain, self._routes):
            self.wiring.messages.extend((source[0], end) for end in self._receivers(source, set()))

    def _gather(self, owner: container) -> None:
        streams, messages, alone = owner._wiring
        for edge in streams:
            source, sink = _nodes(owner, *edge)
            if self._feeders.setdefault(sink, source) != source:
                raise ValueError(f"{_describe(sink)} is connected twice")
        for route in messages:
            source, sink = _nodes(owner, *route)
            self._routes.setdefault(source, []).append(sink)
        edges: list[tuple[End[Any], End[Any]]] = [*streams, *messages]
        for block in (*(end.block for edge in edges for end in edge), *alone):
            if isinstance(block, hier_block2):
                if not any(block is known for known in self.hierarchies):
                    self.hierarchies.append(block)
                    self._gather(block)
            elif block is not None and not any(block is known for known in self.wiring.alone):
                self.wiring.alone.append(block)

    def _check_hierarchies(self) -> None:
        read = set(self._feeders.values())
        for block in self.hierarchies:
            for output in (False, True):
                least, sizes = block._port_sizes(output)
                for port in range(len(sizes)):
                    node = (End[int](block, port), output)
                    fed, feeds = node in self._feeders, node in read
                    inside, outside = (fed, feeds) if output else (feeds, fed)
                    if not outside and (port < least or (inside and not output)):
                        way = "it to a sink" if output else "a source to it"
                        raise ValueError(f"{_describe(node)} is not connected. Connect {way}.")
                    if outside and not inside:
                        raise ValueError(
                            f"{_describe(node)} is not connected inside it. "
                            f"Connect (self, {port}) there."
                        )

    def _origin(self, sink: _Node) -> _Node:
        node = sink
        for _ in self._feeders:
            node = self._feeders[node]
            if _is_plain(node):
                return node
        raise ValueError(f"{_describe(node)} feeds itself, in a loop")

    def _receivers(self, node: _Node, seen: set[_Node]) -> Iterator[End[str]]:
        for sink in self._routes.get(node, ()):
            if sink not in seen:
                seen.add(sink)
                yield from [sink[0]] if _is_plain(sink) else self._receivers(sink, seen)

    def native(self) -> _native.Flowgraph:
        """The flowgraph that runs."""
        graph = _native.Flowgraph()
        for source, sink in self.wiring.streams:
            graph.connect(
                _native_block(source.block), source.port, _native_block(sink.block), sink.port
            )
        for sender, taker in self.wiring.messages:
            graph.connect_messages(
                _native_block(sender.block), sender.port, _native_block(taker.block), taker.port
            )
        for block in self.wiring.alone:
            graph.add(block._block)
        return graph

    def is_like(self, other: Flat) -> bool:
        """Whether they have the same blocks and connections."""
        ours, theirs = (
            (set(streams), set(messages), set(map(id, blocks)))
            for streams, messages, blocks in (self.wiring, other.wiring)
        )
        return ours == theirs
