"""Sums over time, blocks that follow a level, and blocks that a level steers."""

from __future__ import annotations

from typing import Any

from .._arguments import count, real
from ._base import _typed, siblings

__all__ = [
    "integrate_cc", "integrate_ff", "integrate_ii", "integrate_ss", "moving_average_cc",
    "moving_average_ff", "moving_average_ii", "moving_average_ss", "probe_signal_b",
    "probe_signal_c", "probe_signal_f", "probe_signal_i", "probe_signal_s", "probe_signal_vb",
    "probe_signal_vc", "probe_signal_vf", "probe_signal_vi", "probe_signal_vs", "rms_cf", "rms_ff",
    "threshold_ff", "vco_c", "vco_f",
]  # fmt: skip


class _moving_average(_typed):
    """The sum of the last ``length`` items, times ``scale``. ``max_iter`` has no effect."""

    def __init__(self, length: int, scale: complex, max_iter: int = 4096, vlen: int = 1) -> None:
        self._make(count("length", length), self._value("scale", scale), count("vlen", vlen))

    def set_length_and_scale(self, length: int, scale: complex) -> None:
        """Change both at once. A longer window takes the history that it lacks as zeros."""
        self._call("set", (count("length", length), self._value("scale", scale)))

    def set_length(self, length: int) -> None:
        """Change the items in the window."""
        self.set_length_and_scale(length, self.scale())

    def set_scale(self, scale: complex) -> None:
        """Change what multiplies the sum."""
        self.set_length_and_scale(self.length(), scale)

    def length(self) -> int:
        """The items in the window."""
        return int(self._call("length"))

    def scale(self) -> Any:
        """What multiplies the sum."""
        return self._call("scale")


class _integrate(_typed):
    """The sum of each ``decim`` items. A last partial group is dropped."""

    def __init__(self, decim: int, vlen: int = 1) -> None:
        self._counts(decim=decim, vlen=vlen)


class _probe_signal(_typed):
    """A sink that keeps its latest sample."""

    def __init__(self) -> None:
        self._make(1)

    def level(self) -> Any:
        """The latest sample: zero before the first."""
        return self._call("level")[0]


class _probe_signal_v(_typed):
    """A sink that keeps its latest vector."""

    def __init__(self, size: int) -> None:
        self._stem = "probe_signal"
        self._counts(size=size)

    def level(self) -> list[Any]:
        """The latest vector: zeros before the first."""
        return list(self._call("level"))


moving_average_cc, moving_average_ff, moving_average_ii, moving_average_ss = siblings(
    _moving_average, "cc ff ii ss"
)
integrate_cc, integrate_ff, integrate_ii, integrate_ss = siblings(_integrate, "cc ff ii ss")
probe_signal_c, probe_signal_f, probe_signal_i, probe_signal_s, probe_signal_b = siblings(
    _probe_signal, "c f i s b"
)
probe_signal_vc, probe_signal_vf, probe_signal_vi, probe_signal_vs, probe_signal_vb = siblings(
    _probe_signal_v, "vc vf vi vs vb"
)


class threshold_ff(_typed):
    """1 from a sample above ``hi``, and 0 from one below ``lo``; ``initial_state`` until either."""

    _kind = "ff"

    def __init__(self, lo: float, hi: float, initial_state: float = 0) -> None:
        self._make(real("lo", lo), real("hi", hi), real("initial_state", initial_state))

    def set_lo(self, lo: float) -> None:
        """Change the lower limit."""
        self._call("set_lo", real("lo", lo))

    def set_hi(self, hi: float) -> None:
        """Change the upper limit."""
        self._call("set_hi", real("hi", hi))

    def set_last_state(self, last_state: float) -> None:
        """Change what it gives until a sample passes a limit."""
        self._call("set_last_state", real("last_state", last_state))

    def lo(self) -> float:
        """The lower limit."""
        return float(self._call("lo"))

    def hi(self) -> float:
        """The upper limit."""
        return float(self._call("hi"))

    def last_state(self) -> float:
        """The latest output."""
        return float(self._call("last_state"))


class _rms(_typed):
    def __init__(self, alpha: float = 0.0001) -> None:
        self._make(real("alpha", alpha))

    def set_alpha(self, alpha: float) -> None:
        """Change the weight of a new sample."""
        self._call("set_alpha", real("alpha", alpha))


class rms_ff(_rms):
    """The root of the power, averaged by a single pole that weighs a new sample by ``alpha``."""

    _kind = "ff"


class rms_cf(_rms):
    """As ``rms_ff``, for complex samples."""

    _kind = "cf"


class _vco(_typed):
    def __init__(self, sampling_rate: float, sensitivity: float, amplitude: float) -> None:
        rate, gain = real("sampling_rate", sampling_rate), real("sensitivity", sensitivity)
        self._make(rate, gain, real("amplitude", amplitude))


class vco_f(_vco):
    """A cosine that turns by ``sensitivity`` radians a second for each unit of input."""

    _kind = "ff"


class vco_c(_vco):
    """As ``vco_f``, with a sine as the imaginary part."""

    _kind = "fc"
