"""Blocks that do not look inside their items."""

from __future__ import annotations

from collections.abc import Iterable

from .._arguments import count, real
from ._base import _adjustable

__all__ = [
    "copy", "deinterleave", "delay", "head", "interleave", "keep_m_in_n", "keep_one_in_n",
    "null_sink", "null_source", "repeat", "selector", "skiphead", "stream_demux", "stream_mux",
    "stream_to_streams", "stream_to_vector", "streams_to_stream", "streams_to_vector", "throttle",
    "vector_to_stream", "vector_to_streams",
]  # fmt: skip


class null_source(_adjustable):
    """Endless zeros, on any number of outputs."""

    def __init__(self, sizeof_stream_item: int) -> None:
        self._make(count("the item size", sizeof_stream_item))


class null_sink(_adjustable):
    """Discards any number of inputs."""

    def __init__(self, sizeof_stream_item: int) -> None:
        self._make(count("the item size", sizeof_stream_item))


class head(_adjustable):
    """Passes the first ``nitems`` items, then ends its branch of the flowgraph."""

    def __init__(self, sizeof_stream_item: int, nitems: int) -> None:
        self._make(count("the item size", sizeof_stream_item), count("nitems", nitems))

    def reset(self) -> None:
        """Start counting again."""
        self._call("reset")

    def set_length(self, nitems: int) -> None:
        """Change how many items pass in all."""
        self._call("set_length", count("nitems", nitems))


class skiphead(_adjustable):
    """Drops the first ``nitems_to_skip`` items of each run."""

    def __init__(self, itemsize: int, nitems_to_skip: int) -> None:
        self._counts(itemsize=itemsize, nitems_to_skip=nitems_to_skip)


class throttle(_adjustable):
    """Passes ``samples_per_sec`` on average, and all that is left at once when stopped.

    Unless ``ignore_tags``, a tag ``rx_rate`` changes the rate. It gives at most
    ``maximum_items_per_chunk`` at a time, unless that is 0.
    """

    def __init__(
        self,
        itemsize: int,
        samples_per_sec: float,
        ignore_tags: bool = True,
        maximum_items_per_chunk: int = 0,
    ) -> None:
        rate = real("samples_per_sec", samples_per_sec)
        chunk = count("maximum_items_per_chunk", maximum_items_per_chunk)
        self._make(count("itemsize", itemsize), rate, bool(ignore_tags), chunk)

    def set_sample_rate(self, rate: float) -> None:
        """Change the items a second."""
        self._call("set_sample_rate", real("rate", rate))

    def sample_rate(self) -> float:
        """The items a second."""
        return float(self._call("sample_rate"))


class _switch(_adjustable):
    def set_enabled(self, enable: bool) -> None:
        """Pass the input, or discard it."""
        self._call("set_enabled", bool(enable))

    def enabled(self) -> bool:
        """Whether the input passes."""
        return bool(self._call("enabled"))


class copy(_switch):
    """Passes any number of streams while it is enabled. It has the message input ``en``."""

    def __init__(self, itemsize: int) -> None:
        self._counts(itemsize=itemsize)


class selector(_switch):
    """Passes one input to one output, and discards the other inputs at the same pace.

    It has the message inputs ``en``, ``iindex`` and ``oindex``.
    """

    def __init__(self, itemsize: int, input_index: int, output_index: int) -> None:
        self._counts(itemsize=itemsize, input_index=input_index, output_index=output_index)

    def set_input_index(self, input_index: int) -> None:
        """Change the input that passes."""
        self._call("set_input_index", count("input_index", input_index))

    def set_output_index(self, output_index: int) -> None:
        """Change the output that gets it."""
        self._call("set_output_index", count("output_index", output_index))

    def input_index(self) -> int:
        """The input that passes."""
        return int(self._call("input_index"))

    def output_index(self) -> int:
        """The output that gets it."""
        return int(self._call("output_index"))


class delay(_adjustable):
    """Puts ``delay`` zeros before each of its streams. It has the message input ``dly``."""

    def __init__(self, itemsize: int, delay: int) -> None:
        self._counts(itemsize=itemsize, delay=delay)

    def set_dly(self, d: int) -> None:
        """Change the delay. While running, a longer one inserts zeros and a shorter drops items."""
        self._call("set_dly", count("delay", d))

    def dly(self) -> int:
        """The delay, in items."""
        return int(self._call("dly"))


class repeat(_adjustable):
    """Gives each item ``repeat`` times. It has the message input ``interpolation``."""

    def __init__(self, itemsize: int, repeat: int) -> None:
        self._counts(itemsize=itemsize, repeat=repeat)

    def set_interpolation(self, interp: int) -> None:
        """Change the copies of each item, from the next."""
        self._call("set_interpolation", count("repeat", interp))

    def interpolation(self) -> int:
        """The copies of each item."""
        return int(self._call("interpolation"))


class _keep(_adjustable):
    def set_n(self, n: int) -> None:
        """Change the items in a group. A new group starts at the next item."""
        self._call("set_n", count("n", n))


class keep_one_in_n(_keep):
    """Keeps the last item of each ``n``."""

    def __init__(self, itemsize: int, n: int) -> None:
        self._counts(itemsize=itemsize, n=n)


class keep_m_in_n(_keep):
    """Keeps ``m`` items of each whole group of ``n``, from ``offset`` on."""

    def __init__(self, itemsize: int, m: int, n: int, offset: int) -> None:
        self._counts(itemsize=itemsize, m=m, n=n, offset=offset)

    def set_m(self, m: int) -> None:
        """Change how many it keeps."""
        self._call("set_m", count("m", m))

    def set_offset(self, offset: int) -> None:
        """Change the first item that it keeps."""
        self._call("set_offset", count("offset", offset))


class _regroup(_adjustable):
    def __init__(self, itemsize: int, nitems_per_block: int) -> None:
        self._counts(itemsize=itemsize, nitems_per_block=nitems_per_block)


class _fan(_adjustable):
    def __init__(self, itemsize: int, nstreams: int) -> None:
        self._counts(itemsize=itemsize, nstreams=nstreams)


class _rounds(_adjustable):
    def __init__(self, itemsize: int, blocksize: int = 1) -> None:
        self._counts(itemsize=itemsize, blocksize=blocksize)


class _turns(_adjustable):
    def __init__(self, itemsize: int, lengths: Iterable[int]) -> None:
        self._make(count("itemsize", itemsize), [count("a length", n) for n in lengths])


class stream_to_vector(_regroup):
    """Groups items into vectors. A last partial vector is dropped."""


class vector_to_stream(_regroup):
    """Takes vectors apart."""


class streams_to_vector(_fan):
    """Makes vectors of an item from each input."""


class vector_to_streams(_fan):
    """Gives each place of a vector to an output of its own."""


class streams_to_stream(_fan):
    """Takes an item from each input, in turn."""


class stream_to_streams(_fan):
    """Gives an item to each output, in turn. A last partial round is dropped."""


class interleave(_rounds):
    """Takes ``blocksize`` items from each of any number of inputs, in whole rounds."""


class deinterleave(_rounds):
    """Gives ``blocksize`` items to each of any number of outputs, in whole rounds."""


class stream_mux(_turns):
    """Takes ``lengths[n]`` items from input ``n``, in turn."""


class stream_demux(_turns):
    """Gives ``lengths[n]`` items to output ``n``, in turn."""
