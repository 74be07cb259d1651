"""The base of every block."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arguments
from ._gateway import gateway_block


class SidecoreWarning(RuntimeWarning):
    """A run finished, but its numbers need a look: samples clipped, say."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning about the user's own line of code."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("sidecore."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, SidecoreWarning, stacklevel=level)


class basic_block(gateway_block):
    """The base of every block.

    For a block in Python whose rate is not fixed, call ``__init__`` with a name and the NumPy type
    of each input and output, and override ``general_work`` and ``forecast``.
    """

    def _process(
        self, x: ArrayLike, dtype: DTypeLike, out_dtype: DTypeLike | None = None
    ) -> NDArray[Any]:
        like = np.empty(0, dtype if out_dtype is None else out_dtype)
        result, messages = self._block.process(_arguments.samples("the samples", x, dtype), like)
        warn(messages)
        return result
