"""From a frame's last sample to its ACK's first, with samples paced at 20 MS/s."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from sidecore import program, wifi
from sidecore.station import Station, data_frame

from .latency import DIFFERENT, FRAMES, RATE, noisy
from .measure import print_table

ADDRESS = "02:00:00:00:00:01"
KINDS = [(6, 28), (6, 100), (24, 500), (54, 100), (54, 1_500), (54, 2_346)]

# A SIFS, the longest ACK and a DIFS.
GAP = 320 + 880 + 680


def traffic(mbps: int, length: int) -> NDArray[np.int16]:
    """Frames for the station. Their gaps differ, so that they end anywhere in a tick."""
    rng = np.random.default_rng(length)
    frames = [wifi.with_fcs(data_frame(ADDRESS, rng.bytes(length - 28))) for _ in range(DIFFERENT)]
    requests = b"".join(
        program.wifi_request(frame, mbps, gap=GAP + index, seed=1 + index)
        for index, frame in enumerate(frames)
    )
    clean = program.stock("wifi-tx").run(requests, "cpu")
    return noisy(np.pad(clean, [(320, -len(clean) % 64), (0, 0)]), rng)


def row(mbps: int, length: int) -> list[str]:
    """The percentiles for one kind of frame."""
    samples, station = traffic(mbps, length), Station(ADDRESS, backend="process", latency="low")
    times, delays = np.hstack([station.pace(samples, RATE) for _ in range(FRAMES // DIFFERENT)])
    assert len(times) == FRAMES, "not every frame was acknowledged"
    figures = [*np.percentile(times, [50, 99, 99.9]), *np.percentile(times + delays, [50, 99])]
    return [f"{mbps}", f"{length:,}", *(f"{1e6 * x:.1f}" for x in figures)]


def report() -> None:
    """Print the table."""
    print_table(
        f"Microseconds from publishing the last sample to the ACK's first, {FRAMES:,} frames each",
        ["Mb/s", "bytes", "median", "99%", "99.9%", "from when it was due", "99%"],
        (row(*kind) for kind in KINDS),
    )
