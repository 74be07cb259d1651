"""The values of tags and messages, with the functions of GNU Radio's ``pmt``.

Every function and block takes GNU Radio's own objects too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._base import *  # noqa: F403
from ._lists import *  # noqa: F403
from ._python import *  # noqa: F403
from ._scalars import *  # noqa: F403
from ._vectors import *  # noqa: F403
from ._vectors import UNIFORM as _UNIFORM

# is_u8vector, init_u8vector, make_u8vector, u8vector_ref, u8vector_set, u8vector_elements, and so
# on for each type.
_FOR_EACH_TYPE: dict[str, Callable[..., Any]] = {
    pattern.format(f"{name}vector"): function
    for name, kind in _UNIFORM.items()
    for pattern, function in (
        ("is_{}", kind.has),
        ("init_{}", kind.init),
        ("make_{}", kind.make),
        ("{}_ref", kind.ref),
        ("{}_set", kind.set),
        ("{}_elements", kind.elements),
    )
}
globals().update(_FOR_EACH_TYPE)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., Any]: ...
