"""Sums of quotients over one denominator, with a bounded effort.

SymPy's `cancel` multiplies everything out and then looks for a common divisor, which takes minutes
for two chained links. Here denominators stay in their factors, and those are tried as divisors.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from typing import Any, NamedTuple

import sympy

_MAX_PRODUCTS = 200_000  # of two terms
# Finding any other common divisor takes an integer with a digit for each possible term.
_MAX_DENSE_TERMS = 20_000
_MAX_TERMS = 150
_MAX_EXPONENT = 1000


class _TooLongError(Exception):
    """The effort is spent."""


class _Quotient(NamedTuple):
    top: Any
    bottom: Counter[Any]


def cancelled(expression: Any) -> Any:
    """The expression as one fraction, or None if that is long and longer than the expression."""
    with contextlib.suppress(_TooLongError):
        algebra = _Algebra(expression)
        top, bottom = algebra.reduced(algebra.quotient(expression))
        below = algebra.times(top.ring.one, bottom) if top else top.ring.one
        pairs = zip(top.degrees(), below.degrees(), strict=True)
        is_sparse = math.prod(1 + max(pair) for pair in pairs if min(pair) > 0) > _MAX_DENSE_TERMS
        top, below = (top, below) if is_sparse else top.cancel(below)
        terms = len(top) + len(below)
        if terms <= _MAX_TERMS and not is_sparse:
            # SymPy also knows the relations between roots, and between exponentials.
            return sympy.cancel(top.as_expr() / below.as_expr())
        if terms <= _MAX_TERMS or terms <= sympy.count_ops(expression):
            return top.as_expr() / below.as_expr()
    return None


def _is_whole_power(expression: Any) -> bool:
    is_whole = expression.is_Pow and expression.exp.is_Integer
    return bool(is_whole and abs(expression.exp) <= _MAX_EXPONENT)


def _generators(expression: Any) -> set[Any]:
    if expression.is_Add or expression.is_Mul or _is_whole_power(expression):
        return set().union(*map(_generators, expression.args))
    return set() if expression.is_Rational else {expression}


class _Algebra:
    """Quotients of polynomials in the symbols and the functions of an expression."""

    def __init__(self, expression: Any) -> None:
        generators = sorted(_generators(expression), key=sympy.default_sort_key)
        self._ring, *variables = sympy.ring(generators, sympy.QQ)
        self._known = {
            generator: _Quotient(variable, Counter())
            for generator, variable in zip(generators, variables, strict=True)
        }
        self._left = _MAX_PRODUCTS

    def quotient(self, expression: Any) -> _Quotient:
        if expression not in self._known:
            self._known[expression] = self._built(expression)
        return self._known[expression]

    def _built(self, expression: Any) -> _Quotient:
        if expression.is_Rational:
            return _Quotient(self._ring(expression), Counter())
        if expression.is_Pow:
            base, count = self.quotient(expression.base), int(expression.exp)
            return self._product([base if count > 0 else self._inverse(base)] * abs(count))
        parts = list(map(self.quotient, expression.args))
        return self._product(parts) if expression.is_Mul else self._sum(parts)

    def _product(self, parts: list[_Quotient]) -> _Quotient:
        tops = Counter(part.top for part in parts)
        bottom: Counter[Any] = sum((part.bottom for part in parts), Counter())
        return _Quotient(self.times(self._ring.one, tops - bottom), bottom - tops)

    def _sum(self, parts: list[_Quotient]) -> _Quotient:
        common: Counter[Any] = Counter()
        groups: dict[frozenset[tuple[Any, int]], Any] = {}
        for top, bottom in parts:
            common |= bottom
            key = frozenset(bottom.items())
            groups[key] = groups.get(key, 0) + top
        tops = (self.times(top, common - Counter(dict(key))) for key, top in groups.items())
        return _Quotient(sum(tops, self._ring.zero), common)

    def _inverse(self, quotient: _Quotient) -> _Quotient:
        top, bottom = self.reduced(quotient)
        if not top:
            raise ZeroDivisionError("division by zero")
        lowest = tuple(map(min, zip(*top, strict=True)))
        factors = Counter(dict(zip(self._ring.gens, lowest, strict=True)))
        rest = top.quo_term((lowest, top.LC))
        factors[rest] += rest != 1
        return _Quotient(self.times(self._ring.one / top.LC, bottom), +factors)

    def reduced(self, quotient: _Quotient) -> _Quotient:
        """The quotient without those factors of its denominator that divide its numerator."""
        top, bottom = quotient.top, quotient.bottom.copy()
        for factor in bottom:
            while bottom[factor] and (smaller := self._divided(top, factor)) is not None:
                top = smaller
                bottom[factor] -= 1
        return _Quotient(top, +bottom)

    def _divided(self, top: Any, factor: Any) -> Any:
        """The exact quotient or None. Unlike SymPy's division, this stops at the first misfit."""
        result = {}
        leading = factor.leading_expv()
        while top:
            highest = top.leading_expv()
            if (monomial := self._ring.monomial_div(highest, leading)) is None:
                return None
            self._spend(len(factor) + math.isqrt(len(top)))
            result[monomial] = top[highest]
            top -= factor.mul_term((monomial, top[highest]))
        return self._ring(result)

    def times(self, polynomial: Any, factors: Counter[Any]) -> Any:
        for factor in sorted(factors.elements(), key=len):
            self._spend(len(polynomial) * len(factor))
            polynomial = polynomial * factor
        return polynomial

    def _spend(self, products: int) -> None:
        self._left -= products
        if self._left < 0:
            raise _TooLongError
