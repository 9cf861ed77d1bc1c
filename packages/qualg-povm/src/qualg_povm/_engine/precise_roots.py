"""The positive root of an exact matrix, with as many digits as its smallest entries need."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import flint
import numpy as np

from qualg.scalars import Value
from qualg_povm._engine.coefficients import balls
from qualg_povm._types import Array

_SPARE_BITS = 100
_DEEPEST = 1040  # bits below 1, where floats end
_MOST_ITERATIONS = 60


def root_work(size: int) -> int:
    """In the units of `repair`."""
    return 30_000 + 4_000 * size**2 + 300 * size**3


def precise_root(entries: Mapping[tuple[int, int], Value], rough: Array, noise: float) -> Array:
    """The root of the matrix that has these entries, and is `rough` in floats.

    What is left of a diagonal entry counts as 0 below the share `noise` of it.
    """
    half, depth = math.frexp(np.abs(rough).max())[1] // 2, _depth(rough)
    if depth - half > _DEEPEST:
        message = "entries of a Kraus operator are too small for a float, and come out as 0"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    kept, size = _SPARE_BITS + min(depth, _DEEPEST), len(rough)
    # The root of a singular matrix has half of its digits, and the iteration squares the condition.
    with balls.precision(5 * kept):
        two = flint.arb(2)
        matrix: Any = flint.acb_mat(size, size)
        for place, entry in entries.items():
            matrix[place] = balls.constant(entry)
        if all(entry.imag.contains(0) for entry in matrix.entries()):
            matrix = matrix.real
        identity = type(matrix)(np.eye(size).tolist())
        positive = _positive_part(matrix.mid(), two ** (-3 * kept) + noise)
        shifted = positive * two ** (-2 * half) + identity * two ** (-2 * kept)
        root = _iterated(shifted.mid(), identity, kept)
        result = np.array(list(map(complex, root.entries()))).reshape(size, size)
    for part in result.real, result.imag:
        part[np.abs(part) < math.ldexp(1, 10 - kept)] = 0
    scaled: Array = (result + result.conj().T) * math.ldexp(1, half - 1)
    return scaled if np.iscomplexobj(rough) else scaled.real


def _depth(rough: Array) -> int:
    """How many bits below the largest entry of the root its smallest may lie.

    Where the matrix is zero, the root holds the product of a chain of coherences.
    """
    rows = np.flatnonzero(rough.diagonal())
    rough = rough[np.ix_(rows, rows)]
    with np.errstate(divide="ignore"):
        bits = np.log2(np.abs(rough).max()) - np.log2(np.abs(rough))
    lengths = (bits.diagonal()[:, None] + bits.diagonal()) / 2
    chains = np.subtract(bits, lengths, np.full(bits.shape, np.inf), where=rough != 0)
    for k in range(len(rough)):
        chains = np.minimum(chains, chains[:, k, None] + chains[k])
    depths = np.where(rough != 0, bits, chains + lengths)
    return int(depths[np.isfinite(depths)].max()) + 1


def _positive_part(matrix: Any, noise: Any) -> Any:
    """What Cholesky's steps take out. Rounded overlaps can leave eigenvalues of -1e-16."""
    rest, rows = matrix, range(matrix.nrows())
    floors = [matrix[i, i].real * noise for i in rows]
    while live := [i for i in rows if rest[i, i].real > floors[i]]:
        pivot = max(live, key=lambda i: rest[i, i].real)
        row = type(matrix)([[rest[pivot, j] for j in rows]])
        if any(abs(row[0, j]) > 2 * row[0, pivot].real for j in live):
            break
        column = type(matrix)([[rest[i, pivot]] for i in rows])
        rest = (rest - column * row / row[0, pivot]).mid()
    return matrix - rest


def _iterated(matrix: Any, identity: Any, bits: int) -> Any:
    """Denman and Beavers' iteration in its product form, scaled by bounds on the eigenvalues."""
    root = product = matrix
    # The roots of the product's eigenvalues lie between these.
    low, high = flint.arb(2) ** -bits, flint.arb(4 * matrix.nrows()).sqrt()
    for _ in range(_MOST_ITERATIONS):
        scale, spread = (1 / (low * high).sqrt()).mid(), (high / low).sqrt().mid()
        product = (product * scale**2).mid()
        inverse = product.solve(identity, algorithm="approx")
        root = (root * (identity + inverse) * (scale / 2)).mid()
        product = ((product + inverse) / 4 + identity / 2).mid()
        low, high = flint.arb(1), ((spread + 1 / spread) / 2).mid()
        if high - 1 < flint.arb(2) ** -bits:
            break
    return root
