"""Recordings: SigMF pairs and archives, IQ WAV and raw samples, from files and pipes.

The full scale of an integer format is 1.0. Integers reach a following DSP block as they are.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import count, real, samples
from ._block import basic_block

__all__ = ["audio_sink", "sink", "source", "waterfall_sink"]


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else real(name, value)


class source(basic_block):
    """The complex samples of a recording: ``length`` of them (0 for all), from ``start`` on.

    ``filename`` is a file, a SigMF recording's stem, a named pipe, or ``"-"`` for standard input.
    ``format`` is ``"cf32"``, ``"ci16"``, ``"ci8"``, ``"cu8"``, any other of SigMF's datatypes,
    ``"wav"`` or ``"sigmf"``. It, ``sample_rate`` and ``frequency`` override what the file says.
    A recording that is cut short, or implausible for its format, warns when it is run.
    """

    sample_rate: float | None
    """Samples per second, if known."""
    frequency: float | None
    """The centre frequency in hertz, if known."""
    format: str
    """How the samples are stored: ``"ci16"``, say."""
    container: str
    """What surrounds them: ``"raw"``, ``"wav"``, ``"sigmf-pair"``, or ``"sigmf"``, an archive."""
    length: int | None
    """The samples in one pass, or ``None`` for a pipe."""

    def __init__(
        self,
        filename: str | os.PathLike[str],
        *,
        format: str | None = None,
        sample_rate: float | None = None,
        frequency: float | None = None,
        repeat: bool = False,
        start: int = 0,
        length: int = 0,
    ) -> None:
        known = format, _optional("sample_rate", sample_rate), _optional("frequency", frequency)
        part = bool(repeat), count("start", start), count("length", length)
        self._block, info = _native.recordings.source(filename, known, part)
        self.container, self.format, self.sample_rate, self.frequency, self.length = info


class sink(basic_block):
    """Complex samples into a recording, in the format that ``format`` or else the name says.

    Samples are cf32 unless told, but ci16 in a WAV, which needs a ``sample_rate``. A regular file
    appears, or is replaced, when a run ends without failing. Later runs add to it.
    """

    def __init__(
        self,
        filename: str | os.PathLike[str],
        sample_rate: float | None = None,
        frequency: float | None = None,
        *,
        format: str | None = None,
    ) -> None:
        about = format, _optional("sample_rate", sample_rate), _optional("frequency", frequency)
        self._block = _native.recordings.sink(filename, about)


class audio_sink(basic_block):
    """Floats, whose full scale is 1.0, into a WAV file of 16-bit mono audio."""

    def __init__(self, filename: str | os.PathLike[str], sample_rate: float = 48_000) -> None:
        self._block = _native.recordings.audio_sink(filename, real("sample_rate", sample_rate))


class waterfall_sink(basic_block):
    """Averages the squared magnitudes of shifted FFTs that used ``window``, in bounded memory.

    Levels are in dBFS: a complex tone of magnitude 1 reads 0.
    """

    _block: _native.recordings.Waterfall

    def __init__(
        self, window: ArrayLike, sample_rate: float, frequency: float | None = None
    ) -> None:
        self._block = _native.recordings.Waterfall(
            samples("the window", window, np.float32).tolist(),
            real("sample_rate", sample_rate),
            _optional("frequency", frequency),
        )

    def levels(self) -> NDArray[Any]:
        """The mean level of each bin, from the lowest frequency up."""
        return np.array(self._block.levels(), np.float32)

    def peak(self) -> tuple[float, float] | None:
        """The strongest signal's hertz above the centre, and its level. ``None`` for silence."""
        return self._block.peak()

    def save(self, filename: str | os.PathLike[str], title: str = "") -> None:
        """Draw the mean spectrum over the waterfall, as a PNG file."""
        self._block.save(filename, title)
