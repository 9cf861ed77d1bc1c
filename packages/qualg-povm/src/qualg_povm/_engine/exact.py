"""The elements as exact polynomials, from their generating function.

With a variable `x_d` for each detector, of efficiency `e_d` and dark-count probability
`p_d`, `y_d = 1 - e_d + e_d x_d` and `∘` the entrywise product:

    A(x) = (I - T†T + T† diag(y) T) ∘ S
    sum_k x^k <m|M_k|n> = prod_d (1 - p_d + p_d x_d) perm(A[m, n]) / sqrt(m! n!)

A detector that saturates at `r` counts is the relation `x^(r + 1) = x^r`.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import qualg
from qualg.scalars import Value, as_floats
from qualg_povm._engine import memory
from qualg_povm._engine.absorption import Pair, absorption, arrivals
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.permanents import Entries, Listed, Permanents, factorials
from qualg_povm._engine.ring import Form, Ring, denominator, integer_terms
from qualg_povm._types import Counts, Matrix
from qualg_povm._work import collector_paused, progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_REMEMBERED = 1 << 13
_TASKS = 32

Chances = Sequence[tuple[Value, Value]]
"""`(e_d, p_d)` for each output."""


_Scale = tuple[int, int]
"""`(a, b)` for the factor `1 / (sqrt(a) b)`."""


class GeneratingFunction:
    """The polynomials of a set-up's entries, row by row, and their values as scalars."""

    def __init__(
        self,
        layout: Layout,
        transfer: Matrix,
        overlaps: Matrix,
        chances: Chances,
        absorbed: Mapping[Pair, Value] | None = None,
    ) -> None:
        self._layout = layout
        # Symmetric set-ups repeat their entries, and all set-ups repeat their monomials.
        self._scales = lru_cache(_REMEMBERED)(self._scale)
        self._arrangements = lru_cache(_REMEMBERED)(self._arrangement)
        self._pairs = lru_cache(_REMEMBERED)(self._pair)

        inputs = range(len(overlaps))
        used = [i for i in inputs if layout.max_photons[i]]
        arrival = arrivals(transfer, used)
        absorbed = absorption(transfer, used) if absorbed is None else absorbed
        scalars = itertools.chain(*arrival.values(), absorbed.values(), *overlaps, *chances)
        ring = self._ring = Ring(len(chances), scalars)

        counters = list(zip(ring.counters, chances, strict=True))
        seen = [1 + ring.lift(e) * (x - 1) for x, (e, _) in counters]
        dark = math.prod(1 + ring.lift(p) * (x - 1) for x, (_, p) in counters)
        matrix = [[ring.lift(0) for _ in inputs] for _ in inputs]
        for (i, j), parts in arrival.items():
            entry = sum(y * ring.lift(part) for y, part in zip(seen, parts, strict=True))
            entry += ring.lift(absorbed[i, j])
            matrix[i][j] = ring.reduce(entry * ring.lift(overlaps[i][j]))
        limits = zip(ring.counters, self._layout.resolutions, strict=True)
        saturation = [x**limit * (x - 1) for x, limit in limits if limit]

        self._per_photon, self._per_entry = (
            denominator(itertools.chain(*matrix)),
            denominator([dark]),
        )
        # Permanents have integer coefficients. Other relations apply when entries become scalars.
        relations = [r for r in ring.relations + saturation if denominator([r]) == 1]
        self.permanents = Permanents(
            self._layout,
            ring.size,
            [[integer_terms(entry * self._per_photon) for entry in row] for row in matrix],
            integer_terms(ring.reduce(dark) * self._per_entry),
            list(map(integer_terms, relations)),
        )

    def values(self, row: Counts, column: Counts, terms: Listed) -> tuple[Value, Value]:
        """The entry that has some terms, and its conjugate."""
        return self._pairs(self._scales(row, column), terms, row == column)

    def _scale(self, row: Counts, column: Counts) -> _Scale:
        """`1 / sqrt(m! n!)`, over the divisor that made the coefficients integers."""
        return factorials(row) * factorials(column), self._per_entry * self._per_photon ** sum(row)

    def _arrangement(self, exponents: tuple[Any, ...]) -> tuple[list[int], Form, Form]:
        order, parts = self._ring.arrange(exponents)
        place = {powers: k for k, powers in enumerate(exponents)}
        forms = self._ring.form(parts), self._ring.form([part.conjugate() for part in parts])
        return [place[powers] for powers in order], *forms

    def _pair(self, scale: _Scale, terms: Listed, is_real: bool) -> tuple[Value, Value]:
        exponents, integers = terms
        order, form, conjugate_form = self._arrangements(exponents)
        weights = list(map(_multiples(scale), map(integers.__getitem__, order)))
        value = form(weights)
        return value, value if is_real else conjugate_form(weights)


@lru_cache(128)
def _multiples(scale: _Scale) -> Callable[[int], Value]:
    """The function that multiplies an integer by a scale."""
    factor: Any = qualg.sqrt(scale[0]) * Fraction(1, scale[0] * scale[1])
    if not isinstance(factor, Fraction):
        return lru_cache(128)(factor.__mul__)
    top, bottom = factor.as_integer_ratio()  # a Fraction's own product takes twice as long
    return lru_cache(128)(lambda integer: Fraction(top * integer, bottom))


class ExactElements:
    """The elements of a generating function. Blocks are computed, and taken apart, on demand."""

    def __init__(self, layout: Layout, function: GeneratingFunction, max_memory: float) -> None:
        self._layout, self._function, self._permanents = layout, function, function.permanents
        self._weights: dict[Counts, int] = {}
        self._weight = 0
        self._pending = set(range(len(layout.blocks)))
        self._elements: dict[Counts, Entries] = defaultdict(dict)
        self._forecast(max_memory)

    def _require(self, size: int, limit: float) -> None:
        job = f"the exact form for {memory.describe(self._layout)}"
        memory.require(size, limit, job, "at least")

    def _forecast(self, limit: float) -> None:
        """Extrapolate from a few rows, since the number of terms has no general formula."""
        blocks = self._layout.blocks
        photons = 1
        while photons <= 2 * (len(blocks) - 1) // 3:
            typical = min(blocks[photons], key=lambda m: sum(number**2 for number in m))
            entries = sum(len(block) ** 2 for block in blocks[photons:])
            self._require(
                self._permanents.weight(typical) * entries // (2 * len(blocks[photons])), limit
            )
            photons += 1 + photons // 3

    def _count(self, weights: Iterable[tuple[Counts, int]], limit: float) -> None:
        """Weigh rows as they appear, which is long before they take their memory as scalars."""
        for row, weight in weights:
            self._weight += weight - self._weights.get(row, 0)
            self._weights[row] = weight
            self._require(self._weight, limit)

    def _compute_rows(self, rows: Iterable[Counts], limit: float) -> None:
        new = (row for row in rows if row not in self._weights)
        self._count(((row, self._permanents.weight(row)) for row in new), limit)
        self._require(self._weight, limit)

    def compute(self, executor: Executor | None, limit: float) -> None:
        basis = self._layout.basis
        if executor is None:
            self._compute_rows(progress(basis, "exact rows"), limit)
            return
        # Neighboring rows share the rows they follow from, so a task repeats little work.
        step = -(-len(basis) // _TASKS)
        tasks = [basis[start : start + step] for start in range(0, len(basis), step)]
        for weights, result in run(self._permanents.weighed_rows, tasks, executor, "exact rows"):
            self._count(weights, limit)
            self._keep(result)
        self._pending.clear()

    def _keep(self, result: dict[Counts, Entries]) -> None:
        for counts, entries in result.items():
            self._elements[counts].update(entries)

    @collector_paused()
    def entries(
        self, outcomes: Sequence[Counts], wants_floats: bool, limit: float
    ) -> dict[tuple[Counts, Counts], Value]:
        """The non-zero entries of the sum of some elements."""
        needed = self._pending & {n for counts in outcomes for n in self._photon_numbers(counts)}
        for photons in progress(sorted(needed), "exact blocks"):
            self._compute_rows(self._layout.blocks[photons], limit)
            self._keep(self._permanents.by_outcome(self._layout.blocks[photons]))
            self._pending.remove(photons)

        values = {}
        for (row, column), terms in summed(self._elements, outcomes).items():
            value, conjugate = self._function.values(row, column, terms)
            if wants_floats:
                value, conjugate = as_floats(value), as_floats(conjugate)
            if value:
                values[row, column] = value
                if not self._permanents.is_computed(column, row):
                    values[column, row] = conjugate
        return {place: values[place] for place in sorted(values)}

    def _photon_numbers(self, counts: Counts) -> range:
        """How many photons can have entered, given the counts."""
        saturated = any(k == r for k, r in zip(counts, self._layout.resolutions, strict=True))
        end = (
            len(self._layout.blocks) if self._permanents.is_lossy or saturated else sum(counts) + 1
        )
        return range(sum(counts) - len(self._layout.noisy), end)


def summed(elements: Mapping[Counts, Entries], outcomes: Sequence[Counts]) -> Entries:
    sums = dict(elements.get(outcomes[0], {})) if outcomes else {}
    for counts in outcomes[1:]:
        for place, terms in elements.get(counts, {}).items():
            known = dict(zip(*sums.get(place, ((), ())), strict=True))
            known |= {key: known.get(key, 0) + n for key, n in zip(*terms, strict=True)}
            sums[place] = tuple(known), tuple(known.values())
    return sums
