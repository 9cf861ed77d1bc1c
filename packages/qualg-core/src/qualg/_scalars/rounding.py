"""Float coefficients that remember what they were rounded from.

Expanded, `0.7 * (1 - x)^8` has coefficients whose last digits decide its value near 1. So a float
that arithmetic makes inside a scalar prints and compares as the float, and is evaluated unrounded.
"""

from __future__ import annotations

import cmath
import math
import warnings
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from qualg._scalars.decimals import Parts, context, to_parts
from qualg._scalars.exact import Exact, exact_sqrt

# What this leaves out of an ordinary number is too small for a float.
DIGITS = 400
TRUSTED_DIGITS = 380
CANCELLATION = 4 * math.ulp(1.0)

_WIDE = context(DIGITS)
# A sum that keeps this share of a summand still has eleven good digits.
_HARMLESS = 1e-5
_LARGEST_DRIFT = 1e-10
_LARGEST_DENOMINATOR = 10**150
# Python prints no integer of much more digits.
_LARGEST_EXPONENT = 3000


class Rounded:
    """A float or a complex number with its unrounded value. Its operators give plain numbers."""

    __slots__ = ()

    unrounded: Parts
    # The unrounded value moves by about so many epsilons with the last digits of the user's floats.
    noise: float

    def __neg__(self) -> Any:
        parts = Parts(*(part.copy_negate() for part in self.unrounded))
        return remembering(-plain(self), parts, self.noise)

    def conjugate(self) -> Any:
        """Return the complex conjugate."""
        if isinstance(self, float):
            return self
        parts = Parts(self.unrounded.real, self.unrounded.imag.copy_negate())
        return remembering(plain(self).conjugate(), parts, self.noise)

    def __reduce__(self) -> tuple[Any, ...]:
        return remembering, (plain(self), self.unrounded, self.noise)


class _Float(Rounded, float):
    __slots__ = ("noise", "unrounded")


class _Complex(Rounded, complex):
    __slots__ = ("noise", "unrounded")


ROUNDED = frozenset({_Float, _Complex})
INEXACT = ROUNDED | {float, complex}


def remembering(shown: complex, unrounded: Parts, noise: float) -> Any:
    """The float `shown` with a memory, or an exact number if no float can hold the value."""
    if not shown or not cmath.isfinite(shown):
        return _exact(unrounded)
    number = _Complex(shown) if isinstance(shown, complex) else _Float(shown)
    number.unrounded, number.noise = unrounded, noise
    return number


def remembered(number: Any) -> Any:
    """Any number as a float with a memory."""
    if type(number) in ROUNDED:
        return number
    parts = _widened(number)
    return remembering(number if type(number) in INEXACT else parts.nearest(), parts, noise(number))


def shown_as(shown: complex, number: Any) -> Any:
    """A coefficient that prints as float arithmetic gave it, unless that has lost its digits."""
    if type(number) not in ROUNDED or not abs(shown - number) <= _LARGEST_DRIFT * abs(number):
        return number
    return remembering(shown, number.unrounded, number.noise)


def plain(number: Any) -> complex:
    """A float or a complex number without its memory."""
    return complex(number) if isinstance(number, complex) else float(number)


def settled(number: Rounded) -> complex:
    """A plain number: the float that it prints as, unless that is more than two ulps off."""
    shown, best = plain(number), number.unrounded.nearest()
    return shown if abs(shown - best) <= CANCELLATION / 2 * abs(best) else best


def may_be_rounded(number: Any) -> bool:
    """Whether it is a float that rounding may have changed, which one like 0.25 or 70.0 is not."""
    if isinstance(number, complex):
        return may_be_rounded(number.real) or may_be_rounded(number.imag)
    return isinstance(number, float) and math.frexp(number)[0] * 2**32 % 1 != 0


def unrounded(number: Any) -> Parts:
    """The best value that is known of any number."""
    return number.unrounded if type(number) in ROUNDED else _widened(number)


# An expansion multiplies by the same few numbers again and again.
@lru_cache(maxsize=1024, typed=True)
def _widened(number: Any) -> Parts:
    return to_parts(number, _WIDE)


def identity_of(number: Any) -> Any:
    """What two numbers have in common if they are equal to the last remembered digit."""
    if type(number) not in ROUNDED:
        return number
    return number if number.unrounded == _widened(plain(number)) else number.unrounded


def noise(number: Any) -> float:
    """How many epsilons a number moves with the last digits of the floats that it comes from."""
    if type(number) in ROUNDED:
        return float(number.noise)
    return abs(number) if may_be_rounded(number) else 0.0


def times(first: Any, second: Any) -> Any:
    """The product of two coefficients."""
    if type(first) not in INEXACT:
        if type(second) not in INEXACT:
            return first * second
        first, second = second, first
    if type(second) is int and second * second == 1:
        if second == 1 and isinstance(first, float):
            return first
        signed = first if second == 1 else -first
        # A product and a negation differ in the sign of a zero part, which prints.
        return shown_as(first * second, signed) if type(first) in ROUNDED else first * second
    (a, b), (c, d) = unrounded(first), unrounded(second)
    multiply = _WIDE.multiply
    if b or d:
        real = _WIDE.subtract(multiply(a, c), multiply(b, d))
        parts = Parts(real, _WIDE.add(multiply(a, d), multiply(b, c)))
    else:
        parts = Parts(multiply(a, c))
    try:
        shown = first * second
    except OverflowError:
        shown = 0
    if not shown or not cmath.isfinite(shown):
        shown = parts.nearest()
        return remembering(shown, parts, abs(shown))
    size = abs(first)
    return remembering(shown, parts, noise(first) / size * abs(shown) + noise(second) * size)


def plus(first: Any, second: Any) -> Any:
    """The sum of two coefficients, or 0 if only the rounding of the user's floats is left."""
    if type(first) not in INEXACT and type(second) not in INEXACT:
        return first + second
    if not first or not second:
        return first or second
    (a, b), (c, d) = unrounded(first), unrounded(second)
    parts, spread = Parts(_WIDE.add(a, c), _WIDE.add(b, d)), noise(first) + noise(second)
    try:
        shown = first + second
    except OverflowError:
        return _exact(parts)
    size = abs(first if type(first) in INEXACT else second)
    if abs(shown) < _HARMLESS * size:
        best = parts.nearest()
        is_small = min(abs(shown), abs(best)) < CANCELLATION * size
        if is_small and abs(best) <= 4 * CANCELLATION * spread:
            return 0
        if abs(shown - best) > _LARGEST_DRIFT * abs(best):
            shown = best
    return remembering(shown, parts, spread)


def inverse(number: Any) -> Any:
    """One over a coefficient."""
    if type(number) not in INEXACT:
        return Fraction(1) / number
    a, b = unrounded(number)
    square = _WIDE.fma(a, a, _WIDE.multiply(b, b))
    parts = Parts(_WIDE.divide(a, square), _WIDE.divide(b.copy_negate(), square))
    return remembering(1 / number, parts, noise(number) / abs(number) / abs(number))


def exact_value(number: Any) -> Exact:
    """The binary fraction that a float is, or the number that it was rounded from."""
    if type(number) in ROUNDED:
        return _exact(number.unrounded)
    exact: Exact = Fraction(number.real) + exact_sqrt(-1) * Fraction(number.imag)
    return exact


def is_whole(part: Decimal) -> bool:
    """Whether a remembered part is short enough to have lost no digit."""
    return len(part.as_tuple().digits) < TRUSTED_DIGITS


def _exact(parts: Parts) -> Exact:
    real, imag = map(_fraction, parts)
    exact: Exact = real + exact_sqrt(-1) * imag if imag else real or 0
    return exact


def _fraction(part: Decimal) -> Fraction:
    """The value of a decimal, or the short fraction that it is the first digits of."""
    if part and part.adjusted() > _LARGEST_EXPONENT:
        raise ValueError(f"the coefficient {part:.3g} is above the limit of 1e{_LARGEST_EXPONENT}")
    if part and part.adjusted() < -_LARGEST_EXPONENT:
        message = f"the coefficient {part:.3g} is too small to hold, and is taken as 0"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return Fraction(0)
    value = Fraction(part)
    if is_whole(part):
        return value
    short = value.limit_denominator(_LARGEST_DENOMINATOR)
    return short if abs(short - value) * 10**TRUSTED_DIGITS < abs(value) else value
