"""``examples/long_link.py`` and ``examples/angle_of_arrival.py``, with its atoms."""

import os
import re
import subprocess

import numpy as np
import pytest
from air import ofdm
from sidecore import channels, program, wifi
from sidecore.program import atom, machine, repeat
from support import CHECKOUT, example

# Tests run with none of the caller's settings, but the libraries have been built in this folder.
BUILD = os.environ.get("SIDECORE_FIRMWARE_BUILD", CHECKOUT / "target/firmware")
GRID = np.linspace(-90, 90, 361)


@pytest.mark.parametrize("name", ["long_link.py", "angle_of_arrival.py"])
def test_an_application_is_at_most_30_lines(name):
    assert len((CHECKOUT / "examples" / name).read_text().splitlines()) <= 30


def test_the_long_link_finds_its_echo_and_recovers():
    before, echo, remedy, after = example("long_link.py").splitlines()
    assert echo == "an echo 20 samples late, at -12 dB"
    assert remedy.endswith("both ends go to 32")
    (lost, energy, evm), (lost_after, energy_after, evm_after) = (
        map(float, re.findall(r"-?\d+\.\d", line)) for line in (before, after)
    )
    assert lost > 20 and lost_after < 1
    assert energy_after == pytest.approx(energy, abs=0.2)
    assert evm_after < evm - 2


def test_a_tweaked_receiver_hears_a_transmitter_that_is_not_ours(backend):
    rng, receiver = np.random.default_rng(0), wifi.receiver(backend=backend)
    psdus = [ofdm.random_psdu(rng, 1000) for _ in range(5)]
    x = np.concatenate([np.pad(ofdm.transmit(psdu, 54, prefix=32), 200) for psdu in psdus])
    x = channels.channel_model(0.016, 1e-3, taps=[1, *[0] * 19, 0.25]).process(x)
    assert not any(frame["fcs_ok"] for frame in receiver.process(x))
    receiver.tweak(prefix=32)
    assert [frame["psdu"] for frame in receiver.process(x)] == psdus


def test_a_tweaked_transmitter_sends_what_one_that_is_not_ours_does():
    psdu, transmitter = wifi.with_fcs(bytes(range(200))), wifi.transmitter(54, gap=1)
    transmitter.tweak(prefix=32)
    assert transmitter.process([psdu]) == pytest.approx(
        ofdm.transmit(psdu, 54, prefix=32), abs=1e-3
    )


def build(target):
    command = [CHECKOUT / "scripts/with-target", target, "cargo", "build", "--quiet", "--release"]
    command += ["--locked", "--target", target, "--target-dir", BUILD]
    environment = {**os.environ, "SIDECORE_BOARD": "j721e-r5f"}
    subprocess.run(command, cwd=CHECKOUT / "examples/music", env=environment, check=True)
    return os.path.join(BUILD, target, "release/music")


@pytest.fixture(scope="module")
def music():
    return build(subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip())


def steering(degrees):
    return np.exp(1j * np.pi * np.outer(range(4), np.sin(np.radians(degrees))))


def pseudo_spectrum(estimates, paths):
    noise = np.linalg.eigh(estimates @ estimates.conj().T)[1][:, : 4 - paths]
    return 4 / np.sum(abs(noise.conj().T @ steering(GRID)) ** 2, axis=0)


def to_spectrum(paths):
    subspace = atom("music_covariance") >> atom("music_subspace", bytes([paths]))
    return subspace >> atom("music_spectrum")


def locate(firmware, angles):
    """A frame from each angle, at 20 dB SNR and up to 230 kHz off: what the taps show of each."""
    receiver = program.wifi_receiver(antennas=4).open(firmware=firmware, on_fault="raise")
    receiver.insert("estimates", to_spectrum(1) >> atom("music_peaks", bytes([1])))
    taps = [receiver.tap(wire) for wire in ("estimates", "music_spectrum", "music_peaks")]
    rng, seen = np.random.default_rng(5), []
    for angle in angles:
        psdu = ofdm.random_psdu(rng, 40)
        x = np.pad(ofdm.transmit(psdu, 24), (rng.integers(100, 200), program.WIFI_PADDING))
        x = x * np.exp(
            2j * np.pi * (rng.random() + rng.uniform(-0.0115, 0.0115) * np.arange(len(x)))
        )
        noise = rng.normal(0, ofdm.RMS / 10 / np.sqrt(2), (len(x), 4, 2)) @ [1, 1j]
        records = receiver.process(
            np.round(16384 * (np.outer(x, steering([angle])) + noise)).ravel()
        )
        assert [frame["psdu"] for frame in program.wifi_frames(records)] == [psdu]
        seen.append([tap.read() for tap in taps])
    return seen


@pytest.mark.images
def test_the_angle_is_within_2_degrees_at_20_db_and_is_numpys(music):
    angles = np.r_[-60, 60, np.random.default_rng(4).uniform(-60, 60, 198)]
    errors = []
    for angle, (estimates, spectrum, peak) in zip(angles, locate(music, angles)):
        found, exact = np.angle(peak.item(), deg=True), pseudo_spectrum(estimates.reshape(4, 64), 1)
        assert 1024 / spectrum.ravel() == pytest.approx(1 / exact, rel=2e-3, abs=2e-6)
        assert found == pytest.approx(GRID[np.argmax(exact)], abs=0.51)
        errors.append(found - angle)
    print(f"worst {np.max(np.abs(errors)):.2f}°, rms {np.sqrt(np.mean(np.square(errors))):.2f}°")
    assert np.max(np.abs(errors)) <= 2


@pytest.mark.images
@pytest.mark.parametrize("paths", [1, 2, 3])
@pytest.mark.parametrize("level", [30, 6000])
def test_the_pseudo_spectrum_is_numpys_for_several_paths_at_any_level(music, paths, level):
    rng = np.random.default_rng(paths)
    waves, noise = (rng.normal(size=(20, rows, 64, 2)) @ [1, 1j] for rows in (paths, 4))
    x = np.round(level / paths * (steering([-35, 10, 50][:paths]) @ waves + noise / 10))
    spectra = machine(repeat(to_spectrum(paths)), "complex16", "real32").run(
        x.ravel(), firmware=music
    )
    for estimates, spectrum in zip(x, spectra.reshape(20, -1)):
        exact = pseudo_spectrum(estimates, paths)
        assert 1024 / spectrum == pytest.approx(1 / exact, rel=2e-3, abs=1e-5)


@pytest.mark.images
def test_silence_and_full_scale_do_music_no_harm(music):
    chain = to_spectrum(3) >> atom("music_peaks", bytes([3]))
    x = np.repeat([[0, 0], [-32768, -32768]], 256, axis=0)
    directions = machine(repeat(chain), "complex16", "complex16").run(x, "process", music, "raise")
    assert directions[1:3].tolist() == [[0, 0]] * 2
    assert len(directions) == 6


@pytest.mark.images
def test_an_emulated_r5f_finds_the_same_angles(music):
    on_r5f, in_process = (
        locate(image, [-47, 12]) for image in (build("armv7r-none-eabihf"), music)
    )
    np.testing.assert_equal(on_r5f, in_process)


@pytest.mark.images
def test_the_example_finds_a_path_and_its_echo_and_plots_them(music, tmp_path):
    printed = example("angle_of_arrival.py", music, "angles.png")
    assert printed.startswith("b'where am I?' came from")
    assert [*map(float, re.findall(r"(\S+)°", printed))] == pytest.approx([-40, 25], abs=2)
    assert (tmp_path / "angles.png").read_bytes().startswith(b"\x89PNG")
