"""The polyphase resamplers that can design their own taps."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, real
from .._native import signal
from ._fractional import _arb_resampler

__all__ = ["arb_resampler_ccc", "arb_resampler_ccf", "arb_resampler_fff"]


class _designing(_arb_resampler):
    def __init__(
        self, rate: float, taps: ArrayLike | None = None, flt_size: int = 32, atten: float = 100
    ) -> None:
        if taps is None or not np.size(taps):
            taps = self.create_taps(rate, flt_size, atten)
        super().__init__(rate, taps, flt_size)

    @staticmethod
    def create_taps(rate: float, flt_size: int = 32, atten: float = 100) -> list[float]:
        """A low-pass for about 0.4 of the lower rate, which stops by ``atten`` dB."""
        size = count("flt_size", flt_size)
        return signal.arb_resampler_design(real("rate", rate), size, real("atten", atten))


class arb_resampler_ccf(_designing):
    """``filter.pfb_arb_resampler_ccf``, with the taps of ``create_taps`` unless it is given any."""

    _kind = "ccf"


class arb_resampler_fff(_designing):
    """As ``arb_resampler_ccf``, for real samples."""

    _kind = "fff"


class arb_resampler_ccc(_designing):
    """As ``arb_resampler_ccf``, with complex taps."""

    _kind = "ccc"

    @staticmethod
    def create_taps(rate: float, flt_size: int = 32, atten: float = 100) -> list[float]:
        """A low-pass for 0.4 of the input's rate, whatever ``rate``, as in GNU Radio."""
        return _designing.create_taps(1, flt_size, atten)
