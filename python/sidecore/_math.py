"""The part of ``blocks`` that does arithmetic on each sample."""

from __future__ import annotations

from ._arguments import count, real
from ._native import twins
from ._twin import _twin

__all__ = ["complex_to_mag_squared", "rotator_cc"]


class complex_to_mag_squared(_twin):
    """The power of each sample, in vectors of ``vlen``."""

    _kind = "cf"

    def __init__(self, vlen: int = 1) -> None:
        self._block = twins.complex_to_mag_squared(count("vlen", vlen))


class rotator_cc(_twin):
    """Multiplies sample ``n`` by ``exp(1j * n * phase_inc)``, with no drift.

    ``tag_inc_updates`` has no effect, since streams carry no tags.
    """

    _kind = "cc"
    _block: twins.Rotator

    def __init__(self, phase_inc: float = 0.0, tag_inc_updates: bool = False) -> None:
        self._block = twins.Rotator(real("phase_inc", phase_inc))

    def set_phase_inc(self, phase_inc: float) -> None:
        """Change the radians per sample, with no jump in phase."""
        self._block.set_phase_inc(real("phase_inc", phase_inc))

    def phase_inc(self) -> float:
        """The radians per sample."""
        return self._block.phase_inc()
