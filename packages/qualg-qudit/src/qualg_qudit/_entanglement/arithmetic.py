"""The linear algebra under the numeric measures: in floats, and with many digits."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qualg import to_sympy
from qualg.scalars import as_exact
from qualg_qudit._entanglement.entries import Label, Matrix

# Beside 1, these show the smallest float.
_DIGITS = 400


class TooLargeError(Exception):
    """The matrix would take too long."""


class Floats:
    """NumPy's arithmetic. `noise` is the share of its terms below which a sum counts as 0."""

    def __init__(self, is_rounded: bool) -> None:
        self.is_rounded = is_rounded
        self.noise: Any = 8 * np.finfo(float).eps
        self.has_doubts = False

    def dense(
        self, matrix: Matrix, rows: Sequence[Label], columns: Sequence[Label], divisor: Any
    ) -> Any:
        row_at, column_at = ({label: k for k, label in enumerate(s)} for s in (rows, columns))
        array = self._zeros(len(rows), len(columns))
        for (row, column), entry in matrix.items():
            array[row_at[row], column_at[column]] = self._quotient(entry, divisor)
        return array

    def _zeros(self, *shape: int) -> Any:
        return np.zeros(shape, complex)

    def _quotient(self, entry: Any, divisor: Any) -> Any:
        return complex(entry / divisor)

    def eigh(self, matrix: Any) -> Any:
        return np.linalg.eigh(matrix)

    def svd(self, matrix: Any) -> Any:
        return np.linalg.svd(matrix, full_matrices=False)

    def log(self, number: Any) -> Any:
        return np.log(number)


class Digits(Floats):
    """mpmath's arithmetic, on arrays of its numbers."""

    MAX_SIDE = 32

    def __init__(self, is_rounded: bool) -> None:
        super().__init__(is_rounded)
        self._mp = _context()
        self.noise = float(self.noise) if is_rounded else self._mp.mpf(10) ** (20 - _DIGITS)

    def _zeros(self, *shape: int) -> Any:
        if shape[0] ** 2 * shape[1] > self.MAX_SIDE**3:
            raise TooLargeError
        return np.full(shape, self._mp.zero, object)

    def _quotient(self, entry: Any, divisor: Any) -> Any:
        return self._number(entry) / self._number(divisor)

    def _number(self, value: Any) -> Any:
        if isinstance(value, int | Fraction):
            return self._mp.fdiv(value.numerator, value.denominator)
        if type(value) in (float, complex):
            return self._mp.convert(value)
        return self._mp.mpc(*to_sympy(as_exact(value)).evalf(_DIGITS).as_real_imag())

    def eigh(self, matrix: Any) -> Any:
        values, vectors = self._mp.eigh(self._mp.matrix(matrix.tolist()))
        return _array(values).ravel(), _array(vectors)

    def svd(self, matrix: Any) -> Any:
        left, values, right = self._mp.svd(self._mp.matrix(matrix.tolist()))
        return _array(left), _array(values).ravel(), _array(right)

    def log(self, number: Any) -> Any:
        return self._mp.log(number)


def _array(matrix: Any) -> Any:
    return np.array(matrix.tolist(), object)


@functools.cache
def _context() -> Any:
    """One of our own, since mpmath's precision is a global setting."""
    import mpmath

    context = mpmath.MPContext()
    context.dps = _DIGITS
    return context
