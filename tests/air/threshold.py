"""The SNR at which a tenth of the frames are lost."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache

from .ofdm import Array
from .scene import Scene

#: In dB, for 1,000 bytes in white noise: what the firmware has to reach, and what a receiver that
#: knows the channel reaches.
BAR = {6: 2.0, 9: 4.0, 12: 5.0, 18: 7.5, 24: 10.5, 36: 13.5, 48: 17.5, 54: 19.5}
IDEAL = {6: -0.3, 9: 2.3, 12: 2.7, 18: 5.3, 24: 8.2, 36: 11.6, 48: 15.7, 54: 17.0}

Receiver = Callable[[Scene, Array], Iterable[bytes]]


def threshold(scene: Scene, receiver: Receiver, guess: float, step: float = 0.5) -> float:
    """Walks from ``guess`` to the steps on either side of 10%, and interpolates the logarithm.

    Infinite if there are none within 40 steps.
    """

    @cache
    def excess(steps: int) -> float:
        lost = len(scene.lost(receiver(scene, scene.at(guess + steps * step))))
        return math.log(max(lost, 0.5) / len(scene.arrivals) / 0.1)

    low = 0
    while not excess(low) > 0 >= excess(low + 1):
        low += 1 if excess(low) > 0 else -1
        if abs(low) > 40:
            return math.copysign(math.inf, low)
    return guess + step * (low + excess(low) / (excess(low) - excess(low + 1)))
