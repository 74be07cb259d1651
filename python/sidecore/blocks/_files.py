"""Raw files, pipes and WAV files."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Union

from .._arguments import count, within
from ._base import _adjustable

if TYPE_CHECKING:
    from ..pmt import pmt_base

__all__ = [
    "FORMAT_DOUBLE", "FORMAT_FLAC", "FORMAT_FLOAT", "FORMAT_OGG", "FORMAT_OPUS", "FORMAT_PCM_16",
    "FORMAT_PCM_24", "FORMAT_PCM_32", "FORMAT_PCM_S8", "FORMAT_PCM_U8", "FORMAT_RF64",
    "FORMAT_VORBIS", "FORMAT_WAV", "file_sink", "file_source", "wavfile_sink", "wavfile_source",
]  # fmt: skip

_Path = Union[str, os.PathLike[str]]

FORMAT_WAV = 0x010000
FORMAT_FLAC = 0x170000
FORMAT_OGG = 0x200000
FORMAT_RF64 = 0x220000

FORMAT_PCM_S8 = 1
FORMAT_PCM_16 = 2
FORMAT_PCM_24 = 3
FORMAT_PCM_32 = 4
FORMAT_PCM_U8 = 5
FORMAT_FLOAT = 6
FORMAT_DOUBLE = 7
FORMAT_VORBIS = 0x60
FORMAT_OPUS = 0x64

#: The bits in a number, and whether it is a float.
_STORAGE = {
    FORMAT_PCM_U8: (8, False),
    FORMAT_PCM_16: (16, False),
    FORMAT_PCM_24: (24, False),
    FORMAT_PCM_32: (32, False),
    FORMAT_FLOAT: (32, True),
    FORMAT_DOUBLE: (64, True),
}


def _part(repeat: bool, offset: int, length: int) -> tuple[bool, int, int]:
    return bool(repeat), count("offset", offset), count("len", length)


class file_source(_adjustable):
    """Raw items from a file or a named pipe: ``len`` of them (0 for all), after ``offset``.

    A trailing partial item is skipped, with a warning when the run ends.
    """

    def __init__(
        self, itemsize: int, filename: _Path, repeat: bool = False, offset: int = 0, len: int = 0
    ) -> None:
        self._make(filename, count("itemsize", itemsize), _part(repeat, offset, len))

    def open(self, filename: _Path, repeat: bool, offset: int = 0, len: int = 0) -> None:
        """Go on with another file. After an error it goes on as it was."""
        self._call("open", (filename, _part(repeat, offset, len)))

    def close(self) -> None:
        """End the stream."""
        self._call("close")

    def seek(self, seek_point: int, whence: int) -> bool:
        """Move to an item of the part that it reads. False if there is none such.

        ``whence`` is ``os.SEEK_SET``, ``SEEK_CUR`` or ``SEEK_END``, from which it counts backward.
        """
        reachable = abs(seek_point) < 2**63
        return reachable and bool(self._call("seek", (seek_point, within("whence", whence, 0, 2))))

    def set_begin_tag(self, val: pmt_base) -> None:
        """Tag each pass's first item with the key ``val`` and the pass's number, unless nil."""
        self._call("set_begin_tag", val)


class _sink(_adjustable):
    def open(self, filename: _Path) -> bool:
        """Keep what has been written, and go on in another file. True, or it raises."""
        self._call("open", filename)
        return True

    def close(self) -> None:
        """Let go of the file, so that a pipe's reader sees its end. Later input is discarded."""
        self._call("close")


class file_sink(_sink):
    """Raw items into a file or a named pipe.

    A file that already has contents keeps them until the run has succeeded, unless ``append``.
    """

    def __init__(self, itemsize: int, filename: _Path, append: bool = False) -> None:
        self._make(filename, count("itemsize", itemsize), bool(append))

    def set_unbuffered(self, unbuffered: bool) -> None:
        """Accepted as in GNU Radio. This sink never buffers."""


class wavfile_source(_adjustable):
    """A float stream for each channel of a WAV or RF64 file. Only the first must be connected."""

    def __init__(self, filename: _Path, repeat: bool = False) -> None:
        self._make(filename, bool(repeat))

    def channels(self) -> int:
        """The channels in the file."""
        return int(self._call("format")[0])

    def sample_rate(self) -> int:
        """Its samples a second."""
        return int(self._call("format")[1])

    def bits_per_sample(self) -> int:
        """The bits in each number."""
        return int(self._call("format")[2])


class wavfile_sink(_sink):
    """A float stream for each channel, into a file that appears whole when the run ends.

    ``format`` is ``FORMAT_WAV`` or ``FORMAT_RF64``. Integers saturate past ±1.0, with a warning.
    """

    def __init__(
        self,
        filename: _Path,
        n_channels: int,
        sample_rate: int,
        format: int,
        subformat: int,
        append: bool = False,
    ) -> None:
        if format not in (FORMAT_WAV, FORMAT_RF64):
            raise ValueError(
                "wavfile_sink: format has to be FORMAT_WAV or FORMAT_RF64. For FLAC or Ogg, "
                "convert the file afterwards."
            )
        if subformat not in _STORAGE:
            raise ValueError(
                "wavfile_sink: subformat has to be FORMAT_PCM_U8, FORMAT_PCM_16, FORMAT_PCM_24, "
                "FORMAT_PCM_32, FORMAT_FLOAT or FORMAT_DOUBLE"
            )
        rate = within("sample_rate", sample_rate, 1, 2**32 - 1)
        storage = (count("n_channels", n_channels), rate, *_STORAGE[subformat])
        self._make(filename, storage, format == FORMAT_RF64, bool(append))
