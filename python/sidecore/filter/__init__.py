"""Float filters on the CPU, with the names and arguments of GNU Radio's ``filter``."""

from . import firdes
from ._fir import (
    fir_filter_ccc,
    fir_filter_ccf,
    fir_filter_fcc,
    fir_filter_fff,
    freq_xlating_fir_filter_ccc,
    freq_xlating_fir_filter_ccf,
    freq_xlating_fir_filter_fcc,
    freq_xlating_fir_filter_fcf,
    interp_fir_filter_ccc,
    interp_fir_filter_ccf,
    interp_fir_filter_fff,
    rational_resampler_ccc,
    rational_resampler_ccf,
    rational_resampler_fff,
)
from ._iir import dc_blocker_cc, dc_blocker_ff, single_pole_iir_filter_cc, single_pole_iir_filter_ff

__all__ = [
    "dc_blocker_cc",
    "dc_blocker_ff",
    "fir_filter_ccc",
    "fir_filter_ccf",
    "fir_filter_fcc",
    "fir_filter_fff",
    "firdes",
    "freq_xlating_fir_filter_ccc",
    "freq_xlating_fir_filter_ccf",
    "freq_xlating_fir_filter_fcc",
    "freq_xlating_fir_filter_fcf",
    "interp_fir_filter_ccc",
    "interp_fir_filter_ccf",
    "interp_fir_filter_fff",
    "rational_resampler_ccc",
    "rational_resampler_ccf",
    "rational_resampler_fff",
    "single_pole_iir_filter_cc",
    "single_pole_iir_filter_ff",
]
