"""Timing whole flowgraphs, from ``run()`` to its return, start-up included."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks as their_blocks
from gnuradio import gr as their_gr
from numpy.typing import NDArray
from scipy.signal import firwin
from sidecore import blocks, gr

# Makes a fresh flowgraph, and returns what runs it.
Builder = Callable[[], Callable[[], None]]


class Cost(NamedTuple):
    """Seconds on the clock, and seconds of CPU in this process: the firmware's are not counted."""

    wall: float
    cpu: float


def noise(samples: int) -> NDArray[np.complex64]:
    """Complex noise of rms 0.25."""
    parts = np.random.default_rng(1).standard_normal(2 * samples, np.float32)
    return (parts * np.float32(0.25 / np.sqrt(2))).view(np.complex64)


def low_pass(length: int) -> list[float]:
    """The taps that every figure uses unless it says otherwise."""
    return list(firwin(length, 0.2))


def chain(theirs: bool, *stages: Any) -> Callable[[], None]:
    """What runs ``stages`` in a row, in GNU Radio or in Sidecore."""
    graph = (their_gr if theirs else gr).top_block()
    graph.connect(*stages)
    run: Callable[[], None] = graph.run
    return run


def in_memory(theirs: bool, samples: int, make: Callable[[], Any]) -> Builder:
    """Vector source, head, the block, null sink."""
    stock: Any = their_blocks if theirs else blocks
    data = noise(1 << 16).tolist()
    return lambda: chain(
        theirs,
        stock.vector_source_c(data, True),
        stock.head(8, samples),
        make(),
        stock.null_sink(8),
    )


def medians(builders: Mapping[str, Builder], runs: int) -> dict[str, Cost]:
    """Each flowgraph's median cost. They take turns, so that drift touches all alike."""
    costs: dict[str, list[Cost]] = {name: [] for name in builders}
    for _ in range(runs):
        for name, build in builders.items():
            run = build()
            wall, cpu = time.perf_counter(), time.process_time()
            run()
            costs[name].append(Cost(time.perf_counter() - wall, time.process_time() - cpu))
    return {name: Cost(*map(statistics.median, zip(*each))) for name, each in costs.items()}


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown that also reads well in a terminal."""
    lines = [heading, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)
