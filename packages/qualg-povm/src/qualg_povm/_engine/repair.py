"""Redoing exactly the rows of the elements in which floating point lost its digits."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

import qualg
from qualg.scalars import SumOfScalars, Value
from qualg_povm._engine.absorption import Pair, arrivals
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.exact import Chances, GeneratingFunction, summed
from qualg_povm._engine.numeric import Block
from qualg_povm._types import Array, Counts, Matrix

# Work is counted in bytes of polynomials, of which about 1e8 take a second.
_WORK_PER_POINT = 500_000
_WORK_PER_ENTRY = 1_500
_NUDGE = Fraction(1, 2**52)
_ROOT_DIGITS = 120


@dataclass(frozen=True)
class Point:
    """The parameters at one point of a sweep, as exact numbers."""

    layout: Layout
    transfer: Matrix
    overlaps: Matrix
    chances: Chances
    absorbed: dict[Pair, Value]
    is_rounded: bool
    """Whether the transfer matrix may be the rounding of another."""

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
        has_phases = any(complex(s).imag for row in self.overlaps for s in row)
        return [self._nudged(random.Random(k)) for k in range(2 * (self.is_rounded or has_phases))]

    def _nudged(self, rng: random.Random) -> Point:
        def nudged(value: Value) -> Value:
            real, imaginary = (rng.randint(-64, 64) * _NUDGE for _ in range(2))
            return value * (1 + real + imaginary * qualg.sqrt(-1))

        overlaps = [list(row) for row in self.overlaps]
        for i, row in enumerate(overlaps):
            for j, overlap in enumerate(row[:i]):
                if complex(overlap).imag:
                    row[j] = nudged(overlap)
                    overlaps[j][i] = row[j].conjugate()
        transfer = tuple(tuple(map(nudged, row)) for row in self.transfer)
        return replace(
            self,
            transfer=transfer if self.is_rounded else self.transfer,
            overlaps=tuple(map(tuple, overlaps)),
        )

    def row(self, photons: Counts) -> dict[tuple[Counts, Counts], complex]:
        """The computed half of a row, by counts and column."""
        return {
            (counts, column): complex(values.get((photons, column), 0))
            for counts, entries in self.function.permanents.by_outcome([photons]).items()
            for values in [self.function.values(entries)]
            for _, column in entries
        }

    @property
    def held(self) -> int:
        """The bytes of the polynomials so far, here and at the neighbors."""
        neighbors = vars(self).get("neighbors", ())
        return sum(_WORK_PER_POINT + p.function.permanents.held for p in (self, *neighbors))

    def root(self, outcomes: Sequence[Counts], photons: int, nonzero: Array) -> Array:
        """The positive root of one block of a sum of elements, given where that is not zero."""
        import mpmath

        basis = self.layout.blocks[photons]
        context = mpmath.mp.clone()
        context.dps = _ROOT_DIGITS
        matrix = context.zeros(len(basis))
        for (m, n), exact in self.function.values(
            summed(self._by_outcome(photons), outcomes)
        ).items():
            if nonzero[row := basis.index(m), column := basis.index(n)]:
                entry = qualg.to_sympy(exact)
                value = context.mpc(*map(str, entry.evalf(_ROOT_DIGITS).as_real_imag()))
                matrix[row, column], matrix[column, row] = value, value.conjugate()
        values, vectors = context.eigh(matrix)
        root = vectors * context.diag([context.sqrt(max(v, 0)) for v in values]) * vectors.H
        result: Array = np.array(root.tolist(), complex)
        noise = 10.0 ** (10 - _ROOT_DIGITS / 2) * np.abs(result).max()
        for part in result.real, result.imag:
            part[np.abs(part) < noise] = 0
        return result

    @cached_property
    def _blocks(self) -> dict[int, Any]:
        return {}

    def _by_outcome(self, photons: int) -> Any:
        if photons not in self._blocks:
            rows = self.layout.blocks[photons]
            self._blocks[photons] = self.function.permanents.by_outcome(rows)
        return self._blocks[photons]


def redo(
    blocks: list[Block],
    doubtful: Array,
    point_at: Callable[[int], Point],
    with_zeros: Array,
    work: float,
    room: float,
) -> int:
    """Mend the rows `doubtful[point, row]` in place, and return at how many points some remain.

    It stops after about `work`, and leaves a point whose polynomials outgrow `room` bytes.
    Only at the points `with_zeros` may an entry that is zero become something else.
    """
    indices = np.flatnonzero(doubtful.any(1)).tolist()
    remaining = len(indices)
    for index in indices:
        if work <= 0:
            break
        point = point_at(index)
        rows = sorted((point.layout.basis[row] for row in np.flatnonzero(doubtful[index])), key=sum)
        for photons in rows:
            if point.held > min(work, room):
                break
            entries = _redo_row(blocks[sum(photons)], index, point, photons, with_zeros[index])
            work -= _WORK_PER_ENTRY * entries
        else:
            remaining -= 1
        work -= point.held
    return remaining


def _redo_row(block: Block, index: int, point: Point, photons: Counts, with_zeros: bool) -> int:
    place = {n: k for k, n in enumerate(point.layout.blocks[sum(photons)])}
    exact, nearby = point.row(photons), None
    for (counts, n), value in exact.items():
        if counts not in block.position:
            continue
        matrix, row, column = block.entries[index, block.position[counts]], place[photons], place[n]
        if not matrix[row, column]:
            if not with_zeros:
                continue
            nearby = nearby or [neighbor.row(photons) for neighbor in point.neighbors]
            # A zero stays if rounding the parameters otherwise would change all of its value.
            if any(abs(other.get((counts, n), 0) - value) >= abs(value) for other in nearby):
                continue
        if row == column:
            matrix[row, row] = max(value.real, 0)
        else:
            matrix[row, column] = value if np.iscomplexobj(matrix) else value.real
            matrix[column, row] = matrix[row, column].conjugate()
    return len(exact) * (1 + len(nearby or ()))


def root_work(blocks: list[Block]) -> int:
    """The work of `Point.root` for all elements at one point."""
    shapes = (block.entries.shape for block in blocks)
    return _WORK_PER_POINT + 8_000 * sum(k * n**3 for _, k, n, _ in shapes)
