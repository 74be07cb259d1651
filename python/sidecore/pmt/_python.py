"""Between PMTs and Python's own values."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._base import PMT_NIL, is_pmt, own, pmt_base
from ._lists import acons, car, cdr, elements
from ._scalars import from_bool, from_complex, from_double, from_long, from_uint64, intern
from ._vectors import UNIFORM, make_tuple

__all__ = ["mp", "to_pmt", "to_python"]


def to_pmt(p: object) -> pmt_base:
    """``None``, a number, a string, or a tuple, list or dictionary of those; bytes, or an array."""
    if isinstance(p, np.generic):
        p = p.item()
    if isinstance(p, (bytes, bytearray)):
        p = np.frombuffer(p, np.uint8)
    if p is None:
        return PMT_NIL
    if isinstance(p, bool):
        return from_bool(p)
    if isinstance(p, str):
        return intern(p)
    if isinstance(p, int):
        return from_long(p) if p < 2**63 else from_uint64(p)
    if isinstance(p, float):
        return from_double(p)
    if isinstance(p, complex):
        return from_complex(p)
    if isinstance(p, (tuple, list)):
        return pmt_base("tuple" if isinstance(p, tuple) else "vector", [to_pmt(v) for v in p])
    if isinstance(p, dict):
        result = PMT_NIL
        for key, value in p.items():
            result = acons(to_pmt(key), to_pmt(value), result)
        return result
    if isinstance(p, np.ndarray):
        for kind in UNIFORM.values():
            if kind.dtype == p.dtype.newbyteorder("="):
                return kind.init(p.size, p.ravel())
        raise ValueError(f"pmt: no uniform vector holds {p.dtype}")
    if is_pmt(p):
        return own(p)
    raise ValueError(f"pmt: no PMT stands for this {type(p).__name__}")


def to_python(p: pmt_base) -> Any:
    """Undo ``to_pmt``. A pair becomes a tuple of two."""
    p, firsts = own(p), []
    while p._kind == "pair":
        firsts.append(to_python(car(p)))
        p = cdr(p)
    result = p._value
    if p._kind == "dict":
        # The newest entry for a key is the one that counts.
        result = {}
        for entry in elements(p):
            result.setdefault(to_python(car(entry)), to_python(cdr(entry)))
    elif p._kind in ("tuple", "vector"):
        result = (tuple if p._kind == "tuple" else list)(map(to_python, result))
    elif p._kind == "uniform":
        result = result.copy()
    for first in reversed(firsts):
        result = (first, result)
    return result


def mp(*values: object) -> pmt_base:
    """The PMT of one value, or the tuple of several."""
    return to_pmt(values[0]) if len(values) == 1 else make_tuple(*map(to_pmt, values))
