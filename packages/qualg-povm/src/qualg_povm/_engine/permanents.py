"""Permanents with repeated rows and columns, over integer polynomials."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache, partial
from itertools import chain, pairwise
from operator import index
from typing import Any

import flint

from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout, shifted
from qualg_povm._engine.packing import Packing
from qualg_povm._types import Counts, Place

Polynomial = Any  # python-flint's fmpz_mpoly or fmpq_mpoly
Terms = dict[tuple[int, ...], int]
"""A polynomial as plain data: the coefficient of each tuple of exponents."""
Listed = tuple[tuple[int, ...], tuple[int, ...]]
"""A form that hashes: the keys of the monomials, and then their coefficients."""
Entries = dict[Place, Listed]
"""An element as plain data: `start * perm(A[m, n])` at each row `m` and column `n`."""

_REMEMBERED = 1 << 11
_ANY_DEGREE = 2**63


class Permanents:
    """`start * perm(A[m, n]) / n!` for the photon numbers `m` and `n` of a layout.

    That is the coefficient of `z^n` in `start * prod_i (sum_j A[i, j] z_j)^m_i`, so a row
    follows from one row of a photon fewer, at a cost proportional to its number of terms.
    The first variables count the detectors' events. Every result is reduced by the relations.

    Only the entries that `is_computed` admits are kept. The others are their conjugates.
    """

    def __init__(
        self,
        layout: Layout,
        variables: int,
        matrix: Sequence[Sequence[Terms]],
        start: Terms,
        relations: Sequence[Terms],
    ) -> None:
        self._arguments = layout, variables, matrix, start, relations
        self._layout = layout
        # The input with the most photons splits the blocks most evenly.
        self._order = sorted(range(len(matrix)), key=lambda i: -layout.max_photons[i])
        counters = len(layout.resolutions)
        packing = self._packing = _packing(variables, layout, matrix, start, relations)
        self._others = (1 << packing.bits_after(counters)) - 1
        self._outcomes = lru_cache(_REMEMBERED)(partial(packing.powers, variables=slice(counters)))
        self.powers = lru_cache(_REMEMBERED)(
            partial(packing.powers, variables=slice(counters, None))
        )
        """The exponents of the variables after the counters, from the key of a monomial."""
        context = flint.fmpz_mpoly_ctx.get(("v", packing.size), "lex")

        def build(terms: Terms) -> Polynomial:
            return context.from_dict({packing.exponents(k): n for k, n in terms.items()})

        self._matrix = [[build(entry) for entry in row] for row in matrix]
        self._relations = [build(relation) for relation in relations]
        self.is_lossy = any(not any(k[:counters]) for row in matrix for e in row for k in e)
        vacuum = layout.basis[0]
        self._rows = {vacuum: {vacuum: build(start)}}
        self.held = 0
        """Roughly the bytes of the polynomials so far."""
        self._above = {
            n: [(j, shifted(n, j, 1)) for j, limit in enumerate(layout.max_photons) if n[j] < limit]
            for n in layout.basis
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Permanents, self._arguments

    def is_computed(self, row: Counts, column: Counts) -> bool:
        """Whether an entry is in the computed half, whose entries follow from that half alone."""
        lead = self._order[0]
        return column[lead] >= row[lead]

    def row(self, photons: Counts) -> dict[Counts, Polynomial]:
        """The computed polynomials of a row by column, without most of those that are zero."""
        missing = []
        while photons not in self._rows:
            last = next(i for i in self._order if photons[i])
            missing.append((photons, last))
            photons = shifted(photons, last, -1)
        row = self._rows[photons]
        for photons, last in reversed(missing):
            row = self._rows[photons] = self._add_photon(row, photons, self._matrix[last])
        return row

    def _add_photon(
        self, row: dict[Counts, Polynomial], photons: Counts, factors: list[Polynomial]
    ) -> dict[Counts, Polynomial]:
        result: dict[Counts, Polynomial] = {}
        lead = self._order[0]
        for column, polynomial in row.items():
            for j, above in self._above[column]:
                if above[lead] >= photons[lead] and factors[j]:
                    term = factors[j] * polynomial
                    result[above] = result[above] + term if above in result else term
        for relation in self._relations:
            result = {column: polynomial % relation for column, polynomial in result.items()}
        self.held += sum(map(len, result.values())) * (64 + _bits(result) // 8)
        return result

    def weight(self, photons: Counts) -> int:
        """The bytes that a row and its mirror image take by the time they are in operators."""
        layout, variables, *_ = self._arguments
        outcomes = memory.outcome_bound(layout, sum(photons), self.is_lossy)
        row = self.row(photons)
        sizes, bits = filter(None, map(len, row.values())), _bits(row)
        return sum(memory.polynomial_bytes(terms, outcomes, variables, bits) for terms in sizes)

    def weighed_rows(
        self, rows: Sequence[Counts]
    ) -> tuple[list[tuple[Counts, int]], dict[Counts, Entries]]:
        return [(row, self.weight(row)) for row in rows], self.by_outcome(rows)

    def by_outcome(
        self, rows: Iterable[Counts], columns: Container[Counts] | None = None
    ) -> dict[Counts, Entries]:
        """Some rows of every element: the coefficients of the detectors' variables."""
        elements: dict[Counts, Entries] = defaultdict(dict)
        # Reading terms from python-flint is slow, and symmetric set-ups repeat their polynomials.
        known: dict[Any, tuple[Polynomial, list[tuple[Entries, Listed]]]] = {}
        for m in rows:
            for n, coefficient in self.row(m).items():
                if not coefficient or (columns is not None and n not in columns):
                    continue
                polynomial = coefficient * factorials(n)
                key = len(polynomial), polynomial.leading_coefficient(), polynomial.monomial(0)
                if (twin := known.get(key)) is None or twin[0] != polynomial:
                    outcomes, parts = self._split(polynomial)
                    owners = map(elements.__getitem__, outcomes)
                    twin = known[key] = polynomial, list(zip(owners, parts, strict=True))
                place = m, n
                for element, terms in twin[1]:
                    element[place] = terms
        return dict(elements)

    def _split(self, polynomial: Polynomial) -> tuple[Iterable[Counts], list[Listed]]:
        """The outcomes of a polynomial, and the terms of each."""
        keys, others = self._packing.keys(polynomial.monoms()), self._others
        monomials = tuple([key & others for key in keys])
        integers = tuple(map(index, polynomial.coeffs()))
        # The order is lexicographic, so the terms of an outcome lie together.
        ends = {key | others: end for end, key in enumerate(keys, 1)}
        spans = pairwise([0, *ends.values()])
        return map(self._outcomes, ends), [(monomials[a:b], integers[a:b]) for a, b in spans]


def _packing(
    variables: int,
    layout: Layout,
    matrix: Sequence[Sequence[Terms]],
    start: Terms,
    relations: Sequence[Terms],
) -> Packing:
    """A packing with room for the highest power that each variable can reach."""

    def highest(polynomials: Iterable[Terms]) -> list[int]:
        return list(map(max, zip([0] * variables, *chain(*polynomials), strict=True)))

    photons = max(sum(layout.max_photons), 1)
    steps, first = highest(chain(*matrix)), highest([start])
    degrees = [photons * step + power for step, power in zip(steps, first, strict=True)]
    is_related = list(map(bool, highest(relations)))
    # A relation may trade a power of one variable for powers of others, which this does not count.
    bounds = [_ANY_DEGREE if related else n for n, related in zip(degrees, is_related, strict=True)]
    return Packing(bounds, is_related)


@lru_cache(_REMEMBERED)
def factorials(photons: Counts) -> int:
    return math.prod(map(math.factorial, photons))


def _bits(row: dict[Counts, Polynomial]) -> int:
    """The length of a typical coefficient."""
    longest: Polynomial = max(row.values(), key=len, default=0)
    return int(longest.coefficient(len(longest) // 2).bit_length()) if longest else 0
