"""Which photon numbers enter a set-up, and which counts can leave it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qualg_povm._types import Counts

Indices = NDArray[np.intp]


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
    def numbers(self) -> Indices:
        """The basis as `numbers[input, row]`."""
        return np.array(self.basis).T

    @cached_property
    def rows(self) -> list[Indices]:
        """The rows of each block in a matrix over the whole basis."""
        totals = self.numbers.sum(0)
        return [(totals == photons).nonzero()[0] for photons in range(sum(self.max_photons) + 1)]

    @cached_property
    def fewer(self) -> Indices:
        """`fewer[input, row]`: the place within its block of the row with one photon fewer.

        Where the input is empty, it is 0.
        """
        rank = np.empty(self.dimension, np.intp)
        for rows in self.rows:
            rank[rows] = np.arange(len(rows))
        strides = self.dimension // np.cumprod(self.dims)
        below: Indices = rank[(np.arange(self.dimension) - strides[:, None]) * (self.numbers > 0)]
        return below

    @cached_property
    def places(self) -> list[Indices]:
        """Where the entries of each block lie in a flattened matrix over the whole basis."""
        return [rows[:, None] * self.dimension + rows for rows in self.rows]

    def register(self, counts: Counts, detector: int) -> Counts:
        """The counts after one more event in a detector, which may be saturated."""
        if counts[detector] == self.resolutions[detector]:
            return counts
        return shifted(counts, detector, 1)

    @cached_property
    def successors(self) -> Indices:
        """`successors[detector, outcome]`: `register` by position in `outcomes`, or else -1."""
        find = {counts: k for k, counts in enumerate(self.outcomes)}.get
        detectors = range(len(self.resolutions))
        return np.array([[find(self.register(k, d), -1) for k in self.outcomes] for d in detectors])

    @cached_property
    def outcomes(self) -> list[Counts]:
        """The counts within reach of photons and dark counts, the lowest totals first."""
        return sorted(self.reachable(), key=lambda counts: (sum(counts), counts))

    def reachable(self) -> Iterator[Counts]:
        """The outcomes in any order, found one by one so that a caller can stop early."""
        sources = [*zip(self.feeds, self.max_photons, strict=True)]
        sources += [((detector,), 1) for detector in self.noisy]
        reached = {(0,) * len(self.resolutions)}
        yield from reached
        for detectors, events in sources:
            frontier = reached
            while events and frontier:
                frontier = {self.register(k, d) for k in frontier for d in detectors} - reached
                yield from frontier
                reached |= frontier
                events -= 1
