"""Turns what users pass into what the native module takes, or says why it cannot."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


def count(name: str, value: float) -> int:
    """A whole number from 0 up. ``1e6`` will do."""
    if not 0 <= real(name, value) < 2**64 or value != int(value):
        raise ValueError(f"{name} is {value}, and must be a whole number that is not negative")
    return int(value)


def within(name: str, value: float, least: int, most: int) -> int:
    """A whole number from ``least`` to ``most``."""
    if not least <= real(name, value) <= most:
        raise ValueError(f"{name} is {value}, and must be from {least} to {most}")
    return count(name, value)


def real(name: str, value: object) -> float:
    """Any real number."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


def samples(name: str, values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A flat, contiguous array of ``dtype``. Only precision may be lost on the way."""
    if isinstance(values, bytes):
        values = np.frombuffer(values, np.uint8)
    array, wanted = np.asarray(values), np.dtype(dtype)
    if array.dtype.kind not in "biufc":
        found = f"an array of {array.dtype}" if array is values else f"this {type(values).__name__}"
        raise TypeError(f"{name} must be a list or an array of numbers, not {found}")
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.dtype.kind == "c" and wanted.kind != "c":
        if array.imag.any():
            raise TypeError(f"{name} must be real here, not complex")
        array = array.real
    with np.errstate(all="ignore"):
        result: NDArray[Any] = np.require(array, wanted, ["C", "A", "E"])
    if wanted.kind in "iu" and not np.array_equal(result, array):
        limits = np.iinfo(wanted.name)
        raise ValueError(f"{name} must be whole numbers from {limits.min} to {limits.max}")
    return result


def taps(values: ArrayLike) -> list[float]:
    """A filter's real taps."""
    result: list[float] = samples("the taps", values, np.float64).tolist()
    return result


def sample_rate(value: float) -> float:
    """``value`` as a sample rate."""
    if not 0 < real("the sample rate", value) < float("inf"):
        raise ValueError(f"the sample rate is {value}, and must be finite and above 0")
    return float(value)
