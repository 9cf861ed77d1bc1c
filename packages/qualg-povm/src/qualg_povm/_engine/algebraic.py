"""What is known about irrational atoms: their powers, and which sums of them vanish."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import qualg
from qualg.scalars import (
    InnerProductFunction,
    ProductOfScalars,
    Scalar,
    SumOfScalars,
    Value,
    Variable,
    as_exact,
    is_number,
    monomials,
)

_SUSPICIOUS = 1e-10  # a sum this far below its terms is worth an exact test
_DEEPEST_ROOT_OF_E = 2**16  # the exponential of a float would be a tower of a hundred roots


class Power(NamedTuple):
    """`factor * root ** exponent`."""

    root: Value
    exponent: int
    factor: Value = 1


def atoms_of(value: Value) -> list[Scalar]:
    return [atom for _, atoms in monomials(value) for atom in atoms]


def coprime_base(numbers: Iterable[int]) -> list[int]:
    """Coprime integers above 1, of which each of the numbers is a product."""
    base: set[int] = set()
    pending = set(numbers)
    while pending:
        number = pending.pop()
        member = next((m for m in base if math.gcd(m, number) > 1), None)
        if member is not None:
            base.remove(member)
            shared = math.gcd(member, number)
            pending |= {shared, member // shared, number // shared}
        elif number > 1:
            base.add(number)
    return sorted(base)


def _expression(atom: Value) -> Any:
    """The atom in SymPy, or None for a plain symbol, which must not load SymPy."""
    return None if isinstance(atom, Variable | InnerProductFunction) else qualg.to_sympy(atom)


@lru_cache(maxsize=4096)
def as_power(atom: Value) -> Power | None:
    """An atom such as `2**(3/4)` or `1/x**2` in terms of the simplest power of its base."""
    expression = _expression(atom)
    if expression is None or not expression.is_Pow or not expression.exp.is_Rational:
        return None
    base, exponent = expression.args
    number = qualg.from_sympy(base)
    if isinstance(number, Scalar):
        whole, step = 0, exponent / abs(exponent.p)
    else:
        whole, step = exponent.p // exponent.q, exponent / exponent.p
    root = qualg.from_sympy(base**step)
    if step == exponent or atom in atoms_of(root):
        return None
    factor = (Fraction(1) * number) ** whole if whole else 1
    return Power(root, int((exponent - whole) / step), factor)


@lru_cache(maxsize=4096)
def relation(atom: Value) -> tuple[int, Value] | None:
    """`(k, atom**k)` if that power of a root or a modulus is a polynomial in simpler atoms."""
    expression = _expression(atom)
    if expression is None:
        return None
    import sympy

    base, exponent = expression.as_base_exp()
    order = exponent.q if exponent.is_Rational else 1
    if base is sympy.E and order > _DEEPEST_ROOT_OF_E:
        return None
    if isinstance(expression, sympy.Abs):
        order = 2
    degree = order if order % 2 else 2
    power = qualg.expand(as_exact(ProductOfScalars([atom] * degree)))
    parts = atoms_of(power)
    roots = [a for part in parts if (known := as_power(part)) for a in atoms_of(known.root)]
    return None if atom in parts + roots else (degree, power)


@lru_cache(maxsize=4096)
def may_hide_identity(atom: Value) -> bool:
    """False for symbols, their roots and exponentials, whose products the normal form reduces."""
    expression = _expression(atom)
    if expression is None or expression.is_Symbol:
        return False
    is_root = expression.is_Pow and expression.exp.is_positive and not expression.is_number
    is_plain = type(expression).__name__ in ("exp", "conjugate") and turns(atom) is None
    return not is_root and not is_plain


def is_quotient(atom: Value) -> bool:
    expression = _expression(atom)
    return expression is not None and bool(expression.is_Pow and expression.exp.is_negative)


def turns(atom: Value) -> Fraction | None:
    """`t` if the atom is `exp(2 pi i t)` with a rational `t`."""
    if not is_number(atom):
        return None
    import sympy

    base, exponent = qualg.to_sympy(atom).as_base_exp()
    share = exponent / (2 * sympy.pi * sympy.I)
    return Fraction(share.p, share.q) if base is sympy.E and share.is_Rational else None


def root_of_unity(order: int) -> Value:
    import sympy

    return qualg.exp(2 * sympy.pi * sympy.I / order)


def without_hidden_zeros(value: Value) -> Value:
    """The value without the terms whose constants, such as nested roots, sum to exactly 0."""
    terms = monomials(value)
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for place, (_, atoms) in enumerate(terms):
        groups[tuple(sorted(id(atom) for atom in atoms if _constant(atom) is None))].append(place)
    zeros = {
        place
        for places in groups.values()
        if len(places) > 1 and _cancel([terms[place] for place in places])
        for place in places
    }
    if not zeros:
        return value
    kept = (term for place, term in enumerate(terms) if place not in zeros)
    return SumOfScalars(ProductOfScalars([number, *atoms]) for number, atoms in kept).expand()


@lru_cache(maxsize=4096)
def _constant(atom: Value) -> complex | None:
    return complex(atom) if is_number(atom) else None


def _cancel(terms: list[tuple[Any, tuple[Scalar, ...]]]) -> bool:
    """Whether the constant factors of some terms sum to 0."""
    sizes = [
        math.prod((z for z in map(_constant, atoms) if z is not None), start=complex(number))
        for number, atoms in terms
    ]
    if abs(sum(sizes)) > _SUSPICIOUS * sum(map(abs, sizes)):
        return False
    parts = (ProductOfScalars([number, *filter(is_number, atoms)]) for number, atoms in terms)
    # Many entries hold multiples of one identity, which is then proved once.
    return _is_zero(qualg.expand(SumOfScalars(parts) * (Fraction(1) / terms[0][0])))


@lru_cache(maxsize=4096)
def _is_zero(constant: Value) -> bool:
    return not qualg.simplify(constant)
