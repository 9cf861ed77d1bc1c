"""Running long work: a progress bar, and independent tasks on an executor."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
R = TypeVar("R")

PATIENCE = 1.0
"""Seconds of work after which a bar appears."""


def progress(items: Sequence[T], label: str) -> Iterator[T]:
    """Yield the items, with a bar on a terminal or in a notebook once they take long."""
    deadline = time.monotonic() + PATIENCE
    for done, item in enumerate(items):
        if time.monotonic() >= deadline and _is_watched():
            from tqdm import tqdm

            yield from tqdm(items[done:], label, total=len(items), initial=done, leave=False)
            return
        yield item


def _is_watched() -> bool:
    stream = sys.stderr
    return stream is not None and (stream.isatty() or "ipykernel" in type(stream).__module__)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Keep Python's cycle collector from rescanning a result of many small objects as it grows."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def run(
    function: Callable[[T], R], tasks: Sequence[T], executor: Executor | None, label: str
) -> Iterator[R]:
    """Yield the result of each task in order, computed here or on the executor."""
    if executor is None:
        yield from map(function, progress(tasks, label))
        return
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    futures = [executor.submit(function, task) for task in tasks]
    try:
        for future in progress(futures, label):
            yield future.result()
    except BaseException:
        for future in futures:
            future.cancel()
        raise
