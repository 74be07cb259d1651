"""Convolutional codes of constraint length 7, with the names and arguments of GNU Radio's ``fec``.

``cc_encoder_make`` and ``cc_decoder_make`` describe a code, and the blocks take that description.
A bit is a byte, 0 or 1. A soft value is positive for a 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import count, samples
from ._block import basic_block

CC_STREAMING = 0
"""The code runs on for ever, and the frame size does not matter."""
CC_TERMINATED = 1
"""Six more bits bring each frame back to the start state."""
CC_TRUNCATED = 2
"""Each frame begins in the start state, and just stops."""
CC_TAILBITING = 3
"""Not supported."""


def _checked(
    frame_size: int, k: int, rate: int, polys: ArrayLike, start_state: int, mode: int, padded: bool
) -> tuple[int, int, int, list[int], int, int, bool]:
    return (
        count("frame_size", frame_size),
        count("k", k),
        count("rate", rate),
        samples("polys", polys, np.int32).tolist(),
        count("start_state", start_state),
        count("mode", mode),
        bool(padded),
    )


class cc_encoder:
    """A code, for the blocks that encode. ``k`` is 7, and ``rate`` is 2, 3 or 4.

    ``polys`` has ``rate`` polynomials. Bit 0 taps the newest bit, and a negative one inverts its
    output. ``padded`` adds zeros that fill up the last byte of a terminated frame's coded tail.
    """

    def __init__(
        self,
        frame_size: int,
        k: int,
        rate: int,
        polys: ArrayLike,
        start_state: int = 0,
        mode: int = CC_STREAMING,
        padded: bool = False,
    ) -> None:
        arguments = _checked(frame_size, k, rate, polys, start_state, mode, padded)
        self._code, self._rate, self._mode = _native.fec.Encoder(arguments), rate, mode

    def rate(self) -> float:
        """Coded bits for each bit, before puncturing and with no tail."""
        return float(self._rate)

    def get_input_size(self) -> int:
        """The bits in a frame."""
        return self._code.frame_sizes()[0]

    def get_output_size(self) -> int:
        """The coded bits in a frame, before puncturing."""
        return self._code.frame_sizes()[1]

    make: type[cc_encoder]


class cc_decoder:
    """A code, for the blocks that decode, with the arguments of ``cc_encoder``.

    If ``end_state`` is -1, a terminated frame ends in ``start_state``, and a truncated one in any.
    """

    def __init__(
        self,
        frame_size: int,
        k: int,
        rate: int,
        polys: ArrayLike,
        start_state: int = 0,
        end_state: int = -1,
        mode: int = CC_STREAMING,
        padded: bool = False,
    ) -> None:
        arguments = _checked(frame_size, k, rate, polys, start_state, mode, padded)
        end = None if end_state == -1 else count("end_state", end_state)
        self._code, self._rate, self._mode = _native.fec.Decoder(arguments, end), rate, mode

    def rate(self) -> float:
        """Bits for each coded bit, before puncturing and with no tail."""
        return 1 / self._rate

    def get_input_size(self) -> int:
        """The coded bits in a frame, before puncturing."""
        return self._code.frame_sizes()[1]

    def get_output_size(self) -> int:
        """The bits in a frame."""
        return self._code.frame_sizes()[0]

    make: type[cc_decoder]


cc_encoder_make = cc_encoder.make = cc_encoder
cc_decoder_make = cc_decoder.make = cc_decoder

_Code = TypeVar("_Code", cc_encoder, cc_decoder)


def _only(name: str, given: _Code | Sequence[_Code], kind: type[_Code]) -> _Code:
    """The one code in ``given``. GNU Radio takes copies, to share frames among threads."""
    codes = list(given) if isinstance(given, (list, tuple)) else [given]
    first = codes[0] if codes else None
    if not isinstance(first, kind):
        raise TypeError(
            f"{name} must come from sidecore.fec.{kind.__name__}_make, not be {given!r}"
        )
    if not all(isinstance(code, kind) and code._code == first._code for code in codes):
        raise ValueError(f"{name} holds different codes. Pass one.")
    if len(codes) > 1 and first._mode == CC_STREAMING:
        raise ValueError(
            f"{name} holds {len(codes)} streaming codes, and interleaving their frames is not "
            "supported. Pass one."
        )
    return first


def _pattern(threading: object, puncpat: object) -> str:
    """The puncturing pattern, once the arguments that the extended blocks share are checked."""
    if threading not in (None, "none", "ordinary", "capillary"):
        raise ValueError(f'threading is {threading!r}. Use "capillary", "ordinary" or None.')
    if puncpat is None:
        return "11"
    if not isinstance(puncpat, str):
        raise TypeError(f'puncpat must be a string such as "1101", not {puncpat!r}')
    return puncpat


def _refuse_search(**arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(
                f"{name} is {value!r}, but searching for the code's alignment is not supported. "
                "Pass None, and start the stream on the first coded bit."
            )


def _require_bytes(block: str, input_item_size: int, output_item_size: int) -> None:
    if (input_item_size, output_item_size) != (1, 1):
        raise ValueError(
            f"{block}: the item sizes are {input_item_size} and {output_item_size}, and must both "
            f"be 1. Only extended_decoder takes floats."
        )


class _bytes_to_bits(basic_block):
    def process(self, x: ArrayLike) -> NDArray[Any]:
        """The output for all of ``x``, with no flowgraph. Each call starts a new stream."""
        return self._process(x, np.uint8)


class extended_encoder(_bytes_to_bits):
    """Encodes bit 0 of each byte, and sends the coded bits for which ``puncpat`` has a ``1``.

    The pattern runs on from one frame into the next. A last partial frame is dropped.
    ``threading`` has no effect.
    """

    def __init__(
        self,
        encoder_obj_list: cc_encoder | Sequence[cc_encoder],
        threading: str | None,
        puncpat: str | None = None,
    ) -> None:
        code = _only("encoder_obj_list", encoder_obj_list, cc_encoder)._code
        self._block = code.extended(_pattern(threading, puncpat))


class extended_decoder(basic_block):
    """A Viterbi decoder that does not quantise: floats at any level in, bits out.

    ``puncpat`` is the encoder's. NaN counts as 0: nothing known. A last partial frame is dropped.
    ``threading`` and ``integration_period`` have no effect, and the other arguments must be None.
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
    ) -> None:
        _refuse_search(ann=ann, flush=flush, rotator=rotator)
        code = _only("decoder_obj_list", decoder_obj_list, cc_decoder)._code
        self._block = code.extended(_pattern(threading, puncpat))

    def process(self, x: ArrayLike) -> NDArray[Any]:
        """Decode all of ``x`` with no flowgraph. Each call starts a new stream."""
        return self._process(x, np.float32, np.uint8)


class encoder(_bytes_to_bits):
    """As ``extended_encoder``, with no puncturing. Both item sizes are 1."""

    def __init__(self, my_encoder: cc_encoder, input_item_size: int, output_item_size: int) -> None:
        _require_bytes("encoder", input_item_size, output_item_size)
        self._block = _only("my_encoder", my_encoder, cc_encoder)._code.plain()


class decoder(_bytes_to_bits):
    """As ``extended_decoder``, with no puncturing, for bytes from 0 (a sure 0) to 255 (a sure 1).

    Both item sizes are 1.
    """

    def __init__(self, my_decoder: cc_decoder, input_item_size: int, output_item_size: int) -> None:
        _require_bytes("decoder", input_item_size, output_item_size)
        self._block = _only("my_decoder", my_decoder, cc_decoder)._code.plain()
