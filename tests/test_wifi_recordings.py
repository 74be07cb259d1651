"""The receiver on other people's signals, whose frames another receiver has listed."""

import json
from pathlib import Path

import numpy as np
import pytest
from frames import good, printed, tshark, wifi_command
from scipy.signal import resample_poly
from sidecore import wifi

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
WITHOUT = [
    *(f"wifi-n/simulated-mcs{mcs}{gi}.ci16" for mcs in [0, 7] for gi in ["", "-short-gi"]),
    *(f"wifi-n/generated-ht-{name}.ci16" for name in ["1ss", "2ss.ant0", "2ss.ant1"]),
    *(f"wifi-ac/generated-vht-{name}.ci16" for name in ["1ss", "2ss.ant0", "2ss.ant1"]),
]


def listed(path, kind, suffix="frames"):
    file = path.with_name(f"{path.name.split('.')[0]}.{suffix}.json")
    frames = json.loads(file.read_text()) if suffix == "frames" or file.exists() else []
    return [{**f, "psdu": bytes.fromhex(f["psdu"])} for f in frames if f["format"] == kind]


def samples(path):
    if path.suffix == ".cf32":
        return np.fromfile(path, np.complex64)
    return (np.fromfile(path, np.int16) / np.float32(32768)).view(np.complex64)


@pytest.mark.parametrize("name", WITH_LEGACY)
def test_every_listed_frame_comes_out_and_no_other(recordings, name, backend):
    path = recordings / name
    frames = printed(wifi_command(f"rx --json --backend {backend} --on-fault raise", path))
    optional = [frame["sample"] for frame in listed(path, "legacy", "optional")]
    found = [
        frame
        for frame in frames
        if frame["fcs_ok"] and all(abs(frame["sample"] - start) > 200 for start in optional)
    ]
    expected = listed(path, "legacy")
    assert expected and len(found) == len(expected)
    for ours, theirs in zip(found, expected):
        for key in ["psdu", "length", "rate_mbps"]:
            assert ours[key] == theirs[key]
        assert abs(ours["sample"] - max(theirs["sample"], 0)) <= 10
    if backend != "cpu":
        assert frames == printed(wifi_command("rx --json --backend cpu", path))


@pytest.mark.parametrize("name", CABLED + WITHOUT)
def test_802_11n_and_ac_frames_are_counted_and_skipped(recordings, name):
    path, receiver = recordings / name, wifi.receiver()
    frames = receiver.process(samples(path))
    assert len(frames) == len(listed(path, "legacy"))
    for kind in ["ht", "vht"]:
        assert receiver.stats()[kind] == len({frame["sample"] for frame in listed(path, kind)})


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
        assert (float(mbps), channel) == (frame["rate_mbps"], "36")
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
    expected = listed(path, "legacy")
    assert good(frames) == [frame["psdu"] for frame in expected]
    for ours, theirs in zip(frames, expected):
        assert abs(ours["sample"] * down / up - theirs["sample"]) <= 10


@pytest.mark.parametrize(("kind", "zero"), [("ci8", 0), ("cu8", 127.5)])
def test_a_capture_in_8_bits_with_a_dc_offset(recordings, kind, zero):
    path = recordings / "wifi-a/cabled-48mbps.ci16"
    x = 120 * samples(path) + np.complex64(25 - 18j)
    Path("in").write_bytes(np.rint(x.view("f4") + zero).astype(np.int16).astype("u1").tobytes())
    frames = printed(wifi_command(f"rx in --format {kind} --json"))
    assert good(frames) == [frame["psdu"] for frame in listed(path, "legacy")]


@pytest.mark.parametrize("name", ["wifi-a/cabled-24mbps.ci16", "wifi-a/air-06mbps-ack.ci16"])
def test_a_capture_with_i_and_q_swapped_is_recognised_and_can_be_read(recordings, name):
    np.fromfile(recordings / name, np.int16).reshape(-1, 2)[:, ::-1].tofile("in.ci16")
    done = wifi_command("rx in.ci16 --json")
    assert good(printed(done)) == []
    assert b"What to try:\n- I and Q look swapped. Try with --swap-iq." in done.stderr
    frames = printed(wifi_command("rx in.ci16 --json --swap-iq"))
    assert good(frames) == [frame["psdu"] for frame in listed(recordings / name, "legacy")]
