"""The one class of all values, and how they cross to Rust and to GNU Radio's own ``pmt``."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from .._native import pmt as native

__all__ = [
    "PMT_EOF",
    "PMT_F",
    "PMT_NIL",
    "PMT_T",
    "deserialize_str",
    "eq",
    "equal",
    "eqv",
    "pmt_base",
    "serialize_str",
    "write_string",
]


class pmt_base:
    """A value of a tag or a message. The functions of ``pmt`` make it and take it apart."""

    __slots__ = ("_kind", "_value")

    def __init__(self, kind: str, value: Any) -> None:
        # python/src/pmt.rs lists the kinds, and what each holds.
        self._kind, self._value = kind, value

    def __repr__(self) -> str:
        return "(())" if self._kind == "eof" else native.write(self)

    def __eq__(self, other: object) -> bool:
        """As ``eq``: the same object, or the same symbol."""
        if not is_pmt(other):
            return NotImplemented
        that = own(other)
        return self is that or (self._kind == that._kind == "symbol" and self._value == that._value)

    def __hash__(self) -> int:
        return hash(self._value) if self._kind == "symbol" else id(self)


PMT_NIL = pmt_base("nil", None)
PMT_T = pmt_base("bool", True)
PMT_F = pmt_base("bool", False)
PMT_EOF = pmt_base("eof", None)


def _is_gnuradios(value: object) -> bool:
    return type(value).__module__ == "pmt.pmt_python"


def is_pmt(value: object) -> bool:
    """Whether ``value`` is one of ours, or one of GNU Radio's."""
    return isinstance(value, pmt_base) or _is_gnuradios(value)


def own(value: object) -> pmt_base:
    """``value``, or a copy of it if it is GNU Radio's."""
    if isinstance(value, pmt_base):
        return value
    if _is_gnuradios(value):
        return native.from_bytes(sys.modules["pmt"].serialize_str(value))
    raise TypeError(
        f"a PMT is needed here, not this {type(value).__name__}. pmt.to_pmt() makes one."
    )


def for_user(value: pmt_base, scope: Mapping[str, object] | None = None) -> pmt_base:
    """``value`` as the code with the globals ``scope`` can read it: by default, the calling code.

    GNU Radio's functions take only its own objects, so code whose ``pmt`` is that one gets those.
    """
    theirs = sys.modules.get("pmt")
    if theirs is None or not hasattr(theirs, "pmt_python"):
        return value
    if scope is None:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("sidecore."):
            frame = frame.f_back
        scope = frame.f_globals
    if scope.get("pmt") is theirs:
        value = theirs.deserialize_str(native.to_bytes(value))
    return value


def held(value: object, what: str, *kinds: str) -> Any:
    """What ``value`` holds, if it is of one of ``kinds``. Together they are ``what``."""
    ours = own(value)
    if ours._kind not in kinds:
        raise ValueError(f"pmt: {what} is needed here, not the {ours._kind} {repr(ours)[:80]}")
    return ours._value


def has_kind(value: object, *kinds: str) -> bool:
    """Whether ``value`` is of one of ``kinds``."""
    return own(value)._kind in kinds


def eq(x: pmt_base, y: pmt_base) -> bool:
    """Whether they are the same object, or the same symbol."""
    return own(x) == own(y)


def eqv(x: pmt_base, y: pmt_base) -> bool:
    """``eq``, or numbers of the same type and value."""
    return eq(x, y) or (has_kind(x, "long", "uint64", "double", "complex") and equal(x, y))


def equal(x: pmt_base, y: pmt_base) -> bool:
    """Whether they have the same structure and contents."""
    x, y = own(x), own(y)
    if x._kind in ("pair", "dict", "tuple", "vector", "uniform") and y._kind != "eof":
        return x is y or native.equal(x, y)
    return x is y or (x._kind == y._kind and bool(x._value == y._value))


def write_string(obj: pmt_base) -> str:
    """The value as text."""
    return repr(own(obj))


def serialize_str(obj: pmt_base) -> bytes:
    """The bytes that GNU Radio sends for it."""
    return native.to_bytes(obj)


def deserialize_str(data: bytes) -> pmt_base:
    """Undo ``serialize_str``."""
    return native.from_bytes(bytes(data))
