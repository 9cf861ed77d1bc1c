"""The plain data that the layers hand to each other."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qualg.scalars import Value

Array = NDArray[Any]
Counts = tuple[int, ...]
"""Photon numbers of the inputs, or counts of the detectors."""
Matrix = tuple[tuple[Value, ...], ...]
Place = tuple[Counts, Counts]
Entries = dict[Place, Value]
"""The non-zero entries of a matrix, by the photon numbers of their row and column."""
Values = Mapping[Any, Any]
"""Numbers or arrays for symbols, and shapes for packet names."""


class Ordered(NamedTuple):
    """The entries of an element in the order of its rows and columns."""

    places: tuple[Place, ...]
    values: list[Value]

    @classmethod
    def of(cls, entries: Entries) -> "Ordered":
        places = tuple(sorted(entries))
        return cls(places, [entries[place] for place in places])

    def by_place(self) -> Entries:
        return dict(zip(self.places, self.values, strict=True))

    def without_zeros(self) -> "Ordered":
        return self.of({place: value for place, value in self.by_place().items() if value})
