"""Packets as messages, as in GNU Radio's ``pdu``. A PDU pairs a dictionary and a uniform vector."""

from __future__ import annotations

from ._arguments import count
from ._block import basic_block
from ._native import messages

__all__ = ["pdu_to_tagged_stream", "tagged_stream_to_pdu"]


class pdu_to_tagged_stream(basic_block):
    """Plays each PDU that comes to ``pdus``. Its first item gets its metadata and length as tags.

    ``type`` is one of ``gr.types``. Other messages are dropped, and counted in a warning.
    """

    def __init__(self, type: int, lengthtagname: str = "packet_len") -> None:
        self._block = messages.packets(False, count("the type", type), lengthtagname)


class tagged_stream_to_pdu(basic_block):
    """Sends each packet of a tagged stream from ``pdus``, with its other tags as the metadata."""

    def __init__(self, type: int, lengthtagname: str = "packet_len") -> None:
        self._block = messages.packets(True, count("the type", type), lengthtagname)
