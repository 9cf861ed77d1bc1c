"""The order in which to take the rows of a permanent.

A row touches some things: columns, meters and its source. A thing is open between the first and
the last row that touch it, and the work grows exponentially with how many are open at once.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence

Touches = Mapping[int, frozenset[Hashable]]


def narrow_order(touches: Touches) -> list[int]:
    """The narrowest of the given order, and of sweeps from two far ends of the connections."""
    given = list(touches)
    if len(set(touches.values())) < 3:
        return given
    rows_of = defaultdict(list)
    for row, things in touches.items():
        for thing in things:
            rows_of[thing].append(row)
    first = _sweep(touches, rows_of, given[0])
    second = _sweep(touches, rows_of, first[-1])
    candidates = [given, first, second, _sweep(touches, rows_of, second[-1])]
    return min(candidates, key=lambda order: sum(2**width for width in widths(touches, order)))


def widths(touches: Touches, order: Sequence[int]) -> list[int]:
    """How many things are open after each row."""
    left = Counter(thing for things in touches.values() for thing in things)
    opened: set[Hashable] = set()
    found = []
    for row in order:
        left.subtract(touches[row])
        opened = {thing for thing in opened | touches[row] if left[thing]}
        found.append(len(opened))
    return found


def _sweep(touches: Touches, rows_of: Mapping[Hashable, list[int]], start: int) -> list[int]:
    """Always take the row that leaves the least open, and among equals the longest waiting."""
    left = {thing: len(rows) for thing, rows in rows_of.items()}
    opened: set[Hashable] = set()
    order: list[int] = []
    remaining, waiting = dict.fromkeys(touches), {start: 0}

    def growth(row: int) -> tuple[int, int, int]:
        things = touches[row]
        return len(things - opened) - sum(left[t] == 1 for t in things), waiting[row], row

    while remaining:
        row = min(waiting, key=growth) if waiting else next(iter(remaining))
        order.append(row)
        del remaining[row]
        waiting.pop(row, None)
        for thing in touches[row]:
            left[thing] -= 1
            for other in rows_of[thing] if thing not in opened else ():
                if other in remaining:
                    waiting.setdefault(other, len(order))
        opened |= touches[row]
    return order
