"""Sidecore blocks in a row, as one block of GNU Radio."""

from __future__ import annotations

import sys
from types import FrameType
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from .._block import basic_block
from ._worker import Worker

#: Blocks that were connected by something other than a flowgraph's own methods.
_unowned: list[chain] = []


class chain(gr.hier_block2):  # type: ignore[misc]
    """Runs ``members`` in a row: neighbouring DSP blocks become one program, as in Sidecore.

    They are blocks of this module, or any of Sidecore's with one input and one output. Their
    methods work while the flowgraph runs, and a lone member's are the chain's own.
    """

    def __init__(self, *members: basic_block | chain) -> None:
        self.members: list[basic_block] = []
        for member in members:
            if not isinstance(member, (basic_block, chain)):
                raise TypeError(f"a chain is made of Sidecore's blocks, not of {member!r}")
            self.members += member.members if isinstance(member, chain) else [member]
        row, inputs = [member._block for member in self.members], 1
        if row and isinstance(row[0], _native.wifi.Receiver) and row[0].antennas() > 1:
            row[0], inputs = row[0].in_turn(), row[0].antennas()
        self._row = _native.Embedded(row)
        sizes = self._row.sizes()
        name = self.members[0].name() if len(self.members) == 1 else "sidecore_chain"
        counts = inputs, int(bool(sizes[1]))
        super().__init__(
            name, *(gr.io_signature(n, n, size or 0) for n, size in zip(counts, sizes))
        )
        # A Python block cannot see that its input has ended, but it can see that this one has.
        self._inlet = (
            blocks.copy(sizes[0]) if inputs == 1 else blocks.streams_to_stream(sizes[0], inputs)
        )
        self._worker = Worker(name, self._row, self._inlet)
        for port in range(inputs):
            self.connect((self, port), (self._inlet, port))
        self.connect(self._inlet, self._worker, *[self] * counts[1])

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            if len(self.members) != 1:
                raise
        return getattr(self.members[0], name)

    def to_basic_block(self) -> Any:
        """What ``connect`` asks for.

        GNU Radio crashes if a connected Python block is collected, so the flowgraph that asks gets
        a reference to this one.
        """
        frame: FrameType | None = sys._getframe(1)
        while frame and not isinstance(frame.f_locals.get("self"), (gr.hier_block2, gr.top_block)):
            frame = frame.f_back
        owner = frame.f_locals["self"] if frame else None
        if owner is not self:
            kept = _unowned if owner is None else vars(owner).setdefault("_sidecore_blocks", [])
            if self not in kept:
                kept.append(self)
        return self._impl.to_basic_block()

    def explain(self) -> str:
        """What runs where, as ``top_block.explain`` in Sidecore."""
        return self._row.explain()

    def error(self) -> Exception | None:
        """What ended the latest run early, if anything. GNU Radio's ``wait`` cannot raise it."""
        return self._worker.error
