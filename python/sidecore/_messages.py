"""The blocks of ``blocks`` that make and show messages and tags."""

from __future__ import annotations

from . import pmt
from ._arguments import count, real
from ._block import basic_block
from ._native import messages
from ._tags import tag_t

__all__ = [
    "message_debug",
    "message_strobe",
    "stream_to_tagged_stream",
    "tag_debug",
    "tag_gate",
    "tags_strobe",
]

_STROBE = pmt.intern("strobe")


class message_debug(basic_block):
    """Prints what comes to ``print`` and ``print_pdu``, and keeps what comes to ``store``."""

    _block: messages.MessageDebug

    def __init__(self, en_uvec: bool = True) -> None:
        self._block = messages.MessageDebug(bool(en_uvec))

    def set_vector_print(self, en: bool) -> None:
        """Whether it prints a PDU's contents too."""
        self._block.set_vector_print(bool(en))

    def num_messages(self) -> int:
        """How many it has kept."""
        return self._block.count()

    def get_message(self, i: int) -> pmt.pmt_base:
        """One of them."""
        message = self._block.message(count("the index", i))
        if message is None:
            raise RuntimeError(f"message_debug has no message {i}: it has {self.num_messages()}")
        return message


def _period(period_ms: float) -> int:
    return count("period_ms", real("period_ms", period_ms) // 1)


class message_strobe(basic_block):
    """Sends ``msg`` from ``strobe`` after each period. A message to ``set_msg`` replaces it."""

    _block: messages.MessageStrobe

    def __init__(self, msg: pmt.pmt_base, period_ms: float) -> None:
        self._block = messages.MessageStrobe(msg, _period(period_ms))

    def set_msg(self, msg: pmt.pmt_base) -> None:
        """Change the message."""
        self._block.set_message(msg)

    def msg(self) -> pmt.pmt_base:
        """The message."""
        return self._block.message()

    def set_period(self, period_ms: float) -> None:
        """Change the period, counting from the latest message."""
        self._block.set_period(_period(period_ms))

    def period(self) -> int:
        """The period, in milliseconds."""
        return self._block.period()


class tag_debug(basic_block):
    """Discards its inputs, and prints their tags: all, or those with the key ``key_filter``."""

    _block: messages.TagDebug

    def __init__(self, sizeof_stream_item: int, name: str, key_filter: str = "") -> None:
        size = count("the item size", sizeof_stream_item)
        self._block = messages.TagDebug(size, name, key_filter)

    def current_tags(self) -> list[tag_t]:
        """The tags of the latest items, or all after ``set_save_all``."""
        return self._block.tags()

    def num_tags(self) -> int:
        """How many those are."""
        return len(self._block.tags())

    def set_display(self, d: bool) -> None:
        """Whether it prints."""
        self._block.set_display(bool(d))

    def set_save_all(self, s: bool) -> None:
        """Whether it keeps every tag."""
        self._block.set_save_all(bool(s))

    def set_key_filter(self, key_filter: str) -> None:
        """Heed only this key, or with ``""`` all."""
        self._block.set_key_filter(key_filter)

    def key_filter(self) -> str:
        """That key."""
        return self._block.key_filter()


class tag_gate(basic_block):
    """Passes a stream without its tags, unless ``propagate_tags``."""

    _block: messages.TagGate

    def __init__(self, item_size: int, propagate_tags: bool = False) -> None:
        self._block = messages.TagGate(count("the item size", item_size), bool(propagate_tags))

    def set_propagation(self, propagate_tags: bool) -> None:
        """Whether every tag passes."""
        self._block.set_propagation(bool(propagate_tags))

    def set_single_key(self, single_key: str) -> None:
        """Remove only the tags with this key, or with ``""`` all."""
        self._block.set_single_key(single_key)

    def single_key(self) -> str:
        """That key."""
        return self._block.single_key()


class tags_strobe(basic_block):
    """Endless zeros, with a tag after every ``nsamps``."""

    _block: messages.TagsStrobe

    def __init__(
        self, sizeof_stream_item: int, value: pmt.pmt_base, nsamps: int, key: pmt.pmt_base = _STROBE
    ) -> None:
        size = count("the item size", sizeof_stream_item)
        self._block = messages.TagsStrobe(size, key, value, count("nsamps", nsamps))

    def set_key(self, key: pmt.pmt_base) -> None:
        """Change the tags' key."""
        self._block.set_key(key)

    def set_value(self, value: pmt.pmt_base) -> None:
        """Change their value."""
        self._block.set_value(value)

    def set_nsamps(self, nsamps: int) -> None:
        """Change their spacing."""
        self._block.set_interval(count("nsamps", nsamps))

    def key(self) -> pmt.pmt_base:
        """The tags' key."""
        return self._block.settings()[0]

    def value(self) -> pmt.pmt_base:
        """Their value."""
        return self._block.settings()[1]

    def nsamps(self) -> int:
        """Their spacing."""
        return self._block.settings()[2]


class stream_to_tagged_stream(basic_block):
    """Cuts a stream into packets: it tags the first of every ``packet_len`` items with that."""

    _block: messages.StreamToTaggedStream

    def __init__(self, itemsize: int, vlen: int, packet_len: int, len_tag_key: str) -> None:
        numbers = count("itemsize", itemsize), count("vlen", vlen), count("packet_len", packet_len)
        self._block = messages.StreamToTaggedStream(*numbers, len_tag_key)

    def set_packet_len(self, packet_len: int) -> None:
        """Change the length, from the next packet."""
        self._block.set_length(count("packet_len", packet_len))

    def set_packet_len_pmt(self, packet_len: int) -> None:
        """The same: here the tag always gives the true length."""
        self.set_packet_len(packet_len)
