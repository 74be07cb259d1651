"""Memory and idle CPU of the host and the firmware together, in a fresh Python."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LENGTHS = (10**7, 10**9)
IDLE_SECONDS = 3


def _processes() -> list[Path]:
    lists = Path("/proc/self/task").glob("*/children")
    children = [child for listed in lists for child in listed.read_text().split()]
    return [Path("/proc", process) for process in ["self", *children]]


def _peak_mib() -> float:
    """Each process's peak resident memory, added up: shared pages count twice."""
    texts = ((process / "status").read_text() for process in _processes())
    return sum(int(text.split("VmHWM:")[1].split()[0]) for text in texts) / 1024


def _cpu_seconds() -> float:
    threads = (thread for process in _processes() for thread in process.glob("task/*/schedstat"))
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def _measure(samples: int, idle_seconds: float) -> dict[str, float]:
    import numpy as np

    python_alone = _peak_mib()
    from sidecore import blocks, dsp, gr

    with tempfile.TemporaryDirectory() as folder:
        # The pipe stays empty: its branch keeps the firmware up, and idle, after the other ends.
        os.mkfifo(f"{folder}/pipe")
        busy, idle = (dsp.fir_ccf_dsp(np.hanning(300) / 150, backend="process") for _ in range(2))
        graph = gr.top_block()
        graph.connect(blocks.null_source(8), blocks.head(8, samples), busy, blocks.null_sink(8))
        graph.connect(blocks.file_source(8, f"{folder}/pipe"), idle, blocks.null_sink(8))
        graph.start()
        while busy.stats()["samples"] < samples:
            time.sleep(0.05)
        time.sleep(0.2)
        before = _cpu_seconds()
        time.sleep(idle_seconds)
        load = (_cpu_seconds() - before) / idle_seconds
        result = {"mib": _peak_mib() - python_alone, "idle": load, "processes": len(_processes())}
        graph.stop()
        graph.wait()
    return result


def measure(samples: int, idle_seconds: float) -> dict[str, float]:
    """MiB above Python with NumPy after ``samples``, and the share of a core used while idle."""
    command = [sys.executable, __file__, str(samples), str(idle_seconds)]
    result: dict[str, float] = json.loads(subprocess.check_output(command))
    return result


def report() -> None:
    """Print both figures, for a short stream and a long one."""
    print("\nHost plus firmware, with two 300-tap filters on process (aims: < 64 MiB, < 2%)\n")
    for samples in LENGTHS:
        result = measure(samples, IDLE_SECONDS)
        print(
            f"{samples:>13,} samples: {result['mib']:.1f} MiB above Python with NumPy, "
            f"then {result['idle']:.2%} of a core while idle"
        )


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]), float(sys.argv[2]))))
