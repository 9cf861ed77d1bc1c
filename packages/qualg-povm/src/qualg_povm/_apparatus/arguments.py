"""Turning what a user gives into scalars, and symbols into numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import qualg
from qualg.scalars import (
    InnerProductFunction,
    Integral,
    Scalar,
    Value,
    as_scalar,
    is_number,
    is_scalar,
    monomials,
    symbol_name,
)
from qualg_povm._apparatus import checks
from qualg_povm._types import Array, Matrix, Values


def scalar(name: str, given: Any) -> Value:
    try:
        return as_scalar(given)
    except TypeError:
        hint = "; for a sweep, give a symbol here and the array in values" * bool(as_list(given))
        raise TypeError(f"{name} must be a number or a symbol, not {given!r}{hint}") from None
    except ValueError:
        raise ValueError(f"{name} must be finite, not {given!r}") from None


def probability(name: str, given: Any) -> Value:
    value = scalar(name, given)
    if not is_number(value):
        return value
    (checked,) = checks.probabilities(name, np.array([complex(value)]))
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


def _names(values: Values, free: dict[str, Any]) -> tuple[dict[str, str], set[str]]:
    """The symbol that each usable name stands for, and the symbols that need a number."""
    shapes = {key: f for key, f in values.items() if callable(f) and not is_scalar(f)}
    usable: dict[str, str] = {}
    needed = set()
    for name, symbol in free.items():
        if bound := shapes.keys() & _function_names(symbol):
            with_symbols = (shapes[key] for key in bound if is_shape(shapes[key]))
            parameters = [found for shape in with_symbols for found in qualg.free_symbols(shape)]
            usable |= {key: key for key in (*bound, *parameters)}
            continue
        needed.add(name)
        usable[name] = name
        if isinstance(symbol, InnerProductFunction):  # it may be named in either orientation
            usable[str(symbol.conjugate())] = name
    return usable, needed


def _function_names(symbol: Any) -> list[str]:
    if isinstance(symbol, InnerProductFunction):
        return [symbol.bra, symbol.ket]
    return [factor.func_name for factor in symbol.factors] if isinstance(symbol, Integral) else []


def check_names(values: Values, free: dict[str, Any], required: dict[str, Any]) -> None:
    """Refuse a key that is none of the free symbols, and a required symbol that is left out."""
    if not isinstance(values, Mapping):
        raise TypeError(f"values must be a mapping from symbols to numbers, not {values!r}")
    usable, known = _names(values, free)
    given = set(map(symbol_name, values))
    if unknown := sorted(given - set(usable)):
        listed = ", ".join(sorted(known)) or "none"
        raise ValueError(f"values names {', '.join(unknown)}, but the symbols are: {listed}")
    if missing := sorted(_names(values, required)[1] - {usable[name] for name in given}):
        raise ValueError(f"values must give a number for {', '.join(missing)}")


def relevant(values: Values, free: dict[str, Any]) -> Values:
    """The values that these symbols depend on."""
    usable, _ = _names(values, free)
    return {key: value for key, value in values.items() if symbol_name(key) in usable}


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
    """`result[point, k]`: the k-th scalar at each point of the flattened sweep."""
    numbers = [qualg.evaluate(s, values) if isinstance(s, Scalar) else complex(s) for s in scalars]
    result = np.empty((*sweep_shape(values), len(numbers)), complex)
    for position, number in enumerate(numbers):
        result[..., position] = number
    return result.reshape(np.prod(result.shape[:-1], dtype=int), len(numbers))
