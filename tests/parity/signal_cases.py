"""The ``filter``, ``analog``, ``fft`` and ``digital`` modules."""

import numpy as np

from . import case, siblings, signal, suffix

TAPS = {"f": signal("f", 31, seed=2).tolist(), "c": signal("c", 31, seed=2).tolist()}


def filtered(p, make, block, length=1000):
    kind = suffix(make)
    return p.through(block, signal(kind[0], length), out=kind[1])


def taps(make):
    return TAPS[suffix(make)[2]]


def first(p, source, kind, length=1000):
    """The start of an endless source."""
    graph, sink = p.gr.top_block(), getattr(p.blocks, f"vector_sink_{kind}")()
    head = p.blocks.head({"c": 8, "s": 2, "b": 1}.get(kind, 4), length)
    graph.connect(source, head, sink)
    graph.run()
    return p.stream(sink, kind)


def tones(length, kind="c"):
    """Two slow tones, which any interpolator can follow."""
    n = np.arange(length)
    x = (np.exp(0.11j * n) + 0.5 * np.exp(-0.37j * n)).astype(np.complex64)
    return x if kind == "c" else x.real.copy()


def fm(length, deviation):
    return np.exp(1j * deviation * np.cumsum(tones(length, "f")[: length // 20].repeat(20))).astype(
        np.complex64
    )


def psk(order, symbols):
    phases = np.random.default_rng(3).integers(order, size=symbols) + (order > 2) / 2
    return np.exp(2j * np.pi * phases / order)


def pulses(kind, sps, symbols=300):
    """PSK in raised-cosine pulses, which start off the symbol clock."""
    t = np.arange(int(symbols * sps))[:, None] / sps - np.arange(symbols) - 0.31
    x = np.sinc(t) * np.cos(np.pi * t / 2) / (1 - t * t) @ psk(4 if kind == "c" else 2, symbols)
    return x.astype(np.complex64) if kind == "c" else x.real.astype(np.float32)


@case(*siblings("filter.fir_filter", "ccf fff ccc fcc"), tolerance=2e-6)
def decimating(p, make):
    return [filtered(p, make, make(decimation, taps(make))) for decimation in (1, 3)]


@case("filter.fir_filter_ccf", tolerance=2e-6)
def declared_delay(p, make):
    block = make(2, TAPS["f"])
    block.declare_sample_delay(15)
    return filtered(p, make, block)


@case(*siblings("filter.fft_filter", "ccf fff ccc"), tolerance=2e-6, fault="fft_filter")
def by_fft(p, make):
    return [filtered(p, make, make(decimation, taps(make), 1)) for decimation in (1, 3)]


@case(*siblings("filter.interp_fir_filter", "ccf fff ccc"), tolerance=2e-6)
def interpolating(p, make):
    block = make(3, taps(make))
    return [filtered(p, make, block), block.taps()]


@case(*siblings("filter.freq_xlating_fir_filter", "ccf ccc fcf fcc"), tolerance=1e-4)
def translating(p, make):
    retuned = make(2, taps(make), 0, 48e3)
    retuned.set_center_freq(-3e3)
    tags = filtered(p, make, retuned)[0].tags
    return [filtered(p, make, make(4, taps(make), 5e3, 48e3)), repr(tags)]


@case(
    *siblings("filter.rational_resampler", "ccf fff ccc"),
    tolerance=1e-5,
    fault="rational_resampler",
)
def rational(p, make):
    return [filtered(p, make, block) for block in (make(3, 2, taps(make)), make(4, 10))]


@case(*siblings("filter.mmse_resampler", "cc ff"), tolerance=1e-5)
def fractional(p, make):
    return [filtered(p, make, make(*given)) for given in [(0, 1), (0.25, 2), (0, 1.5), (0, 2.5)]]


@case(*siblings("filter.mmse_resampler", "cc ff"), tolerance=1e-5)
def fractional_at_odd_ratios(p, make):
    """GNU Radio's last few outputs depend on how it cuts the stream."""
    streams = [filtered(p, make, make(0.3, ratio))[0] for ratio in (0.77, 1.0001, 3.21)]
    steered = p.through(make(0, 1), tones(999, suffix(make)[0]), 1 + tones(999, "f") / 8, tags=None)
    return [stream._replace(values=stream.values[:300]) for stream in streams + steered]


@case(*siblings("filter.pfb.arb_resampler", "ccf fff ccc"), tolerance=1e-4, fault="arb_resampler")
def arbitrary(p, make):
    return [filtered(p, make, make(rate), 3000) for rate in (0.3, 1.0, 1.37)]


@case(*siblings("filter.pfb_arb_resampler", "ccf fff ccc"), tolerance=1e-5, fault="arb_resampler")
def arbitrary_with_taps(p, make):
    block = make(0.77, taps(make), 8)
    rates = [block.decimation_rate(), block.fractional_rate(), block.interpolation_rate()]
    facts = [block.phase(), block.group_delay(), block.taps_per_filter(), *rates]
    return [filtered(p, make, block), block.taps(), facts]


@case(*siblings("filter.dc_blocker", "cc ff"), tolerance=1e-5)
def blocking_dc(p, make):
    return [filtered(p, make, make(16, long_form)) for long_form in (False, True)]


@case(*siblings("filter.single_pole_iir_filter", "cc ff"), tolerance=1e-6)
def averaging(p, make):
    return filtered(p, make, make(0.1))


@case(*siblings("filter.iir_filter", "ffd ccf ccd"), tolerance=2e-6)
def recursive(p, make):
    return [filtered(p, make, make([0.2, 0.1], [7, -0.5, 0.25], old)) for old in (False, True)]


@case("filter.hilbert_fc", tolerance=1e-6)
def analytic(p, make):
    return [filtered(p, make, make(ntaps)) for ntaps in (30, 65)]


@case("filter.firdes.low_pass", "filter.firdes.high_pass", tolerance=2e-6)
def one_edge(p, make):
    return [make(2, 48e3, 5e3, 1e3), make(1, 48e3, 9e3, 2e3, p.fft.window.WIN_KAISER, 5)]


@case("filter.firdes.low_pass_2", "filter.firdes.high_pass_2", tolerance=2e-6)
def one_edge_by_attenuation(p, make):
    return [make(2, 48e3, 5e3, 1e3, 88), make(1, 8, 1, 0.3, 60, p.fft.window.WIN_BLACKMAN)]


BANDS = ["band_pass", "band_reject", "complex_band_pass", "complex_band_reject"]


@case(*(f"filter.firdes.{name}" for name in BANDS), tolerance=2e-5)
def two_edges(p, make):
    return make(2, 48e3, 5e3, 9e3, 1e3)


# GNU Radio's complex_band_reject_2 corrupts its heap.
@case(*(f"filter.firdes.{name}_2" for name in BANDS[:3]), tolerance=2e-5)
def two_edges_by_attenuation(p, make):
    return make(2, 48e3, 5e3, 9e3, 1e3, 70)


@case("filter.firdes.root_raised_cosine", tolerance=1e-6)
def pulse(p, make):
    return [make(1, 4, 1, 0.35, 44), make(32, 32, 1, 0.25, 11 * 32)]


@case("filter.firdes.gaussian", tolerance=1e-6)
def gaussian_pulse(p, make):
    return [make(1, 4, 0.35, 16), make(2, 5, 0.5, 15)]


@case("filter.firdes.hilbert", tolerance=1e-6)
def transformer(p, make):
    return [make(), make(21, p.fft.window.WIN_HANN)]


@case("filter.optfir.low_pass", "filter.optfir.high_pass", tolerance=1e-5)
def equiripple(p, make):
    return [make(1, 48e3, 5e3, stop, 0.1, 60) for stop in (5.5e3, 6e3, 9e3)]


@case(*(f"filter.optfir.{name}" for name in BANDS), tolerance=1e-5)
def equiripple_bands(p, make):
    return make(1, 48e3, 4e3, 5e3, 9e3, 10e3, 0.5, 50)


@case("filter.pm_remez", tolerance=1e-3)
def exchange(p, make):
    return [
        make(30, [0, 0.3, 0.4, 1], [1, 1, 0, 0], [1, 10]),
        make(31, [0, 0.3, 0.4, 1], [1, 0.5, 0, 0], [], "bandpass", 32),
    ]


@case("fft.fft_vcc", "fft.fft_vfc", tolerance=1e-6)
def transform(p, make):
    x = signal("f" if "vfc" in make.__name__ else "c", 1200)
    return [
        p.through(make(size, forward, window, shift), x, out="c", vlen=(size, size))
        for size, window in [(16, p.fft.window.hamming(16)), (15, [])]
        for forward in ([True] if x.dtype == np.float32 else [True, False])
        for shift in (False, True)
    ]


@case(*siblings("analog.sig_source", "c f"), tolerance=1e-5)
def waveforms(p, make):
    names = ["CONST", "SIN", "COS", "SQR", "TRI", "SAW"]
    shapes = [getattr(p.analog, f"GR_{name}_WAVE") for name in names]
    kind, offset = suffix(make), 0.5 - 1j if suffix(make) == "c" else 0.5
    sources = [make(48e3, shape, f, 2, offset, 0.7) for shape in shapes for f in (1234, -77)]
    return [first(p, source, kind) for source in sources]


@case(*siblings("analog.sig_source", "i s b"))
def whole_waveforms(p, make):
    names = ["CONST", "SIN", "COS", "SQR", "TRI", "SAW"]
    sources = [make(48e3, getattr(p.analog, f"GR_{n}_WAVE"), 1234, 20.5, -3, 0.7) for n in names]
    return [first(p, source, suffix(make), 200) for source in sources]


@case("analog.sig_source_f", tolerance=1e-5)
def set_waveform(p, make):
    source = make(0, p.analog.GR_CONST_WAVE, 0, 0, 3)
    constant = first(p, source, "f")
    source.set_sampling_freq(8e3)
    source.set_waveform(p.analog.GR_SIN_WAVE)
    source.set_frequency(440)
    source.set_amplitude(0.5)
    source.set_offset(1)
    source.set_phase(-1)
    facts = [source.sampling_freq(), source.frequency(), source.amplitude(), source.offset()]
    return [constant, facts, source.phase(), int(source.waveform()), first(p, source, "f")]


@case("analog.quadrature_demod_cf", tolerance=1e-5)
def demodulating(p, make):
    return filtered(p, make, make(0.5))


@case("analog.fm_deemph", "analog.fm_preemph", tolerance=1e-6)
def emphasis(p, make):
    return [p.through(block, signal("f")) for block in (make(48e3), make(fs=192e3, tau=50e-6))]


@case("analog.wfm_rcv", tolerance=5e-5)
def broadcast(p, make):
    return p.through(make(quad_rate=240e3, audio_decimation=5), fm(6000, 1), out="f")


@case("analog.nbfm_rx", tolerance=5e-5)
def narrow_band(p, make):
    changed = make(audio_rate=8e3, quad_rate=48e3, tau=50e-6, max_dev=3e3)
    changed.set_max_deviation(4e3)
    return [p.through(block, fm(6000, 0.3), out="f") for block in (make(16000, 32000), changed)]


@case("analog.fm_demod_cf", tolerance=5e-5)
def any_fm(p, make):
    blocks = [make(48e3, 2, 5e3, 3e3, 4e3), make(48e3, 3, 5e3, 3e3, 4e3, 2.0, 0)]
    return [p.through(block, fm(6000, 0.3), out="f") for block in blocks]


@case("analog.am_demod_cf", tolerance=5e-5)
def envelope(p, make):
    return p.through(make(48e3, 3, 5e3, 5.5e3), tones(3000), out="f")


@case("analog.wfm_tx", "analog.nbfm_tx", tolerance=1e-3)
def transmitting(p, make):
    audio = tones(300, "f") / 4
    return [p.through(make(48000, rate), audio, out="c") for rate in (48000, 192000)]


@case("analog.frequency_modulator_fc", tolerance=1e-4)
def modulating(p, make):
    return filtered(p, make, make(1.5))


@case(*siblings("analog.agc", "cc ff"), tolerance=1e-5)
def levelling(p, make):
    block = make(1e-2, 2, 0.5)
    block.set_max_gain(1.5)
    return [filtered(p, make, block), block.gain(), block.max_gain()]


@case(*siblings("analog.agc2", "cc ff"), tolerance=1e-5)
def levelling_at_two_rates(p, make):
    return [filtered(p, make, block) for block in (make(), make(0.6, 0.01, 1, 0.1))]


def bursts(kind):
    return signal(kind) * np.repeat([0.01, 1, 0.01, 1, 0.01], 200).astype(np.float32)


@case("analog.simple_squelch_cc", tolerance=1e-6)
def squelching(p, make):
    block = make(-10, 0.1)
    return [p.through(block, bursts("c")), block.threshold(), block.unmuted()]


@case(*siblings("analog.pwr_squelch", "cc ff"), tolerance=1e-6)
def squelching_bursts(p, make):
    x = bursts(suffix(make)[0])
    blocks = [make(-10, 0.1, ramp, gate) for ramp in (0, 9) for gate in (False, True)]
    return [p.through(block, x, tags=()) for block in blocks]


@case("analog.rail_ff", tolerance=2e-7)
def clipping(p, make):
    return filtered(p, make, make(-0.5, 1))


@case("digital.binary_slicer_fb")
def slicing(p, make):
    return p.through(make(), np.append(signal("f"), np.float32([0, -0.0])), out="b")


@case("digital.map_bb")
def mapping(p, make):
    block = make([3, -1, 300, 0])
    return [p.through(block, signal("b", 3000)), block.map()]


@case("digital.diff_encoder_bb", "digital.diff_decoder_bb")
def differences(p, make):
    codes = [(2,), (4,), (2, p.digital.DIFF_NRZI)]
    return [p.through(make(*code), signal("b") % code[0]) for code in codes]


@case(*siblings("digital.chunks_to_symbols", "bc bf sc sf ic if"))
def looking_up(p, make):
    x, out = signal(suffix(make)[0]) % 8, suffix(make)[1]
    return [p.through(make(TAPS[out][:24], D), x, out=out) for D in (1, 3)]


def described(p, points):
    decoder, encoder = p.digital.constellation_decoder_cb, p.digital.constellation_encoder_bc
    return [
        points.points(),
        [points.arity(), points.bits_per_symbol(), points.rotational_symmetry()],
        [points.apply_pre_diff_code(), *points.pre_diff_code()],
        p.through(decoder(points.base()), signal("c"), out="b"),
        p.through(encoder(points.base()), signal("b") % points.arity(), out="c"),
    ]


@case(*siblings("digital.constellation", "bpsk qpsk dqpsk 8psk 8psk_natural 16qam"), tolerance=2e-6)
def stock_points(p, make):
    return described(p, make())


@case("digital.constellation_calcdist", tolerance=1e-6)
def any_points(p, make):
    kinds = [getattr(p.digital.constellation, f"{n}_NORMALIZATION") for n in ("NO", "AMPLITUDE")]
    return [described(p, make(TAPS["c"][:8], [], 1, 1, kind)) for kind in kinds]


@case("digital.constellation_rect", tolerance=1e-6)
def square_points(p, make):
    return described(p, make([-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j], [0, 1, 3, 2], 4, 2, 2, 1, 1))


def drifting(order):
    return (psk(order, 1000) * np.exp(0.2j + 0.011j * np.arange(1000))).astype(np.complex64)


@case("digital.costas_loop_cc", tolerance=2e-4)
def carrier(p, make):
    block = make(0.1, 2)
    block.set_damping_factor(1.5)
    gains = [block.get_alpha(), block.get_beta(), block.get_max_freq()]
    return [gains] + [p.through(make(0.06, n), drifting(n), out="cfff") for n in (2, 4, 8)]


@case("digital.costas_loop_cc", tolerance=2e-3)
def carrier_by_soft_decisions(p, make):
    return [p.through(make(0.06, order, True), drifting(order)) for order in (2, 4, 8)]


def tagged(p, block, x, tags):
    graph, sink = p.gr.top_block(), p.blocks.vector_sink_c()
    source = p.blocks.vector_source_c(x.tolist(), False, 1, [p.tag(*tag) for tag in tags])
    graph.connect(source, block, sink)
    graph.run()
    return p.stream(sink, "c")


@case("digital.costas_loop_cc", tolerance=1e-5)
def carrier_from_a_tag(p, make):
    return tagged(p, make(0.06, 4), drifting(4), [(50, "phase_est", 2.5)])


# Rounding can tip an interpolator to its next fraction of a sample.
ONE_ARM = 2e-2

DETECTORS = [
    "MUELLER_AND_MULLER",
    "MOD_MUELLER_AND_MULLER",
    "ZERO_CROSSING",
    "GARDNER",
    "EARLY_LATE",
    "DANDREA_AND_MENGALI_GEN_MSK",
    "MENGALI_AND_DANDREA_GMSK",
    "SIGNAL_TIMES_SLOPE_ML",
    "SIGNUM_TIMES_SLOPE_ML",
]


def synchronised(p, make, detector, sps=4.0, osps=1, *interpolator):
    kind = suffix(make)[0]
    slicer = getattr(p.digital, "constellation_qpsk" if kind == "c" else "constellation_bpsk")()
    detector = getattr(p.digital, f"TED_{detector}")
    block = make(detector, sps, 0.03, 1.0, 1.0, 0.5, osps, slicer.base(), *interpolator)
    return p.through(block, pulses(kind, sps * 1.002, 120), out=f"{kind}fff")


@case(*siblings("digital.symbol_sync", "ff cc"), tolerance=ONE_ARM)
def detectors(p, make):
    return [synchronised(p, make, detector) for detector in DETECTORS]


@case(*siblings("digital.symbol_sync", "ff cc"), tolerance=ONE_ARM)
def outputs_per_symbol(p, make):
    return [synchronised(p, make, name, 6.3, n) for name in DETECTORS[:5:2] for n in (2, 3)]


@case(*siblings("digital.symbol_sync", "ff cc"), tolerance=ONE_ARM)
def interpolators(p, make):
    matched = p.filter.firdes.root_raised_cosine(32, 32 * 4, 1, 0.5, 32 * 4 * 5)
    kinds = [(p.digital.IR_PFB_NO_MF, 20), (p.digital.IR_PFB_MF, 32, matched)]
    names = ["GARDNER", "SIGNAL_TIMES_SLOPE_ML"]
    return [synchronised(p, make, name, 4.0, 1, *kind) for name in names for kind in kinds]


@case("digital.symbol_sync_cc", tolerance=ONE_ARM)
def timing_from_a_tag(p, make):
    """GNU Radio reads the tag after a ``time_est`` too, so each estimate has a run of its own."""
    tags = [(51, "time_est", 0.3), (131, "time_est", -0.4), (222, "clock_est", (0.1, 4.2))]
    slicer, x = p.digital.constellation_qpsk().base(), pulses("c", 4, 100)
    return [
        tagged(p, make(detector, 4, 0.03, 1, 1, 1.5, 1, slicer), x, [tag, (300, "mark", 0)])
        for detector in (p.digital.TED_GARDNER, p.digital.TED_MUELLER_AND_MULLER)
        for tag in tags
    ]


@case("digital.symbol_sync_ff", tolerance=1e-4)
def loop_gains(p, make):
    blocks = [make(p.digital.TED_GARDNER, 4, 0.1, damping, 2) for damping in (0.5, 1, 2)]
    return [[block.alpha(), block.beta(), block.loop_bandwidth()] for block in blocks]
