"""Symmetric windows with GNU Radio's coefficients, and its numbers for them.

``build`` and ``filter.firdes`` take the ``WIN_`` constants. A window of one point is ``[1.0]``.
"""

from __future__ import annotations

import numpy as np

from .._arguments import count, real
from .._native import twins

WIN_HAMMING = 0
WIN_HANN = WIN_HANNING = 1
WIN_BLACKMAN = 2
WIN_RECTANGULAR = 3
WIN_KAISER = 4
WIN_BLACKMAN_HARRIS = WIN_BLACKMAN_hARRIS = 5
WIN_BARTLETT = 6
WIN_FLATTOP = 7

_MAX_LENGTH = 2**24

# Blackman-Harris windows, by the attenuation under which GNU Radio lists them.
_HARRIS = {
    61: (0.42323, 0.49755, 0.07922),
    67: (0.44959, 0.49364, 0.05677),
    74: (0.40271, 0.49703, 0.09392, 0.00183),
}


def _length(ntaps: int) -> int:
    if count("ntaps", ntaps) > _MAX_LENGTH:
        raise ValueError(f"ntaps is {ntaps}, and the limit is {_MAX_LENGTH}")
    return int(ntaps)


def build(type: int, ntaps: int, param: float = 6.76, normalize: bool = False) -> list[float]:
    """The window of a ``WIN_`` constant. ``param`` is Kaiser's beta.

    ``normalize`` scales it to a mean power of 1.
    """
    points = twins.window(type, _length(ntaps), real("param", param))
    if normalize and points:
        rms = float(np.sqrt(np.mean(np.square(points))))
        if rms < 1e-15:
            raise ValueError(
                f"this window of {ntaps} points is all zeros. Use more to normalize it."
            )
        return [point / rms for point in points]
    return points


def max_attenuation(type: int, param: float = 6.76) -> float:
    """The stop-band attenuation, in dB, of a filter designed with a ``WIN_`` constant."""
    return twins.window_attenuation(type, real("param", param))


def coswindow(
    ntaps: int, c0: float, c1: float, c2: float, c3: float = 0.0, c4: float = 0.0
) -> list[float]:
    """``c0 - c1 cos(t) + c2 cos(2t) - c3 cos(3t) + c4 cos(4t)``, for ``t`` from 0 to 2π."""
    if _length(ntaps) == 1:
        return [1.0]
    t = np.linspace(0, 2 * np.pi, int(ntaps))
    weights = [(-1) ** k * real(f"c{k}", c) for k, c in enumerate([c0, c1, c2, c3, c4])]
    result: list[float] = np.dot(weights, np.cos(np.outer(range(5), t))).tolist()
    return result


def rectangular(ntaps: int) -> list[float]:
    """All ones."""
    return build(WIN_RECTANGULAR, ntaps)


def hamming(ntaps: int) -> list[float]:
    """A raised cosine on a pedestal."""
    return build(WIN_HAMMING, ntaps)


def hann(ntaps: int) -> list[float]:
    """A raised cosine."""
    return build(WIN_HANN, ntaps)


def blackman(ntaps: int) -> list[float]:
    """Blackman's three cosine terms."""
    return build(WIN_BLACKMAN, ntaps)


def bartlett(ntaps: int) -> list[float]:
    """A triangle that ends in zeros."""
    return build(WIN_BARTLETT, ntaps)


def flattop(ntaps: int) -> list[float]:
    """Five cosine terms, for measuring amplitudes."""
    return build(WIN_FLATTOP, ntaps)


def kaiser(ntaps: int, beta: float) -> list[float]:
    """Kaiser's window. A greater ``beta`` lowers the side lobes and widens the main one."""
    return build(WIN_KAISER, ntaps, real("beta", beta))


def blackman_harris(ntaps: int, atten: int = 92) -> list[float]:
    """Harris's windows of three or four terms. ``atten`` is 61, 67, 74 or 92."""
    if atten == 92:
        return build(WIN_BLACKMAN_HARRIS, ntaps)
    if atten not in _HARRIS:
        raise ValueError(f"atten is {atten}. Use 61, 67, 74 or 92.")
    return coswindow(ntaps, *_HARRIS[atten])


def nuttall(ntaps: int) -> list[float]:
    """Nuttall's four terms with the lowest side lobes."""
    return coswindow(ntaps, 0.3635819, 0.4891775, 0.1365995, 0.0106411)


def nuttall_cfd(ntaps: int) -> list[float]:
    """Nuttall's four terms with a continuous first derivative."""
    return coswindow(ntaps, 0.355768, 0.487396, 0.144232, 0.012604)


hanning = hann
blackmanharris = blackman_harris
blackman_nuttall = nuttall
