"""Radios and the loudspeaker as the commands' IN and OUT."""

import json
import signal
import subprocess
import wave
from pathlib import Path

import numpy as np
import pytest
from fm import sinad_db, station
from frames import PSDUS, good, pcap, printed, wifi_command
from support import COMMAND, noise, until

X = noise(20_000)


@pytest.fixture(autouse=True)
def taps(clean_room):
    Path("taps").write_text("0.5\n")


def command(line, status=0):
    done = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def test_fm_plays_a_radio_on_the_loudspeaker(radio, loudspeaker):
    device = radio(station(2_400, level=0.5))
    said = command(f"fm soapy:{device} audio: --frequency 99.8M --offset 300k --seconds 0.5")
    assert said == "Fake A: 1,200,000 samples received; overruns: 0\n"
    assert radio.log("rate", "bandwidth", "frequency", "agc") == [
        *("rate 0 2400000", "bandwidth 0 2500000", "frequency 0 99800000", "agc 0 1")
    ]
    sound = np.fromfile(loudspeaker, np.float32)
    assert 23_900 < len(sound) <= 24_000 and sinad_db(sound) > 50


def test_spectrum_uses_the_only_radio_at_the_rate_that_it_really_has(radio, monkeypatch):
    monkeypatch.setenv("FAKE_RADIOS", "audio:card,rtlsdr:1")
    options = (
        "--frequency 100M --sample-rate 1600400 --gain LNA=8,TUNER=20 --antenna B --seconds 0.05"
    )
    said = command(f"spectrum soapy: out.png {options}")
    assert "peak at +100.0 kHz (100.100 MHz): -6.0 dBFS" in said and "80,000 samples" in said
    assert radio.log("open", "agc", "LNA", "TUNER", "antenna") == [
        *("open 1", "antenna 0 B", "agc 0 0", "LNA 0 8", "TUNER 0 20")
    ]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_filter_records_a_radio_and_sums_up_its_overruns(radio):
    device = radio(X, overruns="15000;17000")
    options = "--taps taps --frequency 1G --sample-rate 1M --seconds 0.02"
    said = command(f"filter soapy:{device} out.sigmf-meta {options}")
    assert "warning: soapy_source: 2 overruns" in said
    assert said.endswith("Fake A: 20,000 samples received; overruns: 2\n")
    about = json.loads(Path("out.sigmf-meta").read_text())
    assert (about["global"]["core:sample_rate"], about["captures"][0]["core:frequency"]) == (
        1e6,
        1e9,
    )
    parts = np.fromfile("out.sigmf-data", np.float32)
    assert len(parts) == 40_000
    assert np.array_equal(parts[:30_000], radio.integers(X)[:30_000] / 4096)


def test_filter_transmits_a_recording_or_another_radios_signal(radio):
    X.tofile("in.cf32")
    options = "--taps taps --sample-rate 1M --frequency 433M --seconds 0.01"
    said = command(f"filter in.cf32 soapy: {options} --gain 10")
    assert said == "Fake A: 10,000 samples sent; underruns: 0\n"
    assert np.allclose(radio.sent(), X[:10_000] / 2, atol=1e-4)
    assert radio.log("frequency", "TUNER") == ["frequency 0 433000000", "TUNER 0 10"]
    relay = f"filter soapy:{radio(X)} soapy: {options}"
    assert "--output-frequency" in command(relay, 1)
    command(f"{relay} --output-frequency 868M --output-gain -0")
    assert np.allclose(radio.sent()[10_000:], X[:10_000] / 2, atol=1e-3)
    assert radio.log("frequency")[-1] == "frequency 0 868000000"


def test_wifi_frames_go_out_through_a_radio_and_come_back(radio):
    Path("in.pcap").write_bytes(pcap(PSDUS))
    said = command("wifi tx in.pcap soapy: --rate 24 --frequency 2.412G --gain 5")
    assert said.endswith("samples sent; underruns: 0\n") and "rate 0 20000000" in radio.log()
    air = np.r_[np.zeros(500), radio.sent(), np.zeros(500)]
    for pose in "fake", "PlutoSDR":
        options = f"--json --frequency 2.412G --seconds {len(air) / 20e6}"
        done = wifi_command(f"rx soapy:{radio(air, pose=pose)} {options}")
        assert good(printed(done)) == PSDUS and done.stderr.endswith(b"overruns: 0\n")


def test_ctrl_c_leaves_a_whole_file(radio):
    line = f"fm soapy:{radio(paced=1, overruns=200_000)} out.wav --frequency 100M"
    running = subprocess.Popen([COMMAND, *line.split()], stderr=subprocess.PIPE, text=True)
    until(lambda: radio.log("lost"))
    running.send_signal(signal.SIGINT)
    said = running.communicate(timeout=60)[1]
    assert running.returncode == 130 and said.endswith("overruns: 1\n")
    received = int(said.split("Fake A: ")[1].split()[0].replace(",", ""))
    with wave.open("out.wav") as sound:
        assert len(sound.readframes(10**9)) == 2 * sound.getnframes()
        assert sound.getnframes() == pytest.approx(received / 50, abs=100)
    assert radio.log("stop", "close") == ["stop", "close"]


def test_an_unplugged_radio_fails_and_keeps_what_it_gave_or_else_the_old_file(radio):
    for samples, kept in (12_345, "is kept"), (0, "plugged in"):
        said = command(
            f"filter soapy:{radio(unplug=samples)} out.cf32 --taps taps --frequency 1G", 1
        )
        assert "the device is gone" in said and said.endswith(f"{kept}.\n")
        assert Path("out.cf32").stat().st_size == 8 * 12_345


def test_several_radios_are_listed_and_none_is_opened(radio, monkeypatch):
    monkeypatch.setenv("FAKE_RADIOS", "rtlsdr:1,rtlsdr:2,fake:3")
    line = "spectrum soapy:{} out.png --frequency 100M --seconds 0.01"
    assert command(line.format(""), 1).splitlines() == [
        "error: soapy_source: there are 3 radios. Name one of them:",
        "  driver=fake,serial=3  (Fake 3)",
        "  driver=rtlsdr,serial=1  (Fake 1)",
        "  driver=rtlsdr,serial=2  (Fake 2)",
    ]
    assert "there are 2 radios" in command(line.format("driver=rtlsdr"), 1)
    assert radio.log() == [] and not Path("out.png").exists()
    command(line.format("driver=rtlsdr,serial=2"))
    assert radio.log("open") == ["open 2"]
    monkeypatch.setenv("FAKE_RADIOS", "")
    assert "no radio was found. Check that it is plugged in" in command(line.format(""), 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fm soapy: out.wav", "a radio needs a frequency"),
        ("fm soapy: out.wav --frequency 100", "takes 24 MHz to 6 GHz"),
        ("fm soapy: out.wav --frequency 100M --gain 99", "takes 0 dB to 50 dB"),
        ("fm soapy: out.wav --frequency 100M --format cu8", "IN is a radio"),
        ("fm in.cf32 out.wav --gain 9", "IN is not one"),
        ("fm in.cf32 out.wav --seconds 1", "--seconds needs the sample rate"),
        ("fm in.cf32 soapy:", "OUT is a radio"),
        ("fm in.cf32 audio:hw:7 --sample-rate 2.4M", 'cannot open the sound device "hw:7"'),
        ("filter in.cf32 soapy: --taps taps --frequency 1G", "a radio needs a sample rate"),
        ("filter in.cf32 soapy: --taps taps --frequency 1G --sample-rate 1000400", "makes 1 MS/s"),
        ("filter in_100MHz_1Msps.cf32 soapy: --taps taps", "a radio needs a frequency"),
    ],
)
def test_mistakes_are_named_before_anything_runs(radio, loudspeaker, line, message):
    X.tofile(line.split()[1].replace("soapy:", "unused"))
    said = command(line, 1)
    assert message in said and len(said.splitlines()) == 1
    assert radio.log("start") == [] and not Path("out.wav").exists()


def test_a_file_with_a_radios_name_is_still_a_file_and_seconds_cut_it():
    X.tofile("soapy:old.cf32")
    command("filter soapy:old.cf32 first.sigmf --taps taps --sample-rate 1M")
    command("filter first.sigmf out.cf32 --taps taps --seconds 0.005")
    assert np.allclose(np.fromfile("out.cf32", np.complex64), X[:5_000] / 4, atol=1e-4)


def test_doctor_lists_the_libraries_and_radios_and_leaves_the_network_alone(radio, monkeypatch):
    monkeypatch.setenv("FAKE_RADIOS", "rtlsdr:1,remote:2")
    monkeypatch.setenv("SIDECORE_LIBASOUND", "libmissing.so")
    said = " ".join(command("doctor").split())
    assert "SoapySDR 0.8" in said and "ALSA missing" in said and "apt install libasound2" in said
    assert "drivers fake found soapy:driver=rtlsdr,serial=1 (Fake 1) others" in said
    assert not Path("searched").exists() and radio.log() == []
    command("fm soapy: out.wav --frequency 100M", 1)
    assert Path("searched").exists()
