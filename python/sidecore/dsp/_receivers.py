"""The FM receivers. Each is a row of DSP blocks, which joins its neighbours' program."""

from __future__ import annotations

import inspect
from typing import Any

from ..analog import _modulation as analog
from ._base import Firmware, Scale, Stats, options

__all__ = ["fm_demod_cf_dsp", "nbfm_rx_dsp", "wfm_rcv_dsp"]


class _offloaded(analog._fm):
    __signature__: inspect.Signature | None

    def __init__(
        self,
        *args: Any,
        scale: Scale = 2**14,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
        **kwargs: Any,
    ) -> None:
        self._options = options(
            scale, rounding, backend, firmware, on_fault, latency, deadline, cores
        )
        super().__init__(*args, **kwargs)

    def __init_subclass__(cls) -> None:
        """Spell out the receiver's arguments, from which Companion's dialog is made."""
        cls.__signature__ = None
        if _offloaded in cls.__bases__:
            theirs = inspect.signature(cls.__bases__[-1]).parameters.values()
            ours = inspect.signature(_offloaded).parameters.values()
            keywords = [each for each in ours if each.kind is each.KEYWORD_ONLY]
            cls.__signature__ = inspect.Signature([*theirs, *keywords])

    def stats(self) -> Stats:
        """The counts at its input, with the clipping and the work of all its parts."""
        total, *rest = self._block.stats()
        for part in rest:
            total["clipped_out"] += part["clipped_out"]
            if total["instructions"] is not None:
                total["instructions"] += part["instructions"] or 0
            if total["cycles"] is not None:
                total["cycles"] += part["cycles"] or 0
        return total


class wfm_rcv_dsp(_offloaded, analog.wfm_rcv):
    """``analog.wfm_rcv(quad_rate, audio_decimation)`` in the firmware."""


class nbfm_rx_dsp(_offloaded, analog.nbfm_rx):
    """``analog.nbfm_rx(audio_rate, quad_rate, tau, max_dev)`` in the firmware."""


class fm_demod_cf_dsp(_offloaded, analog.fm_demod_cf):
    """``analog.fm_demod_cf`` in the firmware, with the same arguments."""
