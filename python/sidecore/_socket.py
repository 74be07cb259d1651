"""What the blocks of ``network`` and ``zeromq`` share."""

from __future__ import annotations

from . import _arguments, _native
from ._block import basic_block


class socket_block(basic_block):
    """A block with a socket."""

    _block: _native.sockets.Socket

    def stats(self) -> dict[str, int]:
        """The counts of the current run, or the latest.

        ``packets`` and their ``items`` were sent, or received and used. ``malformed`` packets were
        skipped. Datagrams are ``missed`` if a later one came first, and ``late`` if they came after
        that or twice. A sink has ``dropped`` the items or messages that no peer took.
        """
        return self._block.stats()


def item(itemsize: int, vlen: int) -> tuple[int, int]:
    """The size of an item, and how many make a vector."""
    return _arguments.count("itemsize", itemsize), _arguments.count("vlen", vlen)


def text(name: str, value: object) -> str:
    """A string."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value
