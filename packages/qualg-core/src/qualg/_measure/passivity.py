"""The rule for gain in a transfer matrix, and for unitaries that were rounded."""

from __future__ import annotations

import sys
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualg._scalars.arithmetic import monomials, total
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.scalar import Scalar, Value

_Array: TypeAlias = NDArray[Any]
_Rows: TypeAlias = tuple[tuple[Value, ...], ...]

# A transfer matrix has no unit, and its scale is 1.
_TOLERANCE = 1e-12
_GAIN_PER_PORT = 1e-4  # what entries with four decimals can add
# How far, relative to its largest entry, a unitary moves when it is kept in a short float.
_SHORT_FLOATS: dict[type, float] = {np.float16: 9e-4, np.float32: 5e-7, np.complex64: 5e-7}


def passive(matrix: Any, name: str = "matrix") -> _Rows:
    """Return the rows of a transfer matrix `T[output, input]`, or raise ValueError if it has gain.

    No singular value may exceed 1. With symbols, only a gain that no value can undo is refused.
    Floats are mended in two cases, each with a warning. A matrix that is unitary to its three or
    more decimals, or to the precision of its `float32` or `float16`, becomes the nearest unitary.
    Otherwise a gain of up to 1e-4 for each port is divided out.

    An array `T[point, output, input]` holds the computed values of a sweep. Only the rule for
    gain applies to it, and it comes back as an array. `name` is what messages call the matrix.
    """
    if isinstance(matrix, np.ndarray) and matrix.ndim == 3 and matrix.dtype.kind in "fc":
        return _without_gain(matrix, name, rounded=True)  # type: ignore[return-value]
    rows = _parsed(matrix, name)
    entries = [entry for row in rows for entry in row]
    formulas = [entry for entry in entries if isinstance(entry, Scalar)]
    if not all(map(is_number, formulas)):
        _refuse_certain_gain(rows, name)
        return rows
    numbers = np.array(rows, complex)
    entries += [number for formula in formulas for number, _ in monomials(formula)]
    if {float, complex}.isdisjoint(map(type, entries)):
        _without_gain(numbers[None], name, rounded=False)
        return rows
    unrounded = _unrounded(numbers, _short_float(matrix), name)
    (mended,) = _without_gain(unrounded[None], name, rounded=True)
    if (mended == numbers).all():
        return rows
    return tuple(tuple(z if z.imag else z.real for z in row) for row in mended.tolist())


def _listed(given: Any) -> Any:
    given = given.tolist() if hasattr(given, "tolist") else given
    return given if isinstance(given, list | tuple | range) else None


def _parsed(matrix: Any, name: str) -> _Rows:
    rows = [_listed(row) for row in _listed(matrix) or [None]]
    if None in rows:
        kind = TypeError if _listed(matrix) is None else ValueError
        raise kind(f"{name} must be a matrix, given as a list of rows or an array, not {matrix!r}")
    if len(set(lengths := list(map(len, rows)))) > 1 or 0 in lengths:
        raise ValueError(f"{name} must have rows of one length, not of the lengths {lengths}")
    if getattr(matrix, "dtype", None) in (float, complex) and np.isfinite(matrix).all():
        return tuple(map(tuple, rows))

    def scalar(i: int, j: int, entry: Any) -> Value:
        try:
            return as_scalar(entry)
        except TypeError:
            raise TypeError(
                f"{name}[{i}, {j}] must be a number or a symbol, not {entry!r}"
            ) from None
        except ValueError:
            raise ValueError(f"{name}[{i}, {j}] must be finite, not {entry!r}") from None

    return tuple(tuple(scalar(i, j, x) for j, x in enumerate(row)) for i, row in enumerate(rows))


def _short_float(matrix: Any) -> type | None:
    """The coarsest of NumPy's short floats among the entries."""
    if isinstance(matrix, np.ndarray) and matrix.dtype != object:
        kinds = {matrix.dtype.type}
    else:
        rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        kinds = {type(entry) for row in rows for entry in row}
    return next((kind for kind in _SHORT_FLOATS if kind in kinds), None)


def _unrounded(matrix: _Array, short: type | None, name: str) -> _Array:
    """The unitary that a rounded matrix stands for, or else the matrix itself."""
    margins = {}
    if short:
        margins[f"the precision of {short.__name__}"] = _SHORT_FLOATS[short] * abs(matrix).max()
    if (decimals := _decimals(matrix, short)) >= 3:
        margins[f"its {decimals} decimals"] = 0.99 * 10.0**-decimals
    if not margins:
        return matrix
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    unitary: _Array = left @ right
    unitary.view(float)[np.abs(unitary.view(float)) < 1e-14] = 0
    distance = np.abs(unitary - matrix).max()
    for precision, margin in margins.items():
        if _TOLERANCE < distance < margin:
            _warn(
                f"{name} is unitary to {precision} and is replaced by the nearest unitary; "
                "give more decimals if it is meant to be lossy"
            )
            return unitary
    return matrix


def _decimals(matrix: _Array, short: type | None) -> int:
    """The number of decimals to which the entries were typed, or 0 if they use all digits."""
    kind = np.finfo(short or float)
    parts = np.ravel(matrix).view(float)
    scales = 10.0 ** np.arange(min(kind.precision, 12))[:, None]
    with np.errstate(over="ignore"):
        typed = (np.rint(parts * scales) / scales).astype(kind.dtype) == parts.astype(kind.dtype)
    return int(typed.all(1).argmax())


def _without_gain(matrices: _Array, name: str, rounded: bool) -> _Array:
    """The matrices without gain. A gain that rounding explains is divided out if `rounded`."""
    for matrix in matrices[~np.isfinite(matrices).all((1, 2))]:
        raise ValueError(f"{name} must be finite, not {_shown(matrix)}")
    # The row sums of T†T bound its eigenvalues, which settles a unitary without a decomposition.
    if np.abs(matrices.conj().swapaxes(1, 2) @ matrices).sum(2).max() <= 1 + _TOLERANCE:
        return matrices
    gain = np.linalg.norm(matrices, 2, axis=(1, 2))
    worst = gain.max()
    if worst > 1 + (_GAIN_PER_PORT * max(matrices.shape[1:]) if rounded else _TOLERANCE):
        raise ValueError(
            f"{name} has gain: the largest singular value of {_shown(matrices[gain.argmax()])} "
            f"is {worst:.13g}, and cannot exceed 1; is a factor such as 1/sqrt(2) missing?"
        )
    if worst > 1 + _TOLERANCE:
        _warn(f"{name} has a gain of {worst:.13g}, which is taken for rounding and divided out")
    return matrices / np.where(gain > 1 + _TOLERANCE, gain, 1)[:, None, None]


def _refuse_certain_gain(rows: _Rows, name: str) -> None:
    for j, column in enumerate(zip(*rows, strict=True)):
        power = total(entry.conjugate() * entry for entry in column if entry)
        power = power.expand() if isinstance(power, Scalar) else power
        if is_number(power) and complex(power).real > 1 + 2 * _GAIN_PER_PORT * len(column):
            raise ValueError(
                f"{name} has gain: a photon in input {j} leaves with probability {power}; "
                "is a factor such as 1/sqrt(2) missing?"
            )


def _shown(part: Any) -> str:
    if np.ndim(part):
        return f"[{', '.join(map(_shown, part[:6]))}{', ...' * (len(part) > 6)}]"
    return f"{part if part.imag else part.real:.13g}"


def _warn(message: str) -> None:
    """Warn at the first caller outside QuAlg and its plugins, whichever way it came in."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("qualg.", "qualg_")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
