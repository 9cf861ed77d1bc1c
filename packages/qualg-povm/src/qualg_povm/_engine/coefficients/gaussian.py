"""The generating function when some modes are Gaussian, in any kind of number that divides.

It is the mean of `:exp(xi K xi / 2):` over `xi = (a†, a)`, where `K` holds `A - I`. With the
Gaussian modes' covariance `C`, and `v` for their means beside one variable for each `a†` and `a` of
the other modes, integrating the Gaussian modes out leaves

    det(I - C K)^(-1/2) exp(v K (I - C K)^(-1) v / 2).

That is expanded about each point at which the meters are read, as far as the readings need. The
other modes' photon numbers then pick out a loop hafnian of the exponent.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qualg_povm._engine import memory
from qualg_povm._engine.coefficients.problem import (
    WHOLE,
    Problem,
    Reading,
    Share,
    Sparse,
    add_to,
    narrowed,
    passes,
)
from qualg_povm._engine.coefficients.series import Monomials, Series
from qualg_povm._work import progress

Matrix = dict[int, dict[int, Any]]
"""The non-zero entries, by row and then by column."""

_ONE = -1  # the column of `v` that holds the means; the others are those of the other modes
_BYTES_PER_SLOT = 120


class Contribution(NamedTuple):
    """Each value, times `exp(exponent) / sqrt(radicand)`."""

    values: dict[int, Any]
    exponent: Any
    radicand: Any


def contributions(
    problem: Problem, weights: Sequence[Any], limit: float, bytes_each: float, share: Share = WHOLE
) -> Iterator[Contribution]:
    """The parts of the result, one for each point at which the meters are read."""
    groups = [_by_point(meter.readings) for meter in problem.meters]
    count = math.prod(map(len, groups))
    job = f"light without a bound on its photons, at {len(groups)} detectors and qubits,"
    memory.require(_BYTES_PER_SLOT * count, limit, job)
    points = list(itertools.product(*groups))[share[0] :: share[1]]
    expansion = _Expansion(problem, weights, limit / (bytes_each + _BYTES_PER_SLOT), limit, job)
    for readings in progress(points, "click patterns"):
        yield expansion.about(readings)


def _by_point(readings: Iterable[Reading]) -> list[list[Reading]]:
    groups = defaultdict(list)
    for reading in readings:
        groups[reading.point].append(reading)
    return list(groups.values())


class _Expansion:
    def __init__(
        self, problem: Problem, weights: Sequence[Any], room: float, limit: float, job: str
    ) -> None:
        assert problem.moments is not None
        self._problem, self._weights, self._one = problem, weights, weights[0]
        self._room, self._limit, self._job = room, limit, job
        self._covariance: Matrix = defaultdict(dict)
        for (row, column), weight in problem.moments.covariance.items():
            self._covariance[row][column] = weights[weight]
        self._modes = [mode for source in problem.sources for mode in source.modes]
        self._v: Matrix = {u: {_ONE: weights[w]} for u, w in problem.moments.means.items()}
        # These columns are negative, to stand beside those of a matrix over `xi`.
        self._v |= {u: {-2 - u: self._one} for m in self._modes for u in (2 * m, 2 * m + 1)}
        self._channels = [
            {label: self._doubled(matrix) for label, matrix in meter.channels.items()}
            for meter in problem.meters
        ]
        self._idle = [self._doubled(meter.idle) for meter in problem.meters]

    def _doubled(self, matrix: Sparse) -> Matrix:
        doubled: Matrix = defaultdict(dict)
        for (i, j), weight in matrix.items():
            doubled[2 * i][2 * j + 1] = doubled[2 * j + 1][2 * i] = self._weights[weight]
        return dict(doubled)

    def _require(self, slots: float) -> None:
        memory.require(int(self._limit * slots / self._room), self._limit, self._job, "at least")

    def about(self, readings: Sequence[list[Reading]]) -> Contribution:
        base: Matrix = {}
        for idle, (first, *_) in zip(self._idle, readings, strict=True):
            if first.point != 1:
                _accumulate(base, idle, _times(self._one, first.point - 1))
        dressed, divisor, radicand = self._dress(base)
        monomials, tops = self._monomials(readings)
        logarithm, form = self._exponent(base, dressed, monomials)
        constant = form.get((_ONE, _ONE), {})
        for monomial, value in constant.items():
            add_to(logarithm, monomial, value / 2)
        exponent = logarithm.pop(0, 0 * self._one)
        vacuum = monomials.exp(logarithm, self._one / divisor)

        paths = []
        for label, series in self._photons(form, monomials).items():
            for monomial, options in tops.items():
                if (value := monomials.coefficient(series, vacuum, monomial)) is not None:
                    paths += [(label + more, value * weight) for more, weight in options]
        return Contribution(self._problem.collect(paths, self._weights), exponent, radicand)

    def _dress(self, base: Matrix) -> tuple[Matrix, Any, Any]:
        """`(I - C K)^(-1) (C | v)`, and `det(I - C K)` as a square times the rest."""
        system: Matrix = {row: {row: self._one} for row in self._covariance}
        right: Matrix = {row: dict(entries) for row, entries in self._covariance.items()}
        _accumulate(right, self._v)
        for row, entries in _multiply(self._covariance, base).items():
            _accumulate(system, {row: {c: -x for c, x in entries.items() if c in system}})
            outside = {row: {c: x for c, x in entries.items() if c not in system}}
            _accumulate(right, _multiply(outside, self._v))
        divisor = radicand = self._one
        for block in _blocks(system):
            determinant = _eliminate(system, right, block)
            # Swapping every `a†` with its `a` gives a block with the same determinant.
            if block[0] ^ 1 in block:
                radicand = radicand * determinant
            elif block[0] % 2:
                divisor = divisor * determinant
        return right, divisor, radicand

    def _monomials(
        self, readings: Sequence[list[Reading]]
    ) -> tuple[Monomials, dict[int, list[tuple[int, Any]]]]:
        """The monomials that are read, each with its labels and weights, and their divisors."""
        orders = [max(reading.order for reading in group) for group in readings]
        variables = [(d, label) for d, by in enumerate(self._channels) for label in by if orders[d]]
        monomials = Monomials(variables, max(orders, default=0))
        tops: dict[int, list[tuple[int, Any]]] = {0: [(0, self._one)]}
        written = 0
        for d, group in enumerate(readings):
            written |= self._problem.meters[d].mask
            filters = narrowed(self._problem.filters, written)
            grown = defaultdict(list)
            for (label, count, weight, _), channel in itertools.product(group, self._channels[d]):
                power = count and count * monomials.unit[d, channel]
                for monomial, options in tops.items():
                    for known, value in options:
                        if passes(known + label + channel, filters):
                            option = known + label + channel, value * self._weights[weight]
                            grown[monomial + power].append(option)
                self._require(sum(map(len, grown.values())))
            tops = grown
        matrix_size = (len(self._covariance) + 1) * (len(self._covariance) + len(self._v) + 1)
        monomials.include(tops, lambda count, splits: self._require(count * matrix_size + splits))
        return monomials, tops

    def _exponent(
        self, base: Matrix, dressed: Matrix, monomials: Monomials
    ) -> tuple[Series, dict[tuple[int, int], Series]]:
        """`-log det / 2` without its constant, and the quadratic form in `v`, as series."""
        covariance = {r: {c: x for c, x in row.items() if c >= 0} for r, row in dressed.items()}
        means = {r: {c: x for c, x in row.items() if c < 0} for r, row in dressed.items()}
        logarithm: Series = {}
        form: dict[tuple[int, int], Series] = defaultdict(dict)

        def note(monomial: int, left: Matrix, right: Matrix) -> None:
            for row in left.keys() & right.keys():
                for (a, x), (b, y) in itertools.product(left[row].items(), right[row].items()):
                    if b <= a:
                        add_to(form[a, b], monomial, x * y)

        note(0, self._v, _multiply(base, means))
        for mode in self._modes:
            add_to(form[-2 - 2 * mode, -3 - 2 * mode], 0, self._one)
        chains = {0: dressed}
        for monomial, order in monomials.orders.items():
            inserted: Matrix = {}
            for (d, label), lower in monomials.below(monomial):
                _accumulate(inserted, _multiply(self._channels[d][label], chains[lower]))
            if not order:
                continue
            for row, entries in inserted.items():
                if row in entries:
                    add_to(logarithm, monomial, entries[row] / (2 * order))
            vectors = {r: {c: x for c, x in row.items() if c < 0} for r, row in inserted.items()}
            note(monomial, means, vectors)
            if monomial not in monomials.highest:
                chains[monomial] = _multiply(covariance, inserted)
        return logarithm, form

    def _photons(self, form: dict[tuple[int, int], Series], monomials: Monomials) -> dict[int, Any]:
        """The sum over the sources' terms of their loop hafnians, as a series for each label."""
        columns = [-2 - u for mode in self._modes for u in (2 * mode, 2 * mode + 1)]
        pairs = [
            [(k, s) for k, b in enumerate(columns) if (s := form.get((max(a, b), min(a, b))))]
            for a in columns
        ]
        known: dict[tuple[int, ...], Series] = {(0,) * len(columns): {0: self._one}}

        def hafnian(counts: tuple[int, ...]) -> Series:
            if counts not in known:
                self._require(len(known) * len(monomials.orders))
                first = next(k for k, count in enumerate(counts) if count)
                rest = _lowered(counts, first)
                total: Series = {}
                if loop := form.get((_ONE, columns[first])):
                    monomials.add_product(total, loop, hafnian(rest), 1)
                for k, series in pairs[first]:
                    if rest[k]:
                        monomials.add_product(total, series, hafnian(_lowered(rest, k)), rest[k])
                known[counts] = total
            return known[counts]

        sums: dict[int, Series] = defaultdict(dict)
        sources = self._problem.sources
        filters = narrowed(self._problem.filters, sum(source.mask for source in sources))
        for terms in itertools.product(*(source.terms for source in sources)):
            if passes(label := sum(term.label for term in terms), filters):
                numbers = [
                    n for t in terms for both in zip(t.bra, t.ket, strict=True) for n in both
                ]
                weight = math.prod((self._weights[term.weight] for term in terms), start=self._one)
                weight = weight / math.prod(map(math.factorial, numbers[1::2]))
                for monomial, value in hafnian(tuple(numbers)).items():
                    add_to(sums[label], monomial, value * weight)
        return sums


def _times(value: Any, fraction: Fraction) -> Any:
    return value * fraction.numerator / fraction.denominator


def _lowered(counts: tuple[int, ...], place: int) -> tuple[int, ...]:
    return (*counts[:place], counts[place] - 1, *counts[place + 1 :])


def _accumulate(total: Matrix, matrix: Matrix, factor: Any = None) -> None:
    for row, entries in matrix.items():
        sums = total.setdefault(row, {})
        for column, value in entries.items():
            add_to(sums, column, value if factor is None else value * factor)


def _multiply(left: Matrix, right: Matrix) -> Matrix:
    product: Matrix = {}
    for row, entries in left.items():
        sums = product[row] = {}
        for middle, x in entries.items():
            for column, y in right.get(middle, {}).items():
                sums[column] = sums[column] + x * y if column in sums else x * y
    return product


def _blocks(system: Matrix) -> list[list[int]]:
    """The sets of rows that no entry joins, each with the row of its lowest mode first."""
    block_of = {row: {row} for row in system}
    for row, entries in system.items():
        for column in entries:
            if block_of[column] is not block_of[row]:
                block_of |= dict.fromkeys(both := block_of[row] | block_of[column], both)
    return [sorted(block) for row, block in block_of.items() if row == min(block)]


def _eliminate(system: Matrix, right: Matrix, block: list[int]) -> Any:
    """Solve a block in place, and return its determinant.

    A leading minor is 1 without light, so as a formula no pivot is 0.
    """
    pivots = []
    for row in block:
        pivots.append(system[row].pop(row))
        inverse = 1 / pivots[-1]
        for side in (system, right):
            side[row] = {column: value * inverse for column, value in side[row].items()}
        for other in block:
            if other != row and row in system[other]:
                factor = -system[other].pop(row)
                for side in (system, right):
                    _accumulate(side, {other: side[row]}, factor)
    return math.prod(pivots[1:], start=pivots[0])
