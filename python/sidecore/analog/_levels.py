"""Gain control, squelch and clipping."""

from __future__ import annotations

from .._arguments import count, real
from .._native import signal, twins
from .._tunable import _tunable, getter, reals, setter
from .._twin import _twin

__all__ = [
    "agc2_cc",
    "agc2_ff",
    "agc_cc",
    "agc_ff",
    "pwr_squelch_cc",
    "pwr_squelch_ff",
    "rail_ff",
    "simple_squelch_cc",
]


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


class _agc2(_tunable, _twin):
    def __init__(
        self,
        attack_rate: float = 0.1,
        decay_rate: float = 0.01,
        reference: float = 1.0,
        gain: float = 1.0,
        max_gain: float = 65536.0,
    ) -> None:
        settings = reals(attack_rate=attack_rate, decay_rate=decay_rate, reference=reference)
        self._block = signal.agc2(
            self._kind == "cc", settings + reals(gain=gain, max_gain=max_gain)
        )

    attack_rate = getter("attack_rate", "How fast the gain moves for a large error.")
    set_attack_rate = setter("set_attack_rate", "Change that.")
    decay_rate = getter("rate", "How fast the gain moves for a small error.")
    set_decay_rate = setter("set_rate", "Change that.")
    reference = getter("reference", "The magnitude that it aims for.")
    set_reference = setter("set_reference", "Change that.")
    gain = getter("gain", "The gain that it has reached.")
    set_gain = setter("set_gain", "Set the gain for the next sample, and for later runs.")
    max_gain = getter("max_gain", "The limit on the gain, or 0 for none.")
    set_max_gain = setter("set_max_gain", "Change that.")


class agc2_cc(_agc2):
    """As ``agc_cc``, with ``attack_rate`` while ``abs(y) - reference`` exceeds the gain."""

    _kind = "cc"


class agc2_ff(_agc2):
    """As ``agc2_cc``, for real samples. It attacks errors of either sign."""

    _kind = "ff"


class _squelch(_tunable, _twin):
    threshold = getter("threshold", "The threshold, in dB above a power of 1.")
    set_threshold = setter("set_threshold", "Change the threshold, in dB.")
    set_alpha = setter("set_alpha", "Change the weight of the newest sample in the average.")

    def unmuted(self) -> bool:
        """Whether it is open, or opening."""
        return bool(self._call("unmuted"))

    def squelch_range(self) -> list[float]:
        """The least, the most and the step of a control for the threshold."""
        return [-50.0, 50.0, 1.0]


class simple_squelch_cc(_squelch):
    """Gives zeros while the power, averaged with the weight ``alpha``, is below the threshold."""

    _kind = "cc"

    def __init__(self, threshold_db: float, alpha: float) -> None:
        db = real("threshold_db", threshold_db)
        self._block = signal.squelch(True, db, real("alpha", alpha), None)


class _pwr_squelch(_squelch):
    def __init__(self, db: float, alpha: float = 1e-4, ramp: int = 0, gate: bool = False) -> None:
        self._ramp, self._gate = bursts = count("ramp", ramp), bool(gate)
        self._block = signal.squelch(
            self._kind == "cc", real("db", db), real("alpha", alpha), bursts
        )

    def ramp(self) -> int:
        """The samples in a fade."""
        return self._ramp

    def set_ramp(self, ramp: int) -> None:
        """Change the samples in a fade."""
        self._call("set_ramp", count("ramp", ramp))
        self._ramp = int(ramp)

    def gate(self) -> bool:
        """Whether it gives nothing while muted, in place of zeros."""
        return self._gate

    def set_gate(self, gate: bool) -> None:
        """Choose between nothing and zeros while muted."""
        self._gate = bool(gate)
        self._call("set_gate", self._gate)


class pwr_squelch_cc(_pwr_squelch):
    """As ``simple_squelch_cc``, with fades of ``ramp`` samples. With ``gate`` it drops the zeros.

    Each burst is tagged ``squelch_sob`` and ``squelch_eob``.
    """

    _kind = "cc"


class pwr_squelch_ff(_pwr_squelch):
    """As ``pwr_squelch_cc``, for real samples."""

    _kind = "ff"


class rail_ff(_tunable, _twin):
    """Clips samples to the range from ``lo`` to ``hi``."""

    _kind = "ff"

    def __init__(self, lo: float, hi: float) -> None:
        self._block = signal.rail(*reals(lo=lo, hi=hi))

    lo = getter("lo", "The lower limit.")
    set_lo = setter("set_lo", "Change the lower limit.")
    hi = getter("hi", "The upper limit.")
    set_hi = setter("set_hi", "Change the upper limit.")
