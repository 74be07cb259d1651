"""``sidecore fm`` and ``sidecore spectrum``, and their examples."""

import os
import re
import signal
import struct
import subprocess
import wave
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import get_window, welch
from sidecore import blocks, dsp, gr
from sidecore.recordings import sink, waterfall_sink
from support import COMMAND, connected, example, noise


def run(line, **options):
    return subprocess.run([COMMAND, *line.split()], capture_output=True, timeout=120, **options)


def station(rate, offset=0, deviation=75e3, tone=1e3, seconds=0.25):
    time = np.arange(round(rate * seconds)) / rate
    phase = 2 * np.pi * offset * time + deviation / tone * np.sin(2 * np.pi * tone * time)
    return np.exp(1j * phase).astype(np.complex64)


def audio(name="out.wav"):
    with wave.open(name) as file:
        assert file.getparams()[:3] == (1, 2, 48_000)
        frames = np.frombuffer(file.readframes(file.getnframes()), np.int16)
        assert len(frames) == file.getnframes()
        return frames / 32768


def receive(x, line):
    x.astype(np.complex64).tofile("in.cf32")
    done = run(f"fm in.cf32 out.wav {line}")
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    return audio()


def measure(heard, tone=1e3):
    """The level and SINAD of a tone of exactly that frequency, once the filters have settled."""
    heard = heard[2400:]
    phase = 2 * np.pi * tone / 48_000 * np.arange(len(heard))
    basis = np.stack([np.sin(phase), np.cos(phase), np.ones(len(heard))], axis=1)
    weights, rest, *_ = np.linalg.lstsq(basis, heard, rcond=None)
    level = np.hypot(*weights[:2])
    with np.errstate(invalid="ignore"):  # Silence has a level, and no SINAD.
        return level, 10 * np.log10(level**2 / 2 * len(heard) / rest[0])


def deemphasised(tone, tau=75e-6):
    return 0.5 / np.hypot(1, 2 * np.pi * tone * tau)


@pytest.mark.parametrize("rate", [2.4e6, 2.048e6, 2e6, 1.024e6, 250e3, 20e6])
def test_a_wide_station_gives_its_tone_at_any_rate(rate):
    offset = -rate / 8 if rate > 1e6 else 0
    heard = receive(0.5 * station(rate, offset), f"--sample-rate {rate} --offset {offset / 1e3}k")
    level, sinad = measure(heard)
    assert sinad >= 60 and level == pytest.approx(deemphasised(1e3), rel=0.01)
    assert 0.245 * 48_000 < len(heard) <= 0.25 * 48_000


@pytest.mark.parametrize("rate", [48e3, 44.1e3, 250e3, 2.4e6, 2.048e6, 20e6])
def test_a_narrow_station_gives_its_tone_beside_a_neighbour(rate):
    x = 0.05 * station(rate, 5e3, 5e3)
    if rate > 1e5:
        x += 0.5 * station(rate, 30e3, 3e3, 700)
    level, sinad = measure(receive(x, f"--sample-rate {rate} --offset 5k --narrow"))
    assert sinad >= 60 and level == pytest.approx(deemphasised(1e3), rel=0.01)


@pytest.mark.parametrize("datatype", ["cf32", "ci16"])
def test_a_station_60_db_below_a_full_scale_neighbour_is_clean(datatype):
    x = 1e-3 * station(2.4e6, 300e3) + 0.998 * station(2.4e6, 700e3, tone=1700)
    recorder = sink("in.sigmf", 2.4e6, format=datatype)
    connected(blocks.vector_source_c(x), recorder).run()
    assert run("fm in.sigmf out.wav --offset 300k").stderr == b""
    assert measure(audio())[1] >= 60


@pytest.mark.parametrize("size", [1e-7, 3e4])
def test_very_quiet_and_very_loud_recordings_need_no_scale(size):
    assert measure(receive(size * station(2.4e6), "--sample-rate 2.4M"))[1] >= 60


@pytest.mark.parametrize("microseconds", [75, 50, 0])
def test_the_deemphasis_has_its_time_constant(microseconds):
    x = 0.5 * station(480e3, deviation=37.5e3, tone=5e3)
    level, _ = measure(receive(x, f"--sample-rate 480k --deemphasis {microseconds}"), 5e3)
    assert level == pytest.approx(deemphasised(5e3, microseconds * 1e-6) / 2, rel=0.01)


def test_the_stereo_pilot_is_removed():
    x = 0.5 * station(480e3, deviation=7.5e3, tone=19e3)
    assert measure(receive(x, "--sample-rate 480k --deemphasis 0"), 19e3)[0] < 0.05e-3


def test_every_back_end_gives_the_same_audio_from_one_chain(backend):
    expected = receive(0.5 * station(2.4e6, seconds=0.02), "--sample-rate 2.4M --backend cpu")
    done = run(f"fm in.cf32 out.wav --sample-rate 2.4M --backend {backend} --explain")
    assert np.array_equal(audio(), expected)
    assert b"1 crossing to the DSP and 1 back" in done.stderr


def test_a_dongles_pipe_becomes_a_stream_of_audio():
    codes = np.rint(127.5 + 100 * station(2.4e6, 3e5).view(np.float32)).astype(np.uint8)
    done = run("fm - - --format cu8 --sample-rate 2.4MHz --offset 300k", input=codes.tobytes())
    assert done.stdout[:4] + done.stdout[36:44] == b"RIFFdata\xff\xff\xff\xff"
    assert measure(np.frombuffer(done.stdout[44:], np.int16) / 32768)[1] >= 60


@pytest.mark.parametrize("job", ["fm - out.wav", "spectrum - out.png"])
def test_ctrl_c_on_a_live_stream_leaves_a_whole_file(job):
    line = [COMMAND, *job.split(), "--sample-rate", "2.4M", "--format", "cf32"]
    with subprocess.Popen(line, stdin=subprocess.PIPE) as process:
        process.stdin.write((0.5 * station(2.4e6)).tobytes())
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    assert measure(audio())[1] >= 60 if "fm" in job else pixels().any()


def pixels(name="out.png"):
    """Rows of RGB, from a PNG whose checksums hold."""
    contents, chunks = Path(name).read_bytes(), {}
    assert contents[:8] == b"\x89PNG\r\n\x1a\n"
    at = 8
    while at < len(contents):
        length = int.from_bytes(contents[at : at + 4], "big")
        body, at = contents[at + 4 : at + 8 + length], at + 12 + length
        assert zlib.crc32(body) == int.from_bytes(contents[at - 4 : at], "big")
        chunks[body[:4]] = chunks.get(body[:4], b"") + body[4:]
    width, height = struct.unpack(">II", chunks[b"IHDR"][:8])
    rows = np.frombuffer(zlib.decompress(chunks[b"IDAT"]), np.uint8).reshape(height, -1)
    assert b"IEND" in chunks and not rows[:, 0].any()
    return rows[:, 1:].reshape(height, width, 3).astype(int)


def test_the_real_wavs_spectrum_peaks_where_it_is_known_to(recordings):
    path = next(recordings.glob("other/SDRSharp*.wav"))
    done = run(f"spectrum {path} out.png", text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("peak at +5.6 kHz (14.0586 MHz): ")


@pytest.mark.parametrize(("hertz", "level"), [(123.4e3, 0), (-250e3, -120), (-333.5e3, 60)])
def test_a_tones_frequency_and_level_are_printed(hertz, level):
    (10 ** (level / 20) * station(1e6, hertz + 1e5, 0)).tofile("in.cf32")
    done = run("spectrum in.cf32 out.png --sample-rate 1M --offset 100k --size 4096", text=True)
    found = re.fullmatch(r"peak at (\S+) kHz: (\S+) dBFS\n", done.stdout)
    assert [float(found[1]), float(found[2])] == pytest.approx([hertz / 1e3, level], abs=0.11)
    assert done.stderr == ""


def test_the_waterfall_runs_down_in_time_and_up_in_frequency():
    x = np.concatenate([station(1e6, hertz, 0, seconds=0.6) for hertz in (-250e3, 250e3)])
    (0.5 * x + noise(len(x)) / 100).astype(np.complex64).tofile("in.cf32")
    assert run("spectrum in.cf32 out.png --sample-rate 1M").returncode == 0
    plot = pixels()[356:868, 80:1104]
    brightest = plot[:, :, 1].argmax(axis=1)
    assert set(brightest[:250]) == {256} and set(brightest[262:]) == {768}


def test_the_mean_levels_are_welchs():
    x, window = noise(1300 * 256) + station(1, 0.1, 0, seconds=1300 * 256), get_window("hann", 256)
    waterfall = waterfall_sink(window, 1.0)
    transform = dsp.fft_vcc_dsp(256, True, window, True, scale=2**13)
    vectors = blocks.stream_to_vector(gr.sizeof_gr_complex, 256)
    power = dsp.complex_to_mag_squared_dsp(256)
    connected(blocks.vector_source_c(x), vectors, transform, power, waterfall).run()
    options = {"noverlap": 0, "detrend": False, "return_onesided": False, "scaling": "spectrum"}
    expected = 10 * np.log10(np.fft.fftshift(welch(x, window=window, **options)[1]))
    assert np.abs(waterfall.levels() - expected).max() < 0.02


def test_silence_has_a_picture_and_no_peak():
    done = run("spectrum - out.png --sample-rate 48k --format ci16", input=bytes(40_000))
    assert (done.returncode, done.stdout) == (0, b"no peak: the input is silent\n")
    assert pixels().any()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fm in.cf32 out.wav", "in.cf32 does not say what its sample rate is"),
        ("fm in.cf32 out.wav --sample-rate 48k", "--narrow"),
        ("fm in.cf32 out.wav --sample-rate 2,4M", "such as 2400000"),
        ("fm in.cf32 out.wav --sample-rate -1M", "sample rate is -1000000"),
        ("fm in.cf32 out.wav --sample-rate 2M --offset 101.1M", "reaches only ±1000000 Hz"),
        ("fm in.cf32 out.wav --sample-rate 2M --deemphasis 75e-6", "microseconds"),
        ("fm in.cf32 out.wav --sample-rate 2M --volume nan", "volume is NaN"),
        ("fm in.cf32 out.mp3 --sample-rate 2M", "writes a .wav file"),
        ("fm out.wav out.wav", "the recording itself"),
        ("spectrum in.cf32 out.png", "--sample-rate"),
        ("spectrum in.cf32 out.png --sample-rate 1M --size 1000", "power of two"),
        ("spectrum in.cf32 out.png --sample-rate 1M", "fewer than the 1024 samples"),
    ],
)
def test_a_failed_run_names_the_cause_and_leaves_every_file_as_it_was(line, cause):
    noise(1000).tofile("in.cf32")
    for name in ["out.wav", "out.png"]:
        Path(name).write_bytes(b"precious")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    done = run(line, text=True)
    assert done.returncode in (1, 2) and cause in done.stderr
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.parametrize("name", ["fm_radio.py", "fm_radio.rs"])
def test_the_fm_examples_receive_their_own_station_and_a_users(name):
    assert "1 crossing to the DSP and 1 back" in example(name)
    (0.5 * station(2.048e6, -2e5)).tofile("in_2.048MSps.cf32")
    example(name, "in_2.048MSps.cf32", "-2e5", "out.wav")
    assert measure(audio())[1] >= 60


@pytest.mark.parametrize("name", ["spectrum.py", "spectrum.rs"])
def test_the_spectrum_examples_find_their_tone(name):
    assert re.fullmatch(r"peak at \+200.0 kHz.*: -20.0 dBFS\n", example(name))
    assert pixels("spectrum.png").any()
