"""Sources, sinks, plumbing and arithmetic, named as in GNU Radio's ``blocks``."""

from .._messages import *  # noqa: F403
from ._arithmetic import *  # noqa: F403
from ._convert import *  # noqa: F403
from ._files import *  # noqa: F403
from ._levels import *  # noqa: F403
from ._streams import *  # noqa: F403
from ._vectors import *  # noqa: F403
