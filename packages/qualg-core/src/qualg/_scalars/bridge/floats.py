"""Unrounded values in SymPy, as `Float`s of one high precision. Users see them as floats again."""

import math
import sys
from typing import Any

import sympy

from qualg._scalars.arithmetic import wrap
from qualg._scalars.decimals import Parts, context
from qualg._scalars.numbers import Number, rounded
from qualg._scalars.rounding import DIGITS, TRUSTED_DIGITS, Rounded, plain, remembering
from qualg._scalars.scalar import Atom, Scalar, Value

# A little more than a coefficient remembers. SymPy's functions may add a few bits.
_BITS = 1361
_WIDE = range(_BITS, _BITS + 32)
_FLOAT_BITS = 53


def encode(number: Rounded) -> Any:
    """The unrounded value of a coefficient."""
    real, imag = (
        _plainest(sympy.Float(str(part), precision=_BITS)) if part else sympy.S.Zero
        for part in number.unrounded
    )
    return real + sympy.I * imag


def decode(constant: Any) -> Number:
    """A constant that holds `Float`s, with all the digits of those that have a memory."""
    shown = rounded(complex(constant))
    is_narrow = all(f._prec <= _FLOAT_BITS for f in constant.atoms(sympy.Float))
    if is_narrow and sys.float_info.min <= abs(shown) < math.inf:
        return shown
    parts = constant.evalf(DIGITS + 5).as_real_imag()
    unrounded = Parts(*(context(DIGITS).create_decimal(str(part)) for part in parts))
    number: Number = remembering(shown, unrounded, abs(shown))
    return number


def times(number: Any, constant: Any) -> Any:
    """A `Float` times a constant, with the precision of the `Float`."""
    return sympy.Float(number * constant.evalf(DIGITS + 20), precision=number._prec)


def widened(expression: Any) -> Any:
    """The same value, in which SymPy's arithmetic will not round to a float's digits."""
    narrow = (f for f in expression.atoms(sympy.Float) if f._prec == _FLOAT_BITS)
    return expression.xreplace({f: sympy.Float(f, precision=_BITS) for f in narrow})


def tidied(expression: Any) -> Any:
    """The same value, with a float's digits wherever those lose nothing."""
    plainest = {f: _plainest(sympy.Float(f, precision=_BITS)) for f in _wide(expression)}
    return expression.xreplace({f: new for f, new in plainest.items() if new._prec != f._prec})


def narrowed(expression: Any) -> Any:
    """The expression as it prints and compares."""
    return expression.xreplace({f: _narrow(f) for f in _wide(expression)})


def as_shown(value: Value) -> Value:
    """A value whose coefficients have forgotten what they were rounded from."""
    if not isinstance(value, Scalar) or isinstance(value, Atom):
        return plain(value) if isinstance(value, Rounded) else value
    terms: Any = {
        key: (as_shown(number), tuple(map(as_shown, factors)))
        for key, (number, factors) in value._terms.items()
    }
    return wrap(terms)


def _wide(expression: Any) -> list[Any]:
    return [f for f in expression.atoms(sympy.Float) if f._prec in _WIDE]


def _narrow(number: Any) -> Any:
    return sympy.Float(number, precision=_FLOAT_BITS)


def _plainest(number: Any) -> Any:
    short = _narrow(number)
    return short if abs(number - short) <= abs(number) / 10**TRUSTED_DIGITS else number
