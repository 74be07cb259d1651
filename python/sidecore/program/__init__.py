"""Programs of atoms and states, which the firmware runs. See docs/programs.md.

>>> header = rule(lambda length: Return(firings=length))
>>> packets = machine(repeat(seq(header, look("byte"))), "byte", "byte")
>>> packets.run(b"\\x02hi\\x01!").tobytes()
b'hi!'
"""

from ._costs import Costs, Prediction, Usage
from ._formats import Format
from ._layouts import Accelerator, Turns
from ._parts import (
    Again,
    GiveUp,
    Part,
    Return,
    atom,
    choose,
    discard,
    fft,
    look,
    lookup,
    permute,
    repeat,
    rule,
    seq,
)
from ._programs import Channel, Paced, Program, catalogue, link, load, machine, stock
from ._schedules import Schedule, Slot, Timeline
from ._wifi import (
    WIFI_PADDING,
    wifi_aggregate,
    wifi_frames,
    wifi_receiver,
    wifi_request,
    wifi_transmitter,
)

__all__ = [
    "WIFI_PADDING",
    "Accelerator",
    "Again",
    "Channel",
    "Costs",
    "Format",
    "GiveUp",
    "Paced",
    "Part",
    "Prediction",
    "Program",
    "Return",
    "Schedule",
    "Slot",
    "Timeline",
    "Turns",
    "Usage",
    "atom",
    "catalogue",
    "choose",
    "discard",
    "fft",
    "link",
    "load",
    "look",
    "lookup",
    "machine",
    "permute",
    "repeat",
    "rule",
    "seq",
    "stock",
    "wifi_aggregate",
    "wifi_frames",
    "wifi_receiver",
    "wifi_request",
    "wifi_transmitter",
]
