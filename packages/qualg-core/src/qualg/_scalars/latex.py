"""Scalars in LaTeX."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from qualg._scalars import atoms, bridge, names
from qualg._scalars.exact import ExactNumber
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Scalar, Value

MAX_TERMS = 32


class Writer:
    def __init__(self, max_terms: int | None = MAX_TERMS) -> None:
        if max_terms is not None and max_terms < 1:
            raise ValueError(f"max_terms must be at least 1, not {max_terms}")
        self.max_terms = max_terms

    def sum(self, terms: Iterable[str], count: int) -> str:
        shown = list(itertools.islice(terms, self.max_terms))
        if count > len(shown):
            shown.append(rf"\dots\ (\text{{{count - len(shown)} more terms}})")
        rest = (f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in shown[1:])
        return shown[0] + "".join(rest) if shown else "0"

    def times(self, weight: Value, rest: str) -> str:
        if not isinstance(weight, Scalar) and weight in (1, -1):
            return rest if weight == 1 else f"-{rest}"
        written = self.value(weight)
        return rf"\left( {written} \right) {rest}" if _is_sum(weight) else rf"{written}\, {rest}"

    def value(self, value: Value) -> str:
        terms = sorted(terms_of(value).values(), key=lambda term: len(term[1]))
        written = (
            self.times(number, self.factors(factors)) if factors else _number(number)
            for number, factors in terms
        )
        return self.sum(written, len(terms))

    def factors(self, factors: tuple[Scalar, ...]) -> str:
        counts = Counter(atoms.pair_conjugates(factors))
        return r"\, ".join(itertools.starmap(self.power, counts.items()))

    def power(self, factor: Scalar, count: int) -> str:
        match factor:
            case atoms.AbsoluteVariable():
                return f"|{names.name(factor.name)}|^{{{2 * count}}}"
            case atoms.SympyFactor():
                written = bridge.printing.sympy_latex(factor.expression**count)
                is_sum = (factor.expression**count).is_Add
                return rf"\left( {written} \right)" if is_sum else written
        written = self.factor(factor)
        if count > 1 and ("^" in written or "'" in written):
            written = rf"\left( {written} \right)"
        return written if count == 1 else f"{written}^{{{count}}}"

    def factor(self, factor: Scalar) -> str:
        match factor:
            case atoms.Variable():
                return _starred(factor.name, factor.is_conjugated)
            case atoms.SingleVarFunctionScalar():
                function = _starred(factor.func_name, factor.is_conjugated)
                return f"{function}({names.name(factor.variable)})"
            case atoms.InnerProductFunction():
                return names.braket(factor.bra, factor.ket)
            case atoms.DeltaFunction():
                return rf"\delta({' - '.join(map(names.name, factor.variables))})"
            case atoms.Integral():
                variable = names.name(factor.factors[0].variable)
                return rf"\left[ \int\! d{variable}\, {self.factors(factor.factors)} \right]"
        return rf"\left( {self.value(factor)} \right)"


def _starred(name: str, is_conjugated: bool) -> str:
    return f"{{{names.name(name)}}}^{{*}}" if is_conjugated else names.name(name)


def _is_sum(value: Value) -> bool:
    if isinstance(value, Scalar):
        return len(value._terms) > 1
    if isinstance(value, ExactNumber):
        return len(value.terms()) > 1
    return bool(value.real and value.imag)


def _number(number: Number) -> str:
    if isinstance(number, float | complex):
        parts = [_float(x) + unit for x, unit in ((number.real, ""), (number.imag, " i")) if x]
    else:
        roots = number.terms() if isinstance(number, ExactNumber) else {1: Fraction(number)}
        parts = [_root(radicand, roots[radicand]) for radicand in sorted(roots, reverse=True)]
    return Writer(None).sum(parts, len(parts))


def _float(number: float) -> str:
    mantissa, _, exponent = f"{number:.6g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _root(radicand: int, coefficient: Fraction) -> str:
    top = [rf"\sqrt{{{abs(radicand)}}}"] * (abs(radicand) != 1) + ["i"] * (radicand < 0)
    if abs(coefficient.numerator) != 1 or not top:
        top.insert(0, str(abs(coefficient.numerator)))
    size = " ".join(top)
    if coefficient.denominator != 1:
        size = rf"\frac{{{size}}}{{{coefficient.denominator}}}"
    return f"-{size}" if coefficient < 0 else size
