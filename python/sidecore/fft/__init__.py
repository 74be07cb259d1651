"""The float FFT on the CPU and its windows, with the names and arguments of GNU Radio's ``fft``."""

from . import window
from ._fft import fft_vcc, fft_vfc

__all__ = ["fft_vcc", "fft_vfc", "window"]
