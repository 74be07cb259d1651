"""The convolutional encoder and the Viterbi decoder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..fec import _only, _pattern, _refuse_search, cc_decoder, cc_encoder
from ._base import Firmware, Scale, _dsp_block, options

__all__ = ["extended_decoder_dsp", "extended_encoder_dsp"]


class extended_encoder_dsp(_dsp_block):
    """``fec.extended_encoder`` in the firmware, with the same bits. ``scale`` has no effect."""

    def __init__(
        self,
        encoder_obj_list: cc_encoder | Sequence[cc_encoder],
        threading: str | None,
        puncpat: str | None = None,
        *,
        scale: Scale = 2**14,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        code = _only("encoder_obj_list", encoder_obj_list, cc_encoder)._code
        shared = options(scale, rounding, backend, firmware, on_fault, latency, deadline, cores)
        self._block = code.dsp(_pattern(threading, puncpat), shared)

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """Encode all of ``x`` with no flowgraph. Each call starts a new stream."""
        return self._process(x, np.uint8)


class extended_decoder_dsp(_dsp_block):
    """``fec.extended_decoder`` in the firmware, on overlapped windows of quantised values.

    It follows the input's level, so ``scale`` only has to fit that into 16 bits. The default holds
    ±16, which leaves room for the noise on values of ±1.0.
    """

    def __init__(
        self,
        decoder_obj_list: cc_decoder | Sequence[cc_decoder],
        threading: str | None,
        ann: None = None,
        puncpat: str | None = "11",
        integration_period: int = 10000,
        flush: None = None,
        rotator: None = None,
        *,
        scale: Scale = 2**11,
        rounding: str = "nearest",
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        _refuse_search(ann=ann, flush=flush, rotator=rotator)
        code = _only("decoder_obj_list", decoder_obj_list, cc_decoder)._code
        shared = options(scale, rounding, backend, firmware, on_fault, latency, deadline, cores)
        self._block = code.dsp(_pattern(threading, puncpat), shared)

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """Decode all of ``x`` with no flowgraph. Each call starts a new stream."""
        return self._process(x, np.float32, np.uint8)
