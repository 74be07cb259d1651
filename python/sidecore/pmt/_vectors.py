"""Tuples, vectors of any values, and vectors of numbers of one type."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import count, samples
from ._base import has_kind, held, own, pmt_base
from ._lists import car, cdr, elements, is_dict

__all__ = [
    "blob_length",
    "is_blob",
    "is_pdu",
    "is_tuple",
    "is_uniform_vector",
    "is_vector",
    "length",
    "make_tuple",
    "make_vector",
    "to_tuple",
    "tuple_ref",
    "uniform_vector_itemsize",
    "vector_fill",
    "vector_ref",
    "vector_set",
]


def _index(values: list[pmt_base] | NDArray[Any], k: int) -> int:
    if not 0 <= k < len(values):
        raise RuntimeError(f"pmt: the index {k} is out of range for {len(values)} values")
    return k


def is_tuple(x: pmt_base) -> bool:
    """Whether it is a tuple."""
    return has_kind(x, "tuple")


def make_tuple(*values: pmt_base) -> pmt_base:
    """The tuple of ``values``."""
    return pmt_base("tuple", [own(value) for value in values])


def to_tuple(x: pmt_base) -> pmt_base:
    """The tuple of a vector's values, or a list's."""
    return make_tuple(*(own(x)._value if has_kind(x, "tuple", "vector") else elements(x)))


def tuple_ref(tuple: pmt_base, k: int) -> pmt_base:
    """A tuple's value number ``k``."""
    values = held(tuple, "a tuple", "tuple")
    return own(values[_index(values, k)])


def is_vector(x: pmt_base) -> bool:
    """Whether ``make_vector`` made it."""
    return has_kind(x, "vector")


def make_vector(k: int, fill: pmt_base) -> pmt_base:
    """A vector of ``k`` times ``fill``."""
    return pmt_base("vector", [own(fill)] * count("the length", k))


def vector_ref(vector: pmt_base, k: int) -> pmt_base:
    """A vector's value number ``k``."""
    values = held(vector, "a vector", "vector")
    return own(values[_index(values, k)])


def vector_set(vector: pmt_base, k: int, obj: pmt_base) -> None:
    """Replace a vector's value number ``k``."""
    values = held(vector, "a vector", "vector")
    values[_index(values, k)] = own(obj)


def vector_fill(vector: pmt_base, fill: pmt_base) -> None:
    """Replace all of a vector's values."""
    values = held(vector, "a vector", "vector")
    values[:] = [own(fill)] * len(values)


def length(v: pmt_base) -> int:
    """The number of values in a list, a dictionary, a tuple or a vector."""
    return len(own(v)._value if has_kind(v, "tuple", "vector", "uniform") else elements(v))


def _numbers(v: pmt_base) -> NDArray[Any]:
    array: NDArray[Any] = held(v, "a uniform vector", "uniform")
    return array


def is_uniform_vector(x: pmt_base) -> bool:
    """Whether it is a vector of numbers of one type."""
    return has_kind(x, "uniform")


def uniform_vector_itemsize(x: pmt_base) -> int:
    """The bytes in each of its numbers."""
    return _numbers(x).itemsize


def blob_length(blob: pmt_base) -> int:
    """The bytes in a uniform vector."""
    return _numbers(blob).nbytes


def is_pdu(obj: pmt_base) -> bool:
    """Whether it is the pair of a dictionary and a uniform vector."""
    return has_kind(obj, "pair") and is_dict(car(obj)) and is_uniform_vector(cdr(obj))


class Uniform:
    """The functions for the uniform vectors of one type."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)

    def has(self, x: pmt_base) -> bool:
        """Whether it is a vector of this type."""
        return is_uniform_vector(x) and _numbers(x).dtype == self.dtype

    def _array(self, v: pmt_base) -> NDArray[Any]:
        array = _numbers(v)
        if array.dtype != self.dtype:
            raise ValueError(f"pmt: a vector of {self.dtype} is needed here, not of {array.dtype}")
        return array

    def init(self, k: int, data: ArrayLike) -> pmt_base:
        """The vector of the first ``k`` numbers of ``data``."""
        array = samples("the data", data, self.dtype)
        if count("the length", k) > len(array):
            raise ValueError(f"pmt: the length is {k}, and the data has only {len(array)} numbers")
        return pmt_base("uniform", array[: int(k)].copy())

    def make(self, k: int, fill: complex) -> pmt_base:
        """The vector of ``k`` times ``fill``."""
        one = samples("the fill", [fill], self.dtype)
        return pmt_base("uniform", one.repeat(count("the length", k)))

    def ref(self, v: pmt_base, k: int) -> Any:
        """Its number ``k``."""
        array = self._array(v)
        return array[_index(array, k)].item()

    def set(self, v: pmt_base, k: int, x: complex) -> None:
        """Replace its number ``k``."""
        array = self._array(v)
        array[_index(array, k)] = samples("the number", [x], self.dtype)[0]

    def elements(self, v: pmt_base) -> list[Any]:
        """Its numbers."""
        numbers: list[Any] = self._array(v).tolist()
        return numbers


UNIFORM = {
    "u8": Uniform(np.uint8),
    "s8": Uniform(np.int8),
    "u16": Uniform(np.uint16),
    "s16": Uniform(np.int16),
    "u32": Uniform(np.uint32),
    "s32": Uniform(np.int32),
    "u64": Uniform(np.uint64),
    "s64": Uniform(np.int64),
    "f32": Uniform(np.float32),
    "f64": Uniform(np.float64),
    "c32": Uniform(np.complex64),
    "c64": Uniform(np.complex128),
}

is_blob = UNIFORM["u8"].has
