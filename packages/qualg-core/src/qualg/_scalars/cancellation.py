"""Polynomials at float values, without losing digits to cancellation.

Expanded, `(1 - x)^30` at 0.9 is a sum of terms of 1e7 that leaves 1e-30. Such a sum is done again
in exact arithmetic, and is zero only if rounding its inputs could explain what is left.
"""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from qualg._scalars.arithmetic import as_exact
from qualg._scalars.numbers import CANCELLATION, Number, rounded
from qualg._scalars.scalar import Value

# A coefficient, and the keys of the inputs that it multiplies.
Monomial = tuple[Number, Sequence[int]]

# A sum that keeps this share of its terms' size still has eleven good digits.
_TRUSTED = 1e-5
_LARGEST_SILENT_ERROR = 1e-7
_LARGEST_SILENT_ZERO = 5e-15


def polynomial(monomials: Sequence[Monomial], inputs: Mapping[int, Any]) -> Any:
    """The sum of the monomials, as a float or an array. Each input is a number or an array."""
    floats = {key: x if isinstance(x, np.ndarray) else rounded(x) for key, x in inputs.items()}
    result: Any = 0.0
    size: Any = 0.0
    for coefficient, keys in monomials:
        term = math.prod([floats[key] for key in keys], start=rounded(coefficient))
        result, size = result + term, size + abs(term)
    if all(len(keys) < 2 for _, keys in monomials):
        return result * ~np.less(abs(result), CANCELLATION * size / 2)
    doubtful = abs(result) < _TRUSTED * size
    if not isinstance(result, np.ndarray):
        return _exactly(monomials, inputs) if doubtful else result
    arrays = {k: np.broadcast_to(x, result.shape) for k, x in floats.items() if np.ndim(x)}
    for place in zip(*np.nonzero(doubtful), strict=True):
        point = {key: array[place].item() for key, array in arrays.items()}
        result[place] = _exactly(monomials, {**inputs, **point})
    return result


def without_residue(number: Any, scalar: Value) -> Any:
    """The value of a scalar, without the imaginary rounding error that a real one may have."""
    if not isinstance(number, complex | np.ndarray) or not np.iscomplexobj(number):
        return number
    if np.any(np.abs(number.imag) > _TRUSTED * np.maximum(1, np.abs(number))):
        return number
    return number.real if scalar == scalar.conjugate() else number


def _exactly(monomials: Sequence[Monomial], inputs: Mapping[int, Number]) -> complex:
    power = cache(lambda key, count: as_exact(inputs[key]) ** count)
    result: Any = 0
    # How the sum moves, to first order, with the last digit of each float in it.
    slopes = {key: 0 for key, number in inputs.items() if _is_float(number)}
    noise = 0.0
    for coefficient, keys in monomials:
        counts = Counter(keys)
        term = math.prod([power(*item) for item in counts.items()], start=as_exact(coefficient))
        result += term
        noise += abs(complex(term)) if _is_rounded(coefficient) else 0
        for key in counts.keys() & slopes.keys():
            slopes[key] += counts[key] * term
    size, error = abs(complex(result)), CANCELLATION * noise / 2
    is_zero = size < error + CANCELLATION * sum(abs(complex(s)) for s in slopes.values()) / 2
    if size and error > (_LARGEST_SILENT_ZERO if is_zero else _LARGEST_SILENT_ERROR * size):
        warnings.warn(
            "float coefficients cancel at these values, so a result has lost most of its digits;"
            " give the numbers beside the symbols as Fractions, or all numbers in one step",
            RuntimeWarning,
            stacklevel=1,
        )
    return 0.0 if is_zero else rounded(result)


def _is_rounded(number: Number) -> bool:
    """Whether it is a float that rounding may have changed, which one like 0.25 or 70.0 is not."""
    parts = (number.real, number.imag) if isinstance(number, float | complex) else ()
    return any(math.frexp(part)[0] * 2**32 % 1 for part in parts)


def _is_float(number: Number) -> bool:
    return isinstance(number, float | complex)
