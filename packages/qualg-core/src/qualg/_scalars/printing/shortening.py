"""The shortest form of a sum or a product that a bounded search finds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    Base,
    Polynomial,
    Powers,
    Term,
    multiply,
    power_of,
    raised,
)
from qualg._scalars.printing.factoring import Factoring
from qualg._scalars.printing.identities import Identities
from qualg._scalars.printing.trees import Trees

# What one formula may spend in all. These count steps, so the result is the same on any machine.
_PRODUCTS = 20_000
_TERMS_TO_REWRITE = 2_000
_TERMS_TO_GROUP = 600
# And what one sum may.
_PRODUCTS_PER_SUM = 3_000
_PRODUCTS_OF_PHASES = 100
_TERMS_PER_GROUPING = 32

# A flat polynomial is easier to read, so brackets within it have to save this share.
_WORTH_GROUPING = 0.25


class Shortener:
    """Adds and multiplies the terms of one formula. Its `trees` give them their last form."""

    def __init__(self, with_sympy: bool, has_floats: bool) -> None:
        self.trees = Trees(self._grouped, has_floats)
        self.identities = Identities(self.trees.whole)
        self._drafts = Trees(lambda bracket: bracket.terms, has_floats)
        self._factoring, self._group_factoring = Factoring(with_sympy), Factoring(with_sympy)
        self._products_left = _PRODUCTS
        self._rewriting_left, self._grouping_left = _TERMS_TO_REWRITE, _TERMS_TO_GROUP
        self._sums: dict[frozenset[Term], Term] = {}
        self._groupings: dict[Polynomial, Sequence[Term]] = {}

    def sum(self, summands: Iterable[Term]) -> Term:
        """The sum as written, or multiplied out over one denominator if that is no longer."""
        terms = factored.collected(summands)
        if len(terms) < 2 or all(term.is_monomial for term in terms):
            return self._factored(terms)
        common = factored.common_factor(terms)
        terms = factored.divided(terms, common)
        groups: dict[Powers, list[Term]] = {}
        for term in terms:
            groups.setdefault(term.denominator, []).append(term)
        whole = groups.pop(frozenset(), [])
        fractions = list(map(self.sum, groups.values()))
        forms = [self._one_fraction(terms), self._factored(factored.collected(whole + fractions))]
        if fractions and len(whole) > 1 and all(term.is_monomial for term in whole):
            forms.append(self._factored(factored.collected([self._factored(whole), *fractions])))
        return self._unnested(self._shortest(multiply(common, form) for form in forms if form))

    def product(self, *factors: Term) -> Term:
        """The product, with brackets of phases multiplied out if a cosine makes that shorter."""
        term = self._unnested(multiply(*factors))
        for side in (1, -1):
            turning = {
                bracket: count * side
                for bracket, count in factored.brackets_of(term)
                if count * side > 0 and any(b.is_phase for b in factored.ranges(bracket.terms))
            }
            part = factored.product_of_powers(turning)
            if turning and (opened := self._expanded([part], _PRODUCTS_OF_PHASES)):
                rest = multiply(term, raised(part, -side))
                forms = (
                    multiply(rest, raised(f, side)) for f in self._rewritten(opened) if f.number
                )
                term = self._shortest([term, *forms])
        return term

    def _shortest(self, forms: Iterable[Term]) -> Term:
        first, *others = forms
        return min(first, *others, key=lambda f: self._drafts.tree(f).size) if others else first

    def _unnested(self, term: Term) -> Term:
        """The term without fractions inside a fraction."""
        if term.denominator:
            for base, count in factored.brackets_of(term):
                if any(inner.denominator for inner in base.terms):
                    flat = self._one_fraction(base.terms)
                    if flat and flat.number:
                        term = multiply(term, power_of(base, -count), raised(flat, count))
        return term

    def _one_fraction(self, terms: Sequence[Term]) -> Term | None:
        """The sum multiplied out over one denominator, unless that takes too long."""
        if (opened := self._expanded(terms)) is None:
            return None
        below = raised(factored.common_denominator(opened), -1)
        if len(opened) * len(below.powers) > _PRODUCTS_PER_SUM:
            return None
        above = self._expanded(factored.divided(opened, below))
        return None if above is None else multiply(self._factored(above), below)

    def _expanded(self, terms: Sequence[Term], limit: int = _PRODUCTS_PER_SUM) -> list[Term] | None:
        result, work = factored.expanded(terms, min(limit, self._products_left))
        self._products_left -= work
        return result

    def _factored(self, terms: Sequence[Term]) -> Term:
        """A sum of unlike terms as a product."""
        if len(terms) < 2:
            return factored.bracketed(terms)
        if (key := frozenset(terms)) not in self._sums:
            self._sums[key] = self._shortest([*self._rewritten(terms), self._factoring(terms)])
        return self._sums[key]

    def _rewritten(self, terms: Sequence[Term]) -> Iterator[Term]:
        """Forms of a sum of monomials that have other functions."""
        if len(terms) > self._rewriting_left or not all(term.is_monomial for term in terms):
            return
        for phase, real in self.identities.real_forms(terms):
            self._rewriting_left -= len(terms)
            yield multiply(phase, self._with_fewest_squares(real))
        if (fewer := self._fewer_squares(terms)) is not None:
            yield self._with_fewest_squares(fewer)

    def _with_fewest_squares(self, terms: Sequence[Term]) -> Term:
        while (fewer := self._fewer_squares(terms)) is not None:
            terms = fewer
        return self._factoring(terms)

    def _fewer_squares(self, terms: Sequence[Term]) -> list[Term] | None:
        for other in self.identities.other_squares(terms):
            self._rewriting_left -= len(terms)
            opened = self._expanded(other) if self._rewriting_left > 0 else None
            if opened is not None and len(opened) < len(terms):
                return opened
        return None

    def _grouped(self, bracket: Polynomial) -> Sequence[Term]:
        """The terms of a sum, gathered by the powers of one base if that is much shorter."""
        if bracket not in self._groupings:
            terms = self._groupings[bracket] = bracket.terms
            if 2 < len(terms) <= _TERMS_PER_GROUPING and all(term.is_monomial for term in terms):
                best = min(self._groupings_of(terms), key=self._size, default=terms)
                if self._size(best) <= (1 - _WORTH_GROUPING) * self._size(terms):
                    self._groupings[bracket] = best
        return self._groupings[bracket]

    def _groupings_of(self, terms: Sequence[Term]) -> Iterator[Sequence[Term]]:
        bases: set[Base] = {base for term in terms for base, _ in term.powers if base.degree}
        # Functions come first: they are what a physicist gathers by.
        for base in sorted(bases, key=lambda base: base.order, reverse=True):
            groups: dict[object, list[Term]] = {}
            for term in terms:
                groups.setdefault(dict(term.powers).get(base), []).append(term)
            if 1 < len(groups) < len(terms) <= self._grouping_left:
                self._grouping_left -= len(terms)
                yield [term for group in groups.values() for term in self._gathered(group)]

    def _gathered(self, group: Sequence[Term]) -> Sequence[Term]:
        within = self._grouped(Polynomial(tuple(group)))
        return min(within, [self._group_factoring(group)], key=self._size)

    def _size(self, terms: Sequence[Term]) -> int:
        return sum(self._drafts.tree(term).size for term in terms)
