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
    replies,
    scheduling,
    sensitivity,
    study,
    taps,
    twins,
    viterbi,
    wifi,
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
    parts: dict[str, Callable[[], None]] = {
        "peers": peers.report,
        "chains": chains.report,
        "moving-in": moving_in.report,
        "viterbi": viterbi.report,
        "sensitivity": sensitivity.report,
        "wifi": wifi.report,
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
        "--plot", type=Path, default=Path("target/offload.png"), help="where the study's plot goes"
    )
    arguments = parser.parse_args()
    print(describe_machine())
    for name, report in parts.items():
        if arguments.only in (None, name):
            report()


main()
