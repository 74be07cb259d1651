"""The DSP filter's numbers, against integer convolution and against GNU Radio."""

import os
import warnings

import numpy as np
import pytest
from scipy.signal import firwin, upfirdn
from sidecore import blocks, dsp, gr
from support import connected, exact, noise, quantised, recording, through, through_gnuradio, until

SHAPES = [(taps, 1) for taps in (1, 2, 3, 16, 97, 300, 1023, 4096)]
SHAPES += [(300, interp) for interp in range(2, 9)] + [(1, 8), (5, 7), (4096, 3), (4096, 8)]


@pytest.fixture(params=["noise", "recording"])
def signal(request):
    if request.param == "noise":
        return noise(30_011)
    return recording(request.getfixturevalue("recordings"))


def main_job(x, coeffs, interp):
    x.tofile("in.cf32")
    tb = gr.top_block()
    src = blocks.file_source(gr.sizeof_gr_complex, "in.cf32", False)
    fir = dsp.fir_ccf_dsp(coeffs, 2**14, interp, backend="process")
    snk = blocks.file_sink(gr.sizeof_gr_complex, "out.cf32")
    tb.connect(src, fir, snk)
    tb.run()
    return np.fromfile("out.cf32", np.complex64)


@pytest.mark.parametrize(("length", "interp"), SHAPES)
def test_output_is_the_exact_convolution_rounded_once(signal, length, interp):
    random = np.random.default_rng(length).uniform(-0.5, 0.5, length) / np.sqrt(length)
    for taps in (firwin(length, 0.2), random):
        assert main_job(signal, taps, interp).tobytes() == exact(signal, taps, interp).tobytes()


@pytest.mark.gnuradio
@pytest.mark.parametrize(("length", "interp"), SHAPES)
def test_length_alignment_and_gain_are_gnu_radios(signal, length, interp):
    from gnuradio.filter import interp_fir_filter_ccf

    taps = firwin(length, 0.2)
    ours = main_job(signal, taps, interp)
    theirs = through_gnuradio(quantised(signal), interp_fir_filter_ccf(interp, taps.tolist()))
    assert len(ours) == len(theirs)
    error = np.sqrt(np.mean(np.abs(ours - theirs) ** 2)) * 2**14
    print(f"{error:.2f} LSB rms")
    assert error <= (1 if length <= 300 else 3)


@pytest.mark.parametrize("isa", ["portable", "avx2", "avx512"])
def test_real_samples_are_exact_on_every_instruction_set(backend, isa, monkeypatch):
    monkeypatch.setenv("SIDECORE_ISA", isa)
    x, taps = noise(70_001).real.copy(), firwin(61, 0.3)
    try:
        fir = dsp.fir_fff_dsp(taps, 10_000, 3, backend=backend)
    except ValueError as error:
        assert "this CPU has no instruction set" in str(error)
        pytest.skip(f"this CPU lacks {isa}")
    assert np.array_equal(through(x, fir), exact(x, taps, 3, 10_000))
    used = "dsp" if backend == "qemu" and isa != "portable" else isa
    assert (fir.stats()["backend"], fir.stats()["isa"]) == (backend, used)


def test_process_takes_lists_and_any_array_and_starts_afresh(backend):
    x, taps = noise(300_001), firwin(33, 0.2)
    fir = dsp.fir_ccf_dsp(taps, interp=2, backend=backend)
    strided = np.repeat(x, 2).astype(">c16")[::2]
    for form in (x, strided, x[:50].tolist()):
        assert np.array_equal(fir.process(form), exact(x[: len(form)], taps, 2))
    assert fir.process([]).shape == (0,)


def test_the_most_taps_work(backend):
    taps = np.zeros(32_768)
    taps[-1] = 1
    x = quantised(noise(33_000))
    assert np.array_equal(dsp.fir_ccf_dsp(taps, backend=backend).process(x)[32_767:], x[:233])


def test_filters_in_a_row_do_better_than_rounding_after_each():
    x, taps = quantised(noise(200_000)), np.rint(firwin(21, 0.4) * 2**15) / 2**15
    stages = [dsp.fir_ccf_dsp(taps, interp=n, backend="process") for n in (1, 2, 1)]
    ideal, rounded = x.astype(complex), x
    for n in (1, 2, 1):
        ideal, rounded = upfirdn(taps, ideal, n)[: n * len(ideal)], exact(rounded, taps, n)
    assert np.abs(through(x, *stages) - ideal).max() < 0.05 * np.abs(rounded - ideal).max()


@pytest.mark.parametrize(("before", "after"), [(4, 9), (4, 2), (31, 31), (3, 900)])
def test_new_taps_take_over_between_two_samples_with_full_history(backend, before, after):
    x, old, new = noise(20_000), firwin(before, 0.2), -firwin(after, 0.3)
    os.mkfifo("pipe")
    fir, sink = dsp.fir_ccf_dsp(old, interp=2, backend=backend), blocks.vector_sink_c()
    graph = connected(blocks.file_source(8, "pipe"), fir, sink)
    graph.start()
    with open("pipe", "wb", buffering=0) as pipe:
        pipe.write(x[:5000].tobytes())
        until(lambda: len(sink.array()) == 10_000)
        fir.set_taps(new)
        pipe.write(x[5000:].tobytes())
    graph.wait()
    switch = 2 * (5000 + max(0, -(-after // 2) - -(-before // 2)))
    expected = np.concatenate([exact(x, old, 2)[:switch], exact(x, new, 2)[switch:]])
    assert np.array_equal(sink.array(), expected)
    assert fir.taps() == list(new)


def test_loopback_quantises_as_told(backend):
    x = [0.4 + 0.6j, 1.5 - 2.5j, -0.9 + 100.9j, 200]
    nearest = dsp.loopback_cc(1, backend=backend)
    truncate = dsp.loopback_cc(1, backend=backend, rounding="truncate")
    assert nearest.process(x).tolist() == [1j, 2 - 2j, -1 + 101j, 200]
    assert truncate.process(x).tolist() == [0, 1 - 2j, 100j, 200]


def test_integer_loopback_changes_nothing(backend):
    x = np.random.default_rng(1).integers(-32768, 32768, 400_002)
    sink = blocks.vector_sink_s(2)
    connected(blocks.vector_source_s(x, vlen=2), dsp.loopback_ci16(backend=backend), sink).run()
    assert np.array_equal(sink.array(), x)


def test_stats_count_what_clipped(backend):
    fir = dsp.fir_ccf_dsp([2.0], backend=backend)
    with pytest.warns(gr.SidecoreWarning, match="1 of 4 input samples clipped.*NaN") as caught:
        output = through(np.array([3 + 3j, 1.5j, np.nan, 0.25], np.complex64), fir)
    assert [warning.filename.endswith("support.py") for warning in caught] == [True]
    top = 32767 / 16384
    assert output.tolist() == [top + top * 1j, top * 1j, 0, 0.5]
    counts = {"samples": 4, "clipped_in": 1, "clipped_out": 2, "nan_in": 1, "peak": 3.0}
    assert counts.items() <= fir.stats().items()


@pytest.mark.parametrize(
    ("level", "gain", "scale", "complaint"),
    [
        (40, 1, 2**14, "input samples clipped"),
        (1, 30, 2**14, "output samples clipped"),
        (1e-4, 1, 2**14, "only . of 16 bits"),
        (1, 1, 15, r"15 bits are 2\*\*15"),
    ],
)
def test_the_scale_that_a_warning_names_cures_it(level, gain, scale, complaint):
    x, taps = noise(5000) * level, firwin(51, 0.4) * gain
    with pytest.warns(gr.SidecoreWarning, match=complaint) as caught:
        dsp.fir_ccf_dsp(taps, scale).process(x)
    power = int(str(caught[0].message).rpartition("2**")[2].rstrip(")."))
    with warnings.catch_warnings(record=True) as again:
        warnings.simplefilter("always")
        output = dsp.fir_ccf_dsp(taps, 2.0**power).process(x)
    assert not again
    assert np.abs(output).max() * 2.0**power > 2000


def test_advice_covers_every_set_of_taps_that_the_run_used():
    fir = dsp.fir_ccf_dsp([8.0])
    graph = connected(blocks.vector_source_c([0.5], True), fir, blocks.null_sink(8))
    graph.start()
    until(lambda: fir.stats()["clipped_out"])
    fir.set_taps([0.5])
    seen = fir.stats()["samples"]
    until(lambda: fir.stats()["samples"] > seen)
    graph.stop()
    with pytest.warns(gr.SidecoreWarning, match="gain is up to 8.0.*scale=4096"):
        graph.wait()


def test_auto_follows_the_environment_and_a_name_overrides_it(monkeypatch):
    assert dsp.loopback_cc().stats()["backend"] == "cpu"
    monkeypatch.setenv("SIDECORE_BACKEND", "process")
    assert dsp.loopback_cc().stats()["backend"] == "process"
    assert dsp.loopback_cc(backend="cpu").stats()["backend"] == "cpu"
