"""Frames for the stock receiver, and the work that is left after their last samples."""

import numpy as np
from air.ofdm import RMS, transmit
from frames import good, with_fcs
from sidecore import program
from support import noise

SYMBOL = 80


def integers(x):
    return np.round(np.asarray(x) * 2**13)


def frame(length, mbps, seed, snr_db=35, turns=0.0):
    """A frame's PSDU and samples, with noise and a carrier offset in turns per sample."""
    psdu = with_fcs(np.random.default_rng(seed).bytes(length - 4))
    x = transmit(psdu, mbps, 1 + 37 * seed % 127)
    x = x[: len(x) - len(x) % SYMBOL]
    x = x * np.exp(2j * np.pi * turns * np.arange(len(x)))
    return psdu, integers(x + noise(len(x), seed) * RMS / 0.25 * 10 ** (-snr_db / 20))


def tail(channel, psdu, x, lead=400, after=0):
    """The work on the one-symbol buffer that holds the end of ``x``, and ``after`` zeros."""
    x = np.concatenate([np.zeros(lead), x, np.zeros(after)])
    *earlier, last = np.split(x, len(x) - SYMBOL * np.array([3, 2, 1]))
    records = [channel.process(piece) for piece in earlier]
    assert program.wifi_frames(np.concatenate(records)) == []
    before = channel.work()
    records.append(channel.process(last))
    assert good(program.wifi_frames(np.concatenate(records))) == [psdu]
    return channel.work() - before
