"""Taking SymPy expressions apart, without touching what is free of the variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy

import qualg
from qualg.scalars import Value, symbol_name

_WAVES = (sympy.cos, sympy.sin, sympy.cosh, sympy.sinh)


class Unsupported(Exception):
    """The reason why an integrand is not of a kind that has a formula here."""


def exact(factors: Iterable[Value], variables: Sequence[Any]) -> Any:
    """The product in SymPy, with fractions for floats and the variables for their namesakes."""
    # An atom's own expression still knows that its roots are real, which `to_sympy` forgets.
    parts = [f.expression if hasattr(f, "expression") else qualg.to_sympy(f) for f in factors]
    by_name = {symbol_name(variable): variable for variable in variables}

    def converted(part: Any) -> Any:
        images = {s: by_name.get(symbol_name(s), s) for s in part.free_symbols}
        images |= {n: sympy.Rational(Fraction(repr(float(n)))) for n in part.atoms(sympy.Float)}
        return part.xreplace({old: new for old, new in images.items() if old is not new})

    return sympy.Mul(*map(converted, parts))


def in_exponentials(expression: Any, variables: Sequence[Any]) -> Any:
    """The expression with exponentials for the variables' waves, and no complex moduli."""

    def rewritten(part: Any) -> Any:
        if isinstance(part, _WAVES):
            return part.rewrite(sympy.exp, deep=False)
        if part.is_Pow and not part.base.has(*variables):
            return sympy.exp(part.exp * sympy.log(part.base), evaluate=False)
        if isinstance(part, sympy.Abs) and not part.args[0].is_real:
            return sympy.sqrt(part.args[0] * part.args[0].conjugate())
        return part

    return expression.replace(lambda part: part.has(*variables), rewritten)


def products(expression: Any, variables: Sequence[Any]) -> list[tuple[Any, list[Any]]]:
    """The expression as a sum: each term's constant, and its factors that hold the variables."""
    if not expression.has(*variables):
        return [(expression, [])]
    if expression.is_Add:
        return [term for part in expression.args for term in products(part, variables)]
    if expression.is_Mul:
        factors = [products(part, variables) for part in expression.args]
    elif expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        factors = [products(expression.base, variables)] * int(expression.exp)
    else:
        return [(sympy.S.One, [expression])]
    terms = {sympy.S.One: (sympy.S.One, list[Any]())}
    for factor in factors:
        earlier, terms = terms.values(), {}
        for (left, known), (right, more) in itertools.product(earlier, factor):
            key = sympy.Mul(*known, *more)
            terms[key] = terms.get(key, (0,))[0] + left * right, known + more
    return list(terms.values())


def coefficients(expression: Any, variable: Any, degree: int) -> list[Any]:
    """The coefficients of a polynomial of at most this degree, from the constant up."""
    found: dict[int, Any] = {}
    for constant, factors in products(expression, [variable]):
        if any(factor != variable for factor in factors):
            raise Unsupported(f"{expression} is no polynomial")
        found[len(factors)] = found.get(len(factors), 0) + constant
    if any(power > degree and sympy.expand(c) != 0 for power, c in found.items()):
        raise Unsupported(f"the degree of {expression} is above {degree}")
    return [found.get(power, sympy.S.Zero) for power in range(degree + 1)]
