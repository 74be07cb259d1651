"""One station."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _native
from .._block import warn
from .._wifi_types import Mode, speed
from ..dsp._base import Firmware
from ..live import Live
from ..program import Program, _formats
from ..program._programs import Troubles, _native_program, _processor
from ._events import Event, event

BROADCAST = "ff:ff:ff:ff:ff:ff"
"""The address of every station."""


def data_frame(receiver: str, body: ArrayLike, tid: int | None = None) -> bytes:
    """A data frame for ``Station.send``, outside any BSS as in 802.11p.

    With a traffic class ``tid``, from 0 to 15, it is QoS data. Only that can go in an aggregate.
    """
    tid = None if tid is None else _arguments.within("tid", tid, 0, 15)
    return _native.station.data_frame(receiver, _bytes("the body", body), tid)


def canceller(order: int = 5) -> Program:
    """Takes each sample and then the one sent at that time, and emits it without that one's echo.

    With ``order`` 3 or 5 it takes out an amplifier's distortion up to that order too.
    """
    return Program(_native.station.canceller(_arguments.within("order", order, 1, 5)))


def _bytes(name: str, values: ArrayLike) -> bytes:
    return _formats.numbers(name, values, "byte").tobytes()


def _real_or_none(name: str, value: float | None) -> float | None:
    return None if value is None else _arguments.real(name, value)


class Timing(NamedTuple):
    """A station's waits, in samples."""

    tick: int
    """Between two of its decisions."""
    delay: int
    sifs: int
    slot: int
    difs: int
    eifs: int


class Replies(NamedTuple):
    """What came of ``Station.pace``: seconds, for each ACK or Block Ack."""

    latencies: NDArray[np.float64]
    """From publishing its frame's last sample until its own first were in hand."""
    delays: NDArray[np.float64]
    """By which that sample was published late. They keep growing if the station cannot keep up."""


class Station(Live):
    """The receiver, the low MAC and the transmitter, on the clock of the samples that it hears.

    Times are in seconds. ``delay`` is the radio's own, and ``sifs`` and ``slot`` default to the
    standard's. ``window`` has the most slots of backoff before a first attempt, and before any.
    ``access`` replaces the standard's access rule, and ``front`` the canceller of ``full_duplex``.

    ``newer`` gives it 802.11n and ac with Block Ack, as a ``bandwidth`` of 40 or 80 MHz, two
    ``antennas`` and aggregates do. It sends up to ``aggregate`` frames as one, in up to
    ``aggregate_bytes``. The ``queue`` holds two aggregates, and from 4 to 64 frames.
    """

    def __init__(
        self,
        address: str,
        *,
        bandwidth: float = 20e6,
        newer: bool = False,
        antennas: int = 1,
        aggregate: int = 1,
        aggregate_bytes: int = 65_535,
        delay: float = 2e-6,
        sifs: float | None = None,
        slot: float | None = None,
        acknowledges: bool = True,
        rts_threshold: int | None = None,
        attempts: int = 7,
        window: tuple[int, int] = (15, 1023),
        queue: int | None = None,
        promiscuous: bool = False,
        full_duplex: bool = False,
        seed: int = 0,
        access: Program | None = None,
        front: Program | None = None,
        backend: str | None = "auto",
        firmware: Firmware = None,
        on_fault: str = "recover",
        latency: str = "normal",
    ) -> None:
        if not isinstance(address, str):
            raise TypeError(
                f'the address must be text, such as "02:00:00:00:00:01", not {address!r}'
            )
        if rts_threshold is not None:
            rts_threshold = _arguments.within("rts_threshold", rts_threshold, 0, 2**31)
        if np.shape(window) != (2,):
            raise TypeError(f"the window must be two numbers, such as (15, 1023), not {window!r}")
        least, most = (_arguments.within("the window", slots, 0, 65_535) for slots in window)
        wishes = {
            "address": address,
            "bandwidth": _arguments.real("bandwidth", bandwidth),
            "newer": bool(newer),
            "antennas": _arguments.within("antennas", antennas, 1, 2),
            "aggregate": _arguments.within("aggregate", aggregate, 1, 64),
            "aggregate_bytes": _arguments.within("aggregate_bytes", aggregate_bytes, 1, 65_535),
            "delay": _arguments.real("delay", delay),
            "sifs": _real_or_none("sifs", sifs),
            "slot": _real_or_none("slot", slot),
            "acknowledges": bool(acknowledges),
            "rts_threshold": rts_threshold,
            "attempts": _arguments.within("attempts", attempts, 1, 255),
            "window": (least, most),
            "queue": None if queue is None else _arguments.within("queue", queue, 1, 64),
            "promiscuous": bool(promiscuous),
            "full_duplex": bool(full_duplex),
            "seed": _arguments.within("seed", seed, 0, 2**32 - 1),
            "access": None if access is None else _native_program(access, "access"),
            "front": None if front is None else _native_program(front, "front"),
        }
        processor = _processor(backend, firmware, latency)
        self._station = _native.station.Station(processor, wishes, on_fault)
        self._wires, self._troubles = self._station.live(), Troubles()
        self.address = address.lower().replace("-", ":")
        self.timing = Timing(*self._station.status()[2])
        warn(self._station.warnings())

    def _live(self) -> _native.live.Live:
        return self._wires

    def send(self, frame: ArrayLike, rate: float | Mode | None = None) -> bool:
        """Queue a data or management frame that has no FCS, at ``rate``: Mb/s or a ``wifi.Mode``.

        The default is 802.11a's fastest. The station fills in the frame's duration, its
        transmitter's address and its sequence number. If the queue is full, nothing is queued and
        this returns False.
        """
        chosen = None if rate is None else speed("rate", rate)
        return self._station.send(_bytes("the frame", frame), chosen)

    def hear(self, samples: ArrayLike) -> list[Event]:
        """Give it the next samples from the air, and get what it has to say to them.

        They are 16-bit integers at any level: complex numbers, or rows of I and Q. Two antennas'
        come in turn.
        """
        rows = self._station.hear(_formats.numbers("the samples", samples, "complex16"))
        self._warn()
        return [event(self.address, *row[1:]) for row in rows]

    def pace(self, samples: ArrayLike, rate: float) -> Replies:
        """Have it hear ``samples`` as they would arrive at ``rate`` a second, and time its ACKs."""
        numbers = _formats.numbers("the samples", samples, "complex16")
        latencies, delays = self._station.pace(numbers, _arguments.real("rate", rate))
        self._warn()
        return Replies(np.array(latencies), np.array(delays))

    def _warn(self) -> None:
        self._troubles.warn(*self._station.troubles())

    def now(self) -> int:
        """Its clock: the samples that it has heard, of each antenna."""
        return self._station.status()[0]

    def room(self) -> int:
        """How many more frames it would take now."""
        return self._station.status()[1]

    def counts(self) -> dict[str, int]:
        """How often each thing has happened."""
        return self._station.counts()

    def work(self) -> int:
        """The firmware's work: instructions on ``qemu``, cycles on ``remoteproc``, and else 0."""
        return self._station.work()
