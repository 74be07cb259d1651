"""``sidecore filter``."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile
from sidecore.recordings import source
from support import COMMAND, children, exact, noise, until

TAPS = [0.25, 0.5, -0.125]
X = noise(100_003)


@pytest.fixture(autouse=True)
def files(clean_room):
    Path("taps.txt").write_bytes(b"\xef\xbb\xbf# low-pass\r\ntaps\r\n0.25\r\n0.5\r\n-0.125\r\n")
    X.tofile("in.cf32")


def command(line):
    return [COMMAND, "filter", *([] if "--taps" in line else ["--taps", "taps.txt"]), *line.split()]


def run(line, **options):
    return subprocess.run(command(line), capture_output=True, timeout=60, **options)


def exact_from_ci16(integers, taps):
    """Every bit goes in, and the output has the default scale."""
    doubled = (integers / np.float32(2**14)).view(np.complex64)
    return exact(doubled, np.divide(taps, 2))


def test_a_file_is_filtered_in_silence(backend):
    done = run(f"in.cf32 out.cf32 --scale 2**13 --interp 3 --backend {backend}")
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert Path("out.cf32").read_bytes() == exact(X, TAPS, 3, 2**13).tobytes()


def test_pipes_work_and_a_partial_sample_is_reported():
    done = run("- - --backend process", input=X.tobytes() + b"abc")
    assert (done.returncode, done.stdout) == (0, exact(X, TAPS).tobytes())
    assert b"standard input ends with a partial sample (3 of 8 bytes)" in done.stderr


def test_a_file_may_be_filtered_in_place():
    assert run("in.cf32 in.cf32").returncode == 0
    assert Path("in.cf32").read_bytes() == exact(X, TAPS).tobytes()


def test_ci16_has_a_full_scale_of_one_by_extension_or_by_flag():
    integers = np.rint(X.view(np.float32) * 30_000).astype(np.int16)
    expected = exact_from_ci16(integers, TAPS)
    integers.tofile("in.CI16")
    integers.tofile("in.dat")
    assert run("in.CI16 -").stdout == run("in.dat - --format ci16").stdout == expected.tobytes()
    run("in.CI16 out.ci16")
    assert np.array_equal(np.fromfile("out.ci16", np.int16), expected.view(np.float32) * 32768)
    Path("one.txt").write_text("1")
    unchanged = run("in.CI16 - --taps one.txt --scale 2**15 --output-format ci16")
    assert unchanged.stdout == integers.tobytes()


def test_gnu_radios_export_filters_a_real_recording(recordings):
    export = recordings / "other/gr-filter-design-lowpass.csv"
    recording = recordings / "wifi-a/cabled-24mbps.ci16"
    taps = [float(tap) for tap in export.read_text().splitlines()[-1].split(",")[1:]]
    expected = exact_from_ci16(np.fromfile(recording, np.int16), taps)
    assert run(f"{recording} - --taps {export}").stdout == expected.tobytes()


def snr(found, expected):
    return 10 * np.log10(np.sum(abs(expected) ** 2) / np.sum(abs(found - expected) ** 2))


@pytest.mark.parametrize("interp", [1, 2])
def test_gnu_radios_complex_export_filters_too(recordings, interp):
    export = recordings / "other/gr-filter-design-complex-bandpass.csv"
    taps = [complex(tap) for tap in export.read_text().splitlines()[-1].split(",")[1:]]
    stuffed = np.kron(X, np.arange(interp) == 0)
    output = run(f"in.cf32 - --taps {export} --interp {interp}").stdout
    assert snr(np.frombuffer(output, np.complex64), np.convolve(stuffed, taps)[: len(stuffed)]) > 60


@pytest.mark.parametrize("offset", [300e3, -12.5e3])
def test_the_signal_at_an_offset_comes_to_the_centre_and_the_metadata_follows(offset):
    tuning = f"--sample-rate 2.4M --frequency 100M --offset {offset / 1e3}k"
    assert run(f"in.cf32 out.sigmf {tuning} --scale auto").stderr == b""
    written = sigmf.fromfile("out.sigmf")
    shifted = X * np.exp(-2j * np.pi * offset / 2.4e6 * np.arange(len(X)))
    assert snr(written.read_samples(), np.convolve(shifted, TAPS)[: len(X)]) > 60
    assert written.get_captures()[0]["core:frequency"] == 100e6 + offset


def test_every_container_carries_the_samples_the_rate_and_the_frequency_to_the_next():
    Path("one.txt").write_text("1")
    codes = np.rint(X.view(np.float32) * 30_000).astype(np.int16).reshape(-1, 2)
    wavfile.write(name := "SDRSharp_7100kHz_IQ.wav", 48_000, codes)
    same = "--taps one.txt --scale 2**15"
    for following in ["a.sigmf-meta", "a.sigmf-meta", "b.sigmf", "c.wav"]:
        piped = Path(name).read_bytes() if name == "b.sigmf" else None
        done = run(f"{'-' if piped else name} {following} {same}", input=piped)
        assert (done.returncode, done.stderr) == (0, b"")
        name = following
    assert np.array_equal(np.fromfile(name, np.int16)[-codes.size :], codes.ravel())
    Path("d.wav").write_bytes(run(f"{name} - {same} --interp 2 --output-format wav").stdout)
    last = source("d.wav")
    assert (last.sample_rate, last.frequency, last.length) == (96_000, 7.1e6, 2 * len(X))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("gone.cf32 out.cf32", "cannot read gone.cf32: No such file"),
        ("in.cf32 out.cf32 --taps gone.txt", "gone.txt"),
        ("in.cf32 out.cf32 --taps commas.txt", "decimal comma"),
        ("in.cf32 out.cf32 --scale -1", "scale is -1"),
        ("in.cf32 out.cf32 --interp 0", "interp is 0"),
        ("in.cf32 out.cf32 --backend gpu", "auto, cpu, process"),
        ("in.cf32 out.cf32 --backend process", "cannot read the firmware gone"),
        ("taps.txt out.cf32", "--format"),
        ("in.cf32 out.wav", "a WAV file needs a sample rate"),
        ("in.cf32 out.cf32 --offset 1k", "does not say what its sample rate is"),
        ("in.cf32 out.cf32 --format mp3", "Use cf32, ci16"),
        ("- out.cf32", "standard input: it ended after 3 bytes"),
        ("in.cf32 new/", "Is a directory"),
        ("in.cf32 /dev/full", "No space left"),
    ],
)
def test_a_failed_run_names_the_cause_and_leaves_out_as_it_was(line, cause, monkeypatch):
    monkeypatch.setenv("SIDECORE_FIRMWARE", "gone")
    Path("commas.txt").write_text("0,25\n0,5\n")
    Path("out.cf32").write_bytes(b"precious")
    before = sorted(os.listdir())
    done = run(line, text=True, input="abc")
    assert done.returncode in (1, 2)
    assert cause in done.stderr
    assert (sorted(os.listdir()), Path("out.cf32").read_bytes()) == (before, b"precious")


def slow_run(**options):
    """A run that takes far longer than any test waits."""
    np.savetxt("long.txt", np.full(2000, 1e-4))
    os.truncate("in.cf32", 1 << 36)
    line = "in.cf32 out.cf32 --taps long.txt --backend process"
    return subprocess.Popen(command(line), **options)


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_keeps_an_existing_file():
    Path("out.cf32").write_bytes(b"precious")
    screen, terminal = pty.openpty()
    process = slow_run(stderr=terminal, env={**os.environ, "TERM": "xterm"})
    shown = b""
    while b"% of 64.00 GiB" not in shown and len(shown) < 10_000:
        shown += os.read(screen, 100)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 130
    assert b"% of 64.00 GiB" in shown
    assert Path("out.cf32").read_bytes() == b"precious"


def test_a_signal_ends_a_live_stream_and_keeps_its_output():
    line = command("- out.cf32 --backend process")
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        until(lambda: children(process.pid))
        process.stdin.write(X.tobytes())
        process.terminate()
        assert process.wait(timeout=60) == 143
    output = Path("out.cf32").read_bytes()
    assert len(output) > X.nbytes / 2
    assert exact(X, TAPS).tobytes().startswith(output)


@pytest.mark.parametrize("name", ["out.wav", "out.sigmf", "out.sigmf-meta"])
def test_a_recording_that_ctrl_c_cuts_short_is_whole(name):
    line = command(f"- {name} --sample-rate 1M --output-format cf32")
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(X.tobytes())
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    kept = wavfile.read(name)[1] if "wav" in name else sigmf.fromfile(name).read_samples()
    assert len(kept) > len(X) / 2
    assert exact(X, TAPS).tobytes().startswith(kept.tobytes())


def test_a_reader_that_leaves_ends_the_run_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command("in.cf32 -"), **pipes) as process:
        process.stdout.read(8)
        process.stdout.close()
        assert (process.wait(timeout=60), process.stderr.read()) == (141, b"")


def test_a_file_on_standard_input_reads_like_a_pipe():
    x = noise(1_000)
    x.tofile("in.cf32")
    Path("one.txt").write_text("1")
    with open("in.cf32", "rb") as source:
        job = [COMMAND, "filter", "-", "-", "--taps", "one.txt"]
        done = subprocess.run(job, stdin=source, capture_output=True, timeout=60)
    assert done.stdout == exact(x, [1]).tobytes()
