"""Live sound, through ALSA, which loads when a flowgraph first starts with it.

A block has a port of floats for each channel, with a full scale of 1.0, and as many channels as
are connected. ``device_name`` is one that ``aplay -L`` lists, or ``""`` for the default.
"""

from __future__ import annotations

from . import _native
from ._arguments import real
from ._block import basic_block

__all__ = ["sink", "source"]


class sink(basic_block):
    """Plays its inputs. Unless ``ok_to_block``, it drops what the device has no room for."""

    _block: _native.audio.Sink

    def __init__(
        self, sampling_rate: float, device_name: str = "", ok_to_block: bool = True
    ) -> None:
        rate = real("sampling_rate", sampling_rate)
        self._block = _native.audio.Sink(rate, device_name, bool(ok_to_block))

    def underruns(self) -> int:
        """How often the device ran out of samples, in the current run or the latest."""
        return self._block.underruns()


class source(basic_block):
    """Gives what a device hears. As in GNU Radio on Linux, ``ok_to_block`` changes nothing."""

    _block: _native.audio.Source

    def __init__(
        self, sampling_rate: float, device_name: str = "", ok_to_block: bool = True
    ) -> None:
        self._block = _native.audio.Source(real("sampling_rate", sampling_rate), device_name)

    def overruns(self) -> int:
        """How often samples were lost. The first sample after each has the tag ``rx_overrun``."""
        return self._block.overruns()
