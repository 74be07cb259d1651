"""How many ports a block has, and what they carry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ._arguments import count

_T = TypeVar("_T")

#: What "any number of ports" comes to.
_MOST = 256


class _signature(Generic[_T]):
    def __init__(self, least: int, most: int, types: Sequence[_T]) -> None:
        self._least = count("the least number of ports", least)
        self._most = -1 if most == -1 else count("the most ports", most)
        if 0 <= self._most < self._least:
            raise ValueError(f"a signature cannot have at least {least} ports and at most {most}")
        if self._most and not types:
            raise ValueError("a signature with ports needs a type or a size for them")
        self._types = list(types)

    def min_streams(self) -> int:
        """How many ports must be connected."""
        return self._least

    def max_streams(self) -> int:
        """How many may be, or -1 for any number."""
        return self._most

    def _each(self) -> list[_T]:
        ports = max(_MOST, self._least) if self._most == -1 else self._most
        return (self._types + self._types[-1:] * ports)[:ports]


class io_signature(_signature[int]):
    """The ports on one side of a ``hier_block2``. Of several sizes, the last one repeats."""

    IO_INFINITE = -1

    def __init__(self, min_streams: int, max_streams: int, sizeof_stream_item: int) -> None:
        super().__init__(min_streams, max_streams, [count("the item size", sizeof_stream_item)])

    @classmethod
    def make(cls, min_streams: int, max_streams: int, *sizes: int) -> io_signature:
        """A signature with the item size of each port in turn."""
        return cls.makev(min_streams, max_streams, sizes)

    make2 = make3 = make

    @classmethod
    def makev(
        cls, min_streams: int, max_streams: int, sizeof_stream_items: Sequence[int]
    ) -> io_signature:
        """The same from a list."""
        signature = cls.__new__(cls)
        sizes = [count("the item size", size) for size in sizeof_stream_items]
        _signature.__init__(signature, min_streams, max_streams, sizes)
        return signature

    def sizeof_stream_item(self, index: int) -> int:
        """The bytes in an item of that port."""
        return (self._types or [0])[: count("the port", index) + 1][-1]

    def sizeof_stream_items(self) -> list[int]:
        """The sizes that it was given."""
        return list(self._types)


io_signature2 = io_signature3 = io_signature.make
io_signaturev = io_signature.makev


class py_io_signature(_signature["np.dtype[np.generic]"]):
    """The ports on one side of a Python block, some of them optional. The last type repeats."""

    def __init__(self, min_ports: int, max_ports: int, type_list: Sequence[DTypeLike]) -> None:
        if not isinstance(type_list, (list, tuple)):
            raise TypeError(f"a signature is a list with a NumPy type per port, not {type_list!r}")
        types = [np.dtype(dtype) for dtype in type_list]
        for dtype in types:
            if dtype.hasobject or dtype.itemsize == 0:
                raise TypeError(f"a stream cannot carry items of the type {dtype}")
        super().__init__(min_ports, max_ports, types)

    def port_types(self, nports: int) -> list[np.dtype[np.generic]]:
        """The types of the first ``nports`` ports."""
        return self._each()[:nports]

    def _native(self) -> tuple[int, list[tuple[str, int]]]:
        return self._least, [(dtype.base.name, dtype.itemsize) for dtype in self._each()]
