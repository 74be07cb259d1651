"""The block that GNU Radio's scheduler calls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _native
from .._block import warn

#: Bytes in the buffers on both sides. With GNU Radio's 64 KiB, most time goes to calling Python.
BUFFER = 1 << 20

_DONE = -1


class Worker(gr.basic_block):  # type: ignore[misc]
    """Steps ``row`` on GNU Radio's own buffers.

    The scheduler ends a block whose input is spent with no last call. So the latest item that the
    row has taken stays unconsumed, until ``inlet`` has ended and the row has drained.
    """

    def __init__(self, name: str, row: _native.Embedded, inlet: Any) -> None:
        sizes = row.sizes()
        super().__init__(name, *([(np.uint8, (size,))] if size else [] for size in sizes))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._row, self._inlet = row, inlet
        self._size_buffers()
        self.error: Exception | None = None
        self._no_room = np.empty(0, np.uint8)
        #: The offset of the next item for the row, and the offsets at which its run began.
        self._next = 0
        self._origin: tuple[int, int] | None = None
        self._needed = 1

    def _size_buffers(self) -> None:
        for block, size in zip((self._inlet, self), self._row.sizes()):
            if size:
                # GNU Radio keeps a run's size as a maximum, and then ignores the minimum.
                block.set_max_output_buffer(0, -1)
                block.set_min_output_buffer(0, max(4, BUFFER // size))

    def start(self) -> bool:
        """On the block's thread, also after ``unlock``."""
        self.error, self._origin, self._needed = None, None, 1
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """The input that is worth a call."""
        return [1 if self._inlet.detail().done() else self._needed]

    def general_work(self, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]) -> int:
        """An exception would leave the flowgraph waiting for ever, so it ends the block instead."""
        try:
            return self._step(inputs[0], outputs)
        except Exception as error:
            self._fail(error)
            return _DONE

    def _step(self, waiting: NDArray[Any], outputs: Sequence[NDArray[Any]]) -> int:
        read = self.nitems_read(0)
        if self._origin is None:
            self._row.start()
            # After ``unlock`` the item that was kept is still there.
            self._next = self._next if read and self._next == read + 1 else read
            self._origin = (self._next, self.nitems_written(0) if outputs else 0)
        end = read + len(waiting)
        last = self._inlet.detail().done() and self._inlet.nitems_written(0) == end
        room = outputs[0].reshape(-1) if outputs else self._no_room
        fresh = waiting[self._next - read :].reshape(-1)
        consumed, produced, busy, done, warnings = self._row.step(fresh, last, room)
        warn(warnings)
        if outputs and consumed:
            for tag in self.get_tags_in_range(0, self._next, self._next + consumed):
                offset = self._row.carry_tag(tag.offset - self._origin[0])
                if offset is not None:
                    offset = max(offset + self._origin[1], self.nitems_written(0))
                    self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
        self._next += consumed
        if done and not produced:
            return _DONE
        taken = max(0, self._next - 1 - read)
        self.consume(0, taken)
        self._needed = 1 if busy or done else len(waiting) - taken + 1
        return produced

    def stop(self) -> bool:
        """Lets the firmware go."""
        self._size_buffers()
        try:
            warn(self._row.finish(self.error is not None))
        except Exception as error:
            self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        self.error = self.error or error
        self.logger.error(f"{type(error).__name__}: {error}")
