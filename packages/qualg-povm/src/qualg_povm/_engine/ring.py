"""Scalars as python-flint polynomials with rational coefficients, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import flint

import qualg
from qualg.scalars import (
    ExactNumber,
    ProductOfScalars,
    SumOfScalars,
    Value,
    is_number,
    monomials,
)
from qualg_povm._engine.permanents import Polynomial, Terms

_MAX_ORDER = 200


class Ring:
    """The polynomials in some counting variables and in everything irrational in some values.

    Each atom becomes a variable, and so does each square root, with the relation that gives its
    square. Roots of unity are powers of one variable. Floats enter as the decimals they print as.
    """

    def __init__(self, counters: int, values: Iterable[Value]) -> None:
        terms = [term for value in values for term in monomials(value)]
        radicands = sorted({r for number, _ in terms for r in _by_radicand(number)} - {1})
        turns = {atom: _turns(atom) for _, atoms in terms for atom in atoms}
        phases = {atom: turn for atom, turn in turns.items() if turn is not None}
        order = math.lcm(*(turn.denominator for turn in phases.values()))
        # A lone phase and its conjugate read better as they are than as sums of powers.
        if len(phases) <= 2 or order > _MAX_ORDER:
            phases = {}
        atoms = sorted((atom for atom in turns if atom not in phases), key=str)

        self._meanings = [*map(qualg.sqrt, radicands), *atoms]
        if phases:
            self._meanings.append(_root_of_unity(order))
        self.size = counters + len(self._meanings)
        self._context = flint.fmpq_mpoly_ctx.get(("v", self.size), "lex")
        variables = self._context.gens()
        self.counters = variables[:counters]
        self._roots = dict(zip(radicands, variables[counters:], strict=False))
        self._atoms = dict(zip(atoms, variables[counters + len(radicands) :], strict=False))
        self.relations = [root**2 - radicand for radicand, root in self._roots.items()]
        if phases:
            unit = variables[-1]
            self._atoms |= {atom: unit ** int(turn % 1 * order) for atom, turn in phases.items()}
            cyclotomic = flint.fmpz_poly.cyclotomic(order).coeffs()
            self.relations.append(sum(c * unit**k for k, c in enumerate(cyclotomic)))
        self._monomials: dict[tuple[int, ...], list[tuple[Any, Value]]] = {}

    def lift(self, value: Value) -> Polynomial:
        result = self._context.constant(0)
        for number, atoms in monomials(value):
            monomial = math.prod(self._atoms[atom] for atom in atoms)
            for radicand, part in _by_radicand(number).items():
                rational = flint.fmpq(part.numerator, part.denominator)
                result += self._roots.get(radicand, 1) * monomial * rational
        return result

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        for relation in self.relations:
            polynomial %= relation
        return polynomial

    def lower(self, terms: Terms, factor: Value) -> Value:
        """The factor times a polynomial without the counting variables, lowest powers first."""
        return SumOfScalars(
            monomial * (factor * (number * terms[exponents]))
            for exponents in sorted(terms, key=sum)
            for number, monomial in self._monomial(exponents)
        ).expand()

    def _monomial(self, exponents: tuple[int, ...]) -> list[tuple[Any, Value]]:
        if exponents not in self._monomials:
            powers = zip(self._meanings, exponents, strict=True)
            factors = [meaning for meaning, power in powers for _ in range(power)]
            self._monomials[exponents] = [
                (number, ProductOfScalars(atoms).expand())
                for number, atoms in monomials(ProductOfScalars(factors))
            ]
        return self._monomials[exponents]


def denominator(polynomials: Iterable[Polynomial]) -> int:
    return math.lcm(*(int(c.q) for polynomial in polynomials for c in polynomial.coeffs()))


def integer_terms(polynomial: Polynomial) -> Terms:
    return {tuple(map(int, exponents)): int(c.p) for exponents, c in polynomial.terms()}


def _by_radicand(number: Any) -> dict[int, Fraction]:
    if isinstance(number, ExactNumber):
        return number.terms()
    if isinstance(number, float | complex):
        parts = {1: number.real, -1: number.imag}
        return {radicand: Fraction(repr(part)) for radicand, part in parts.items() if part}
    return {1: Fraction(number)}


def _turns(atom: Value) -> Fraction | None:
    """`t` if the atom is `exp(2 pi i t)` with a rational `t`."""
    if not is_number(atom):
        return None
    import sympy

    base, exponent = qualg.to_sympy(atom).as_base_exp()
    turns = exponent / (2 * sympy.pi * sympy.I)
    return Fraction(turns.p, turns.q) if base is sympy.E and turns.is_Rational else None


def _root_of_unity(order: int) -> Value:
    import sympy

    return qualg.exp(2 * sympy.pi * sympy.I / order)
