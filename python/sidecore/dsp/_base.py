"""What every DSP block has."""

from __future__ import annotations

import os
from typing import Literal, TypedDict, Union

from .. import _arguments, _native
from .._block import basic_block
from ..live import Live

Firmware = Union[str, "os.PathLike[str]", None]
Scale = Union[float, Literal["auto"]]


class Stats(TypedDict):
    """What a DSP block has counted in its current run, or its latest."""

    samples: int
    """Input samples."""
    clipped_in: int
    """Input samples of which I or Q did not fit 16 bits."""
    clipped_out: int
    """Output samples of which I or Q did not."""
    nan_in: int
    """Input samples that held NaN, which became 0."""
    peak: float
    """The largest finite magnitude of any input I or Q, before scaling."""
    backend: str
    """Where the block runs."""
    isa: str
    """The instruction set of the firmware's kernels. Empty before the first run."""
    recoveries: int
    """How often the firmware failed and the CPU took over."""
    missed_deadlines: int
    """Buffers whose replies came after the chain's ``deadline``."""
    instructions: int | None
    """On ``qemu``: the firmware's exact work for this block, idle polling left out."""
    cycles: int | None
    """On ``remoteproc``: the same, in the core's cycles."""


def core_count(cores: int) -> int:
    """The ``cores`` argument, checked."""
    return _arguments.within("cores", cores, 1, 16)


def options(
    scale: Scale = 2**14,
    rounding: str = "nearest",
    backend: str | None = "auto",
    firmware: Firmware = None,
    on_fault: str = "recover",
    latency: str = "normal",
    deadline: float | None = None,
    cores: int = 1,
) -> _native.Options:
    """The arguments that the DSP blocks share, checked."""
    if isinstance(scale, str) and scale != "auto":
        raise TypeError(f'scale must be a number or "auto", not {scale!r}')
    fixed = None if isinstance(scale, str) else _arguments.real("scale", scale)
    seconds = None if deadline is None else _arguments.real("deadline", deadline)
    shared = _native.Options(
        fixed, rounding, backend or "auto", firmware, on_fault, latency, seconds
    )
    return shared.cores(core_count(cores))


class _dsp_block(basic_block, Live):
    _block: _native.FirDsp | _native.DspBlock

    def stats(self) -> Stats:
        """The counts of the current run, or the latest: see ``Stats``."""
        return self._block.stats()
