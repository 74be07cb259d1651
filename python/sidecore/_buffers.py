"""The streams of a running Python block. Positions count items from the start of the run."""

from __future__ import annotations

from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._tags import tag_t


class Inlet:
    """What has come to an input. Its arrays are never reused, so ``work`` may keep them."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.read = self.end = 0
        self.is_last = False
        self.is_starved = False
        self._dtype = dtype
        # The items up to ``end``: those that wait, and the history before them.
        self._items = np.zeros(0, dtype)
        self._tags: list[tag_t] = []
        self._offsets: list[int] = []

    @property
    def waiting(self) -> int:
        """The items that are not yet consumed."""
        return self.end - self.read

    def receive(self, data: NDArray[np.uint8], tags: list[tag_t], last: bool, history: int) -> None:
        """Append what is new, and forget what ``history`` no longer reaches."""
        missing = self.waiting + history - 1 - len(self._items)
        self._items = self._items[max(-missing, 0) :]
        if missing > 0:
            self._items = np.concatenate([np.zeros(missing, self._dtype), self._items])
        if len(data):
            new = data.view(self._dtype.base).reshape(-1, *self._dtype.shape)
            self._items = np.concatenate([self._items, new]) if len(self._items) else new
            self.end += len(new)
        self._tags += tags
        self._offsets += [tag.offset for tag in tags]
        self.is_last = last

    def window(self, length: int | None) -> NDArray[Any]:
        """The first ``length`` items of the history and of what waits."""
        return self._items[:length]

    def tags(self, start: int, end: int) -> list[tag_t]:
        """The tags from ``start`` up to ``end``."""
        return self._tags[bisect_left(self._offsets, start) : bisect_left(self._offsets, end)]

    def take_consumed_tags(self) -> list[tag_t]:
        """The tags on what has been consumed, once."""
        tags = self.tags(0, self.read)
        del self._tags[: len(tags)], self._offsets[: len(tags)]
        return tags

    def released(self) -> int:
        """How far the connection may be overwritten: all, if one call needs more than it has."""
        return self.end if self.is_starved else self.read


class Outlet:
    """What an output has been given in one call."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.written = 0
        self.tags: list[tag_t] = []
        self.dtype = dtype
        self._start = 0
        self._items = np.zeros(0, dtype)

    @property
    def room(self) -> int:
        """The items that this call may still produce."""
        return len(self._items) - (self.written - self._start)

    def offer(self, length: int) -> NDArray[Any]:
        """A fresh array for ``work`` to fill."""
        self._items = np.zeros(length, self.dtype)
        return self._items[:]

    def take(self) -> tuple[NDArray[np.uint8], list[tag_t]]:
        """The bytes and the tags of this call."""
        made = self._items[: self.written - self._start]
        tags, self.tags = self.tags, []
        self._start, self._items = self.written, self._items[:0]
        return made.reshape(-1).view(np.uint8), tags
