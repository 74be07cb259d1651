"""The receiver's work from a frame's last sample to its verdict, in the R5F's instructions."""

import numpy as np
import pytest
from frames import RATES
from sidecore import program
from tail import SYMBOL, frame, tail

pytestmark = pytest.mark.images

# The bits of a frame besides its bytes, and those that are decided at a time.
EXTRA, HOP = 22, 768


@pytest.fixture(scope="module")
def channel():
    return program.stock("wifi-rx").open("qemu", on_fault="raise")


@pytest.mark.parametrize(
    ("mbps", "length"), [*((mbps, 100) for mbps in RATES), (6, 14), (24, 14), (54, 14), (54, 1_500)]
)
def test_it_varies_by_at_most_4_percent(channel, mbps, length):
    rng = np.random.default_rng(mbps)
    counts = [
        tail(
            channel,
            *frame(length, mbps, seed, rng.uniform(26, 45), rng.uniform(-0.01, 0.01)),
            lead=int(rng.integers(400, 400 + SYMBOL)),
            after=int(rng.integers(SYMBOL - 8)),
        )
        for seed in range(16)
    ]
    assert max(counts) <= 1.04 * min(counts), counts


@pytest.mark.parametrize("mbps", [6, 24, 54])
def test_it_does_not_grow_with_length(channel, mbps):
    """It depends only on where the frame ends in its last symbol, and in its last hop."""
    period = int(np.lcm(4 * mbps, HOP)) // 8
    for short in [14, 100, 191, 4_095 % period + period]:
        longest = short + (4_095 - short) // period * period
        counts = [tail(channel, *frame(length, mbps, 1)) for length in [short + period, longest]]
        assert counts[1] <= 1.02 * counts[0], (short, counts)
    assert counts[0] <= 1.4 * tail(channel, *frame(14, mbps, 1))
