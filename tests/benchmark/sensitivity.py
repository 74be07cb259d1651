"""The Wi-Fi receiver's sensitivity, beside that of a float receiver that knows the channel."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from air import firmware, reference
from air.ofdm import SAMPLE_RATE, SIFS
from air.scene import CARRIER, Scene, noisy, traffic
from air.threshold import BAR, IDEAL, threshold

from .measure import print_table

FRAMES = 1_000
INDOORS = 50e-9


def needed(mbps: int, spread: float) -> tuple[float, float]:
    """The SNR for 10% loss: the firmware's and the reference's, in the same echoes and noise."""
    scene, step = traffic(mbps, FRAMES, spread=spread), 1.0 if spread else 0.5
    known = threshold(scene, reference.receive, IDEAL[mbps] + 3 * bool(spread), step)
    return threshold(scene, firmware.receive, known, step), known


def thresholds() -> Iterator[list[str]]:
    """A row for each rate."""
    for mbps, bar in BAR.items():
        white, (ours, known) = needed(mbps, 0), needed(mbps, INDOORS)
        figures = (*white, bar, ours, known, ours - known)
        yield [str(mbps), *(f"{figure:.1f}" for figure in figures), "≤ 2.5"]


def errors() -> Iterator[list[str]]:
    """Of the offset and the SNR that each frame reports, at 20 dB."""
    for mbps, length in [(6, 1000), (54, 1000), (24, 14)]:
        scene = traffic(mbps, FRAMES, length)
        frames, _ = firmware.hear(scene.at(20))
        offsets = [sent.ppm * 1e-6 * CARRIER for sent in scene.arrivals]
        hertz = np.array([frame["cfo_hz"] for frame in frames]) - offsets
        decibels = np.array([frame["snr_db"] for frame in frames]) - 20
        yield [
            f"{length} bytes at {mbps} Mb/s",
            *(f"{x:.0f} Hz" for x in (np.sqrt(np.mean(hertz**2)), abs(hertz).max())),
            *(f"{x:.2f} dB" for x in (np.sqrt(np.mean(decibels**2)), abs(decibels).max())),
        ]


def counts() -> Iterator[list[str]]:
    """What should hardly ever happen."""
    scene = Scene()
    for index in range(1_000):
        scene.send(54, ppm=40 * (-1) ** index, gap=SIFS)
    draws = (noisy(scene.clean(), 35, seed) for seed in range(100))
    lost = sum(len(scene.lost(firmware.receive(scene, x))) for x in draws)
    yield ["lost of 100,000 frames of 54 Mb/s, a SIFS apart at 35 dB", str(lost), "0"]

    tenth = np.zeros(int(SAMPLE_RATE / 10), np.complex64)
    found = [firmware.hear(noisy(tenth, 0, seed))[1] for seed in range(200)]
    detections, signals = (sum(each[key] for each in found) for key in ("detections", "signals"))
    yield ["detections in 20 s of noise", str(detections), ""]
    yield ["accepted SIGNAL fields in it", str(signals), "≤ 200"]


def report() -> None:
    """Print the three tables."""
    print_table(
        f"SNR in dB at which 10% of {FRAMES:,} frames of 1,000 bytes are lost, at ±40 ppm",
        ["Mb/s", "white noise", "known", "aim", "50 ns echoes", "known", "difference", "aim"],
        thresholds(),
    )
    print_table(
        f"Errors of cfo_hz and snr_db over {FRAMES:,} frames at 20 dB",
        ["frames", "cfo_hz, rms", "worst", "snr_db, rms", "worst"],
        errors(),
    )
    print_table("Rare events", ["event", "count", "aim"], counts())
