"""From samples to symbols, between symbols, and back."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, samples
from .._native import Block, signal
from .._tunable import _tunable, constant, parts
from .._twin import DTYPES, _twin
from . import _constellations

__all__ = [
    "DIFF_DIFFERENTIAL",
    "DIFF_NRZI",
    "binary_slicer_fb",
    "chunks_to_symbols_bc",
    "chunks_to_symbols_bf",
    "chunks_to_symbols_ic",
    "chunks_to_symbols_if",
    "chunks_to_symbols_sc",
    "chunks_to_symbols_sf",
    "constellation_decoder_cb",
    "constellation_encoder_bc",
    "diff_coding_type",
    "diff_decoder_bb",
    "diff_encoder_bb",
    "map_bb",
]


class diff_coding_type(IntEnum):
    """The codes of ``diff_encoder_bb``."""

    DIFF_DIFFERENTIAL = 0
    DIFF_NRZI = 1


DIFF_DIFFERENTIAL, DIFF_NRZI = diff_coding_type


class binary_slicer_fb(_twin):
    """1 for a sample of 0 or more, and 0 for any other."""

    _kind = "fb"

    def __init__(self) -> None:
        self._block = signal.binary_slicer()


class constellation_decoder_cb(_twin):
    """The number of the point that is nearest to each sample."""

    _kind = "cb"

    def __init__(self, constellation: _constellations.constellation) -> None:
        self._block = _constellations.native("constellation", constellation).decoder()


class constellation_encoder_bc(_twin):
    """The point of each symbol."""

    _kind = "bc"

    def __init__(self, constellation: _constellations.constellation) -> None:
        self._block = _constellations.native("constellation", constellation).encoder()


class map_bb(_tunable, _twin):
    """``map[x]`` for each byte. One beyond the end of ``map`` stays as it is."""

    _kind = "bb"

    def __init__(self, map: ArrayLike) -> None:
        self._block = signal.map()
        self.set_map(map)

    def set_map(self, map: ArrayLike) -> None:
        """Change the table between two bytes. Only each entry's low byte counts."""
        table = (samples("the map", map, np.int32) & 0xFF).tolist()
        self._call("set_map", *table)
        self._map = [*table, *range(len(table), 256)]

    def map(self) -> list[int]:
        """What each of the 256 bytes becomes."""
        return list(self._map)


def _differential(encodes: bool, modulus: int, coding: int) -> Block:
    nrzi = constant("the coding", coding, diff_coding_type) == DIFF_NRZI
    return signal.differential(encodes, count("modulus", modulus), nrzi)


class diff_encoder_bb(_twin):
    """``y[n] = (y[n - 1] + x[n]) % modulus``. With ``DIFF_NRZI`` a 0 changes the output."""

    _kind = "bb"

    def __init__(self, modulus: int, coding: int = DIFF_DIFFERENTIAL) -> None:
        self._block = _differential(True, modulus, coding)


class diff_decoder_bb(_twin):
    """The inverse of ``diff_encoder_bb``."""

    _kind = "bb"

    def __init__(self, modulus: int, nrzi: int = DIFF_DIFFERENTIAL) -> None:
        self._block = _differential(False, modulus, nrzi)


class _chunks_to_symbols(_tunable):
    _kind: ClassVar[str]

    def __init__(self, symbol_table: ArrayLike, D: int = 1) -> None:
        self._dimension = count("D", D)
        table = parts("symbol_table", symbol_table, self._kind[1])
        self._block = signal.chunks_to_symbols(self._kind, table, self._dimension)
        self.set_symbol_table(symbol_table)

    def set_symbol_table(self, symbol_table: ArrayLike) -> None:
        """Change the table between two symbols."""
        self._call("set_symbol_table", *parts("symbol_table", symbol_table, self._kind[1]))
        self._table = samples("symbol_table", symbol_table, DTYPES[self._kind[1]]).tolist()

    def symbol_table(self) -> list[Any]:
        """The table."""
        return list(self._table)

    def D(self) -> int:
        """The entries for each symbol."""
        return self._dimension


class chunks_to_symbols_bc(_chunks_to_symbols):
    """``symbol_table[x * D:][:D]`` for each byte. One beyond the table stops the run."""

    _kind = "bc"


class chunks_to_symbols_bf(_chunks_to_symbols):
    """As ``chunks_to_symbols_bc``, with real entries."""

    _kind = "bf"


class chunks_to_symbols_sc(_chunks_to_symbols):
    """As ``chunks_to_symbols_bc``, for shorts."""

    _kind = "sc"


class chunks_to_symbols_sf(_chunks_to_symbols):
    """As ``chunks_to_symbols_bc``, for shorts, with real entries."""

    _kind = "sf"


class chunks_to_symbols_ic(_chunks_to_symbols):
    """As ``chunks_to_symbols_bc``, for ints."""

    _kind = "ic"


class chunks_to_symbols_if(_chunks_to_symbols):
    """As ``chunks_to_symbols_bc``, for ints, with real entries."""

    _kind = "if"
