"""FM and AM."""

from __future__ import annotations

from .._arguments import count, real
from .._native import Options, signal, twins
from .._tunable import _tunable, getter, reals, setter
from .._twin import _twin

__all__ = [
    "am_demod_cf",
    "fm_deemph",
    "fm_demod_cf",
    "fm_preemph",
    "frequency_modulator_fc",
    "nbfm_rx",
    "nbfm_tx",
    "quadrature_demod_cf",
    "wfm_rcv",
    "wfm_tx",
]


class quadrature_demod_cf(_twin):
    """``gain * angle(x[n] * conj(x[n - 1]))``. The first output is 0."""

    _kind = "cf"
    _block: twins.QuadratureDemod

    def __init__(self, gain: float) -> None:
        self._block = twins.QuadratureDemod(real("gain", gain))

    def set_gain(self, gain: float) -> None:
        """Change the output per radian."""
        self._block.set_gain(real("gain", gain))

    def gain(self) -> float:
        """The output per radian."""
        return self._block.gain()


class fm_deemph(_twin):
    """FM de-emphasis at ``fs`` samples a second: a low-pass whose time constant is ``tau`` seconds.

    Broadcasts use 75 µs in the Americas, and 50 µs in most other places.
    """

    _kind = "ff"

    def __init__(self, fs: float, tau: float = 75e-6) -> None:
        self._block = twins.fm_deemph(real("fs", fs), real("tau", tau))


class fm_preemph(_twin):
    """The inverse of ``fm_deemph`` up to ``fh`` Hz, which is by default 0.925 of ``fs / 2``."""

    _kind = "ff"

    def __init__(self, fs: float, tau: float = 75e-6, fh: float = -1.0) -> None:
        self._block = signal.fm_preemph(*reals(fs=fs, tau=tau, fh=fh))


class frequency_modulator_fc(_tunable, _twin):
    """``exp(1j * sensitivity * cumsum(x))``."""

    _kind = "fc"

    def __init__(self, sensitivity: float) -> None:
        self._block = signal.frequency_modulator(real("sensitivity", sensitivity))

    sensitivity = getter("sensitivity", "The radians per sample for an input of 1.")
    set_sensitivity = setter("set_sensitivity", "Change the radians per sample for an input of 1.")


def _rates(audio_rate: float, quad_rate: float) -> list[float]:
    """Both, less any fraction, as GNU Radio takes them."""
    rates = {"audio_rate": audio_rate, "quad_rate": quad_rate}
    return [count(name, real(name, rate) // 1) for name, rate in rates.items()]


class _fm(_twin):
    _block: signal.Fm
    _kind = "cf"
    #: A DSP twin sets these first.
    _options: Options | None = None

    def set_max_deviation(self, max_dev: float) -> None:
        """Change the deviation, in Hz, that belongs to audio of 1."""
        self._block.set_max_deviation(real("max_dev", max_dev))


class wfm_rcv(_fm):
    """Broadcast FM in mono: a deviation of 75 kHz gives 1, and the de-emphasis is 75 µs."""

    def __init__(self, quad_rate: float, audio_decimation: int) -> None:
        arguments = [real("quad_rate", quad_rate), count("audio_decimation", audio_decimation)]
        self._block = signal.Fm("wfm_rcv", arguments, self._options)


class nbfm_rx(_fm):
    """Narrow-band FM, with audio up to 2.7 kHz. ``quad_rate`` is a multiple of ``audio_rate``."""

    def __init__(
        self, audio_rate: float, quad_rate: float, tau: float = 75e-6, max_dev: float = 5e3
    ) -> None:
        arguments = _rates(audio_rate, quad_rate) + reals(tau=tau, max_dev=max_dev)
        self._block = signal.Fm("nbfm_rx", arguments, self._options)


class fm_demod_cf(_fm):
    """FM with any deviation and an equiripple audio filter. ``tau=0`` means no de-emphasis."""

    def __init__(
        self,
        channel_rate: float,
        audio_decim: int,
        deviation: float,
        audio_pass: float,
        audio_stop: float,
        gain: float = 1.0,
        tau: float | None = 75e-6,
    ) -> None:
        arguments = [real("channel_rate", channel_rate), count("audio_decim", audio_decim)]
        arguments += reals(deviation=deviation, audio_pass=audio_pass, audio_stop=audio_stop)
        arguments += [real("gain", gain), max(real("tau", tau or 0), 0)]
        self._block = signal.Fm("fm_demod_cf", arguments, self._options)


class am_demod_cf(_twin):
    """AM: half of ``abs(x) - 1``, through an equiripple audio filter."""

    _kind = "cf"

    def __init__(
        self, channel_rate: float, audio_decim: int, audio_pass: float, audio_stop: float
    ) -> None:
        self._block = signal.am_demod(
            real("channel_rate", channel_rate),
            count("audio_decim", audio_decim),
            *reals(audio_pass=audio_pass, audio_stop=audio_stop),
        )


class _transmitter(_fm):
    _kind = "fc"

    def _make(self, name: str, audio_rate: float, quad_rate: float, **more: float) -> None:
        self._block = signal.Fm(name, _rates(audio_rate, quad_rate) + reals(**more), None)


class wfm_tx(_transmitter):
    """Broadcast FM in mono, from audio of up to 16 kHz. ``tau`` and ``fh`` are ``fm_preemph``'s."""

    def __init__(
        self,
        audio_rate: float,
        quad_rate: float,
        tau: float = 75e-6,
        max_dev: float = 75e3,
        fh: float = -1.0,
    ) -> None:
        self._make("wfm_tx", audio_rate, quad_rate, tau=tau, max_dev=max_dev, fh=fh)


class nbfm_tx(_transmitter):
    """As ``wfm_tx``, from audio of up to 4.5 kHz."""

    def __init__(
        self,
        audio_rate: float,
        quad_rate: float,
        tau: float = 75e-6,
        max_dev: float = 5e3,
        fh: float = -1.0,
    ) -> None:
        self._make("nbfm_tx", audio_rate, quad_rate, tau=tau, max_dev=max_dev, fh=fh)
