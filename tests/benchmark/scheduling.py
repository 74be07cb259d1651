"""How long the scheduler takes for the Wi-Fi receiver, on four cores and four accelerators."""

from __future__ import annotations

import time

from sidecore import program


def report() -> None:
    """Print a row for the real sample rate, and for higher ones that need every core."""
    receiver = program.stock("wifi-rx")
    highest = receiver.schedule(cores=4, accelerators=4, backend="process").sample_rate
    print("\nScheduling the Wi-Fi receiver for 4 cores and 4 accelerators")
    for rate in (min(20e6, highest), highest / 2, highest * 3 / 4, highest):
        start = time.perf_counter()
        schedule = receiver.schedule(cores=4, accelerators=4, sample_rate=rate, backend="process")
        seconds = time.perf_counter() - start
        streaming = [state for state in schedule.states if state.period]
        agree = sum(state.simulated == state.latency for state in streaming)
        print(
            f"{rate / 1e6:6.1f} MS/s: {seconds:5.2f} s, "
            f"{'proven optimal' if schedule.is_optimal else 'not proven optimal'}, "
            f"{sum(load > 0 for load in schedule.loads)} of 8 in use, "
            f"latency {schedule.latency * 1e6:.1f} µs; "
            f"the simulation confirms {agree} of {len(streaming)} states"
        )
