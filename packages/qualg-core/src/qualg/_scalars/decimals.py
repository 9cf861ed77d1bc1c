"""Numbers of many digits, whose exponents cannot overflow.

They are `Decimal`s, which multiply ten times as fast as mpmath's floats and need no import.
"""

from __future__ import annotations

import decimal
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from qualg._scalars.exact import ExactNumber

ZERO = Decimal(0)
NAN = Decimal("nan")


class Parts(NamedTuple):
    """The real and the imaginary part of a number."""

    real: Decimal
    imag: Decimal = ZERO

    def nearest(self) -> complex:
        """The nearest float, or the nearest complex number if there is an imaginary part."""
        real, imag = float(self.real), float(self.imag)
        return complex(real, imag) if imag else real


@cache
def context(digits: int) -> decimal.Context:
    """Arithmetic with so many digits, in which nothing raises."""
    return decimal.Context(
        digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[]
    )


def to_parts(number: Any, arithmetic: decimal.Context) -> Parts:
    """A float or an exact number, rounded to the digits of a context."""
    if isinstance(number, float):
        return Parts(arithmetic.create_decimal_from_float(number))
    if isinstance(number, int):
        return Parts(arithmetic.create_decimal(number))
    if isinstance(number, Fraction):
        return Parts(arithmetic.divide(number.numerator, number.denominator))
    if isinstance(number, ExactNumber) and not number.imag:
        return Parts(arithmetic.plus(_sum_of_roots(number, arithmetic.prec)))
    return Parts(to_parts(number.real, arithmetic).real, to_parts(number.imag, arithmetic).real)


def _sum_of_roots(number: ExactNumber, digits: int) -> Decimal:
    spare = 10
    while True:
        wide = context(digits + spare)
        terms = [
            wide.multiply(to_parts(coefficient, wide).real, _root(radicand, wide.prec))
            for radicand, coefficient in number.terms().items()
        ]
        with decimal.localcontext(wide):
            result = sum(terms, ZERO)
            if abs(result).scaleb(spare - 2) >= max(map(abs, terms)) or spare > 10**4:
                return result
        spare *= 4


@lru_cache(maxsize=1024)
def _root(radicand: int, digits: int) -> Decimal:
    return context(digits).sqrt(radicand)
