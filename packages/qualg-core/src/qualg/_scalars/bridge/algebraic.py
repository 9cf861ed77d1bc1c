"""The algebraic constants in a scalar: nested roots, roots of unity, cosines of rational angles.

Each is an atom in the normal form, which knows no relation between them. Here the terms that
differ only in such atoms are gathered, and their sum is judged by its value.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from qualg._scalars.arithmetic import as_exact, product, total, wrap
from qualg._scalars.atoms import SympyFactor
from qualg._scalars.bridge.radicals import Algebraic, Phase, Power, Sum
from qualg._scalars.exact import ExactNumber
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Factors, Key, Scalar, Value

Term = tuple[Number, Factors]

_MAX_BITS = 2**16  # a constant that takes more to write down counts as a symbol
_HALF = Fraction(1, 2)
_I, _MINUS_I = Phase(Fraction(1, 4)), Phase(Fraction(3, 4))
_AS_QUOTIENTS = sympy.tan, sympy.cot, sympy.sec, sympy.csc


class _NotAlgebraicError(Exception):
    """The expression is not known to be an algebraic number."""


def by_monomial(value: Value) -> dict[Key, list[Term]]:
    """The terms of an expanded value, gathered by their factors that are not algebraic."""
    gathered: dict[Key, list[Term]] = {}
    for term in terms_of(value).values():
        key = tuple(sorted(factor._serial for factor in term[1] if not _of_atom(factor)))
        gathered.setdefault(key, []).append(term)
    return gathered


def coefficient(terms: Iterable[Term]) -> Sum:
    """The sum of the terms without their other factors. A float counts as the fraction it is."""
    summands = []
    for number, factors in terms:
        constants = list(filter(None, map(_of_atom, factors)))
        exact = as_exact(number)
        parts = exact.terms() if isinstance(exact, ExactNumber) else {1: exact}
        summands += [(part, [*_square_root(r), *constants]) for r, part in parts.items()]
    return Sum(summands)


def with_plain_coefficients(value: Value) -> Value:
    """An expanded value, without the algebraic constants that add up to 0 or another fraction."""
    if not any(_of_atom(f) for _, factors in terms_of(value).values() for f in factors):
        return value
    terms = dict(terms_of(value))
    fractions = []
    for gathered in by_monomial(value).values():
        irrational = [term for term in gathered if any(map(_of_atom, term[1]))]
        # The whole sum may be a fraction, or else the part of it that is beside a square root.
        for chosen in [gathered, irrational][: 1 + (irrational != gathered)] if irrational else ():
            if (fraction := coefficient(chosen).rational()) is not None:
                for _, factors in chosen:
                    del terms[tuple(sorted(factor._serial for factor in factors))]
                others = (factor for factor in chosen[0][1] if not _of_atom(factor))
                fractions.append(product([_of_kind(fraction, chosen), *others], merge=False))
                break
    return total([wrap(terms), *fractions]) if fractions else value


def _of_kind(fraction: Fraction, terms: list[Term]) -> Number:
    """The fraction as a float if there are floats in the terms that it stands for."""
    if fraction and any(isinstance(number, float | complex) for number, _ in terms):
        return float(fraction)
    return fraction.numerator if fraction.denominator == 1 else fraction


def _of_atom(factor: Scalar) -> Algebraic | None:
    is_constant = isinstance(factor, SympyFactor) and factor._is_constant
    return _if_algebraic(factor.expression) if is_constant else None  # type: ignore[attr-defined]


@lru_cache(maxsize=4096)
def _if_algebraic(expression: Any) -> Algebraic | None:
    try:
        number = _parsed(expression)
        return number if number.size.top + number.size.bottom <= _MAX_BITS else None
    except (_NotAlgebraicError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def _square_root(radicand: int) -> tuple[Algebraic, ...]:
    return (_I,) * (radicand < 0) + (Power(abs(radicand), _HALF),) * (abs(radicand) > 1)


@lru_cache(maxsize=4096)
def _parsed(expression: Any) -> Algebraic:
    if expression.is_Rational:
        return Sum([(_fraction(expression), [])])
    if expression is sympy.I:
        return _I
    if expression is sympy.GoldenRatio:
        return _parsed(expression.rewrite(sympy.sqrt))
    if expression.is_Add or expression.is_Mul:
        terms = (term.as_coeff_mul() for term in sympy.Add.make_args(expression))
        return Sum([(_fraction(number), list(map(_parsed, rest))) for number, rest in terms])
    if expression.is_Pow:
        base, exponent = expression.base, _fraction(expression.exp)
        if base == -1:
            return Phase(exponent / 2)
        return Power(int(base) if base.is_Integer and base > 0 else _parsed(base), exponent)
    if isinstance(expression, _AS_QUOTIENTS):
        (angle,) = expression.args
        sine, cosine = (_parsed(f(angle)) for f in (sympy.sin, sympy.cos))
        quotients = [([sine], cosine), ([cosine], sine), ([], cosine), ([], sine)]
        top, bottom = quotients[_AS_QUOTIENTS.index(expression.func)]
        return Sum([(1, [*top, Power(bottom, Fraction(-1))])])
    return _function(expression)


def _function(expression: Any) -> Algebraic:
    match type(expression), expression.args:
        case sympy.exp, [exponent]:
            return _phase(exponent / sympy.I)
        case sympy.cos, [angle]:
            return Sum([(_HALF, [_phase(angle)]), (_HALF, [_phase(-angle)])])
        case sympy.sin, [angle]:
            return Sum([(_HALF, [_MINUS_I, _phase(angle)]), (_HALF, [_I, _phase(-angle)])])
        case sympy.conjugate, [inner]:
            return _parsed(inner).conjugate
        case sympy.re, [inner]:
            return Sum([(_HALF, [z := _parsed(inner)]), (_HALF, [z.conjugate])])
        case sympy.im, [inner]:
            return Sum([(_HALF, [_MINUS_I, z := _parsed(inner)]), (_HALF, [_I, z.conjugate])])
        case sympy.Abs, [inner]:
            return Power(Sum([(1, [z := _parsed(inner), z.conjugate])]), _HALF)
    raise _NotAlgebraicError


def _phase(angle: Any) -> Algebraic:
    """`exp(i angle)`. SymPy writes the parts of a complex root with fractions of arctangents."""
    factors: list[Algebraic] = []
    for term in sympy.Add.make_args(sympy.expand_mul(angle)):
        number, unit = term.as_coeff_Mul()
        if unit is sympy.pi:
            factors.append(Phase(_fraction(number) / 2))
        elif isinstance(unit, sympy.atan | sympy.acos | sympy.asin):
            whole = sympy.cos(unit) + sympy.I * sympy.sin(unit)
            if not unit.is_real or whole.has(unit):
                raise _NotAlgebraicError
            factors.append(Power(_parsed(whole), _fraction(number)))
        else:
            raise _NotAlgebraicError
    return Sum([(1, factors)])


def _fraction(expression: Any) -> Fraction:
    if not expression.is_Rational:
        raise _NotAlgebraicError
    return Fraction(expression.p, expression.q)
