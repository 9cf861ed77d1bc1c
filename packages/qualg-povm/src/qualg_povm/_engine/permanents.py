"""Permanents with repeated rows and columns, over integer polynomials."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import Any

import flint

from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout, shifted
from qualg_povm._types import Counts

Polynomial = Any  # python-flint's fmpz_mpoly or fmpq_mpoly
Terms = dict[tuple[int, ...], int]
"""A polynomial as plain data: the coefficient of each tuple of exponents."""
Listed = tuple[tuple[tuple[int, ...], ...], tuple[int, ...]]
"""The same in a form that hashes: the tuples of exponents, and then their coefficients."""
Entries = dict[tuple[Counts, Counts], Listed]
"""An element as plain data: `start * perm(A[m, n])` at each row `m` and column `n`."""

_REMEMBERED = 1 << 11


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
        build = flint.fmpz_mpoly_ctx.get(("v", variables), "lex").from_dict
        self._matrix = [[build(entry) for entry in row] for row in matrix]
        self._relations = [build(relation) for relation in relations]
        counters = len(layout.resolutions)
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
        self.held += sum(len(p) * (64 + _bits(p) // 8) for p in result.values())
        return result

    def weight(self, photons: Counts) -> int:
        """The bytes that a row and its mirror image take by the time they are in operators."""
        layout, variables, *_ = self._arguments
        outcomes = memory.outcome_bound(layout, sum(photons), self.is_lossy)
        return sum(
            memory.polynomial_bytes(len(polynomial), outcomes, variables, _bits(polynomial))
            for polynomial in self.row(photons).values()
            if polynomial
        )

    def weighed_rows(
        self, rows: Sequence[Counts]
    ) -> tuple[list[tuple[Counts, int]], dict[Counts, Entries]]:
        return [(row, self.weight(row)) for row in rows], self.by_outcome(rows)

    def by_outcome(self, rows: Iterable[Counts]) -> dict[Counts, Entries]:
        """Some rows of every element: the coefficients of the detectors' variables."""
        detectors = len(self._layout.resolutions)
        elements: dict[Counts, Entries] = defaultdict(dict)
        shared: dict[tuple[int, ...], tuple[int, ...]] = {}

        # Reading terms from python-flint is slow, and symmetric set-ups repeat their polynomials.
        known: dict[Any, tuple[Polynomial, list[tuple[Counts, Listed]]]] = {}
        for m in rows:
            for n, coefficient in self.row(m).items():
                if not (polynomial := coefficient * factorials(n)):
                    continue
                key = len(polynomial), polynomial.leading_coefficient(), polynomial.monomial(0)
                if key not in known or known[key][0] != polynomial:
                    known[key] = polynomial, _split(polynomial, detectors, shared)
                place = m, n
                for outcome, terms in known[key][1]:
                    elements[outcome][place] = terms
        return dict(elements)


def _split(
    polynomial: Polynomial, detectors: int, shared: dict[tuple[int, ...], tuple[int, ...]]
) -> list[tuple[Counts, Listed]]:
    """The terms of each outcome. Equal tuples of exponents become the one that `shared` keeps."""
    flat = map(int, chain.from_iterable(polynomial.monoms()))
    exponents = list(zip(*[flat] * polynomial.context().nvars(), strict=True))
    rests = [powers[detectors:] for powers in exponents]
    monomials = tuple(map(shared.setdefault, rests, rests))
    integers = tuple(map(int, polynomial.coeffs()))
    # The order is lexicographic, so the terms of an outcome lie together.
    sizes = Counter(powers[:detectors] for powers in exponents)
    spans = pairwise(accumulate(sizes.values(), initial=0))
    return [
        (outcome, (monomials[start:end], integers[start:end]))
        for outcome, (start, end) in zip(sizes, spans, strict=True)
    ]


@lru_cache(_REMEMBERED)
def factorials(photons: Counts) -> int:
    return math.prod(map(math.factorial, photons))


def _bits(polynomial: Polynomial) -> int:
    return int(polynomial.leading_coefficient().bit_length()) if polynomial else 0
