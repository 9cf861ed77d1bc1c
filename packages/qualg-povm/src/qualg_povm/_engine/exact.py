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
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import qualg
from qualg.scalars import Value, as_floats
from qualg_povm._engine import memory
from qualg_povm._engine.absorption import Pair, absorption, arrivals
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.permanents import Entries, Listed, Permanents, factorials
from qualg_povm._engine.ring import Form, Ring, denominator, integer_terms
from qualg_povm._types import Counts, Matrix, Ordered, Place
from qualg_povm._work import collector_paused, progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_REMEMBERED = 1 << 13
_PATTERNS = 16
_SCALES = 256
_SMALL = 5e7  # bytes of elements, which take about a tenth of a second
_TASKS = 32

Chances = Sequence[tuple[Value, Value]]
"""`(e_d, p_d)` for each output."""


class _Pattern(NamedTuple):
    """What the elements share that have their computed entries in the same places."""

    scales: list[_Multiples]
    is_real: list[bool]
    places: tuple[Place, ...]
    """Those of both halves, in order."""
    sources: list[int]
    """For each, twice the position of the computed entry, plus 1 for its conjugate."""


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
        self._layout, self._has_zeros = layout, False
        # Symmetric set-ups repeat their entries, and all set-ups repeat their monomials.
        self._scales = lru_cache(4 * _SCALES)(self._scale)
        self._patterns = lru_cache(_PATTERNS)(self._pattern)
        self._multiples = lru_cache(_SCALES)(_Multiples)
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

    def values(self, entries: Entries) -> Ordered:
        """Some computed entries and their mirror images as scalars, in order and without zeros."""
        scales, is_real, places, sources = self._patterns(tuple(entries))
        values = list(itertools.chain(*map(self._pairs, scales, entries.values(), is_real)))
        result = Ordered(places, list(map(values.__getitem__, sources)))
        return result.without_zeros() if self._has_zeros else result

    def _pattern(self, computed: tuple[Place, ...]) -> _Pattern:
        sources = {(column, row): 2 * k + 1 for k, (row, column) in enumerate(computed)}
        sources |= {place: 2 * k for k, place in enumerate(computed)}
        places = tuple(sorted(sources))
        return _Pattern(
            list(itertools.starmap(self._scales, computed)),
            [row == column for row, column in computed],
            places,
            [sources[place] for place in places],
        )

    def _scale(self, row: Counts, column: Counts) -> _Multiples:
        """`1 / sqrt(m! n!)`, over the divisor that made the coefficients integers."""
        divisor = self._per_entry * self._per_photon ** sum(row)
        return self._multiples(factorials(row) * factorials(column), divisor)

    def _arrangement(self, monomials: tuple[int, ...]) -> tuple[list[int], Form, Form]:
        place = {self.permanents.powers(key): k for k, key in enumerate(monomials)}
        order, parts = self._ring.arrange(place)
        forms = self._ring.form(parts), self._ring.form([part.conjugate() for part in parts])
        return [place[powers] for powers in order], *forms

    def _pair(self, multiples: _Multiples, terms: Listed, is_real: bool) -> tuple[Value, Value]:
        monomials, integers = terms
        order, form, conjugate_form = self._arrangements(monomials)
        weights = list(map(multiples.__getitem__, map(integers.__getitem__, order)))
        if not (value := form(weights)):
            self._has_zeros = True
        return value, value if is_real else conjugate_form(weights)


class _Multiples(dict[int, Value]):
    """Integers over `sqrt(radicand) * divisor`, each made when it is first looked up."""

    # As part of a key, it stands for its scale.
    __hash__, __eq__ = object.__hash__, object.__eq__  # type: ignore[assignment]

    def __init__(self, radicand: int, divisor: int) -> None:
        self._root: Any = qualg.sqrt(radicand)
        self._divisor = radicand * divisor
        if not isinstance(self._root, int):
            self._root *= Fraction(1, self._divisor)

    def __missing__(self, integer: int) -> Value:
        number = self._root * integer
        if type(number) is int:  # a Fraction's own product would take twice as long
            number = Fraction(number, self._divisor)
        self[integer] = number
        return number  # type: ignore[no-any-return]


class ExactElements:
    """The elements of a generating function. Blocks are computed, and taken apart, on demand."""

    def __init__(self, layout: Layout, function: GeneratingFunction, max_memory: float) -> None:
        self._layout, self._function, self._permanents = layout, function, function.permanents
        self._weights: dict[Counts, int] = {}
        self._weight = 0
        self._pending = set(range(len(layout.blocks)))
        self._elements: dict[Counts, Entries] = defaultdict(dict)
        self._ready: dict[Counts, Ordered] = {}
        """Elements that became scalars along with another, and have not been read yet."""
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
    def entries(self, outcomes: Sequence[Counts], wants_floats: bool, limit: float) -> Ordered:
        """The non-zero entries of the sum of some elements."""
        if self._pending:
            reached = itertools.chain(*map(self._photon_numbers, outcomes))
            # Whoever has had all rows computed wants all elements.
            wants_all = len(self._weights) == self._layout.dimension and self._weight < _SMALL
            needed = self._pending if wants_all else self._pending.intersection(reached)
            for photons in progress(sorted(needed), "exact blocks"):
                self._take_apart(photons, limit)
        ready = self._ready.pop(outcomes[0], None) if len(outcomes) == 1 else None
        places, values = found = ready or self._function.values(summed(self._elements, outcomes))
        return (
            Ordered(places, list(map(as_floats, values))).without_zeros() if wants_floats else found
        )

    def _take_apart(self, photons: int, limit: float) -> None:
        rows = self._layout.blocks[photons]
        self._compute_rows(rows, limit)
        self._keep(block := self._permanents.by_outcome(rows))
        self._pending.remove(photons)
        # Python's collector runs after each batch of new objects, so few batches are quicker.
        if self._weight < _SMALL:
            for counts in block:
                if self._pending.isdisjoint(self._photon_numbers(counts)):
                    self._ready[counts] = self._function.values(self._elements[counts])

    def _photon_numbers(self, counts: Counts) -> range:
        """How many photons can have entered, given the counts."""
        layout, total = self._layout, sum(counts)
        is_open = self._permanents.is_lossy or any(map(operator.eq, counts, layout.resolutions))
        return range(total - len(layout.noisy), len(layout.blocks) if is_open else total + 1)


def summed(elements: Mapping[Counts, Entries], outcomes: Sequence[Counts]) -> Entries:
    sums = dict(elements.get(outcomes[0], {})) if outcomes else {}
    for counts in outcomes[1:]:
        for place, terms in elements.get(counts, {}).items():
            known = dict(zip(*sums.get(place, ((), ())), strict=True))
            known |= {key: known.get(key, 0) + n for key, n in zip(*terms, strict=True)}
            sums[place] = tuple(known), tuple(known.values())
    return sums
