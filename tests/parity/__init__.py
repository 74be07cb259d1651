"""Cases that run unchanged on GNU Radio and on Sidecore, for ``test_parity.py`` to compare.

Each ``*_cases.py`` here uses only GNU Radio's API, through the ``Package`` that it is handed.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, Optional

import numpy as np

DTYPES = {"c": np.complex64, "f": np.float32, "i": np.int32, "s": np.int16, "b": np.uint8}
KINDS = {np.dtype(dtype): kind for kind, dtype in DTYPES.items()}

# The faults of GNU Radio that Sidecore does not imitate. Only these excuse a shorter stream.
FAULTS = {
    "fft_filter": "the last partial block is lost",
    "arb_resampler": "the last few outputs are lost",
    "rational_resampler": "the length varies from run to run",
    "fan-out": "a finished head on one branch cuts the others short",
}


class Stream(NamedTuple):
    """What reached a sink. A tag is its offset, key and value."""

    values: np.ndarray
    tags: list


class Case(NamedTuple):
    block: str
    function: Callable
    tolerance: float
    fault: Optional[str]

    def run(self, package):
        p = Package(package)
        return self.function(p, reduce(getattr, self.block.split("."), p))


_CASES = []


def case(*blocks, tolerance=0.0, fault=None):
    """Makes ``function(p, make)`` a case for each of ``blocks``, such as ``"blocks.add_cc"``.

    ``make`` is that block's constructor. The function returns streams, arrays or plain values,
    alone or in lists. Numbers may differ by ``tolerance`` times the largest of them. With a
    ``fault``, GNU Radio's streams may be the shorter.
    """
    assert fault is None or fault in FAULTS

    def register(function):
        _CASES.extend(Case(block, function, tolerance, fault) for block in blocks)
        return function

    return register


def cases():
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return _CASES


def siblings(stem, suffixes):
    """``siblings("blocks.add", "cc ff")`` names ``add_cc`` and ``add_ff``."""
    return [f"{stem}_{suffix}" for suffix in suffixes.split()]


def suffix(make):
    """The letters that give a block's types: ``"cf"``, say."""
    return make.__name__.rpartition("_")[2].removeprefix("v")


def signal(kind, length=1000, seed=1):
    """Noise: floats of rms 1 in each part, or integers over their whole range."""
    random = np.random.default_rng(seed)
    if kind in "cf":
        parts = random.standard_normal(length * (2 if kind == "c" else 1))
        return parts.astype(np.float32).view(DTYPES[kind])
    limits = np.iinfo(DTYPES[kind])
    return random.integers(limits.min, limits.max, length, DTYPES[kind], endpoint=True)


class Package:
    """``gnuradio`` or ``sidecore``: ``p.gr``, ``p.blocks``, ``p.pmt`` and so on."""

    def __init__(self, name):
        self.__name = name

    def __getattr__(self, module):
        if (self.__name, module) == ("gnuradio", "pmt"):
            return importlib.import_module("pmt")
        return importlib.import_module(f"{self.__name}.{module}")

    def tag(self, offset, key, value):
        tag = self.gr.tag_t()
        tag.offset, tag.key, tag.value = offset, self.pmt.intern(key), self.pmt.to_pmt(value)
        return tag

    def source(self, x, vlen=1, tags=(), key="mark"):
        """Plays the array ``x``, with a tag at each offset in ``tags`` that it reaches."""
        marks = [self.tag(offset, key, offset) for offset in tags if offset < len(x) // vlen]
        make = getattr(self.blocks, f"vector_source_{KINDS[x.dtype]}")
        return make(x.tolist(), False, vlen, marks)

    def stream(self, sink, kind, tags=True):
        plain = self.pmt.to_python if tags else None
        found = [(t.offset, plain(t.key), plain(t.value)) for t in (sink.tags() if tags else ())]
        return Stream(
            np.array(sink.data()).astype(DTYPES[kind]), sorted(found, key=lambda t: t[:2])
        )

    def through(self, stages, *inputs, out=None, vlen=(1, 1), tags=(0, 7, 30, 101)):
        """Runs an array into each input of a block, or of a list of blocks in a row.

        ``out`` has a letter for the type of each output: by default one, like the first input.
        ``vlen`` is that of the inputs and of the outputs. Every input is tagged at the offsets
        ``tags``; with ``None``, tags are not compared. Gives a ``Stream`` for each output.
        """
        stages = stages if isinstance(stages, list) else [stages]
        out = KINDS[inputs[0].dtype] if out is None else out
        graph = self.gr.top_block()
        # GNU Radio needs its blocks kept alive.
        sources = [self.source(x, vlen[0], tags or (), f"in{n}") for n, x in enumerate(inputs)]
        sinks = [getattr(self.blocks, f"vector_sink_{kind}")(vlen[1]) for kind in out]
        for port, source in enumerate(sources):
            graph.connect(source, (stages[0], port))
        for before, after in zip(stages, stages[1:]):
            graph.connect(before, after)
        for port, sink in enumerate(sinks):
            graph.connect((stages[-1], port), sink)
        graph.run()
        return [self.stream(sink, kind, tags is not None) for sink, kind in zip(sinks, out)]
