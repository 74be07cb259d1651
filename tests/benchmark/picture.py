"""The README's picture: what the firmware makes of a simulated 80 MHz channel."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from air import mimo, newer
from air.modes import Mode
from air.ofdm import Array, random_psdu
from matplotlib.figure import Figure
from sidecore import wifi

#: Each frame's mode, its bytes, and its centre in MHz.
FRAMES = [
    (Mode("ht", 3), 120, -30),
    (Mode("vht", 9, 2, 80), 9_000, 0),
    (Mode("ht", 12, 2, 40), 900, 20),
]


def air() -> Array:
    """By antenna: the frames of ``tests/air``'s own transmitter, in echoes and noise."""
    room = mimo.Room(80, 2, seed=4)
    for mode, length, centre in FRAMES:
        frame = newer.frame(mode, random_psdu(room.rng, length), 93)
        room.carry(mimo.widened(frame, mode.width, 80, centre), ppm=10, spread=30e-9)
    return room.at(43)


def report(path: Path) -> None:
    """Draw it."""
    x, receiver = air(), wifi.receiver(bandwidth=80e6, antennas=2, csi=True, backend="process")
    tap = receiver.tap("mcs 9 80x2/mcs_points")
    frames = receiver.process(x)
    if [frame["fcs_ok"] for frame in frames] != [True] * len(FRAMES):
        raise RuntimeError("not every frame arrived")

    figure = Figure(figsize=(11, 3), layout="constrained")
    waterfall, channel, points = figure.subplots(1, 3, width_ratios=[1.7, 1.3, 1])
    spectra = np.fft.fftshift(
        np.fft.fft(np.hanning(128) * x[0, : x.shape[1] // 128 * 128].reshape(-1, 128)), 1
    )
    levels = 20 * np.log10(abs(spectra).T / abs(spectra).max())
    extent = (0, len(spectra) * 128 / 80, -40, 40)
    waterfall.imshow(levels, "magma", origin="lower", aspect="auto", extent=extent, vmin=-55)
    waterfall.set(title="In: three frames in 80 MHz (simulated)", xlabel="µs", ylabel="MHz")
    for gains in np.reshape(frames[1]["csi"], (4, -1)):
        channel.plot(np.multiply(frames[1]["subcarriers"], 0.3125), 20 * np.log10(abs(gains)))
    channel.set(title="The second's 2×2 channel", xlabel="MHz", ylabel="dB", ylim=(-25, 10))
    tones = tap.read().ravel()
    points.plot(tones.real, tones.imag, ".", markersize=0.8)
    points.set(title="Its 256-QAM, in fixed point", aspect="equal", xticks=[], yticks=[])
    points.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    figure.savefig(path, dpi=90)
    print(f"Drew {path}")
