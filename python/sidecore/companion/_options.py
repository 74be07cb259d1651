"""What a user may change about a run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Union

Name = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True)
class Options:
    """See ``load``."""

    settings: Mapping[str, object] = field(default_factory=dict)
    input: Name | None = None
    format: str | None = None
    sample_rate: float | None = None
    output: Name | None = None
    audio: Name | None = None
    device: str | None = None
    seconds: float | None = None
    offload: bool = False
    backend: str = "auto"
