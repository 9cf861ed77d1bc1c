"""The measures in floating point, with rounding noise told apart from small true values."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg_qudit._entanglement import entries
from qualg_qudit._entanglement.entries import Label, Matrix

if TYPE_CHECKING:
    from numpy.typing import NDArray

# How far from a state, as a share of its trace, a matrix of floats may be.
MARGIN = 1e-9
TWO_QUBITS = [(0, 0), (0, 1), (1, 0), (1, 1)]

_NOISE = 8 * np.finfo(float).eps
_SPIN_FLIP = np.fliplr(np.diag([-1.0, 1.0, 1.0, -1.0]))


def check_positive(block: Matrix, trace: Any) -> None:
    """Raise if a Hermitian block of a matrix with this trace has a negative eigenvalue."""
    lowest = np.linalg.eigvalsh(_square(block, trace))[0]
    if lowest < -MARGIN:
        raise ValueError(
            f"the operator is no state: it has a negative eigenvalue, {lowest:.3g} times its trace"
        )


def concurrence(state: Matrix) -> float:
    """Wootters' formula. With `rho = V V†`, his lambdas are the singular values of `Vᵀ (Y⊗Y) V`.

    The eigenvalues of `rho rho~` are their squares, and would keep only half of the digits.
    """
    if entries.is_ket(state):
        return 2 * negativity(state, [0])
    factor = _factor(_dense(state, TWO_QUBITS, TWO_QUBITS, entries.trace(state)))
    largest, *others = np.linalg.svd(factor.T @ _SPIN_FLIP @ factor, compute_uv=False)
    size = np.linalg.norm(abs(factor.T) @ abs(_SPIN_FLIP) @ abs(factor))
    return min(_above_noise(largest - sum(others), size), 1.0)


def negativity(state: Matrix, sites: Collection[int]) -> float:
    """The size of the negative eigenvalues of the partial transpose."""
    if entries.is_ket(state):
        return _pure_negativity(entries.coefficients(state, sites))
    trace, result = entries.trace(state), 0.0
    for block in entries.blocks(entries.partial_transpose(state, sites)):
        matrix = _square(block, trace)
        values, vectors = np.linalg.eigh(matrix)
        result += _above_noise(-values, _sizes(vectors, matrix, vectors))
    return result


def _pure_negativity(amplitudes: Matrix) -> float:
    rows, columns = entries.sides(amplitudes)
    matrix = _dense(amplitudes, rows, columns, max(map(abs, amplitudes.values())))
    left, schmidt, right = np.linalg.svd(matrix, full_matrices=False)
    schmidt = schmidt * (schmidt > _NOISE * _sizes(left, matrix, right.T))
    # The sum over pairs, which unlike (sum^2 - 1) / 2 subtracts nothing.
    return float(schmidt[1:] @ np.cumsum(schmidt)[:-1] / (schmidt @ schmidt))


def entropy(state: Matrix) -> float:
    """The entropy of a density matrix, in bits."""
    trace = entries.trace(state)
    factors = (_factor(_square(block, trace)) for block in entries.blocks(state))
    roots = np.concatenate([np.linalg.svd(factor, compute_uv=False) for factor in factors])
    weights = np.sort(roots**2 / (roots @ roots))
    small = weights[weights > 0][:-1]
    # The largest weight may round to 1, so its logarithm comes from the others.
    nats = small @ np.log(small) + weights[-1] * np.log1p(-small.sum())
    return float(abs(nats) / np.log(2))


def _factor(matrix: NDArray[Any]) -> NDArray[Any]:
    """`V` with `V V† = matrix` and a column for each unit of rank: Cholesky's, with pivots."""
    remaining = matrix.diagonal().real.copy()
    noise = _NOISE * np.sqrt(len(matrix)) * abs(remaining)
    factor = np.zeros_like(matrix)
    for rank in range(len(matrix)):
        candidates = np.where(remaining > noise, remaining, 0)
        pivot = candidates.argmax()
        if not candidates[pivot]:
            break
        column = matrix[:, pivot] - factor[:, :rank] @ factor[pivot, :rank].conj()
        # In a positive matrix no entry exceeds the pivot, but beside a tiny one noise can.
        column *= remaining[pivot] / np.maximum(abs(column), remaining[pivot])
        factor[:, rank] = column / np.sqrt(remaining[pivot])
        remaining -= abs(factor[:, rank]) ** 2
        remaining[pivot] = 0
    return factor[:, factor.any(axis=0)]


def _sizes(left: NDArray[Any], matrix: NDArray[Any], right: NDArray[Any]) -> Any:
    """For each pair of columns, what `left† matrix right` would be if no terms cancelled."""
    return (abs(left) * (abs(matrix) @ abs(right))).sum(axis=0)


def _above_noise(values: Any, sizes: Any) -> float:
    """The sum of those values that are positive by more than the rounding of their terms."""
    return float(np.where(values > _NOISE * sizes, values, 0).sum())


def _square(block: Matrix, divisor: Any) -> NDArray[Any]:
    labels = entries.labels(block)
    return _dense(block, labels, labels, divisor)


def _dense(
    matrix: Matrix, rows: Sequence[Label], columns: Sequence[Label], divisor: Any
) -> NDArray[Any]:
    row_at, column_at = ({label: k for k, label in enumerate(side)} for side in (rows, columns))
    array = np.zeros((len(rows), len(columns)), complex)
    for (row, column), entry in matrix.items():
        array[row_at[row], column_at[column]] = complex(entry / divisor)
    return array
