"""The call that each Companion id stands for, in the notation of ``_recipe``."""

from __future__ import annotations

from .._recipe import Entry
from . import _analog, _blocks, _digital, _filter, _messages, _network

BLOCKS: dict[str, Entry] = {
    id: entry
    for module in (_analog, _blocks, _digital, _filter, _messages, _network)
    for id, entry in module.BLOCKS.items()
}
VARIABLES: dict[str, Entry] = {**_digital.VARIABLES, **_filter.VARIABLES, **_messages.VARIABLES}
