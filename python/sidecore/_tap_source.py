"""A tap as a source block."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._fixed_rate import sync_block

_PATIENCE = 0.05


class tap_source(sync_block):
    """Emits what ``read`` gives, until the tapped run has ended."""

    def __init__(
        self, has_ended: Callable[[], bool], read: Callable[[float], NDArray[Any]], dtype: Any
    ) -> None:
        super().__init__("tap_source", None, [dtype])
        self._has_ended, self._read = has_ended, read
        self._waiting: NDArray[Any] = np.empty(0)

    def work(self, input_items: Any, output_items: Any) -> int:
        """Pass on what has come."""
        if not len(self._waiting):
            has_ended = self._has_ended()
            self._waiting = self._read(_PATIENCE).reshape(-1)
            if has_ended and not len(self._waiting):
                return -1
        count = min(len(self._waiting), len(output_items[0]))
        output_items[0][:count], self._waiting = self._waiting[:count], self._waiting[count:]
        return count
