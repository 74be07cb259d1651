"""Software radio for boards that have a DSP beside the CPU.

The modules follow GNU Radio's: ``from sidecore import gr, blocks, filter, dsp``. The blocks of
``dsp`` run in fixed-point firmware.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._native import VERSION

__version__ = VERSION
__all__ = [
    "analog",
    "audio",
    "blocks",
    "channels",
    "companion",
    "digital",
    "dsp",
    "eng_arg",
    "eng_notation",
    "fec",
    "fft",
    "filter",
    "gr",
    "live",
    "network",
    "pdu",
    "pmt",
    "program",
    "recordings",
    "soapy",
    "station",
    "wifi",
    "zeromq",
]

if TYPE_CHECKING:
    from . import (
        analog,
        audio,
        blocks,
        channels,
        companion,
        digital,
        dsp,
        eng_arg,
        eng_notation,
        fec,
        fft,
        filter,
        gr,
        live,
        network,
        pdu,
        pmt,
        program,
        recordings,
        soapy,
        station,
        wifi,
        zeromq,
    )
else:
    # On demand, so that the command starts without importing NumPy.
    def __getattr__(name: str) -> ModuleType:
        if name in __all__:
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
