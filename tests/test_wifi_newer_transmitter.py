"""The 802.11n and ac transmitter, against another generator and the standard's tables.

No outside recording has 40 or 80 MHz. There it is held to the NumPy transmitter, which takes its
tones, training, pilots and interleavers from ``air/tables.py``.
"""

import itertools
import json

import numpy as np
import pytest
from air import modes, newer, ofdm, tables
from air.firmware_newer import send
from air.newer import MODES, Mode
from support import snr_db

# The scrambler seed of each frame.
GENERATED = {
    "wifi-n/generated-ht-1ss": "1 26 105 112 60 28 109 87 102 19 31 49 44 29 109 11",
    "wifi-n/generated-ht-2ss": "25 63 12 126 38 89 52 52 64 93 87 46 109 40 77 101",
    "wifi-ac/generated-vht-1ss": "47 97 30 15 108 53 121 118 34 127 88 75 93 77 33 84 100 5",
    "wifi-ac/generated-vht-2ss": "51 77 12 125 110 51 6 124 37 17 32 6 28 7 78 23 17 103",
}
FAMILIES = sorted({(mode.format, mode.width, mode.streams) for mode in MODES})


def payload(mpdus):
    """As the transmitter takes them: only VHT aggregates a lone one."""
    return mpdus if len(mpdus) > 1 else mpdus[0]


def worst_db(expected, actual, fields):
    """The error of the worst tone of any symbol, over a tone's level, with one real gain fitted."""
    theirs, ours = newer.spectra(expected, fields), newer.spectra(actual, fields)
    gain = np.linalg.norm(theirs["L-LTF"]) / np.linalg.norm(ours["L-LTF"])
    level = abs(theirs["LTF"]).max()
    errors = {name: abs(gain * ours[name] - theirs[name]).max() / level for name in theirs}
    name = max(errors, key=errors.get)
    return 20 * np.log10(errors[name]), name


def test_the_tables_agree_with_each_other():
    assert len(MODES) == 2 * (2 * 16 + 2 * (9 + 10 + 10))
    for width, count in {20: 52, 40: 108, 80: 234}.items():
        assert len(modes.data_tones(width)) == count == np.prod(tables.INTERLEAVER[width][:2])
        assert len(tables.TRAINING[width]) == len(modes.used_tones(width))
    for mode in MODES:
        _, bits, pattern = mode.modulation()
        coded = len(modes.data_tones(mode.width)) * bits * mode.streams
        assert 2 * mode.data_bits() * pattern.count("1") == coded * len(pattern)
        # An encoder takes at most 600 Mb/s, with the short guard interval.
        assert mode.encoders() == -(-mode.data_bits() // 2160)


@pytest.mark.parametrize("name", GENERATED)
@pytest.mark.parametrize("sender", ["numpy", "firmware"])
def test_every_generated_frame_is_reproduced_tone_for_tone(recordings, name, sender):
    files = sorted(recordings.glob(f"{name}*.ci16"))
    x = np.array([np.fromfile(file, np.int16).astype(float).view(complex) for file in files])
    listed = json.loads((recordings / f"{name}.frames.json").read_text())
    frames = [list(group) for _, group in itertools.groupby(listed, lambda each: each["sample"])]
    seeds = [int(seed) for seed in GENERATED[name].split()]
    assert len(frames) == len(seeds)
    for frame, seed in zip(frames, seeds):
        mode = Mode(frame[0]["format"], frame[0]["mcs"], frame[0]["streams"])
        mpdus = [bytes.fromhex(each["psdu"]) for each in frame]
        fields = newer.layout(mode, payload(mpdus), seed)
        ours = newer.samples(fields) if sender == "numpy" else send(mode, mpdus, seed=seed)
        error, field = worst_db(x[:, frame[0]["sample"] :], ours, fields)
        assert error < -45, f"{field} of {len(mpdus)} MPDUs in {mode}"


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_every_mode_gives_the_tones_and_the_samples_of_the_numpy_transmitter(family):
    rng = np.random.default_rng(1)
    for mode in (mode for mode in MODES if (mode.format, mode.width, mode.streams) == family):
        # Enough symbols for the pilots to go round.
        for lengths in ([rng.integers(1, 60)], mode.data_bits() // 2 + rng.integers(8, size=3)):
            mpdus, seed = [ofdm.random_psdu(rng, n) for n in lengths], int(rng.integers(1, 128))
            fields = newer.layout(mode, payload(mpdus), seed)
            expected, ours = newer.samples(fields), send(mode, mpdus, seed=seed)
            error, field = worst_db(expected, ours, fields)
            assert error < -45, f"{field} of {lengths} bytes in {mode}"
            # The guards and the level too, with nothing fitted.
            assert snr_db(expected, ours[:, : expected.shape[1]]) > 55, str(mode)
            assert not ours[:, expected.shape[1] :].any()


@pytest.mark.parametrize("mode", [Mode("ht", 1, 1, 20, True), Mode("vht", 0, 1, 20, True)], ids=str)
def test_every_padding_and_every_rounding_of_the_short_guard_is_the_standards(mode):
    for length in range(4, 80):
        psdu = ofdm.random_psdu(np.random.default_rng(length), length)
        fields = newer.layout(mode, psdu)
        error, field = worst_db(newer.samples(fields), send(mode, [psdu]), fields)
        assert error < -45, f"{field} of {length} bytes"


@pytest.mark.parametrize("mode", [Mode("ht", 12, 2, 40), Mode("vht", 9, 2, 80, True)], ids=str)
def test_frames_in_a_row_share_out_the_mpdus_alike_on_every_back_end(mode, backend):
    rng = np.random.default_rng(2)
    mpdus = [ofdm.random_psdu(rng, 300 + length) for length in range(7)]
    ours, start = send(mode, mpdus, aggregate=3, gap=500, seed=5, backend=backend), 0
    assert np.array_equal(ours, send(mode, mpdus, aggregate=3, gap=500, seed=5))
    for index in range(3):
        fields = newer.layout(mode, mpdus[3 * index : 3 * index + 3], 5 + index)
        expected = newer.samples(fields)
        assert worst_db(expected, ours[:, start:], fields)[0] < -45
        start += expected.shape[1] - 1 + 500
    assert ours.shape[1] == start
