"""The outcomes of a measurement, which are listed only for those who ask."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from qualg_povm._engine.counting import Layout, by_total
from qualg_povm._types import Counts

Groups = Mapping[Hashable, Sequence[Counts]]
"""The counts that each outcome stands for."""

Merged = frozenset[tuple[Counts, ...]]
"""The groups that hold several counts."""

_EXAMPLES = 8


class Ungrouped(Mapping[Hashable, Sequence[Counts]]):
    """All counts within reach, each an outcome of its own."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def __getitem__(self, outcome: Any) -> Sequence[Counts]:
        if isinstance(outcome, tuple) and all(map(_is_whole, outcome)):
            counts = tuple(map(int, outcome))
            if self.layout.can_cause(counts):
                return (counts,)
        raise KeyError(outcome)

    def __iter__(self) -> Iterator[Counts]:
        return iter(self.layout.outcomes)

    def __len__(self) -> int:
        return len(self.layout.outcomes)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Ungrouped) and self.layout == other.layout:
            return True
        return isinstance(other, Mapping) and listed(self) == listed(other)


def _is_whole(count: Any) -> bool:
    return type(count) is int or (isinstance(count, Real) and count % 1 == 0)


def listed(groups: Groups) -> Groups:
    """The groups as a table, for reading all of them."""
    return {k: (k,) for k in groups} if isinstance(groups, Ungrouped) else groups


def merged(groups: Groups) -> Merged:
    if isinstance(groups, Ungrouped):
        return frozenset()
    return frozenset(tuple(counts) for counts in groups.values() if len(counts) > 1)


def members(groups: Groups, outcome: Any) -> Sequence[Counts]:
    if type(outcome) is not tuple and isinstance(outcome, list | np.ndarray):
        outcome = tuple(outcome)
    if (found := groups.get(outcome)) is not None:
        return found
    known: Any = groups
    if isinstance(groups, Ungrouped):
        known = sorted(itertools.islice(groups.layout.reachable(), 1000), key=by_total)
    shown = ", ".join(map(repr, itertools.islice(known, _EXAMPLES)))
    more = ", ..." * (len(known) > _EXAMPLES)
    raise KeyError(f"{outcome!r} is not an outcome; these are {shown}{more}")
