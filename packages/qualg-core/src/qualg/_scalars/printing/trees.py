"""From factored values to layout trees: one fraction, few minus signs, and the shorter form."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    UNIT,
    Base,
    Exponential,
    Leaf,
    Polynomial,
    Rational,
    Root,
    Term,
    brackets_of,
    in_order,
    multiply,
    power_of,
    raised,
)
from qualg._scalars.printing.layout import (
    DIGITS,
    ONE,
    Call,
    Negative,
    Node,
    Number,
    Power,
    Quotient,
    Verbatim,
    product_of,
    sum_of,
)

_IMAGINARY_UNIT = Verbatim("i", "i", is_symbol=True)
_MAX_BRACKETS = 8
_MAX_PRODUCTS = 200
_MAX_SPREAD = 500
# Kets share a bracket if that saves more than one symbol.
_WORTH_A_BRACKET = 3
# A state may be this much longer for the sake of one denominator.
_LEEWAY = 1.25
_MAX_FLOAT_DIGITS = 15
_LONGEST_BESIDE_FLOATS = 10**12


class Trees:
    """Lays out terms, and remembers them, since one formula meets the same ones many times.

    A formula that `has_floats` may hold others as exact binary fractions, and those are rounded.
    """

    def __init__(self, summands: Callable[[Polynomial], Sequence[Term]], has_floats: bool) -> None:
        self._summands, self._has_floats = summands, has_floats
        self._known: dict[Term, Node] = {}
        self._bases: dict[Base, Node] = {}

    def whole(self, term: Term) -> Node:
        """The tree of a term that stands alone, where `x - 1` is better than `-(1 - x)`."""
        odd = [base for base, count in brackets_of(term) if count % 2]
        mixed = [base for base in odd if any(inner.number < 0 for inner in base.terms)]
        if term.number < 0 and mixed:
            term = _moved_into(term, mixed[0], UNIT.negated())
        return self.tree(term)

    def tree(self, term: Term) -> Node:
        """The tree of one term of a sum."""
        if term not in self._known:
            self._known[term] = self._shortest(_absorbed(self._scaled(term)))
        return self._known[term]

    def weighted(self, rows: Sequence[tuple[Term, Node]]) -> Node:
        """A sum of weights times labels, such as kets, with what the weights share written once."""
        rows = [(self._scaled(weight), label) for weight, label in rows if weight.number]
        if len(rows) < 2:
            return sum_of(product_of([self.whole(weight), label]) for weight, label in rows)
        weights = list(dict.fromkeys(weight for weight, _ in rows))
        common = factored.common_factor(weights)
        below = factored.common_denominator(factored.divided(weights, common))
        factors = [multiply(common, raised(below, -1)), common, Term(1, common.powers), UNIT]
        if all(weight.number < 0 for weight in weights):
            factors = [factor.negated() for factor in factors]
        forms = [self._over(rows, weights, factor) for factor in dict.fromkeys(factors)]
        shortest = min(forms, key=lambda form: form.size)
        return forms[0] if below.degree and forms[0].size <= _LEEWAY * shortest.size else shortest

    def _over(self, rows: Sequence[tuple[Term, Node]], weights: list[Term], factor: Term) -> Node:
        left = dict(zip(weights, factored.divided(weights, factor), strict=True))
        alike: dict[Term, list[int]] = {}
        for place, (weight, _) in enumerate(rows):
            alike.setdefault(weight if weight.number > 0 else weight.negated(), []).append(place)
        terms: dict[int, Node] = {}
        for places in alike.values():
            group = [(left[rows[place][0]], rows[place][1]) for place in places]
            first = group[0][0]
            if first.degree and self.tree(first).size * (len(group) - 1) > _WORTH_A_BRACKET:
                signs = [ONE if weight == first else Negative((ONE,)) for weight, _ in group]
                labels = (label for _, label in group)
                group = [(first, sum_of(map(product_of, zip(signs, labels, strict=True))))]
            for place, (weight, label) in zip(places, group, strict=False):
                terms[place] = product_of([self.tree(weight), label])
        return product_of([self.tree(factor), sum_of(terms[place] for place in sorted(terms))])

    def _scaled(self, term: Term) -> Term:
        """The term with 1 at the start of each sum of long numbers, or of floats below the line."""
        for bracket, count in brackets_of(term) if self._has_floats else ():
            first = bracket.terms[0].magnitude
            is_divisor = count < 0 and first != 1 and any(t.is_float for t in bracket.terms)
            if is_divisor or any(map(_is_long, bracket.terms)):
                term = _moved_into(term, bracket, Term(1 / Fraction(first), is_float=True))
        return term._replace(is_float=True) if self._has_floats and _is_long(term) else term

    def _shortest(self, term: Term) -> Node:
        """The term as it is, or with brackets multiplied out, as in `1 - x^2` and `1 - x/2`."""
        tree = self._fraction(term)
        sums = brackets_of(term)
        if len(sums) == 1 and sums[0][1] == 1:
            rest, inner = multiply(term, power_of(sums[0][0], -1)), self._summands(sums[0][0])
            if _may_spread(rest, inner):
                spread = sum_of(self.tree(multiply(rest, t)) for t in inner)
                return spread if spread.size < tree.size else tree
        for (a, count), (b, other) in itertools.combinations(sums[:_MAX_BRACKETS], 2):
            if count == other and (joined := self._joined(a, b)):
                without = multiply(term, power_of(a, -count), power_of(b, -count))
                return self.tree(multiply(without, raised(joined, count)))
        return tree

    def _joined(self, first: Polynomial, second: Polynomial) -> Term | None:
        """Two brackets as one, if that is shorter."""
        terms = (*first.terms, *second.terms)
        if len(first.terms) * len(second.terms) > _MAX_PRODUCTS:
            return None
        if not all(term.is_monomial for term in terms):
            return None
        products = factored.collected(multiply(a, b) for a in first.terms for b in second.terms)
        if not 0 < len(products) < len(terms) or not all(p.is_monomial for p in products):
            return None
        joined = factored.bracketed(products)
        apart = self._base(first).size + self._base(second).size
        return joined if self._fraction(joined).size <= apart else None

    def _fraction(self, term: Term) -> Node:
        if not term.number:
            return sum_of([])
        number, radicand = Fraction(term.number), 1
        powers: dict[Base, int] = {}
        for base, count in in_order(term):
            if isinstance(base, Root) and not base.degree:
                number /= base.radicand.number if count < 0 else 1
                radicand *= int(base.radicand.number)
            elif not isinstance(base, Exponential):
                powers[base] = int(count)
        top, bottom = _coefficient(abs(number), radicand, term.is_float)
        for node, count in self._with_moduli(powers):
            power = node if abs(count) == 1 else Power((node, _integer(abs(count))))
            (top if count > 0 else bottom).append(power)
        if exponentials := term.exponentials:
            top.append(Call((self.whole(factored.exponent(exponentials)),), "exp"))
        above, below = product_of(top), product_of(bottom)
        tree = above if below is ONE else Quotient((above, below))
        return Negative((tree,)) if number < 0 else tree

    def _with_moduli(self, powers: dict[Base, int]) -> list[tuple[Node, int]]:
        """The bases' trees and exponents, with `|z|^2` for each `z conj(z)`."""
        pairs: dict[Base, int] = {}
        for base, count in powers.items():
            partner = base.conjugate_of if isinstance(base, Leaf) else None
            if partner and count * powers.get(partner, 0) > 0:
                pairs[partner] = min(count, powers[partner], key=abs)
                powers[partner] -= pairs[partner]
                powers[base] -= pairs[partner]
        factors: list[tuple[Node, int]] = []
        for base, count in powers.items():
            if base in pairs:
                factors.append((Call((self._base(base),), "abs"), 2 * pairs[base]))
            factors += [(self._base(base), count)] * bool(count)
        return factors

    def _base(self, base: Base) -> Node:
        if isinstance(base, Leaf):
            return base.node
        if base not in self._bases:
            assert not isinstance(base, Exponential)
            self._bases[base] = (
                Call((self.whole(base.radicand),), "sqrt")
                if isinstance(base, Root)
                else sum_of(map(self.tree, self._summands(base)))
            )
        return self._bases[base]


def _moved_into(term: Term, bracket: Polynomial, factor: Term) -> Term:
    """The same value, with the terms of one of its brackets multiplied by a factor."""
    count = int(dict(term.powers)[bracket])
    inside = sorted(factored.divided(bracket.terms, raised(factor, -1)), key=lambda t: t.order)
    scaled = power_of(Polynomial(tuple(inside)), count)
    return multiply(term, power_of(bracket, -count), scaled, raised(factor, -count))


def _absorbed(term: Term) -> Term:
    """The term with exponentials moved into its brackets, where that is shorter."""
    for bracket, count in brackets_of(term)[:_MAX_BRACKETS] if term.exponentials else ():
        rows = [inner.exponentials for inner in bracket.terms]
        loose = term.exponentials
        if not any(rows) or len(rows) > _MAX_SPREAD or len(loose) > _MAX_BRACKETS:
            continue
        shares = {base: Fraction(n, count) for base, n in loose.items()}
        moves = [{}, shares, *({b: shares[b]} for b in sorted(shares, key=lambda b: b.order))]
        lengths = [_length(loose, m, -count) + sum(_length(r, m, 1) for r in rows) for m in moves]
        if move := moves[lengths.index(min(lengths))]:
            term = _moved_into(term, bracket, factored.product_of_powers(move))
    return term


def _length(
    own: Mapping[Exponential, Rational], move: Mapping[Exponential, Rational], times: int
) -> int:
    """About how many symbols a product of exponentials has, after some are moved to it."""
    counts = {base: own.get(base, 0) + times * move.get(base, 0) for base in {*own, *move}}
    sizes = [len(base.unit.powers) + (abs(n) != 1) for base, n in counts.items() if n]
    return sum(sizes) + bool(sizes)


def _is_long(term: Term) -> bool:
    return not term.is_float and abs(term.number.numerator) > _LONGEST_BESIDE_FLOATS


def _may_spread(factor: Term, terms: Sequence[Term]) -> bool:
    """Whether the factor may go into a bracket. The 2 of `2 (1 - x)` stays before it."""
    if factor == UNIT.negated():
        return True
    if factor.denominator or len(terms) > _MAX_SPREAD:
        return False
    if factor.powers and not all(term.is_monomial for term in terms):
        return False
    is_fraction = factor.number.denominator > 1 and not factor.is_float
    return is_fraction or bool(factor.powers) or any(term.is_float for term in terms)


def _coefficient(size: Fraction, radicand: int, is_float: bool) -> tuple[list[Node], list[Node]]:
    """The factors of `size * sqrt(radicand)` above and below the line."""
    unit = [_IMAGINARY_UNIT] * (radicand < 0)
    root = [Call((_integer(abs(radicand)),), "sqrt")] * (abs(radicand) > 1)
    if is_float:
        return [_float(size), *unit, *root], []
    if size.denominator == abs(radicand):
        return [_integer(size.numerator), *unit], [*root]
    return [_integer(size.numerator), *unit, *root], [_integer(size.denominator)]


def _integer(number: int) -> Node:
    return ONE if number == 1 else Number(Decimal(number))


def _float(size: Fraction) -> Node:
    """Six digits, or as many as show three of the distance from 1: a fidelity is seldom 1."""
    distance = float(abs(size - 1)) if size < 2 else 1
    digits = max(DIGITS, 2 - math.floor(math.log10(distance))) if distance else DIGITS
    context = Context(digits if digits <= _MAX_FLOAT_DIGITS else DIGITS, None, MIN_EMIN, MAX_EMAX)
    value = context.divide(size.numerator, size.denominator).normalize(context)
    if value == 1:
        return ONE
    return Number(Decimal(int(value)) if value < 10**DIGITS and value == int(value) else value)
