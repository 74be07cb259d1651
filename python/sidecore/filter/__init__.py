"""Float filters on the CPU, with the names and arguments of GNU Radio's ``filter``."""

from . import firdes
from ._fir import fir_filter_ccf, fir_filter_fff

__all__ = ["fir_filter_ccf", "fir_filter_fff", "firdes"]
