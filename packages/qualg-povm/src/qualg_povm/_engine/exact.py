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
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

import qualg
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, is_number, monomials, weighted_sum
from qualg_povm._engine import memory
from qualg_povm._engine.algebraic import without_hidden_zeros
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import EPSILON
from qualg_povm._engine.permanents import Entries, Permanents, Terms
from qualg_povm._engine.ring import Ring, denominator, integer_terms
from qualg_povm._types import Counts, Matrix
from qualg_povm._work import progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_BYTES_PER_TERM = 500  # as a python-flint term and again as Python objects, with a margin
_TASKS = 32

Chances = Sequence[tuple[Value, Value]]
"""`(e_d, p_d)` for each output."""


class ExactElements:
    """The generating function of a set-up. Blocks are computed, and taken apart, on demand."""

    def __init__(
        self,
        layout: Layout,
        transfer: Matrix,
        overlaps: Matrix,
        chances: Chances,
        max_memory: float,
    ) -> None:
        self._layout = layout
        self._build_generating_function(transfer, overlaps, chances)
        self._require_memory(max_memory)
        self._pending = set(range(len(self._layout.blocks)))
        self._elements: dict[Counts, Entries] = defaultdict(dict)

    def _build_generating_function(
        self, transfer: Matrix, overlaps: Matrix, chances: Chances
    ) -> None:
        inputs = range(len(overlaps))
        used = [i for i in inputs if self._layout.max_photons[i]]
        arrival = {
            (i, j): [row[i].conjugate() * row[j] for row in transfer]
            for i, j in itertools.product(used, used)
        }
        absorbed = {(i, j): _remainder(int(i == j), parts) for (i, j), parts in arrival.items()}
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

        nothing = (0,) * len(chances)
        terms = (exponents for row in matrix for entry in row for exponents in entry.monoms())
        self._lossy = any(exponents[: len(nothing)] == nothing for exponents in terms)
        self._per_photon, self._per_entry = (
            denominator(itertools.chain(*matrix)),
            denominator([dark]),
        )
        # Permanents have integer coefficients. Other relations apply when entries become scalars.
        relations = [r for r in ring.relations + saturation if denominator([r]) == 1]
        self._permanents = Permanents(
            self._layout,
            ring.size,
            [[integer_terms(entry * self._per_photon) for entry in row] for row in matrix],
            integer_terms(ring.reduce(dark) * self._per_entry),
            list(map(integer_terms, relations)),
        )

    def _require_memory(self, max_memory: float) -> None:
        """Extrapolate from a few rows, since the number of terms has no general formula."""
        blocks = self._layout.blocks
        job = f"the exact form for max_photons={self._layout.max_photons}"
        photons = 1
        while photons <= 2 * (len(blocks) - 1) // 3:
            typical = min(blocks[photons], key=lambda m: sum(number**2 for number in m))
            terms = sum(map(len, self._permanents.row(typical).values()))
            entries = sum(len(block) ** 2 for block in blocks[photons:])
            size = _BYTES_PER_TERM * terms * entries // len(blocks[photons])
            memory.require(size, max_memory, job, "at least")
            photons += 1 + photons // 3

    def compute(self, executor: Executor | None) -> None:
        basis = self._layout.basis
        if executor is None:
            for row in progress(basis, "exact rows"):
                self._permanents.row(row)
            return
        # Neighboring rows share the rows they follow from, so a task repeats little work.
        step = -(-len(basis) // _TASKS)
        tasks = [basis[start : start + step] for start in range(0, len(basis), step)]
        for result in run(self._permanents.by_outcome, tasks, executor, "exact rows"):
            self._keep(result)
        self._pending.clear()

    def _keep(self, result: dict[Counts, Entries]) -> None:
        for counts, entries in result.items():
            self._elements[counts].update(entries)

    def entries(
        self, outcomes: Sequence[Counts], as_floats: bool
    ) -> dict[tuple[Counts, Counts], Value]:
        """The non-zero entries of the sum of some elements."""
        needed = self._pending & {n for counts in outcomes for n in self._photon_numbers(counts)}
        for photons in progress(sorted(needed), "exact blocks"):
            self._keep(self._permanents.by_outcome(self._layout.blocks[photons]))
            self._pending.remove(photons)

        sums: Entries = {}
        for counts in outcomes:
            for place, terms in self._elements[counts].items():
                sums[place] = _added(sums[place], terms) if place in sums else terms
        values = {}
        for (row, column), terms in sums.items():
            value = self._value(row, column, terms)
            if value := weighted_sum([1.0], [value]) if as_floats else value:
                values[row, column] = value
                if not self._permanents.is_computed(column, row):
                    values[column, row] = value.conjugate()
        return {place: values[place] for place in sorted(values)}

    def _photon_numbers(self, counts: Counts) -> range:
        """How many photons can have entered, given the counts."""
        saturated = any(k == r for k, r in zip(counts, self._layout.resolutions, strict=True))
        end = len(self._layout.blocks) if self._lossy or saturated else sum(counts) + 1
        return range(sum(counts) - len(self._layout.noisy), end)

    def _value(self, row: Counts, column: Counts, terms: Terms) -> Value:
        divisor = self._per_entry * self._per_photon ** sum(row)
        return self._ring.lower(terms, _normalization(row, column, divisor))


def _added(first: Terms, second: Terms) -> Terms:
    return first | {key: first.get(key, 0) + number for key, number in second.items()}


@lru_cache(maxsize=1 << 15)
def _normalization(row: Counts, column: Counts, divisor: int) -> Value:
    """`sqrt(n! / m!)`, over the divisor that made the coefficients integers."""
    root = qualg.sqrt(Fraction(*(math.prod(map(math.factorial, k)) for k in (column, row))))
    return root * Fraction(1, divisor)


def _remainder(whole: int, parts: Iterable[Value]) -> Value:
    """What the parts leave of the whole, without the rounding of a float unitary."""
    parts = list(parts)
    size = whole + sum(abs(complex(number)) for part in parts for number, _ in monomials(part))
    kept = [
        ProductOfScalars([number, *atoms])
        for number, atoms in monomials(whole - SumOfScalars(parts))
        if not isinstance(number, float | complex) or abs(number) > 16 * EPSILON * size
    ]
    rest = SumOfScalars(kept)
    # The ring's relations cancel constants, and only SymPy knows that cos^2 + sin^2 is 1.
    return without_hidden_zeros(rest) if is_number(rest) else rest.simplify()
