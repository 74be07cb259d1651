"""Lets running flowgraphs drain when the process is told to end, or reaches its end."""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from types import FrameType

from . import _native
from ._block import warn

_TERMINATED = 128 + signal.SIGTERM

_runs: set[_native.Run] = set()
_main_is_waiting = False
_terminated = False


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _on_sigterm(_number: int, _frame: FrameType | None) -> None:
    global _terminated
    _terminated = True
    # A second one ends the process at once.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for run in list(_runs):
        run.stop()
    if not _main_is_waiting:
        sys.exit(_TERMINATED)


def start(graph: _native.Flowgraph) -> _native.Run:
    """Start ``graph``, and catch SIGTERM while it runs unless the program does so itself."""
    if _terminated:
        sys.exit(_TERMINATED)
    run = graph.start()
    _runs.add(run)
    if _on_main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _on_sigterm)
    return run


@contextlib.contextmanager
def _waiting() -> Iterator[None]:
    global _main_is_waiting
    before, _main_is_waiting = _main_is_waiting, _main_is_waiting or _on_main_thread()
    try:
        yield
    finally:
        if _on_main_thread():
            _main_is_waiting = before


def _join(run: _native.Run) -> None:
    while not run.tick():
        warn(run.take_warnings())


def is_ours(run: _native.Run) -> bool:
    """False for a run that is concluded, or that a forked child has inherited."""
    return run in _runs


def join(run: _native.Run) -> None:
    """Wait for the end of ``run``. Ctrl-C stops and drains it; a second Ctrl-C gives up on that."""
    with _waiting():
        try:
            _join(run)
        except KeyboardInterrupt:
            run.stop()
            try:
                _join(run)
            except KeyboardInterrupt:
                run.abort()
                raise


def conclude(run: _native.Run) -> None:
    """Raise the error of a run that has ended, or issue its warnings."""
    _runs.discard(run)
    if not _runs and _on_main_thread() and signal.getsignal(signal.SIGTERM) is _on_sigterm:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    warn(run.outcome())


@atexit.register
def _drain() -> None:
    # Python keeps the exception that ended the program. At a prompt, it is only the latest one.
    crashed = isinstance(getattr(sys, "last_value", None), Exception) and not hasattr(sys, "ps1")
    for run in list(_runs):
        if crashed:
            run.abort()
        run.stop()
    for run in list(_runs):
        join(run)
        try:
            conclude(run)
        except Exception as error:
            # A Python block's exception has been through more than this frame and conclude.
            if len(traceback.extract_tb(error.__traceback__)) > 2:
                traceback.print_exc()
            else:
                print(f"sidecore: {error}", file=sys.stderr)


def _forget() -> None:
    """A forked child has none of its parent's threads, so it has nothing to drain."""
    _runs.clear()
    if signal.getsignal(signal.SIGTERM) is _on_sigterm:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


os.register_at_fork(after_in_child=_forget)
