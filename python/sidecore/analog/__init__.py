"""Sources, FM, AM and levels on the CPU, with the names and arguments of GNU Radio's ``analog``."""

from . import _levels, _modulation, _sources
from ._levels import *  # noqa: F403
from ._modulation import *  # noqa: F403
from ._sources import *  # noqa: F403

__all__ = []
__all__ += _levels.__all__
__all__ += _modulation.__all__
__all__ += _sources.__all__
