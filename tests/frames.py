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
