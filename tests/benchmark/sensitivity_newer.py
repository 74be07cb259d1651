"""Packet error curves of 802.11n and ac, beside a float receiver that knows the channel."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from air import firmware_newer, mimo
from air.modes import Mode
from air.scene import Scene
from air.threshold import Receiver
from matplotlib.figure import Figure

from .measure import print_table
from .sensitivity import INDOORS

#: By the width. In echoes, a narrow channel's curve is so shallow that 500 can be off by 1 dB.
FRAMES = {20: 2_000, 40: 1_000, 80: 500}
#: A mode, the antennas, and about where the reference loses a tenth: in white noise, and in echoes.
CASES = [
    (Mode("ht", 0), 1, 0, 2),
    (Mode("ht", 7, 1, 20, True), 1, 18.5, 23),
    (Mode("vht", 8), 2, 20, 21),
    (Mode("vht", 8, 1, 20, True), 1, 22.5, 27),
    (Mode("ht", 8, 2), 2, 0, 3),
    (Mode("ht", 12, 2), 2, 12, 19.5),
    (Mode("vht", 8, 2, 20, True), 2, 22.5, 33),
    (Mode("vht", 1, 1, 40, True), 2, 0, 1),
    (Mode("vht", 9, 1, 40), 1, 24, 30),
    (Mode("ht", 15, 2, 40, True), 2, 19, 28.5),
    (Mode("vht", 0, 1, 80), 1, 0, 2),
    (Mode("vht", 4, 1, 80, True), 1, 12, 17),
    (Mode("vht", 3, 2, 80), 2, 9, 14.5),
    (Mode("vht", 9, 2, 80, True), 2, 25, 34),
]


class Curve(NamedTuple):
    """The share of frames that is lost at each SNR, and the SNR at which it is a tenth."""

    points: dict[float, float]
    tenth: float


def curve(room: Scene, receiver: Receiver, guess: float, step: float) -> Curve:
    """Walks down from ``guess`` until 40% are lost, and up until under 2% are, or 8 steps."""
    points = {}
    for direction, first in ((-1, 0), (1, 1)):
        for steps in range(first, 9):
            snr_db = guess + direction * steps * step
            lost = len(room.lost(receiver(room, room.at(snr_db))))
            share = points[snr_db] = max(lost, 0.5) / len(room.arrivals)
            if share > 0.4 if direction < 0 else share < 0.02:
                break
    points = dict(sorted(points.items()))
    above = max((snr_db for snr_db, share in points.items() if share > 0.1), default=-math.inf)
    if above + step not in points:
        return Curve(points, math.copysign(math.inf, above))
    fraction = math.log(points[above] / 0.1) / math.log(points[above] / points[above + step])
    return Curve(points, above + step * fraction)


def curves(mode: Mode, antennas: int, spread: float, guess: float) -> tuple[Curve, Curve]:
    """The firmware's and the reference's, in the same echoes and noise."""
    frames, step = (FRAMES[mode.width], 1.5) if spread else (FRAMES[80], 0.5)
    room = mimo.traffic(mode, antennas, frames, spread)
    known = curve(room, mimo.receive, guess, step)
    return curve(room, firmware_newer.receive, guess + step, step), known


def label(mode: Mode, antennas: int) -> str:
    """As the table and the plot name a case."""
    name = f"{mode.format.upper()} {mode.width} MHz, MCS {mode.mcs}, {mode.streams}×{antennas}"
    return name + ", short GI" * mode.short_gi


def plot(results: dict[str, list[tuple[Curve, Curve]]], path: Path) -> None:
    """A row for white noise and one for echoes, and a column for each width."""
    figure = Figure(figsize=(14, 7.5), layout="constrained")
    for row, channel in enumerate(["white noise", "echoes of 50 ns rms"]):
        for column, width in enumerate(["20 MHz", "40 MHz", "80 MHz"]):
            axes = figure.add_subplot(2, 3, 3 * row + column + 1)
            for index, name in enumerate(name for name in results if width in name):
                short = name.replace(f" {width},", "")
                for (points, _), style in zip(results[name][row], (".-", "--")):
                    x, y, text = list(points), list(points.values()), short * (style == ".-")
                    axes.semilogy(x, y, style, color=f"C{index}", label=text)
            axes.axhline(0.1, color="grey", linewidth=0.8)
            axes.set(title=f"{width}, {channel}", ylim=(0.01, 1))
            axes.set(xlabel="SNR, dB" * row, ylabel="packet error rate" * (column == 0))
            axes.grid(alpha=0.3)
            if row:
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncol=2, fontsize=9)
    figure.suptitle("Solid: the firmware. Dashed: a float receiver that knows the channel.")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)


def report(picture: Path) -> None:
    """Print the table, and save the plot."""
    results = {
        label(mode, antennas): [
            curves(mode, antennas, 0, white),
            curves(mode, antennas, INDOORS, echoes),
        ]
        for mode, antennas, white, echoes in CASES
    }
    rows = []
    for name, pairs in results.items():
        figures = [x for (_, ours), (_, known) in pairs for x in (ours, known, ours - known)]
        rows.append([name, *(f"{figure:.1f}" for figure in figures), "≤ 2.5"])
    print_table(
        "SNR in dB at which 10% of the frames of 1,000 bytes are lost, at ±40 ppm",
        [
            "mode",
            "white noise",
            "known",
            "difference",
            "50 ns echoes",
            "known",
            "difference",
            "aim",
        ],
        rows,
    )
    plot(results, picture)
    print(f"\nThe plot is in {picture}.")
