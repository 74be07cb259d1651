"""Stream tags: GNU Radio's ``gr.tag_utils``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .pmt import PMT_F, PMT_NIL, pmt_base, to_python
from .pmt._base import for_user, is_pmt

_FIELDS = ("offset", "key", "value", "srcid")


@dataclass
class tag_t:
    """A key and a value on the item number ``offset`` of a stream. ``srcid`` says who made it."""

    offset: int = 0
    key: pmt_base = PMT_NIL
    value: pmt_base = PMT_NIL
    srcid: pmt_base = PMT_F


@dataclass
class PythonTag:
    """A tag whose parts are Python's own values."""

    offset: Any = None
    key: Any = None
    value: Any = None
    srcid: Any = False


def tag_for_user(offset: int, key: pmt_base, value: pmt_base, srcid: pmt_base) -> tag_t:
    """A tag whose parts the calling code's ``pmt`` can read."""
    return tag_t(offset, for_user(key), for_user(value), for_user(srcid))


def tag_to_python(tag: tag_t) -> PythonTag:
    """The tag with ``pmt.to_python`` of its parts."""
    return PythonTag(tag.offset, to_python(tag.key), to_python(tag.value), to_python(tag.srcid))


def python_to_tag(tag_struct: Mapping[str, Any] | Sequence[Any]) -> tag_t:
    """A tag from its offset, key, value and perhaps srcid: by those names, or in that order."""
    parts = tag_struct if isinstance(tag_struct, Mapping) else dict(zip(_FIELDS, tag_struct))
    if not ("offset" in parts and is_pmt(parts.get("key")) and is_pmt(parts.get("value"))):
        raise ValueError(f"a tag needs an offset, a PMT as its key and one as its value: {parts}")
    srcid = parts.get("srcid")
    return tag_t(parts["offset"], parts["key"], parts["value"], PMT_F if srcid is None else srcid)
