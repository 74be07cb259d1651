"""The float filters that are recursive."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._arguments import count, real, taps
from .._native import signal, twins
from .._tunable import _tunable
from .._twin import _twin


class _single_pole(_twin):
    _block: twins.SinglePole

    def __init__(self, alpha: float, vlen: int = 1) -> None:
        self._block = twins.SinglePole(
            self._kind == "cc", real("alpha", alpha), count("vlen", vlen)
        )

    def set_taps(self, alpha: float) -> None:
        """Change ``alpha``, keeping the average."""
        self._block.set_taps(real("alpha", alpha))


class single_pole_iir_filter_ff(_single_pole):
    """``y[n] = alpha * x[n] + (1 - alpha) * y[n - 1]``, for each element of a vector."""

    _kind = "ff"


class single_pole_iir_filter_cc(_single_pole):
    """As ``single_pole_iir_filter_ff``, for complex samples."""

    _kind = "cc"


class _dc_blocker(_twin):
    _block: twins.DcBlocker

    def __init__(self, D: int, long_form: bool = True) -> None:
        self._block = twins.DcBlocker(self._kind == "cc", count("D", D), bool(long_form))

    def group_delay(self) -> int:
        """The delay in samples: ``D - 1``, or twice that in the long form."""
        return self._block.group_delay()


class dc_blocker_cc(_dc_blocker):
    """Removes DC from complex samples, with linear phase.

    A greater ``D`` narrows the notch. The long form has a flatter pass band and twice the delay.
    """

    _kind = "cc"


class dc_blocker_ff(_dc_blocker):
    """As ``dc_blocker_cc``, for real samples."""

    _kind = "ff"


class _iir_filter(_tunable, _twin):
    def __init__(self, fftaps: ArrayLike, fbtaps: ArrayLike, oldstyle: bool = True) -> None:
        self._block = signal.iir_filter(
            self._kind[0] == "c", taps(fftaps), taps(fbtaps), bool(oldstyle)
        )

    def set_taps(self, fftaps: ArrayLike, fbtaps: ArrayLike) -> None:
        """Switch taps between two samples, and start again from silence."""
        forward = taps(fftaps)
        self._call("set_taps", len(forward), *forward, *taps(fbtaps))


class iir_filter_ffd(_iir_filter):
    """SciPy's ``lfilter(fftaps, fbtaps, x)``, where ``fbtaps[0]`` is taken as 1.

    In the ``oldstyle`` the other ``fbtaps`` have the opposite sign.
    """

    _kind = "ff"


class iir_filter_ccd(_iir_filter):
    """As ``iir_filter_ffd``, for complex samples."""

    _kind = "cc"


class iir_filter_ccf(iir_filter_ccd):
    """The same as ``iir_filter_ccd``: the taps keep their precision."""
