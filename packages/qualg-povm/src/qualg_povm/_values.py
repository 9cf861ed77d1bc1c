"""Turning what a user gives into scalars, and symbols into numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import qualg
from qualg.scalars import (
    InnerProductFunction,
    Scalar,
    Value,
    as_scalar,
    is_number,
    monomials,
    symbol_name,
)
from qualg_povm import _checks
from qualg_povm._numeric import Array

Values = Mapping[Any, Any]
"""Numbers or arrays for symbols, and shapes for packet names."""
Matrix = tuple[tuple[Value, ...], ...]


def scalar(name: str, given: Any) -> Value:
    try:
        return as_scalar(given)
    except TypeError:
        raise TypeError(f"{name} must be a number or a symbol, not {given!r}") from None
    except ValueError:
        raise ValueError(f"{name} must be finite, not {given!r}") from None


def probability(name: str, given: Any) -> Value:
    value = scalar(name, given)
    if not is_number(value):
        return value
    (checked,) = _checks.probabilities(name, np.array([complex(value)]))
    return float(checked) if isinstance(value, float | complex) else value


def whole_number(name: str, given: Any, least: int) -> int:
    if isinstance(given, bool) or not hasattr(given, "__index__") or np.ndim(given):
        raise TypeError(f"{name} must be an integer, not {given!r}")
    if given < least:
        raise ValueError(f"{name} must be at least {least}, not {given}")
    return int(given)


def as_list(given: Any) -> list[Any] | None:
    """The items of a list, a tuple, an array or a SymPy matrix, and None for anything else."""
    given = given.tolist() if hasattr(given, "tolist") else given
    return list(given) if isinstance(given, list | tuple | range) else None


def matrix(name: str, given: Any) -> Matrix:
    rows = [as_list(row) for row in as_list(given) or [None]]
    if None in rows:
        kind = TypeError if as_list(given) is None else ValueError
        raise kind(f"{name} must be a matrix, given as a list of rows or an array, not {given!r}")
    lengths = [len(row or ()) for row in rows]
    if len(set(lengths)) > 1 or 0 in lengths:
        raise ValueError(f"{name} must have rows of one length, not of the lengths {lengths}")
    return tuple(
        tuple(scalar(f"{name}[{i}, {j}]", entry) for j, entry in enumerate(row or ()))
        for i, row in enumerate(rows)
    )


def is_shape(given: Any) -> bool:
    return hasattr(given, "overlap")


def is_float(value: Value) -> bool:
    """Whether a value holds a float anywhere, so that results cannot be exact."""
    return any(isinstance(number, float | complex) for number, _ in monomials(value))


def symbols(scalars: Iterable[Value]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for value in scalars:
        if isinstance(value, Scalar):
            found |= qualg.free_symbols(value)
    return dict(sorted(found.items()))


def check_names(values: Values, free: dict[str, Any], complete: bool) -> None:
    """Refuse a key that is none of the free symbols and, if ``complete``, a symbol left out."""
    if not isinstance(values, Mapping):
        raise TypeError(f"values must be a mapping from symbols to numbers, not {values!r}")
    shapes = {key: shape for key, shape in values.items() if is_shape(shape)}
    known = set()
    if shapes:
        overlaps = [s for s in free.values() if isinstance(s, InnerProductFunction)]
        known = {name for s in overlaps for name in (s.bra, s.ket)} & set(shapes)
        free = symbols(qualg.subs(symbol, shapes) for symbol in free.values())
    # An overlap may be named in either orientation.
    aliases = {
        str(s.conjugate()): name for name, s in free.items() if isinstance(s, InnerProductFunction)
    }
    given = {aliases.get(name, name) for name in map(symbol_name, values)}
    if unknown := sorted(given - known - set(free)):
        raise ValueError(
            f"values names {', '.join(unknown)}, but the symbols are: {', '.join(free) or 'none'}"
        )
    if complete and (missing := sorted(set(free) - given)):
        raise ValueError(f"values must give a number for {', '.join(missing)}")


def sweep_shape(values: Values) -> tuple[int, ...]:
    """The shape that the arrays among the values broadcast to."""
    shapes = {
        symbol_name(key): np.shape(value)
        for key, value in values.items()
        if isinstance(value, np.ndarray | list | tuple | range)
    }
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the arrays in values do not broadcast together: {shapes}") from None
    if 0 in shape:
        raise ValueError(f"values holds an empty array: {shapes}")
    return shape


def evaluate(scalars: Iterable[Value], values: Values) -> Array:
    """``result[point, k]``: the k-th scalar at each point of the flattened sweep."""
    numbers = [qualg.evaluate(s, values) if isinstance(s, Scalar) else complex(s) for s in scalars]
    result = np.empty((*sweep_shape(values), len(numbers)), complex)
    for position, number in enumerate(numbers):
        result[..., position] = number
    return result.reshape(np.prod(result.shape[:-1], dtype=int), len(numbers))
