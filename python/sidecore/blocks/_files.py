"""Raw files and pipes."""

from __future__ import annotations

import os

from .. import _native
from .._arguments import count
from .._block import basic_block

__all__ = ["file_sink", "file_source"]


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
