"""What printing needs of SymPy: the parts of a function, factors, and text for the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from qualg._scalars import names
from qualg._scalars.bridge.conversion import from_sympy
from qualg._scalars.bridge.floats import narrowed
from qualg._scalars.bridge.symbols import RealRoot
from qualg._scalars.printing.factored import Term
from qualg._scalars.printing.layout import Name
from qualg._scalars.scalar import Value

_KEEP_THEIR_NAMES = "exp sin cos tan cot sinh cosh tanh coth erf erfc erfi arg besselj besseli"
_FUNCTIONS = {
    **{getattr(sympy, name): name for name in _KEEP_THEIR_NAMES.split()},
    sympy.Pow: "power",
    sympy.Abs: "abs",
    sympy.conjugate: "conj",
    sympy.re: "Re",
    sympy.im: "Im",
    sympy.log: "ln",
    sympy.asin: "arcsin",
    sympy.acos: "arccos",
    sympy.atan: "arctan",
    sympy.gamma: "Gamma",
    sympy.Min: "min",
    sympy.Max: "max",
}
_RELATIONS = {
    sympy.Eq: "=",
    sympy.Ne: "!=",
    sympy.Lt: "<",
    sympy.Le: "<=",
    sympy.Gt: ">",
    sympy.Ge: ">=",
    sympy.And: "and",
    sympy.Or: "or",
    sympy.true.func: "otherwise",
}

# SymPy can take seconds to factor a polynomial beyond any of these.
_MAX_TERMS = 48
_MAX_SYMBOLS = 6
_MAX_DEGREE = 16
_MAX_COEFFICIENT = 10**9


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return names.name(symbol.name)

    def _print_Function(self, function: Any, exp: str | None = None) -> str:
        if not isinstance(function, AppliedUndef):
            return str(super()._print_Function(function, exp))
        call = f"{names.name(function.name)}({', '.join(map(self._print, function.args))})"
        return f"{call}^{{{exp}}}" if exp else call


def texts(expression: Any) -> tuple[str, str]:
    """The expression as SymPy writes it, in plain text and in LaTeX that keeps names as text."""
    shown = narrowed(expression).replace(RealRoot, sympy.sqrt)
    latex = str(_Printer().doprint(shown))
    # A sum sign, say, would take in the factors that follow it.
    is_closed = shown.is_Atom or (shown.is_Function and not isinstance(shown, sympy.Mod))
    return str(shown), latex if is_closed else rf"\left( {latex} \right)"


def as_call(expression: Any) -> tuple[str | Name | None, list[Value]]:
    """The function that the writers know it by, or None; and its arguments."""
    function: str | Name | None = _FUNCTIONS.get(expression.func)
    arguments = expression.args
    if isinstance(expression, AppliedUndef):
        function = Name(expression.name)
    elif isinstance(expression, RealRoot):
        function, arguments = "power", (*arguments, sympy.S.Half)
    elif expression is sympy.E:
        function, arguments = "exp", (sympy.S.One,)
    try:
        return function, [from_sympy(argument) for argument in arguments] if function else []
    except (TypeError, ValueError):  # an argument such as infinity is no scalar
        return None, []


def as_cases(expression: Any) -> list[tuple[Value, tuple[Any, ...]]]:
    """The values of a Piecewise, each with its condition as a relation followed by its sides."""
    if not isinstance(expression, sympy.Piecewise):
        return []
    try:
        return [(from_sympy(value), _condition(when)) for value, when in expression.args]
    except (KeyError, TypeError, ValueError):  # a rarer condition, or a value such as infinity
        return []


def _condition(condition: Any) -> tuple[Any, ...]:
    relation = _RELATIONS[condition.func]
    return relation, *map(_condition if relation.isalpha() else from_sympy, condition.args)


def has_floats(expression: Any) -> bool:
    return bool(expression.has(sympy.Float))


def is_small(terms: Sequence[Term]) -> bool:
    """Whether a sum of monomials has integer coefficients, and is sure to be factored quickly."""
    return (
        1 < len(terms) <= _MAX_TERMS
        and len({base for term in terms for base, _ in term.powers}) <= _MAX_SYMBOLS
        and all(term.number.denominator == 1 and not term.is_float for term in terms)
        and max(term.magnitude for term in terms) <= _MAX_COEFFICIENT
        and max(term.degree for term in terms) <= _MAX_DEGREE
    )


def factors(terms: Sequence[Term]) -> list[list[Term]]:
    """The irreducible factors of a sum of monomials with integer coefficients, with repeats."""
    bases = sorted({base for term in terms for base, _ in term.powers}, key=lambda b: b.order)
    table = {tuple(dict(t.powers).get(base, 0) for base in bases): int(t.number) for t in terms}
    symbols = sympy.symbols(f"x:{len(bases)}")
    number, found = sympy.Poly.from_dict(table, *symbols).factor_list()
    result = [[Term(int(number))]]
    for factor, repeats in found:
        monomials = [
            Term(int(c), frozenset(power for power in zip(bases, row, strict=True) if power[1]))
            for row, c in factor.terms()
        ]
        result += [monomials] * repeats
    return result
