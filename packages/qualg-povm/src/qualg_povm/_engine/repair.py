"""Redoing exactly the entries of the elements in which floating point lost its digits."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

import qualg
from qualg.scalars import SumOfScalars, Value
from qualg_povm._engine.absorption import Pair, arrivals
from qualg_povm._engine.coefficients import balls
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.exact import Chances, GeneratingFunction, summed
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Merged
from qualg_povm._engine.permanents import Entries
from qualg_povm._engine.precise_roots import precise_root
from qualg_povm._types import Array, Counts, Matrix

# Work is counted in bytes of polynomials, of which about 1e8 take a second.
_WORK_PER_POINT = 500_000
_WORK_PER_ENTRY = 1_500
_ALIKE = 1e-14
_NUDGE = Fraction(1, 2**52)

_Wanted = list[tuple[Counts, Counts]]
"""Outcomes and columns."""


@dataclass(frozen=True)
class Point:
    """The parameters at one point of a sweep, as exact numbers."""

    layout: Layout
    merged: Merged
    transfer: Matrix
    overlaps: Matrix
    chances: Chances
    absorbed: dict[Pair, Value]
    is_rounded: bool
    """Whether the transfer matrix may be the rounding of another."""
    has_rounded_phases: bool
    """Whether a complex overlap may be the rounding of one with the modulus 1."""

    @cached_property
    def function(self) -> GeneratingFunction:
        # As in floating point, a loss common to all detectors does not pass through T†T.
        best = max((e for e, _ in self.chances), key=lambda e: complex(e).real)
        arrival = arrivals(self.transfer, range(len(self.overlaps)))
        absorbed = {
            (i, j): best * rest + (1 - best) * (int(i == j) - SumOfScalars(arrival[i, j]))
            for (i, j), rest in self.absorbed.items()
        }
        return GeneratingFunction(self.layout, self.transfer, self.overlaps, self.chances, absorbed)

    @cached_property
    def neighbors(self) -> list[Point]:
        """Two points that differ from this one by a few dozen roundings, if it has any."""
        count = 2 * (self.is_rounded or self.has_rounded_phases)
        return [self._nudged(random.Random(seed)) for seed in range(count)]

    def _nudged(self, rng: random.Random) -> Point:
        def nudged(value: Value) -> Value:
            real, imaginary = (rng.randint(-64, 64) * _NUDGE for _ in range(2))
            return value * (1 + real + imaginary * qualg.sqrt(-1))

        overlaps = [list(row) for row in self.overlaps]
        for i, row in enumerate(overlaps):
            for j, overlap in enumerate(row[:i]):
                if self.has_rounded_phases and complex(overlap).imag:
                    row[j] = nudged(overlap)
                    overlaps[j][i] = row[j].conjugate()
        transfer = tuple(tuple(map(nudged, row)) for row in self.transfer)
        return replace(
            self,
            transfer=transfer if self.is_rounded else self.transfer,
            overlaps=tuple(map(tuple, overlaps)),
        )

    def entries(self, row: Counts, wanted: _Wanted) -> dict[tuple[Counts, Counts], complex]:
        """Some computed entries of a row, by outcome and column."""
        by_counts = self.function.permanents.by_outcome([row], {column for _, column in wanted})
        groups = {group[0]: group for group in self.merged}
        found = dict.fromkeys(wanted, 0j)
        for outcome, column in wanted:
            place, group = (row, column), groups.get(outcome, (outcome,))
            parts = {
                k: {place: by_counts[k][place]} for k in group if place in by_counts.get(k, ())
            }
            if value := self.function.values(summed(parts, group)).by_place().get(place):
                found[outcome, column] = balls.nearest(value)
        return found

    @property
    def held(self) -> int:
        """The bytes of the polynomials so far, here and at the neighbors."""
        neighbors = vars(self).get("neighbors", ())
        return sum(_WORK_PER_POINT + p.function.permanents.held for p in (self, *neighbors))

    def root(self, outcomes: Sequence[Counts], photons: int, rough: Array) -> Array:
        """The positive root of one block of a sum of elements, which is `rough` in floats."""
        basis = self.layout.blocks[photons]
        if photons not in self._blocks:
            self._blocks[photons] = self.function.permanents.by_outcome(basis)
        rank = {row: k for k, row in enumerate(basis)}
        values = self.function.values(summed(self._blocks[photons], outcomes)).by_place()
        entries = {(rank[m], rank[n]): value for (m, n), value in values.items()}
        phases = (z for row in self.overlaps for z in map(complex, row) if z.imag)
        are_alike = self.has_rounded_phases and any(1 - abs(z) < _ALIKE for z in phases)
        nonzero = {place: value for place, value in entries.items() if rough[place]}
        return precise_root(nonzero, rough, _ALIKE * photons * are_alike)

    @cached_property
    def _blocks(self) -> dict[int, dict[Counts, Entries]]:
        return {}


def redo(blocks: list[Block], point_at: Callable[[int], Point], work: float, room: float) -> int:
    """Mend the doubtful places in place, and return at how many points some remain.

    It stops after about `work`, and leaves a point whose polynomials outgrow `room` bytes.
    """
    indices = np.flatnonzero(
        np.any([block.doubtful.any((1, 2, 3)) for block in blocks], 0)
    ).tolist()
    remaining = len(indices)
    for index in indices:
        if work <= 0:
            break
        point = point_at(index)
        for row, wanted in _doubtful_rows(blocks, index, point):
            if point.held > min(work, room):
                break
            work -= _WORK_PER_ENTRY * len(wanted)
            _redo_row(blocks[sum(row)], index, point, row, wanted)
        else:
            remaining -= 1
        work -= point.held
    return remaining


def _doubtful_rows(
    blocks: list[Block], index: int, point: Point
) -> Iterator[tuple[Counts, _Wanted]]:
    is_computed = point.function.permanents.is_computed
    for block, basis in zip(blocks, point.layout.blocks, strict=True):
        outcomes, doubtful = list(block.position), block.doubtful[index]
        doubtful = doubtful | doubtful.swapaxes(1, 2)
        for i in np.flatnonzero(doubtful.any((0, 2))):
            row, found = basis[i], np.argwhere(doubtful[:, i]).tolist()
            if wanted := [(outcomes[k], basis[j]) for k, j in found if is_computed(row, basis[j])]:
                yield row, wanted


def _redo_row(block: Block, index: int, point: Point, row: Counts, wanted: _Wanted) -> None:
    rank = {n: k for k, n in enumerate(point.layout.blocks[sum(row)])}
    nearby = None
    for (outcome, column), value in point.entries(row, wanted).items():
        matrix, i, j = block.entries[index, block.position[outcome]], rank[row], rank[column]
        if value and not matrix[i, j]:
            nearby = nearby or [neighbor.entries(row, wanted) for neighbor in point.neighbors]
            # A zero stays if rounding the parameters otherwise would change all of its value.
            if any(abs(other[outcome, column] - value) >= abs(value) for other in nearby):
                continue
        if i == j:
            matrix[i, i] = max(value.real, 0)
        else:
            matrix[i, j] = value if np.iscomplexobj(matrix) else value.real
            matrix[j, i] = matrix[i, j].conjugate()
