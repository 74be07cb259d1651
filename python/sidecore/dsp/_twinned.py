"""The base of the DSP blocks that have GNU Radio's names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ._base import Firmware, Scale, _dsp_block, options

DTYPES = {"c": np.complex64, "f": np.float32}


class More(TypedDict, total=False):
    """The shared arguments that are seldom needed."""

    rounding: str
    firmware: Firmware
    on_fault: str
    latency: str
    deadline: float | None
    cores: int


class _twinned(_dsp_block):
    _block: _native.DspBlock
    _types: ClassVar[str]
    """The types of the input, the output and any taps, as in the name's suffix."""

    def _build(
        self,
        make: Callable[..., _native.DspBlock],
        scale: Scale,
        backend: str | None,
        more: More,
        **arguments: object,
    ) -> None:
        for unknown in more.keys() - More.__annotations__.keys():
            raise TypeError(
                f"{type(self).__name__}() got an unexpected keyword argument {unknown!r}"
            )
        self._make = make
        self._given: dict[str, Any] = {
            **arguments,
            "options": options(scale, backend=backend, **more),
        }
        self._block = make(**self._given)

    def _set(self, **changes: object) -> None:
        given = {**self._given, **changes}
        self._block.retune(self._make(**given))
        self._given = given

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """The output for all of ``x``, with no flowgraph. Each call starts afresh."""
        return self._process(x, DTYPES[self._types[0]], DTYPES[self._types[1]])
