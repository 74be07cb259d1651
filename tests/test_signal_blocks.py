"""What the comparison with GNU Radio leaves out: noise, long runs, messages, twins and mistakes."""

import numpy as np
import pytest
from parity import Package, signal
from parity.signal_cases import first, fm, psk, pulses, tones
from sidecore import analog, blocks, digital, dsp, filter, gr, pmt

P = Package("sidecore")
NAN = float("nan")


@pytest.mark.parametrize("stem", ["noise_source", "fastnoise_source"])
@pytest.mark.parametrize(
    ("kind", "shape", "variance", "kurtosis"),
    [
        ("f", analog.GR_UNIFORM, 1 / 3, 1.8),
        ("f", analog.GR_GAUSSIAN, 1, 3),
        ("f", analog.GR_LAPLACIAN, 2, 6),
        ("c", analog.GR_UNIFORM, 1 / 3, 1.8),
        ("c", analog.GR_GAUSSIAN, 1, 3),
    ],
)
def test_noise_is_white_and_has_its_moments(stem, kind, shape, variance, kurtosis):
    x = first(P, getattr(analog, f"{stem}_{kind}")(shape, 2, 7), kind, 100_000).values / 2
    assert abs(x.mean()) < 0.04
    assert x.var() == pytest.approx(variance, rel=0.05)
    assert np.mean(x.real**4) / x.real.var() ** 2 == pytest.approx(kurtosis, rel=0.15)
    assert abs(np.vdot(x[1:], x[:-1]) / np.vdot(x, x)) < 0.02


def test_impulses_are_the_tail_of_an_exponential():
    x = first(P, analog.noise_source_f(analog.GR_IMPULSE, 1, 7), "f", 200_000).values
    assert x[x != 0].min() > 9
    assert np.mean(x != 0) == pytest.approx(np.exp(-9 / np.sqrt(2)), rel=0.2)


def test_a_seed_other_than_zero_repeats_its_noise():
    def noise(seed):
        return first(P, analog.noise_source_s(analog.GR_GAUSSIAN, 99, seed), "s").values.tolist()

    assert noise(-42) == noise(-42) != noise(42)
    assert noise(0) != noise(0)


def test_a_tone_does_not_drift():
    x = first(P, analog.sig_source_c(48_000, analog.GR_COS_WAVE, 1001, 1), "c", 500_000).values
    assert np.abs(x - np.exp(2j * np.pi * (np.arange(len(x)) * 1001 % 48_000) / 48e3)).max() < 1e-6


def test_a_square_wave_keeps_its_edges_on_their_samples():
    x = first(P, analog.sig_source_f(6, analog.GR_SQR_WAVE, 1, 1), "f", 6000).values
    assert x.tolist() == [0, 0, 0, 1, 1, 1] * 1000


def test_messages_retune_and_a_bad_one_only_warns():
    source = analog.sig_source_f(8, analog.GR_COS_WAVE, 1, 1)
    source._post(pmt.intern("cmd"), pmt.to_pmt({"freq": 4.0, "ampl": 3}))
    source._post(pmt.intern("cmd"), pmt.to_pmt({"freq": NAN}))
    with pytest.warns(gr.SidecoreWarning, match="message was ignored.*NaN"):
        assert first(P, source, "f", 4).values == pytest.approx([3, -3, 3, -3])

    tuner = filter.freq_xlating_fir_filter_ccf(1, [1], 0, 2 * np.pi)
    tuner._post(pmt.intern("freq"), pmt.cons(pmt.intern("freq"), pmt.from_double(0.5)))
    (tuned,) = P.through(tuner, np.exp(0.5j * np.arange(99)).astype(np.complex64), tags=())
    assert tuned.values == pytest.approx(np.ones(99), abs=1e-5)
    assert tuned.tags == [(0, "freq", 0.5)]

    resampler = filter.mmse_resampler_ff(0, 1)
    resampler._post(pmt.intern("msg_in"), pmt.to_pmt({"resamp_ratio": 2.0}))
    x = signal("f", 100)
    assert P.through(resampler, x)[0].values == pytest.approx(x[3:94:2], abs=1e-6)


@pytest.mark.parametrize(
    ("make", "x"),
    [
        (lambda: filter.mmse_resampler_cc(0.2, 0.77), tones(100_000)),
        (lambda: filter.pfb.arb_resampler_ccf(0.31), tones(100_000)),
        (lambda: digital.symbol_sync_cc(digital.TED_EARLY_LATE, 4.1, 0.02), tones(100_000)),
        (lambda: digital.costas_loop_cc(0.02, 4), tones(100_000)),
    ],
)
def test_output_is_the_same_however_the_stream_is_cut(make, x):
    block = make()
    assert np.array_equal(P.through(block, x)[0].values, block.process(x))


def test_the_loops_recover_symbols_after_samples_that_are_not_finite():
    x = pulses("c", 4.01) * np.exp(0.002j * np.arange(1203))
    x[20:23] = NAN, np.inf, 1e30
    symbols = digital.symbol_sync_cc(digital.TED_GARDNER, 4, 0.05, 1, 0.5, 0.1).process(x)
    found = digital.costas_loop_cc(0.08, 4).process(symbols)[-60:]
    assert np.abs(np.correlate(psk(4, 300), found)).max() > 0.97 * 60


@pytest.mark.parametrize(
    ("order", "bands", "ampl", "kind", "ideal"),
    [
        (30, [0.1, 0.9], [1, 1], "hilbert", np.ones_like),
        (21, [0, 0.9], [0, 0.9], "differentiator", lambda f: f),
    ],
)
def test_antisymmetric_designs_follow_their_ideals(order, bands, ampl, kind, ideal):
    taps = np.array(filter.pm_remez(order, bands, ampl, [1], kind))
    f = np.linspace(0.1, 0.9, 99)
    response = np.exp(-1j * np.pi * np.outer(f, np.arange(order + 1) - order / 2)) @ taps
    assert response == pytest.approx(-1j * ideal(f), abs=0.01)


@pytest.mark.parametrize(("rate", "stop"), [(48e3, 4.5e3), (192e3, 3.5e3)])
def test_an_equiripple_design_meets_its_specification(rate, stop):
    gain = np.abs(np.fft.rfft(filter.optfir.low_pass(1, rate, 3e3, stop, 0.1, 60), 1 << 15))
    f = np.fft.rfftfreq(1 << 15, 1 / rate)
    assert np.ptp(20 * np.log10(gain[f <= 3e3])) < 0.13
    assert 20 * np.log10(gain[f >= stop].max()) < -58


@pytest.mark.parametrize(
    ("module", "name", "arguments"),
    [
        (analog, "wfm_rcv", (240e3, 5)),
        (analog, "nbfm_rx", (16e3, 48e3)),
        (analog, "fm_demod_cf", (48e3, 2, 5e3, 3e3, 4e3)),
        (filter, "fft_filter_ccf", (2, filter.firdes.low_pass(1, 8, 1, 0.2), 2)),
    ],
)
def test_a_dsp_twin_follows_its_float_block(module, name, arguments):
    x, twins = fm(6000, 0.3), [getattr(module, name), getattr(dsp, f"{name}_dsp")]
    floats, fixed = (make(*arguments) for make in twins)
    if module is analog:
        floats.set_max_deviation(20e3)
        fixed.set_max_deviation(20e3)
    out = "f" if module is analog else "c"
    (want,), (got,) = P.through(floats, x, out=out), P.through(fixed, x, out=out)
    assert np.abs(got.values - want.values).max() < 3e-3 * np.abs(want.values).max()
    assert got.tags == want.tags
    assert fixed.stats()["samples"] == len(x)


def test_a_receiver_joins_the_chain_before_it():
    graph, tuner = gr.top_block(), dsp.fft_filter_ccf_dsp(2, [0.5, 0.5])
    graph.connect(blocks.null_source(8), tuner, dsp.wfm_rcv_dsp(240e3, 5), blocks.null_sink(4))
    assert "4 DSP blocks in 1 program" in graph.explain()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: analog.sig_source_c(0, analog.GR_COS_WAVE, 1, 1), "sampling_freq is 0"),
        (lambda: analog.sig_source_f(1, 7, 1, 1), "waveform is 7.*GR_SIN_WAVE"),
        (lambda: analog.noise_source_c(analog.GR_IMPULSE, 1), "Impulse.*real source"),
        (lambda: analog.fastnoise_source_f(analog.GR_UNIFORM, 1, 0, 0), "samples is 0"),
        (lambda: analog.wfm_rcv(240e3, 0), "audio_decimation is 0"),
        (lambda: analog.nbfm_rx(44100, 48000), "multiple of audio_rate"),
        (lambda: analog.am_demod_cf(8e3, 1, 5e3, 5.5e3), "am_demod_cf.*band edges"),
        (lambda: analog.simple_squelch_cc(-20, 2), "alpha is 2"),
        (lambda: filter.mmse_resampler_cc(0, 0), "resamp_ratio is 0"),
        (lambda: filter.pfb.arb_resampler_ccf(NAN), "rate is NaN"),
        (lambda: filter.pfb_arb_resampler_fff(1, [], 32), "no taps"),
        (lambda: filter.optfir.low_pass(1, 1e6, 1, 2, 0.1, 60), "Widen the transition"),
        (lambda: filter.pm_remez(30, [0.5, 0.1], [1, 1], []), "edges that rise"),
        (lambda: filter.hilbert_fc(0), "ntaps is 1"),
        (lambda: digital.costas_loop_cc(0.1, 3), "order is 3"),
        (lambda: digital.symbol_sync_ff(digital.TED_GARDNER, 1, 0.1), "sps is 1"),
        (lambda: digital.symbol_sync_ff(digital.TED_ZERO_CROSSING, 4, 0.1), "slicer"),
        (lambda: digital.constellation_calcdist([0, 0], [], 1, 1), "not all 0"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_symbol_beyond_the_table_stops_the_run():
    with pytest.raises(RuntimeError, match="symbol 2, and its table has 0 to 1"):
        P.through(digital.chunks_to_symbols_bf([-1, 1]), np.uint8([0, 1, 2]), out="f")
