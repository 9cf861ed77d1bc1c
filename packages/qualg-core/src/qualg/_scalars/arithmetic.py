"""Sums, products and expansion, on the normal form."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

from qualg._scalars import compound
from qualg._scalars.atoms import pair_conjugates
from qualg._scalars.kinds import as_scalar, terms_of
from qualg._scalars.numbers import Number, add, note_cancellation, within_floats
from qualg._scalars.rounding import ROUNDED, exact_value, inverse, plus, times, unrounded
from qualg._scalars.scalar import Atom, Factors, Key, Scalar, Terms, Value

MAX_POWER = 100_000

_PLAIN = frozenset({float, complex})


def wrap(terms: Terms) -> Value:
    """The simplest object that has this normal form."""
    scalar: Scalar
    if len(terms) == 1:
        ((coefficient, factors),) = terms.values()
        if not factors:
            return coefficient
        is_bare = len(factors) <= 2 and coefficient == 1 and is_plain_one(coefficient)
        if is_bare and len(parts := pair_conjugates(factors)) == 1:
            return parts[0]
        scalar = object.__new__(compound.ProductOfScalars)
    elif terms:
        scalar = object.__new__(compound.SumOfScalars)
    else:
        return 0
    scalar._terms = terms
    return scalar


def is_plain_one(one: Number) -> bool:
    """Whether a coefficient that equals 1 has nothing to remember."""
    return type(one) not in ROUNDED or unrounded(one) == unrounded(1)


def total(values: Iterable[Value]) -> Value:
    """The sum of any number of values, in time linear in their terms."""
    terms: Terms = {}
    numbers: list[Number] = []
    for value in values:
        if not isinstance(value, Scalar):
            numbers.append(value)
        elif not terms:
            terms.update(value._terms)
        else:
            for key, term in value._terms.items():
                _accumulate(terms, key, term)
    constant: Number = 0
    if numbers:
        combine = plus if terms or not ROUNDED.isdisjoint(map(type, numbers)) else add
        for number in numbers:
            constant = combine(constant, number) if constant else number
        if combine is add and len(numbers) > 1 and type(constant) in _PLAIN:
            note_cancellation(constant, sum(abs(complex(number)) for number in numbers))
    if not terms:
        return constant
    if constant and () in terms:
        _accumulate(terms, (), (constant, ()))
    elif constant:
        terms = {(): (constant, ()), **terms}
    return wrap(terms)


def _accumulate(terms: Terms, key: Key, term: tuple[Number, Factors]) -> None:
    known = terms.get(key)
    if known is None:
        terms[key] = term
    elif coefficient := plus(known[0], term[0]):
        terms[key] = coefficient, known[1]
    else:
        del terms[key]


def product(values: Iterable[Value], merge: bool = True) -> Value:
    """The product of any number of values, with sums left unexpanded."""
    numbers: list[Any] = []
    remembers = False
    serials: list[int] = []
    factors: list[Scalar] = []
    for value in values:
        if isinstance(value, Atom):
            serials.append(value._serial)
            factors.append(value)
        elif isinstance(value, Scalar):
            key, (number, more) = value._as_factor()
            if type(number) is not int or number != 1:
                numbers.append(number)
            serials += key
            factors += more
        else:
            numbers.append(value)
            remembers = remembers or type(value) in ROUNDED
    coefficient: Number = 1
    if numbers:
        coefficient = reduce(times if factors or remembers else _multiply, numbers, 1)
    if not factors or not coefficient:
        return 0 if factors else coefficient
    serials.sort()
    if merge and serials[0] < 0:
        merging = next((f for f in factors if f._serial < 0 and isinstance(f, Atom)), None)
        if merging is not None and (merged := merging._merge(tuple(factors))) is not None:
            return product((coefficient, merged), merge=False)
    return wrap({tuple(serials): (coefficient, tuple(factors))})


def _multiply(first: Number, second: Number) -> Any:
    """Python's product, or an exact one where that would leave the range of floats."""
    result = within_floats(operator.mul, first, second)
    return times(first, second) if result is None else result


def power(value: Value, exponent: int, merge: bool = True) -> Value:
    """A value multiplied by itself."""
    if exponent > MAX_POWER:
        raise ValueError(f"the power {exponent} is above the limit of {MAX_POWER}")
    return product([value] * exponent, merge)


def scale(value: Value, number: Number) -> Value:
    """A value times a number, multiplied into each term of a sum."""
    if not isinstance(value, Scalar):
        remembers = type(value) in ROUNDED or type(number) in ROUNDED
        result: Number = times(value, number) if remembers else _multiply(value, number)
        return result
    if type(number) is int and number == 1:
        return value
    terms: Terms = {}
    for key, (old, factors) in value._terms.items():
        if new := times(number, old):
            terms[key] = new, factors
    return wrap(terms)


def expand(value: Value) -> Value:
    """A value as a sum of products."""
    return value.expand() if isinstance(value, Scalar) else value


def multiply_out(first: Value, second: Value) -> Value:
    """The expanded product of two expanded values."""
    if not isinstance(second, Scalar):
        return scale(first, second)
    if not isinstance(first, Scalar):
        return scale(second, first)
    terms: Terms = {}
    for key, (number, factors) in first._terms.items():
        for other_key, (other_number, other_factors) in second._terms.items():
            if not (coefficient := times(number, other_number)):
                continue
            if key and other_key and min(key[0], other_key[0]) < 0:
                merged = product((coefficient, *factors, *other_factors))
                for item in terms_of(expand(merged)).items():
                    _accumulate(terms, *item)
            else:
                both = tuple(sorted(key + other_key))
                _accumulate(terms, both, (coefficient, factors + other_factors))
    return wrap(terms)


def dot(pairs: Sequence[tuple[Value, Value]]) -> Value:
    """The sum of `multiply_out` over pairs, without an object for each number times a scalar."""
    terms: Terms = {}
    for weight, value in pairs:
        if isinstance(weight, Scalar) or not isinstance(value, Scalar):
            return total(itertools.starmap(multiply_out, pairs))
        for key, (old, factors) in value._terms.items():
            if new := times(weight, old):
                _accumulate(terms, key, (new, factors))
    return wrap(terms)


def distribute(coefficient: Number, factors: Factors) -> Value:
    result: Value = coefficient
    if all(isinstance(factor, Atom) for factor in factors):
        return product((result, *factors), merge=False)
    for factor in factors:
        result = multiply_out(result, factor.expand())
    return result


def reciprocal(value: Value) -> Value:
    """One over a value, exact if the value is."""
    if not expand(value):
        raise ZeroDivisionError("division by zero")
    result: Value = value**-1 if isinstance(value, Scalar) else inverse(value)
    return result


def coefficients(value: Value) -> dict[Key, Number]:
    """The coefficient of each monomial of the expanded value."""
    flat = expand(value)
    roots = (f for key, (_, fs) in terms_of(flat).items() if key and key[0] < 0 for f in fs)
    if isinstance(flat, Scalar) and any(_denested(factor) is not factor for factor in roots):
        flat = expand(map_factors(flat, _denested))
    return {key: number for key, (number, _) in terms_of(flat).items()}


def _denested(factor: Scalar) -> Value:
    return factor._denested or factor if isinstance(factor, Atom) else factor


def monomials(value: Any) -> list[tuple[Number, Factors]]:
    """Return the expanded value as pairs of a number and the atoms that it multiplies."""
    return list(terms_of(expand(as_scalar(value))).values())


def as_exact(value: Any) -> Any:
    """Return a number or a scalar with each float coefficient as the binary fraction that it is.

    One that was computed in a scalar becomes the number that it was rounded from.
    """
    if isinstance(value, float | complex):
        return exact_value(value)
    if not isinstance(value, Scalar) or isinstance(value, Atom):
        return as_scalar(value)
    return total(product(map(as_exact, (c, *factors))) for c, factors in value._terms.values())


def map_factors(scalar: Scalar, image: Callable[[Scalar], Value]) -> Value:
    """The scalar with each factor replaced by its image."""
    return total(product([c, *map(image, factors)]) for c, factors in scalar._terms.values())
