from typing import final

from . import Block

_Pair = tuple[int, int]

@final
class Socket(Block):
    address: str
    def stats(self) -> dict[str, int]: ...

def udp_sink(item: _Pair, host: str, port: int, layout: _Pair, send_eof: bool) -> Socket: ...
def udp_source(
    item: _Pair, host: str, port: int, layout: _Pair, flags: tuple[bool, bool, bool, bool]
) -> Socket: ...
def tcp_sink(item: _Pair, host: str, port: int, server: bool) -> Socket: ...
def tcp_source(itemsize: int, host: str, port: int, server: bool) -> Socket: ...
def zeromq(
    kind: str,
    item: _Pair | None,
    address: str,
    options: tuple[int, bool, int | None, str, bool, bool],
) -> Socket: ...
