"""Each DSP block beside its float twin, and the same bits wherever it runs."""

import numpy as np
import pytest
from scipy.signal import firwin, get_window
from sidecore import analog, blocks, dsp, fft, filter
from support import emulated_firmware, noise, snr_db

TAPS = firwin(301, 0.1)
BAND = TAPS * np.exp(0.7j * np.arange(301))
WINDOW = get_window("blackmanharris", 1024, False)

# The twin's module, name and arguments, and the least SNR.
CASES = [
    (filter, "fir_filter_ccf", (5, TAPS), 60),
    (filter, "fir_filter_fff", (3, TAPS), 60),
    (filter, "fir_filter_ccc", (5, BAND), 60),
    (filter, "fir_filter_fcc", (1, BAND), 60),
    (filter, "interp_fir_filter_ccf", (4, TAPS), 60),
    (filter, "interp_fir_filter_fff", (3, TAPS), 60),
    (filter, "interp_fir_filter_ccc", (2, BAND), 60),
    (filter, "freq_xlating_fir_filter_ccf", (10, TAPS, 301e3, 2.4e6), 60),
    (filter, "freq_xlating_fir_filter_ccc", (7, BAND, -55e3, 1e6), 60),
    (filter, "freq_xlating_fir_filter_fcf", (4, TAPS, 12e3, 48e3), 60),
    (filter, "freq_xlating_fir_filter_fcc", (1, BAND, 1e3, 48e3), 60),
    (filter, "rational_resampler_ccf", (147, 160), 60),
    (filter, "rational_resampler_fff", (1, 5), 60),
    (filter, "rational_resampler_ccc", (6, 4, BAND), 60),
    (filter, "single_pole_iir_filter_ff", (0.01,), 60),
    (filter, "single_pole_iir_filter_cc", (0.2, 16), 60),
    (filter, "dc_blocker_cc", (32, True), 60),
    (filter, "dc_blocker_ff", (100, False), 60),
    (analog, "fm_deemph", (240e3,), 60),
    (analog, "quadrature_demod_cf", (0.5,), 60),
    (analog, "agc_cc", (1e-3, 0.5, 1.0), 60),
    (analog, "agc_ff", (1e-2, 1.0, 2.0), 60),
    (blocks, "rotator_cc", (0.1234,), 60),
    (blocks, "complex_to_mag_squared", (), 60),
    (fft, "fft_vcc", (1024, True, []), 55),
    (fft, "fft_vcc", (1024, True, WINDOW, True), 55),
    (fft, "fft_vcc", (1024, False, WINDOW, True), 55),
    (fft, "fft_vcc", (16, True, []), 55),
    (fft, "fft_vcc", (8192, True, []), 50),
]


def signal_for(name, samples):
    """Noise of rms 0.25. A demodulator gets FM instead: noise would sit on its seam at ±π."""
    x = noise(samples)
    if "demod" in name:
        return (0.25 * np.exp(1j * np.cumsum(2 * x.real.astype(float)))).astype(np.complex64)
    is_real = name.rpartition("_")[2][0] == "f" or name == "fm_deemph"
    return x.real * np.float32(np.sqrt(2)) if is_real else x


def label(name, arguments):
    shown = [f"{len(x)} values" if np.ndim(x) else str(x) for x in arguments]
    return f"{name}_dsp({', '.join(shown)})"


each_block = pytest.mark.parametrize(
    ("module", "name", "arguments", "least"), CASES, ids=[label(*case[1:3]) for case in CASES]
)


@each_block
def test_snr_against_the_float_twin(module, name, arguments, least):
    x = signal_for(name, 100_003)
    fixed = getattr(dsp, f"{name}_dsp")(*arguments, backend="process").process(x)
    snr = snr_db(getattr(module, name)(*arguments).process(x), fixed)
    print(f"{snr:.1f} dB")
    assert snr >= least


@each_block
@pytest.mark.parametrize("level", [1e-7, 1e5])
def test_an_automatic_scale_suits_any_level(module, name, arguments, least, level):
    if name.startswith("agc"):
        arguments = (arguments[0] / level, arguments[1] * level, arguments[2])
        if arguments[0] > 1:
            arguments = (0.5, 1e-3, 1e3)
    x = signal_for(name, 40_000) * np.float32(level)
    fixed = getattr(dsp, f"{name}_dsp")(*arguments, scale="auto").process(x)
    assert snr_db(getattr(module, name)(*arguments).process(x), fixed) >= least


@each_block
def test_short_streams_have_the_twins_length(module, name, arguments, least):
    fixed, twin = getattr(dsp, f"{name}_dsp")(*arguments), getattr(module, name)(*arguments)
    for samples in (0, 1, 2, 9, 163, 164, 165, 301, 1025):
        x = signal_for(name, 1025)[:samples] + np.float32(0.1)
        assert len(fixed.process(x)) == len(twin.process(x))


def outputs(**placement):
    for _, name, arguments, _ in CASES:
        block = getattr(dsp, f"{name}_dsp")(*arguments, on_fault="raise", **placement)
        yield label(name, arguments), block.process(signal_for(name, 17_001)).tobytes()


def differing(monkeypatch, **placement):
    actual = dict(outputs(**placement))
    monkeypatch.setenv("SIDECORE_ISA", "portable")
    return [name for name, expected in outputs(backend="cpu") if actual[name] != expected]


@pytest.mark.parametrize("backend", ["cpu", "process"])
def test_the_best_instruction_set_gives_the_portable_bits(backend, monkeypatch):
    assert differing(monkeypatch, backend=backend) == []


@pytest.mark.images
@pytest.mark.parametrize("image", ["j721e-r5f", "mps2-m4f"])
def test_the_small_cores_give_the_portable_bits(image, monkeypatch):
    assert differing(monkeypatch, firmware=image) == []


@pytest.mark.images
@pytest.mark.parametrize("arch", ["aarch64", "armv7"])
def test_neon_gives_the_portable_bits(arch, monkeypatch):
    assert differing(monkeypatch, firmware=emulated_firmware(arch)) == []


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dsp.fir_filter_ccf_dsp(0, TAPS), "fir_filter_ccf_dsp: .*0"),
        (lambda: dsp.interp_fir_filter_ccf_dsp(0, TAPS), "interp_fir_filter_ccf_dsp: .*0"),
        (lambda: dsp.fir_filter_ccc_dsp(1, []), "fir_filter_ccc_dsp: .*empty"),
        (lambda: dsp.fir_filter_ccc_dsp(1, [1, np.nan]), "tap 1"),
        (lambda: dsp.freq_xlating_fir_filter_ccf_dsp(1, TAPS, 1e3, 0), "sampling_freq"),
        (lambda: dsp.rational_resampler_ccf_dsp(0, 3), "interpolation"),
        (lambda: dsp.fft_vcc_dsp(1000, True, []), "fft_vcc_dsp: .*1,?000"),
        (lambda: dsp.fft_vcc_dsp(64, True, [1.0] * 63), "63"),
        (lambda: dsp.single_pole_iir_filter_ff_dsp(1.5), "alpha"),
        (lambda: dsp.quadrature_demod_cf_dsp(np.inf), "gain"),
        (lambda: dsp.rotator_cc_dsp(0.1, scale=0), "scale"),
        (lambda: dsp.rotator_cc_dsp(0.1, scale="automatic"), '"auto"'),
        (lambda: dsp.rotator_cc_dsp(0.1, scael=2), "rotator_cc_dsp.*scael"),
        (lambda: dsp.fir_filter_ccf_dsp(1, BAND), "real"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
