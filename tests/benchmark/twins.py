"""Each float block against GNU Radio's.

A figure is the processor time of a flowgraph that feeds the block repeating noise, per input
sample, in the best of several runs. The first row is that flowgraph with no block in it.
"""

from __future__ import annotations

import importlib
import time
from typing import Any

import numpy as np
from scipy.signal import firwin, get_window

from .measure import print_table

SAMPLES = 2**22
RUNS = 7


def low_pass(length: int, turn: complex = 1) -> list[Any]:
    """Taps that ``turn`` can make complex."""
    return list(firwin(length, 0.1) * turn)


# The block, its input and output types, its vector length and its arguments.
Case = tuple[str, str, int, tuple[Any, ...]]
CASES: list[Case] = [
    ("", "cc", 1, ()),
    ("filter.fir_filter_ccc", "cc", 1, (1, low_pass(15, 1j))),
    ("filter.fir_filter_ccc", "cc", 1, (8, low_pass(129, 1j))),
    ("filter.fir_filter_fcc", "fc", 1, (1, low_pass(65, 1j))),
    ("filter.fir_filter_fcc", "fc", 1, (10, low_pass(65, 1j))),
    ("filter.interp_fir_filter_ccf", "cc", 1, (4, low_pass(64))),
    ("filter.interp_fir_filter_fff", "ff", 1, (2, low_pass(400))),
    ("filter.freq_xlating_fir_filter_ccf", "cc", 1, (8, low_pass(129), 1e5, 2e6)),
    ("filter.freq_xlating_fir_filter_ccf", "cc", 1, (50, low_pass(101), 1e5, 2e6)),
    ("filter.freq_xlating_fir_filter_ccc", "cc", 1, (8, low_pass(129, 1j), 1e5, 2e6)),
    ("filter.freq_xlating_fir_filter_fcf", "fc", 1, (8, low_pass(129), 1e5, 2e6)),
    ("filter.rational_resampler_ccf", "cc", 1, (3, 2)),
    ("filter.rational_resampler_ccf", "cc", 1, (1, 8)),
    ("filter.rational_resampler_ccc", "cc", 1, (24, 125)),
    ("filter.rational_resampler_fff", "ff", 1, (24, 125)),
    ("filter.single_pole_iir_filter_ff", "ff", 1, (0.01,)),
    ("filter.single_pole_iir_filter_ff", "ff", 1024, (0.01, 1024)),
    ("filter.single_pole_iir_filter_cc", "cc", 1, (0.01,)),
    ("filter.dc_blocker_cc", "cc", 1, (32, True)),
    ("analog.quadrature_demod_cf", "cf", 1, (1.0,)),
    ("analog.fm_deemph", "ff", 1, (48e3,)),
    ("analog.agc_cc", "cc", 1, ()),
    ("analog.agc_ff", "ff", 1, ()),
    ("fft.fft_vcc", "cc", 1024, (1024, True, list(get_window("hann", 1024)), True)),
    ("fft.fft_vcc", "cc", 1000, (1000, True, [])),
    ("blocks.complex_to_mag_squared", "cf", 1, ()),
    ("blocks.rotator_cc", "cc", 1, (0.1,)),
    ("channels.channel_model", "cc", 1, (0.1, 0.01, 1.00004, [1, 0.3j, 0.1])),
]


def nanoseconds(package: str, path: str, kind: str, vlen: int, arguments: tuple[Any, ...]) -> float:
    """One run."""
    gr, blocks = (importlib.import_module(f"{package}.{name}") for name in ["gr", "blocks"])
    size_in, size_out = (vlen * {"c": 8, "f": 4}[letter] for letter in kind)
    noise = np.random.default_rng(1).standard_normal(8192 // vlen * size_in // 4)
    data = noise.view(complex if kind[0] == "c" else float).tolist()
    stages = [
        getattr(blocks, f"vector_source_{kind[0]}")(data, True, vlen),
        blocks.head(size_in, SAMPLES // vlen),
    ]
    if path:
        module, name = path.split(".")
        stages.append(getattr(importlib.import_module(f"{package}.{module}"), name)(*arguments))
    graph = gr.top_block()
    graph.connect(*stages, blocks.null_sink(size_out))
    start = time.process_time()
    graph.run()
    return (time.process_time() - start) / SAMPLES * 1e9


def row(case: Case) -> list[str]:
    """A block's name and arguments, and each side's best time."""
    runs = [[nanoseconds(p, *case) for p in ["gnuradio", "sidecore"]] for _ in range(RUNS)]
    theirs, ours = np.min(runs, axis=0)
    shown = (f"{len(a)} values" if isinstance(a, list) else str(a) for a in case[3])
    return [f"{case[0]}({', '.join(shown)})" if case[0] else "none", f"{theirs:.2f}", f"{ours:.2f}"]


def report() -> None:
    """Print the table."""
    print_table(
        f"Float blocks: the whole flowgraph's CPU time per sample, best of {RUNS}",
        ["block", "GNU Radio, ns", "Sidecore, ns"],
        map(row, CASES),
    )
