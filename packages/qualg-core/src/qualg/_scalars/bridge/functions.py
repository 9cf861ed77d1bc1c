"""What a SymPy function is at one point, to any number of digits and with an error bound."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars.atoms import SympyFactor
from qualg._scalars.bridge.conversion import from_sympy, is_application
from qualg._scalars.bridge.lock import exclusive
from qualg._scalars.bridge.symbols import RealRoot
from qualg._scalars.decimals import NAN, ZERO, context
from qualg._scalars.evaluation.precise import Ball
from qualg._scalars.scalar import Atom, Value

# Takes mpmath's context and the arguments.
_Rule = Callable[..., Any]

_SPARE_DIGITS = 15
# A power of two whose decimal exponent is still far inside what a `Decimal` can hold.
_LARGEST_EXPONENT = 10**15
_NO_NUMBER = Ball(NAN, ZERO, NAN)

# These have the same name and the same branches in mpmath, and no step on the real axis.
_SMOOTH = """
    exp log sin cos tan cot sec csc sinc asin acos atan sinh cosh tanh coth sech csch asinh acosh
    atanh erf erfc erfi erfinv gamma loggamma factorial binomial besselj besseli bessely besselk
    re im
"""


def _by_name(name: str) -> _Rule:
    return lambda mp, *numbers: getattr(mp, name)(*numbers)


_SMOOTH_RULES: dict[Any, _Rule] = {
    **{getattr(sympy, name): _by_name(name) for name in _SMOOTH.split()},
    sympy.Pow: _by_name("power"),
    sympy.Abs: _by_name("fabs"),
    sympy.conjugate: _by_name("conj"),
    RealRoot: lambda mp, x: mp.sqrt(max(x.real, 0)),
}
_RULES: dict[Any, _Rule] = {
    **_SMOOTH_RULES,
    **{getattr(sympy, name): _by_name(name) for name in ("arg", "sign", "floor", "atan2")},
    sympy.ceiling: _by_name("ceil"),
    sympy.Max: lambda _, *numbers: max(map(_real, numbers)),
    sympy.Min: lambda _, *numbers: min(map(_real, numbers)),
    sympy.Heaviside: lambda _, x, at_zero: int(_real(x) > 0) if x else at_zero,
}

# The sine of a number, for one, takes as many digits of pi as the number has.
_MOST_DIGITS = 4000
_AT_ANY_SIZE = {sympy.Pow, sympy.log, sympy.Abs, sympy.atan, sympy.Piecewise, RealRoot}

# SymPy works a function of a larger integer out term by term.
_LARGEST_INTEGER = 10**4

_OWN_CONTEXT = mpmath.MPContext()


@dataclass(frozen=True, eq=False)
class Function:
    """A rule, and the values that it is applied to. `head` is SymPy's class for it."""

    head: Any
    rule: _Rule
    arguments: tuple[Value, ...]

    @property
    def is_real_root(self) -> bool:
        return self.head is RealRoot

    def ball(self, arguments: tuple[Ball, ...], digits: int) -> Ball:
        """The value. NaN with the error 0 is a pole."""
        return _ball(self.head, self.rule, arguments, digits)


def of(atom: Atom) -> Function:
    """The function that an atom stands for."""
    assert isinstance(atom, SympyFactor)
    if isinstance(atom.expression, sympy.Integral):
        warnings.warn(
            f"{atom} goes to SymPy's quadrature, which has no error bound and may miss a peak;"
            " a closed form from its doit() would be safe",
            RuntimeWarning,
            stacklevel=1,
        )
    return _function(atom.expression, tuple(atom.parameters))


@lru_cache(maxsize=4096)
def _function(expression: Any, parameters: tuple[Any, ...]) -> Function:
    head, parts = expression.func, expression.args
    if isinstance(expression, AppliedUndef):
        raise _no_value(expression)
    if head is sympy.Piecewise and not expression.has(sympy.oo, -sympy.oo, sympy.nan, sympy.zoo):
        rule, parts = _piecewise(expression)
    elif head in _RULES:
        rule = _RULES[head]
    elif is_application(expression) and not expression.has(sympy.oo, -sympy.oo):
        rule = _by_sympy(expression, head)
    else:
        parts = parameters
        rule = _by_sympy(expression, lambda *x: expression.subs([*zip(parts, x, strict=True)]))
    return Function(head, rule, tuple(map(from_sympy, parts)))


def _piecewise(expression: Any) -> tuple[_Rule, list[Any]]:
    """Its arguments are the branches, and then the difference of the sides of each comparison."""
    branches, conditions = zip(*expression.args, strict=True)
    relations = list(sympy.Tuple(*conditions).atoms(sympy.Rel))

    @lru_cache
    def chosen(signs: tuple[int, ...]) -> int | None:
        truths = {r: r.func(sign, 0) for r, sign in zip(relations, signs, strict=True)}
        return next((k for k, c in enumerate(conditions) if c.xreplace(truths)), None)

    def rule(mp: Any, *numbers: Any) -> Any:
        differences = numbers[len(branches) :]
        if not all(map(mp.isfinite, differences)):
            return mp.nan
        place = chosen(tuple(int(mp.sign(x.real or x.imag)) for x in differences))
        return mp.nan if place is None else numbers[place]

    return rule, [*branches, *(relation.lhs - relation.rhs for relation in relations)]


def _by_sympy(expression: Any, build: Callable[..., Any]) -> _Rule:
    is_analytic = expression.has(sympy.polygamma, sympy.zeta, sympy.harmonic, sympy.beta)

    def rule(mp: Any, *numbers: Any) -> Any:
        def exact(x: Any) -> Any:
            is_count = mp.isint(x) and (abs(x) <= _LARGEST_INTEGER or not is_analytic)
            return sympy.Integer(int(x)) if is_count else sympy.Float(x, mp.dps)

        formula = build(*(exact(z.real) + sympy.I * exact(z.imag) for z in numbers))
        result = formula.evalf(mp.dps)
        if result.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            return mp.nan
        parts = result.as_real_imag()
        if not all(part.is_Number for part in parts):
            raise _no_value(expression)
        return mp.mpc(*(sympy.Float(part, mp.dps) for part in parts))

    return rule


def _no_value(expression: Any) -> ValueError:
    return _NoValueError(f"a number is needed, but the SymPy function {expression} has no value")


class _NoValueError(ValueError):
    """Unlike mpmath's `ValueError`s, this is not about a pole."""


def _real(number: Any) -> Any:
    if number.imag:
        raise _NoValueError(f"only real numbers can be compared, not {complex(number)}")
    return number.real


# Sweeps repeat arguments, and so do the entries of an operator.
@lru_cache(maxsize=4096)
@exclusive
def _ball(head: Any, rule: _Rule, arguments: tuple[Ball, ...], digits: int) -> Ball:
    if head is not sympy.Piecewise and not all(x.is_finite() for b in arguments for x in b):
        is_pole = any(ball.real.is_nan() and not ball.error for ball in arguments)
        return Ball(NAN, ZERO, ZERO) if is_pole else _NO_NUMBER
    if head not in _AT_ANY_SIZE and any(x.adjusted() > _MOST_DIGITS for b in arguments for x in b):
        return _NO_NUMBER
    mp = _OWN_CONTEXT
    mp.dps = digits + _SPARE_DIGITS
    numbers = [_from_decimals(mp, ball.real, ball.imag) for ball in arguments]
    value = _applied(mp, rule, numbers)
    if not mp.isfinite(value):
        return _NO_NUMBER if any(ball.error for ball in arguments) else Ball(NAN, ZERO, ZERO)
    error = mp.ldexp(abs(value), -int(3.3 * (digits - 1)))
    for place, (ball, number) in enumerate(zip(arguments, numbers, strict=True)):
        shifts = _shifts(mp, head, ball, number)
        moved = ([*numbers[:place], number + shift, *numbers[place + 1 :]] for shift in shifts)
        # A sum, since `max` may pass over a NaN.
        error += sum(abs(_applied(mp, rule, others) - value) for others in moved)
    if value and mp.mag(value) < -_LARGEST_EXPONENT:
        value = mp.ldexp(1, -_LARGEST_EXPONENT)
        error = value / 2
    return Ball(*(_to_decimal(mp, x, digits) for x in (value.real, value.imag, error)))


def _shifts(mp: Any, head: Any, ball: Ball, number: Any) -> Sequence[Any]:
    """The changes of an argument that show how far its error can move the function."""
    if not mp.isfinite(number):
        return []
    error = _from_decimals(mp, ball.error, ZERO) if ball.error else 0
    if not error and any(part != Decimal.from_float(float(part)) for part in ball[:2]):
        error = mp.ldexp(abs(number), 8 - mp.prec)
    if not error:
        return []
    if head in (sympy.Pow, sympy.log) and abs(number) <= error:
        return [-number, error]
    if number.imag:
        return [error, error * mp.j, -error * mp.j]
    return [error] if head in _SMOOTH_RULES and 1000 * error < abs(number) else [error, -error]


def _applied(mp: Any, rule: _Rule, numbers: Sequence[Any]) -> Any:
    try:
        return mp.convert(rule(mp, *numbers))
    except _NoValueError:
        raise
    except (ArithmeticError, ValueError):
        return mp.nan


def _from_decimals(mp: Any, real: Decimal, imag: Decimal) -> Any:
    def convert(part: Decimal) -> Any:
        if not part.is_finite():
            return mp.nan
        if abs(part.adjusted()) > 1000:
            return mp.mpf(str(part))
        return mp.fdiv(*part.as_integer_ratio())

    return mp.mpc(convert(real), convert(imag)) if imag else convert(real)


def _to_decimal(mp: Any, number: Any, digits: int) -> Decimal:
    if not mp.isfinite(number):
        return NAN
    is_negative, mantissa, exponent, _ = mp.mpf(number)._mpf_
    wide = context(digits + _SPARE_DIGITS)
    scale = wide.power(2, min(max(exponent, -2 * _LARGEST_EXPONENT), 10**4 * _LARGEST_EXPONENT))
    return context(digits).multiply(int(-mantissa if is_negative else mantissa), scale)
