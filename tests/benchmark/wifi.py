"""The 802.11 receiver and transmitter on one core, beside VOLK's Viterbi decoder alone."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sidecore import blocks, wifi

from . import viterbi
from .measure import Builder, chain, medians, print_table

RUNS = 9
LENGTH = 1_500

# The flowgraphs send this many frames, and receive so many different ones over and over.
FRAMES = 4_000
DIFFERENT = 50

# A frame is on the air for 61 symbols of 4 µs.
REAL_TIME = 8 * LENGTH / 244e-6


def programs(bench: str = "wifi") -> str:
    """Build the ``bench`` that times some programs, and return its path."""
    command = f"cargo bench --quiet --locked -p sidecore-host --bench {bench} --no-run"
    command += " --message-format json-render-diagnostics"
    lines = subprocess.check_output(command.split(), cwd=Path(__file__).parent).splitlines()
    return next(str(path) for line in lines if (path := json.loads(line).get("executable")))


def flowgraphs() -> dict[str, Builder]:
    """Each block between a vector source or a null sink, with floats on its wire."""
    random = np.random.default_rng(1)
    psdus = [wifi.with_fcs(random.bytes(LENGTH - 4)) for _ in range(DIFFERENT)]
    samples, rounds = wifi.transmitter(54, gap=0).process(psdus), FRAMES // DIFFERENT

    def receive() -> Callable[[], None]:
        source, receiver = blocks.vector_source_c(samples, True), wifi.receiver(backend="cpu")
        run = chain(False, source, blocks.head(8, rounds * len(samples)), receiver)

        def checked() -> None:
            run()
            if (good := receiver.stats()["good"]) != FRAMES:
                raise RuntimeError(f"only {good} of {FRAMES} frames arrived")

        return checked

    def transmit() -> Callable[[], None]:
        transmitter = wifi.transmitter(54, rounds * psdus, gap=0, backend="cpu")
        return chain(False, transmitter, blocks.null_sink(8))

    return {"receiver block": receive, "transmitter block": transmit}


def speeds(executable: str) -> dict[str, float]:
    """Median bits a second, of everything in turn."""
    few = 2_000 * viterbi.FRAME
    volk = {f"VOLK, {name}": build for name, build in viterbi.volk(few).items()}
    runs = defaultdict(list)
    for _ in range(RUNS):
        for bits, builders in [(few, volk), (8 * LENGTH * FRAMES, flowgraphs())]:
            for name, cost in medians(builders, 1).items():
                runs[name].append(bits / cost.wall)
        for line in subprocess.check_output(executable, text=True).splitlines():
            switch, receiver, transmitter = line.split()
            runs[f"receiver {switch}"].append(float(receiver))
            runs[f"transmitter {switch}"].append(float(transmitter))
    return {name: statistics.median(each) for name, each in runs.items()}


def report() -> None:
    """Print the table of speeds, then that of the compiler's gains."""
    executable, cores = programs(), os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        speed = speeds(executable)
    finally:
        os.sched_setaffinity(0, cores)

    fastest = max((name for name in speed if name.startswith("VOLK")), key=speed.__getitem__)
    rows = [[fastest, f"{speed[fastest] / 1e6:.0f} Mb/s", "", "", ""]]
    for kind, what in [("all", "program, on 16-bit samples"), ("block", "block, in a flowgraph")]:
        for end, peer, called, aim in [
            ("receiver", fastest, "VOLK", "≥ 2"),
            ("transmitter", f"receiver {kind}", "the receiver", "≥ 3"),
        ]:
            bits = speed[f"{end} {kind}"]
            figures = [f"{bits / 1e6:.0f} Mb/s", f"{bits / REAL_TIME:.1f}"]
            rows.append([f"{end} {what}", *figures, f"{bits / speed[peer]:.2f} x {called}", aim])
    print_table(
        f"802.11a on one core, {LENGTH:,}-byte 54 Mb/s frames back to back: medians of {RUNS} runs",
        ["", "speed", "x real time", "ratio", "aim"],
        rows,
    )

    ends = ["receiver", "transmitter"]
    switches = ["size_fifos", "batch", "tabulate", "merge_tables", "remove_copies", "none"]
    print_table(
        "Each compiler optimisation's gain: the speed with all five, over the speed without it",
        ["optimisation", *ends],
        (
            [
                "all five" if switch == "none" else switch,
                *(f"{speed[f'{end} all'] / speed[f'{end} {switch}']:.2f}" for end in ends),
            ]
            for switch in switches
        ),
    )
