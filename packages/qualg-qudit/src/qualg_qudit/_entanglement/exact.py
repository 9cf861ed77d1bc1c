"""The measures in closed form. Each function returns None for a state that has none."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from qualg import expand, isclose
from qualg.scalars import as_scalar
from qualg_qudit._entanglement import entries
from qualg_qudit._entanglement.entries import Matrix
from qualg_qudit._entanglement.signs import Signs, bits, tidy

_HALF = Fraction(1, 2)
_ROUNDING = 1e-14


class _Pair(NamedTuple):
    """The matrix `[[first, coherence], [conj(coherence), second]]`."""

    first: Any
    second: Any = 0
    coherence: Any = 0

    @property
    def mean(self) -> Any:
        """The mean of the two eigenvalues."""
        return (self.first + self.second) * _HALF

    @property
    def variance(self) -> Any:
        """The square of their distance from it."""
        return ((self.first - self.second) * _HALF) ** 2 + _squared(self.coherence)

    @property
    def determinant(self) -> Any:
        """Their product."""
        return self.first * self.second - _squared(self.coherence)


def concurrence(state: Matrix) -> Any:
    """For an X state, `2 max(0, |r03| - sqrt(r11 r22), |r12| - sqrt(r00 r33))`."""
    if entries.is_ket(state) or any(sum(row + column) % 2 for row, column in state):
        pure = _pure_negativity(state, [0])
        return None if pure is None else 2 * pure
    signs, scale = Signs(state), 2 * _normalizer(state)
    even, odd = _pair(state, (0, 0), (1, 1)), _pair(state, (0, 1), (1, 0))
    # At most one of the two is positive.
    return entries.total(
        signs.excess(
            _squared(own.coherence) * scale**2, signs.root(other.first * other.second * scale**2)
        )
        for own, other in ((even, odd), (odd, even))
        if own.coherence
    )


def negativity(state: Matrix, sites: Collection[int]) -> Any:
    """The size of the negative eigenvalues of the partial transpose."""
    pairs = None if entries.is_ket(state) else _pairs(entries.partial_transpose(state, sites))
    if pairs is None:
        return _pure_negativity(state, sites)
    signs, scale = Signs(state), _normalizer(state)
    return entries.total(
        signs.excess(pair.variance * scale**2, pair.mean * scale)
        for pair in pairs
        if pair.coherence
    )


def _pure_negativity(state: Matrix, sites: Collection[int]) -> Any:
    """The sum of the products of two different Schmidt coefficients."""
    if entries.is_ket(state):
        amplitudes = entries.coefficients(state, sites)
        half = entries.gram(amplitudes)
        rows, columns = entries.sides(amplitudes)
        if len(rows) == len(columns) == 2:
            # The reduced state has the square of this, which keeps only half the digits of floats.
            a, b, c, d = (amplitudes.get((row, column), 0) for row in rows for column in columns)
            return Signs(half).root(_squared(a * d - b * c) * _normalizer(half) ** 2)
    elif _has_rank_one(state):
        half = entries.reduced(state, sites)
    else:
        return None
    if (pairs := _pairs(half)) is None:
        return None
    signs, scale = Signs(half), _normalizer(half)
    within = [signs.root(pair.determinant * scale**2) for pair in pairs]
    if len(pairs) == 1:
        return within[0]
    terms, earlier = list(within), 0
    for pair, product in zip(pairs, within, strict=True):
        both = signs.root(2 * (pair.mean * scale + product))
        terms.append(both * earlier)
        earlier += both
    return entries.total(terms)


def entropy(state: Matrix) -> Any:
    """The entropy of a density matrix, in bits."""
    if (pairs := _pairs(state)) is None:
        return None
    signs, scale = Signs(state), _normalizer(state)
    weights = []
    for pair in pairs:
        if not pair.coherence or not expand(pair.determinant):
            weights.append(2 * pair.mean * scale)
        else:
            spread = signs.root(pair.variance * scale**2, any_sign=True)
            weights += [pair.mean * scale + spread, pair.mean * scale - spread]
    return entries.total(bits(tidy(weight)) for weight in weights)


def _pairs(matrix: Matrix) -> list[_Pair] | None:
    """Matrices of size 2 that together have the same eigenvalues, apart from zeros."""
    pairs = []
    for block in entries.blocks(matrix):
        if len(labels := entries.labels(block)) == 2:
            pairs.append(_pair(block, *labels))
        elif _has_rank_one(block):
            pairs.append(_Pair(entries.trace(block)))
        else:
            return None
    return pairs


def _pair(matrix: Matrix, one: entries.Label, other: entries.Label) -> _Pair:
    return _Pair(*(matrix.get(place, 0) for place in [(one, one), (other, other), (one, other)]))


def _has_rank_one(matrix: Matrix) -> bool:
    pivot, *_ = labels = entries.labels(matrix)
    if len(matrix) < len(labels) ** 2:
        return False
    is_rounded = entries.has_floats(matrix.values())
    sides = (
        (entry * matrix[pivot, pivot], matrix[row, pivot] * matrix[pivot, column])
        for (row, column), entry in matrix.items()
        if pivot not in (row, column)
    )
    return all(a == b or isclose(a, b, rel_tol=_ROUNDING * is_rounded) for a, b in sides)


def _normalizer(matrix: Matrix) -> Any:
    if not (trace := tidy(entries.trace(matrix))):
        raise ValueError("the state is no density operator: its trace is 0")
    return as_scalar(Fraction(1) / trace)


def _squared(entry: Any) -> Any:
    return entry * entry.conjugate()
