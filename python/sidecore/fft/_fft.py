"""The float FFT."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import count, samples
from .._native import twins
from .._twin import _threaded, _twin


def _weights(window: ArrayLike) -> list[float]:
    result: list[float] = samples("the window", window, np.float32).tolist()
    return result


class fft_vcc(_twin, _threaded):
    """Transforms vectors of ``fft_size`` samples, of any size. Neither direction scales.

    ``window``, unless it is empty, applies first. ``shift`` puts 0 Hz in the middle: of the output
    going forward, and of the input going back. One thread does the work, whatever ``nthreads``.
    """

    _kind = "cc"
    _block: twins.Fft

    def __init__(
        self,
        fft_size: int,
        forward: bool,
        window: ArrayLike,
        shift: bool = False,
        nthreads: int = 1,
    ) -> None:
        self._block = twins.Fft(
            count("fft_size", fft_size),
            bool(forward),
            _weights(window),
            bool(shift),
            self._kind == "cc",
        )
        self.set_nthreads(nthreads)

    def set_window(self, window: ArrayLike) -> bool:
        """Change the window between two vectors, and return True. A wrong length raises."""
        self._block.set_window(_weights(window))
        return True


class fft_vfc(fft_vcc):
    """As ``fft_vcc``, for real input."""

    _kind = "fc"
