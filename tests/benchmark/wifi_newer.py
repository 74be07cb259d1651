"""The 802.11n and ac receiver on one core and on two, beside VOLK's Viterbi decoder alone."""

from __future__ import annotations

import statistics
import subprocess
from typing import NamedTuple

from . import viterbi, wifi
from .measure import medians, print_table

RUNS = 9

#: As many MPDUs of 1,500 bytes as fit in 65,535, and in a frame's time.
FULL = 64


class Case(NamedTuple):
    """As ``host/benches/wifi_newer.rs`` takes it."""

    format: str
    mcs: int
    streams: int
    megahertz: int
    mpdus: int = FULL
    cores: int = 1

    def name(self) -> str:
        frames = "single frames" if self.mpdus == 1 else "aggregates"
        cores = ["one core", "two cores"][self.cores - 1]
        mode = f"{self.format.upper()} {self.megahertz} MHz, MCS {self.mcs}"
        return f"{mode}, {self.streams}×{self.streams}, {frames}, {cores}"


class Speeds(NamedTuple):
    """In bits a second."""

    receiver: float
    transmitter: float
    air: float


AIMS = {
    Case("ht", 7, 1, 20, 1): "≥ 2",
    Case("ht", 7, 1, 20): "≥ 2",
    Case("vht", 9, 1, 80): "",
    Case("vht", 9, 1, 80, cores=2): "≥ 4",
    Case("vht", 9, 2, 80): "",
    Case("vht", 9, 2, 80, cores=2): "≥ 4",
}


def run(executable: str, cases: list[Case]) -> list[Speeds]:
    """Each case once."""
    arguments = [",".join(map(str, case)) for case in cases]
    lines = subprocess.check_output([executable, *arguments], text=True).splitlines()
    return [Speeds(*map(float, line.split())) for line in lines]


def middle(runs: list[list[Speeds]]) -> list[Speeds]:
    """Each case's medians."""
    return [Speeds(*map(statistics.median, zip(*case))) for case in zip(*runs)]


def beside_volk(executable: str) -> None:
    """VOLK and the cases take turns."""
    bits, runs, volk = 2_000 * viterbi.FRAME, [], []
    for _ in range(RUNS):
        volk.append(bits / min(cost.wall for cost in medians(viterbi.volk(bits), 1).values()))
        runs.append(run(executable, list(AIMS)))
    peer = statistics.median(volk)
    rows = [["VOLK's fastest decoder alone", f"{peer / 1e6:.0f}", "", "", "", ""]]
    for (case, aim), (ours, sent, air) in zip(AIMS.items(), middle(runs)):
        figures = [f"{ours / 1e6:.0f}", f"{ours / air:.2f}", f"{ours / peer:.2f}"]
        rows.append([case.name(), *figures, aim, f"{sent / 1e6:.0f}"])
    print_table(
        f"802.11n and ac, MPDUs of 1,500 bytes back to back: medians of {RUNS} runs",
        ["", "receiver, Mb/s", "x real time", "x VOLK", "aim", "transmitter on one core, Mb/s"],
        rows,
    )


def each_mode(executable: str) -> None:
    """HT's data states are VHT's."""
    columns = [(megahertz, streams) for megahertz in (20, 40, 80) for streams in (1, 2)]
    grid = [[Case("vht", mcs, streams, width) for width, streams in columns] for mcs in range(10)]
    cases = [case for row in grid for case in row if (case.mcs, case.megahertz) != (9, 20)]
    speeds = middle([run(executable, cases) for _ in range(3)])
    ratios = {case: f"{ours / air:.2f}" for case, (ours, _, air) in zip(cases, speeds)}
    print_table(
        "Times real time on one core, with aggregates and the long guard interval: medians of 3",
        ["MCS", *(f"{megahertz} MHz, {streams}×{streams}" for megahertz, streams in columns)],
        ([str(mcs), *(ratios.get(case, "") for case in row)] for mcs, row in enumerate(grid)),
    )


def report() -> None:
    """Print both tables."""
    executable = wifi.programs("wifi_newer")
    beside_volk(executable)
    each_mode(executable)
