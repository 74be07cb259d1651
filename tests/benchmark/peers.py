"""Sidecore's blocks against GNU Radio's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gnuradio import blocks as their_blocks
from gnuradio import filter as their_filter
from sidecore import dsp, filter

from .measure import in_memory, low_pass, medians, print_table

SAMPLES = 40_000_000
RUNS = 7

# Ours, theirs, and the least ratio of samples per second that Sidecore aims for.
PAIRS = [
    ("fir_ccf_dsp on process", "fir_filter_ccf", "≥ 5"),
    ("fir_ccf_dsp on process", "fft_filter_ccf", "≥ 1"),
    ("float fir_filter_ccf", "fft_filter_ccf", "≥ 1.2"),
    ("loopback_cc on process", "copy", "≥ 1"),
    ("fir_ccf_dsp on cpu", "fir_filter_ccf", ""),
]


def compare(taps: list[float], aims: bool) -> Iterator[list[str]]:
    """The table's rows for one set of taps."""
    blocks = {
        "fir_ccf_dsp on process": (False, lambda: dsp.fir_ccf_dsp(taps, backend="process")),
        "fir_filter_ccf": (True, lambda: their_filter.fir_filter_ccf(1, taps)),
        "float fir_filter_ccf": (False, lambda: filter.fir_filter_ccf(1, taps)),
        "fft_filter_ccf": (True, lambda: their_filter.fft_filter_ccf(1, taps)),
        "loopback_cc on process": (False, lambda: dsp.loopback_cc(backend="process")),
        "copy": (True, lambda: their_blocks.copy(8)),
        "fir_ccf_dsp on cpu": (False, lambda: dsp.fir_ccf_dsp(taps, backend="cpu")),
    }
    builders = {name: in_memory(theirs, SAMPLES, make) for name, (theirs, make) in blocks.items()}
    cost = medians(builders, RUNS)
    for ours, theirs, aim in PAIRS:
        mine, other = (SAMPLES / cost[name].wall / 1e6 for name in (ours, theirs))
        row = [ours, f"{mine:.0f} MS/s", theirs, f"{other:.0f} MS/s", f"{mine / other:.2f}"]
        yield [*row, aim * aims]
    ours, theirs, _ = PAIRS[0]
    mine, other = (cost[name].cpu / SAMPLES * 1e9 for name in (ours, theirs))
    row = [f"host CPU, {ours}", f"{mine:.2f} ns/sample", theirs, f"{other:.1f} ns/sample"]
    yield [*row, f"1/{other / mine:.1f}", "≤ 1/8" * aims]


def report() -> None:
    """Print the table for low-pass taps, then for random ones."""
    random = np.random.default_rng(2).standard_normal(300) / np.sqrt(300)
    for name, taps in [("firwin(300, 0.2)", low_pass(300)), ("300 random taps", list(random))]:
        print_table(
            f"{name}: {SAMPLES:,} samples, medians of {RUNS} alternating runs",
            ["Sidecore", "", "GNU Radio", "", "ratio", "aim"],
            compare(taps, aims=name.startswith("firwin")),
        )
