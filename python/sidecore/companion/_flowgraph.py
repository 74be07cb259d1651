"""The ``top_block`` that a Companion file becomes."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from .. import gr
from .._block import warn
from ._timing import Ending

_TICK = 0.01


class flowgraph(gr.top_block):
    """A Companion file's flowgraph. Its blocks and variables are also its attributes."""

    blocks: dict[str, Any]
    """By their names in Companion: ``outer/inner`` for one inside a hierarchical block."""
    variables: dict[str, Any]
    """The values of its variables, parameters and controls."""
    notes: list[str]
    """What differs from a run in GNU Radio: what is discarded, replaced, or moved to the DSP."""

    def __init__(self, name: str) -> None:
        self.blocks, self.variables, self.notes = {}, {}, []
        self._snippets: list[tuple[str, Callable[[], None]]] = []
        self._ending = Ending([], math.inf)
        self._over = threading.Event()
        self._watcher: threading.Thread | None = None
        self._cut_short = False
        self._is_empty = False
        super().__init__(name)

    def __getattr__(self, name: str) -> Any:
        known = {**vars(self).get("variables", {}), **vars(self).get("blocks", {})}
        if name in known:
            return known[name]
        if name.startswith("get_") and name[4:] in known:
            return lambda: known[name[4:]]
        raise AttributeError(f"the flowgraph has no block or variable {name!r}")

    def _run_snippets(self, section: str) -> None:
        for its_section, snippet in self._snippets:
            if its_section == section:
                snippet()

    def _watch(self) -> None:
        sinks, patience, is_backstop = self._ending
        deadline = time.monotonic() + patience
        while not self._over.wait(_TICK):
            if sinks and all(map(self._has_ended, sinks)):
                break
            if time.monotonic() > deadline:
                self._cut_short = is_backstop
                break
        self.stop()

    def start(self, max_noutput_items: int = 10_000_000) -> None:
        """Start the blocks, and return at once."""
        if not self._is_empty:
            super().start()
        self._over.clear()
        self._watcher = threading.Thread(target=self._watch, name="sidecore-seconds", daemon=True)
        self._watcher.start()
        try:
            self._run_snippets("main_after_start")
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """As ``gr.top_block.wait``."""
        watcher = self._watcher
        try:
            super().wait()
        finally:
            self._over.set()
            self._watcher = None
        if watcher is not None:
            watcher.join()
            if self._cut_short:
                self._cut_short = False
                warn(
                    [f"stopped after {self._ending.patience:g} s, with less signal than asked for"]
                )
            self._run_snippets("main_after_stop")
