"""Streams from lists and arrays, and into them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _native
from .._arguments import count, samples
from .._block import basic_block
from .._tags import tag_t

__all__ = [
    "vector_sink_b",
    "vector_sink_c",
    "vector_sink_f",
    "vector_sink_i",
    "vector_sink_s",
    "vector_source_b",
    "vector_source_c",
    "vector_source_f",
    "vector_source_i",
    "vector_source_s",
]


class _vector_source(basic_block):
    _block: _native.VectorSource
    _dtype: ClassVar[DTypeLike]

    def __init__(
        self, data: ArrayLike, repeat: bool = False, vlen: int = 1, tags: Sequence[tag_t] = ()
    ) -> None:
        self._block = _native.VectorSource(
            np.empty(0, self._dtype), bool(repeat), count("vlen", vlen)
        )
        _vector_source.set_data(self, data, tags)

    def set_repeat(self, repeat: bool) -> None:
        """Whether it starts again at the end."""
        self._block.set_repeat(bool(repeat))

    def rewind(self) -> None:
        """Go back to the first sample."""
        self._block.rewind()

    def set_data(self, data: ArrayLike, tags: Sequence[tag_t] = ()) -> None:
        """Play ``data`` from its start. ``tags`` repeat with it."""
        self._block.set_data(samples("the data", data, self._dtype), list(tags))


class _vector_sink(basic_block):
    _block: _native.VectorSink
    _dtype: ClassVar[DTypeLike]

    def __init__(self, vlen: int = 1, reserve_items: int = 1024) -> None:
        self._block = _native.VectorSink(np.empty(0, self._dtype), count("vlen", vlen))

    def data(self) -> list[Any]:
        """The samples so far, as a list."""
        data: list[Any] = self.array().tolist()
        return data

    def array(self) -> NDArray[Any]:
        """The samples so far, as a NumPy array: much faster than ``data``."""
        return self._block.array()

    def tags(self) -> list[tag_t]:
        """The tags so far."""
        return self._block.tags()

    def reset(self) -> None:
        """Forget the samples and tags so far."""
        self._block.reset()


class vector_source_c(_vector_source):
    """Plays a list or an array as complex samples, once or for ever."""

    _dtype = np.complex64


class vector_sink_c(_vector_sink):
    """Collects complex samples."""

    _dtype = np.complex64


class vector_source_f(_vector_source):
    """Plays a list or an array as float samples, once or for ever."""

    _dtype = np.float32


class vector_sink_f(_vector_sink):
    """Collects float samples."""

    _dtype = np.float32


class vector_source_i(_vector_source):
    """Plays a list or an array as 32-bit integer samples, once or for ever."""

    _dtype = np.int32


class vector_sink_i(_vector_sink):
    """Collects 32-bit integer samples."""

    _dtype = np.int32


class vector_source_s(_vector_source):
    """Plays a list or an array as 16-bit integer samples, once or for ever."""

    _dtype = np.int16


class vector_sink_s(_vector_sink):
    """Collects 16-bit integer samples."""

    _dtype = np.int16


class vector_source_b(_vector_source):
    """Plays a list or an array as byte samples, once or for ever."""

    _dtype = np.uint8


class vector_sink_b(_vector_sink):
    """Collects byte samples."""

    _dtype = np.uint8
