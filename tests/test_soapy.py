"""Radios as blocks, through the real SoapySDR and the driver in fake_radio.cpp."""

import time

import numpy as np
import pytest
from sidecore import blocks, dsp, gr, pmt, soapy
from support import connected, noise, script, until

X = noise(5_000)
TYPES = {"fc32": np.complex64, "sc16": np.dtype("2i2"), "sc8": np.dtype("2i1")}


def heard(radio, samples=X):
    return (radio.integers(samples) / np.float32(2048)).view(np.complex64)


def receive(source, count, *stages):
    sink = blocks.vector_sink_c()
    connected(source, *stages, blocks.head(8, count), sink).run()
    return sink


def tags(sink):
    return [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]


def timing(offset, seconds, rate, frequency):
    return [
        (offset, "rx_time", (int(seconds), pytest.approx(seconds % 1, abs=1e-9))),
        (offset, "rx_rate", rate),
        (offset, "rx_freq", frequency),
    ]


def tag(offset, key, value=pmt.PMT_T):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def at(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def transmit(sink, marks=(), samples=X):
    connected(blocks.vector_source_c(samples, tags=list(marks)), sink).run()


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("type", "channels", "pose"),
    [("fc32", 1, ""), ("fc32", 2, ""), ("sc16", 1, ""), ("sc8", 2, ""), ("fc32", 1, "bladeRF")],
)
def test_gnuradios_source_makes_the_same_calls_and_gets_the_same_samples(
    radio, type, channels, pose
):
    from gnuradio import blocks as their_blocks
    from gnuradio import gr as their_gr
    from gnuradio import soapy as their_soapy

    def run(gr, blocks, soapy, name):
        device = radio(X, channels=channels, pose=pose, user=name)
        source = soapy.source(device, type, channels, "", "", [""], [""])
        source.set_sample_rate(0, 2.048e6)
        source.set_gain_mode(0, False)
        source.set_frequency(channels - 1, 100e6)
        source.set_frequency_correction(0, 1.5)
        source.set_gain(0, "TUNER", 20)
        source.set_antenna(0, "B")
        graph, size = gr.top_block(), np.dtype(TYPES[type]).itemsize
        ends = [(blocks.head(size, 7_000), blocks.vector_sink_b(size)) for _ in range(channels)]
        for channel, end in enumerate(ends):
            graph.connect((source, channel), *end)
        graph.run()
        calls = radio.log("rate", "agc", "frequency", "ppm", "TUNER", "antenna")
        (radio.folder / "radio.log").unlink()
        answers = source.get_gain(0), source.get_gain_range(0).maximum(), source.list_gains(0)
        return calls, answers, [bytes(end[1].data()) for end in ends]

    ours = run(gr, blocks, soapy, "ours")
    assert ours == run(their_gr, their_blocks, their_soapy, "theirs")
    assert len(ours[0]) == 6 and len(ours[2][0]) == 7_000 * np.dtype(TYPES[type]).itemsize


def test_a_source_gives_the_radios_samples_in_every_run(radio):
    source = soapy.source(radio(X, timeouts=1), "fc32", 1, "", "buffers=4", [""], [""])
    source.set_frequency(0, 433.92e6)
    for _ in range(2):
        sink = receive(source, 12_000)
        assert np.array_equal(sink.array(), np.resize(heard(radio), 12_000))
        assert tags(sink) == timing(0, 5, 1e6, 433.92e6)
    assert radio.log("stream", "start", "stop") == ["stream CF32 1 buffers", "start", "stop"] * 2
    assert source.overruns() == 0


@pytest.mark.parametrize(
    ("pose", "asked"), [("PlutoSDR", "CS16"), ("HackRF", "CS8"), ("RTLSDR", "CF32")]
)
def test_integers_cross_to_the_dsp_where_they_keep_the_drivers_values(radio, pose, asked):
    source = soapy.source(radio(X, pose=pose))
    floats = heard(radio)
    if pose == "HackRF":
        floats = (np.trunc(radio.integers(X) / 16) / 127).astype(np.float32).view(np.complex64)
    assert np.allclose(receive(source, len(X)).array(), floats, rtol=2e-7, atol=0)
    fir = dsp.fir_filter_ccf_dsp(1, [0.5, 0.25], backend="cpu")
    sink = receive(source, len(X), fir)
    assert np.allclose(sink.array(), np.convolve(floats, [0.5, 0.25])[:-1], atol=1e-4)
    assert tags(sink) == timing(0, 5, 1e6, 0)
    assert radio.log("stream") == [f"stream {asked} 1"] * 2
    assert ("with no float step" in connected(source, fir, sink).explain()) == (asked != "CF32")


@pytest.mark.parametrize("abrupt", [0, 1])
def test_overruns_are_counted_and_tagged_where_they_happened(radio, abrupt):
    source = soapy.source(radio(X, overruns="1234;3000;3000", abrupt=abrupt))
    with pytest.warns(gr.SidecoreWarning, match="soapy_source: 2 overruns: samples were lost"):
        sink = receive(source, 4_000)
    whole = heard(radio)
    assert np.array_equal(sink.array(), np.r_[whole[:1234], whole[1334:3100], whole[3300:4300]])
    assert tags(sink) == [
        *timing(0, 5, 1e6, 0),
        (1234, "rx_overrun", 1),
        *timing(1234, 5.001334, 1e6, 0),
        (3000, "rx_overrun", 2),
        *timing(3000, 5.0033, 1e6, 0),
    ]
    assert source.overruns() == 2


def test_a_radio_with_no_clock_is_timed_by_the_hosts(radio):
    before = time.time()
    (_, _, (seconds, fraction)), *_ = tags(receive(soapy.source(radio(clock=0)), 10))
    assert before - 0.002 <= seconds + fraction <= time.time()


@pytest.mark.parametrize("pose", ["", "bladeRF"])
@pytest.mark.parametrize("by_message", [False, True])
def test_a_retune_while_running_is_tagged(radio, by_message, pose):
    source, sink = soapy.source(radio(pause=2_500, pose=pose)), blocks.vector_sink_c()
    source.set_timeout(None)
    graph = connected(source, blocks.head(8, 4_000), sink)
    graph.start()
    until(lambda: len(sink.array()) == 2_500)
    if by_message:
        source._post(pmt.intern("cmd"), pmt.to_pmt({"freq": 100e6, "chan": 0}))
    else:
        source.set_frequency(0, 100e6)
    graph.wait()
    assert tags(sink) == timing(0, 5, 1e6, 0) + timing(2_500, 5.0025, 1e6, 100e6)


def test_commands_set_everything_and_a_wrong_one_is_a_warning(radio):
    source = soapy.source(radio())
    for command in [
        {"rate": 2e6, "bandwidth": 2e6, "gain_mode": True, "antenna": "B", "freq_corr": 3},
        {"gain": {"name": "LNA", "gain": 8}, "setting": {"key": "biastee", "value": True}},
        {"freq": 1.0},
        {"freq": "high"},
        {"colour": 1},
        {"chan": 1, "gain": 1},
        {"chan": -1},
        7,
    ]:
        source._post(pmt.intern("cmd"), pmt.to_pmt(command))
    source._post(pmt.intern("cmd"), pmt.cons(pmt.intern("freq"), pmt.from_long(50_000_000)))
    with pytest.warns(gr.SidecoreWarning) as warned:
        receive(source, 10)
    causes = (
        "24 MHz to 6 GHz",
        "a real number",
        "no such command",
        "last is 0",
        "chan",
        "dictionary",
    )
    assert [cause in str(w.message) for cause, w in zip(causes, warned)] == [True] * len(warned)
    assert len(warned) == 6
    assert set(radio.log()) >= {
        *("rate 0 2000000", "bandwidth 0 2000000", "agc 0 1", "antenna 0 B", "ppm 0 3"),
        *("LNA 0 8", "biastee true", "frequency 0 50000000"),
    }


def test_settings_reach_their_channel_and_read_back(radio):
    source = soapy.source(radio(channels=2), "fc32", 2, "", "", ["mode=x", "mode=y"], ["biastee=0"])
    source.set_sample_rate(1, 1_000_400)
    source.set_frequency(1, "RF", 1e9)
    source.set_frequency(channel=0, freq=2e9)
    source.set_gain(1, name="LNA", gain=3)
    source.set_gain(0, 50)
    source.set_dc_offset_mode(1, True)
    source.set_dc_offset(0, 0.5 - 0.25j)
    assert source.read_setting("biastee") is False
    source.write_setting("biastee", True)
    # What Companion's custom source does to every radio.
    source.set_bandwidth(0, 0)
    source.set_antenna(0, "")
    source.set_iq_balance(0, 0)
    source.set_iq_balance_mode(0, False)
    assert radio.log("mode", "frequency", "bandwidth", "antenna") == [
        *("mode 1 y", "frequency 1 1000000000", "mode 0 x", "frequency 0 2000000000")
    ]
    assert (source.get_sample_rate(1), source.get_frequency(1, "RF")) == (1e6, 1e9)
    assert [source.get_gain(0), source.get_gain(0, "TUNER"), source.get_gain(1)] == [50, 34, 3]
    assert [source.get_dc_offset_mode(channel) for channel in (0, 1)] == [False, True]
    assert (source.get_dc_offset(0), source.has_iq_balance(0)) == (0.5 - 0.25j, False)
    assert [(r.minimum(), r.maximum()) for r in source.get_sample_rate_range(0)] == [
        (225e3, 300e3),
        (900e3, 40e6),
    ]
    assert [(info.key, info.type) for info in source.get_setting_info()] == [("biastee", "bool")]
    assert source.read_setting(1, "biastee") is True
    assert source.get_hardware_time() == 5 * 10**9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            ("set_sample_rate", 0, 5e5),
            "is 500 kS/s, and Fake A takes 225 kS/s to 300 kS/s, or 900 kS/s to 40 MS/s",
        ),
        (("set_frequency", 0, 100), "frequency is 100 Hz, and Fake A takes 24 MHz to 6 GHz"),
        (("set_frequency", 0, float("nan")), "takes 24 MHz to 6 GHz"),
        (("set_bandwidth", 0, 30e6), "takes 1 MHz to 20 MHz"),
        (("set_gain", 0, 51), "gain is 51 dB, and Fake A takes 0 dB to 50 dB"),
        (("set_gain", 0, "LNA", 17), "LNA gain is 17 dB, and Fake A takes 0 dB to 16 dB"),
        (("set_gain", 0, "VGA", 1), 'no gain "VGA": it has ."LNA", "TUNER"'),
        (("set_antenna", 0, "C"), 'no antenna "C": it has ."A", "B"'),
        (("set_iq_balance_mode", 0, True), "Fake A has no automatic IQ balance"),
        (("write_setting", "bias", 1), 'no setting "bias": it has ."biastee"'),
        (("write_setting", "biastee", "\0"), "zero byte"),
        (("set_gain", 1, 0), "the channel is 1, and this block's last is 0"),
    ],
)
def test_what_the_radio_cannot_do_is_refused_with_what_it_can(radio, call, message):
    source = soapy.source(radio())
    with pytest.raises(ValueError, match=message):
        getattr(source, call[0])(*call[1:])
    assert radio.log() == ["open A"]


def test_wrong_arguments_and_a_drivers_own_errors_name_their_cause(radio):
    with pytest.raises(ValueError, match="must be fc32, sc16 or sc8"):
        soapy.source(radio(), "cf32")
    with pytest.raises(ValueError, match="Fake A has no receive channel 1"):
        soapy.source(radio(), "fc32", 2)
    with pytest.raises(ValueError, match="Fake A cannot transmit"):
        soapy.sink(radio(transmits=0))
    with pytest.raises(ValueError, match="2 entries of tuning arguments"):
        soapy.source(radio(), tune_args=["", ""])
    with pytest.raises(
        RuntimeError, match=r"no radio matches driver=hackrf.*soapysdr-module-hackrf.*: fake"
    ):
        soapy.source("driver=hackrf")
    with pytest.raises(RuntimeError, match="Fake A cannot set its antenna: the switch is stuck"):
        soapy.source(radio()).set_antenna(0, "broken")
    assert radio.log() == ["open A", "close"] * 4


@pytest.mark.parametrize("kind", [soapy.source, soapy.sink])
@pytest.mark.parametrize(
    ("fault", "message"), [("unplug", "the device is gone"), ("mute", "moved no sample")]
)
def test_an_unplugged_radio_is_an_error(radio, kind, fault, message):
    block = kind(radio(**{fault: 2_500}))
    block.set_timeout(0.05)
    ends = (block, blocks.null_sink(8)) if kind is soapy.source else (blocks.null_source(8), block)
    with pytest.raises(RuntimeError, match=f"Fake A .*{message}.*still plugged in"):
        connected(*ends).run()
    assert radio.log()[-1] == "stop"


def test_a_sink_sends_every_sample_and_waits_until_they_have_left(radio):
    sink = soapy.sink(radio(timeouts=1, underruns=2_000))
    sink.set_sample_rate(0, 250e3)
    samples, began = noise(50_000), time.monotonic()
    with pytest.warns(gr.SidecoreWarning, match="soapy_sink: 1 underrun: "):
        transmit(sink, samples=samples)
    assert time.monotonic() - began > 0.2
    assert np.array_equal(radio.sent(), samples) and sink.underruns() == 1
    assert radio.log("start", "end", "stop") == ["start", "end 50000", "stop"]


def test_a_sink_of_integers_ends_with_its_shortest_channel(radio):
    sink, graph = soapy.sink(radio(channels=2), "sc16", 2), gr.top_block()
    given = radio.integers(X), -radio.integers(X)[:6_000]
    for channel, integers in enumerate(given):
        graph.connect(blocks.vector_source_s(integers, False, 2), (sink, channel))
    graph.run()
    assert all(np.array_equal(radio.sent(n, np.int16), given[n][:6_000]) for n in (0, 1))


def test_bursts_end_and_leave_as_their_tags_say(radio):
    marks = [tag(0, "tx_sob"), tag(0, "tx_time", at(5, 0.01)), tag(2_499, "tx_eob")]
    marks += [tag(2_500, "tx_sob"), tag(2_500, "tx_eob"), tag(2_501, "tx_time", at(5, 0.02))]
    transmit(soapy.sink(radio(timeouts=1)), [*marks, tag(4_000, "tx_sob")])
    assert radio.log("time", "end") == [
        *(
            "time 0 5010000000",
            "end 2500",
            "end 2501",
            "time 2501 5020000000",
            "end 4000",
            "end 5000",
        )
    ]
    assert np.array_equal(radio.sent(), X)


def test_a_length_tag_makes_bursts_and_a_late_one_is_dropped_whole(radio):
    sink = soapy.sink(radio())
    sink.set_length_tag_name("length")
    marks = [
        tag(start, "length", pmt.from_long(n))
        for start, n in [(0, 1_500), (1_500, 3_000), (4_500, 500)]
    ]
    with pytest.warns(gr.SidecoreWarning, match="1 late burst"):
        transmit(sink, [*marks, tag(1_500, "tx_time", at(4, 0.5))])
    assert radio.log("end") == ["end 1500", "end 2000"] and sink.late_bursts() == 1
    assert np.array_equal(radio.sent(), np.r_[X[:1_500], X[4_500:]])


def test_a_driver_that_sends_whole_buffers_gets_zeros_after_each_burst(radio):
    transmit(soapy.sink(radio(pose="HackRF")), [tag(1_199, "tx_eob")])
    assert np.array_equal(radio.sent(), np.r_[X[:1_200], np.zeros(800), X[1_200:], np.zeros(200)])


@pytest.mark.parametrize(
    ("marks", "clock", "message"),
    [
        ([("length", pmt.from_long(10))], 1, "sample 10 belongs to no burst"),
        ([("length", pmt.from_long(0))], 1, "a whole number from 1 up"),
        ([("tx_time", pmt.from_double(6))], 1, "tx_time tag on sample 0 .* whole seconds"),
        ([("tx_time", at(2**63, 0))], 1, "tx_time tag on sample 0"),
        ([("tx_time", at(6, 0)), ("length", pmt.from_long(10))], 0, "Fake A has no clock"),
    ],
)
def test_tags_that_cannot_be_kept_are_errors(radio, marks, clock, message):
    sink = soapy.sink(radio(clock=clock))
    sink.set_length_tag_name("length")
    with pytest.raises(ValueError, match=message):
        transmit(sink, [tag(0, *mark) for mark in marks])


def test_a_stop_does_not_wait_for_a_burst_far_in_the_future(radio):
    source = blocks.vector_source_c(X, tags=[tag(0, "tx_time", at(10**6, 0))])
    graph = connected(source, soapy.sink(radio(mute=700)))
    graph.start()
    until(lambda: radio.log("time"))
    graph.stop()
    graph.wait()
    assert radio.log()[-1] == "stop"


def test_without_the_libraries_everything_imports_and_using_one_names_its_package(monkeypatch):
    monkeypatch.setenv("SIDECORE_LIBSOAPYSDR", "libmissing.so")
    monkeypatch.setenv("SIDECORE_LIBASOUND", "libmissing.so")
    code = """
        from sidecore import audio, soapy
        mapped = open("/proc/self/maps").read()
        assert "SoapySDR" not in mapped and "asound" not in mapped
        graph = gr.top_block()
        graph.connect(blocks.null_source(4), audio.sink(48000))
        for use in soapy.source, graph.run:
            try:
                use()
            except RuntimeError as error:
                print(error)
    """
    printed, errors = script(code).communicate(timeout=60)
    assert errors == ""
    assert "`apt install libsoapysdr0.8`" in printed and "`apt install libasound2`" in printed
