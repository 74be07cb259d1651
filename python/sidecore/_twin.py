"""The base of the float blocks that have one input and one output."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import count
from ._block import basic_block

DTYPES = {"c": np.complex64, "f": np.float32, "b": np.uint8}


class _twin(basic_block):
    #: The types of the input, the output and any taps, as the end of a name gives them.
    _kind: ClassVar[str]

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """The output for all of ``x``, with no flowgraph. Each call starts afresh.

        Vectors lie end to end in both, and a partial one at the end of ``x`` is dropped.
        """
        return self._process(x, DTYPES[self._kind[0]], DTYPES[self._kind[1]])


class _threaded:
    """For a block that GNU Radio can spread over threads. Here one does the work."""

    def set_nthreads(self, n: int) -> None:
        """Only changes what ``nthreads`` returns."""
        self._nthreads = count("nthreads", n)

    def nthreads(self) -> int:
        """The number of threads that was asked for."""
        return self._nthreads
