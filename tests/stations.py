"""What the tests of stations share: the standard's times, and ways to look at the air."""

import json

import numpy as np
from air.ofdm import transmit
from frames import wifi_command
from scipy.signal import fftconvolve, find_peaks
from sidecore.station import Station

SLOT, SIFS, DIFS = 9, 16, 34


def airtime(length, mbps):
    """In microseconds."""
    return 20 + 4 * -(-(16 + 8 * length + 6) // (4 * mbps))


def newer_airtime(length, bits, streams, is_vht, short_gi):
    """In microseconds, of a PSDU in symbols of so many data ``bits``."""
    symbols = -(-(16 + 8 * length + 6 * -(-bits // 2160)) // bits)
    return 32 + 4 * streams + 4 * is_vht + symbols * (3.6 if short_gi else 4)


def numbered(number, **settings):
    return Station(f"02:00:00:00:00:{number:02x}", **settings)


def simulate(options):
    done = wifi_command(f"simulate --json {options}")
    assert (done.returncode, done.stderr) == (0, b"")
    return json.loads(done.stdout)


def starts(x):
    """Where frames start in ``x``, by a float correlation with the standard's long training."""
    # In pieces, so that a carrier offset does not matter.
    pieces = np.kron(np.eye(5), np.ones(32)) * transmit(b"\0", 6, 1)[160:320]
    match = sum(abs(fftconvolve(x, piece[::-1].conj(), "valid")) for piece in pieces)
    return find_peaks(match, height=0.7 * match.max(), distance=400)[0] - 160


def integers(x, rms=2048, snr_db=40):
    """``x``, whose frames have an rms of 0.25, as a radio's samples with noise."""
    deviation = rms * 10 ** (-snr_db / 20) / np.sqrt(2)
    parts = np.stack([x.real, x.imag], axis=1) * 4 * rms
    return np.rint(np.random.default_rng(1).normal(parts, deviation)).astype(np.int16)
