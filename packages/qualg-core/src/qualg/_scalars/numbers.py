"""Plain numbers: which kinds there are, and when a sum of floats is zero."""

from __future__ import annotations

import cmath
import math
import numbers
import operator
import sys
from collections.abc import Callable
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from qualg._scalars.decimals import Parts, context
from qualg._scalars.exact import ExactNumber
from qualg._scalars.rounding import CANCELLATION, DIGITS, Rounded, inverse, remembering, times

Number: TypeAlias = int | Fraction | float | complex | ExactNumber


class Quotient(Fraction):
    """An integer amplitude over an integer: exact, but printed as `1 / 3` prints in Python."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(float(self))

    __str__ = __repr__


NUMBER_TYPES = frozenset({int, Fraction, Quotient, float, complex, ExactNumber})

_SMALLEST, _LARGEST = sys.float_info.min, sys.float_info.max
_DIGITS_LOST = 2e-6
cancellations: ContextVar[list[complex] | None] = ContextVar("cancellations", default=None)


def as_number(value: Any) -> Number | None:
    """A Python or NumPy number as one of our kinds, and None for anything else."""
    if isinstance(value, ExactNumber | Rounded):
        return value  # type: ignore[return-value]
    if isinstance(value, Fraction):
        top, bottom = value.numerator, value.denominator
        if type(value) in NUMBER_TYPES and type(top) is int and type(bottom) is int:
            return value
        # A Fraction keeps NumPy's integers, which overflow.
        return (Quotient if isinstance(value, Quotient) else Fraction)(int(top), int(bottom))
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Complex | Decimal):
        if (wide := _beyond_floats(value)) is not None:
            return wide
        if not cmath.isfinite(value):
            raise ValueError(f"a scalar must be finite, not {value}")
        if isinstance(value, Decimal):
            return Fraction(value)
        return float(value) if isinstance(value, numbers.Real) else complex(value)
    return None


def _beyond_floats(value: Any) -> Number | None:
    """A long double or one of mpmath's numbers, with the digits that a float would lose."""
    if isinstance(value, float | complex | Decimal) or complex(value) == value or value != value:
        return None
    if abs(value) == math.inf:
        return None
    parts = Parts(*(context(DIGITS).multiply(*_scaled(part)) for part in (value.real, value.imag)))
    number: Number = remembering(parts.nearest(), parts, 0.0)
    return number


def _scaled(real: Any) -> tuple[int, Decimal]:
    """An integer and a power of two, whose product is a binary number."""
    if hasattr(real, "_mpf_"):
        is_negative, mantissa, exponent, _ = real._mpf_
        return int(-mantissa if is_negative else mantissa), context(DIGITS).power(2, exponent)
    top, bottom = real.as_integer_ratio()
    return top, context(DIGITS).divide(1, bottom)


def add(first: Number, second: Number) -> Number:
    """The sum, or 0 if nothing but the rounding error of the summands is left."""
    result: Number = first + second
    if isinstance(result, float | complex) and abs(result) < CANCELLATION * abs(complex(first)):
        return 0
    return result


def note_cancellation(result: Any, summands: float) -> None:
    """Tell whoever is watching if a sum of plain floats has kept fewer than ten digits."""
    is_lost = type(result) in (float, complex) and 0 < abs(result) < _DIGITS_LOST * summands
    if is_lost and (noted := cancellations.get()) is not None:
        noted.append(result)


def divide(numerator: Number, denominator: Number) -> Number:
    """The quotient, exact if both numbers are."""
    if not denominator:
        raise ZeroDivisionError("division by zero")
    if type(numerator) is int and type(denominator) is int:
        return Quotient(numerator, denominator)
    quotient: Number | None = within_floats(operator.truediv, numerator, denominator)
    return times(numerator, inverse(denominator)) if quotient is None else quotient


def within_floats(operation: Callable[[Any, Any], Any], first: Number, second: Number) -> Any:
    """A product or a quotient, or None if it is a float that has overflowed or underflowed."""
    try:
        result = operation(first, second)
    except (OverflowError, ZeroDivisionError):  # an exact number that no float holds
        return None
    if type(result) is not float and type(result) is not complex:
        return result
    is_kept = _SMALLEST < abs(result.real) + abs(result.imag) < _LARGEST or not (first and second)
    return result if is_kept else None


def rounded(number: Number) -> complex:
    """The nearest float, or the nearest complex number if there is an imaginary part."""
    value = complex(number)
    return value if value.imag else value.real


def factor_str(value: object) -> str:
    """The text of a value that stands before `*`."""
    text = str(value)
    return f"({text})" if isinstance(value, ExactNumber) and len(value.terms()) > 1 else text
