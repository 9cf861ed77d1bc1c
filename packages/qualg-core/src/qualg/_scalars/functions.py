"""The two functions that amplitudes need most: the square root and the exponential."""

import cmath
import math
import warnings
from fractions import Fraction
from typing import Any

from qualg._scalars import bridge
from qualg._scalars.exact import exact_sqrt
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.numbers import rounded
from qualg._scalars.scalar import Value

# Below its exponential, floats have fewer than ten digits.
_LOWEST_EXPONENT = -721
# Closer to 0 than this, `1 - exp(x)` has fewer than eleven digits in floats.
_SMALL_EXPONENT = 1e-5


class _NearOne(float):
    """A float that knows its distance from 1, so that `1 - exp(-rate)` keeps its digits."""

    __slots__ = ("excess",)

    excess: float

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, _NearOne):
            return self.excess - other.excess
        return (1 - other) + self.excess if type(other) in (int, float) else float(self) - other

    def __rsub__(self, other: Any) -> Any:
        return (other - 1) - self.excess if type(other) in (int, float) else other - float(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)


def sqrt(value: Any) -> Value:
    """Return the square root, exact if `value` is.

    A symbolic value is taken to be real and not negative, as a probability or a norm is. Its
    root is then its own conjugate, and substituting a number that breaks the promise raises.
    """
    value = as_scalar(value)
    if isinstance(value, int | Fraction):
        return exact_sqrt(value)
    if isinstance(value, float | complex):
        return rounded(cmath.sqrt(value))
    import sympy

    root = sympy.sqrt if is_number(value) else bridge.symbols.RealRoot
    return bridge.conversion.apply(root, value)


def exp(value: Any) -> Value:
    """Return the exponential, exact if `value` is. The exact imaginary unit is `sqrt(-1)`."""
    value = as_scalar(value)
    if isinstance(value, float | complex):
        if isinstance(value, float) and 0 < abs(value) < _SMALL_EXPONENT:
            result = _NearOne(math.exp(value))
            result.excess = math.expm1(value)
            return result
        if value.real < _LOWEST_EXPONENT:
            warnings.warn(f"exp({value}) is too small for a float", RuntimeWarning, stacklevel=2)
        return rounded(cmath.exp(value))
    if not value:
        return 1
    import sympy

    return bridge.conversion.apply(sympy.exp, value)
