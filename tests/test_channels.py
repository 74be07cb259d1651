"""The channel simulator, against exact arithmetic, SciPy and GNU Radio."""

import numpy as np
import pytest
from scipy import signal, stats
from sidecore import blocks, channels
from support import noise, snr_db, through, through_gnuradio

ECHOES = [0.8, 0.3 - 0.4j, 0, 0.1j]


def tones(instants, band):
    """A signal that fills the middle ``band`` of the spectrum, at any instants."""
    frequencies = np.linspace(-band / 2, band / 2, 53)
    phases = np.random.default_rng(1).random(53)
    return np.exp(2j * np.pi * (np.outer(instants, frequencies) + phases)).sum(axis=1) / 30


def test_the_default_channel_changes_nothing():
    x = noise(5000)
    assert np.array_equal(channels.channel_model().process(x), x)
    assert len(channels.channel_model(0.1, 0.1, 1.1, np.ones(99)).process([])) == 0


@pytest.mark.parametrize(
    ("epsilon", "delay"), [(1.00004, 0), (0.99996, 0.3), (1, 0.5), (0.5, 0.999), (2, 0), (1.37, 0)]
)
def test_another_clock_samples_a_signal_in_83_percent_of_the_band_within_60_db(epsilon, delay):
    y = channels.channel_model(epsilon=epsilon, delay=delay).process(tones(np.arange(30000), 0.83))
    assert len(y) == int((29999 + delay) / epsilon) + 1
    exact = tones(np.arange(len(y)) * epsilon - delay, 0.83)
    assert snr_db(exact[30:-30], y[30:-30]) > 60


def test_the_outermost_tone_is_sampled_within_50_db():
    y = channels.channel_model(epsilon=1.001).process(np.exp(0.83j * np.pi * np.arange(5000)))
    exact = np.exp(0.83j * np.pi * 1.001 * np.arange(len(y)))
    assert abs(y - exact)[20:-20].max() < 10 ** (-50 / 20)


@pytest.mark.parametrize("taps", [ECHOES, noise(300, seed=2)], ids=["short", "long"])
def test_echoes_come_before_the_carrier_and_the_front_end_after_it(taps):
    x, angle = noise(50000), np.radians(5)
    channel = channels.channel_model(
        0, -0.0116, 1, taps, iq_gain_db=1, iq_phase_deg=5, dc_offset=0.1 - 0.2j
    )
    y = signal.lfilter(taps, [1.0], x) * np.exp(-2j * np.pi * 0.0116 * np.arange(len(x)))
    q = 10 ** (1 / 20) * (y * np.exp(-1j * angle)).imag
    assert snr_db(y.real + 1j * q + 0.1 - 0.2j, channel.process(x)) > 120


def test_noise_is_white_circular_and_gaussian_into_the_tails():
    count = 4_000_000
    z = channels.channel_model(0.5).process(np.zeros(count, np.complex64)).astype(complex) / 0.5
    assert np.mean(abs(z) ** 2) == pytest.approx(1, abs=4 / np.sqrt(count))
    assert max(abs(z.mean()), abs(np.mean(z * z)) / np.sqrt(2)) < 4 / np.sqrt(count)
    assert max(abs(np.vdot(z[lag:], z[:-lag])) for lag in (1, 2, 16, 64, 2048)) < 4 * count**0.5
    edges = np.array([-np.inf, *np.arange(-4.5, 4.6, 0.25), np.inf])
    found = np.histogram(z.view(float) * np.sqrt(2), edges)[0]
    assert stats.chisquare(found, 2 * count * np.diff(stats.norm.cdf(edges))).pvalue > 0.001


def test_the_seed_alone_decides_the_noise():
    x, channel = np.zeros(1000), channels.channel_model(1.0)
    assert np.array_equal(channel.process(x), channel.process(x))
    assert np.array_equal(channel.process(x), channels.channel_model(1.0).process(x))
    for seed in (1, -1, 2**40):
        other = channels.channel_model(1.0, noise_seed=seed).process(x)
        assert abs(np.vdot(other, channel.process(x))) < 150


def test_a_flowgraph_gives_the_same_bits_as_one_call():
    x = noise(700_001)
    channel = channels.channel_model(0.1, 0.01, 0.9999, noise(40), 7, delay=0.2, iq_gain_db=1)
    assert np.array_equal(through(x, channel, blocks.head(8, 10**6)), channel.process(x))


def test_setters_give_the_channel_that_the_same_arguments_give():
    channel, x = channels.channel_model(), noise(5000)
    channel.set_noise_voltage(0.1)
    channel.set_frequency_offset(0.01)
    channel.set_timing_offset(1.001)
    channel.set_taps([1, 0.5j])
    now = channel.noise_voltage(), channel.frequency_offset(), channel.timing_offset()
    assert (*now, channel.taps()) == (0.1, 0.01, 1.001, [1, 0.5j])
    assert np.array_equal(channel.process(x), channels.channel_model(*now, [1, 0.5j]).process(x))


@pytest.mark.gnuradio
def test_gnu_radio_gives_the_same_signal_three_samples_earlier():
    from gnuradio import channels as theirs

    # Its interpolator is made for the middle half of the band.
    x, arguments = tones(np.arange(5000), 0.4).astype(np.complex64), (0.0, 0.01, 1.001, ECHOES)
    expected = through_gnuradio(x, theirs.channel_model(*arguments))[20:4900]
    ours = channels.channel_model(*arguments).process(x[3:])[20:4900]
    assert snr_db(expected, ours * np.exp(1j * np.angle(np.vdot(ours, expected)))) > 45


@pytest.mark.gnuradio
def test_noise_voltage_means_what_it_does_in_gnu_radio():
    from gnuradio import channels as theirs

    x = np.zeros(100_000, np.complex64)
    expected = through_gnuradio(x, theirs.channel_model(0.3, noise_seed=1)).std()
    assert channels.channel_model(0.3).process(x).std() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("rms", [10e-9, 50e-9, 150e-9])
def test_indoor_taps_are_rayleigh_with_an_exponential_profile_of_the_given_delay(rms):
    taps = np.array([channels.indoor_taps(rms, 20e6, seed) for seed in range(10_000)])
    profile = np.mean(abs(taps) ** 2, axis=0)
    delays = np.arange(len(profile)) / 20e6
    assert profile.sum() == pytest.approx(1, rel=0.03)
    assert np.sqrt(np.cov(delays, aweights=profile, ddof=0)) == pytest.approx(rms, rel=0.03)
    assert np.ptp(np.diff(np.log(profile))) < 0.15
    assert stats.kstest((abs(taps) ** 2 / profile).ravel(), "expon").pvalue > 0.001
    assert abs(np.corrcoef(taps[:, 0], taps[:, 1])[0, 1]) < 0.04
    assert np.array_equal(taps[7], channels.indoor_taps(rms, 20e6, 7))


@pytest.mark.parametrize(
    ("argument", "value", "message"),
    [
        ("noise_voltage", -1, "noise_voltage is -1"),
        ("noise_voltage", np.inf, "noise_voltage is inf"),
        ("frequency_offset", 232e3, "232000.*over the sample rate"),
        ("epsilon", 40e-6, "epsilon is 4e-5.*1.00004 for 40 ppm"),
        ("epsilon", np.nan, "epsilon is NaN"),
        ("taps", [], "no taps"),
        ("taps", [1, np.nan], r"taps\[1\] is NaN"),
        ("noise_seed", 0.5, "noise_seed is 0.5"),
        ("noise_seed", np.nan, "noise_seed is nan"),
        ("delay", 1, "delay is 1.*start the taps with zeros"),
        ("iq_gain_db", 1e9, "iq_gain_db is"),
        ("iq_phase_deg", np.inf, "iq_phase_deg is inf"),
        ("dc_offset", complex(0, np.nan), "imaginary part is NaN"),
    ],
)
def test_a_bad_argument_is_named(argument, value, message):
    with pytest.raises(ValueError, match=message):
        channels.channel_model(**{argument: value})


def test_a_delay_in_the_wrong_unit_is_refused():
    assert len(channels.indoor_taps(0, 20e6)) == 1
    with pytest.raises(ValueError, match=r"rms_delay is 50\.0.*such as 50e-9"):
        channels.indoor_taps(50, 20e6)
    with pytest.raises(ValueError, match="sample_rate is 0"):
        channels.indoor_taps(50e-9, 0)
