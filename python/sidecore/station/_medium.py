"""The simulated air between stations."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _native
from .._block import warn
from ._events import Event, event
from ._station import Station


class Medium:
    """Joins new ``stations`` in sample time, each to each.

    The SNR is 110 dB less ``path_loss``. ``delay`` and the rms delay ``multipath`` are in seconds.
    ``frame_loss`` is the chance that a station loses any one frame, or MPDU of an aggregate. Each
    carrier is off by up to ``ppm``. A full-duplex station hears itself ``self_interference`` dB
    above its noise. ``amplifier`` is how many dB below its limit each amplifier runs, or None if
    they are linear.
    """

    def __init__(
        self,
        stations: Iterable[Station],
        *,
        path_loss: float = 80,
        delay: float = 0,
        multipath: float = 0,
        frame_loss: float = 0,
        ppm: float = 20,
        frequency: float = 5.8e9,
        self_interference: float = 35,
        amplifier: float | None = None,
        seed: int = 0,
    ) -> None:
        self.stations = tuple(stations)
        for station in self.stations:
            if not isinstance(station, Station):
                raise TypeError(f"a medium joins Stations, not {type(station).__name__}")
        numbers = {
            "path_loss": path_loss,
            "delay": delay,
            "multipath": multipath,
            "frame_loss": frame_loss,
            "ppm": ppm,
            "frequency": frequency,
            "self_interference": self_interference,
        }
        given = {
            **{name: _arguments.real(name, value) for name, value in numbers.items()},
            "amplifier": None if amplifier is None else _arguments.real("amplifier", amplifier),
            "seed": _arguments.count("seed", seed),
        }
        self._medium = _native.station.Medium([it._station for it in self.stations], given)
        self._has_clipped = False

    def _ends(self, one: Station, other: Station) -> tuple[int, int]:
        if one not in self.stations or other not in self.stations:
            raise ValueError("a path has to join stations of this medium")
        return self.stations.index(one), self.stations.index(other)

    def set_path(
        self, one: Station, other: Station, loss: float, delay: float = 0, taps: ArrayLike = (1,)
    ) -> None:
        """Change the path between two stations, both ways. Its ``taps`` are a sample apart.

        With a shape of (2, 2, n) they lead from each antenna of ``one`` to each of the ``other``.
        """
        given = np.asarray(taps)
        is_matrix = given.ndim == 3 and given.shape[:2] == (2, 2)
        flat = _arguments.samples("the taps", given.ravel() if is_matrix else taps, np.complex64)
        echoes = (flat.reshape(given.shape) if is_matrix else flat).tolist()
        path = _arguments.real("loss", loss), _arguments.real("delay", delay), echoes
        self._medium.set_path(self._ends(one, other), path)

    def hide(self, one: Station, other: Station) -> None:
        """Take away the path between two stations."""
        self._medium.set_path(self._ends(one, other), None)

    def run(self, seconds: float) -> list[Event]:
        """Move on by so many seconds, and return the stations' events."""
        if not 0 <= _arguments.real("seconds", seconds) < math.inf:
            raise ValueError(f"seconds is {seconds}, and must be finite and not negative")
        rows = self._medium.run(seconds)
        for station in self.stations:
            station._warn()
        if not self._has_clipped and (clipping := self._medium.clipping()):
            self._has_clipped = True
            warn([clipping])
        return [event(self.stations[row[0]].address, *row[1:]) for row in rows]
