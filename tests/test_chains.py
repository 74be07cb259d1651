"""Neighbouring DSP blocks as one program: its bits, its crossings, its scale and its recovery."""

import os
import signal
import subprocess

import fm
import numpy as np
import pytest
from scipy.signal import firwin, lfilter
from sidecore import analog, blocks, dsp, fft, filter, gr, recordings
from support import children, connected, exact, in_pieces, noise, snr_db, through, until

TAPS = firwin(61, 0.3)


def dsp_receiver(**options):
    return fm.receiver(dsp, dsp, "_dsp", **options)


def graph_of(x, stages, sink):
    return connected(blocks.vector_source_c(x), *stages, sink)


def audio(x, stages):
    sink = blocks.vector_sink_f()
    graph_of(x, stages, sink).run()
    return sink.array()


def test_the_fm_chain_crosses_once_each_way_and_keeps_a_tone_clean():
    stages, sink = dsp_receiver(backend="process"), blocks.vector_sink_f()
    graph = graph_of(fm.station(600_000), stages, sink)
    assert graph.explain().endswith("4 DSP blocks in 1 program: 1 crossing to the DSP and 1 back.")
    graph.run()
    print(f"SINAD {fm.sinad_db(sink.array()):.1f} dB")
    assert fm.sinad_db(sink.array()) >= 60
    assert [block.stats()["samples"] for block in stages] == [600_000, *[60_000] * 3]
    assert {block.stats()["backend"] for block in stages} == {"process"}


@pytest.mark.parametrize("scale", [2**14, "auto"])
@pytest.mark.parametrize("deviation", [0, 75e3])
@pytest.mark.parametrize("spacing", [400e3, -400e3])
def test_a_station_60_db_under_its_neighbour_stays_clean(spacing, deviation, scale):
    neighbour = fm.station(600_000, fm.STATION + spacing, 0.999, 1.7e3, deviation)
    sinad = fm.sinad_db(
        audio(fm.station(600_000, level=1e-3) + neighbour, dsp_receiver(scale=scale))
    )
    print(f"SINAD {sinad:.1f} dB")
    assert sinad >= 60


@pytest.mark.gnuradio
def test_the_fm_chain_gives_gnu_radios_audio():
    from gnuradio import analog as their_analog
    from gnuradio import blocks as their_blocks
    from gnuradio import filter as their_filter
    from gnuradio import gr as their_gr

    x, graph, sink = fm.station(200_000), their_gr.top_block(), their_blocks.vector_sink_f()
    stages = fm.receiver(their_filter, their_analog)
    graph.connect(their_blocks.vector_source_c(x.tolist()), *stages, sink)
    graph.run()
    theirs, ours = np.array(sink.data()), audio(x, dsp_receiver())
    assert 0 <= len(ours) - len(theirs) <= 2
    # At first the filter is empty, and the angle of next to nothing is arbitrary.
    assert snr_db(theirs[100:], ours[100 : len(theirs)]) >= 70


@pytest.mark.parametrize("scale", [2**14, "auto"])
def test_the_bits_depend_on_neither_the_cuts_nor_the_back_end(backend, scale):
    x = fm.station(100_000) * np.geomspace(1e-3, 1, 100_000).astype(np.float32)
    stages = dsp_receiver(agc=True, scale=scale, backend=backend)
    cuts = [1, 2, 13, 409, 4_099, 32_768, 32_769, 99_999]
    pieced = in_pieces(x, stages, blocks.vector_sink_f(), cuts)
    assert pieced.tobytes() == audio(x, dsp_receiver(agc=True, scale=scale)).tobytes()


@pytest.mark.parametrize("scale", [2**14, "auto"])
@pytest.mark.parametrize("cut", [7, 1_203, 50_001, 149_999])
@pytest.mark.parametrize("backend", ["process", pytest.param("qemu", marks=pytest.mark.images)])
def test_killing_the_firmware_under_the_fm_chain_with_agc_changes_no_bit(backend, cut, scale):
    x = fm.station(150_000) * np.geomspace(1e-2, 1, 150_000).astype(np.float32)
    stages = dsp_receiver(agc=True, scale=scale, backend=backend)

    def kill(piece):
        if piece == 0:
            os.kill(*children(), signal.SIGKILL)

    with pytest.warns(gr.SidecoreWarning, match="CPU has taken over"):
        survived = in_pieces(x, stages, blocks.vector_sink_f(), [cut], kill)
    assert survived.tobytes() == audio(x, dsp_receiver(agc=True, scale=scale)).tobytes()
    assert [block.stats()["recoveries"] for block in stages] == [1] * 5


def test_a_weak_signal_keeps_its_bits_between_two_filters():
    x = noise(20_000)
    expected = lfilter(np.convolve(TAPS, TAPS), 1, x)
    chained = through(x, dsp.fir_ccf_dsp(TAPS * 1e-4), dsp.fir_ccf_dsp(TAPS * 1e4))
    assert snr_db(expected, chained) > 75


def test_sixty_filters_in_a_row_do_not_run_out_of_bits():
    x = expected = noise(20_000)
    for _ in range(60):
        expected = lfilter(TAPS, 1, expected)
    # The same rounding of the taps, sixty times over, costs 36 dB.
    assert snr_db(expected, through(x, *(dsp.fir_ccf_dsp(TAPS) for _ in range(60)))) > 50


def spectrum(modules, suffix, size=256):
    transform, power, average = (
        getattr(module, name + suffix)
        for module, name in zip(
            modules, ["fft_vcc", "complex_to_mag_squared", "single_pole_iir_filter_ff"]
        )
    )
    window = np.blackman(size)
    return [
        blocks.stream_to_vector(8, size),
        transform(size, True, window),
        power(size),
        average(0.1, size),
    ]


def test_a_filter_and_an_averaged_spectrum_are_one_program():
    x, sink, twin_sink = noise(50_001), blocks.vector_sink_f(256), blocks.vector_sink_f(256)
    graph = graph_of(x, [dsp.fir_filter_ccf_dsp(2, TAPS), *spectrum([dsp] * 3, "_dsp")], sink)
    assert "4 DSP blocks in 1 program" in graph.explain()
    assert "256 × complex i16, block floating point" in graph.explain()
    graph.run()
    twins = [filter.fir_filter_ccf(2, TAPS), *spectrum([fft, blocks, filter], "")]
    graph_of(x, twins, twin_sink).run()
    assert snr_db(twin_sink.array(), sink.array()) > 55


def test_an_fft_and_its_inverse_feed_a_filter_in_one_program():
    x, sink = noise(10_000), blocks.vector_sink_c()
    stages = [blocks.stream_to_vector(8, 64), dsp.fft_vcc_dsp(64, True, [])]
    stages += [dsp.fft_vcc_dsp(64, False, []), blocks.vector_to_stream(8, 64)]
    graph = graph_of(x, [*stages, dsp.fir_ccf_dsp(TAPS / 64)], sink)
    assert "3 DSP blocks in 1 program" in graph.explain()
    graph.run()
    assert snr_db(lfilter(TAPS, 1, x[:9_984]), sink.array()) > 55


def test_vectors_larger_than_a_buffer_cross_whole(backend):
    x, sink = noise(3 * 8192), blocks.vector_sink_c(8192)
    source = blocks.vector_source_c(x, vlen=8192)
    connected(source, dsp.fft_vcc_dsp(8192, True, [], backend=backend), sink).run()
    assert snr_db(np.fft.fft(x.reshape(3, -1)).ravel(), sink.array()) > 50


def test_a_fan_out_and_another_back_end_each_end_a_chain():
    x, tapped, sink = noise(5_000), blocks.vector_sink_c(), blocks.vector_sink_c()
    first, second, third = (
        dsp.fir_ccf_dsp(TAPS, backend=name) for name in ("cpu", "cpu", "process")
    )
    graph = graph_of(x, [first, second, third], sink)
    graph.connect(first, tapped)
    text = graph.explain()
    assert "several readers" in text and "another back end" in text and "3 crossings" in text
    graph.run()
    assert tapped.array().tobytes() == exact(x, TAPS).tobytes()
    assert sink.array().tobytes() == exact(exact(tapped.array(), TAPS), TAPS).tobytes()


def test_a_block_that_names_no_back_end_follows_its_neighbour():
    stages = [
        dsp.rotator_cc_dsp(0.1),
        dsp.fir_ccf_dsp(TAPS, backend="process"),
        dsp.rotator_cc_dsp(1),
    ]
    through(noise(100), *stages)
    assert [block.stats()["backend"] for block in stages] == ["process"] * 3


def test_regrouping_that_changes_the_type_ends_a_chain():
    x, sink = noise(1_000).real.copy(), blocks.vector_sink_c()
    stages = [
        dsp.fir_filter_fff_dsp(1, [1.0]),
        blocks.stream_to_vector(4, 2),
        dsp.rotator_cc_dsp(0),
    ]
    connected(blocks.vector_source_f(x), *stages, sink).run()
    assert snr_db(x.view(np.complex64), sink.array()) > 70


@pytest.mark.parametrize("vector_input", [False, True])
def test_integers_reach_the_dsp_with_no_float_step(vector_input):
    integers = np.random.default_rng(1).integers(-32768, 32768, 20_000 + (not vector_input))
    source, sink = blocks.vector_source_s(integers, vlen=1 + vector_input), blocks.vector_sink_c()
    convert = blocks.interleaved_short_to_complex(vector_input, False, 32768)
    graph = connected(source, convert, dsp.fir_filter_ccf_dsp(1, [1.0]), sink)
    assert "with no float step" in graph.explain()
    graph.run()
    # By way of floats, scale 2**14 would have dropped the lowest bit.
    assert np.array_equal(sink.array().view(np.float32) * 32768, integers[:20_000])


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("kind", "name", "arguments", "output"),
    [
        ("s", "interleaved_short_to_complex", (False, False, 100.0), "c"),
        ("b", "interleaved_char_to_complex", (False, 3.0), "c"),
        ("s", "short_to_float", (1, 7.0), "f"),
    ],
)
def test_the_converters_match_gnu_radio(kind, name, arguments, output):
    from gnuradio import blocks as their_blocks
    from gnuradio import gr as their_gr

    def run(gr, blocks):
        graph, sink = gr.top_block(), getattr(blocks, f"vector_sink_{output}")()
        source = getattr(blocks, f"vector_source_{kind}")(list(range(256)) * 20 + [1])
        graph.connect(source, getattr(blocks, name)(*arguments), sink)
        graph.run()
        return np.array(sink.data())

    np.testing.assert_allclose(run(gr, blocks), run(their_gr, their_blocks), rtol=2e-7)


def test_an_automatic_scale_follows_steps_of_120_db_with_no_clip_and_no_step(backend):
    levels = np.repeat(np.float32([1e-3, 1e3, 1e-3]), [20_000, 20_000, 130_000])
    x, fir = noise(len(levels)) * levels, dsp.fir_ccf_dsp(TAPS, "auto", backend=backend)
    expected, actual = lfilter(TAPS, 1, x), through(x, fir)
    assert (fir.stats()["clipped_in"], fir.stats()["clipped_out"]) == (0, 0)
    # No error, sample by sample, stands out from the rounding of the loudest input so far.
    assert np.all(abs(actual - expected) < 5e-4 * np.maximum.accumulate(abs(x)))
    for part in (slice(0, 20_000), slice(20_000, 40_000), slice(98_400, None)):
        assert snr_db(expected[part], actual[part]) > 65


def test_a_rising_scale_leaves_no_mark_on_a_fading_tone():
    n = np.arange(400_000)
    x = (np.exp(0.05j * n) * np.geomspace(1, 1e-4, len(n))).astype(np.complex64)
    stages = [dsp.fir_filter_ccf_dsp(3, TAPS, scale="auto"), dsp.dc_blocker_cc_dsp(32, True)]
    stages += [dsp.single_pole_iir_filter_cc_dsp(0.05), dsp.rational_resampler_ccf_dsp(2, 7)]
    twins = [filter.fir_filter_ccf(3, TAPS), filter.dc_blocker_cc(32, True)]
    twins += [filter.single_pole_iir_filter_cc(0.05), filter.rational_resampler_ccf(2, 7)]
    expected, actual = through(x, *twins), through(x, *stages)
    assert np.max(abs(actual / expected - 1)[100:]) < 2e-3


def test_setters_take_effect_inside_a_running_chain(backend):
    x = np.full(20_000, 0.5, np.complex64)
    stages = [dsp.rotator_cc_dsp(0.1, backend=backend), dsp.fir_ccf_dsp([1.0])]
    stages += [dsp.quadrature_demod_cf_dsp(1.0)]
    changes = [
        lambda: stages[0].set_phase_inc(-0.2),
        lambda: stages[1].set_taps([900.0, 100.0]),
        lambda: stages[2].set_gain(3.0),
        lambda: None,
    ]
    angles = in_pieces(
        x, stages, blocks.vector_sink_f(), [5_000, 10_000, 15_000], lambda n: changes[n]()
    )
    assert len(angles) == 20_000
    for part, angle in zip(angles.reshape(4, -1), [0.1, -0.2, -0.2, -0.6]):
        np.testing.assert_allclose(part[3:], angle, atol=1e-3)
    assert abs(angles).max() < 0.61


def test_an_agc_keeps_its_gain_through_every_setter_but_set_gain():
    agc = dsp.agc_cc_dsp(0.1, 1.0, 1.0)
    changes = [lambda: agc.set_rate(0.2), lambda: agc.set_gain(1.0), lambda: None]
    x, sink = np.full(3_000, 0.25, np.complex64), blocks.vector_sink_c()
    y = in_pieces(x, [agc], sink, [1_000, 2_000], lambda n: changes[n]())
    np.testing.assert_allclose(y[[0, 999, 1_000, 2_000, 2_999]], [0.25, 1, 1, 0.25, 1], atol=1e-4)


def test_a_block_in_a_running_chain_is_not_free_for_another_run():
    stages = [dsp.rotator_cc_dsp(0.1), dsp.rotator_cc_dsp(0.2)]
    graph = connected(blocks.vector_source_c([0.5], True), *stages, blocks.null_sink(8))
    graph.start()
    with pytest.raises(RuntimeError, match="already running"):
        stages[1].process([0.5])
    with pytest.raises(RuntimeError, match="is running"):
        graph.check_precision()
    graph.stop()
    graph.wait()


def test_graphviz_draws_the_programs_and_the_crossings():
    graph = graph_of([0j], dsp_receiver(backend="process"), blocks.null_sink(4))
    drawn = subprocess.run(
        ["dot", "-Tplain"], input=graph.dot_graph(), capture_output=True, text=True
    )
    assert (drawn.returncode, drawn.stderr) == (0, "")
    lines = drawn.stdout.splitlines()
    assert sum(line.startswith("node") for line in lines) == 6
    assert [" bold " in line for line in lines if line.startswith("edge")].count(True) == 2


def test_check_precision_agrees_with_running_the_twins_and_disturbs_no_run():
    x, sink = fm.station(100_000) * np.float32(0.1), blocks.vector_sink_f()
    graph = graph_of(x, dsp_receiver(backend="process"), sink)
    before = graph.check_precision()
    assert len(sink.array()) == 0
    graph.run()
    assert graph.check_precision() == before
    assert [row["samples"] for row in before] == [10_000, 10_000, 10_000, len(sink.array())]
    expected = snr_db(audio(x, fm.receiver(filter, analog)), sink.array())
    assert before[-1]["chain_snr_db"] == pytest.approx(expected, abs=0.5)
    assert all(row["snr_db"] > 70 for row in before)
    assert "quadrature_demod_cf_dsp" in str(before) and " dB" in str(before)


def test_check_precision_finds_the_block_that_clips_even_on_an_endless_file():
    (noise(10_000) * np.float32(10)).tofile("in.cf32")
    source = blocks.file_source(8, "in.cf32", True)
    stages = [dsp.rotator_cc_dsp(0.1, scale=2**11), filter.fir_filter_ccf(1, [1.0])]
    stages += [
        dsp.fir_ccf_dsp([8.0], 2**11),
        filter.fir_filter_ccf(1, [1.0]),
        dsp.rotator_cc_dsp(0),
    ]
    with pytest.warns(gr.SidecoreWarning, match="output samples clipped"):
        report = connected(source, *stages, blocks.null_sink(8)).check_precision(30_000)
    assert [row["samples"] for row in report] == [30_000] * 3
    clips = [(row["clipped_in"] > 0, row["clipped_out"] > 0, row["snr_db"] < 20) for row in report]
    assert clips == [(False, False, False), (False, True, True), (True, False, True)]


def test_check_precision_puts_a_recording_and_a_head_back():
    (noise(5_000).view(np.float32) * 32768).astype(np.int16).tofile("in.ci16")
    sink = blocks.vector_sink_c()
    stages = [blocks.head(8, 4_000), dsp.fir_ccf_dsp(TAPS)]
    graph = connected(recordings.source("in.ci16"), *stages, sink)
    assert [row["samples"] for row in graph.check_precision()] == [4_000]
    graph.run()
    assert len(sink.array()) == 4_000


def after_a_change(x, stages, cuts, change):
    """Real output, with ``change`` made at the first cut."""
    return in_pieces(x, stages, blocks.vector_sink_f(), cuts, lambda n: n == 0 and change())


@pytest.mark.parametrize("scale", [2**14, "auto"])
def test_lowering_a_gain_leaves_what_later_blocks_remember_whole(scale):
    stages = [dsp.fir_filter_fff_dsp(1, [1], scale=scale), dsp.single_pole_iir_filter_ff_dsp(0.01)]
    x = np.ones(9_000, np.float32)
    y = after_a_change(x, stages, [1_000], lambda: stages[0].set_taps([2**-26]))
    expected = lfilter([0.01], [1, -0.99], np.repeat([1, 2**-26], [1_000, 8_000]))
    np.testing.assert_allclose(y, expected, atol=1e-6)
    # Once the loud samples have left, the wires shrink to fit.
    np.testing.assert_allclose(y[-100:], 2**-26, rtol=1e-4)


def test_an_automatic_scale_waits_for_a_memory_that_a_setter_has_lengthened():
    x = np.repeat(np.float32([1, 1e-4]), [1_000, 100_000])
    iir = dsp.single_pole_iir_filter_ff_dsp(0.5, scale="auto")
    y = after_a_change(x, [iir], [1_000], lambda: iir.set_taps(1e-6))
    assert y[-1] == pytest.approx(np.exp(-0.1), abs=1e-3)


def test_a_filter_that_gets_longer_inside_a_chain_has_no_glitch():
    stages = [dsp.rational_resampler_fff_dsp(147, 160, [1] * 147), dsp.fir_fff_dsp([1])]
    x = np.ones(2_750, np.float32)
    y = after_a_change(x, stages, [1_600, 1_750, 2_000], lambda: stages[1].set_taps([0.01] * 100))
    np.testing.assert_allclose(y, 1, atol=1e-3)


def test_both_translating_filters_have_the_same_phase_after_retuning():
    x, taps = np.ones(4_000, np.complex64), np.hanning(31) / 15
    fixed = dsp.freq_xlating_fir_filter_ccf_dsp(1, taps, 0, 2.4e6)
    twin = filter.freq_xlating_fir_filter_ccf(1, taps, 0, 2.4e6)
    os.mkfifo("pipe")
    source, sinks = blocks.file_source(8, "pipe"), [blocks.vector_sink_c() for _ in range(2)]
    graph = connected(source, fixed, sinks[0])
    graph.connect(source, twin, sinks[1])
    graph.start()
    with open("pipe", "wb", buffering=0) as pipe:
        pipe.write(x[:2_000].tobytes())
        until(lambda: len(sinks[0].array()) == 2_000 and len(sinks[1].array()) > 1_000)
        for block in (fixed, twin):
            block.set_center_freq(24e3)
        pipe.write(x[2_000:].tobytes())
    graph.wait()
    assert snr_db(sinks[1].array()[2_100:], sinks[0].array()[2_100:]) > 70


@pytest.mark.parametrize("middle", [[], [lambda: dsp.complex_to_mag_squared_dsp(64)]])
def test_a_last_partial_vector_is_dropped_inside_a_chain_too(middle):
    size, last = (4, dsp.fir_fff_dsp([1])) if middle else (8, dsp.rotator_cc_dsp(0))
    stages = [blocks.stream_to_vector(8, 64), *(make() for make in middle)]
    sink = blocks.vector_sink_f() if middle else blocks.vector_sink_c()
    graph_of(noise(100_000), [*stages, blocks.vector_to_stream(size, 64), last], sink).run()
    assert len(sink.array()) == 99_968


def test_a_quiet_spectrum_keeps_its_range_when_squared_as_a_stream():
    x, sink = noise(16_384) * np.float32(0.04), blocks.vector_sink_f()
    stages = [blocks.stream_to_vector(8, 8192), dsp.fft_vcc_dsp(8192, True, [])]
    stages += [blocks.vector_to_stream(8, 8192), dsp.complex_to_mag_squared_dsp()]
    graph_of(x, stages, sink).run()
    assert snr_db(abs(np.fft.fft(x.reshape(2, -1))).ravel() ** 2, sink.array()) > 45


def test_check_precision_is_not_blinded_by_a_nan():
    x = noise(5_000) * np.float32(80)
    x[0] = np.nan
    graph = graph_of(x, [dsp.single_pole_iir_filter_cc_dsp(0.1)], blocks.null_sink(8))
    (row,) = graph.check_precision()
    assert (row["samples"], row["snr_db"] < 10) == (5_000, True)


def test_check_precision_bounds_an_interpolators_output_and_leaves_the_stats():
    stages = [dsp.rotator_cc_dsp(0.1), filter.fir_filter_ccf(1, [1])]
    stages += [dsp.interp_fir_filter_ccf_dsp(500, [1] * 500), blocks.head(8, 10)]
    graph = connected(blocks.vector_source_c([0.5], True), *stages, blocks.null_sink(8))
    graph.run()
    before = stages[0].stats()
    assert [row["samples"] for row in graph.check_precision(50_000)] == [50_000] * 2
    assert stages[0].stats() == before


def test_a_chain_too_large_to_checkpoint_runs_or_says_why_not():
    x = noise(3_000_000)
    for options in [{"backend": "cpu"}, {"backend": "process", "on_fault": "raise"}]:
        assert len(dsp.dc_blocker_cc_dsp(140_000, **options).process(x[:100_000])) == 100_000
    with pytest.raises(RuntimeError, match="no room for this chain's checkpoints"):
        dsp.dc_blocker_cc_dsp(140_000, backend="process").process(x)


@pytest.mark.images
def test_checkpoints_do_not_crowd_out_new_taps():
    taps, graph = np.full(32_768, 2.0**-15), gr.top_block()
    filters = [dsp.fir_filter_ccf_dsp(4096, taps, backend="qemu") for _ in range(12)]
    for fir in filters:
        graph.connect(blocks.vector_source_c([0.5], True), fir, blocks.null_sink(8))
    graph.start()
    for fir in filters:
        fir.set_taps(-taps)
    seen = [fir.stats()["samples"] for fir in filters]
    until(lambda: all(fir.stats()["samples"] > count for fir, count in zip(filters, seen)))
    graph.stop()
    graph.wait()
