"""The firmware's receiver in simulated air, with frames from the NumPy transmitter."""

import numpy as np
import pytest
from air import dsss, ofdm, reference
from air.firmware import hear, receive
from air.ofdm import MODES, RMS, SAMPLE_RATE, SIFS
from air.scene import CARRIER, Scene, noisy, offsets, traffic
from air.threshold import BAR, IDEAL, threshold


def lost(scene, snr_db, **impairments):
    return scene.lost(receive(scene, scene.at(snr_db, **impairments)))


@pytest.mark.parametrize("mbps", BAR)
def test_under_a_tenth_are_lost_a_decibel_below_the_bar_at_40_ppm_either_way(mbps):
    missing = np.array(lost(traffic(mbps, 200), BAR[mbps] - 1), int)
    assert np.bincount(missing % 2, minlength=2).max() < 10


@pytest.mark.parametrize("mbps", MODES)
def test_indoor_echoes_cost_under_2_5_db_more_than_with_the_channel_known(mbps):
    scene = traffic(mbps, 100, spread=50e-9)
    known = threshold(scene, reference.receive, IDEAL[mbps] + 3, step=1.5)
    assert len(lost(scene, known + 2.5)) < 10


def test_100_000_frames_a_sifs_apart_all_arrive_at_35_db():
    scene = Scene()
    for index in range(1000):
        scene.send(54, 200, ppm=40 * (-1) ** index, gap=SIFS - 2 + index % 3)
    for seed in range(100):
        assert scene.lost(receive(scene, noisy(scene.clean(), 35, seed))) == []


@pytest.mark.parametrize(("mbps", "snr_db"), [(6, 5), (24, 14), (54, 23)])
def test_the_level_may_change_by_40_db_from_frame_to_frame(mbps, snr_db):
    scene = Scene()
    for index in range(100):
        level = 40 * (index % 2) if index < 50 else scene.rng.uniform(0, 40)
        scene.send(mbps, 300, scene.rng.uniform(-40, 40), level_db=level, gap=SIFS)
    assert lost(scene, snr_db) == []


def test_noise_gives_at_most_ten_accepted_signal_fields_a_second():
    tenth = np.zeros(int(SAMPLE_RATE / 10), np.complex64)
    found = [hear(noisy(tenth, 0, seed)) for seed in range(10)]
    assert sum(counts["signals"] for _, counts in found) <= 10
    assert not any(frame["fcs_ok"] for frames, _ in found for frame in frames)


@pytest.mark.parametrize(("mbps", "length"), [(6, 100), (24, 1000), (54, 1000)])
@pytest.mark.parametrize("spread", [0, 50e-9])
def test_at_20_db_every_frames_offset_is_within_1_khz_and_its_snr_within_1_5_db(
    mbps, length, spread
):
    scene = Scene()
    for ppm in np.linspace(-40, 40, 100):
        scene.send(mbps, length, ppm, spread)
    frames, _ = hear(scene.at(20))
    assert len(frames) == 100
    for frame, sent in zip(frames, scene.arrivals):
        assert frame["cfo_hz"] == pytest.approx(sent.ppm * 1e-6 * CARRIER, abs=1000)
        assert frame["snr_db"] == pytest.approx(20, abs=1.5)
        assert frame["sample"] == pytest.approx(sent.start(), abs=6 if spread else 1)


@pytest.mark.parametrize("mbps", MODES)
def test_every_kind_of_length_arrives_while_the_clock_drifts(mbps):
    # Around the ends of the first symbols and of the decoder's windows, and the longest.
    lengths = [*range(1, 58), *range(90, 99), *range(186, 195), 1500, 2346, 4094, 4095]
    scene = Scene(mbps)
    for index, length in enumerate(lengths):
        scene.send(mbps, length, 40 * (-1) ** index)
    frames, _ = hear(scene.at(BAR[mbps] + 4))
    assert [(frame["psdu"], frame["rate_mbps"]) for frame in frames] == [
        (sent.psdu, mbps) for sent in scene.arrivals
    ]
    assert all(frame["fcs_ok"] == (frame["length"] >= 4) for frame in frames)


@pytest.mark.parametrize("mbps", [6, 24, 54])
def test_the_longest_frames_need_only_a_decibel_more_than_the_bar(mbps):
    assert len(lost(traffic(mbps, 20, length=4095), BAR[mbps] + 1)) <= 1


def test_a_cheap_front_end_still_gives_54_mbps():
    scene = traffic(54, 100)
    assert lost(scene, 30, iq_gain_db=0.5, iq_phase_deg=3, dc_offset=0.3 - 0.2j) == []


@pytest.mark.parametrize(("mbps", "stronger_db"), [(6, 6), (24, 16), (54, 26), (54, 40)])
def test_a_stronger_frame_takes_over_wherever_it_starts_in_a_weaker_one(mbps, stronger_db):
    strong, weak, rng = Scene(), [], np.random.default_rng(2)
    for start in [*range(0, 600, 7), *range(600, 3000, 101)]:
        weak.append((strong.length + SIFS, ofdm.transmit(ofdm.random_psdu(rng, 300), 12)))
        strong.send(mbps, 100, -40, level_db=stronger_db, gap=SIFS + start)
        strong.add(np.zeros(4500))
    under = np.zeros_like(strong.clean())
    for start, frame in weak:
        under[start : start + len(frame)] = frame
    frames, counts = hear(strong.clean() + noisy(under, 20, **offsets(40) | {"epsilon": 1}))
    assert strong.lost(frame["psdu"] for frame in frames) == []
    assert counts["taken_over"] > 50


def test_a_weaker_frame_does_not_take_over():
    scene, others = traffic(6, 20), traffic(24, 400, length=100, seed=2).clean()
    x = scene.at(30) + np.resize(others, len(scene.clean())) * 10 ** (-6 / 20)
    assert scene.lost(receive(scene, x)) == []


def disturbances():
    rng, time = np.random.default_rng(3), np.arange(3000)
    frame = ofdm.transmit(ofdm.random_psdu(rng, 1000), 6)
    yield "silence", 0 * time
    yield "noise", rng.uniform(-1, 1, 6000).view(complex)
    yield "DC", np.full(3000, -1 - 1j)
    yield "impulses", time % 16 == 0
    yield "a chirp", np.exp(1j * np.pi * time**2 / 3000)
    yield "a square wave", (1 + 1j) * (-1.0) ** (time // 8)
    for turns in (0.001, 1 / 64, 1 / 16, -0.3, 0.5):
        yield f"a tone at {turns}", np.exp(2j * np.pi * turns * time)
    yield "endless short training", np.tile(frame[16:32], 200)
    yield "endless long training", np.append(frame[:192], np.tile(frame[192:256], 40))
    yield "preambles", np.tile(frame[:320], 10)
    yield "swapped I and Q", 1j * frame[:3000].conj()
    for end in (*range(40, 600, 20), 5000):
        yield f"a frame cut at {end}", frame[:end]
    for mbps in MODES:
        for claimed in (0, 1, 4095):
            yield f"length {claimed} at {mbps}", ofdm.transmit(rng.bytes(100), mbps, 1, claimed)
    yield "802.11b", dsss.transmit(rng.bytes(20), 11, short=True)


@pytest.mark.parametrize(("mbps", "level_db", "snr_db"), [(54, 0, 30), (6, -30, 8)])
def test_any_input_leaves_it_ready_for_a_frame_a_sifs_later(mbps, level_db, snr_db, backend):
    scene, names = Scene(), []
    for name, samples in disturbances():
        scene.add(samples)
        scene.send(mbps, 50, 40, level_db=level_db, gap=SIFS)
        scene.add(np.zeros(SIFS))
        names.append(name)
    frames, _ = hear(scene.at(snr_db - level_db), backend)
    assert [names[index] for index in scene.lost(frame["psdu"] for frame in frames)] == []


@pytest.mark.parametrize(
    ("mbps", "short"), [(1, False), (2, False), (2, True), (5.5, True), (11, False), (11, True)]
)
@pytest.mark.parametrize(("snr_db", "spread"), [(10, 0), (30, 0), (20, 50e-9)])
def test_each_802_11b_frame_is_counted_once_and_the_frames_between_arrive(
    mbps, short, snr_db, spread
):
    scene = Scene()
    for index in range(10):
        scene.carry(dsss.transmit(scene.rng.bytes(150), mbps, short), 20 * (-1) ** index, spread)
        if index % 2:
            scene.send(6, 14)
    frames, counts = hear(scene.at(snr_db))
    assert [frame["psdu"] for frame in frames] == [sent.psdu for sent in scene.arrivals]
    assert counts["dsss"] == 10


def test_nothing_else_is_taken_for_802_11b():
    scene = traffic(54, 50, spread=50e-9)
    for name, samples in disturbances():
        scene.add(samples * (name != "802.11b") * RMS)
    assert [hear(scene.at(snr_db))[1]["dsss"] for snr_db in (-5, 10, 40)] == [0, 0, 0]
