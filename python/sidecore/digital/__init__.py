"""Symbols on the CPU, with the names and arguments of GNU Radio's ``digital``."""

from . import _constellations, _loops, _symbols
from ._constellations import *  # noqa: F403
from ._loops import *  # noqa: F403
from ._symbols import *  # noqa: F403

__all__ = []
__all__ += _constellations.__all__
__all__ += _loops.__all__
__all__ += _symbols.__all__
