"""The ``blocks`` module."""

from . import case, signal


@case("blocks.complex_to_mag_squared", tolerance=2e-7)
def power(p, make):
    return p.through(make(), signal("c"), out="f", tags=None)
