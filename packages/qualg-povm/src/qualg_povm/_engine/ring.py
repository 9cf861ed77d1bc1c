"""Scalars as python-flint polynomials with rational coefficients, and back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import flint

import qualg
from qualg.scalars import (
    ExactNumber,
    ProductOfScalars,
    Value,
    as_exact,
    is_number,
    linear_form,
    monomials,
)
from qualg_povm._engine import algebraic
from qualg_povm._engine.permanents import Polynomial, Terms

_MAX_ORDER = 200

Form = Callable[[Sequence[Any]], Value]


class Ring:
    """The polynomials in some counting variables and in everything irrational in some values.

    After the counters, the variables stand for:

    - roots such as `sqrt(1 - a)` or `2**(1/4)`, each before the variables of its square;
    - `i`, and the square roots of a coprime base of the radicands: `sqrt(6)` is `r2 * r3`;
    - the other atoms;
    - one root of unity, of which the others are powers.

    Each relation is led by a power of its own variable, so `reduce` leaves one form. Floats
    enter as the binary fractions that they are.
    """

    def __init__(self, counters: int, values: Iterable[Value]) -> None:
        self._radicands: set[int] = set()
        self._powers: dict[Value, algebraic.Power] = {}
        self._roots: dict[Value, tuple[int, Value]] = {}
        self._plain: set[Value] = set()
        for value in dict.fromkeys(map(_exact, values)):
            self._discover(value)
        phases, order = _phases(self._plain)
        roots = list(reversed(self._roots))
        self._base = algebraic.coprime_base(map(abs, self._radicands))
        surds = [-1] * any(r < 0 for r in self._radicands)
        surds += [member for member in self._base if math.isqrt(member) ** 2 != member]
        atoms = sorted(self._plain - phases.keys(), key=str)

        self._meanings = [*roots, *map(qualg.sqrt, surds), *atoms]
        if phases:
            self._meanings.append(algebraic.root_of_unity(order))
        self._may_hide_zeros = any(map(is_number, roots)) or any(map(algebraic.turns, self._plain))
        self._surd_places = slice(len(roots), len(roots) + len(surds))
        self.size = counters + len(self._meanings)
        self._context = flint.fmpq_mpoly_ctx.get(("v", self.size), "lex")
        variables = self._context.gens()
        self.counters = variables[:counters]
        self._variables = dict(zip(self._meanings, variables[counters:], strict=True))
        self._surds = dict(zip(surds, variables[counters:][self._surd_places], strict=True))
        self._variables |= {a: variables[-1] ** int(t % 1 * order) for a, t in phases.items()}

        self._lifted: dict[Value, Polynomial] = {}
        self._values: dict[str, Value] = {}
        self._monomials: dict[tuple[int, ...], tuple[int, Value]] = {}
        self.relations = [
            self._variables[root] ** degree - self._polynomial(power)
            for root, (degree, power) in reversed(self._roots.items())
        ]
        self.relations += [surd**2 - radicand for radicand, surd in self._surds.items()]
        if phases:
            cyclotomic = flint.fmpz_poly.cyclotomic(order).coeffs()
            self.relations.append(sum(c * variables[-1] ** k for k, c in enumerate(cyclotomic)))

    def _discover(self, value: Value) -> None:
        """Note the radicands and atoms of a value. A root comes after those of its square."""
        for number, atoms in monomials(value):
            self._radicands.update(_by_radicand(number))
            for atom in atoms:
                if atom in self._plain or atom in self._roots or atom in self._powers:
                    continue
                if power := algebraic.as_power(atom):
                    self._powers[atom] = power
                    self._discover(power.root)
                    self._discover(power.factor)
                elif relation := algebraic.relation(atom):
                    self._discover(relation[1])
                    self._roots[atom] = relation
                else:
                    self._plain.add(atom)

    def lift(self, value: Value) -> Polynomial:
        """The reduced polynomial of a value whose atoms and radicands the ring has."""
        value = _exact(value)
        if (known := self._lifted.get(value)) is None:
            known = self._lifted[value] = self.reduce(self._polynomial(value))
        return known

    def _polynomial(self, value: Value) -> Polynomial:
        result = self._context.constant(0)
        for number, atoms in monomials(value):
            monomial = math.prod(map(self._atom, atoms))
            for radicand, part in _by_radicand(number).items():
                rational = flint.fmpq(part.numerator, part.denominator)
                result += self._surd(radicand) * monomial * rational
        return result

    def _atom(self, atom: Value) -> Polynomial:
        if atom not in self._powers:
            return self._variables[atom]
        root, exponent, factor = self._powers[atom]
        return self._polynomial(factor) * self._polynomial(root) ** exponent

    def _surd(self, radicand: int) -> Polynomial:
        result, rest = self._surds[-1] if radicand < 0 else 1, abs(radicand)
        for member in self._base:
            while rest % member == 0:
                result, rest = result * self._surds.get(member, math.isqrt(member)), rest // member
        if rest > 1:
            raise KeyError(f"sqrt({radicand}) is not in the ring")
        return result

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        for relation in self.relations:
            polynomial %= relation
        return polynomial

    def value(self, polynomial: Polynomial) -> Value:
        """The value of a polynomial in which no counter occurs."""
        text = polynomial.str()  # the quickest key that python-flint offers
        if (known := self._values.get(text)) is None:
            start = len(self.counters)
            terms = {
                exponents[start:]: int(c.p) if c.q == 1 else Fraction(int(c.p), int(c.q))
                for exponents, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True)
            }
            known = self._values[text] = self.lower(terms, 1)
        return known

    def lower(self, terms: Mapping[tuple[int, ...], Any], factor: Value) -> Value:
        """The factor times a polynomial without the counting variables, lowest powers first."""
        order, parts = self.arrange(terms)
        value = self.form(parts)([terms[exponents] for exponents in order])
        return value if factor == 1 else qualg.expand(value * factor)

    def arrange(
        self, exponents: Iterable[tuple[int, ...]]
    ) -> tuple[list[tuple[int, ...]], list[Value]]:
        """Some exponents in the order in which terms are written, and the value of each."""
        order = sorted(exponents, key=lambda powers: self._monomial(powers)[0])
        return order, [self._monomials[powers][1] for powers in order]

    def form(self, parts: list[Value]) -> Form:
        """What makes a value of the weights of some monomials."""
        plain = linear_form(parts)
        if self._may_hide_zeros:
            return lambda weights: algebraic.without_hidden_zeros(plain(weights))
        return plain

    def _monomial(self, exponents: tuple[int, ...]) -> tuple[int, Value]:
        """The degree, to which all surds together add 1, and the value."""
        if (known := self._monomials.get(exponents)) is None:
            powers = list(map(int, exponents))
            surds = sum(powers[self._surd_places])
            factors = [m for m, k in zip(self._meanings, powers, strict=True) for _ in range(k)]
            degree = sum(powers) - surds + bool(surds)
            known = self._monomials[exponents] = degree, ProductOfScalars(factors).expand()
        return known


def denominator(polynomials: Iterable[Polynomial]) -> int:
    return math.lcm(*(int(c.q) for polynomial in polynomials for c in polynomial.coeffs()))


def integer_terms(polynomial: Polynomial) -> Terms:
    return {tuple(map(int, exponents)): int(c.p) for exponents, c in polynomial.terms()}


_exact_float = lru_cache(maxsize=4096)(as_exact)


def _exact(value: Value) -> Value:
    exact: Value = _exact_float(value) if type(value) in (float, complex) else as_exact(value)
    return exact


def _by_radicand(number: Any) -> dict[int, Fraction]:
    number = _exact(number)
    return number.terms() if isinstance(number, ExactNumber) else {1: Fraction(number)}


def _phases(atoms: Iterable[Value]) -> tuple[dict[Value, Fraction], int]:
    """The turns of the atoms that become powers of one root of unity, and its order."""
    phases = {atom: turn for atom in atoms if (turn := algebraic.turns(atom)) is not None}
    order = math.lcm(*(turn.denominator for turn in phases.values()))
    # A lone phase and its conjugate read better as they are than as sums of powers.
    return ({}, 1) if len(phases) <= 2 or order > _MAX_ORDER else (phases, order)
