"""From a frame's last sample to its FCS verdict, with samples paced at 20 MS/s."""

from __future__ import annotations

import numpy as np
from air.ofdm import random_psdu
from numpy.typing import NDArray
from sidecore import program

from .measure import print_table

RATE = 20e6
SYMBOL = 80
DEADLINE = 16e-6
FRAMES = 10_000
KINDS = [(6, 14), (24, 14), (6, 100), (24, 500), (54, 100), (54, 1_500), (54, 4_095)]

# Different frames, which are sent again and again.
DIFFERENT = 100

# The bytes of the record that holds a verdict. Its first is 5.
VERDICT = 14


def traffic(mbps: int, length: int) -> NDArray[np.int16]:
    """Frames at an SNR of 30 dB, each after a SIFS. Each ends where a buffer does."""
    rng = np.random.default_rng(length)
    requests = b"".join(
        program.wifi_request(random_psdu(rng, length), mbps, gap=4 * SYMBOL, seed=1 + index)
        for index in range(DIFFERENT)
    )
    clean = np.roll(program.stock("wifi-tx").run(requests, "cpu"), 4 * SYMBOL, axis=0)
    return noisy(clean, rng)


def noisy(clean: NDArray[np.int16], rng: np.random.Generator) -> NDArray[np.int16]:
    """``clean`` at an SNR of 30 dB. Its first frame starts after four symbols."""
    deviation = np.std(clean[4 * SYMBOL : 9 * SYMBOL]) * 10 ** (-30 / 20)
    samples: NDArray[np.int16] = np.round(rng.normal(clean, deviation)).astype(np.int16)
    return samples


def row(mbps: int, length: int) -> list[str]:
    """The percentiles for one kind of frame."""
    samples = traffic(mbps, length)
    period = len(samples) // DIFFERENT // SYMBOL
    lasts = np.arange(1, DIFFERENT + 1) * period - 1
    channel = program.stock("wifi-rx").open("process", latency="low")
    latencies, delays = [], []
    for _ in range(FRAMES // DIFFERENT):
        paced = channel.pace(samples, RATE)
        frames = program.wifi_frames(paced.output)
        assert sum(frame["fcs_ok"] for frame in frames) == DIFFERENT, "not every frame arrived"
        verdicts = paced.outputs[lasts] - VERDICT
        assert np.all(paced.output[verdicts] == 5), "a verdict did not come with the last sample"
        latencies.append(paced.latencies[lasts])
        delays.append(paced.delays[lasts])
    times = np.concatenate(latencies)
    since_due = times + np.concatenate(delays)
    figures = [*np.percentile(times, [50, 99, 99.9]), *np.percentile(since_due, [50, 99])]
    late = np.mean(times > DEADLINE)
    return [f"{mbps}", f"{length:,}", *(f"{1e6 * x:.1f}" for x in figures), f"{late:.2%}"]


def report() -> None:
    """Print the table."""
    print_table(
        f"Microseconds from publishing the last sample to the verdict, {FRAMES:,} frames each",
        ["Mb/s", "bytes", "median", "99%", "99.9%", "since due: median", "99%", "over 16 µs"],
        (row(*kind) for kind in KINDS),
    )
