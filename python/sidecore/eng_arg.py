"""Types for ``argparse``, which the programs that Companion generates use."""

from __future__ import annotations

from argparse import ArgumentTypeError

from .eng_notation import str_to_num

__all__ = ["eng_float", "intx"]


def eng_float(string: str) -> float:
    """A number that may have an SI prefix after it, such as ``2.4M``."""
    try:
        return str_to_num(string)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def intx(string: str) -> int:
    """An integer as Python writes it, such as ``31`` or ``0x1f``."""
    try:
        return int(string, 0)
    except (TypeError, ValueError):
        raise ArgumentTypeError(f"{string!r} is not an integer such as 31 or 0x1f") from None
