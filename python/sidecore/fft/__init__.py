"""The part of GNU Radio's ``fft`` that filter design needs."""

from . import window

__all__ = ["window"]
