"""A line on the terminal for long work that has no steps to count."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from qualg_povm import _work

_REFRESH = 0.25


@contextmanager
def status(label: str) -> Iterator[None]:
    """Show the label and the time so far, once the block takes long. Bars appear beside it."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    is_done = threading.Event()
    clock = threading.Thread(target=_tick, args=(label, is_done), daemon=True)
    clock.start()
    try:
        yield
    finally:
        is_done.set()
        clock.join()


def _tick(label: str, is_done: threading.Event) -> None:
    start = time.monotonic()
    if is_done.wait(_work.PATIENCE):
        return
    from tqdm import tqdm

    with tqdm(desc=label, bar_format="{desc}", leave=False) as line:
        while not is_done.is_set():
            line.set_description_str(f"{label}: {time.monotonic() - start:.0f} s")
            is_done.wait(_REFRESH)
