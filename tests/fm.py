"""An FM station, the chain that receives it, and a SINAD meter."""

import numpy as np
from scipy.signal import firwin

RATE, STATION, DEVIATION = 2.4e6, 300e3, 75e3
TAPS = firwin(401, 100e3, fs=RATE, window="blackmanharris")


def station(samples, offset=STATION, level=1.0, tone=1e3, deviation=DEVIATION):
    t = np.arange(samples) / RATE
    phase = 2 * np.pi * offset * t + deviation / tone * np.sin(2 * np.pi * tone * t)
    return (level * np.exp(1j * phase)).astype(np.complex64)


def receiver(filters, analog, suffix="", agc=False, **options):
    """Translate, decimate, demodulate, de-emphasise and resample, to 48 kS/s."""

    def make(module, name, *arguments):
        return getattr(module, name + suffix)(*arguments, **options)

    return [
        make(filters, "freq_xlating_fir_filter_ccf", 10, TAPS, STATION, RATE),
        *([make(analog, "agc_cc", 1e-3, 1.0, 1.0)] if agc else []),
        make(analog, "quadrature_demod_cf", RATE / 10 / (2 * np.pi * DEVIATION)),
        make(analog, "fm_deemph", RATE / 10),
        make(filters, "rational_resampler_fff", 1, 5),
    ]


def sinad_db(audio, tone=1e3, rate=48e3):
    """The tone over everything else but DC, once the filters have settled."""
    audio = audio[480:].astype(float)
    angle = 2 * np.pi * tone / rate * np.arange(len(audio))
    basis = np.stack([np.cos(angle), np.sin(angle), np.ones(len(audio))], axis=1)
    fit = np.linalg.lstsq(basis, audio, rcond=None)[0]
    return 10 * np.log10((fit[0] ** 2 + fit[1] ** 2) / 2 / np.mean((audio - basis @ fit) ** 2))
