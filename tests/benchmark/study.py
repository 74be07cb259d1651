"""The offload study: where the time goes, and from how many taps offloading pays."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import filter as their_filter
from matplotlib.figure import Figure
from sidecore import blocks, dsp, filter

from .measure import Builder, Cost, chain, in_memory, low_pass, medians, noise, print_table

LENGTHS = [1_600, 16_000, 160_000, 1_600_000, 16_000_000]
RUNS = 10
TAP_COUNTS = [1, 2, 4, 8, 12, 16, 24, 32, 64, 128, 300, 512, 1024]
SWEEP_SAMPLES = 8_000_000
SWEEP_RUNS = 5

Costs = dict[int, dict[str, Cost]]


def file_to_file(folder: Path, samples: int) -> dict[str, Cost]:
    """The five flowgraphs of the study, on one length of file."""
    taps, signal = low_pass(300), noise(samples)
    signal.tofile(folder / "8")
    (signal.view(np.float32) * 2**14).astype(np.int16).tofile(folder / "4")

    def through(make: Callable[[], list[Any]], size: int = 8) -> Builder:
        def build() -> Callable[[], None]:
            (folder / "out").unlink(missing_ok=True)
            source = blocks.file_source(size, folder / str(size))
            return chain(False, source, *make(), blocks.file_sink(size, folder / "out"))

        return build

    builders = {
        "float FIR": through(lambda: [filter.fir_filter_ccf(1, taps)]),
        "DSP FIR": through(lambda: [dsp.fir_ccf_dsp(taps, backend="process")]),
        "file I/O alone": through(list),
        "loopback, no conversion": through(lambda: [dsp.loopback_ci16(backend="process")], 4),
        "loopback with conversion": through(lambda: [dsp.loopback_cc(backend="process")]),
    }
    return medians(builders, RUNS)


def at_tap_count(count: int) -> dict[str, Cost]:
    """The DSP filter and its two float rivals, in memory."""
    taps = low_pass(count)
    filters = {
        "DSP FIR": (False, lambda: dsp.fir_ccf_dsp(taps, backend="process")),
        "GNU Radio FIR": (True, lambda: their_filter.fir_filter_ccf(1, taps)),
        "float FIR": (False, lambda: filter.fir_filter_ccf(1, taps)),
    }
    builders = {
        name: in_memory(theirs, SWEEP_SAMPLES, make) for name, (theirs, make) in filters.items()
    }
    return medians(builders, SWEEP_RUNS)


def pays(sweep: Costs, rival: str, kind: str) -> str:
    """The longest run of tap counts over which the DSP filter costs less than ``rival``."""
    runs: list[list[int]] = [[]]
    for count, cost in sweep.items():
        if getattr(cost["DSP FIR"], kind) < getattr(cost[rival], kind):
            runs[-1].append(count)
        else:
            runs.append([])
    best = max(runs, key=len)
    if not best:
        return "at no tap count tried"
    start = f"from {best[0]} tap{'s' * (best[0] > 1)}"
    return start if best[-1] == max(sweep) else f"{start} up to {best[-1]}"


def plot(by_length: Costs, sweep: Costs, path: Path) -> None:
    """Three panels: time by length, then time and host CPU by tap count."""
    figure = Figure(figsize=(14, 4.2), layout="constrained")
    per_sample = 1e9 / SWEEP_SAMPLES
    panels = [
        (by_length, "wall", 1e3, "File to file, 300 taps", "samples", "ms"),
        (sweep, "wall", per_sample, "In memory: time", "taps", "ns per sample"),
        (sweep, "cpu", per_sample, "In memory: the host's CPU", "taps", "ns per sample"),
    ]
    colours: dict[str, str] = {}
    for index, (costs, kind, unit, title, across, up) in enumerate(panels):
        axes = figure.add_subplot(1, len(panels), index + 1)
        for name in next(iter(costs.values())):
            values = [getattr(cost[name], kind) * unit for cost in costs.values()]
            colour = colours.setdefault(name, f"C{len(colours)}")
            axes.loglog(list(costs), values, marker=".", color=colour, label=name)
        axes.set(title=title, xlabel=across, ylabel=up)
        axes.grid(alpha=0.3)
        axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)


def report(picture: Path) -> None:
    """Print both tables and the verdicts, and save the plot."""
    with tempfile.TemporaryDirectory() as folder:
        by_length = {samples: file_to_file(Path(folder), samples) for samples in LENGTHS}
    print_table(
        f"Offload study: 300 taps, file to file, milliseconds, medians of {RUNS} runs",
        ["samples", *by_length[LENGTHS[0]]],
        (
            [f"{n:,}", *(f"{c.wall * 1e3:.2f}" for c in row.values())]
            for n, row in by_length.items()
        ),
    )

    sweep = {count: at_tap_count(count) for count in TAP_COUNTS}
    unit = 1e9 / SWEEP_SAMPLES
    print_table(
        f"By tap count: ns per sample on the clock (and of host CPU), medians of {SWEEP_RUNS} runs",
        ["taps", *sweep[TAP_COUNTS[0]]],
        (
            [str(count), *(f"{c.wall * unit:.2f} ({c.cpu * unit:.2f})" for c in row.values())]
            for count, row in sweep.items()
        ),
    )
    print()
    for rival in ("GNU Radio FIR", "float FIR"):
        print(
            f"Against the {rival}, offloading pays in time {pays(sweep, rival, 'wall')}, "
            f"and in host CPU {pays(sweep, rival, 'cpu')}."
        )
    plot(by_length, sweep, picture)
    print(f"The plot is in {picture}.")
