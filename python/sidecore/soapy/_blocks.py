"""Opening a radio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from .. import _native
from .._arguments import within
from ._settings import block


def devices(args: str = "") -> list[dict[str, str]]:
    """The radios that match ``args``. With no ``driver=``, some drivers search the network."""
    return _native.soapy.devices(args)


def _each(texts: Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


class _opened(block):
    _kind: ClassVar[type[_native.soapy.Source | _native.soapy.Sink]]

    def __init__(
        self,
        device: str = "",
        type: str = "fc32",
        nchan: int = 1,
        dev_args: str = "",
        stream_args: str = "",
        tune_args: Sequence[str] = ("",),
        other_settings: Sequence[str] = ("",),
    ) -> None:
        """Open the one radio that ``device`` and ``dev_args`` match: ``"driver=rtlsdr"``, say.

        ``type`` is ``"fc32"``, ``"sc16"`` or ``"sc8"``. ``tune_args`` and ``other_settings`` hold a
        ``"key=value,key=value"`` for each of the ``nchan`` channels, or one for all.
        """
        wanted, channels = f"{device},{dev_args}", within("nchan", nchan, 1, 1024)
        lists = _each(tune_args), _each(other_settings)
        self._block = self._kind((wanted, type, channels, stream_args, *lists))


class source(_opened):
    """Receives, with an output for each channel.

    It tags ``rx_time``, ``rx_rate`` and ``rx_freq`` on its first sample, and on the first after a
    retune or an overrun. The latter also gets ``rx_overrun``.
    """

    _kind = _native.soapy.Source
    _block: _native.soapy.Source

    def overruns(self) -> int:
        """The places where samples are missing, in the current run or the latest."""
        return self._block.overruns()


class sink(_opened):
    """Transmits, with an input for each channel.

    The tags on input 0 cut the stream into bursts: ``tx_sob`` on a first sample and ``tx_eob`` on a
    last one, or a length tag. ``tx_time`` says when a sample is to leave.
    """

    _kind = _native.soapy.Sink
    _block: _native.soapy.Sink

    def set_length_tag_name(self, length_tag_name: str) -> None:
        """Name the tag that starts each burst, and whose value is its length."""
        self._block.set_length_tag_name(length_tag_name)

    def underruns(self) -> int:
        """How often the radio ran out of samples, in the current run or the latest."""
        return self._block.underruns()

    def late_bursts(self) -> int:
        """How many bursts reached it after their ``tx_time``."""
        return self._block.late_bursts()
