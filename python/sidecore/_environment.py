"""What scripts ask GNU Radio about itself, and its loggers."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from enum import IntEnum

RT_OK = 0
RT_NOT_IMPLEMENTED = 1


def version() -> str:
    """The release of GNU Radio whose API this follows. Sidecore's is ``sidecore.__version__``."""
    return "3.10.5.1"


def major_version() -> str:
    """Its first number."""
    return version().split(".")[0]


def api_version() -> str:
    """Its second."""
    return version().split(".")[1]


def minor_version() -> str:
    """Its third."""
    return version().split(".")[2]


def enable_realtime_scheduling(policy: int = 0) -> int:
    """Change nothing, and say so. Run the program under ``chrt`` for that."""
    return RT_NOT_IMPLEMENTED


class _Level(IntEnum):
    trace = 5
    debug = logging.DEBUG
    info = notice = logging.INFO
    warning = warn = logging.WARNING
    error = logging.ERROR
    critical = crit = alert = fatal = emerg = logging.CRITICAL
    off = 100


def _writer(level: _Level) -> Callable[[logger, str], None]:
    def write(self: logger, msg: str) -> None:
        """Write ``msg``, unless it is less urgent than the logger's level."""
        if level >= self._level:
            print(f"{self._name} :{level.name}: {msg}", file=sys.stderr)

    return write


class logger:
    """Writes lines under a name to standard error, from the level ``info`` up at first."""

    def __init__(self, logger_name: str) -> None:
        self._name, self._level = logger_name, _Level.info

    def set_level(self, level: str) -> None:
        """Leave out what is less urgent than ``level``."""
        if level.lower() not in _Level.__members__:
            raise ValueError(f"the level is {level!r}, and must be one of {[*_Level.__members__]}")
        self._level = _Level[level.lower()]

    def get_string_level(self) -> str:
        """That level."""
        return self._level.name

    trace = _writer(_Level.trace)
    debug = _writer(_Level.debug)
    info = notice = _writer(_Level.info)
    warn = _writer(_Level.warning)
    error = _writer(_Level.error)
    crit = alert = fatal = emerg = _writer(_Level.critical)


log = logger("log")
