"""Streams, tags and messages over ZeroMQ, as GNU Radio's ``zeromq`` blocks send them.

``address`` is like ``tcp://127.0.0.1:5555``. Sinks bind and sources connect, unless ``bind`` says
otherwise, and do so when they are made. Both ends need the same item size, ``pass_tags`` and
``key``. ``hwm`` is how many messages may queue for a peer: -1 is 1,000, and 0 any number.
``timeout`` is the longest wait between two looks for a stop, in milliseconds, up to 50.

libzmq (Debian's ``libzmq5``) loads when the first block is made.
"""

from __future__ import annotations

from . import _arguments, _native
from ._socket import item as _item
from ._socket import socket_block as _socket_block
from ._socket import text as _text


class _zeromq_block(_socket_block):
    _kind: str

    def _open(
        self,
        item: tuple[int, int] | None,
        address: str,
        timeout: int,
        bind: bool,
        pass_tags: bool = False,
        hwm: int = -1,
        key: str = "",
        drop_on_hwm: bool = True,
    ) -> None:
        wait = (
            50 if _arguments.real("timeout", timeout) < 0 else _arguments.count("timeout", timeout)
        )
        limit = (
            None if _arguments.real("hwm", hwm) < 0 else _arguments.within("hwm", hwm, 0, 2**31 - 1)
        )
        options = wait, bool(pass_tags), limit, _text("key", key), bool(drop_on_hwm), bool(bind)
        self._block = _native.sockets.zeromq(
            self._kind, item, _text("the address", address), options
        )

    def last_endpoint(self) -> str:
        """Its address, with the port that the system chose if it was given 0 or ``*``."""
        return self._block.address


class _sink(_zeromq_block):
    def __init__(
        self,
        itemsize: int,
        vlen: int,
        address: str,
        timeout: int = 100,
        pass_tags: bool = False,
        hwm: int = -1,
        bind: bool = True,
    ) -> None:
        self._open(_item(itemsize, vlen), address, timeout, bind, pass_tags, hwm)


class _source(_zeromq_block):
    def __init__(
        self,
        itemsize: int,
        vlen: int,
        address: str,
        timeout: int = 100,
        pass_tags: bool = False,
        hwm: int = -1,
        bind: bool = False,
    ) -> None:
        self._open(_item(itemsize, vlen), address, timeout, bind, pass_tags, hwm)


class _message_sink(_zeromq_block):
    def __init__(self, address: str, timeout: int = 100, bind: bool = True) -> None:
        self._open(None, address, timeout, bind)


class _message_source(_zeromq_block):
    def __init__(self, address: str, timeout: int = 100, bind: bool = False) -> None:
        self._open(None, address, timeout, bind)


class pub_sink(_zeromq_block):
    """Sends its input to every ``sub_source`` that is connected, under the topic ``key``.

    One that falls ``hwm`` messages behind loses some, or without ``drop_on_hwm`` holds the sink up.
    """

    _kind = "pub"

    def __init__(
        self,
        itemsize: int,
        vlen: int,
        address: str,
        timeout: int = 100,
        pass_tags: bool = False,
        hwm: int = -1,
        key: str = "",
        drop_on_hwm: bool = True,
        bind: bool = True,
    ) -> None:
        self._open(_item(itemsize, vlen), address, timeout, bind, pass_tags, hwm, key, drop_on_hwm)


class sub_source(_zeromq_block):
    """Emits what a ``pub_sink`` sends under a topic that starts with ``key``."""

    _kind = "sub"

    def __init__(
        self,
        itemsize: int,
        vlen: int,
        address: str,
        timeout: int = 100,
        pass_tags: bool = False,
        hwm: int = -1,
        key: str = "",
        bind: bool = False,
    ) -> None:
        self._open(_item(itemsize, vlen), address, timeout, bind, pass_tags, hwm, key)


class push_sink(_sink):
    """Sends its input to a ``pull_source``, and waits for one. Several take turns."""

    _kind = "push"


class pull_source(_source):
    """Emits what a ``push_sink`` sends."""

    _kind = "pull"


class rep_sink(_sink):
    """Sends its input to the ``req_source`` that asks for it."""

    _kind = "rep"


class req_source(_source):
    """Asks a ``rep_sink`` for as many items as it has room for."""

    _kind = "req"


class pub_msg_sink(_message_sink):
    """Sends the messages of its port ``in`` to every ``sub_msg_source`` that is connected."""

    _kind = "pub"


class sub_msg_source(_message_source):
    """Publishes on its port ``out`` what a ``pub_msg_sink`` sends."""

    _kind = "sub"


class push_msg_sink(_message_sink):
    """Sends the messages of its port ``in`` to a ``pull_msg_source``, and waits for one."""

    _kind = "push"


class pull_msg_source(_message_source):
    """Publishes on its port ``out`` what a ``push_msg_sink`` sends."""

    _kind = "pull"


class rep_msg_sink(_message_sink):
    """Sends each message of its port ``in`` to the ``req_msg_source`` that asks for it."""

    _kind = "rep"


class req_msg_source(_message_source):
    """Asks a ``rep_msg_sink`` for messages, and publishes them on its port ``out``."""

    _kind = "req"
