"""The 802.11 transmitter, against the standard's numbers and other people's transmitters."""

import json

import numpy as np
import pytest
from scipy.signal import welch
from sidecore import wifi
from support import snr_db

RATES = [6, 9, 12, 18, 24, 36, 48, 54]
USED = np.r_[1:27, 38:64]

# The most dB above the band's peak at each offset in Hz: IEEE 802.11, "Transmit spectrum mask".
MASK = {9e6: 0, 11e6: -20, 20e6: -28, 30e6: -40}


def sent(frames, rate, **options):
    return wifi.transmitter(rate, **options).process(frames)


def test_the_standards_worked_example_is_reproduced(recordings, backend):
    example = json.loads((recordings / "wifi-a/worked-example.json").read_text())
    expected = np.array(example["samples"]) @ [1, 1j]
    psdu, seed = bytes.fromhex(example["psdu"]), example["scrambler_seed"]
    samples = sent([psdu], example["rate_mbps"], seed=seed, backend=backend)
    # Nothing is fitted: the example's rms is √52 / 64, and ours is a quarter.
    evm = -snr_db(expected, samples[: len(expected)] * np.sqrt(52) / 16)
    print(f"EVM {evm:.1f} dB")
    assert evm <= -45
    assert not samples[len(expected) :].any()


def spectra(samples, symbols):
    """The used tones of SIGNAL and DATA, from half-way through each prefix."""
    rows = samples[320 : 320 + 80 * symbols].reshape(symbols, 80)
    return np.fft.fft(rows[:, 8:72])[:, USED]


def likeness(theirs, ours):
    """The dB to which ``theirs`` is ``ours``, given a gain for each tone and for each symbol."""
    products = theirs * ours.conj()
    tones = products[0]
    for _ in range(4):
        symbols = (products @ tones.conj()) / (abs(ours) ** 2 @ abs(tones) ** 2)
        tones = (symbols.conj() @ products) / (abs(symbols) ** 2 @ abs(ours) ** 2)
    return snr_db(theirs, ours * np.outer(symbols, tones))


@pytest.mark.parametrize(
    ("name", "rate", "length", "least_db"),
    [
        ("cabled-06mbps.ci16", 6, 138, 20),
        ("simulated-09mbps-snr30.cf32", 9, 29, 20),
        ("cabled-18mbps.ci16", 12, 14, 20),
        ("cabled-18mbps.ci16", 18, 138, 20),
        ("cabled-24mbps.ci16", 24, 138, 20),
        ("cabled-48mbps.ci16", 48, 138, 20),
        ("simulated-06mbps-4000-bytes.ci16", 6, 4000, 60),
        ("simulated-54mbps-4000-bytes.ci16", 54, 4000, 60),
    ],
)
def test_another_transmitters_frame_is_ours_with_one_seed(recordings, name, rate, length, least_db):
    path = recordings / "wifi-a" / name
    listed = json.loads(path.with_suffix(".frames.json").read_text())
    frame = next(each for each in listed if (each["rate_mbps"], each["length"]) == (rate, length))
    numbers = np.fromfile(path, np.float32 if path.suffix == ".cf32" else np.int16)
    x = numbers.astype(float).view(complex)[frame["sample"] :]
    offset = np.angle(np.vdot(x[184:248], x[248:312])) / 64
    symbols = 1 + -(-(22 + 8 * length) // (4 * rate))
    # In these the last symbol, which holds the padding, is unlike the real radio's and ours.
    symbols -= "4000-bytes" in name
    theirs = spectra(x * np.exp(-1j * offset * np.arange(len(x))), symbols)

    psdu = bytes.fromhex(frame["psdu"])
    *_, second, best = sorted(
        likeness(theirs, spectra(sent([psdu], rate, seed=seed), symbols)) for seed in range(1, 128)
    )
    print(f"{best:.1f} dB, and {second:.1f} with the next best seed")
    assert best >= least_db and second < 10


def margin(samples, sample_rate):
    """The least dB below the mask from 9.5 MHz out, at its resolution of 100 kHz."""
    bins = round(1.5 * sample_rate / 100e3)
    hertz, density = welch(samples, sample_rate, nperseg=bins, detrend=False, return_onesided=False)
    room = np.interp(abs(hertz), *zip(*MASK.items())) - 10 * np.log10(density / density.max())
    return room[abs(hertz) >= 9.5e6].min()


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("length", [14, 4095])
def test_the_spectrum_is_inside_the_mask_at_20_and_at_80_msps(rate, length):
    random = np.random.default_rng(rate)
    frames = [random.bytes(length) for _ in range(200 if length == 14 else 8)]
    samples, raised = sent(frames, rate), sent(frames, rate, sample_rate=80e6)
    margins = margin(samples, 20e6), margin(raised, 80e6)
    print("{:.1f} dB to spare at 20 MS/s, {:.1f} at 80".format(*margins))
    assert min(margins) > 0
    # The mask can be failed: holding each sample leaves images.
    assert margin(np.repeat(samples, 4), 80e6) < -5
