"""Flowgraphs, as in GNU Radio's ``gr``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypedDict, Union

from . import _arguments, _endings, _native
from . import _tags as tag_utils
from ._block import SidecoreWarning, basic_block, warn
from ._tags import PythonTag, python_to_tag, tag_t, tag_to_python

__all__ = [
    "BlockPrecision",
    "Precision",
    "PythonTag",
    "SidecoreWarning",
    "basic_block",
    "dot_graph",
    "python_to_tag",
    "sizeof_char",
    "sizeof_double",
    "sizeof_float",
    "sizeof_gr_complex",
    "sizeof_int",
    "sizeof_short",
    "tag_t",
    "tag_to_python",
    "tag_utils",
    "top_block",
]

sizeof_char = 1
sizeof_short = 2
sizeof_int = 4
sizeof_float = 4
sizeof_double = 8
sizeof_gr_complex = 8

_Point = Union[basic_block, tuple[basic_block, int]]


def _port(point: object) -> tuple[_native.Block, int]:
    block, port = point if isinstance(point, tuple) and len(point) == 2 else (point, 0)
    if not isinstance(block, basic_block):
        raise TypeError(
            f"only Sidecore's blocks, or (block, port), can be connected: not {block!r}"
        )
    return block._block, _arguments.count("the port", port)


def _edges(points: tuple[_Point, ...]) -> Iterator[tuple[_native.Block, int, _native.Block, int]]:
    if len(points) < 2:
        raise ValueError(f"a connection needs at least two blocks, not {len(points)}")
    ports = [_port(point) for point in points]
    return ((*source, *sink) for source, sink in zip(ports, ports[1:]))


class BlockPrecision(TypedDict):
    """How one DSP block compares with its float twin."""

    block: str
    """The block's name."""
    samples: int
    """The output samples that were compared."""
    snr_db: float
    """The twin's output over the difference, when both get the same input. ``inf`` if none."""
    chain_snr_db: float
    """The same against a chain of twins: all that has been lost up to here."""
    clipped_in: int
    """Samples that clipped on their way to the firmware: 0 for all but a chain's first block."""
    clipped_out: int
    """Samples that clipped in the block."""


class Precision(list[BlockPrecision]):
    """Every DSP block's figures, chain by chain. It prints as a table."""

    def __init__(self, table: str, rows: list[BlockPrecision]) -> None:
        super().__init__(rows)
        self._table = table

    def __repr__(self) -> str:
        return self._table


def dot_graph(graph: top_block) -> str:
    """``graph.dot_graph()``."""
    return graph.dot_graph()


class top_block:
    """A flowgraph: connect blocks, then ``run`` it, or ``start``, ``stop`` and ``wait``.

    ``catch_exceptions`` and ``max_noutput_items`` are accepted as in GNU Radio, and have no effect.
    """

    __run: _native.Run | None = None

    def __init__(self, name: str = "top_block", catch_exceptions: bool = True) -> None:
        self.__name = name
        self.__graph = _native.Flowgraph()

    def __del__(self) -> None:
        # As in GNU Radio: nobody could stop it any more.
        top_block.stop(self)

    def name(self) -> str:
        """The name that it was given."""
        return self.__name

    def connect(self, *points: _Point) -> None:
        """Connect each point to the next. A point is a block, or ``(block, port)``."""
        for edge in _edges(points):
            self.__graph.connect(*edge)

    def disconnect(self, *points: _Point) -> None:
        """Undo ``connect``, from the next start."""
        for edge in _edges(points):
            self.__graph.disconnect(*edge)

    def disconnect_all(self) -> None:
        """Remove every connection, from the next start."""
        self.__graph = _native.Flowgraph()

    def explain(self) -> str:
        """What runs where, in what format, and how often samples cross to a DSP and back."""
        return self.__graph.explain()

    def dot_graph(self) -> str:
        """The same as a drawing, in Graphviz's language."""
        return self.__graph.dot_graph()

    def check_precision(self, samples: int = 1_000_000) -> Precision:
        """Run each DSP chain beside its float twins, and give SNR and clipping per block.

        It uses at most the first ``samples`` of each chain's input. No sink gets anything. Files,
        vectors and ``head`` are read from their start and then put back as they were, so this may
        come before ``run`` or after it.
        """
        table, rows, messages = self.__graph.check_precision(_arguments.count("samples", samples))
        warn(messages)
        return Precision(table, rows)

    def start(self, max_noutput_items: int = 10_000_000) -> None:
        """Start the blocks, and return at once."""
        if self.__run is not None and _endings.is_ours(self.__run):
            raise RuntimeError(f"{self.__name} is already running: call stop() and wait() first")
        self.__run = _endings.start(self.__graph)

    def stop(self) -> None:
        """End the sources. What they have produced still reaches the sinks: ``wait`` for that."""
        if self.__run is not None and _endings.is_ours(self.__run):
            self.__run.stop()

    def wait(self) -> None:
        """Block until the DSP is drained and every file is whole. Raises if a block failed.

        Ctrl-C and SIGTERM act as ``stop``, and this then returns as usual.
        """
        run = self.__run
        if run is not None and _endings.is_ours(run):
            _endings.join(run)
            if self.__run is run:
                self.__run = None
            _endings.conclude(run)

    def run(self, max_noutput_items: int = 10_000_000) -> None:
        """``start``, then ``wait``."""
        self.start()
        self.wait()
