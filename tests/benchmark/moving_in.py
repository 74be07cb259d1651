"""What a GNU Radio user gains first: a DSP block in their flowgraph, or their flowgraph here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sidecore.gnuradio
from gnuradio import blocks as their_blocks
from gnuradio import filter as their_filter
from sidecore import blocks

from .measure import Builder, chain, in_memory, low_pass, medians, noise, print_table

SAMPLES = 40_000_000
RUNS = 7


def cheap_blocks(theirs: bool) -> Builder:
    """Ten blocks that do one operation on each sample, between a head and a null sink."""
    stock: Any = their_blocks if theirs else blocks
    data = noise(1 << 16).tolist()

    def build() -> Callable[[], None]:
        ten = [
            stock.multiply_const_cc(0.5 + 0.25j),
            stock.add_const_cc(0.125),
            stock.conjugate_cc(),
            stock.multiply_const_cc(2.0),
            stock.copy(8),
            stock.add_const_cc(-0.125j),
            stock.complex_to_mag_squared(),
            stock.multiply_const_ff(0.5),
            stock.add_const_ff(-1.0),
            stock.abs_ff(),
        ]
        source = stock.vector_source_c(data, True)
        return chain(theirs, source, stock.head(8, SAMPLES), *ten, stock.null_sink(4))

    return build


def report() -> None:
    """Print the table."""
    taps = low_pass(300)

    def inside(backend: str) -> Builder:
        return in_memory(
            True, SAMPLES, lambda: sidecore.gnuradio.fir_ccf_dsp(taps, backend=backend)
        )

    builders = {
        "fir_ccf_dsp on process, inside GNU Radio": inside("process"),
        "fir_ccf_dsp on cpu, inside GNU Radio": inside("cpu"),
        "fir_filter_ccf": in_memory(True, SAMPLES, lambda: their_filter.fir_filter_ccf(1, taps)),
        "ten cheap blocks": cheap_blocks(False),
        "the same ten": cheap_blocks(True),
    }
    speed = {name: SAMPLES / cost.wall / 1e6 for name, cost in medians(builders, RUNS).items()}
    process, cpu, fir, ten, their_ten = builders
    pairs = [(process, fir, "≥ 2.5"), (cpu, fir, "≥ 2.5"), (ten, their_ten, "≥ 1.5")]
    print_table(
        f"{SAMPLES:,} samples, 300 taps, medians of {RUNS} alternating runs",
        ["Sidecore", "MS/s", "GNU Radio", "MS/s", "ratio", "aim"],
        (
            [a, f"{speed[a]:.0f}", b, f"{speed[b]:.0f}", f"{speed[a] / speed[b]:.2f}", aim]
            for a, b, aim in pairs
        ),
    )
