"""Runs GNU Radio Companion's files, with no window and no GNU Radio.

Such a file holds Python expressions, so it is code: load only what you would run as a script.
"""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path

from ..dsp._base import options as _dsp_options
from ._builder import Builder
from ._document import CompanionError
from ._flowgraph import flowgraph
from ._lacking import MissingBlocks, is_known, lacking
from ._options import Name, Options
from ._outline import Outline, is_hierarchical
from ._reader import identifier

__all__ = ["CompanionError", "MissingBlocks", "check", "flowgraph", "load"]


def _checked(file: Name) -> Outline:
    outline = Outline(Path(file), is_known)
    if missing := lacking(outline.top):
        raise MissingBlocks(Path(file), missing)
    return outline


def _refuse_to_overwrite(read: Name | None, option: str, written: Name | None) -> None:
    with contextlib.suppress(OSError):
        if read is not None and written is not None and os.path.samefile(read, written):
            raise CompanionError(
                f"--{option} would overwrite {os.fspath(read)}, which the run reads. "
                "Name another file."
            )


def check(file: Name) -> None:
    """Raise ``MissingBlocks`` if ``file`` needs what Sidecore lacks. None of its code runs."""
    _checked(file)


def load(
    file: Name,
    settings: Mapping[str, object] | None = None,
    *,
    input: Name | None = None,
    format: str | None = None,
    sample_rate: float | None = None,
    output: Name | None = None,
    audio: Name | None = None,
    device: str | None = None,
    seconds: float | None = None,
    offload: bool = False,
    backend: str = "auto",
) -> flowgraph:
    """The flowgraph in ``file``, ready to ``run``. The keywords are ``sidecore run``'s options.

    ``settings`` replaces variables' values. A string in it is read as ``--set`` reads it.
    """
    if seconds is not None and not 0 < seconds < math.inf:
        raise CompanionError(f"seconds is {seconds}, and must be above 0")
    if input is None and (format is not None or sample_rate is not None):
        raise CompanionError("--format and --sample-rate describe the recording of --input")
    for read in (file, input):
        _refuse_to_overwrite(read, "audio", audio)
        _refuse_to_overwrite(read, "output", output)
    _dsp_options(backend=backend)
    outline = _checked(file)
    if is_hierarchical(outline.top.document):
        raise CompanionError(f"{file} defines a hierarchical block: run a flowgraph that uses it")
    named = {identifier(name): value for name, value in (settings or {}).items()}
    options = Options(
        named, input, format, sample_rate, output, audio, device, seconds, offload, backend
    )
    return Builder(outline, options).build()
