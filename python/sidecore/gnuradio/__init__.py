"""Sidecore's DSP blocks, as blocks of a real GNU Radio 3.10 flowgraph.

Every block of ``sidecore.dsp`` is here, with the same arguments and methods. Each crosses to the
firmware and back by itself, so join neighbours with ``chain``.
``python -m sidecore.gnuradio`` installs their definitions for GNU Radio Companion.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "sidecore.gnuradio needs GNU Radio 3.10, which this Python cannot import. On Debian, make "
        "the environment with: /usr/bin/python3 -m venv --system-site-packages"
    ) from error

from .. import dsp
from ._chain import chain
from ._definitions import DSP_BLOCKS
from ._wifi import wifi_receiver

__all__ = ["chain", "wifi_receiver", *DSP_BLOCKS]


def __getattr__(name: str) -> Callable[..., chain]:
    if name not in DSP_BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    block = getattr(dsp, name)

    @functools.wraps(block, updated=())
    def make(*arguments: object, **keywords: object) -> chain:
        return chain(block(*arguments, **keywords))

    return make


def __dir__() -> list[str]:
    return __all__
