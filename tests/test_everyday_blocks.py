"""What the small blocks do beyond the parity cases: long streams, setters, files and mistakes."""

import os
import time
import wave
from pathlib import Path

import numpy as np
import pytest
from parity import Package, signal
from scipy.io import wavfile
from sidecore import blocks, dsp, gr, pmt
from support import connected, through, until

P = Package("sidecore")
#: Several times a connection's buffer.
LONG = np.arange(1, 400_001, dtype=np.float32)


def groups(n):
    return LONG[: len(LONG) // n * n].reshape(-1, n)


@pytest.mark.parametrize(
    "make, expected",
    [
        (lambda: [blocks.delay(4, 250_000)], np.append(np.zeros(250_000), LONG)),
        (lambda: [blocks.skiphead(4, 250_000)], LONG[250_000:]),
        (lambda: [blocks.head(4, 3), blocks.repeat(4, 150_000)], LONG[:3].repeat(150_000)),
        (lambda: [blocks.keep_one_in_n(4, 7)], LONG[6::7]),
        (lambda: [blocks.keep_one_in_n(4, 150_000)], [150_000, 300_000]),
        (lambda: [blocks.keep_m_in_n(4, 120_000, 150_000, 7)], groups(150_000)[:, 7:120_007]),
        (lambda: [blocks.keep_m_in_n(4, 3, 11, 9)], groups(11)[:, [0, 9, 10]]),
        (lambda: [blocks.integrate_ff(150_000)], np.float32(groups(150_000).sum(1, float))),
        (lambda: [blocks.moving_average_ff(4, 0.25), blocks.skiphead(4, 3)], LONG[3:] - 1.5),
        (
            lambda: [blocks.stream_to_vector(4, 150_000), blocks.vector_to_stream(4, 150_000)],
            LONG[:300_000],
        ),
    ],
)
def test_a_block_may_span_more_than_a_buffer(make, expected):
    assert np.array_equal(through(LONG, *make()), np.ravel(expected))


def test_bits_survive_being_repacked_however_the_stream_is_cut():
    x = signal("b", 300_000)
    stages = [blocks.repack_bits_bb(8, 3), blocks.repack_bits_bb(3, 8), blocks.unpack_k_bits_bb(8)]
    assert np.array_equal(P.through(stages, x)[0].values, np.unpackbits(x))


def test_the_padding_of_one_packet_does_not_reach_the_next():
    x, tags = signal("b", 8), [P.tag(0, "length", 5), P.tag(5, "length", 3)]
    stages = [blocks.repack_bits_bb(8, 3, "length"), blocks.repack_bits_bb(3, 8, "length", True)]
    (y,) = P.through([blocks.vector_source_b(x, False, 1, tags), *stages], out="b")
    assert np.array_equal(y.values, x) and y.tags == [(0, "length", 5), (5, "length", 3)]


def test_a_selector_keeps_its_inputs_in_step():
    source, selector, sink = (
        blocks.vector_source_f(LONG),
        blocks.selector(4, 0, 0),
        blocks.vector_sink_f(),
    )
    graph = connected(source, selector, sink)
    graph.connect(source, blocks.multiply_const_ff(-1), (selector, 1))
    graph.start()
    for turn in range(200):
        selector.set_input_index(turn % 2)
    graph.wait()
    assert np.array_equal(abs(sink.array()), LONG)


def test_a_stream_can_be_added_to_itself_after_a_delay_longer_than_a_buffer():
    source, add, sink = blocks.vector_source_f(LONG), blocks.add_ff(), blocks.vector_sink_f()
    graph = connected(source, blocks.delay(4, 300_000), add, sink)
    graph.connect(source, (add, 1))
    graph.run()
    assert np.array_equal(sink.array(), LONG + np.append(np.zeros(300_000), LONG[:100_000]))


def test_null_source_feeds_any_number_of_outputs():
    source, add, sink = blocks.null_source(4), blocks.add_ff(), blocks.vector_sink_f()
    graph = connected(source, add, blocks.head(4, 5), sink)
    graph.connect((source, 1), blocks.add_const_ff(2), (add, 1))
    graph.run()
    assert sink.data() == [2] * 5


@pytest.mark.parametrize(
    "block, change, before, after",
    [
        (blocks.multiply_const_ff(2), lambda b: b.set_k(-1), [2, 4, 6, 8], [-5, -6, -7, -8]),
        (blocks.delay(4, 1), lambda b: b.set_dly(3), [0, 1, 2, 3, 4], [0, 0, 5, 6, 7, 8]),
        (blocks.delay(4, 2), lambda b: b.set_dly(0), [0, 0, 1, 2, 3, 4], [7, 8]),
        (
            blocks.repeat(4, 1),
            lambda b: b.set_interpolation(2),
            [1, 2, 3, 4],
            [5, 5, 6, 6, 7, 7, 8, 8],
        ),
        (blocks.keep_one_in_n(4, 4), lambda b: b.set_n(2), [4], [6, 8]),
        (blocks.moving_average_ff(2, 1), lambda b: b.set_length(3), [1, 3, 5, 7], [12, 15, 18, 21]),
        (blocks.copy(4), lambda b: b.set_enabled(False), [1, 2, 3, 4], []),
    ],
)
def test_a_setter_acts_between_two_samples(block, change, before, after):
    os.mkfifo("pipe")
    sink = blocks.vector_sink_f()
    graph = connected(blocks.file_source(4, "pipe"), block, sink)
    graph.start()
    with open("pipe", "wb", buffering=0) as pipe:
        pipe.write(LONG[:4].tobytes())
        until(lambda: sink.data() == before)
        change(block)
        pipe.write(LONG[4:8].tobytes())
    graph.wait()
    assert sink.data() == before + after


def test_vectorised_products_round_as_plain_floats_do():
    x, (a, b) = signal("c", 1003), np.float32([0.3, -1.7])
    y = blocks.multiply_const_cc(complex(a, b)).process(x)
    assert np.array_equal(y.real, x.real * a - x.imag * b)
    assert np.array_equal(y.imag, x.real * b + x.imag * a)


def test_a_moving_average_recovers_from_a_nan():
    y = blocks.moving_average_ff(4, 1).process([np.nan] + [1] * 11)
    assert np.isnan(y[:4]).all() and list(y[8:]) == [4] * 4


def test_an_integer_over_zero_is_zero():
    x, y = np.int32([7, -(2**31), 7]), np.int32([0, -1, 2])
    assert list(P.through(blocks.divide_ii(), x, y)[0].values) == [0, -(2**31), 3]


def test_a_throttle_holds_items_back_until_it_is_stopped():
    sink = blocks.vector_sink_f()
    graph = connected(blocks.vector_source_f(LONG[:1000]), blocks.throttle(4, 1e-3), sink)
    graph.start()
    assert until(sink.data) == [1]
    graph.stop()
    graph.wait()
    assert len(sink.data()) == 1000


def test_a_throttle_is_never_ahead_of_its_rate():
    start = time.monotonic()
    through(LONG[:2001], blocks.throttle(4, 10_000, True, 7))
    assert time.monotonic() - start >= 0.2


def test_a_throttle_follows_a_rate_tag_if_asked():
    source = blocks.vector_source_f(LONG[:100], False, 1, [P.tag(1, "rx_rate", 1e9)])
    throttle = blocks.throttle(4, 1e-3, ignore_tags=False)
    assert len(P.through([source, throttle], out="f")[0].values) == 100
    assert throttle.sample_rate() == 1e9


def test_a_check_of_precision_does_not_wait_for_a_throttle():
    source, fir = blocks.vector_source_f(signal("f") / 8), dsp.fir_fff_dsp([0.5], backend="cpu")
    graph = connected(source, blocks.throttle(4, 1e-3), fir, blocks.null_sink(4))
    assert graph.check_precision()[0]["samples"] == 1000


def test_swapped_integers_stay_swapped_before_a_dsp_block():
    stages = [blocks.interleaved_short_to_complex(False, True, 4), dsp.loopback_cc(backend="cpu")]
    assert list(P.through(stages, np.int16([1, 2]), out="c")[0].values) == [0.5 + 0.25j]


def test_files_can_be_changed_between_runs():
    LONG[:3].tofile("a")
    LONG[3:9].tofile("b")
    source, raw = blocks.file_source(4, "a"), blocks.file_sink(4, "1")
    sound = blocks.wavfile_sink("1.wav", 1, 8000, blocks.FORMAT_RF64, blocks.FORMAT_FLOAT)
    graph = connected(source, raw)
    graph.connect(source, sound)
    graph.run()
    with pytest.raises(FileNotFoundError):
        source.open("missing", False)
    source.open("b", False)
    assert source.seek(3, os.SEEK_SET) and source.seek(-1, os.SEEK_CUR)
    assert not source.seek(-3, os.SEEK_CUR)
    raw.open("2")
    sound.open("2.wav")
    graph.run()
    for name, expected in [("1", [1, 2, 3]), ("2", [6, 7, 8, 9])]:
        assert list(np.fromfile(name, np.float32)) == expected
        assert list(wavfile.read(f"{name}.wav")[1]) == expected


def sound_sink(rate=8000, subformat=blocks.FORMAT_PCM_16, format=blocks.FORMAT_WAV, channels=1):
    return blocks.wavfile_sink("x.wav", channels, rate, format, subformat, append=True)


def test_loud_sound_saturates_with_a_warning():
    with pytest.warns(gr.SidecoreWarning, match="2 samples clipped"):
        P.through(sound_sink(), np.float32([1, 1.5, -1.5, np.nan]), out="")
    assert list(wavfile.read("x.wav")[1]) == [32767, 32767, -32768, 0]


def test_sound_is_not_appended_to_a_file_of_another_rate():
    P.through(sound_sink(), np.float32([0.5]), out="")
    before = Path("x.wav").read_bytes()
    with pytest.raises(ValueError, match=r"8000.*44100"):
        sound_sink(44100)
    assert Path("x.wav").read_bytes() == before


def test_a_sound_file_that_is_cut_short_plays_what_it_has_with_a_warning():
    with wave.open("x.wav", "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(np.int16([16384, -16384] * 10).tobytes())
    os.truncate("x.wav", 44 + 4 * 6 + 1)
    with pytest.warns(gr.SidecoreWarning, match="promises 10 samples, and it holds 6"):
        left, right = P.through(blocks.wavfile_source("x.wav"), out="ff")
    assert (list(left.values), list(right.values)) == ([0.5] * 6, [-0.5] * 6)


@pytest.mark.parametrize(
    "contents, cause",
    [(b"fLaC" * 9, "FLAC"), (b"", "does not start as"), (b"RIFF\0\0\0\0WAVE", "cut short")],
)
def test_what_is_no_sound_file_is_refused(contents, cause):
    Path("x.wav").write_bytes(contents)
    with pytest.raises(ValueError, match=cause):
        blocks.wavfile_source("x.wav")


@pytest.mark.parametrize(
    "mistake, cause",
    [
        (lambda: blocks.add_cc(0), "add_cc: vlen is 0"),
        (lambda: blocks.multiply_const_ff(np.nan), "k is NaN"),
        (lambda: blocks.multiply_const_ss(1e6), "from -32768 to 32767"),
        (lambda: blocks.add_const_vff([]), "add_const_vff: vlen is 0"),
        (lambda: blocks.add_const_vff([1, 2]).set_k([1]), "length of k is 1. Use 2"),
        (lambda: blocks.multiply_matrix_ff([[1], [1, 2]]), "one length"),
        (lambda: blocks.multiply_matrix_ff([[]]), "width is 0"),
        (lambda: blocks.max_ff(4, 2), "vlen_out is 2"),
        (lambda: blocks.delay(4, -1), "delay is -1"),
        (lambda: blocks.delay(4, 2**60), "Use 0 to"),
        (lambda: blocks.repeat(4, 0), "repeat is 0"),
        (lambda: blocks.repeat(2**60, 1), "item size"),
        (lambda: blocks.keep_one_in_n(4, 0), "n is 0"),
        (lambda: blocks.keep_m_in_n(4, 5, 4, 0), "m is 5"),
        (lambda: blocks.keep_m_in_n(4, 2, 4, 4), "offset is 4"),
        (lambda: blocks.throttle(4, 0), "sample rate is 0"),
        (lambda: blocks.throttle(4, np.nan), "sample rate is NaN"),
        (lambda: blocks.char_to_float(1, 0), "scale is 0"),
        (lambda: blocks.unpack_k_bits_bb(0), "k is 0"),
        (lambda: blocks.repack_bits_bb(1, 9), "l is 9"),
        (lambda: blocks.moving_average_ff(2**40, 1), "length is"),
        (lambda: blocks.integrate_ff(0), "decim is 0"),
        (lambda: blocks.rms_ff(2), "alpha is 2"),
        (lambda: blocks.vco_f(0, 1, 1), "sampling_rate is 0"),
        (lambda: blocks.stream_mux(4, [0, 0]), "at least one above 0"),
        (lambda: blocks.streams_to_vector(4, 10**9), "nstreams is"),
        (lambda: through(LONG, blocks.interleave(4, 100_000)), "stream_mux"),
        (lambda: through(LONG, blocks.selector(4, 1, 0)), "has 1 inputs"),
        (lambda: P.through(blocks.copy(4), LONG[:1], LONG[:1]), "as many of each"),
        (lambda: sound_sink(format=blocks.FORMAT_FLAC), "FORMAT_WAV"),
        (lambda: sound_sink(subformat=blocks.FORMAT_PCM_S8), "FORMAT_PCM_U8"),
        (lambda: sound_sink(rate=0), "sample_rate is 0"),
        (lambda: sound_sink(channels=0), "n_channels is 0"),
    ],
)
def test_a_mistake_is_named(mistake, cause):
    with pytest.raises(ValueError, match=cause):
        mistake()


def test_a_packet_without_its_length_is_named():
    with pytest.raises(RuntimeError, match='item 0 starts a packet, but has no tag "length"'):
        P.through(blocks.repack_bits_bb(8, 1, "length"), signal("b"))


@pytest.mark.parametrize(
    "block, port",
    [
        (blocks.delay(8, 0), "dly"),
        (blocks.copy(8), "en"),
        (blocks.rotator_cc(), "cmd"),
        (blocks.selector(8, 0, 0), "iindex"),
    ],
)
def test_a_senseless_message_is_ignored_with_a_warning(block, port):
    block._post(pmt.intern(port), pmt.from_double(1e30))
    with pytest.warns(gr.SidecoreWarning, match="a message was ignored"):
        assert np.array_equal(through(signal("c"), block), signal("c"))
