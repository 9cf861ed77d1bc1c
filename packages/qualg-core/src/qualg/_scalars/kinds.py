"""Which values are scalars, and what a scalar is made of."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.exact import is_sympy
from qualg._scalars.numbers import NUMBER_TYPES, as_number
from qualg._scalars.scalar import Atom, Scalar, Terms, Value


def coerce(value: Any) -> Value | None:
    """Like `as_scalar`, but None for what is no scalar."""
    if type(value) is int:
        return value
    if isinstance(value, Scalar):
        return value._plain()
    if is_sympy(value):
        return bridge.conversion.from_sympy(value)
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, numbers.Number):
        return coerce(value.item()) if value.ndim == 0 else None
    return as_number(value)


def as_scalar(value: Any) -> Value:
    """Return a Python, NumPy or SymPy value as a number or a `Scalar`."""
    scalar = coerce(value)
    if scalar is None:
        raise TypeError(f"expected a number or a scalar, not the {type(value).__name__} {value!r}")
    return scalar


def is_number(n: Any) -> bool:
    """Whether `n` is a number: a Python or NumPy one, or an exact one such as `sqrt(2)/4`."""
    if isinstance(n, Scalar):
        return all(atom._is_constant for atom in leaves(n))
    if is_sympy(n):
        return bridge.symbols.is_constant(n)
    return type(n) in NUMBER_TYPES or isinstance(n, numbers.Number)


def is_scalar(n: Any) -> bool:
    """Whether `n` can be an amplitude."""
    return isinstance(n, Scalar | numbers.Number) or is_sympy(n)


def terms_of(value: Value) -> Terms:
    """The normal form of a number or a scalar."""
    if isinstance(value, Scalar):
        return value._terms
    return {(): (value, ())} if value else {}


def leaves(scalar: Scalar) -> Sequence[Atom]:
    """The distinct atoms of a scalar, nested sums included."""
    found: dict[int, Atom] = {}
    pending, seen = [scalar], set()
    while pending:
        for _, factors in pending.pop()._terms.values():
            for factor in factors:
                if isinstance(factor, Atom):
                    found[factor._serial] = factor
                elif factor._serial not in seen:
                    seen.add(factor._serial)
                    pending.append(factor)
    return list(found.values())
