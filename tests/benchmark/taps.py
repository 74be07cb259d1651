"""What taps cost the 802.11 receiver."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from sidecore import program, wifi

from .measure import Builder, medians, print_table

RUNS = 41
FRAMES = 200

TAPS = {
    "none": [],
    "three narrow wires": ["impulse", "parse_signal", "check_fcs"],
    "three probes": ["energy", "evm", "impulse"],
    "three wider wires": ["equalise", "points", "check_fcs"],
    "three in a row": ["equalise", "points", "demap"],
    "three of the widest": ["input", "derotate", "depuncture"],
}


def receiving(backend: str, wires: list[str]) -> Builder:
    """Frames of 1,500 bytes at 54 Mb/s, back to back. The taps are emptied after each run."""
    psdu = wifi.with_fcs(np.random.default_rng(1).bytes(1_496))
    samples = program.stock("wifi-tx").run(FRAMES * program.wifi_request(psdu, 54, gap=0))
    samples = np.pad(samples, [(0, program.WIFI_PADDING), (0, 0)])
    channel = program.stock("wifi-rx").open(backend)
    taps = [channel.tap(wire) for wire in wires]
    outputs = [channel.process(samples)]

    def build() -> Callable[[], None]:
        good = sum(frame["fcs_ok"] for frame in program.wifi_frames(outputs.pop()))
        if good != FRAMES or not all(tap.chunks() and not tap.dropped() for tap in taps):
            raise RuntimeError(f"{good} of {FRAMES} frames arrived, or a tap lost items")
        return lambda: outputs.append(channel.process(samples))

    return build


def report() -> None:
    """Print the throughput that each set of taps loses."""
    rows = [[name, ", ".join(wires)] for name, wires in TAPS.items()]
    for backend in ["process", "cpu"]:
        costs = medians({name: receiving(backend, wires) for name, wires in TAPS.items()}, RUNS)
        for row, cost in zip(rows, costs.values()):
            lost = 1 - costs["none"].wall / cost.wall
            row += [f"{FRAMES * 12e-3 / cost.wall:.0f} Mb/s", f"{lost:.1%}"]
    title = f"Taps on the Wi-Fi receiver at 54 Mb/s, median of {RUNS}"
    print_table(title, ["taps", "wires", "process", "lost", "cpu", "lost"], rows)
