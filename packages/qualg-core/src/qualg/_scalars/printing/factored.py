"""Values as products of powers, in which common factors can be seen and cancelled.

Every step is an identity of rational functions in the bases, or `exp(x) exp(y) = exp(x + y)`, done
in exact arithmetic, so no step can change a value. A float is the fraction that its digits spell.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from qualg._scalars.printing.layout import Node

Base: TypeAlias = "Leaf | Root | Polynomial | Exponential"
Rational: TypeAlias = int | Fraction
# Only an exponential has powers that are no integers.
Powers: TypeAlias = frozenset[tuple[Base, Rational]]

# Unlike denominators stay apart if a common one would make numerators larger than this.
_MAX_SCALING = 10**9


class Rank(IntEnum):
    """The order of the factors of a product."""

    SURD = auto()
    IMAGINARY = auto()
    CONSTANT = auto()
    SYMBOL = auto()
    OVERLAP = auto()
    SUM = auto()
    ROOT = auto()
    FUNCTION = auto()
    EXPONENTIAL = auto()


class Term(NamedTuple):
    """A number times powers of bases."""

    number: Rational
    powers: Powers = frozenset()
    is_float: bool = False

    @property
    def magnitude(self) -> Rational:
        return -self.number if self.number < 0 else self.number

    @property
    def degree(self) -> int:
        return sum(1 if type(b) is Exponential else b.degree * abs(int(n)) for b, n in self.powers)

    @property
    def order(self) -> tuple[Any, ...]:
        """Terms stand by rising decay, degree and name, with a real part before an imaginary."""
        symbols = sorted((base.order, -count) for base, count in self.powers if base.degree)
        constants = sorted((base.order for base, _ in self.powers if not base.degree), reverse=True)
        return sum(map(abs, self.exponentials.values())), self.degree, symbols, constants

    @property
    def exponentials(self) -> dict[Exponential, Rational]:
        return {base: count for base, count in self.powers if type(base) is Exponential}

    @property
    def denominator(self) -> Powers:
        return frozenset((b, -n) for b, n in self.powers if n < 0 and type(b) is not Exponential)

    @property
    def is_monomial(self) -> bool:
        return all(
            type(base) is Exponential or (count > 0 and type(base) is not Polynomial)
            for base, count in self.powers
        )

    @property
    def is_real(self) -> bool:
        """Whether it is known to be real."""
        return all(base.is_real for base, _ in self.powers)

    @property
    def is_positive(self) -> bool:
        """Whether it is known to be real and not negative."""
        signs = (b.is_positive or (b.is_real and n % 2 == 0) for b, n in self.powers)
        return self.number >= 0 and all(signs)

    def negated(self) -> Term:
        return Term(-self.number, self.powers, self.is_float)


@dataclass(frozen=True, eq=False)
class Leaf:
    """A base that is not looked into. Two are never merged, even if they look the same."""

    node: Node
    order: tuple[Rank, str, list[Any]]
    conjugate_of: Leaf | None = None
    is_real: bool = False
    is_positive: bool = False
    degree: int = 1


@dataclass(frozen=True)
class Root:
    """A square root, which may be that of a prime or of -1."""

    radicand: Term

    @cached_property
    def degree(self) -> int:
        return max(self.radicand.degree, bool(self.radicand.powers))

    @cached_property
    def order(self) -> tuple[Rank, str, list[Any]]:
        number, powers, _ = self.radicand
        rank = Rank.ROOT if powers else Rank.SURD if number > 0 else Rank.IMAGINARY
        return rank, "", [self.radicand.order, number]

    @cached_property
    def is_positive(self) -> bool:
        return self.radicand.is_positive

    @property
    def is_real(self) -> bool:
        return self.is_positive


@dataclass(frozen=True)
class Exponential:
    """The exponential of a term whose number is 1. Its power `c` stands for `exp(c unit)`."""

    unit: Term
    degree = 1

    @cached_property
    def order(self) -> tuple[Rank, str, list[Any]]:
        return Rank.EXPONENTIAL, "", [self.unit.order, self.unit.is_float]

    @cached_property
    def is_phase(self) -> bool:
        return IMAGINARY_UNIT.powers <= self.unit.powers

    @cached_property
    def is_positive(self) -> bool:
        return self.unit.is_real

    @property
    def is_real(self) -> bool:
        return self.is_positive


@dataclass(frozen=True)
class Polynomial:
    """A sum as one base."""

    terms: tuple[Term, ...]

    @cached_property
    def degree(self) -> int:
        return max(term.degree for term in self.terms)

    @cached_property
    def order(self) -> tuple[Rank, str, list[Any]]:
        rank = Rank.SUM if self.degree else Rank.CONSTANT
        last = max((base.order[0] for term in self.terms for base, _ in term.powers), default=0)
        return (
            rank,
            "",
            [last >= Rank.FUNCTION, len(self.terms), *((t.order, t.number) for t in self.terms)],
        )

    @cached_property
    def is_real(self) -> bool:
        return all(term.is_real for term in self.terms)

    @cached_property
    def is_positive(self) -> bool:
        return all(term.is_positive for term in self.terms)

    @cached_property
    def _hash(self) -> int:
        return hash(self.terms)

    def __hash__(self) -> int:
        return self._hash


def power_of(base: Base, count: Rational = 1) -> Term:
    return Term(1, frozenset({(base, count)}))


def product_of_powers(counts: Mapping[Any, Rational]) -> Term:
    return Term(1, frozenset(item for item in counts.items() if item[1]))


ZERO, UNIT, IMAGINARY_UNIT = Term(0), Term(1), power_of(Root(Term(-1)))


def in_order(term: Term) -> list[tuple[Base, Rational]]:
    return sorted(term.powers, key=lambda power: power[0].order)


def brackets_of(term: Term) -> list[tuple[Polynomial, int]]:
    """The sums among the factors, in order and with their exponents."""
    sums = [(base, int(count)) for base, count in term.powers if type(base) is Polynomial]
    return sorted(sums, key=lambda power: power[0].order)


def exponential(argument: Term) -> Term:
    """The exponential, with a base for each summand of the argument."""
    summands = [argument]
    above = [power for power in brackets_of(argument) if power[1] > 0]
    if [count for _, count in above] == [1]:
        rest = multiply(argument, power_of(above[0][0], -1))
        summands = [multiply(rest, term) for term in above[0][0].terms]
    return multiply(*(power_of(Exponential(t._replace(number=1)), t.number) for t in summands))


def exponent(counts: Mapping[Exponential, Rational]) -> Term:
    """The argument of a product of exponentials."""
    return bracketed(collected(base.unit._replace(number=n) for base, n in counts.items()))


def ranges(terms: Sequence[Term]) -> dict[Exponential, set[Rational]]:
    """The powers that each exponential has in some terms, with 0 if one of them lacks it."""
    rows = [term.exponentials for term in terms]
    return {base: {row.get(base, 0) for row in rows} for base in set().union(*rows)}


def multiply(*terms: Term) -> Term:
    """The product, with the square of a root as its radicand."""
    number: Rational = 1
    is_float = False
    counts: dict[Base, Rational] = {}
    for term in terms:
        number, is_float = number * term.number, is_float or term.is_float
        for base, count in term.powers:
            counts[base] = counts.get(base, 0) + count
    squares = []
    for base, count in counts.items():
        if type(base) is Root and (pairs := int(count / 2)):
            counts[base] -= 2 * pairs
            squares.append(raised(base.radicand, pairs))
    powers = frozenset([item for item in counts.items() if item[1]])
    product = Term(plain(number), powers, is_float) if number else ZERO
    return multiply(product, *squares) if squares else product


def raised(term: Term, exponent: int) -> Term:
    if exponent == 1:
        return term
    powers = frozenset((base, count * exponent) for base, count in term.powers)
    return multiply(Term(Fraction(term.number) ** exponent, powers, term.is_float))


def plain(number: Rational) -> Rational:
    return number.numerator if number.denominator == 1 else number


def collected(terms: Iterable[Term]) -> list[Term]:
    """The terms of a sum, with like ones added."""
    found: dict[Powers, Term] = {}
    for term in terms:
        if known := found.get(term.powers):
            term = Term(known.number + term.number, term.powers, known.is_float or term.is_float)
        found[term.powers] = term
    return [term for term in found.values() if term.number]


def common_factor(terms: Sequence[Term]) -> Term:
    """The largest positive factor of all terms. A float counts only if all have it."""
    shared = dict(terms[0].powers)
    for term in terms:
        own = dict(term.powers) if shared else {}
        alike = (power for power in shared.items() if power[1] * own.get(power[0], 0) > 0)
        shared = {b: (min if n > 0 else max)(n, own[b]) for b, n in alike}
    powers, sizes = frozenset(shared.items()), {term.magnitude for term in terms}
    if any(term.is_float for term in terms):
        return Term(sizes.pop(), powers, True) if len(sizes) == 1 else Term(1, powers)
    top = math.gcd(*(size.numerator for size in sizes))
    bottoms = [size.denominator for size in sizes]
    least, most = math.gcd(*bottoms), math.lcm(*bottoms)
    return Term(Fraction(top, most if most <= least * _MAX_SCALING else least), powers)


def common_denominator(terms: Iterable[Term]) -> Term:
    """The least common multiple of the powers below the line."""
    counts: dict[Base, Rational] = {}
    for term in terms:
        for base, count in term.denominator:
            counts[base] = max(count, counts.get(base, 0))
    return Term(1, frozenset(counts.items()))


def divided(terms: Iterable[Term], divisor: Term) -> list[Term]:
    """Each term over the divisor. What a float leaves of itself is an exact 1."""
    if divisor == UNIT:
        return list(terms)
    inverse = raised(divisor, -1)
    quotients = (multiply(term, inverse) for term in terms)
    return [Term(q.number, q.powers) if q.magnitude == 1 else q for q in quotients]


def bracketed(terms: Sequence[Term]) -> Term:
    """A sum of unlike terms, as its common factor times a bracket that starts with a plus.

    No exponential grows in the bracket, and no phase turns backwards, so that sums that differ
    by an exponential factor have the same one.
    """
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    common = common_factor(terms)
    ends = {b: min(counts) if b.is_phase else max(counts) for b, counts in ranges(terms).items()}
    common = common._replace(powers=product_of_powers(dict(common.powers) | ends).powers)
    rest = sorted(divided(terms, common), key=lambda term: term.order)
    if rest[0].number < 0:
        common, rest = common.negated(), [term.negated() for term in rest]
    return multiply(common, power_of(Polynomial(tuple(rest))))


def expanded(terms: Iterable[Term], limit: int) -> tuple[list[Term] | None, int]:
    """The sum without brackets above the line, or None past `limit` products; and their count."""
    done: list[Term] = []
    pending, work = list(terms), 0
    while pending:
        later: list[Term] = []
        for term in pending:
            sums = [b for b, count in term.powers if count > 0 and isinstance(b, Polynomial)]
            if not sums:
                done.append(term)
                continue
            bracket = max(sums, key=lambda base: (base.degree, base.order))
            if (work := work + len(bracket.terms)) > limit:
                return None, limit
            rest = multiply(term, power_of(bracket, -1))
            later += [multiply(rest, inner) for inner in bracket.terms]
        pending = collected(later)
    return collected(done), work
