"""What the small blocks share."""

from __future__ import annotations

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _native
from .._arguments import count, samples
from .._block import basic_block
from .._twin import _twin

_DTYPES: dict[str, DTypeLike] = {
    "c": np.complex64,
    "f": np.float32,
    "i": np.int32,
    "s": np.int16,
    "b": np.uint8,
}


class _adjustable(basic_block):
    """A block that the native module finds by its name, and its setters by theirs."""

    _block: _native.Adjustable
    _stem: str
    #: The type of a sibling's samples, as a letter.
    _letter = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A user's own subclass stays the block that it derives from.
        if cls.__module__.startswith("sidecore.") and "_stem" not in vars(cls):
            cls._stem = cls.__name__

    def _make(self, *arguments: object) -> None:
        self._block = _native.Adjustable(self._stem, self._letter, arguments)

    def _counts(self, **arguments: int) -> None:
        self._make(*(count(name, value) for name, value in arguments.items()))

    def _call(self, name: str, argument: object = None) -> Any:
        return self._block.call(name, argument)


class _typed(_adjustable, _twin):
    """One whose ``_kind`` gives the types of its input and its output."""

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """The output for all of ``x``, with no flowgraph. Both have to be float or complex."""
        if not set(self._kind) <= set("cf"):
            raise TypeError(f"{self.name()} takes or gives integers, so it needs a flowgraph")
        return super().process(x)

    def _values(self, name: str, values: ArrayLike) -> list[Any]:
        result: list[Any] = samples(name, values, _DTYPES[self._letter]).tolist()
        return result

    def _value(self, name: str, value: complex) -> Any:
        if np.ndim(value) != 0:
            raise TypeError(f"{name} must be one number, not a {type(value).__name__}")
        return self._values(name, [value])[0]


class _vectors(_typed):
    """One whose only argument is the length of its vectors."""

    def __init__(self, vlen: int = 1) -> None:
        self._counts(vlen=vlen)


class _plain(_typed):
    """One with no arguments."""

    def __init__(self) -> None:
        self._make()


_Family = TypeVar("_Family", bound=_typed)


def siblings(family: type[_Family], suffixes: str) -> list[type[_Family]]:
    """The class ``_add`` as ``add_cc``, ``add_ff`` and so on. A last ``_v`` joins the suffix."""
    stem = family.__name__.lstrip("_")

    def sibling(suffix: str) -> type[_Family]:
        members: dict[str, object] = {"_stem": stem, "_letter": suffix[-1]}
        members.update(_kind=suffix[-1] * 2, __doc__=family.__doc__, __module__=family.__module__)
        return cast(
            "type[_Family]", type(f"{stem.removesuffix('_v')}_{suffix}", (family,), members)
        )

    return [sibling(suffix) for suffix in suffixes.split()]
