"""One thread at a time in mpmath.

SymPy sets mpmath's global precision and sets it back, and mpmath's tables of constants grow
without a lock. Two threads could get wrong digits, and leave the user's precision changed.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

_lock = threading.RLock()


def _renew() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # the thread that holds the lock is not in the child
    os.register_at_fork(after_in_child=_renew)


def exclusive(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """The function, which waits while another thread is in any that is marked so."""

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _lock:
            return function(*args, **kwargs)

    return call
