"""FM and gain control on the CPU, with the names and arguments of GNU Radio's ``analog``."""

from __future__ import annotations

from ._arguments import real
from ._native import twins
from ._twin import _twin

__all__ = ["agc_cc", "agc_ff", "fm_deemph", "quadrature_demod_cf"]


class quadrature_demod_cf(_twin):
    """``gain * angle(x[n] * conj(x[n - 1]))``. The first output is 0."""

    _kind = "cf"
    _block: twins.QuadratureDemod

    def __init__(self, gain: float) -> None:
        self._block = twins.QuadratureDemod(real("gain", gain))

    def set_gain(self, gain: float) -> None:
        """Change the output per radian."""
        self._block.set_gain(real("gain", gain))

    def gain(self) -> float:
        """The output per radian."""
        return self._block.gain()


class fm_deemph(_twin):
    """FM de-emphasis at ``fs`` samples a second: a low-pass whose time constant is ``tau`` seconds.

    Broadcasts use 75 µs in the Americas, and 50 µs in most other places.
    """

    _kind = "ff"

    def __init__(self, fs: float, tau: float = 75e-6) -> None:
        self._block = twins.fm_deemph(real("fs", fs), real("tau", tau))


class _agc(_twin):
    _block: twins.Agc

    def __init__(
        self,
        rate: float = 1e-4,
        reference: float = 1.0,
        gain: float = 1.0,
        max_gain: float = 65536.0,
    ) -> None:
        self._block = twins.Agc(
            self._kind == "cc",
            real("rate", rate),
            real("reference", reference),
            real("gain", gain),
            real("max_gain", max_gain),
        )

    def set_rate(self, rate: float) -> None:
        """Change how fast the gain moves."""
        self._block.set_rate(real("rate", rate))

    def set_reference(self, reference: float) -> None:
        """Change the magnitude to aim for."""
        self._block.set_reference(real("reference", reference))

    def set_gain(self, gain: float) -> None:
        """Set the gain for the next sample, and for the start of later runs."""
        self._block.set_gain(real("gain", gain))

    def set_max_gain(self, max_gain: float) -> None:
        """Change the limit on the gain. 0 lifts it."""
        self._block.set_max_gain(real("max_gain", max_gain))

    def rate(self) -> float:
        """How fast the gain moves."""
        return self._block.rate()

    def reference(self) -> float:
        """The magnitude that it aims for."""
        return self._block.reference()

    def gain(self) -> float:
        """The gain that it has reached."""
        return self._block.gain()

    def max_gain(self) -> float:
        """The limit on the gain, or 0 for none."""
        return self._block.max_gain()


class agc_cc(_agc):
    """``y = gain * x``, then ``gain += rate * (reference - abs(y))``, up to ``max_gain``."""

    _kind = "cc"


class agc_ff(_agc):
    """As ``agc_cc``, for real samples."""

    _kind = "ff"
