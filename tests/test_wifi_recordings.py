"""The receiver on other people's signals, whose frames another receiver has listed."""

import json
from pathlib import Path

import numpy as np
import pytest
from frames import assert_tshark_agrees, good, printed, tshark, wifi_command
from scipy.signal import resample_poly
from sidecore import channels, wifi
from support import noise

CABLED = [f"wifi-n/cabled-mcs{mcs}.ci16" for mcs in [0, "0-short-gi", 1, 2, 3, 5, 7]]
WITH_LEGACY = [
    *(f"wifi-a/cabled-{mbps:02}mbps.ci16" for mbps in [6, 18, 24, 48]),
    "wifi-a/air-06mbps-ack.ci16",
    *(f"wifi-a/simulated-{mbps:02}mbps-{n}-bytes.ci16" for mbps in [6, 54] for n in [14, 4000]),
    "wifi-a/simulated-06mbps-snr15.cf32",
    "wifi-a/simulated-09mbps-snr30.cf32",
    *CABLED,
    "wifi-n/air-mcs0.ci16",
    "wifi-n/air-mcs2.ci16",
]
ONLY_NEWER = [
    *(f"wifi-n/simulated-mcs{mcs}{gi}.ci16" for mcs in [0, 7] for gi in ["", "-short-gi"]),
    "wifi-n/generated-ht-1ss.ci16",
    "wifi-ac/generated-vht-1ss.ci16",
]
TWO_STREAMS = ["wifi-n/generated-ht-2ss.ant0.ci16", "wifi-ac/generated-vht-2ss.ant0.ci16"]
#: What the lists leave out.
UNSAID = {"mcs": None, "streams": 1, "short_gi": False, "ampdu_index": None, "bandwidth_mhz": 20}


def listed(path, suffix="frames"):
    file = path.with_name(f"{path.name.split('.')[0]}.{suffix}.json")
    frames = json.loads(file.read_text()) if suffix == "frames" or file.exists() else []
    return [{**UNSAID, **frame, "psdu": bytes.fromhex(frame["psdu"])} for frame in frames]


def antennas(path):
    return sorted(path.parent.glob(path.name.replace("ant0", "ant?")))


def samples(path):
    if path.suffix == ".cf32":
        return np.fromfile(path, np.complex64)
    return (np.fromfile(path, np.int16) / np.float32(32768)).view(np.complex64)


def assert_as_listed(frames, path):
    optional = [frame["sample"] for frame in listed(path, "optional")]
    found = [
        frame
        for frame in frames
        if frame["fcs_ok"] and all(abs(frame["sample"] - start) > 200 for start in optional)
    ]
    expected = listed(path)
    assert expected and len(found) == len(expected)
    for ours, theirs in zip(found, expected):
        assert abs(ours["sample"] - max(theirs.pop("sample"), 0)) <= 10
        assert {key: ours[key] for key in theirs} == theirs


def test_no_list_is_left_out(recordings):
    lists = {path.name.split(".")[0] for path in recordings.glob("wifi-*/*.frames.json")}
    names = WITH_LEGACY + ONLY_NEWER + TWO_STREAMS
    assert lists == {Path(name).name.split(".")[0] for name in names}


@pytest.mark.parametrize("name", WITH_LEGACY + ONLY_NEWER + TWO_STREAMS)
def test_every_listed_frame_comes_out_and_no_other(recordings, name, backend):
    paths = antennas(recordings / name)
    frames = printed(wifi_command(f"rx --json --backend {backend} --on-fault raise", *paths))
    assert_as_listed(frames, paths[0])
    if backend != "cpu":
        assert frames == printed(wifi_command("rx --json --backend cpu", *paths))


@pytest.mark.parametrize("name", TWO_STREAMS)
def test_two_streams_come_out_of_a_multipath_channel(recordings, name):
    sent = [samples(path) for path in antennas(recordings / name)]
    for antenna in range(2):
        paths = [channels.indoor_taps(50e-9, 20e6, 2 * antenna + chain) for chain in range(2)]
        x = sum(np.convolve(chain, taps) for chain, taps in zip(sent, paths))
        x = (
            x * np.exp(2j * np.pi * 0.01 * np.arange(len(x)))
            + noise(len(x), antenna) * x.std() / 50
        )
        x.astype(np.complex64).tofile(f"{antenna}.cf32")
    assert_as_listed(printed(wifi_command("rx 0.cf32 1.cf32 --json")), recordings / name)


@pytest.mark.parametrize("name", TWO_STREAMS)
@pytest.mark.parametrize("antenna", [0, 1])
def test_one_antenna_counts_two_streams_as_too_many(recordings, name, antenna):
    path, receiver = antennas(recordings / name)[antenna], wifi.receiver()
    assert receiver.process(samples(path)) == []
    stats, frames = receiver.stats(), listed(path)
    count = len({frame["sample"] for frame in frames})
    assert stats["too_many_streams"] == stats[frames[0]["format"]] == count
    assert f"{count} with more streams than antennas" in receiver.summary()
    (only,) = receiver.summary().partition("What to try:\n")[2].splitlines()
    assert "second antenna" in only


def test_tshark_shows_each_frames_mcs_and_aggregate(recordings):
    def both(name):
        rows = [samples(path) for path in antennas(recordings / name)]
        return np.pad([rows[0], rows[-1]], [(0, 0), (0, 400)])

    names = [*CABLED, *(name for name in ONLY_NEWER if "generated" in name), *TWO_STREAMS]
    for antenna, x in enumerate(np.hstack([both(name) for name in names])):
        x.tofile(f"{antenna}.cf32")
    frames = printed(wifi_command("rx 0.cf32 1.cf32 --json --pcap all.pcap"))
    expected = [frame for name in names for frame in listed(recordings / name)]
    assert set(good(frames)) >= {frame["psdu"] for frame in expected}
    assert_tshark_agrees("all.pcap", frames)


def test_tshark_reads_the_pcap_and_agrees_on_every_fcs(recordings):
    names = [name for name in WITH_LEGACY if "simulated" not in name]
    x = np.concatenate([samples(recordings / name) for name in names])
    # A fade in the middle of one frame.
    x[2_000:2_400] = 0
    x.tofile("all.cf32")
    frames = printed(wifi_command("rx all.cf32 --json --pcap all.pcap --frequency 5180M"))
    assert len(good(frames)) >= 200 and len(good(frames)) < len(frames)

    fields = ["wlan.fcs.status", "radiotap.flags.badfcs", "radiotap.datarate", "wlan_radio.channel"]
    rows = tshark("all.pcap", *fields, "frame.time_epoch", "frame.len", "radiotap.length")
    assert len(rows) == len(frames)
    for (status, bad, mbps, channel, time, length, header), frame in zip(rows, frames):
        assert (status == "1", bad in ("0", "False")) == (frame["fcs_ok"], frame["fcs_ok"])
        assert (float(mbps), channel) == (pytest.approx(frame["rate_mbps"], abs=0.05), "36")
        assert abs(float(time) - frame["sample"] / 20e6) < 1e-6
        assert int(length) - int(header) == frame["length"]


@pytest.mark.parametrize(
    ("up", "down", "offset"), [(5, 4, 0), (2, 1, -8e6), (192, 125, 3.3e6), (1, 1, 1e6)]
)
def test_a_capture_at_another_rate_and_off_centre(recordings, up, down, offset):
    path, rate = recordings / "wifi-a/cabled-48mbps.ci16", 20e6 * up / down
    x = resample_poly(samples(path), up, down)
    (x * np.exp(2j * np.pi * offset / rate * np.arange(len(x)))).astype("c8").tofile("in.cf32")
    frames = printed(wifi_command(f"rx in.cf32 --json --sample-rate {rate} --offset {offset}"))
    expected = listed(path)
    assert good(frames) == [frame["psdu"] for frame in expected]
    for ours, theirs in zip(frames, expected):
        assert abs(ours["sample"] * down / up - theirs["sample"]) <= 10


@pytest.mark.parametrize(("kind", "zero"), [("ci8", 0), ("cu8", 127.5)])
def test_a_capture_in_8_bits_with_a_dc_offset(recordings, kind, zero):
    path = recordings / "wifi-a/cabled-48mbps.ci16"
    x = 120 * samples(path) + np.complex64(25 - 18j)
    Path("in").write_bytes(np.rint(x.view("f4") + zero).astype(np.int16).astype("u1").tobytes())
    frames = printed(wifi_command(f"rx in --format {kind} --json"))
    assert good(frames) == [frame["psdu"] for frame in listed(path)]


@pytest.mark.parametrize("name", ["wifi-a/cabled-24mbps.ci16", "wifi-a/air-06mbps-ack.ci16"])
def test_a_capture_with_i_and_q_swapped_is_recognised_and_can_be_read(recordings, name):
    np.fromfile(recordings / name, np.int16).reshape(-1, 2)[:, ::-1].tofile("in.ci16")
    done = wifi_command("rx in.ci16 --json")
    assert good(printed(done)) == []
    assert b"What to try:\n- I and Q look swapped. Try with --swap-iq." in done.stderr
    frames = printed(wifi_command("rx in.ci16 --json --swap-iq"))
    assert good(frames) == [frame["psdu"] for frame in listed(recordings / name)]
