"""The base of the float blocks that have one input and one output."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._block import basic_block

DTYPES = {"c": np.complex64, "f": np.float32}


class _twin(basic_block):
    #: The types of the input, the output and any taps, as the end of a name gives them.
    _kind: ClassVar[str]

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """The output for all of ``x``, with no flowgraph. Each call starts afresh."""
        return self._process(x, DTYPES[self._kind[0]], DTYPES[self._kind[1]])
