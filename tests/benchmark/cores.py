"""Two firmware cores beside one, with the input preloaded and the host asleep."""

from __future__ import annotations

import functools
import operator
import statistics
import struct

import numpy as np
from sidecore import _native, program, wifi
from sidecore.program import Accelerator, Program
from sidecore.program._layouts import LinkLayout

from .measure import low_pass, print_table

RUNS = 15

# The FIR chain's input fills 15 buffers of the size that a stream on `process` has.
SAMPLES = 15 * 24_576


def filters(count: int, taps: int) -> Program:
    """So many complex low-pass filters in a row."""
    integers = np.round(np.multiply(low_pass(taps), 2**15)).astype("<i2")
    parameters = struct.pack("<III", 2, 1, 15) + integers.tobytes()
    fir = program.link("fir", parameters, "complex16", "complex16")
    return functools.reduce(operator.rshift, count * [fir])


def frames(mbps: int, length: int) -> bytes:
    """About a million samples of frames back to back."""
    random, count = np.random.default_rng(1), 2**20 // (400 + 160 * length // mbps)
    psdus = (wifi.with_fcs(random.bytes(length - 4)) for _ in range(count))
    requests = b"".join(program.wifi_request(psdu, rate=mbps, gap=0) for psdu in psdus)
    return program.stock("wifi-tx").run(requests, "cpu").tobytes()


def row(name: str, plain: Program, layout: list[LinkLayout], items: bytes, aim: str) -> list[str]:
    """Both speeds and their ratio. The two firmwares take turns, and have to agree."""
    runs = [
        (_native.program.Processor("process", None, cores=cores), laid_out._program)
        for cores, laid_out in [(1, plain), (2, plain.laid_out(layout))]
    ]
    times = []
    for _ in range(RUNS):
        outputs, seconds = zip(*(dsp.run_preloaded(each, items) for dsp, each in runs))
        if not outputs[0] or outputs[0] != outputs[1]:
            raise RuntimeError(f"{name}: two cores gave other bits than one")
        times.append(seconds)
    one, two = (len(items) / 4 / statistics.median(each) / 1e6 for each in zip(*times))
    return [name, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}", aim]


def report() -> None:
    """Print the table."""
    noise = np.random.default_rng(1).integers(-8_000, 8_000, 2 * SAMPLES, np.int16).tobytes()
    receiver = program.stock("wifi-rx")
    viterbi: list[LinkLayout] = [{"data */wifi_decode": Accelerator()}]
    rows = [
        row(
            f"four FIRs of {taps} taps",
            filters(4, taps),
            [0, 0, 1, 1],
            noise,
            "≥ 1.6" * (taps == 300),
        )
        for taps in (300, 128, 32)
    ]
    # At a low rate the decoder has little to do, so the second core takes all after the FFT.
    kept = {"data */*": 1, "data */wifi_derotate": 0, "data */fft": 0}
    cases: list[tuple[int, int, list[LinkLayout]]] = [
        (54, 1_500, viterbi),
        (54, 4_000, viterbi),
        (6, 1_500, [kept]),
    ]
    for mbps, length, layout in cases:
        name = f"Wi-Fi receiver, {mbps} Mb/s, {length:,} bytes"
        rows.append(row(name, receiver, layout, frames(mbps, length), ""))
    print_table(
        f"MS/s on `process`, input preloaded and host asleep: medians of {RUNS} runs",
        ["program", "one core", "two cores", "ratio", "aim"],
        rows,
    )
