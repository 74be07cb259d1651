"""Numbers with an SI prefix after them, such as ``2.4M``."""

from __future__ import annotations

from decimal import Decimal

__all__ = ["num_to_str", "str_to_num"]

_POWERS = {prefix: 3 * step for step, prefix in enumerate("afpnum kMGTPE", -6) if step}


def _exact(text: str) -> Decimal:
    """The value of ``text``, with no rounding."""
    power = _POWERS.get(text[-1:], 0)
    try:
        number = Decimal(text[:-1] if power else text).scaleb(power)
    except ArithmeticError:
        number = Decimal("NaN")
    if not number.is_finite():
        raise ValueError(f"{text!r} is not a number such as 48000, 1e6 or 2.4M")
    return number


def str_to_num(value: str) -> float:
    """The number that ``value`` spells, with any prefix from ``a`` to ``E``."""
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not text")
    return float(_exact(value))


def num_to_str(n: float, precision: int = 6) -> str:
    """``n`` to ``precision`` digits, with a prefix from ``f`` to ``G`` if one fits."""
    for prefix in "GMk munpf":
        if abs(n) >= (unit := float(f"1e{_POWERS.get(prefix, 0)}")):
            return f"{float(f'{n / unit:.{precision}g}')}{prefix.strip()}"
    return str(float(f"{n:.{precision}g}"))
