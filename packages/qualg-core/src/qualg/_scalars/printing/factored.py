"""Values as products of powers, in which common factors can be seen and cancelled.

Every step is an identity of rational functions in the bases, done in exact arithmetic, so no
step can change a value. A float is held as the fraction that its digits spell.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from qualg._scalars.printing.layout import Node

Base: TypeAlias = "Leaf | Root | Polynomial"
Powers: TypeAlias = frozenset[tuple[Base, int]]
Rational: TypeAlias = int | Fraction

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


class Term(NamedTuple):
    """A number times integer powers of bases."""

    number: Rational
    powers: Powers = frozenset()
    is_float: bool = False

    @property
    def magnitude(self) -> Rational:
        return -self.number if self.number < 0 else self.number

    @property
    def degree(self) -> int:
        return sum(base.degree * abs(count) for base, count in self.powers)

    @property
    def order(self) -> tuple[Any, ...]:
        """Terms stand by rising degree and then by name, with a real part before an imaginary."""
        symbols = sorted((base.order, -count) for base, count in self.powers if base.degree)
        constants = sorted((base.order for base, _ in self.powers if not base.degree), reverse=True)
        return self.degree, symbols, constants

    @property
    def denominator(self) -> Powers:
        return frozenset((base, -count) for base, count in self.powers if count < 0)

    @property
    def is_monomial(self) -> bool:
        return all(count > 0 and not isinstance(base, Polynomial) for base, count in self.powers)

    def negated(self) -> Term:
        return Term(-self.number, self.powers, self.is_float)


@dataclass(frozen=True, eq=False)
class Leaf:
    """A base that is not looked into. Two are never merged, even if they look the same."""

    node: Node
    order: tuple[Rank, str, list[Any]]
    conjugate_of: Leaf | None = None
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
        return rank, "", [len(self.terms), *((t.order, t.number) for t in self.terms)]

    @cached_property
    def _hash(self) -> int:
        return hash(self.terms)

    def __hash__(self) -> int:
        return self._hash


ZERO, UNIT = Term(0), Term(1)


def power_of(base: Base, count: int = 1) -> Term:
    return Term(1, frozenset({(base, count)}))


def multiply(*terms: Term) -> Term:
    """The product, with the square of a root as its radicand."""
    number: Rational = 1
    is_float = False
    counts: dict[Base, int] = {}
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
    product = Term(_plain(number), powers, is_float) if number else ZERO
    return multiply(product, *squares) if squares else product


def raised(term: Term, exponent: int) -> Term:
    if exponent == 1:
        return term
    powers = frozenset((base, count * exponent) for base, count in term.powers)
    return multiply(Term(Fraction(term.number) ** exponent, powers, term.is_float))


def _plain(number: Rational) -> Rational:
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
        shared = {b: min(n, own[b], key=abs) for b, n in shared.items() if n * own.get(b, 0) > 0}
    powers, sizes = frozenset(shared.items()), {term.magnitude for term in terms}
    if any(term.is_float for term in terms):
        return Term(sizes.pop(), powers, True) if len(sizes) == 1 else Term(1, powers)
    top = math.gcd(*(size.numerator for size in sizes))
    bottoms = [size.denominator for size in sizes]
    least, most = math.gcd(*bottoms), math.lcm(*bottoms)
    return Term(Fraction(top, most if most <= least * _MAX_SCALING else least), powers)


def common_denominator(terms: Iterable[Term]) -> Term:
    """The least common multiple of the powers below the line."""
    counts: dict[Base, int] = {}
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
    """A sum of unlike terms, as its common factor times a bracket that starts with a plus."""
    if len(terms) < 2:
        return terms[0] if terms else ZERO
    common = common_factor(terms)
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


def without_binomials(terms: Sequence[Term]) -> Iterator[Sequence[Term]]:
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
    if sum(term.number * sign ** dict(term.powers).get(base, 0) for term in terms):
        return None
    rows: dict[Powers, dict[int, Rational]] = defaultdict(dict)
    for term in terms:
        count = dict(term.powers).get(base, 0)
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
