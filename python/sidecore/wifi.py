"""The 802.11a/g/p/n/ac receiver and transmitter, which run in the firmware.

>>> samples = transmitter(54).process([with_fcs(b"any bytes at all")])
>>> receiver().process(samples)[0]["fcs_ok"]
True
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._block import basic_block, warn
from ._wifi_types import Frame, Mode, ReceiverStats, speed
from .dsp._base import Firmware, Stats, options
from .live import Live

__all__ = ["Frame", "Mode", "ReceiverStats", "read_pcap", "receiver", "transmitter", "with_fcs"]

_Bytes = Union[bytes, bytearray, memoryview, ArrayLike]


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


def _in_turn(samples: ArrayLike, antennas: int) -> NDArray[Any]:
    """The rows of ``samples`` as one stream, or else the only one."""
    try:
        array = np.asarray(samples)
    except ValueError:
        raise ValueError("the antennas must have the same number of samples each") from None
    if array.ndim == 2 and len(array) == antennas:
        samples = array.T.ravel()
    elif antennas > 1:
        raise ValueError(
            f"the samples have the shape {array.shape}, and {antennas} antennas need "
            f"({antennas}, n)"
        )
    elif array.ndim == 2 and len(array) == 2:
        raise ValueError("the samples must have one dimension. For two rows, set antennas=2.")
    converted = _arguments.samples("the samples", samples, np.complex64)
    if len(converted) and not np.iscomplexobj(array):
        raise TypeError(
            "the samples must be complex. For I and Q in turn, write x[::2] + 1j * x[1::2]."
        )
    return converted


def with_fcs(data: _Bytes) -> bytes:
    """``data`` and then its frame check sequence: a PSDU that a receiver will call good."""
    return _native.wifi.with_fcs(_bytes("the data", data))


def read_pcap(filename: str | os.PathLike[str]) -> list[bytes]:
    """The 802.11 frames of a pcap or pcapng file, each with an FCS: its own, or else a new one."""
    return _native.wifi.read_pcap(filename)


class receiver(basic_block, Live):
    """Finds the frames in complex samples of any level.

    The channel is ``bandwidth`` wide (20e6, 40e6 or 80e6, or 802.11p's 10e6 or 5e6), and lies
    ``offset`` hertz above the centre of a stream of ``sample_rate``, which is the bandwidth unless
    given. It tells the formats apart, and gives each MPDU of an aggregate as a frame.

    It has an input for each of its ``antennas``, 1 or 2, and ends with the shorter. With ``csi``,
    each frame comes with its channel estimate. An aggregate of more than ``max_aggregate`` bytes is
    dropped, and counted.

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
        antennas: int = 1,
        csi: bool = False,
        max_aggregate: int | None = None,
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
        most = None if max_aggregate is None else _arguments.count("max_aggregate", max_aggregate)
        self._block = _native.wifi.Receiver(
            _place(bandwidth, sample_rate, offset),
            bool(swap_iq),
            None if frequency is None else _arguments.real("frequency", frequency),
            (_arguments.count("antennas", antennas), bool(csi), most),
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
        """The frames in all of ``samples``, with no flowgraph. Two antennas have a row each.

        Each call starts a new stream.
        """
        frames, messages = self._block.receive(_in_turn(samples, self._block.antennas()))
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
    """Emits frames as complex samples of rms 0.25. Two streams share that, and have an output each.

    ``rate`` is a ``Mode``, or one of 802.11a in Mb/s, which a wider channel has in every 20 MHz.
    Up to ``aggregate`` waiting PSDUs share a frame, as far as they fit it.

    PSDUs are sent as they are: see ``with_fcs``. Each frame is followed by ``gap`` samples of
    silence, counted at the channel's own rate, or else by a SIFS. ``seed`` is the scrambler's first
    state in the first frame, and counts up. The channel is placed as a ``receiver``'s is.

    In a flowgraph it is a source. It sends ``psdus`` and ends; or, without those, it sends what
    ``send`` gives it until ``close``, and the PDUs of its message input ``frames`` until all that
    send to it have ended.
    """

    _block: _native.wifi.Transmitter

    def __init__(
        self,
        rate: float | Mode = 6,
        psdus: Iterable[_Bytes] | None = None,
        sample_rate: float | None = None,
        offset: float = 0.0,
        bandwidth: float = 20e6,
        *,
        gap: int | None = None,
        seed: int = 93,
        aggregate: int = 1,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
        deadline: float | None = None,
        cores: int = 1,
    ) -> None:
        self._block = _native.wifi.Transmitter(
            _place(bandwidth, sample_rate, offset),
            speed("rate", rate),
            None if gap is None else _arguments.within("gap", gap, 0, 2**32 - 1),
            _arguments.within("seed", seed, 1, 127),
            _arguments.count("aggregate", aggregate),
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
        """The samples of ``psdus``, with no flowgraph: a row for each stream if there are two.

        Each call starts afresh.
        """
        samples, messages = self._block.transmit(_psdus(psdus))
        warn(messages)
        streams = self._block.streams()
        return samples if streams == 1 else samples.reshape(-1, streams).T.copy()

    def send(self, psdu: _Bytes) -> None:
        """Queue a frame for a flowgraph, before its start or while it runs."""
        self._block.send(_bytes("the PSDU", psdu))

    def close(self) -> None:
        """Say that no frame will follow, so that the stream ends after those that wait."""
        self._block.close()

    def waiting(self) -> int:
        """How many PSDUs have yet to go to the firmware."""
        return self._block.waiting()

    def stats(self) -> Stats:
        """The counts of the current run, or the latest. Its input is bytes."""
        return self._block.stats()
