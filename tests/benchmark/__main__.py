"""The benchmark's command line."""

from __future__ import annotations

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import gr
from sidecore import dsp

from . import (
    chains,
    cores,
    footprint,
    latency,
    moving_in,
    peers,
    picture,
    replies,
    scheduling,
    sensitivity,
    sensitivity_newer,
    study,
    taps,
    twins,
    viterbi,
    wifi,
    wifi_newer,
)


def describe_machine() -> str:
    """The hardware and the versions, which every figure depends on."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    probe = dsp.loopback_cc(backend="process")
    probe.process(np.zeros(1))
    return (
        f"{models[0] if models else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{probe.stats()['isa']} kernels, GNU Radio {gr.version()}"
    )


def main() -> None:
    """Print the parts that were asked for."""
    parser = argparse.ArgumentParser(prog="./do benchmark", description="Measure beside GNU Radio.")

    def beside_plot(name: str) -> Path:
        return Path(arguments.plot).with_name(name)

    parts: dict[str, Callable[[], None]] = {
        "peers": peers.report,
        "chains": chains.report,
        "moving-in": moving_in.report,
        "viterbi": viterbi.report,
        "sensitivity": sensitivity.report,
        "sensitivity-newer": lambda: sensitivity_newer.report(beside_plot("wifi-per-newer.png")),
        "wifi": wifi.report,
        "wifi-newer": wifi_newer.report,
        "picture": lambda: picture.report(beside_plot("receiver.png")),
        "latency": latency.report,
        "replies": replies.report,
        "taps": taps.report,
        "scheduling": scheduling.report,
        "cores": cores.report,
        "twins": twins.report,
        "footprint": footprint.report,
        "study": lambda: study.report(arguments.plot),
    }
    parser.add_argument("--only", choices=list(parts), help="run one part")
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("target/offload.png"),
        help="where the study's plot goes; the other pictures go beside it",
    )
    arguments = parser.parse_args()
    print(describe_machine())
    for name, report in parts.items():
        if arguments.only in (None, name):
            report()


main()
