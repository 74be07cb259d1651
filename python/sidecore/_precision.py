"""What ``top_block.check_precision`` gives."""

from __future__ import annotations

from typing import TypedDict


class BlockPrecision(TypedDict):
    """How one DSP block compares with its float twin."""

    block: str
    """The block's name."""
    samples: int
    """The output samples that were compared."""
    snr_db: float
    """The twin's output over the difference, when both get the same input. ``inf`` if none."""
    chain_snr_db: float
    """The same against a chain of twins: all that has been lost up to here."""
    clipped_in: int
    """Samples that clipped on their way to the firmware: 0 for all but a chain's first block."""
    clipped_out: int
    """Samples that clipped in the block."""


class Precision(list[BlockPrecision]):
    """Every DSP block's figures, chain by chain. It prints as a table."""

    def __init__(self, table: str, rows: list[BlockPrecision]) -> None:
        super().__init__(rows)
        self._table = table

    def __repr__(self) -> str:
        return self._table
