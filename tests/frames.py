"""Frames, streams of them, and capture files, made without Sidecore."""

import json
import struct
import subprocess
import zlib

import numpy as np
from air.ofdm import RMS, transmit
from support import COMMAND, noise

RATES = [6, 9, 12, 18, 24, 36, 48, 54]


def with_fcs(body):
    return body + struct.pack("<I", zlib.crc32(body))


def data_frame(number, length=100):
    """A valid MAC frame of ``length`` bytes."""
    header = bytes.fromhex("08000000" + "020000000001020000000002020000000003")
    header += struct.pack("<H", number << 4) + bytes.fromhex("aaaa0300000088b5")
    return with_fcs(header + np.random.default_rng(number).bytes(length - 36))


PSDUS = [data_frame(number, 100 + 37 * number) for number in range(8)]


def stream(psdus=PSDUS, rates=RATES, gains=None, gap=320, snr_db=40):
    """The frames, each before its ``gap`` and with its own noise, and where each starts."""
    pieces = []
    for index, (psdu, mbps) in enumerate(zip(psdus, rates)):
        piece = np.concatenate([transmit(psdu, mbps, 1 + index % 127), np.zeros(gap)])
        piece += noise(len(piece), index) * RMS / 0.25 * 10 ** (-snr_db / 20)
        pieces.append(piece * (1 if gains is None else gains[index]))
    starts = np.cumsum([0, *map(len, pieces[:-1])])
    return np.concatenate(pieces).astype(np.complex64), starts


def good(frames):
    return [frame["psdu"] for frame in frames if frame["fcs_ok"]]


def wifi_command(line, *more, **options):
    arguments = [COMMAND, "wifi", *line.split(), *more]
    return subprocess.run(arguments, capture_output=True, timeout=120, **options)


def printed(done):
    """The frames of a run with ``--json``."""
    assert done.returncode == 0, done.stderr
    frames = [json.loads(line) for line in done.stdout.splitlines()]
    return [{**frame, "psdu": bytes.fromhex(frame["psdu"])} for frame in frames]


def pcap(packets, link=105, order="<", magic=0xA1B2C3D4, snap=65535):
    file = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, snap, link)
    for data in packets:
        file += struct.pack(order + "IIII", 0, 0, len(data[:snap]), len(data)) + data[:snap]
    return file


def tshark(path, *fields, options=()):
    """Those fields of each packet, with the FCS checked."""
    arguments = ["tshark", "-n", "-r", path, "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    done = subprocess.run(
        [*arguments, *options, *(f"-e{field}" for field in fields)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()]


def assert_tshark_agrees(path, frames, sample_rate=20e6):
    """On how each of ``frames`` was sent, and on which share an aggregate."""
    fields = ["wlan.fcs.status", "wlan_radio.data_rate", "radiotap.mactime"]
    fields += ["radiotap.ampdu.reference", "radiotap.present.rate"]
    fields += [f"radiotap.mcs.{name}" for name in ["index", "bw", "gi"]]
    fields += [f"radiotap.vht.{name}" for name in ["mcs.0", "nss.0", "bw", "gi"]]
    rows = tshark(path, *fields)
    assert len(rows) == len(frames)
    references = set()
    for (fcs, mbps, time, reference, has_rate, *mode), frame in zip(rows, frames):
        kind, mcs, streams = frame["format"], frame["mcs"], frame["streams"]
        width, guard = {40: 1, 80: 4}.get(frame["bandwidth_mhz"], 0), int(frame["short_gi"])
        expected = {
            "legacy": [""] * 7,
            "ht": [mcs, width, guard, *[""] * 4],
            "vht": [*[""] * 3, mcs, streams, width, guard],
        }
        assert mode == [str(value) for value in expected[kind]]
        assert (fcs == "1", has_rate in ("1", "True")) == (frame["fcs_ok"], kind == "legacy")
        assert abs(float(mbps) / frame["rate_mbps"] - 1) < 0.005
        preamble = {"legacy": 20, "ht": 32 + 4 * streams, "vht": 36 + 4 * streams}[kind]
        assert abs(int(time) - 1e6 * frame["sample"] / sample_rate - preamble) <= 0.51
        assert bool(reference) == (frame["ampdu_index"] is not None)
        references |= {(reference, frame["sample"])} if reference else set()
    assert all(len(set(side)) == len(references) for side in zip(*references))
