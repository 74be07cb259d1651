"""Booleans, symbols and numbers."""

from __future__ import annotations

import operator
import struct

from .._arguments import real
from ._base import PMT_EOF, PMT_F, PMT_NIL, PMT_T, has_kind, held, own, pmt_base

__all__ = [
    "from_bool",
    "from_complex",
    "from_double",
    "from_float",
    "from_long",
    "from_uint64",
    "get_PMT_EOF",
    "get_PMT_F",
    "get_PMT_NIL",
    "get_PMT_T",
    "intern",
    "is_bool",
    "is_complex",
    "is_eof_object",
    "is_false",
    "is_integer",
    "is_null",
    "is_number",
    "is_real",
    "is_symbol",
    "is_true",
    "is_uint64",
    "make_rectangular",
    "pmt_from_complex",
    "string_to_symbol",
    "symbol_to_string",
    "to_bool",
    "to_complex",
    "to_double",
    "to_float",
    "to_long",
    "to_uint64",
]


def get_PMT_NIL() -> pmt_base:
    """Nothing: also the empty list and the empty dictionary."""
    return PMT_NIL


def get_PMT_T() -> pmt_base:
    """True."""
    return PMT_T


def get_PMT_F() -> pmt_base:
    """False."""
    return PMT_F


def get_PMT_EOF() -> pmt_base:
    """The end of a file. It cannot be sent."""
    return PMT_EOF


def is_null(x: pmt_base) -> bool:
    """Whether it is ``PMT_NIL``."""
    return has_kind(x, "nil")


def is_eof_object(x: pmt_base) -> bool:
    """Whether it is ``PMT_EOF``."""
    return has_kind(x, "eof")


def is_bool(obj: pmt_base) -> bool:
    """Whether it is ``PMT_T`` or ``PMT_F``."""
    return has_kind(obj, "bool")


def is_true(obj: pmt_base) -> bool:
    """Whether it is anything but ``PMT_F``."""
    return not is_false(obj)


def is_false(obj: pmt_base) -> bool:
    """Whether it is ``PMT_F``."""
    return own(obj)._value is False


def from_bool(val: bool) -> pmt_base:
    """``PMT_T`` or ``PMT_F``."""
    return PMT_T if val else PMT_F


def to_bool(val: pmt_base) -> bool:
    """Undo ``from_bool``."""
    return bool(held(val, "a boolean", "bool"))


def is_symbol(obj: pmt_base) -> bool:
    """Whether it is a string."""
    return has_kind(obj, "symbol")


def intern(s: str | bytes) -> pmt_base:
    """The symbol with this text."""
    if not isinstance(s, (str, bytes)):
        raise TypeError(f"pmt: a symbol is made from a string, not {type(s).__name__}")
    return pmt_base("symbol", s.decode() if isinstance(s, bytes) else s)


string_to_symbol = intern


def symbol_to_string(sym: pmt_base) -> str:
    """A symbol's text."""
    return str(held(sym, "a symbol", "symbol"))


def is_number(obj: pmt_base) -> bool:
    """Whether it is a number of any type."""
    return has_kind(obj, "long", "uint64", "double", "complex")


def _integer(kind: str, x: int, least: int) -> pmt_base:
    if not least <= operator.index(x) < least + 2**64:
        raise ValueError(f"pmt: {x} does not fit a {kind}: from {least} to {least + 2**64 - 1}")
    return pmt_base(kind, int(x))


def is_integer(x: pmt_base) -> bool:
    """Whether ``from_long`` made it."""
    return has_kind(x, "long")


def from_long(x: int) -> pmt_base:
    """A signed integer of 64 bits."""
    return _integer("long", x, -(2**63))


def to_long(x: pmt_base) -> int:
    """Undo ``from_long``."""
    return int(held(x, "a signed integer", "long"))


def is_uint64(x: pmt_base) -> bool:
    """Whether ``from_uint64`` made it."""
    return has_kind(x, "uint64")


def from_uint64(x: int) -> pmt_base:
    """An unsigned integer of 64 bits."""
    return _integer("uint64", x, 0)


def to_uint64(x: pmt_base) -> int:
    """The value of an integer that is not negative."""
    return int(from_uint64(held(x, "an integer", "uint64", "long"))._value)


def is_real(obj: pmt_base) -> bool:
    """Whether ``from_double`` or ``from_float`` made it."""
    return has_kind(obj, "double")


def from_double(x: float) -> pmt_base:
    """A real number."""
    return pmt_base("double", real("a double", x))


def to_double(x: pmt_base) -> float:
    """The value of a real number or a signed integer."""
    return float(held(x, "a real number", "double", "long"))


def _single(x: float) -> float:
    return float(struct.unpack("f", struct.pack("f", x))[0])


def from_float(x: float) -> pmt_base:
    """A real number, rounded to single precision."""
    return from_double(_single(real("a float", x)))


def to_float(x: pmt_base) -> float:
    """``to_double``, rounded to single precision."""
    return _single(to_double(x))


def is_complex(obj: pmt_base) -> bool:
    """Whether ``from_complex`` made it."""
    return has_kind(obj, "complex")


def from_complex(re: complex, im: float | None = None) -> pmt_base:
    """A complex number, given whole or in its two parts."""
    return pmt_base("complex", complex(re) if im is None else complex(re, im))


make_rectangular = pmt_from_complex = from_complex


def to_complex(z: pmt_base) -> complex:
    """The value of a complex number, a real one or a signed integer."""
    return complex(held(z, "a number", "complex", "double", "long"))
