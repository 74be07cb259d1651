"""Recovering a carrier's phase, and symbols' timing."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import count, real
from .._native import signal
from .._tunable import _tunable, constant, getter, parts, reals, setter
from .._twin import _twin
from ._constellations import constellation, native

__all__ = [
    "IR_MMSE_8TAP",
    "IR_PFB_MF",
    "IR_PFB_NO_MF",
    "TED_DANDREA_AND_MENGALI_GEN_MSK",
    "TED_EARLY_LATE",
    "TED_GARDNER",
    "TED_MENGALI_AND_DANDREA_GMSK",
    "TED_MOD_MUELLER_AND_MULLER",
    "TED_MUELLER_AND_MULLER",
    "TED_SIGNAL_TIMES_SLOPE_ML",
    "TED_SIGNUM_TIMES_SLOPE_ML",
    "TED_ZERO_CROSSING",
    "costas_loop_cc",
    "ir_type",
    "symbol_sync_cc",
    "symbol_sync_ff",
    "ted_type",
]


class ted_type(IntEnum):
    """The timing error detectors. The first three need a slicer."""

    TED_MUELLER_AND_MULLER = 0
    TED_MOD_MUELLER_AND_MULLER = 1
    TED_ZERO_CROSSING = 2
    TED_GARDNER = 4
    TED_EARLY_LATE = 5
    TED_DANDREA_AND_MENGALI_GEN_MSK = 6
    TED_SIGNAL_TIMES_SLOPE_ML = 7
    TED_SIGNUM_TIMES_SLOPE_ML = 8
    TED_MENGALI_AND_DANDREA_GMSK = 9


class ir_type(IntEnum):
    """The interpolators: eight taps in 128 steps or in ``n_filters``, or a matched filter."""

    IR_MMSE_8TAP = 0
    IR_PFB_NO_MF = 1
    IR_PFB_MF = 2


(
    TED_MUELLER_AND_MULLER,
    TED_MOD_MUELLER_AND_MULLER,
    TED_ZERO_CROSSING,
    TED_GARDNER,
    TED_EARLY_LATE,
    TED_DANDREA_AND_MENGALI_GEN_MSK,
    TED_SIGNAL_TIMES_SLOPE_ML,
    TED_SIGNUM_TIMES_SLOPE_ML,
    TED_MENGALI_AND_DANDREA_GMSK,
) = ted_type
IR_MMSE_8TAP, IR_PFB_NO_MF, IR_PFB_MF = ir_type


def _costas(index: int, what: str) -> tuple[Callable[[Any], float], Callable[[Any, float], None]]:
    """The getter and the setter of one of the loop's numbers."""

    def get(self: _tunable) -> float:
        return self._call("get", index)

    def set(self: _tunable, value: float) -> None:
        self._call("set", index, real("the value", value))

    get.__doc__, set.__doc__ = f"The {what}.", f"Change the {what}."
    return get, set


class costas_loop_cc(_tunable, _twin):
    """Turns PSK of ``order`` 2, 4 or 8, at a magnitude near 1, until its points lie still.

    With ``use_snr`` decisions are soft, for the noise power in dB that the message input ``noise``
    gives. The optional outputs are the frequency, the phase and the error. A tag ``phase_est`` sets
    the phase.
    """

    _kind = "cc"

    def __init__(self, loop_bw: float, order: int, use_snr: bool = False) -> None:
        self._block = signal.costas_loop(
            real("loop_bw", loop_bw), count("order", order), bool(use_snr)
        )

    get_loop_bandwidth, set_loop_bandwidth = _costas(0, "bandwidth, which sets both gains")
    get_damping_factor, set_damping_factor = _costas(1, "damping, which sets both gains")
    get_alpha, set_alpha = _costas(2, "gain from the error to the phase")
    get_beta, set_beta = _costas(3, "gain from the error to the frequency")
    get_frequency, set_frequency = _costas(4, "frequency, in radians per sample")
    get_phase, set_phase = _costas(5, "phase, in radians")
    get_min_freq, set_min_freq = _costas(6, "lowest frequency")
    get_max_freq, set_max_freq = _costas(7, "highest frequency")
    error = getter("error", "The last sample's phase error.")


class _symbol_sync(_tunable, _twin):
    def __init__(
        self,
        detector_type: int,
        sps: float,
        loop_bw: float,
        damping_factor: float = 1.0,
        ted_gain: float = 1.0,
        max_deviation: float = 1.5,
        osps: int = 1,
        slicer: constellation | None = None,
        interp_type: int = IR_MMSE_8TAP,
        n_filters: int = 128,
        taps: ArrayLike = (),
    ) -> None:
        kind = constant("interp_type", interp_type, ir_type)
        arms = 128 if kind == IR_MMSE_8TAP else count("n_filters", n_filters)
        self._block = signal.symbol_sync(
            self._kind == "cc",
            constant("detector_type", detector_type, ted_type),
            reals(sps=sps, loop_bw=loop_bw, damping_factor=damping_factor)
            + reals(ted_gain=ted_gain, max_deviation=max_deviation),
            count("osps", osps),
            None if slicer is None else native("slicer", slicer),
            (arms, parts("the taps", taps, "f") if kind == IR_PFB_MF else None),
        )

    loop_bandwidth = getter("loop_bandwidth", "The natural frequency, in radians per symbol.")
    set_loop_bandwidth = setter("set_loop_bandwidth", "Change that, and so both gains.")
    damping_factor = getter("damping_factor", "The damping, where 1 is critical.")
    set_damping_factor = setter("set_damping_factor", "Change that, and so both gains.")
    ted_gain = getter("ted_gain", "The slope that the detector is expected to have.")
    set_ted_gain = setter("set_ted_gain", "Change that, and so both gains.")
    alpha = getter("alpha", "The proportional gain.")
    set_alpha = setter("set_alpha", "Change the proportional gain.")
    beta = getter("beta", "The integral gain.")
    set_beta = setter("set_beta", "Change the integral gain.")


class symbol_sync_cc(_symbol_sync):
    """Finds symbols about ``sps`` samples long, and gives ``osps`` samples of each.

    ``taps`` are for ``IR_PFB_MF``: a matched filter at ``n_filters`` times the rate. The optional
    outputs are the error, the symbol's period and the mean period. A tag ``time_est`` or
    ``clock_est`` resets the timing.
    """

    _kind = "cc"


class symbol_sync_ff(_symbol_sync):
    """As ``symbol_sync_cc``, for real samples."""

    _kind = "ff"
