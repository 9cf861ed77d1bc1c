"""Dense matrices by outcome, built from their blocks on access."""

from __future__ import annotations

import mmap
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Groups, members
from qualg_povm._engine.roots import positive_root
from qualg_povm._types import Array, Counts

_SMALLEST_MAPPING = 1 << 16


def summed_blocks(blocks: list[Block], outcomes: Sequence[Counts]) -> Iterator[tuple[int, Array]]:
    """The photon number and `entries[point, row, column]` of each block of a sum of elements."""
    for photons, (position, entries) in enumerate(blocks):
        if not position.keys().isdisjoint(outcomes):
            found = [position[counts] for counts in outcomes if counts in position]
            yield photons, entries[:, found[0]] if len(found) == 1 else entries[:, found].sum(1)


@dataclass(frozen=True, eq=False, repr=False)
class Matrices(Mapping[Hashable, Array]):
    layout: Layout
    groups: Groups
    blocks: list[Block]
    sweep: tuple[int, ...]
    max_memory: float
    are_roots: bool = False

    def roots(self) -> Matrices:
        return replace(self, are_roots=True)

    def blocks_of(self, outcome: Hashable) -> Iterator[tuple[int, Array]]:
        for photons, block in summed_blocks(self.blocks, members(self.groups, outcome)):
            yield photons, positive_root(block) if self.are_roots else block

    def probability(self, outcome: Hashable, photons: Counts) -> Array:
        """The diagonal entry of some photon numbers, at each point."""
        row = self.layout.blocks[sum(photons)].index(photons)
        block = dict(self.blocks_of(outcome)).get(sum(photons))
        return (
            np.zeros(self.sweep) if block is None else block[:, row, row].real.reshape(self.sweep)
        )

    @property
    def dense_bytes(self) -> int:
        """The size of one outcome's array."""
        first = self.blocks[0].entries
        return len(first) * self.layout.dimension**2 * first.itemsize

    def __getitem__(self, outcome: Hashable) -> Array:
        memory.require(self.dense_bytes, self.max_memory, "one element as a dense array")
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
        return f"<{len(self)} {'Kraus operators' if self.are_roots else 'elements'} of {shape}>"


def _lazy_zeros(shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
    """Zeros that take memory only where they are written, as little of an element ever is."""
    size = shape[0] * shape[1] * dtype.itemsize
    if size < _SMALLEST_MAPPING:
        return np.zeros(shape, dtype)
    return np.ndarray(shape, dtype, mmap.mmap(-1, size, access=mmap.ACCESS_COPY))
