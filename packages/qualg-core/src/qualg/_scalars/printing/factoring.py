"""The factors of a sum of monomials, as far as a bounded effort finds them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from qualg._scalars import bridge
from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    UNIT,
    Base,
    Leaf,
    Polynomial,
    Powers,
    Rational,
    Term,
    multiply,
    power_of,
)
from qualg._scalars.printing.layout import ONE

# What one formula may spend in all. These count steps, so the result is the same on any machine.
_BINOMIAL_TRIALS = 100_000
_TERMS_FOR_SYMPY = 300


class Factoring:
    """Factors the sums of one formula."""

    def __init__(self, with_sympy: bool) -> None:
        self._trials_left = _BINOMIAL_TRIALS
        self._sympy_terms_left = _TERMS_FOR_SYMPY * with_sympy
        self._known: dict[Polynomial, Term] = {}

    def __call__(self, terms: Sequence[Term]) -> Term:
        """A sum of unlike terms as a product."""
        term = factored.bracketed(terms)
        if len(terms) < 2 or not all(summand.is_monomial for summand in terms):
            return term
        ((bracket, _),) = factored.brackets_of(term)
        if bracket not in self._known:
            self._known[bracket] = self._with_exponentials(bracket.terms)
        return multiply(term, power_of(bracket, -1), self._known[bracket])

    def _with_exponentials(self, terms: Sequence[Term]) -> Term:
        """Factor with a symbol for the smallest step of each exponential."""
        there: dict[Base, tuple[Base, Rational]] = {}
        back: dict[Base, tuple[Base, Rational]] = {}
        for base, counts in factored.ranges(terms).items():
            step = Fraction(
                math.gcd(*(count.numerator for count in counts)) * (1 if base.is_phase else -1),
                math.lcm(*(count.denominator for count in counts)),
            )
            symbol = Leaf(ONE, base.order)
            there[base], back[symbol] = (symbol, 1 / step), (base, step)
        factors = self._factors(_rescaled(terms, there))
        return multiply(*(factored.bracketed(_rescaled(factor, back)) for factor in factors))

    def _factors(self, terms: Sequence[Term]) -> list[Sequence[Term]]:
        bases = {base for term in terms for base, _ in term.powers}
        trials = len(terms) * (len(bases) + max(term.degree for term in terms))
        factors = [terms]
        if trials <= self._trials_left:
            self._trials_left -= trials
            factors = list(_without_binomials(terms))
        rest = factors[-1]
        if len(rest) <= self._sympy_terms_left and bridge.printing.is_small(rest):
            self._sympy_terms_left -= len(rest)
            factors[-1:] = bridge.printing.factors(rest)
        return factors


def _rescaled(terms: Sequence[Term], images: Mapping[Base, tuple[Base, Rational]]) -> list[Term]:
    def image(base: Base, count: Rational) -> tuple[Base, Rational]:
        base, scale = images.get(base, (base, 1))
        return base, factored.plain(count * scale)

    return [term._replace(powers=frozenset(image(*p) for p in term.powers)) for term in terms]


def _without_binomials(terms: Sequence[Term]) -> Iterator[Sequence[Term]]:
    """Factors of a sum of monomials: each `1 - x` and `1 + x` that shortens it, then the rest.

    Probabilities bring these factors, and finding them needs no SymPy and suits long sums.
    """
    bases = {base for term in terms for base, _ in term.powers if base.degree}
    for base in sorted(bases, key=lambda base: base.order):
        for sign in (1, -1):
            while (quotient := _over_binomial(terms, base, sign)) and len(quotient) <= len(terms):
                yield [UNIT, Term(-sign, power_of(base).powers)]
                terms = quotient
    yield terms


def _over_binomial(terms: Sequence[Term], base: Base, sign: int) -> list[Term] | None:
    """The sum over `1 - sign * base`, if that leaves no remainder."""
    if sum(term.number * sign ** int(dict(term.powers).get(base, 0)) for term in terms):
        return None
    rows: dict[Powers, dict[int, Rational]] = defaultdict(dict)
    for term in terms:
        count = int(dict(term.powers).get(base, 0))
        rows[term.powers - {(base, count)}][count] = term.number
    is_float, quotient = any(term.is_float for term in terms), []
    for others, row in rows.items():
        carry: Rational = 0
        for count in range(max(row) + 1):
            if carry := row.get(count, 0) + sign * carry:
                powers = others | {(base, count)} if count else others
                quotient.append(Term(carry, powers, is_float))
        if carry:
            return None
    return quotient
