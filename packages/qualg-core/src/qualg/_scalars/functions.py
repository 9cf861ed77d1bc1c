"""The two functions that amplitudes need most: the square root and the exponential."""

import cmath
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
        if value.real < _LOWEST_EXPONENT:
            warnings.warn(f"exp({value}) is too small for a float", RuntimeWarning, stacklevel=2)
        return rounded(cmath.exp(value))
    if not value:
        return 1
    import sympy

    return bridge.conversion.apply(sympy.exp, value)
