"""Fixtures: a radio behind the real SoapySDR, and sound devices behind the real ALSA."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def fake_driver(tmp_path_factory):
    """The module that fake_radio.cpp becomes."""
    module = tmp_path_factory.mktemp("soapy") / "libfakeSupport.so"
    source = Path(__file__).with_suffix(".cpp")
    subprocess.run(["g++", "-shared", "-fPIC", "-o", module, source, "-lSoapySDR"], check=True)
    # SoapySDR looks for modules once in a process, which may have been before this.
    ctypes.CDLL("libSoapySDR.so.0.8").SoapySDR_loadModule(bytes(module))
    return module


class Radio:
    """The test's side of the fake radio."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, play=None, **arguments):
        """Its device string, with the arguments of fake_radio.cpp. It plays ``play`` in 12 bits."""
        if play is not None:
            arguments["play"] = self.folder / "tape"
            self.integers(play).tofile(arguments["play"])
        arguments = {"driver": "fake", "folder": self.folder, **arguments}
        return ",".join(f"{key}={value}" for key, value in arguments.items())

    @staticmethod
    def integers(samples):
        parts = np.asarray(samples, np.complex64).view(np.float32)
        return np.clip(np.rint(parts * 2048), -2047, 2047).astype(np.int16)

    def log(self, *kinds):
        """Its log's lines: all, or those that start with one of ``kinds``."""
        path = self.folder / "radio.log"
        lines = path.read_text().splitlines() if path.exists() else []
        return [line for line in lines if not kinds or line.split()[0] in kinds]

    def sent(self, channel=0, dtype=np.complex64):
        return np.fromfile(self.folder / f"sent{channel}.bin", dtype)


@pytest.fixture
def radio(clean_room, fake_driver, tmp_path, monkeypatch):
    """Makes the fake driver the only one, here and in child processes."""
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(fake_driver.parent))
    monkeypatch.setenv("FAKE_RADIOS", "fake:A")
    return Radio(tmp_path)


@pytest.fixture
def loudspeaker(tmp_path, monkeypatch):
    """Gives ALSA devices that play into the file that it returns, and record the file `heard`."""
    played, config = tmp_path / "played", tmp_path / "alsa.conf"
    config.write_text(f"""
        pcm.null {{ type null }}
        pcm.default {{ type file; slave.pcm null; format raw; file "{played}" }}
        pcm.microphone {{ type file; slave.pcm null; file "/dev/null"; infile "{tmp_path}/heard" }}
        pcm.integers {{ type linear; slave {{ pcm default; format S16_LE }} }}
        pcm.stereo {{
            type multi
            slaves.a {{ pcm default; channels 2 }}
            bindings {{ 0 {{ slave a; channel 0 }} 1 {{ slave a; channel 1 }} }}
        }}
    """)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
    return played
