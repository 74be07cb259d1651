"""Sources, sinks and plumbing, with the names and arguments of GNU Radio's ``blocks``."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arguments import count, real, samples
from ._block import basic_block
from ._math import *  # noqa: F403


class file_source(basic_block):
    """Raw items from a file or a named pipe: ``len`` of them (0 for all), after ``offset``.

    A trailing partial item is skipped, with a warning when the run ends.
    """

    def __init__(
        self,
        itemsize: int,
        filename: str | os.PathLike[str],
        repeat: bool = False,
        offset: int = 0,
        len: int = 0,
    ) -> None:
        size, offset, length = (
            count("itemsize", itemsize),
            count("offset", offset),
            count("len", len),
        )
        self._block = _native.file_source(size, filename, bool(repeat), offset, length)


class file_sink(basic_block):
    """Raw items into a file or a named pipe.

    A file that already has contents keeps them until the run has succeeded, unless ``append``.
    """

    _block: _native.FileSink

    def __init__(
        self, itemsize: int, filename: str | os.PathLike[str], append: bool = False
    ) -> None:
        self._block = _native.FileSink(count("itemsize", itemsize), filename, bool(append))

    def close(self) -> None:
        """Let go of the file, so that a pipe's reader sees its end. Later input is discarded."""
        self._block.close()

    def set_unbuffered(self, unbuffered: bool) -> None:
        """Accepted as in GNU Radio. This sink never buffers."""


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


class interleaved_short_to_complex(basic_block):
    """16-bit I and Q, over ``scale_factor``. A DSP block after it takes the integers directly."""

    def __init__(
        self, vector_input: bool = False, swap: bool = False, scale_factor: float = 1.0
    ) -> None:
        if swap:
            raise ValueError("interleaved_short_to_complex: swapping I and Q is not supported")
        scale = real("scale_factor", scale_factor)
        self._block = _native.interleaved_to_complex(True, bool(vector_input), scale)


class interleaved_char_to_complex(basic_block):
    """As ``interleaved_short_to_complex``, for signed bytes."""

    def __init__(self, vector_input: bool = False, scale_factor: float = 1.0) -> None:
        scale = real("scale_factor", scale_factor)
        self._block = _native.interleaved_to_complex(False, bool(vector_input), scale)


class short_to_float(basic_block):
    """16-bit numbers over ``scale``. A DSP block after it takes the integers directly."""

    def __init__(self, vlen: int = 1, scale: float = 1.0) -> None:
        self._block = _native.short_to_float(count("vlen", vlen), real("scale", scale))


class _vector_source(basic_block):
    _block: _native.VectorSource
    _dtype: ClassVar[DTypeLike]

    def __init__(
        self, data: ArrayLike, repeat: bool = False, vlen: int = 1, tags: Sequence[object] = ()
    ) -> None:
        self._block = _native.VectorSource(
            self._check(data, tags), bool(repeat), count("vlen", vlen)
        )

    def _check(self, data: ArrayLike, tags: Sequence[object]) -> NDArray[Any]:
        if len(tags) > 0:
            raise ValueError("vector_source: stream tags are not supported")
        return samples("the data", data, self._dtype)

    def rewind(self) -> None:
        """Go back to the first sample."""
        self._block.rewind()

    def set_data(self, data: ArrayLike, tags: Sequence[object] = ()) -> None:
        """Play ``data`` from its start."""
        self._block.set_data(self._check(data, tags))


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

    def reset(self) -> None:
        """Forget the samples so far."""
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
