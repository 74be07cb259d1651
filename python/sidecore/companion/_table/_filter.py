"""Filters, their taps, resamplers and the FFT."""

from __future__ import annotations

from .._document import Block
from .._recipe import Entry, family

_WINDOW = "width, win=window.WIN_HAMMING, beta=6.76"
_DESIGNS = {
    **dict.fromkeys(("low_pass", "high_pass"), f"cutoff_freq, {_WINDOW}"),
    **dict.fromkeys(("band_pass", "band_reject"), f"low_cutoff_freq, high_cutoff_freq, {_WINDOW}"),
    "root_raised_cosine": "sym_rate, alpha, ntaps",
}
_DELAY = "; declare_sample_delay(samp_delay=0)"


def _taps(design: str, name: str = "") -> str:
    return f"firdes.{name or design}(gain, samp_rate, {_DESIGNS[design]})"


def _designed(design: str) -> Entry:
    def entry(block: Block) -> str:
        kind = block.get("type")
        factor = "interp" if kind.startswith("interp") else "decim"
        name = f"complex_{design}" if kind.endswith("c") else design
        return f"{{type}}({factor}=1, {_taps(design, name)})"

    return entry


BLOCKS = {
    **family(
        "filter",
        {
            **{f"{design}_filter": _designed(design) for design in _DESIGNS},
            "dc_blocker_xx": "dc_blocker_{type}(length, long_form=True)",
            "fft_filter_xxx": "fft_filter_{type}(decim, @taps)" + _DELAY,
            "filter_fft_low_pass_filter": f"fft_filter_{{type}}(decim, {_taps('low_pass')})",
            "filter_fft_rrc_filter": f"fft_filter_{{type}}(decim, {_taps('root_raised_cosine')})",
            "fir_filter_xxx": "fir_filter_{type}(decim, @taps)" + _DELAY,
            "freq_xlating_fir_filter_xxx": (
                "freq_xlating_fir_filter_{type}(decim, @taps, center_freq, samp_rate)"
            ),
            "hilbert_fc": "hilbert_fc(num_taps, win=window.WIN_HAMMING, beta=6.76)",
            "iir_filter_xxx": "iir_filter_{type}(@fftaps, @fbtaps, oldstyle=True)",
            "interp_fir_filter_xxx": "interp_fir_filter_{type}(interp, @taps)" + _DELAY,
            "mmse_resampler_xx": "mmse_resampler_{tt}(phase_shift, resamp_ratio)",
            "pfb_arb_resampler_xxx": "pfb.arb_resampler_{type}(rrate, @taps=[], nfilts=32)"
            + _DELAY,
            "rational_resampler_xxx": "rational_resampler_{type}(interp, decim, @taps=[], fbw=0)",
            "single_pole_iir_filter_xx": "single_pole_iir_filter_{tt}(alpha, vlen=1)",
        },
        prefix="",
    ),
    "fft_vxx": "fft.fft_v{t}c(fft_size, forward=True, @window=[], shift=True)",
}
VARIABLES: dict[str, Entry] = {
    "variable_band_pass_filter_taps": _taps("band_pass", "{type}"),
    "variable_band_reject_filter_taps": lambda block: _taps(
        "band_reject", "{type}" if block.get("type", "") else ""
    ),
    "variable_high_pass_filter_taps": _taps("high_pass"),
    "variable_low_pass_filter_taps": _taps("low_pass"),
    "variable_rrc_filter_taps": _taps("root_raised_cosine"),
}
