"""Operators as sparse matrices over the kets that they are written with."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualg._linear.base import BaseState
from qualg._linear.operators import Operator
from qualg._linear.states import State
from qualg._scalars.arithmetic import monomials, product, total
from qualg._scalars.scalar import Factors, Scalar, Value

Place: TypeAlias = tuple[int, int]
Matrix: TypeAlias = dict[Place, Value]


class ContinuumError(ValueError):
    """An operator is an integral over a continuum of kets, and no finite sum."""


class Frame:
    """Kets, not always orthogonal or even independent, and some operators in terms of them.

    Each operator is the sum of `matrix[i, j] |i><j|`.
    """

    def __init__(self, *operators: Operator) -> None:
        self._spellings: dict[tuple[BaseState, Factors], int] = {}
        self._kets: dict[State, int] = {}
        self.matrices = list(map(self._matrix, operators))
        self.is_orthonormal = all(base._orthonormal_ and not f for base, f in self._spellings)

    def _index(self, base: BaseState, functions: Factors = ()) -> int:
        index = self._spellings.get((base, functions))
        if index is None:
            # Equal kets with other names for their variables meet here.
            ket = State([base], [product(functions)])
            index = self._spellings[base, functions] = self._kets.setdefault(ket, len(self._kets))
        return index

    def _matrix(self, operator: Operator) -> Matrix:
        if not operator.get_variables():
            terms = operator._terms.items()
            return {(self._index(ket), self._index(bra)): value for (ket, bra), value in terms}
        parts = defaultdict(list)
        for (ket, bra), amplitude in operator._terms.items():
            for place, value in self._separated(ket, bra, amplitude):
                parts[place].append(value)
        return {place: value for place, values in parts.items() if (value := total(values))}

    def _separated(
        self, ket: BaseState, bra: BaseState, amplitude: Value
    ) -> Iterator[tuple[Place, Value]]:
        left, right = ket.get_variables(), bra.get_variables()
        for number, atoms in monomials(amplitude):
            of_ket = tuple(atom for atom in atoms if left.intersection(atom._variables))
            of_bra = tuple(atom for atom in atoms if right.intersection(atom._variables))
            if left & right or any(right.intersection(atom._variables) for atom in of_ket):
                raise ContinuumError(f"the term with {ket} and {bra} is mixed over a continuum")
            conjugated = tuple(f for atom in of_bra if isinstance(f := atom.conjugate(), Scalar))
            rest = (atom for atom in atoms if (left | right).isdisjoint(atom._variables))
            place = self._index(ket, of_ket), self._index(bra, conjugated)
            yield place, product([number, *rest], merge=False)

    @cached_property
    def gram(self) -> Matrix:
        """The overlaps `<i|j>` that are not zero."""
        if self.is_orthonormal:
            return {(i, i): 1 for i in self._kets.values()}
        sectors: dict[Hashable, dict[int, State]] = defaultdict(dict)
        kets = list(self._kets)
        for (base, _), index in self._spellings.items():
            sectors[base._sector_()][index] = kets[index]
        return {
            (i, j): overlap
            for sector in sectors.values()
            for i, bra in sector.items()
            for j, ket in sector.items()
            if (overlap := bra.overlap(ket))
        }


def blocks(*matrices: Mapping[Place, Any]) -> list[list[dict[Place, Any]]]:
    """The smallest diagonal blocks that the matrices have in common: for each, the part of each."""
    groups: dict[int, list[int]] = {}
    for matrix in matrices:
        for row, column in matrix:
            first, second = groups.setdefault(row, [row]), groups.setdefault(column, [column])
            if first is not second:
                smaller, larger = sorted((first, second), key=len)
                larger += smaller
                groups.update(dict.fromkeys(smaller, larger))
    parts: dict[int, list[dict[Place, Any]]] = defaultdict(lambda: [{} for _ in matrices])
    for k, matrix in enumerate(matrices):
        for place, value in matrix.items():
            parts[groups[place[0]][0]][k][place] = value
    return list(parts.values())


def indices(*matrices: Iterable[Place]) -> list[int]:
    """The rows and columns in use."""
    return sorted({index for matrix in matrices for place in matrix for index in place})


def within(matrix: Mapping[Place, Any], kept: Collection[int]) -> dict[Place, Any]:
    """A principal submatrix."""
    return {(i, j): value for (i, j), value in matrix.items() if i in kept and j in kept}


def dense(*matrices: Mapping[Place, Any]) -> list[NDArray[Any]]:
    """Matrices of numbers as arrays, over the rows and columns that any of them uses."""
    position = {index: k for k, index in enumerate(indices(*matrices))}
    arrays = [np.zeros((len(position),) * 2, complex) for _ in matrices]
    for array, matrix in zip(arrays, matrices, strict=True):
        for (row, column), value in matrix.items():
            array[position[row], position[column]] = complex(value)
    return arrays


def root_factor(matrix: NDArray[Any]) -> NDArray[Any]:
    """`A` with `A A†` equal to a positive matrix, and as many columns as that has rank.

    The root of a rounding error of 1e-16 is 1e-8, so what is left of a diagonal entry is dropped
    once rounding explains it. An entry that is small from the start is kept, as an
    eigendecomposition would not do.
    """
    left = matrix.diagonal().real.copy()
    noise = 4 * (len(matrix) + 4) * np.finfo(float).eps * np.abs(left)
    factor = np.zeros_like(matrix)
    for rank in range(len(matrix)):
        alive = left > noise
        if not alive.any():
            return factor[:, :rank]
        pivot = np.where(alive, left, 0).argmax()
        column = matrix[:, pivot] - factor[:, :rank] @ factor[pivot, :rank].conj()
        column *= alive / np.sqrt(left[pivot])
        # No entry can exceed the pivot's, unless it is made of rounding errors.
        column /= np.maximum(np.abs(column) / np.sqrt(left[pivot]), 1)
        factor[:, rank] = column
        left -= np.abs(column) ** 2
        left[pivot] = 0
    return factor


def orthonormalized(gram: NDArray[Any], *matrices: NDArray[Any]) -> list[NDArray[Any]]:
    """The operators' matrices in an orthonormal basis of the space that the kets span."""
    factor = root_factor(gram)
    return [factor.conj().T @ matrix @ factor for matrix in matrices]


def has_floats(values: Iterable[Value]) -> bool:
    """Whether a float stands anywhere in the values, found without expanding them."""
    pending, seen = list(values), set()
    while pending:
        value = pending.pop()
        if isinstance(value, float | complex):
            return True
        if isinstance(value, Scalar) and id(value) not in seen:
            seen.add(id(value))
            for number, factors in value._terms.values():
                pending += [number, *factors]
    return False
