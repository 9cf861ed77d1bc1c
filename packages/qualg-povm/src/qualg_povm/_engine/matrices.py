"""Dense matrices by outcome, built from their blocks on access."""

from __future__ import annotations

import mmap
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Groups, members
from qualg_povm._types import Array, Counts

_SMALLEST_MAPPING = 1 << 16
_USUAL_MAPPING = 1 << 21


@dataclass(frozen=True, eq=False, repr=False)
class Matrices(Mapping[Hashable, Array]):
    layout: Layout
    groups: Groups
    blocks: list[Block]
    sweep: tuple[int, ...]
    max_memory: float
    held: int
    """The bytes that the blocks took."""
    root: Callable[[Sequence[Counts], int, Array], Array] | None = None
    """For Kraus operators, what makes the root of a block."""

    def blocks_of(self, outcome: Hashable) -> Iterator[tuple[int, Array]]:
        counts = members(self.groups, outcome)
        for photons in self._photon_numbers.get(counts[0], ()) if counts else ():
            position, entries, *_ = self.blocks[photons]
            block = entries[:, position[counts[0]]]
            yield photons, self.root(counts, photons, block) if self.root else block

    @cached_property
    def _photon_numbers(self) -> dict[Counts, list[int]]:
        """The blocks in which each element is not zero."""
        found: dict[Counts, list[int]] = {}
        for photons, block in enumerate(self.blocks):
            for counts in block.position:
                found.setdefault(counts, []).append(photons)
        return found

    def probability(self, outcome: Hashable, photons: Counts) -> Array:
        """The diagonal entry of some photon numbers, at each point."""
        row = self.layout.blocks[sum(photons)].index(photons)
        block = dict(self.blocks_of(outcome)).get(sum(photons))
        return (
            np.zeros(self.sweep)
            if block is None
            else block[:, row, row].real.reshape(self.sweep).copy()
        )

    @cached_property
    def dense_bytes(self) -> int:
        """The size of one outcome's array."""
        first = self.blocks[0].entries
        return len(first) * self.layout.dimension**2 * first.itemsize

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.blocks[0].entries)

    @property
    def stored(self) -> int:
        """How many numbers the blocks hold."""
        return sum(block.entries.size for block in self.blocks)

    def require(self, job: str, size: int) -> None:
        """Weigh a job that takes some bytes beside the blocks, and goes through them."""
        working = self._largest * (12 if self.root else 4)
        memory.require(self.held + working + size, self.max_memory, job)

    @cached_property
    def _largest(self) -> int:
        return max(block.entries[:, 0].nbytes for block in self.blocks)

    def nonzero(self, outcome: Hashable) -> tuple[Array, tuple[Array, Array]]:
        """The values, rows and columns of the entries at the first point that are not zero."""
        found: list[tuple[Array, ...]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for photons, block in self.blocks_of(outcome):
            rows, columns = block[0].nonzero()
            basis = self.layout.rows[photons]
            found.append((block[0, rows, columns], basis[rows], basis[columns]))
        values, rows, columns = map(np.concatenate, zip(*found, strict=True))
        return values, (rows, columns)

    def __getitem__(self, outcome: Hashable) -> Array:
        self.require("one element as a dense array", self.dense_bytes)
        first, dimension = self.blocks[0].entries, self.layout.dimension
        # With the points of a sweep side by side, the few non-zero entries touch few pages.
        dense = _lazy_zeros((dimension**2, len(first)), first.dtype)
        for photons, block in self.blocks_of(outcome):
            dense[self.layout.places[photons]] = block.transpose(1, 2, 0)
        return dense.T.reshape(*self.sweep, dimension, dimension)

    def __contains__(self, outcome: object) -> bool:
        return outcome in self.groups

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        shape = (*self.sweep, self.layout.dimension, self.layout.dimension)
        return f"<{len(self)} {'Kraus operators' if self.root else 'elements'} of {shape}>"


def _lazy_zeros(shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
    """Zeros that take memory only where they are written, as little of an element ever is."""
    size = shape[0] * shape[1] * dtype.itemsize
    if size < _SMALLEST_MAPPING:
        return np.zeros(shape, dtype)
    spare = _spare_zeros(shape, dtype)
    try:
        return spare.pop()
    except IndexError:
        count = max(1, _USUAL_MAPPING // size)  # a mapping costs as much as filling an element
        memory_map = mmap.mmap(-1, count * size, access=mmap.ACCESS_COPY)
        first, *others = np.ndarray((count, *shape), dtype, memory_map)
        spare += others
        return np.asarray(first)


@lru_cache(1)
def _spare_zeros(shape: tuple[int, int], dtype: np.dtype[Any]) -> list[Array]:
    return []
