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


def by_total(counts: Counts) -> tuple[int, Counts]:
    return sum(counts), counts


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
        columns, table = list(zip(*self.outcomes, strict=True)), []
        for detector, limit in enumerate(self.resolutions):
            raised = [k + (k != limit) for k in columns[detector]]
            after = zip(*columns[:detector], raised, *columns[detector + 1 :], strict=True)
            table.append(list(map(find, after, itertools.repeat(-1))))
        return np.array(table)

    @cached_property
    def outcomes(self) -> list[Counts]:
        """The counts within reach of photons and dark counts, the lowest totals first."""
        return sorted(self.reachable(), key=by_total)

    def reachable(self) -> Iterator[Counts]:
        """The outcomes in any order, found one by one so that a caller can stop early."""
        reached = {(0,) * len(self.resolutions)}
        yield from reached
        for detectors, events in self._sources:
            frontier = reached
            while events and frontier:
                frontier = {self.register(k, d) for k in frontier for d in detectors} - reached
                yield from frontier
                reached |= frontier
                events -= 1

    @cached_property
    def _sources(self) -> list[tuple[Sequence[int], int]]:
        """For each input and each dark count, the detectors that it reaches and its events."""
        return [*zip(self.feeds, self.max_photons, strict=True), *(((d,), 1) for d in self.noisy)]

    @cached_property
    def _reached_by(self) -> list[list[int]]:
        sources: list[list[int]] = [[] for _ in self.resolutions]
        for source, (detectors, _) in enumerate(self._sources):
            for detector in detectors:
                sources[detector].append(source)
        return sources

    def can_cause(self, counts: Counts) -> bool:
        """Whether counts are among the outcomes: whether a flow from the sources supplies them."""
        if len(counts) != len(self.resolutions) or any(
            not 0 <= k <= (limit or k) for k, limit in zip(counts, self.resolutions, strict=True)
        ):
            return False
        spare = [events for _, events in self._sources]
        if all(len(sources) == len(spare) for sources in self._reached_by):
            return sum(counts) <= sum(spare)
        flows: list[dict[int, int]] = [{} for _ in spare]
        for detector, missing in enumerate(counts):
            while missing:
                if not (sent := self._supply(detector, missing, spare, flows)):
                    return False
                missing -= sent
        return True

    def _supply(self, start: int, most: int, spare: list[int], flows: list[dict[int, int]]) -> int:
        """Send events to a detector along a shortest path, and return how many.

        A source on the path turns from the next detector to the one before, and the last source
        has events to spare.
        """
        queue: list[tuple[int, int, list[tuple[int, int, int]]]] = [(start, most, [])]
        seen = {start}
        for detector, amount, changes in queue:
            for source in self._reached_by[detector]:
                path = [*changes, (source, detector, 1)]
                if sent := min(amount, spare[source]):
                    spare[source] -= sent
                    for giver, taker, sign in path:
                        flows[giver][taker] = flows[giver].get(taker, 0) + sign * sent
                    return sent
                for other, flow in flows[source].items():
                    if flow and other not in seen:
                        seen.add(other)
                        queue.append((other, min(amount, flow), [*path, (source, other, -1)]))
        return 0

    def fullest_pair(self) -> Layout:
        """The two inputs with the highest cut-offs, and two of the detectors that they reach."""
        inputs = sorted(range(len(self.feeds)), key=lambda i: -self.max_photons[i])[:2]
        kept = sorted({d for i in inputs for d in self.feeds[i]})[:2] or [0]
        return Layout(
            tuple(self.max_photons[i] for i in sorted(inputs)),
            tuple(self.resolutions[d] for d in kept),
            tuple([k for k, d in enumerate(kept) if d in self.feeds[i]] for i in sorted(inputs)),
            tuple(k for k, d in enumerate(kept) if d in self.noisy),
        )
