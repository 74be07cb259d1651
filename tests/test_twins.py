"""The float blocks that have GNU Radio's names, against GNU Radio and against their definitions."""

import fcntl
import importlib
import math
import os
import termios
import threading

import numpy as np
import pytest
from scipy.signal import firwin, lfilter, upfirdn
from sidecore import analog, blocks, fft, filter
from sidecore.fft import window
from support import connected, noise, until, with_tries_for_gnuradio

DTYPES = {"c": np.complex64, "f": np.float32}


def taps_of(kind, length):
    """Not symmetric, so that reversed taps would show."""
    taps = noise(length, seed=2) * 4 / np.sqrt(length)
    return (taps if kind[2] == "c" else taps.real).tolist()


def signal(kind, length):
    x = noise(length) + np.complex64(0.1 - 0.05j)
    return x if kind[0] == "c" else x.real.copy()


class Case:
    """A block, its keyword arguments, and how far GNU Radio's own rounding may take it."""

    def __init__(self, path, kind, tolerance=3e-6, **arguments):
        self.path, self.kind, self.tolerance, self.arguments = path, kind, tolerance, arguments
        self.vlen = arguments.get("vlen", arguments.get("fft_size", 1))

    def __repr__(self):
        shown = (len(v) if isinstance(v, list) else v for v in self.arguments.values())
        return "-".join([self.path, *map(str, shown)])

    def make(self, package="sidecore"):
        module, name = self.path.split(".")
        return getattr(importlib.import_module(f"{package}.{module}"), name)(**self.arguments)

    def input(self, samples):
        return signal(self.kind, (samples // self.vlen | 1) * self.vlen)

    def run(self, x, block=None, package="sidecore"):
        gr, ends = (importlib.import_module(f"{package}.{name}") for name in ["gr", "blocks"])
        source = getattr(ends, f"vector_source_{self.kind[0]}")(x.tolist(), False, self.vlen)
        sink = getattr(ends, f"vector_sink_{self.kind[1]}")(self.vlen)
        graph, block = gr.top_block(), block or self.make(package)
        graph.connect(source, block, sink)
        graph.run()
        return np.array(sink.data(), DTYPES[self.kind[1]])


def cases():
    for kind in ["ccc", "fcc"]:
        for down, length in [(1, 1), (1, 7), (3, 8), (1, 300), (6, 301), (200, 33)]:
            yield Case(
                f"filter.fir_filter_{kind}", kind, decimation=down, taps=taps_of(kind, length)
            )
    for kind in ["ccf", "fff", "ccc"]:
        for up, length in [(1, 5), (2, 31), (5, 3), (16, 600)]:
            path = f"filter.interp_fir_filter_{kind}"
            yield Case(path, kind, interpolation=up, taps=taps_of(kind, length))
        path = f"filter.rational_resampler_{kind}"
        for up, down, length in [
            (1, 1, 5),
            (3, 2, 10),
            (4, 6, 9),
            (2, 11, 3),
            (7, 3, 2),
            (6, 2, 40),
        ]:
            yield Case(path, kind, interpolation=up, decimation=down, taps=taps_of(kind, length))
        yield Case(path, kind, interpolation=48, decimation=250)
        yield Case(path, kind, interpolation=160, decimation=147, fractional_bw=0.45)
    for kind in ["ccf", "ccc", "fcf", "fcc"]:
        for down, length, center in [(1, 4, 123e3), (5, 64, -250e3), (8, 301, 7e3), (3, 9, 0)]:
            path, taps = f"filter.freq_xlating_fir_filter_{kind}", taps_of(kind, length)
            tuning = {"center_freq": center, "sampling_freq": 1e6}
            yield Case(path, kind, 2e-3, decimation=down, taps=taps, **tuning)
    for kind in ["cc", "ff"]:
        path = f"filter.single_pole_iir_filter_{kind}"
        yield from (Case(path, kind, alpha=alpha) for alpha in [1e-3, 0.3, 1.0])
        yield from (Case(path, kind, alpha=0.1, vlen=vlen) for vlen in [2, 37])
        for length, long_form in [(2, True), (32, True), (33, False), (1000, True)]:
            yield Case(f"filter.dc_blocker_{kind}", kind, 2e-5, D=length, long_form=long_form)
        yield Case(f"analog.agc_{kind}", kind, 2e-5)
        yield Case(f"analog.agc_{kind}", kind, 2e-5, rate=0.05, reference=0.5, gain=20)
    yield Case("filter.dc_blocker_ff", "ff", 2e-5, D=5)
    yield from (Case("analog.quadrature_demod_cf", "cf", 1e-5, gain=gain) for gain in [1, -0.37])
    yield Case("analog.fm_deemph", "ff", fs=48_000)
    yield Case("analog.fm_deemph", "ff", fs=250e3, tau=50e-6)
    yield Case("blocks.complex_to_mag_squared", "cf")
    yield Case("blocks.complex_to_mag_squared", "cf", vlen=5)
    yield Case("blocks.rotator_cc", "cc")
    yield from (Case("blocks.rotator_cc", "cc", 2e-3, phase_inc=step) for step in [0.1, -2.5, 7])
    for size in [1, 7, 64, 1000, 1021]:
        for forward in [True, False]:
            shape = {"fft_size": size, "forward": forward}
            ramp = np.linspace(0.2, 1, size).tolist()
            yield Case("fft.fft_vcc", "cc", **shape, window=[])
            yield Case("fft.fft_vcc", "cc", **shape, window=ramp)
            yield Case("fft.fft_vcc", "cc", **shape, window=[], shift=True)
            yield Case("fft.fft_vcc", "cc", **shape, window=ramp, shift=True, nthreads=1)


CASES = list(cases())


def assert_close(output, expected, tolerance):
    """The same length, and no error above ``tolerance`` times the expected peak."""
    assert len(output) == len(expected) > 0
    assert np.abs(output - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.gnuradio
@pytest.mark.parametrize("case", CASES, ids=repr)
def test_twin_is_gnu_radios(case):
    x, block = case.input(10_007), case.make()
    output = case.run(x, block)

    @with_tries_for_gnuradio
    def check():
        ours, theirs = output, case.run(x, package="gnuradio")
        if "rational" in case.path:
            # How many outputs GNU Radio ends with depends on its scheduling.
            spare = math.ceil(block.interpolation() / block.decimation()) + 2
            assert -2 <= len(theirs) - len(ours) <= spare
            ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
        assert_close(ours, theirs, case.tolerance)

    check()


@pytest.mark.gnuradio
@pytest.mark.parametrize("case", CASES, ids=repr)
def test_getters_are_gnu_radios(case):
    ours, theirs = case.make(), case.make("gnuradio")
    getters = "taps decimation interpolation center_freq group_delay gain max_gain rate reference"
    for getter in [*getters.split(), "nthreads"]:
        if hasattr(type(theirs), getter):
            expected = getattr(theirs, getter)()
            np.testing.assert_allclose(getattr(ours, getter)(), expected, atol=3e-7, err_msg=getter)
    assert ours.name() == case.path.split(".")[1]


def through_a_pipe(case, block, pieces):
    """Runs ``block`` on a stream that arrives in ``pieces``, each taken before the next is sent."""

    def send():
        with open("pipe", "wb", buffering=0) as pipe:
            for piece in pieces:
                pipe.write(piece.tobytes())
                while any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4))):
                    os.sched_yield()

    os.mkfifo("pipe")
    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    source = blocks.file_source(np.dtype(DTYPES[case.kind[0]]).itemsize * case.vlen, "pipe")
    sink = getattr(blocks, f"vector_sink_{case.kind[1]}")(case.vlen)
    connected(source, block, sink).run()
    sender.join()
    return sink.array().ravel()


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_output_is_the_same_however_the_stream_is_cut_and_in_every_run(case):
    x, block = case.input(30_011), case.make()
    whole = block.process(x)
    cuts = [1, 2, 5, 6, 100, 511, 513, 4000, 4001, 13_000, 29_000]
    assert np.array_equal(through_a_pipe(case, block, np.split(x, cuts)), whole)
    assert len(whole) > 0 and len(block.process(x[:0])) == 0


@pytest.mark.parametrize(
    ("up", "down", "length"),
    [(3, 2, 10), (4, 6, 9), (2, 11, 3), (50, 1, 120), (1, 70_000, 4), (997, 1000, 3000)],
)
def test_resampler_gives_every_output_whose_input_has_arrived(up, down, length):
    taps, per_phase = taps_of("ccf", length), math.ceil(length / up)
    block = filter.rational_resampler_ccf(up, down, taps)
    for samples in [per_phase - 1, per_phase, per_phase + 1, 1000, 150_001]:
        x = noise(samples)
        output = block.process(x)
        assert len(output) == math.ceil((samples - per_phase + 1) * up / down)
        places = up * (per_phase - 1) + down * np.arange(len(output))
        ages = np.arange(per_phase)[:, None]
        padded = np.pad(taps, (0, up))
        expected = (padded[places % up + ages * up] * x[places // up - ages]).sum(axis=0)
        np.testing.assert_allclose(output, expected, atol=1e-6)


def test_oscillators_do_not_drift():
    x, taps = noise(3_000_000), firwin(31, 0.1).astype(np.float32)
    n = np.arange(len(x))
    assert_close(blocks.rotator_cc(-1.2345).process(x), x * np.exp(-1.2345j * n), 3e-7)
    mixed = x * np.exp(-2j * np.pi * 0.123457 * (n + 15))
    block = filter.freq_xlating_fir_filter_ccf(10, taps, 123_457, 1e6)
    assert_close(block.process(x), upfirdn(taps, mixed, 1, 10)[: len(x) // 10], 5e-7)


def test_demodulator_is_within_its_bound_at_every_angle_and_zero_in_silence():
    x = noise(1_000_000)
    exact = np.angle(x[1:].astype(complex) * x[:-1].conj())
    error = analog.quadrature_demod_cf(1).process(x)[1:] - exact
    assert np.abs((error + np.pi) % (2 * np.pi) - np.pi).max() < 4e-7
    output = analog.quadrature_demod_cf(2 / np.pi).process([-1 - 1j, 0, -1, 1j, 1j, 1, -1])
    np.testing.assert_allclose(output, [0, 0, 0, -1, 0, -1, 2], atol=2e-7)


def test_slow_recursions_keep_their_precision():
    x = signal("f", 1_000_000) + 100
    expected = lfilter([1e-6], [1, 1e-6 - 1], x.astype(float))
    assert_close(filter.single_pole_iir_filter_ff(1e-6).process(x), expected, 1e-7)
    kernel = np.convolve(np.ones(50), np.ones(50)) / 2500
    expected = np.convolve(x, np.eye(99)[49] - kernel)[: len(x)]
    assert_close(filter.dc_blocker_ff(50, False).process(x)[99:], expected[99:], 1e-7)
    gain = analog.agc_ff(1e-8, 2, 1).process(np.ones(1_000_000))
    assert_close(gain, 2 - (1 - 1e-8) ** np.arange(len(gain)), 1e-7)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_dc_blocker_forgets_a_bad_sample(bad):
    x, block = signal("c", 1000), filter.dc_blocker_cc(20, True)
    clean = block.process(x)
    x[101] = bad
    assert np.array_equal(block.process(x)[300:], clean[300:])


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (
            Case("analog.agc_cc", "cc", 2e-5),
            {"rate": 0.01, "reference": 2, "gain": 9, "max_gain": 6},
        ),
        (Case("analog.agc_ff", "ff", 2e-5, rate=0.1, reference=2e4), {"max_gain": 0}),
        (Case("analog.quadrature_demod_cf", "cf", 1e-5, gain=1), {"gain": 3}),
        (Case("blocks.rotator_cc", "cc", 2e-3), {"phase_inc": 0.3}),
        (Case("filter.single_pole_iir_filter_cc", "cc", alpha=0.5), {"taps": 0.01}),
        (Case("filter.fir_filter_fcc", "fcc", decimation=2, taps=[1, 1]), {"taps": [1j, 2]}),
        (Case("filter.interp_fir_filter_fff", "fff", interpolation=3, taps=[1]), {"taps": [1, 2]}),
        (Case("fft.fft_vcc", "cc", fft_size=3, forward=True, window=[]), {"window": [1, 2, 3]}),
    ],
    ids=repr,
)
def test_setters_are_gnu_radios(case, settings):
    x, outputs = case.input(5001), []
    for package in ["sidecore", "gnuradio"]:
        block = case.make(package)
        for name, value in settings.items():
            getattr(block, f"set_{name}")(value)
        outputs.append(case.run(x, block, package))
    assert_close(*outputs, case.tolerance)


def changed_midway(block, x, cut, outputs, change):
    """``x`` through ``block``, calling ``change`` once ``cut`` samples have given ``outputs``."""
    os.mkfifo("pipe")
    sink = blocks.vector_sink_c()
    with open("pipe", "r+b", buffering=0) as pipe:
        graph = connected(blocks.file_source(8, "pipe"), block, sink)
        graph.start()
        pipe.write(x[:cut].tobytes())
        until(lambda: len(sink.array()) == outputs)
        change()
        pipe.write(x[cut:].tobytes())
    graph.wait()
    return sink.array()


@pytest.mark.parametrize("name", ["rotator", "translating"])
def test_retuning_keeps_the_phase(name):
    if name == "rotator":
        block = blocks.rotator_cc(0.2)
        retune = block.set_phase_inc
    else:
        block = filter.freq_xlating_fir_filter_ccf(1, [1], 0.2, 2 * np.pi)
        retune = block.set_center_freq
    x, n = noise(2000), np.arange(2000)
    phase = (0.2 * n - 0.9 * np.maximum(n - 700, 0)) * (1 if name == "rotator" else -1)
    output = changed_midway(block, x, 700, 700, lambda: retune(-0.7))
    assert_close(output, x * np.exp(1j * phase), 3e-7)


@pytest.mark.parametrize("length", [4, 60])
def test_new_taps_do_not_slip_a_resampler(length):
    x, old, new = noise(2000), taps_of("ccc", 30), taps_of("ccc", length)
    block = filter.rational_resampler_ccc(3, 2, old)
    output = changed_midway(block, x, 701, 1038, lambda: block.set_taps(new))
    before, after = (upfirdn(taps, x, 3)[27:6000:2] for taps in [old, new])
    # A longer filter sees zeros at first, beyond the history that the shorter one kept.
    settled = 1038 + (15 if length > 30 else 0)
    assert_close(output[:1038], before[:1038], 1e-6)
    assert_close(output[settled:], after[settled:], 1e-6)


@pytest.mark.gnuradio
def test_designed_taps_are_gnu_radios_for_many_ratios():
    from gnuradio.filter import rational_resampler_fff

    for up, down in np.random.default_rng(3).integers(1, 200, (60, 2)).tolist():
        for edge in [-1, 0.1, 0.33, 0.4]:
            ours = filter.rational_resampler_fff(up, down, fractional_bw=edge)
            theirs = rational_resampler_fff(up, down, fractional_bw=edge)
            np.testing.assert_allclose(ours.taps(), theirs.taps(), atol=1e-6)


@pytest.mark.gnuradio
@pytest.mark.parametrize("ntaps", [3, 8, 255, 1024])
def test_windows_are_gnu_radios(ntaps):
    from gnuradio.fft import window as theirs

    plain = """rectangular hamming hann hanning blackman blackman_harris blackmanharris bartlett
        flattop nuttall blackman_nuttall nuttall_cfd"""
    calls = [(name, {}) for name in plain.split()]
    calls += [("kaiser", {"beta": 8.6}), ("coswindow", {"c0": 0.4, "c1": 0.5, "c2": 0.1})]
    calls += [("blackman_harris", {"atten": atten}) for atten in [61, 67, 74]]
    for name, options in calls:
        ours, expected = (getattr(w, name)(ntaps=ntaps, **options) for w in [window, theirs])
        np.testing.assert_allclose(ours, expected, atol=1e-6, err_msg=name)
    for name in (name for name in dir(window) if name.startswith("WIN_")):
        code, their_code = getattr(window, name), getattr(theirs, name)
        assert window.max_attenuation(code) == pytest.approx(theirs.max_attenuation(their_code))
        for options in [{}, {"param": 3, "normalize": True}]:
            expected = theirs.build(their_code, ntaps, **options)
            np.testing.assert_allclose(window.build(code, ntaps, **options), expected, atol=4e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: filter.fir_filter_ccc(1, [1, complex(0, np.inf)]), r"ccc: taps\[1\] is inf"),
        (lambda: filter.fir_filter_fcc(0, [1]), "decimation is 0"),
        (lambda: filter.interp_fir_filter_ccf(0, [1]), "interpolation is 0"),
        (lambda: filter.interp_fir_filter_ccf(2**40, [1]), "interpolation is 1099511627776"),
        (lambda: filter.interp_fir_filter_fff(2, []), "no taps"),
        (lambda: filter.rational_resampler_ccf(0, 0), "interpolation is 0"),
        (lambda: filter.rational_resampler_ccf(2, 0), "decimation is 0"),
        (lambda: filter.rational_resampler_ccf(2, 1.5), "decimation is 1.5"),
        (lambda: filter.rational_resampler_fff(2, 3, [], 0.5), "fractional_bw is 0.5"),
        (lambda: filter.rational_resampler_fff(2, 3, [], np.nan), "fractional_bw is NaN"),
        (lambda: filter.rational_resampler_ccc(48_000, 1_000_001), "48000/1000001 .* in stages"),
        (lambda: filter.freq_xlating_fir_filter_ccf(1, [1], 1, 0), "sampling_freq is 0"),
        (lambda: filter.freq_xlating_fir_filter_fcf(1, [1], np.nan, 1), "center_freq is NaN"),
        (lambda: filter.single_pole_iir_filter_ff(1.5), "alpha is 1.5"),
        (lambda: filter.single_pole_iir_filter_cc(0.5, 0), "vlen is 0"),
        (lambda: filter.dc_blocker_cc(0, True), "D is 0"),
        (lambda: analog.quadrature_demod_cf(1e39), "gain is 1e39"),
        (lambda: analog.fm_deemph(-1), "fs is -1"),
        (lambda: analog.fm_deemph(4000), "tau is 7.5e-5. Use more than 7.958e-5"),
        (lambda: analog.agc_cc(rate=-1), "agc_cc: rate is -1"),
        (lambda: analog.agc_ff().set_max_gain(np.inf), "max_gain is inf"),
        (lambda: blocks.rotator_cc(np.nan), "phase_inc is NaN"),
        (lambda: blocks.complex_to_mag_squared(0), "vlen is 0"),
        (lambda: fft.fft_vcc(0, True, []), "fft_size is 0"),
        (lambda: fft.fft_vcc(8, True, [1, 1]), "window has 2 points, and fft_size is 8"),
        (lambda: fft.fft_vcc(2, True, [1, np.nan]), r"window\[1\] is NaN"),
        (lambda: window.hann(2**40), "ntaps is 1099511627776"),
        (lambda: window.kaiser(8, -1), "beta is -1"),
        (lambda: window.blackman_harris(8, 80), "atten is 80"),
        (lambda: window.build(window.WIN_HANN, 2, normalize=True), "all zeros"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_refused_setting_changes_nothing():
    x, block = noise(100), filter.freq_xlating_fir_filter_ccf(2, [1, 2], 0.1, 1)
    before = block.process(x)
    with pytest.raises(ValueError, match="center_freq is inf"):
        block.set_center_freq(np.inf)
    with pytest.raises(TypeError, match="taps must be real"):
        block.set_taps([1j])
    assert np.array_equal(block.process(x), before)
