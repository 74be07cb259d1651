"""The NumPy transmitter and the reference receiver, by which the firmware's receiver is judged."""

import json

import numpy as np
import pytest
from air import dsss, ofdm, reference
from air.scene import traffic
from air.threshold import IDEAL
from support import snr_db


def test_the_transmitter_gives_the_standards_worked_example(recordings):
    example = json.loads((recordings / "wifi-a/worked-example.json").read_text())
    printed = np.array(example["samples"]).view(complex).ravel()
    ours = ofdm.transmit(bytes.fromhex(example["psdu"]), 36, example["scrambler_seed"])
    # The example is rounded to 0.001, which alone makes 48.6 dB.
    assert snr_db(printed, ours * np.sqrt(52 / 4096) / ofdm.RMS) > 48.5


@pytest.mark.parametrize("mbps", [6, 54])
def test_the_transmitter_gives_another_simulators_frame(recordings, mbps):
    name = recordings / f"wifi-a/simulated-{mbps:02}mbps-4000-bytes"
    (listed,) = json.loads(name.with_suffix(".frames.json").read_text())
    theirs = np.fromfile(name.with_suffix(".ci16"), np.int16).astype(float).view(complex)
    ours = ofdm.transmit(bytes.fromhex(listed["psdu"]), mbps, 127)[:-1]
    theirs = theirs[listed["sample"] :][: len(ours)]
    # They have no window, so each symbol's first sample is left out, and their padded last symbol.
    a, b = (x.reshape(-1, 80)[:-1, 1:].ravel() for x in (theirs, ours))
    assert snr_db(a, b * np.vdot(b, a) / np.vdot(b, b)) > 40


def test_the_802_11b_header_has_the_standards_example_crc():
    assert "".join(map(str, dsss.header(1, 24)[32:])) == "0101101101010111"


@pytest.mark.parametrize("mbps", IDEAL)
def test_the_reference_loses_a_tenth_within_a_third_of_a_decibel_of_the_ideal(mbps):
    scene = traffic(mbps, 200)
    below, above = (
        len(scene.lost(reference.receive(scene, scene.at(IDEAL[mbps] + off))))
        for off in (-1 / 3, 1 / 3)
    )
    assert below > 20 > above


def test_the_reference_follows_echoes_and_a_clock_that_slips_samples():
    scene = traffic(54, 20, length=4095, ppm=200, spread=50e-9)
    assert scene.lost(reference.receive(scene, scene.at(40))) == []
