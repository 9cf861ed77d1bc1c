"""The positive root of an exact matrix, with as many digits as its smallest entries need."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import flint
import numpy as np

from qualg.scalars import Value
from qualg_povm._engine.coefficients import balls
from qualg_povm._types import Array

_SPARE_BITS = 100
_MOST_ITERATIONS = 60


def root_work(size: int) -> int:
    """In the units of `repair`."""
    return 30_000 + 4_000 * size**2 + 300 * size**3


def precise_root(entries: Mapping[tuple[int, int], Value], rough: Array, noise: float) -> Array:
    """The root of the matrix that has these entries, and is `rough` in floats.

    What is left of a diagonal entry counts as 0 below the share `noise` of it.
    """
    moduli = np.abs(rough[rough != 0])
    _, (lowest, highest) = np.frexp([moduli.min(), moduli.max()])
    # The root of a singular matrix has half of its digits, and the iteration squares the condition.
    kept, size, half = _SPARE_BITS + int(highest - lowest), len(rough), int(highest) // 2
    with balls.precision(5 * kept):
        two = flint.arb(2)
        kind = flint.acb_mat if rough.imag.any() else flint.arb_mat
        identity, matrix = kind(np.eye(size).tolist()), flint.acb_mat(size, size)
        for place, entry in entries.items():
            matrix[place] = balls.constant(entry)
        matrix = matrix if rough.imag.any() else matrix.real
        positive = _positive_part(matrix.mid(), two ** (-3 * kept) + noise)
        shifted = positive * two ** (-2 * half) + identity * two ** (-2 * kept)
        root = _iterated(shifted.mid(), identity, kept)
        result = np.array(list(map(complex, root.entries()))).reshape(size, size)
    for part in result.real, result.imag:
        part[np.abs(part) < math.ldexp(1, 10 - kept)] = 0
    scaled: Array = (result + result.conj().T) * math.ldexp(1, half - 1)
    return scaled if np.iscomplexobj(rough) else scaled.real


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
