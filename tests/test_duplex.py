"""Full duplex: what the canceller leaves of an echo made in NumPy, and what two stations gain."""

import numpy as np
import pytest
from air.ofdm import RMS, random_psdu, transmit
from sidecore.station import canceller
from stations import simulate

NOISE = 32
FRAMES, GAP = 12, 1000


def frames(rng, count=FRAMES):
    """Frames of rms 1, each before a gap."""
    each = [transmit(random_psdu(rng, 1500), 54, rng.integers(1, 128)) for _ in range(count)]
    return np.concatenate([np.pad(frame / RMS, (0, GAP)) for frame in each])


def gaussian(rng, count):
    return rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2)


def echo(rng, x):
    """Saleh's amplifier, which turns the phase too, and multipath: 35 dB above the noise."""
    power = abs(x) ** 2
    amplified = x / (1 + 0.05 * power) * np.exp(0.04j * power / (1 + 0.05 * power))
    taps = np.pad(gaussian(rng, 14) * np.exp(-np.arange(14) / 3), (3, 0))
    y = np.convolve(amplified, taps)[: len(x)]
    return y * NOISE * 10 ** (35 / 20) / np.sqrt(np.mean(abs(y[x != 0]) ** 2))


def left_db(x, heard, wanted=0, order=5):
    """What is left in each frame of ``x`` besides what is ``wanted``, over the noise."""
    pairs = np.stack([heard, 2048 * x], axis=1).ravel()
    cleaned = canceller(order).run(np.round(np.pad(pairs, (0, 32))))[: len(x)] @ [1, 1j]
    period = len(frames(np.random.default_rng(0), 1))
    errors = (abs(cleaned - wanted) ** 2).reshape(-1, period)[:, :-GAP]
    return 10 * np.log10(errors.mean(axis=1) / NOISE**2)


@pytest.mark.parametrize("seed", range(5))
def test_what_remains_of_35_db_is_within_3_db_of_the_noise(seed):
    rng = np.random.default_rng(seed)
    x = frames(rng)
    heard = echo(rng, x) + NOISE * gaussian(rng, len(x))
    whole, linear = left_db(x, heard), left_db(x, heard, order=1)
    print(f"over the noise: {whole.round(1)} dB; linear only {linear[-1]:.1f} dB")
    assert whole[1:].max() < 3 and linear.min() > 6


@pytest.mark.parametrize("late", [0, 5, 800])
def test_another_stations_signal_passes_and_misleads_nothing(late):
    rng = np.random.default_rng(late)
    x, far = frames(rng), NOISE * 10 ** (30 / 20) * np.roll(frames(rng), late)
    far[: len(x) // 4] = 0
    left = left_db(x, echo(rng, x) + far + NOISE * gaussian(rng, len(x)), far)
    assert left[1:].max() < 3


def test_it_follows_an_echo_that_changes():
    rng = np.random.default_rng(9)
    x = frames(rng)
    heard = np.where(np.arange(len(x)) < len(x) // 3, echo(rng, x), echo(rng, x))
    left = left_db(x, heard + NOISE * gaussian(rng, len(x)))
    assert left[4] > 15 and left[5:].max() < 3


@pytest.mark.parametrize("mbps", [24, 54])
def test_two_stations_carry_1_7_times_as_much(mbps):
    options = f"--stations 1 --rate {mbps} --seconds 0.15 --multipath 25 --amplifier 7"
    half, full = (simulate(f"{options} {mode}") for mode in ["--two-way", "--full-duplex"])
    print(f"{mbps} Mb/s: {full['throughput_mbps']} beside {half['throughput_mbps']}")
    assert full["throughput_mbps"] >= 1.7 * half["throughput_mbps"] > 0.5 * 1.7 * mbps
    assert full["out_of_order"] == full["late_replies"] == 0
