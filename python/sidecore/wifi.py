"""The 802.11a/g/p receiver and transmitter, which run in the firmware.

>>> samples = transmitter(54).process([with_fcs(b"any bytes at all")])
>>> receiver().process(samples)[0]["fcs_ok"]
True
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, TypedDict, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._block import basic_block, warn
from .dsp._base import Firmware, Stats, options
from .live import Live

__all__ = ["Frame", "ReceiverStats", "read_pcap", "receiver", "transmitter", "with_fcs"]

_Bytes = Union[bytes, bytearray, memoryview, ArrayLike]


class Frame(TypedDict):
    """A frame that was decoded to its end."""

    sample: int
    """Where its preamble starts, in samples of the receiver's input."""
    rate_mbps: float
    """Its speed in this channel."""
    length: int
    """Of the PSDU."""
    fcs_ok: bool
    """Whether the FCS is right."""
    snr_db: float
    """Signal power over the noise power in the whole channel."""
    cfo_hz: float
    """How far its carrier lies above the channel's centre."""
    psdu: bytes
    """Its bytes, with the FCS."""


class ReceiverStats(Stats):
    """What a receiver has counted. ``clipped_in`` includes integers at the ends of their range."""

    rms: float
    """Of the input."""
    detections: int
    """Short training fields. The counts from ``no_training`` to ``vht`` add up to this."""
    no_training: int
    """No long training field followed."""
    bad_signal: int
    """SIGNAL was not valid."""
    taken_over: int
    """Another preamble began before the frame's end."""
    cut_short: int
    """The input ended first."""
    bad_fcs: int
    """Frames with a wrong FCS."""
    good: int
    """Frames with a right one."""
    ht: int
    """802.11n frames, which were skipped."""
    vht: int
    """802.11ac frames, which were skipped."""
    dsss: int
    """802.11b frames, which were skipped. They are not detections."""
    mirrored: int
    """Those of ``no_training`` that would have had one with I and Q swapped."""
    signals: int
    """SIGNAL fields that were accepted."""


def _place(
    bandwidth: float, sample_rate: float | None, offset: float
) -> tuple[float, float, float]:
    width = _arguments.real("bandwidth", bandwidth)
    rate = width if sample_rate is None else _arguments.real("sample_rate", sample_rate)
    return width, rate, _arguments.real("offset", offset)


def _bytes(name: str, value: _Bytes) -> bytes:
    if isinstance(value, (bytes, bytearray, memoryview)):
        return bytes(value)
    if isinstance(value, (str, int, dict)):
        raise TypeError(f"{name} must be bytes, not {type(value).__name__}")
    return _arguments.samples(name, value, np.uint8).tobytes()


def _psdus(psdus: Iterable[_Bytes]) -> list[bytes]:
    if isinstance(psdus, (bytes, bytearray, memoryview, str)):
        raise TypeError("psdus must be a list of frames. For a single one, write [psdu].")
    return [_bytes("a PSDU", psdu) for psdu in psdus]


def with_fcs(data: _Bytes) -> bytes:
    """``data`` and then its frame check sequence: a PSDU that a receiver will call good."""
    return _native.wifi.with_fcs(_bytes("the data", data))


def read_pcap(filename: str | os.PathLike[str]) -> list[bytes]:
    """The 802.11 frames of a pcap or pcapng file, each with an FCS: its own, or else a new one."""
    return _native.wifi.read_pcap(filename)


class receiver(basic_block, Live):
    """Finds the frames in complex samples of any level.

    The channel is ``bandwidth`` wide (20e6, 10e6 or 5e6), and lies ``offset`` hertz above the
    centre of a stream of ``sample_rate``, which is the bandwidth unless given.

    In a flowgraph it is a sink, and keeps its frames for ``frames()`` or a ``for`` loop. In place
    of that, it calls ``on_frame`` with each, on a thread of the run; or it has an output of bytes
    for a file sink, in the form that ``output`` names. ``frequency`` is the stream's centre, for a
    pcap's headers.

    If its message output ``frames`` is connected, each frame goes there and none is kept: as a PDU
    of a dictionary of the ``Frame``'s other fields, and the PSDU.
    """

    _block: _native.wifi.Receiver

    def __init__(
        self,
        sample_rate: float | None = None,
        offset: float = 0.0,
        bandwidth: float = 20e6,
        *,
        swap_iq: bool = False,
        on_frame: Callable[[Frame], object] | None = None,
        output: Literal["pcap", "json", "text"] | None = None,
        frequency: float | None = None,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        if on_frame is not None and not callable(on_frame):
            raise TypeError(f"on_frame must be a function, not {type(on_frame).__name__}")
        self._block = _native.wifi.Receiver(
            _place(bandwidth, sample_rate, offset),
            bool(swap_iq),
            None if frequency is None else _arguments.real("frequency", frequency),
            output,
            on_frame,
            options(
                backend=backend,
                firmware=firmware,
                on_fault=on_fault,
                latency=latency,
                deadline=deadline,
                cores=cores,
            ),
        )

    def process(self, samples: ArrayLike) -> list[Frame]:
        """The frames in all of ``samples``, with no flowgraph. Each call starts a new stream."""
        converted = _arguments.samples("the samples", samples, np.complex64)
        if len(converted) and not np.iscomplexobj(samples):
            raise TypeError(
                "the samples must be complex. For I and Q in turn, write x[::2] + 1j * x[1::2]."
            )
        frames, messages = self._block.receive(converted)
        warn(messages)
        return frames

    def frames(self, timeout: float | None = 0) -> list[Frame]:
        """Take the frames that flowgraphs have found since the last call.

        If there is none, it waits for one for ``timeout`` seconds, or until the run ends.
        """
        seconds = math.inf if timeout is None else _arguments.real("timeout", timeout)
        return self._block.frames(max(0.0, seconds))

    def __iter__(self) -> Iterator[Frame]:
        """Each frame as it comes, until the run ends."""
        while frames := self.frames(None):
            yield from frames

    def stats(self) -> ReceiverStats:
        """The counts of the current run, or the latest: see ``ReceiverStats``."""
        return self._block.stats()

    def summary(self) -> str:
        """Those counts in words, and what to try if no frame was good."""
        text = self._block.summary()
        return re.sub(r"--([a-z-]+)", lambda option: option[1].replace("-", "_"), text)


class transmitter(basic_block, Live):
    """Emits frames at ``rate`` Mb/s, as complex samples of rms 0.25.

    PSDUs are sent as they are: see ``with_fcs``. Each is followed by ``gap`` samples of silence,
    counted at the channel's own rate. ``seed`` is the scrambler's first state in the first frame,
    and counts up. The channel is placed as a ``receiver``'s is.

    In a flowgraph it is a source. It sends ``psdus`` and ends; or, without those, it sends what
    ``send`` gives it until ``close``, and the PDUs of its message input ``frames`` until all that
    send to it have ended.
    """

    _block: _native.wifi.Transmitter

    def __init__(
        self,
        rate: float = 6,
        psdus: Iterable[_Bytes] | None = None,
        sample_rate: float | None = None,
        offset: float = 0.0,
        bandwidth: float = 20e6,
        *,
        gap: int = 320,
        seed: int = 93,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        self._block = _native.wifi.Transmitter(
            _place(bandwidth, sample_rate, offset),
            _arguments.real("rate", rate),
            _arguments.within("gap", gap, 0, 2**32 - 1),
            _arguments.within("seed", seed, 1, 127),
            options(
                backend=backend,
                firmware=firmware,
                on_fault=on_fault,
                latency=latency,
                deadline=deadline,
                cores=cores,
            ),
        )
        if psdus is not None:
            for psdu in _psdus(psdus):
                self.send(psdu)
            self.close()

    def process(self, psdus: Iterable[_Bytes]) -> NDArray[Any]:
        """The samples of ``psdus``, with no flowgraph. Each call starts a new stream."""
        samples, messages = self._block.transmit(_psdus(psdus))
        warn(messages)
        return samples

    def send(self, psdu: _Bytes) -> None:
        """Queue a frame for a flowgraph, before its start or while it runs."""
        self._block.send(_bytes("the PSDU", psdu))

    def close(self) -> None:
        """Say that no frame will follow, so that the stream ends after those that wait."""
        self._block.close()

    def waiting(self) -> int:
        """How many frames have yet to go to the firmware."""
        return self._block.waiting()

    def stats(self) -> Stats:
        """The counts of the current run, or the latest. Its input is bytes."""
        return self._block.stats()
