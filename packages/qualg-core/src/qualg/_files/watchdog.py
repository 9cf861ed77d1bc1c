"""A limit on the processor time of a call, whichever code it runs."""

from __future__ import annotations

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_TICK = 0.05


class Overdue(BaseException):
    """Like `KeyboardInterrupt`, it passes the handlers of the code that it stops."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """Return what `work` does, or raise `Overdue`. An import starts the clock again.

    What a value costs to build cannot be told from its size: SymPy and plugins run code of their
    own. So a second thread watches the clock, which costs the work itself nothing.
    """
    is_running = threading.Lock()
    arguments = (seconds, threading.get_ident(), is_running)
    watcher = threading.Thread(target=_watch, args=arguments, daemon=True)
    try:
        with is_running:
            watcher.start()
            return work()
    finally:
        if watcher.ident:
            watcher.join()


def _watch(seconds: float, worker: int, is_running: threading.Lock) -> None:
    modules, deadline = len(sys.modules), time.process_time() + seconds
    while not is_running.acquire(timeout=_TICK):
        if len(sys.modules) > modules:
            modules, deadline = len(sys.modules), time.process_time() + seconds
        elif time.process_time() > deadline:
            interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
            interrupt(ctypes.c_ulong(worker), ctypes.py_object(Overdue))
