"""A whole 802.11 station in the firmware, and a simulated medium that joins several.

>>> one, two = Station("02:00:00:00:00:01"), Station("02:00:00:00:00:02")
>>> one.send(data_frame(two.address, b"hello"))
True
>>> events = Medium([one, two]).run(1e-3)
>>> one.counts()["acknowledged"], two.counts()["received"]
(1, 1)
"""

from ._access import SITUATION_BYTES, hold, permit
from ._events import Burst, Done, Event, Noted, Received
from ._medium import Medium
from ._station import BROADCAST, Replies, Station, Timing, canceller, data_frame

__all__ = [
    "BROADCAST",
    "SITUATION_BYTES",
    "Burst",
    "Done",
    "Event",
    "Medium",
    "Noted",
    "Received",
    "Replies",
    "Station",
    "Timing",
    "canceller",
    "data_frame",
    "hold",
    "permit",
]
