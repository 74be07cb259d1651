"""The base of the blocks whose native methods take and give only numbers."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import real, samples
from ._block import basic_block
from ._native import signal

_Constant = TypeVar("_Constant", bound=IntEnum)


class _tunable(basic_block):
    _block: signal.Tunable

    def _call(self, method: str, *values: float) -> float:
        return self._block.call(method, list(values))


def getter(method: str, doc: str) -> Callable[[Any], float]:
    """A method that gives what the native ``method`` does."""

    def get(self: _tunable) -> float:
        return self._call(method)

    get.__doc__ = doc
    return get


def setter(method: str, doc: str) -> Callable[[Any, float], None]:
    """A method that passes a number to the native ``method``."""

    def set(self: _tunable, value: float) -> None:
        self._call(method, real(f"{method}'s argument", value))

    set.__doc__ = doc
    return set


def constant(name: str, value: int, kind: type[_Constant]) -> _Constant:
    """The member of ``kind`` that has this value."""
    try:
        return kind(value)
    except ValueError:
        names = ", ".join(member.name for member in kind)
        raise ValueError(f"{name} is {value!r}. Use one of {names}.") from None


def reals(**arguments: float) -> list[float]:
    """Each argument, as a real number."""
    return [real(name, value) for name, value in arguments.items()]


def parts(name: str, values: ArrayLike, kind: str) -> list[float]:
    """Real values or, if ``kind`` is ``"c"``, the two parts of each complex one."""
    array = samples(name, values, np.complex128 if kind == "c" else np.float64)
    result: list[float] = array.view(np.float64).tolist()
    return result
