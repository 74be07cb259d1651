"""The receiver's prefix, antennas and probes, against the transmitter in ``air`` and NumPy."""

import struct

import numpy as np
import pytest
from air import ofdm
from sidecore import channels, program
from sidecore.program import atom, machine, repeat

SCALE = 16384


def integers(x):
    return np.round(SCALE * np.concatenate([x, np.zeros((program.WIFI_PADDING, *x.shape[1:]))]))


def as_complex(rows):
    return rows[..., 0] + 1j * rows[..., 1]


def sent(rates, length, prefix):
    rng = np.random.default_rng(prefix)
    psdus = [ofdm.random_psdu(rng, length) for _ in rates]
    frames = [ofdm.transmit(psdu, rate, prefix=prefix) for psdu, rate in zip(psdus, rates)]
    return psdus, np.concatenate([np.pad(frame, 200) for frame in frames])


def heard(x, backend="cpu", **design):
    receiver = program.wifi_receiver(**design)
    return program.wifi_frames(receiver.run(integers(x).ravel(), backend))


@pytest.mark.parametrize("prefix", [4, 8, 16, 32, 33, 64, 128])
def test_every_rate_is_received_with_any_prefix_and_its_carrier_offset_is_right(prefix):
    psdus, x = sent(list(ofdm.MODES), 700, prefix)
    frames = heard(channels.channel_model(0.005, 100e3 / 20e6).process(x), prefix=prefix)
    assert [frame["psdu"] for frame in frames] == psdus
    assert [frame["cfo_hz"] for frame in frames] == pytest.approx([100e3] * 8, abs=60)


def test_an_echo_20_samples_late_is_harmless_only_with_the_longer_prefix(backend):
    air = channels.channel_model(0.002, 1e-3, taps=[1, *[0] * 19, 0.5j])
    for prefix, good in [(16, 0), (32, 4)]:
        frames = heard(air.process(sent([54] * 4, 1000, prefix)[1]), backend, prefix=prefix)
        assert sum(frame["fcs_ok"] for frame in frames) == good
    # It leaves no interference: what is left is the noise, 43 dB down, and rounding.
    assert min(frame["snr_db"] for frame in frames) > 38


@pytest.mark.parametrize("prefix", [32, 128])
@pytest.mark.parametrize("ppm", [-40, 40])
def test_the_longest_frames_survive_the_worst_clock(prefix, ppm):
    psdus, x = sent([6, 54], 4095, prefix)
    x = channels.channel_model(0.008, ppm * 290e-6, 1 + ppm * 1e-6).process(x)
    assert [frame["psdu"] for frame in heard(x, prefix=prefix)] == psdus


@pytest.mark.parametrize("antennas", [2, 3, 8])
def test_the_first_of_several_antennas_gives_the_bits_of_the_stock_receiver(antennas, backend):
    psdus, x = sent([6, 24, 54], 200, 16)
    x = channels.channel_model(0.01, 2e-3).process(x)
    others = np.random.default_rng(1).normal(0, 0.2, (len(x), antennas - 1))
    frames = heard(np.column_stack([x, others]), backend, antennas=antennas)
    assert frames == heard(x)
    assert [frame["psdu"] for frame in frames] == psdus


@pytest.mark.parametrize("design", [{"prefix": 0}, {"prefix": 129}, {"antennas": 9}])
def test_a_design_out_of_range_is_refused_by_name(design):
    with pytest.raises(ValueError, match=next(iter(design))):
        program.wifi_receiver(**design)


def run(part, output, x, backend):
    return machine(repeat(part), "complex16", output).run(x, backend)


def test_energy_is_the_mean_power_and_saturates(backend):
    x = np.random.default_rng(2).integers(-32768, 32768, (5 * 64, 2))
    x[:64] = -32768
    exact = np.minimum((x**2).reshape(5, -1).sum(axis=1) // 64, 2**31 - 1)
    assert run(atom("wifi_energy"), "real32", x, backend).tolist() == exact.tolist()


@pytest.mark.parametrize("bits", [1, 2, 4, 6])
def test_evm_is_the_distance_from_the_nearest_point(bits, backend):
    rng, levels = np.random.default_rng(bits), 4096 * ofdm.levels(bits).astype(float)
    points = levels if bits == 1 else np.add.outer(levels, 1j * levels).ravel()
    noise = as_complex(rng.normal(size=(4, 48, 2))) * np.array([[10], [100], [1000], [6000]])
    x = np.round(rng.choice(points, (4, 48)) + noise)
    exact = np.sqrt(np.mean(abs(x[..., None] - points).min(axis=2) ** 2, axis=1))
    evm = run(atom("wifi_evm", struct.pack("<I", bits)), "real32", x.ravel(), backend)
    assert evm == pytest.approx(exact, abs=2)


def test_the_estimate_and_the_impulse_response_match_numpy(backend):
    x = np.round(as_complex(np.random.default_rng(3).normal(0, 3000, (2, 64, 2))))
    tones, transform = np.fft.fft(x) * ofdm.LONG / 16, program.fft("complex16", 64, True)
    both = program.look("complex16", 0, 128, 0) >> transform >> atom("wifi_estimate")
    estimate = as_complex(run(both, "complex16", x.ravel(), backend))
    assert abs(estimate - tones.mean(axis=0)).max() < 2

    tones[:, 0] = (tones[:, 1] + tones[:, -1]) / 2
    exact = 2 * np.fft.ifft(tones * (1 - (np.fft.fftfreq(64, 1 / 64) / 28) ** 2) ** 2)
    probe = transform >> atom("wifi_impulse")
    impulse = as_complex(run(probe, "complex16", x.ravel(), backend)).reshape(2, 64)
    assert abs(impulse - [np.roll(row, -np.argmax(abs(row))) for row in exact]).max() < 2
