"""`sidecore run`: recordings for radios, WAV files for sound, the DSP, and endings."""

import signal
import subprocess
import sys
import wave
from pathlib import Path

import fm
import numpy as np
import pytest
import yaml
from grc import DOUBLER, as_xml, block, sink, source, times, variable, write
from sidecore import companion, recordings
from sidecore.companion import CompanionError
from support import CHECKOUT, COMMAND, noise

RECEIVER = CHECKOUT / "examples/fm_receiver.grc"


def run(*arguments):
    return subprocess.run([COMMAND, "run", *map(str, arguments)], capture_output=True, text=True)


def heard(file="out.wav"):
    with wave.open(file) as sound:
        frames = np.frombuffer(sound.readframes(sound.getnframes()), np.int16)
        return frames.reshape(-1, sound.getnchannels()).T / 32768


def tone(name, rate=8000, **more):
    more = {"type": "float", "waveform": "analog.GR_COS_WAVE", "freq": 440, "amp": 0.5, **more}
    return block(name, "analog_sig_source_x", samp_rate=rate, **more)


def speaker(name="speaker"):
    return block(name, "audio_sink", samp_rate=8000)


def as_in_3_7():
    """The example, with WX's blocks, a division of integers, and empty taps."""
    document = yaml.safe_load(RECEIVER.read_text().replace("//", "/").replace("window.", "firdes."))
    for each in document["blocks"]:
        each["id"] = each["id"].replace("qtgui_range", "slider")
        each["id"] = each["id"].replace("qtgui_freq_sink_x", "wxgui_fftsink2")
        if each["name"] == "resampler":
            each["parameters"]["taps"] = ""
    rows = [f"{a}:{output} {b}:{input}" for a, output, b, input in document["connections"]]
    return write(document["blocks"], *rows, form=as_xml)


@pytest.mark.parametrize("old", [False, True], ids=["yaml", "xml"])
def test_an_fm_receiver_with_a_gui_runs_from_a_recording_to_a_wav_on_the_dsp(old):
    station = fm.station(480_000, level=0.7)
    np.rint(127.5 + 127.5 * station.view(np.float32)).astype(np.uint8).tofile("fm_100M_2400k.cu8")
    file = as_in_3_7() if old else RECEIVER
    options = "--offload", "--backend", "process", "--explain", "--set", "volume=0.25"
    done = run(file, "--input", "fm_100M_2400k.cu8", "--audio", "out.wav", *options)
    assert done.returncode == 0, done.stderr
    assert "discard their input: band, sound, station." in done.stderr
    assert "shifted to the radio's 100.3 MHz" in done.stderr
    assert "Moved to the DSP: channel, resampler, receiver." in done.stderr
    assert "process back end" in done.stderr and "1 crossing to the DSP and 1 back" in done.stderr
    assert "warning" not in done.stderr
    (audio,) = heard()
    assert 9_550 < len(audio) <= 9_600 and fm.sinad_db(audio) > 50
    # 75 µs of de-emphasis, at 1 kHz.
    assert audio[480:].max() == pytest.approx(0.25 / np.hypot(1, 2 * np.pi * 1e3 * 75e-6), 0.02)

    given = {"input": "fm_100M_2400k.cu8", "audio": "float.wav"}
    companion.load(file, {"volume": 0.25}, **given).run()
    np.testing.assert_allclose(audio[480:], heard("float.wav")[0, 480:], atol=2e-4)


def test_a_block_that_the_dsp_cannot_take_stays_and_says_why():
    fft = block("fft", "fft_vxx", type="complex", fft_size=3, window="[]", shift=False)
    out = block("sink", "blocks_vector_sink_x", type="complex", vlen=3)
    file = write([source("1, 1, 1", type="complex", vlen=3), fft, out], "source fft sink")
    graph = companion.load(file, offload=True)
    graph.run()
    np.testing.assert_allclose(graph.sink.data(), [3, 0, 0], atol=1e-6)
    assert graph.notes[0].startswith("fft stays on the CPU: ") and "3" in graph.notes[0]


def test_a_recording_is_resampled_and_ends_the_run_though_other_sources_go_on():
    x = np.exp(2j * np.pi * 1e3 / 48e3 * np.arange(48_000)).astype(np.complex64)
    x.tofile("x.bin")
    blocks = [block("radio", "rtlsdr_source", sample_rate=32e3)]
    blocks += [tone("lo", 32e3, type="complex", freq=500, amp=1), sink(type="complex")]
    blocks += [block("mix", "blocks_multiply_xx"), block("drain", "blocks_null_sink")]
    file = write(blocks, "radio mix sink", "lo mix:1", "lo drain")
    for seconds, least, most in (None, 31_950, 32_000), (0.25, 8000, 8000):
        graph = companion.load(
            file, input="x.bin", format="cf32", sample_rate=48e3, seconds=seconds
        )
        graph.run()
        y = graph.sink.array()
        assert least <= len(y) <= most
        np.testing.assert_allclose(np.angle(y[1:] / y[:-1]), 2 * np.pi * 1500 / 32e3, atol=1e-3)
    assert "radio: it is resampled from 48 kS/s to 32 kS/s." in graph.notes


def test_seconds_are_seconds_of_signal_in_every_wav_file():
    blocks = [tone("left"), tone("right", amp=0.25), speaker(), speaker("other")]
    blocks += [source(1, repeat=True), block("plot", "qtgui_time_sink_x", type="float")]
    file = write(blocks, "left speaker", "right speaker:1", "left other", "source plot")
    companion.load(file, audio="out.wav", seconds=2.5).run()
    assert heard().shape == (2, 20_000) and heard("out-2.wav").shape == (1, 20_000)
    np.testing.assert_allclose(heard().max(axis=1), [0.5, 0.25], atol=1e-3)


def test_seconds_end_a_flowgraph_that_has_no_rate():
    strobe = block("strobe", "blocks_message_strobe", msg="pmt.PMT_T", period=1)
    blocks = [strobe, block("store", "blocks_message_debug"), source(1, repeat=True)]
    blocks += [block("drain", "blocks_null_sink", type="float")]
    done = run(write(blocks, "strobe:strobe store:print", "source drain"), "--seconds", "300m")
    assert done.returncode == 0 and "#t" in done.stdout


def test_a_radio_sink_writes_a_recording_with_its_rate_and_frequency():
    blocks = [tone("tone", 1e5, type="complex"), variable("freq", 433.92e6)]
    tuning = "uhd.tune_request(freq, 1e6)"
    blocks.append(block("usrp", "uhd_usrp_sink", samp_rate=1e5, center_freq0=tuning))
    companion.load(write(blocks, "tone usrp"), output="sent.sigmf", seconds=0.1).run()
    sent = recordings.source("sent.sigmf")
    assert (sent.sample_rate, sent.frequency, sent.length) == (1e5, 433.92e6, 10_000)


@pytest.mark.parametrize("option", ["input", "output", "audio", "device"])
def test_an_option_with_nothing_to_replace_is_refused(option):
    with pytest.raises(CompanionError, match=f"--{option} has nothing to replace"):
        companion.load(write([source(1), sink()], "source sink"), **{option: "x"})


def test_ctrl_c_drains_and_leaves_a_whole_wav_file():
    announcer = (
        "import numpy\nfrom gnuradio import gr\nclass blk(gr.sync_block):\n"
        "    def __init__(self):\n"
        "        gr.sync_block.__init__(self, 'a', [numpy.float32], None); self.seen = 0\n"
        "    def work(self, input_items, _):\n"
        "        before, self.seen = self.seen, self.seen + len(input_items[0])\n"
        "        if before < 800 <= self.seen: print('going', flush=True)\n"
        "        return len(input_items[0])\n"
    )
    blocks = [tone("tone"), speaker(), block("watch", "epy_block", _source_code=announcer)]
    blocks += [block("pace", "blocks_throttle", type="float", samples_per_second=8000)]
    blocks += [block("end", "snippet", section="main_after_stop", code="print(self.watch.seen)")]
    file = write(blocks, "tone pace speaker", "pace watch")
    command = [COMMAND, "run", file, "--audio", "out.wav"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "going\n"
        process.send_signal(signal.SIGINT)
        assert int(process.stdout.read()) == heard().size
        assert process.wait() == 0


def test_only_the_files_own_python_shows_a_traceback():
    done = run(write([source(1), times("loud", "1 / 0"), sink()], "source loud sink"))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith("error: graph.grc: block loud (blocks_multiply_const_vxx), param")
    faulty = (
        "import numpy\nfrom gnuradio import gr\nclass blk(gr.sync_block):\n"
        "    def __init__(self): gr.sync_block.__init__(self, 'a', [numpy.float32], None)\n"
        "    def work(self, *_): return {}['key']\n"
    )
    done = run(write([source(1), block("mine", "epy_block", _source_code=faulty)], "source mine"))
    assert done.returncode == 1
    assert 'File "graph.grc:mine", line 5, in work\n    def work(' in done.stderr
    assert "KeyError: 'key'" in done.stderr and "sidecore/" not in done.stderr


def test_check_names_what_is_lacking_and_help_lists_the_command():
    done = run(write([block("rds", "rds_decoder")]), "--check")
    assert done.returncode == 1 and "\n  rds_decoder, for rds\n" in done.stderr
    assert run(write([variable("trap", "open('ran', 'w')")]), "--check").returncode == 0
    assert not Path("ran").exists()
    assert "\n  run " in subprocess.check_output([COMMAND, "--help"], text=True)


def test_the_rust_command_hands_over_to_python_or_says_what_it_needs(monkeypatch):
    rust = [sys.executable, "-c", "import sys, sidecore._native as n; exit(n.main(sys.argv[1:]))"]
    monkeypatch.setenv("SIDECORE_PYTHON", sys.executable)
    assert "--offload" in subprocess.check_output([*rust, "run", "--help"], text=True)
    monkeypatch.setenv("SIDECORE_PYTHON", "./no-such-python")
    done = subprocess.run([*rust, "run", "x.grc"], capture_output=True, text=True)
    assert done.returncode == 1 and "set SIDECORE_PYTHON" in done.stderr


@pytest.mark.gnuradio
def test_a_file_to_file_flowgraph_gives_gnu_radios_output(monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    (noise(20_000) + 0.5).tofile("in.cf32")
    tuning = {"taps": "taps", "center_freq": 750, "samp_rate": "rate"}
    design = {"gain": 1, "samp_rate": "rate", "cutoff_freq": "rate / 10", "width": 4e3}
    blocks = [
        variable("rate", 96_000),
        block("target", "parameter", type="str", value="theirs.f32"),
        block("taps", "variable_low_pass_filter_taps", win="window.WIN_HANN", **design),
        block("read", "blocks_file_source", type="complex", file="in.cf32", repeat=False),
        block("tune", "freq_xlating_fir_filter_xxx", type="ccf", decim=2, **tuning),
        block("demod", "analog_quadrature_demod_cf", gain=2),
        block("smooth", "low_pass_filter", type="interp_fir_filter_fff", interp=3, **design),
        times("skipped", 9, state="bypassed"),
        block("scale", "epy_block", _source_code=DOUBLER, factor=3, offset=0.5),
        block("save", "blocks_file_sink", type="float", file="target"),
    ]
    file = write(blocks, "read tune demod smooth skipped scale save")
    # grcc takes seconds to read all its definitions.
    Path("few").mkdir()
    for path in Path("/usr/share/gnuradio/grc/blocks").glob("*.yml"):
        words = "domain", "options", "parameter", "variable.", "low_pass", "_file_s", "xlating"
        if any(word in path.name for word in (*words, "quadrature", "multiply_const")):
            Path("few", path.name).symlink_to(path)
    monkeypatch.setenv("GR_CONF_GRC_GLOBAL_BLOCKS_PATH", "few")
    subprocess.run(["grcc", "-o", ".", file], check=True, capture_output=True)
    subprocess.run([sys.executable, "graph.py"], check=True)
    assert run(file, "--set", "target=ours.f32").returncode == 0
    ours, theirs = np.fromfile("ours.f32", np.float32), np.fromfile("theirs.f32", np.float32)
    assert len(ours) == len(theirs) == 30_000
    # While the filter fills, the demodulator sees next to nothing.
    np.testing.assert_allclose(ours[300:], theirs[300:], atol=1e-4)

    # What grcc has generated is also a script like any other.
    for script in Path().glob("graph*.py"):
        script.write_text(script.read_text().replace("from gnuradio", "from sidecore"))
    subprocess.run([sys.executable, "graph.py", "--target", "ported.f32"], check=True)
    np.testing.assert_array_equal(np.fromfile("ported.f32", np.float32), ours)


@pytest.mark.parametrize("option", ["audio", "output"])
@pytest.mark.parametrize("victim", ["in.cf32", "graph.grc"])
def test_it_does_not_overwrite_what_it_reads(option, victim):
    Path("in.cf32").write_bytes(bytes(80))
    Path("graph.grc").write_bytes(RECEIVER.read_bytes())
    before = Path(victim).read_bytes()
    with pytest.raises(CompanionError, match=f"--{option} would overwrite {victim}"):
        companion.load("graph.grc", input="in.cf32", **{option: f"./{victim}"}).run()
    assert Path(victim).read_bytes() == before
