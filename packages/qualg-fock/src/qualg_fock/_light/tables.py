"""Permanents with repeated rows and columns, as sums over small integer tables.

Split the photons of a bra into groups of interchangeable ones, and those of a ket too. A pairing
is then known, up to such interchanges, by how many photons each bra group sends to each ket
group: a table with given row and column sums.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate
from math import factorial, prod

Sizes = tuple[int, ...]

MAX_TERMS = 500_000


def compositions(count: int, limits: Sizes) -> Iterator[Sizes]:
    """The ways to put `count` things in boxes of limited size, fullest first box first."""
    boxes = [0] * len(limits)
    room = [*accumulate(reversed(limits), initial=0)][::-1]  # in each box and those after it
    filled: list[int] = []
    place, loose = 0, count
    while 0 <= loose <= room[place]:
        while loose:
            boxes[place] = min(loose, limits[place])
            filled += [place] * bool(boxes[place])
            place, loose = place + 1, loose - boxes[place]
        yield tuple(boxes)
        # Move one thing on from the last box behind which there is room for it.
        while filled and loose >= room[filled[-1] + 1]:
            place = filled.pop()
            loose, boxes[place] = loose + boxes[place], 0
        if not filled:
            return
        boxes[filled[-1]] -= 1
        place, loose = filled[-1] + 1, loose + 1
        if not boxes[filled[-1]]:
            filled.pop()


def _minus(columns: Sizes, row: Sizes) -> Sizes:
    return tuple([column - used for column, used in zip(columns, row, strict=True)])


def _fillings(rows: Sizes, columns: Sizes) -> Iterator[tuple[Sizes, ...]]:
    if not rows:
        yield ()
        return
    for row in compositions(rows[0], columns):
        for rest in _fillings(rows[1:], _minus(columns, row)):
            yield (row, *rest)


@lru_cache(maxsize=2**14)
def _count(rows: Sizes, columns: Sizes) -> int:
    """The number of tables, or some number above the limit."""
    count = int(not rows)
    for row in compositions(rows[0], columns) if rows else ():
        count += _count(rows[1:], tuple(sorted(filter(None, _minus(columns, row)))))
        if count > MAX_TERMS:
            break
    return count


def check_terms(count: int) -> None:
    """Refuse a result that is too large to build."""
    if count > MAX_TERMS:
        raise ValueError(
            f"the result has more than {MAX_TERMS:,} terms, which is the limit. Photons that share"
            " a wave packet are counted together; bare photons and distinct packets are not"
        )


def check_size(margins: Iterable[tuple[Sizes, Sizes]]) -> None:
    """Refuse an inner product whose modes have too many tables between them."""
    check_terms(prod(_count(rows, columns) for rows, columns in margins))


@lru_cache(maxsize=1024)
def tables(rows: Sizes, columns: Sizes) -> list[tuple[int, list[tuple[int, int]]]]:
    """For each table, the pairings that it stands for, and its (row, column) for each photon."""
    arrangements = prod(map(factorial, rows + columns))
    return [
        (
            arrangements // prod(factorial(cell) for row in table for cell in row),
            [(i, j) for i, row in enumerate(table) for j, n in enumerate(row) for _ in range(n)],
        )
        for table in _fillings(rows, columns)
    ]
