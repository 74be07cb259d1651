"""The DSP blocks that are not FIR filters or codes, under GNU Radio's names."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .. import _arguments, _native
from .._arguments import count, real
from ._base import Scale
from ._twinned import More, _twinned

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "agc_cc_dsp",
    "agc_ff_dsp",
    "complex_to_mag_squared_dsp",
    "dc_blocker_cc_dsp",
    "dc_blocker_ff_dsp",
    "fft_vcc_dsp",
    "fm_deemph_dsp",
    "quadrature_demod_cf_dsp",
    "rotator_cc_dsp",
    "single_pole_iir_filter_cc_dsp",
    "single_pole_iir_filter_ff_dsp",
]


class fft_vcc_dsp(_twinned):
    """``fft.fft_vcc`` in the firmware: powers of two from 16 to 8,192."""

    _types = "cc"

    def __init__(
        self,
        fft_size: int,
        forward: bool,
        window: ArrayLike,
        shift: bool = False,
        nthreads: int = 1,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.fft,
            scale,
            backend,
            more,
            size=count("fft_size", fft_size),
            forward=bool(forward),
            window=_window(window),
            shift=bool(shift),
        )

    def set_window(self, window: ArrayLike) -> None:
        """Change the window between two vectors, while running too."""
        self._set(window=_window(window))


def _window(values: ArrayLike) -> list[float]:
    window: list[float] = _arguments.samples("the window", values, "float32").tolist()
    return window


class complex_to_mag_squared_dsp(_twinned):
    """``blocks.complex_to_mag_squared`` in the firmware."""

    _types = "cf"

    def __init__(
        self,
        vlen: int = 1,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(_native.stock.mag_squared, scale, backend, more, vlen=count("vlen", vlen))


class rotator_cc_dsp(_twinned):
    """``blocks.rotator_cc`` in the firmware."""

    _types = "cc"

    def __init__(
        self,
        phase_inc: float = 0.0,
        tag_inc_updates: bool = False,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.rotator, scale, backend, more, phase_inc=real("phase_inc", phase_inc)
        )

    def set_phase_inc(self, phase_inc: float) -> None:
        """Change the radians per sample between two samples, while running too."""
        self._set(phase_inc=real("phase_inc", phase_inc))

    def phase_inc(self) -> float:
        """The radians per sample."""
        return float(self._given["phase_inc"])


class quadrature_demod_cf_dsp(_twinned):
    """``analog.quadrature_demod_cf`` in the firmware."""

    _types = "cf"

    def __init__(
        self,
        gain: float,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(_native.stock.quadrature_demod, scale, backend, more, gain=real("gain", gain))

    def set_gain(self, gain: float) -> None:
        """Change the gain between two samples, while running too."""
        self._set(gain=real("gain", gain))

    def gain(self) -> float:
        """The gain."""
        return float(self._given["gain"])


class fm_deemph_dsp(_twinned):
    """``analog.fm_deemph`` in the firmware."""

    _types = "ff"

    def __init__(
        self,
        fs: float,
        tau: float = 75e-6,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.fm_deemph, scale, backend, more, fs=real("fs", fs), tau=real("tau", tau)
        )


class _single_pole(_twinned):
    def __init__(
        self,
        alpha: float,
        vlen: int = 1,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.single_pole,
            scale,
            backend,
            more,
            types=self._types,
            alpha=real("alpha", alpha),
            vlen=count("vlen", vlen),
        )

    def set_taps(self, alpha: float) -> None:
        """Change alpha between two samples, while running too."""
        self._set(alpha=real("alpha", alpha))


class _dc_blocker(_twinned):
    def __init__(
        self,
        D: int = 32,
        long_form: bool = True,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.dc_blocker,
            scale,
            backend,
            more,
            types=self._types,
            length=count("D", D),
            long_form=bool(long_form),
        )

    def group_delay(self) -> int:
        """The samples by which it delays the signal."""
        return (int(self._given["length"]) - 1) * (2 if self._given["long_form"] else 1)


class _agc(_twinned):
    def __init__(
        self,
        rate: float = 1e-4,
        reference: float = 1.0,
        gain: float = 1.0,
        max_gain: float = 65536.0,
        *,
        scale: Scale = 2**14,
        backend: str | None = "auto",
        **more: Unpack[More],
    ) -> None:
        self._build(
            _native.stock.agc,
            scale,
            backend,
            more,
            types=self._types,
            rate=real("rate", rate),
            reference=real("reference", reference),
            gain=real("gain", gain),
            max_gain=real("max_gain", max_gain),
            epoch=0,
        )

    def set_gain(self, gain: float) -> None:
        """Start again from this gain between two samples, while running too."""
        self._set(gain=real("gain", gain), epoch=(self._given["epoch"] + 1) % 2**32)

    def set_rate(self, rate: float) -> None:
        """Change the loop's rate between two samples, while running too."""
        self._set(rate=real("rate", rate))

    def rate(self) -> float:
        """The loop's rate."""
        return float(self._given["rate"])

    def set_reference(self, reference: float) -> None:
        """Change the output's level between two samples, while running too."""
        self._set(reference=real("reference", reference))

    def reference(self) -> float:
        """The output's level."""
        return float(self._given["reference"])

    def set_max_gain(self, max_gain: float) -> None:
        """Change the limit on the gain between two samples, while running too."""
        self._set(max_gain=real("max_gain", max_gain))

    def max_gain(self) -> float:
        """The limit on the gain."""
        return float(self._given["max_gain"])


class single_pole_iir_filter_ff_dsp(_single_pole):
    """``filter.single_pole_iir_filter_ff`` in the firmware."""

    _types = "ff"


class single_pole_iir_filter_cc_dsp(_single_pole):
    """``filter.single_pole_iir_filter_cc`` in the firmware."""

    _types = "cc"


class dc_blocker_cc_dsp(_dc_blocker):
    """``filter.dc_blocker_cc`` in the firmware."""

    _types = "cc"


class dc_blocker_ff_dsp(_dc_blocker):
    """``filter.dc_blocker_ff`` in the firmware."""

    _types = "ff"


class agc_cc_dsp(_agc):
    """``analog.agc_cc`` in the firmware."""

    _types = "cc"


class agc_ff_dsp(_agc):
    """``analog.agc_ff`` in the firmware."""

    _types = "ff"
