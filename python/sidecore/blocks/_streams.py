"""Blocks that do not look inside their items."""

from __future__ import annotations

from .. import _native
from .._arguments import count
from .._block import basic_block

__all__ = ["head", "null_sink", "null_source", "stream_to_vector", "vector_to_stream"]


class null_source(basic_block):
    """Endless zeros."""

    def __init__(self, sizeof_stream_item: int) -> None:
        self._block = _native.null_source(count("the item size", sizeof_stream_item))


class null_sink(basic_block):
    """Discards its input."""

    def __init__(self, sizeof_stream_item: int) -> None:
        self._block = _native.null_sink(count("the item size", sizeof_stream_item))


class head(basic_block):
    """Passes the first ``nitems`` items, then ends its branch of the flowgraph."""

    _block: _native.Head

    def __init__(self, sizeof_stream_item: int, nitems: int) -> None:
        size = count("the item size", sizeof_stream_item)
        self._block = _native.Head(size, count("nitems", nitems))

    def reset(self) -> None:
        """Start counting again."""
        self._block.reset()

    def set_length(self, nitems: int) -> None:
        """Change how many items pass in all."""
        self._block.set_length(count("nitems", nitems))


class stream_to_vector(basic_block):
    """Groups items into vectors. A last partial vector is dropped."""

    def __init__(self, itemsize: int, nitems_per_block: int) -> None:
        length = count("nitems_per_block", nitems_per_block)
        self._block = _native.regroup(True, count("itemsize", itemsize), length)


class vector_to_stream(basic_block):
    """Takes vectors apart."""

    def __init__(self, itemsize: int, nitems_per_block: int) -> None:
        length = count("nitems_per_block", nitems_per_block)
        self._block = _native.regroup(False, count("itemsize", itemsize), length)
