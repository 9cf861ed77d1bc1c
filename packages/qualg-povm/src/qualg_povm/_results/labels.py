"""What is asked of an experiment, and how the engine's labels tell the answers apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qualg.scalars import Value
from qualg_povm._types import Counts

Entry = tuple[int, ...]
"""A term of a heralded state: the number of a piece for each memory, and then for each qubit."""
Key = tuple[Counts, Entry]
"""An outcome and an entry. Either is empty if it is summed over."""


class Question(NamedTuple):
    outcomes: Sequence[Counts]
    by_outcome: bool = False
    by_entry: bool = False
    weights: Mapping[Entry, Value] | None = None
    """To get a weighted sum of some entries. Without them or `by_entry`, it is the trace."""

    @property
    def is_traced(self) -> bool:
        return not self.by_entry and self.weights is None


class Fields:
    """Consecutive fields of a label, each for one of so many choices. 0 choices take no bits."""

    def __init__(self, choices: Sequence[int], start: int = 0) -> None:
        self._shifts, self.masks = [], []
        for count in choices:
            self._shifts.append(start)
            self.masks.append((1 << count.bit_length()) - 1 << start)
            start += count.bit_length()
        self.end, self.mask = start, sum(self.masks)

    def label(self, field: int, choice: int) -> int:
        return choice + 1 << self._shifts[field] if self.masks[field] else 0

    def encode(self, choices: Sequence[int]) -> int:
        return sum(self.label(field, choice) for field, choice in enumerate(choices))

    def decode(self, label: int) -> tuple[int, ...]:
        fields = zip(self.masks, self._shifts, strict=True)
        return tuple([((label & mask) >> shift) - 1 for mask, shift in fields])
