"""The measures as floats, with rounding noise told apart from small true values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from qualg_qudit._entanglement import entries
from qualg_qudit._entanglement.arithmetic import Digits, Floats, TooLargeError
from qualg_qudit._entanglement.entries import Matrix

_TWO_QUBITS = [(0, 0), (0, 1), (1, 0), (1, 1)]
_SPIN_FLIP = np.fliplr(np.diag([-1, 1, 1, -1]))
# What floats leave of terms that cancel to less than this may not have ten digits.
_SMALL = 1e-5


def measured(measure: Callable[..., Any], state: Matrix, *more: Any) -> float:
    """A measure in floats, or with many digits if those are in doubt."""
    is_rounded = entries.has_floats(state.values())
    floats = Floats(is_rounded)
    result = float(measure(floats, state, *more))
    # Only Wootters' formula takes roots of small weights, whose doubts then spoil a large result.
    if (floats.has_doubts and (result < _SMALL or measure is concurrence)) or 0 < result < _SMALL:
        try:
            return float(measure(Digits(is_rounded), state, *more))
        except TooLargeError:
            if result < _SMALL and (result or not is_rounded):
                warnings.warn(
                    f"the {measure.__name__} {result:.3g} is only right to about 1e-14 in absolute"
                    f" terms, as the state has a block of more than {Digits.MAX_SIDE} rows",
                    RuntimeWarning,
                    stacklevel=4,
                )
    return result


def concurrence(arithmetic: Floats, state: Matrix) -> Any:
    """Wootters' formula. With `rho = V V†`, his lambdas are the singular values of `Vᵀ (Y⊗Y) V`.

    The eigenvalues of `rho rho~` are their squares, and would keep only half of the digits.
    """
    if entries.is_ket(state):
        return 2 * negativity(arithmetic, state, [0])
    matrix = arithmetic.dense(state, _TWO_QUBITS, _TWO_QUBITS, entries.trace(state))
    factor = _factor(arithmetic, matrix)
    largest, *others = arithmetic.svd(factor.T @ _SPIN_FLIP @ factor)[1]
    size = ((abs(factor.T) @ abs(_SPIN_FLIP) @ abs(factor)) ** 2).sum() ** 0.5
    return min(_above_noise(arithmetic, [largest - sum(others)], [size]), 1)


def negativity(arithmetic: Floats, state: Matrix, sites: Collection[int]) -> Any:
    """The size of the negative eigenvalues of the partial transpose."""
    if entries.is_ket(state):
        return _pure_negativity(arithmetic, entries.coefficients(state, sites))
    values, sizes = [], []
    for matrix in _blocks(arithmetic, entries.partial_transpose(state, sites)):
        own, vectors = arithmetic.eigh(matrix)
        values += [*-own]
        sizes += [*_sizes(vectors, matrix, vectors)]
    return _above_noise(arithmetic, values, sizes)


def _pure_negativity(arithmetic: Floats, amplitudes: Matrix) -> Any:
    rows, columns = entries.sides(amplitudes)
    matrix = arithmetic.dense(amplitudes, rows, columns, max(amplitudes.values(), key=abs))
    left, schmidt, right = arithmetic.svd(matrix)
    arithmetic.has_doubts |= len(schmidt) > 1 and schmidt[1] < _SMALL
    schmidt = schmidt * (schmidt > arithmetic.noise * _sizes(left, matrix, right.T))
    # The sum over pairs, which unlike (sum^2 - 1) / 2 subtracts nothing.
    return (schmidt[1:] * np.cumsum(schmidt)[:-1]).sum() / (schmidt @ schmidt)


def entropy(arithmetic: Floats, state: Matrix) -> Any:
    """The entropy of a density matrix, in bits."""
    factors = (_factor(arithmetic, matrix) for matrix in _blocks(arithmetic, state))
    squares = [r * r for factor in factors if factor.size for r in arithmetic.svd(factor)[1]]
    total = sum(squares)
    weights = list(filter(None, (square / total for square in squares)))
    return abs(sum(weight * arithmetic.log(weight) for weight in weights)) / math.log(2)


def _factor(arithmetic: Floats, matrix: Any) -> Any:
    """`V` with `V V† = matrix` and a column for each unit of rank: Cholesky's, with pivots."""
    diagonal = np.array([entry.real for entry in matrix.diagonal()])
    remaining, noise = diagonal.copy(), abs(diagonal) * math.sqrt(len(matrix)) * arithmetic.noise
    factor, rank = matrix * 0, 0
    while (candidates := np.where(remaining > noise, remaining, 0)).any():
        pivot = candidates.argmax()
        arithmetic.has_doubts |= remaining[pivot] < _SMALL**2 * diagonal[pivot]
        column = matrix[:, pivot] - factor[:, : rank + 1] @ factor[pivot, : rank + 1].conj()
        # In a positive matrix no entry exceeds the pivot, but beside a tiny one noise can.
        column = column / np.maximum(abs(column) / remaining[pivot], 1)
        factor[:, rank] = column / remaining[pivot] ** 0.5
        remaining = remaining - abs(factor[:, rank]) ** 2
        remaining[pivot], rank = 0, rank + 1
    # What rounding explains need not be rounding if the entries are exact.
    arithmetic.has_doubts |= rank < int(np.count_nonzero(diagonal)) and not arithmetic.is_rounded
    return factor[:, :rank]


def _sizes(left: Any, matrix: Any, right: Any) -> Any:
    """For each pair of columns, what `left† matrix right` would be if no terms cancelled."""
    return (abs(left) * (abs(matrix) @ abs(right))).sum(axis=0)


def _above_noise(arithmetic: Floats, values: list[Any], sizes: list[Any]) -> Any:
    """The sum of those values that are positive by more than the rounding of their terms."""
    arithmetic.has_doubts |= abs(max(values)) < _SMALL**2
    pairs = zip(values, sizes, strict=True)
    return sum(value for value, size in pairs if value > arithmetic.noise * size)


def _blocks(arithmetic: Floats, state: Matrix) -> list[Any]:
    trace = entries.trace(state)
    labelled = ((block, entries.labels(block)) for block in entries.blocks(state))
    return [arithmetic.dense(block, labels, labels, trace) for block, labels in labelled]
