"""Streams over UDP and TCP, as GNU Radio's ``network`` blocks send them.

Tags do not cross: ``zeromq`` carries those. A block listens on loopback unless it is given a host.
"""

from __future__ import annotations

from typing import ClassVar

from . import _arguments, _native
from ._socket import item as _item
from ._socket import socket_block as _socket_block
from ._socket import text as _text


def _address(host: str, port: int) -> tuple[str, int]:
    return _text("the host", host), _arguments.within("the port", port, 0, 65535)


def _layout(header_type: int, size: int) -> tuple[int, int]:
    return _arguments.count("header_type", header_type), _arguments.count("payloadsize", size)


class _has_port(_socket_block):
    def port(self) -> int:
        """Its port: the one that the system chose, if it listens and was given 0."""
        return int(self._block.address)


class udp_sink(_socket_block):
    """Sends its input in datagrams of ``payloadsize`` bytes, header included.

    ``header_type`` is 0 for none, 1 for a sequence number, and 2 for that and a size. The last
    datagram may be short. With ``send_eof``, three empty ones follow it.
    """

    def __init__(
        self,
        itemsize: int,
        veclen: int,
        host: str,
        port: int,
        header_type: int = 0,
        payloadsize: int = 1472,
        send_eof: bool = False,
    ) -> None:
        layout = _layout(header_type, payloadsize)
        self._block = _native.sockets.udp_sink(
            _item(itemsize, veclen), *_address(host, port), layout, bool(send_eof)
        )


class udp_source(_has_port):
    """Emits the items of the datagrams that reach ``port``.

    It listens on loopback, unless ``host`` names an address, or every one as ``"0.0.0.0"`` or
    ``"::"``. An empty datagram ends the stream, unless ``eof`` is false.

    ``notify_missed`` warns of gaps in the sequence numbers. With ``source_zeros``, zeros fill gaps
    of up to 256 datagrams, and flow freely after 50 ms of silence.
    """

    def __init__(
        self,
        itemsize: int,
        vecLen: int,
        port: int,
        header_type: int = 0,
        payloadsize: int = 1472,
        notify_missed: bool = True,
        source_zeros: bool = False,
        ipv6: bool = False,
        *,
        host: str | None = None,
        eof: bool = True,
    ) -> None:
        layout = _layout(header_type, payloadsize)
        flags = bool(notify_missed), bool(source_zeros), bool(ipv6), bool(eof)
        self._block = _native.sockets.udp_source(
            _item(itemsize, vecLen), *_address(host or "", port), layout, flags
        )


class tcp_sink(_has_port):
    """Sends its input over TCP.

    With ``sinkmode`` 1 it connects when the run starts, and ends if the server leaves. With 2 it
    listens on ``host``, serves one client at a time, and drops its input while it has none.
    """

    def __init__(self, itemsize: int, veclen: int, host: str, port: int, sinkmode: int = 1) -> None:
        server = _arguments.within("sinkmode", sinkmode, 1, 2) == 2
        self._block = _native.sockets.tcp_sink(
            _item(itemsize, veclen), *_address(host, port), server
        )


class tcp_source(_has_port):
    """Emits what comes over one TCP connection, and ends with it.

    A ``server`` listens on ``addr``. A client connects when the run starts.
    """

    # In GNU Radio this is a module that holds the class.
    tcp_source: ClassVar[type[tcp_source]]

    def __init__(self, itemsize: int, addr: str, port: int, server: bool = True) -> None:
        self._block = _native.sockets.tcp_source(
            _arguments.count("itemsize", itemsize), *_address(addr, port), bool(server)
        )


tcp_source.tcp_source = tcp_source
