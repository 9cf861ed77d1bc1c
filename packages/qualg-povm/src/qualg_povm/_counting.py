"""Which photon numbers enter a set-up, and which counts can leave it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Counts = tuple[int, ...]
"""Photon numbers of the inputs, or counts of the detectors."""


def shifted(counts: Counts, position: int, by: int) -> Counts:
    return (*counts[:position], counts[position] + by, *counts[position + 1 :])


@dataclass(frozen=True)
class Layout:
    """What a set-up fixes whatever values its parameters take."""

    max_photons: Counts
    resolutions: tuple[int | None, ...]
    feeds: tuple[Sequence[int], ...]
    """For each input, the detectors that can register its photons."""
    noisy: tuple[int, ...]
    """The detectors that have dark counts."""

    @cached_property
    def dims(self) -> Counts:
        return tuple(limit + 1 for limit in self.max_photons)

    @cached_property
    def dimension(self) -> int:
        return math.prod(self.dims)

    @cached_property
    def basis(self) -> tuple[Counts, ...]:
        return tuple(itertools.product(*map(range, self.dims)))

    @cached_property
    def blocks(self) -> list[list[Counts]]:
        """The basis by total photon number, which every element conserves."""
        blocks: list[list[Counts]] = [[] for _ in range(sum(self.max_photons) + 1)]
        for photons in self.basis:
            blocks[sum(photons)].append(photons)
        return blocks

    @cached_property
    def places(self) -> list[NDArray[np.intp]]:
        """Where the entries of each block lie in a flattened matrix over the whole basis."""
        index = {photons: position for position, photons in enumerate(self.basis)}
        positions = (np.array([index[photons] for photons in block]) for block in self.blocks)
        return [rows[:, None] * self.dimension + rows for rows in positions]

    def register(self, counts: Counts, detector: int) -> Counts:
        """The counts after one more event in a detector, which may be saturated."""
        if counts[detector] == self.resolutions[detector]:
            return counts
        return shifted(counts, detector, 1)

    @cached_property
    def photon_counts(self) -> frozenset[Counts]:
        """The counts that the photons alone can cause."""
        return frozenset(self._reach(zip(self.feeds, self.max_photons, strict=True)))

    @cached_property
    def outcomes(self) -> list[Counts]:
        """The counts within reach of photons and dark counts, the lowest totals first."""
        return sorted(self.reachable(), key=lambda counts: (sum(counts), counts))

    def reachable(self) -> Iterator[Counts]:
        """The outcomes in any order, found one by one so that a caller can stop early."""
        photons = zip(self.feeds, self.max_photons, strict=True)
        return self._reach([*photons, *(((d,), 1) for d in self.noisy)])

    def _reach(self, sources: Iterable[tuple[Sequence[int], int]]) -> Iterator[Counts]:
        reached = {(0,) * len(self.resolutions)}
        yield from reached
        for detectors, events in sources:
            frontier = reached
            while events and frontier:
                frontier = {self.register(k, d) for k in frontier for d in detectors} - reached
                yield from frontier
                reached |= frontier
                events -= 1
