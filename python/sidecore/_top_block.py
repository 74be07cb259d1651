"""A whole flowgraph, and its runs."""

from __future__ import annotations

import threading
import weakref

from . import _arguments, _endings, _native
from ._block import basic_block, warn
from ._flatten import Flat
from ._hierarchy import container
from ._precision import Precision
from ._session import is_inside
from ._tuning import tuning


class top_block(container, tuning):
    """A flowgraph: connect blocks, then ``run`` it, or ``start``, ``stop`` and ``wait``.

    ``catch_exceptions`` and ``max_noutput_items`` are accepted as in GNU Radio, and have no effect.
    """

    __run: _native.Run | None = None
    __flat: Flat | None = None
    __timeout: tuple[float | None, ...] = ()
    __sample_rate: float | None = None
    __locks = 0
    __stopped = False
    #: What went wrong in an ``unlock`` that could not raise it.
    __failure: BaseException | None = None

    def __init__(self, name: str = "top_block", catch_exceptions: bool = True) -> None:
        self.__name = name
        # Held while one run takes the place of another.
        self.__changing = threading.RLock()
        container.__init__(self)

    def __del__(self) -> None:
        # As in GNU Radio: nobody could stop it any more.
        top_block.stop(self)

    def name(self) -> str:
        """The name that it was given."""
        return self.__name

    def set_stall_timeout(self, seconds: float | None) -> None:
        """How long nothing may move before the run fails, naming the stuck block.

        It is 5 s at first, and for ever with ``None``. It counts from the next start.
        """
        if seconds is not None and not _arguments.real("the timeout", seconds) > 0:
            raise ValueError(f"the timeout is {seconds}, and must be above 0, or None")
        self.__timeout = (seconds,)

    def declare_sample_rate(self, rate: float) -> None:
        """The items in a second of each source that does not know its own rate.

        ``auto`` keeps DSP blocks off a core that is too slow for their streams.
        """
        self.__sample_rate = _arguments.sample_rate(rate)

    def __native(self, flat: Flat) -> _native.Flowgraph:
        graph = flat.native()
        for seconds in self.__timeout:
            graph.set_stall_timeout(seconds)
        if self.__sample_rate:
            graph.declare_sample_rate(self.__sample_rate)
        return graph

    def explain(self) -> str:
        """What runs where, in what format and how fast, and how often samples cross to a DSP."""
        return self.__native(Flat(self)).explain()

    def dot_graph(self) -> str:
        """The same as a drawing, in Graphviz's language."""
        return self.__native(Flat(self)).dot_graph()

    def check_precision(self, samples: int = 1_000_000) -> Precision:
        """Run each DSP chain beside its float twins, and give SNR and clipping per block.

        It uses at most the first ``samples`` of each chain's input. No sink gets anything. Files,
        vectors and ``head`` are read from their start and then put back as they were, so this may
        come before ``run`` or after it.
        """
        table, rows, messages = (
            Flat(self).native().check_precision(_arguments.count("samples", samples))
        )
        warn(messages)
        return Precision(table, rows)

    def __current(self) -> _native.Run | None:
        run = self.__run
        return run if run is not None and _endings.is_ours(run) else None

    def _has_ended(self, block: basic_block) -> bool:
        run = self.__current()
        return run is not None and hasattr(block, "_block") and run.has_ended(block._block)

    def __is_inside(self) -> bool:
        flat = self.__flat
        return flat is not None and is_inside(flat.wiring.alone)

    def __begin(self, flat: Flat, graph: _native.Flowgraph) -> None:
        for block in flat.hierarchies:
            block._running_in = weakref.ref(self)
        # In this order: blocks may call back before the run is known.
        self.__flat = flat
        self.__run = _endings.start(graph)
        # A block may have asked for that before there was a run to stop.
        if self.__stopped:
            self.__run.stop()

    def start(self, max_noutput_items: int = 10_000_000) -> None:
        """Start the blocks, and return at once."""
        if self.__current():
            raise RuntimeError(f"{self.__name} is already running: call stop() and wait() first")
        self.__stopped = False
        flat = Flat(self)
        with self.__changing:
            self.__begin(flat, self.__native(flat))

    def stop(self) -> None:
        """End the sources. What they have produced still reaches the sinks: ``wait`` for that."""
        self.__stopped = True
        if run := self.__current():
            run.stop()

    def wait(self) -> None:
        """Block until the DSP is drained and every file is whole. Raises if a block failed.

        Ctrl-C and SIGTERM act as ``stop``, and this then returns as usual.
        """
        if self.__is_inside():
            raise RuntimeError("a block cannot wait for its own flowgraph: call only stop()")
        ended = None
        while True:
            with self.__changing:
                run = self.__current()
                if run is None or run is ended:
                    failure, self.__failure = self.__failure, None
                    self.__run = self.__flat = None
                    if run is not None:
                        _endings.conclude(run)
                    if failure:
                        raise failure
                    return
            _endings.join(run)
            ended = run

    def run(self, max_noutput_items: int = 10_000_000) -> None:
        """``start``, then ``wait``."""
        self.start()
        self.wait()

    def lock(self) -> None:
        """Begin a change of connections. The flowgraph runs on as it was, until ``unlock``."""
        self._begin_change()

    def unlock(self) -> None:
        """End the change. If connections differ, the run drains, and goes on with the new ones."""
        self._end_change()

    def _begin_change(self) -> None:
        self.__locks += 1

    def _end_change(self) -> None:
        if self.__locks == 0:
            raise RuntimeError(f"{self.__name} is not locked")
        self.__locks -= 1
        if self.__locks or self.__flat is None:
            return
        flat = Flat(self)
        graph = self.__native(flat)
        if not self.__is_inside():
            return self.__rewire(flat, graph)

        # The run cannot drain until the block that is calling has returned.
        def later() -> None:
            with self.__changing:
                try:
                    self.__rewire(flat, graph)
                except BaseException as error:
                    self.__failure = error

        threading.Thread(target=later, name="sidecore-unlock").start()

    def __rewire(self, flat: Flat, graph: _native.Flowgraph) -> None:
        with self.__changing:
            run = self.__current()
            if run is None or self.__stopped or (self.__flat and flat.is_like(self.__flat)):
                return
            run.stop()
            while not run.tick():
                warn(run.take_warnings())
            _endings.conclude(run)
            self.__begin(flat, graph)
