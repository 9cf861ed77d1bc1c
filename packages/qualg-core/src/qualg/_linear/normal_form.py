"""The form in which sums of products are compared, and what can be concluded from it."""

from __future__ import annotations

import contextlib
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from qualg._linear import on_sites, polynomials
from qualg._linear.actions import with_free_variables
from qualg._linear.bulk import collect
from qualg._linear.ordering import ANONYMOUS, Images, Orderer, are_apart, quoted
from qualg._linear.words import ONE, Factor, Runs, Term, Word, variables_of
from qualg._scalars.arithmetic import expand, multiply_out, power, product
from qualg._scalars.scalar import Value
from qualg._scalars.variables import unused_names

# Enough for any gate on six qubits. `==` must answer in good time, so it goes no further.
MOST_TERMS = 20_000
# For one term: enough for a product of 1,000 factors that is in order.
_MOST_EFFORT = 2 * 10**8
_MOST_UNMERGED = 8
_MOST_ORDERED_TERMS = 500_000
# Gates that multiply out to more terms than this are unlikely to come out shorter.
_MOST_TRIAL_TERMS = 1_000


class _Expander(Orderer):
    """An orderer that writes every factor in the simplest base operators."""

    def __init__(self, most_terms: int = MOST_TERMS, with_integrals: bool = True) -> None:
        super().__init__(most_terms)
        self.effort_left, self._with_integrals = _MOST_EFFORT, with_integrals
        self._expansions: dict[Factor, list[Term] | None] = {}
        self._serials = itertools.count()

    def expands(self, factor: Factor) -> bool:
        """Whether there are simpler base operators to write it in."""
        if factor not in self._expansions:
            terms = quoted(factor.operator._expanded_)
            if not self._with_integrals and any(word.dummies for word, _ in terms or ()):
                terms = None
            self._expansions[factor] = None if terms is None else self._distributed(terms)
        return self._expansions[factor] is not None

    def _expansion(self, factor: Factor) -> list[Term]:
        if not self.expands(factor):
            return [Term(Word(((factor, 1),), free=factor.variables), 1)]
        # Names that rise from left to right leave commuting factors in order.
        return [
            term.renamed({v: f"{ANONYMOUS}{next(self._serials):09}" for v in term.word.dummies})
            for term in self._expansions[factor] or ()
        ]

    def _distributed(self, terms: list[Term]) -> list[Term]:
        results = []
        for word, weight in terms:
            if not any(self.expands(factor) for factor, _ in word.runs):
                results.append(Term(word, weight))
                continue
            products = [Term(Word((), word.dummies, word.free), weight)]
            for factor in (f for f, count in word.runs for _ in range(count)):
                products = [a.followed_by(b) for b in self._expansion(factor) for a in products]
                self.check_size(len(products))
            results += products
        return [Term(*row) for row in collect(results).items()]

    def _images(self, terms: list[Term]) -> Images:
        return super()._images(self._distributed(terms))

    def expanded(self, term: Term) -> list[Term]:
        """The term in simplest factors. Ordering as they come lets the products of gates merge."""
        self.spend(term.word.degree, times=100)
        start = Word((), term.word.dummies, term.word.free)
        products = {start: expand(term.weight)}
        for factor in (f for f, count in term.word.runs for _ in range(count)):
            rows = []
            for right, right_weight in self._expansion(factor):
                for left, weight in products.items():
                    both, dummies = left.runs + right.runs, left.dummies | right.dummies
                    weight = multiply_out(weight, expand(right_weight))
                    for runs, number in self.order(both, max(len(left.runs) - 1, 0)):
                        rows.append((Word(runs, dummies, left.free), multiply_out(weight, number)))
                self.check_size(len(rows) // 8)
            products = collect(rows)
            self.check_size(len(products))
            if len(products) > _MOST_UNMERGED and any(word.dummies for word in products):
                self.spend(0, times=20 * len(products))
                # The term's own dummies must keep their names for the factors that are to come.
                products = products if term.word.dummies else collect(self._standard(products))
        return [result for row in products.items() for result in self.ordered(Term(*row))]

    def _standard(self, products: dict[Word, Value]) -> Iterator[Term]:
        for row in products.items():
            for term in self.ordered(Term(*row)):
                yield from self.with_standard_names(term)


def spellings(terms: list[Term]) -> Iterator[list[Term]]:
    """A sum in normal order: with its factors as they are, and if it can, with simpler ones."""
    factors = {factor for word, _ in terms for factor, _ in word.runs}
    forms = {f: NormalForm([Term(Word(((f, 1),), free=f.variables), 1)]) for f in factors}
    numbers = {f: number for f in factors if (number := forms[f].as_number()) is not None}
    shortened = []
    for word, weight in terms:
        runs = tuple([run for run in word.runs if run[0] not in numbers])
        more = [power(numbers[factor], count) for factor, count in word.runs if factor in numbers]
        shortened.append(Term(Word(runs, word.dummies, word.free), product((weight, *more))))
    ordered = Orderer(_MOST_ORDERED_TERMS).in_order(shortened)
    yield ordered
    expander = _Expander(_MOST_TRIAL_TERMS, with_integrals=False)
    with contextlib.suppress(ValueError):  # too many terms, or an infinite integral
        if len(ordered) > 1 and any(map(expander.expands, factors)):
            yield list(expander.merged([part for t in ordered for part in expander.expanded(t)]))


class NormalForm:
    """Terms that equal operators share, as far as the rules of their factors reach."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self._orderer, self._expander = Orderer(MOST_TERMS), _Expander()
        self._is_finished = True
        rows = (row for term in terms for row in self._standardized(term))
        merged = collect((Word(word.runs, word.dummies), weight) for word, weight in rows)
        self.terms = {word: value for word, weight in merged.items() if (value := expand(weight))}

    def _standardized(self, term: Term) -> list[Term]:
        # Each term has its own allowance, so that its form does not depend on the others.
        self._expander.effort_left = self._orderer.effort_left = _MOST_EFFORT
        try:
            self._orderer.spend(term.word.degree, times=100)
            # Whole packets contract in far fewer ways than the integrals that they stand for.
            expanded = [p for t in self._orderer.ordered(term) for p in self._expander.expanded(t)]
            return [
                result
                for part in expanded
                for result in (
                    self._expander.with_standard_names(part) if part.word.dummies else [part]
                )
            ]
        except ValueError:  # too many terms, or an infinite integral
            self._is_finished = False
            return [term]

    def as_number(self) -> Value | None:
        """The factor, if this is a multiple of the identity."""
        return self.terms.get(ONE, 0) if self.terms.keys() <= {ONE} else None

    def vanishes(self, size: Callable[[Any], float], bound: float) -> bool:
        """Whether no weight has a `size` above `bound`. Raise unless a no can be proved."""
        terms = [Term(word, weight) for word, weight in self.terms.items() if size(weight) > bound]
        if not terms:
            return True
        for part in self._independent_parts(terms):
            if [word for word, _ in part._rows()] == [ONE]:
                return False
            if any(size(square) > bound**2 for square in _squared_images(part)):
                return False
        texts = {factor.operator._text_() for word, _ in terms for factor, _ in word.runs}
        factors = sorted({re.sub(f"{ANONYMOUS}[0-9]+", "w", text) for text in texts})
        raise ValueError(
            "cannot decide whether the operators are equal: the rules for"
            f" {', '.join(factors[:4])}{', ...' * (len(factors) > 4)} leave terms that may still"
            " cancel. Compare what they do to the states that you care about"
        )

    def _independent_parts(self, terms: list[Term]) -> Iterator[polynomials.Polynomial]:
        """What multiplies each product of independent factors. The sum is 0 only if all are."""
        independent = self._independent_factors([word for word, _ in terms])
        parts: dict[Runs, list[tuple[tuple[Word], Value]]] = {}
        for word, weight in terms:
            rest = tuple([run for run in word.runs if run[0] not in independent])
            held = variables_of(rest)
            row = (Word(rest, word.dummies & held, held - word.dummies),), weight
            parts.setdefault(tuple([r for r in word.runs if r[0] in independent]), []).append(row)
        return (polynomials.Polynomial._of(rows, None) for rows in parts.values())

    def _independent_factors(self, words: list[Word]) -> set[Factor]:
        """The factors whose products are unique, and can be moved out in front of the others."""
        factors = {factor for word in words for factor, _ in word.runs}
        if not self._is_finished:
            return set()
        chosen = {
            f
            for f in factors
            if f.operator._independent_
            # Dummies have standard names only in factors that hold one, and commute.
            and len(f.variables) <= (not f.operator._odd_)
            and all(type(f.operator) is type(g.operator) or are_apart(f, g) for g in factors)
        }
        for word in words:
            for (x, _), (y, _) in itertools.pairwise(word.runs):
                if not are_apart(x, y) and not self._is_by_rule(x, y):
                    chosen -= {x, y}
        while tied := {f for f in chosen for g in factors - chosen if _are_tied(f, g)}:
            chosen -= tied
        return chosen

    def _is_by_rule(self, left: Factor, right: Factor) -> bool:
        """Whether a rule leads to this order. For `a(w) a+(w)` one leads away, but is infinite."""
        shared = left.variables & right.variables
        right = right.renamed(unused_names(shared, {*left.variables, *right.variables}))
        answer = self._expander.answer
        return answer(left, right) is None and answer(right, left) is not None


def _are_tied(first: Factor, second: Factor) -> bool:
    both_odd = first.operator._odd_ and second.operator._odd_
    return bool(both_odd or (first.variables and second.variables) or not are_apart(first, second))


def _squared_images(action: polynomials.Polynomial) -> Iterator[Value]:
    """The squared norms of the images of some states, each of which is 0 if the action is."""
    fixed = with_free_variables(action)
    conjugate = functools.cache(fixed.dagger)
    operators = sorted((factor.operator for factor in action._factors()), key=repr)
    for probe, lifted in itertools.product(on_sites.probes(operators), (False, True)):
        try:
            # Where the probe is sent to 0, the conjugate may lead to a state that is not.
            image = fixed * (conjugate() * probe if lifted else probe)
            square = image.overlap(image.replace_var())
        except ValueError:  # The probe of one factor need not fit the others.
            continue
        yield square
