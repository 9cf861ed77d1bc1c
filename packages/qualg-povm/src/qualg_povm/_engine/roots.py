"""Positive square roots of positive matrices, singular and badly scaled ones too."""

from __future__ import annotations

import random
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qualg_povm._engine.doubts import EPSILON, drop_residue
from qualg_povm._types import Array

# A twin of the matrix is moved by this share, which is about twenty times its rounding.
_NUDGE = 64 * EPSILON
_LARGEST_CHANGE = 3e-9
_SMALLEST_SHARE = 1e-5
_LAST_PIVOT = 1e-6  # after a smaller one, the next may have been taken for rounding
_MOST_ITERATIONS = 40


class Roots(NamedTuple):
    """The positive `K` with `K†K = M`, for each `M` of a stack."""

    matrices: Array
    is_doubtful: Array
    """Whether an entry may be off by 1e-9 of its value, even if the rank is right."""
    ranks: Array
    is_singular: Array
    """Whether the rank is below the number of rows that are not zero."""


def positive_roots(matrices: Array, losses: Array | float = 1) -> Roots:
    """`losses` says by what factor cancellation has raised the rounding of each matrix."""
    size = matrices.shape[-1]
    diagonal = np.einsum("pii->pi", matrices).real
    rows = np.count_nonzero(diagonal, 1)
    is_linked = _linked(matrices != 0)
    is_doubtful = np.zeros(len(matrices), bool)
    if np.count_nonzero(is_linked) == rows.sum():
        roots = np.sqrt(diagonal)[..., None] * np.eye(size, dtype=matrices.dtype)
        return Roots(roots, is_doubtful, rows, is_doubtful.copy())

    factor, pivots = _cholesky(matrices, np.full(len(matrices), size))
    ranks = np.count_nonzero(pivots, 1)
    twins = matrices * (1 + np.reshape(losses, (-1, 1, 1)) * _nudges(size))
    roots, is_singular = _modulus(factor) * is_linked, ranks < rows
    is_doubtful = _differ(roots, _modulus(_cholesky(twins, ranks)[0]), is_linked, _LARGEST_CHANGE)
    # The decomposition is right only in relation to the largest entry of the rows that are linked.
    largest = (is_linked * np.sqrt(diagonal)[:, None]).max(2, keepdims=True)
    is_doubtful |= (is_linked & (np.abs(roots) < _SMALLEST_SHARE * largest)).any((1, 2))
    if (is_pure := ranks == 1).any():
        roots[is_pure] = matrices[is_pure] / np.sqrt(diagonal[is_pure].sum(1))[:, None, None]
        is_doubtful[is_pure] = False
    if (again := is_doubtful & ~is_singular).any():
        first, second = _iterated(matrices[again]), _iterated(twins[again])
        is_good = ~_differ(first, second, is_linked[again], _LARGEST_CHANGE / 30)
        roots[places := np.flatnonzero(again)[is_good]] = first[is_good]
        is_doubtful[places] = False
    is_doubtful |= is_singular & ((pivots > 0) & (pivots < _LAST_PIVOT)).any(1)
    return Roots(_hermitian(roots), is_doubtful, ranks, is_singular)


def _linked(is_nonzero: Array) -> Array:
    """Which rows a chain of entries joins. A root is zero everywhere else."""
    links = is_nonzero.astype(np.float32)
    for _ in range(links.shape[-1].bit_length()):
        links = np.sign(links @ links)
    linked: Array = links > 0
    return linked


@lru_cache(64)
def _nudges(size: int) -> Array:
    """The diagonal grows by more than the rest, so that a small eigenvalue is sure to move."""
    rng = random.Random(size)
    draws = np.reshape(
        [rng.choice([-1, 1]) * rng.uniform(0.5, 1) for _ in range(size**2)], (size, size)
    )
    nudges: Array = _NUDGE * (
        np.triu(draws, 1) + np.triu(draws, 1).T + np.diag(2 + np.diag(draws) / 2)
    )
    return nudges


def _differ(roots: Array, twins: Array, is_linked: Array, share: float) -> Array:
    is_sure = np.abs(roots - twins) < share * np.abs(roots)
    differ: Array = (is_linked & ~is_sure).any((1, 2))
    return differ


def _hermitian(roots: Array) -> Array:
    mean: Array = (roots + roots.conj().swapaxes(1, 2)) / 2 + 0  # which turns -0 into 0
    return drop_residue(mean, np.abs(mean), 8 * roots.shape[-1])


def _modulus(factor: Array) -> Array:
    """The positive part in the polar decomposition of a Cholesky factor.

    Roots of eigenvalues would turn the rounding in a singular matrix into errors of 1e-8, and would
    lose the small probabilities of a matrix that also holds large ones.
    """
    left, _, right = np.linalg.svd(factor)
    root: Array = (left @ right).conj().swapaxes(1, 2) @ factor
    return root


def _iterated(matrices: Array) -> Array:
    """Roots by Newton and Schulz. With products alone, faint coherences keep their digits."""
    identity, scale = np.eye(matrices.shape[-1]), np.einsum("pii->p", matrices).real[:, None, None]
    # An empty row is filled, so that the inverse root exists.
    is_empty = identity * (matrices == 0)
    root, inverse = matrices / scale + is_empty, identity
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            step = 1.5 * identity - 0.5 * inverse @ root
            before, root, inverse = root, root @ step, step @ inverse
            is_settled = np.abs(root - before) <= 1e-11 * np.abs(root)
            if (is_settled := is_settled & (np.abs(step - identity) < 1e-11)).all():
                break
    roots: Array = np.where(is_settled, root * (1 - is_empty) * np.sqrt(scale), np.nan)
    return roots


def _cholesky(matrices: Array, ranks: Array) -> tuple[Array, Array]:
    """`F` with `F†F = M` and at most so many rows, and each pivot as a share of its diagonal entry.

    The largest remaining diagonal entry is taken first.
    """
    count, size, _ = matrices.shape
    each = np.arange(count)
    factor = np.zeros_like(matrices)
    diagonal = np.einsum("pii->pi", matrices).real
    remaining, rounding = diagonal.copy(), 8 * size * EPSILON * diagonal
    shares = np.zeros((count, size))
    for step in range(size):
        remaining[(remaining <= rounding) | (ranks[:, None] <= step)] = 0
        if not remaining.any():
            break
        pivot = remaining.argmax(1)
        scale = np.sqrt(remaining[each, pivot])[:, None]
        np.divide(
            remaining[each, pivot], diagonal[each, pivot], shares[:, step], where=scale[:, 0] > 0
        )
        row = matrices[each, pivot] - (factor[each, None, :, pivot].conj() @ factor)[:, 0]
        row = np.divide(row, scale, out=np.zeros_like(row), where=scale > 0)
        # No entry of a positive matrix exceeds the pivot; one that does is rounding over rounding.
        row[np.abs(row) > 2 * scale] = 0
        factor[:, step] = row
        remaining -= np.abs(row) ** 2
        remaining[each, pivot] = 0
    return factor, shares
