"""Positive square roots of positive matrices, singular and badly scaled ones too."""

from __future__ import annotations

import numpy as np

from qualg_povm._engine.numeric import EPSILON, drop_residue
from qualg_povm._types import Array


def positive_root(matrices: Array) -> Array:
    """The positive `K` with `K†K = M`, for each `M` of a stack.

    `K` is the positive part in the polar decomposition of a Cholesky factor. Roots of
    eigenvalues would turn the rounding in a singular `M` into errors of 1e-8, and would lose
    the small probabilities of a matrix that also holds large ones.
    """
    factor = _cholesky(matrices)
    left, _, right = np.linalg.svd(factor)
    root = (left @ right).conj().swapaxes(1, 2) @ factor
    return drop_residue(root, np.linalg.norm(factor, axis=1, keepdims=True), 2 * root.shape[-1])


def _cholesky(matrices: Array) -> Array:
    """`F` with `F†F = M`, by taking the largest remaining diagonal entry first."""
    count, size, _ = matrices.shape
    each = np.arange(count)
    factor = np.zeros_like(matrices)
    remaining = np.einsum("pii->pi", matrices).real.copy()
    rounding = 8 * size * EPSILON * remaining
    for step in range(size):
        remaining[remaining <= rounding] = 0
        if not remaining.any():
            break
        pivot = remaining.argmax(1)
        scale = np.sqrt(remaining[each, pivot])[:, None]
        row = matrices[each, pivot] - (factor[each, None, :, pivot].conj() @ factor)[:, 0]
        row = np.divide(row, scale, out=np.zeros_like(row), where=scale > 0)
        # No entry of a positive matrix exceeds the pivot; one that does is rounding over rounding.
        row[np.abs(row) > 2 * scale] = 0
        factor[:, step] = row
        remaining -= np.abs(row) ** 2
        remaining[each, pivot] = 0
    return factor
