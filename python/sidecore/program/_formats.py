"""What the items on a wire are, and what they are as arrays."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments

Format = Literal[
    "byte", "real16", "complex16", "real32", "complex32", "real_block", "complex_block"
]

TYPES = {
    "byte": "u1",
    "real16": "i2",
    "complex16": "i2",
    "real32": "i4",
    "complex32": "i4",
    "real_block": "i4",
    "complex_block": "i2",
}


def numbers(name: str, items: ArrayLike, format: Format) -> NDArray[Any]:
    """The integers of ``items``, in a row. A complex item is a complex number, or a pair."""
    if format not in TYPES:
        raise ValueError(f"{format!r} is no format. Use one of: {', '.join(TYPES)}.")
    if isinstance(items, (bytes, bytearray)):
        if format != "byte":
            raise TypeError(f"{name} must be {format} items, not bytes. Use np.frombuffer.")
        return np.frombuffer(bytes(items), np.uint8)
    if format.startswith("complex"):
        array = np.asarray(items)
        if array.ndim == 1 and (array.dtype.kind == "c" or array.size == 0):
            array = np.stack([array.real, array.imag], axis=1)
        if array.ndim != 2 or array.shape[1] != 2:
            raise ValueError(
                f"{name} must be complex numbers, or rows of I and Q, not {array.dtype} in the "
                f"shape {array.shape}. For I and Q in turn, write x.reshape(-1, 2)."
            )
        items = array.reshape(-1)
    return _arguments.samples(name, items, TYPES[format])


def shaped(numbers: NDArray[Any], format: Format) -> NDArray[Any]:
    """``numbers``, with a row of I and Q for each complex item."""
    return numbers.reshape(-1, 2) if format.startswith("complex") else numbers
