"""Values with a bound on their error, and the floats that they become for a caller."""

from __future__ import annotations

import math
import sys
import warnings
from fractions import Fraction
from typing import Any, NamedTuple

import qualg
from qualg.scalars import Scalar, Value, Variable, as_exact, as_floats, is_number, monomials

ACCURACY = 1e-9
TINY = math.ulp(0.0)
# A number with a smaller error is at the end of the floats. Only a result can tell if that matters.
FAINT = 1e-290

_CARRIER = Variable("carrier")


def _in_digits(number: Any) -> Any:
    """A constant such as `2 pi exp(-1)` as a complex fraction of forty good digits."""
    if not isinstance(number, Scalar):
        return number
    parts = qualg.to_sympy(number).evalf(40, maxn=1000).as_real_imag()
    real, imag = (Fraction(str(part)) for part in parts)
    return real + qualg.sqrt(-1) * imag if imag else real


class _RoughFloat(float):
    """A number from quadrature. Whoever lets it cancel can tell from `_error_` what is left."""

    _error_: float


class _RoughComplex(complex):
    _error_: float


class Estimate(NamedTuple):
    """A number or a formula, and how far it may be from the true one."""

    value: Any
    error: float = 0

    def is_within(self, tolerance: float) -> bool:
        """Whether the relative error is at most the tolerance."""
        return not self.error or self.error <= tolerance * self._size

    @property
    def _size(self) -> float:
        # A formula is a weight or a mean of overlaps, and so at most 1.
        return abs(complex(self.value)) if is_number(self.value) else 1

    def plus(self, other: Estimate) -> Estimate:
        return Estimate(qualg.expand(self.value + other.value), self.error + other.error)

    def times(self, other: Estimate) -> Estimate:
        error = self.error and self.error * (other._size + other.error)
        error += other.error and other.error * self._size
        # The error must not underflow, unless a factor is exactly 0.
        is_inexact = (self.error or other.error) and any(self) and any(other)
        return Estimate(self.value * other.value, max(error, TINY) if is_inexact else error)

    def unrounded(self) -> Estimate:
        """The same as an exact number, without an imaginary part that may be all error."""
        value = complex(self.value)
        is_real = abs(value.imag) <= min(self.error, ACCURACY * abs(value))
        return Estimate(as_exact(value.real if is_real else value), self.error)

    def warn_if_doubtful(self, subject: str) -> None:
        if not self.is_within(ACCURACY) and self.error >= FAINT:
            warnings.warn(
                f"{subject} has the modulus {self._size:.3g}, and is only known to within"
                f" {self.error:.1g}",
                RuntimeWarning,
                stacklevel=1,
            )

    def rounded(self) -> Value:
        """In floats, which remember their further digits, or else their error."""
        if not is_number(self.value):
            return as_floats(self.value)
        number = complex(self.value)
        is_faint = bool(self.value) and abs(number) < sys.float_info.min
        if is_faint or not self.is_within(sys.float_info.epsilon / 4):
            rough = _RoughComplex(number) if number.imag else _RoughFloat(number.real)
            rough._error_ = max(self.error, TINY)
            return rough
        if not number or as_exact(number) == self.value:
            return number if number.imag else number.real
        # A float that is computed within a scalar is evaluated unrounded, so that `1 - |<f|g>|^2`
        # keeps its digits.
        ((coefficient, _),) = monomials(0.5 * _CARRIER * (2 * _in_digits(self.value)))
        return coefficient
