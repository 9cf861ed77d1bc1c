"""Building many terms at once."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, TypeVar

from qualg._scalars.arithmetic import total
from qualg._scalars.kinds import as_scalar
from qualg._scalars.misuse import MisuseError
from qualg._scalars.numbers import add, note_cancellation
from qualg._scalars.rounding import ROUNDED, plus
from qualg._scalars.scalar import Scalar, Value

_Key = TypeVar("_Key", bound=Hashable)


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Keep Python's cycle collector from rescanning a growing result, which doubles the time."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def checked_list(argument: str, items: Any, kind: type, kind_name: str) -> list[Any]:
    """The base states or base operators that a constructor was given."""
    if items is not None and not isinstance(items, Iterable):
        raise TypeError(f"{argument} must be a list, not {items!r}")
    listed = [] if items is None else list(items)
    for item in listed:
        if not isinstance(item, kind):
            raise TypeError(f"{argument} must hold {kind_name}, not {item!r}")
    return listed


def checked_scalars(scalars: Any, count: int) -> list[Value]:
    """The amplitudes that a constructor was given for so many terms. They default to 1."""
    if scalars is not None and (isinstance(scalars, str) or not isinstance(scalars, Iterable)):
        raise TypeError(f"scalars must be a list, not {scalars!r}")
    amplitudes = [1] * count if scalars is None else list(scalars)
    if len(amplitudes) != count:
        raise MisuseError(f"there are {count} terms but {len(amplitudes)} scalars")
    return [a if isinstance(a, Scalar) and a._is_plain else as_scalar(a) for a in amplitudes]


@collector_paused()
def collect(
    rows: Iterable[tuple[_Key, Value]], start: dict[_Key, Value] | None = None
) -> dict[_Key, Value]:
    """Add up the amplitudes of equal terms, and drop those that come to zero."""
    terms = dict(start or {})
    repeats: dict[_Key, list[Value]] = {}
    summands: dict[_Key, float] = {}
    for sides, amplitude in rows:
        count = len(terms)
        known = terms.setdefault(sides, amplitude)
        if len(terms) > count:
            continue
        if isinstance(known, Scalar) or isinstance(amplitude, Scalar):
            # Sums are built once at the end, because each new one copies all terms.
            repeats.setdefault(sides, []).append(amplitude)
        elif type(known) in ROUNDED or type(amplitude) in ROUNDED:
            terms[sides] = plus(known, amplitude)
        else:
            both = terms[sides] = add(known, amplitude)
            if isinstance(both, float | complex):
                summands[sides] = summands.get(sides, 0.0) + abs(both - amplitude)
    for sides, size in summands.items():
        note_cancellation(terms[sides], size)
    for sides, more in repeats.items():
        terms[sides] = total((terms[sides], *more))
    return terms if all(terms.values()) else {key: a for key, a in terms.items() if a}
