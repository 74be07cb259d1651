"""The resamplers whose ratio need not be one of whole numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, real, samples
from .._native import signal
from .._tunable import _tunable, getter, parts, reals, setter
from .._twin import DTYPES, _twin


class _mmse_resampler(_tunable, _twin):
    def __init__(self, phase_shift: float, resamp_ratio: float) -> None:
        mu, ratio = reals(phase_shift=phase_shift, resamp_ratio=resamp_ratio)
        self._block = signal.mmse_resampler(self._kind == "cc", mu, ratio)

    mu = getter("mu", "The fraction of a sample at which the next output lies.")
    set_mu = setter("set_mu", "Set that, for the start of later runs too.")
    resamp_ratio = getter("resamp_ratio", "The inputs for each output.")
    set_resamp_ratio = setter("set_resamp_ratio", "Change the inputs for each output.")


class mmse_resampler_cc(_mmse_resampler):
    """Output k is the input at time ``3 + phase_shift + k * resamp_ratio``, from eight taps.

    It suits signals within a quarter of the input's rate, and does not filter aliases. An optional
    second input gives the ratio at each sample. The message input ``msg_in`` takes a dictionary
    with ``resamp_ratio`` or ``mu``.
    """

    _kind = "cc"


class mmse_resampler_ff(_mmse_resampler):
    """As ``mmse_resampler_cc``, for real samples."""

    _kind = "ff"


class _arb_resampler(_tunable, _twin):
    def __init__(self, rate: float, taps: ArrayLike, filter_size: int = 32) -> None:
        self._size = count("filter_size", filter_size)
        given = parts("the taps", taps, self._kind[2])
        self._block = signal.arb_resampler(self._kind, real("rate", rate), given, self._size)
        self._taps = samples("the taps", taps, DTYPES[self._kind[2]]).copy()

    set_rate = setter("set_rate", "Change the outputs for each input.")
    phase = getter("phase", "The next output's arm, where 2π spans them all.")
    set_phase = setter("set_phase", "Choose that arm, for the start of later runs too.")

    def set_taps(self, taps: ArrayLike) -> None:
        """Switch taps between two outputs, while running too, with no slip."""
        self._call(f"set_taps_{self._kind[2]}", *parts("the taps", taps, self._kind[2]))
        self._taps = samples("the taps", taps, self._taps.dtype).copy()

    def taps(self) -> list[list[Any]]:
        """The taps of each arm."""
        padded = np.pad(self._taps, (0, -len(self._taps) % self._size))
        arms: list[list[Any]] = padded.reshape(-1, self._size).T.tolist()
        return arms

    def taps_per_filter(self) -> int:
        """The taps in each arm."""
        return int(self._call("taps_per_filter"))

    def interpolation_rate(self) -> int:
        """The number of arms."""
        return self._size

    def decimation_rate(self) -> int:
        """The whole arms by which each output moves on."""
        return int(self._call("step"))

    def fractional_rate(self) -> float:
        """The fraction of an arm by which it moves on besides."""
        return self._call("step") % 1

    def group_delay(self) -> int:
        """The delay, in outputs."""
        return int(self._call("group_delay"))


class pfb_arb_resampler_ccf(_arb_resampler):
    """Gives ``rate`` outputs for each input, by interpolating between a polyphase filter's arms.

    ``taps`` are a low-pass at ``filter_size`` times the input's rate, with that gain.
    """

    _kind = "ccf"


class pfb_arb_resampler_fff(_arb_resampler):
    """As ``pfb_arb_resampler_ccf``, for real samples."""

    _kind = "fff"


class pfb_arb_resampler_ccc(_arb_resampler):
    """As ``pfb_arb_resampler_ccf``, with complex taps."""

    _kind = "ccc"
