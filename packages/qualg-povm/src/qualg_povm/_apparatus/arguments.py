"""Turning what a user gives into scalars, and symbols into numbers."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, runtime_checkable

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

_NUMBERS_PER_CHUNK = 1 << 15


@runtime_checkable
class Shape(Protocol):
    """A wave packet, as those of qualg-fock are. It may be mixed, that is, drawn at random."""

    def overlap(self, other: Any) -> Value: ...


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
    return issubclass(type(given), Shape)  # unlike isinstance, this is cached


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
    shapes = {key: f for key, f in values.items() if not is_array(f) and not is_number(f)}
    usable: dict[str, str] = {}
    needed = set()
    for name, symbol in free.items():
        if bound := shapes.keys() & _function_names(symbol):
            parameters = [found for key in bound for found in function_symbols(shapes[key])]
            usable |= {key: key for key in (*bound, *parameters)}
            continue
        needed.add(name)
        usable[name] = name
        if isinstance(symbol, InnerProductFunction):  # it may be named in either orientation
            usable[str(symbol.conjugate())] = name
    return usable, needed


def function_symbols(function: Any) -> dict[str, Any]:
    """The symbols in what is given for a function's name."""
    if type(function).__name__ == "Lambda":
        return symbols(map(as_scalar, function.free_symbols))
    return qualg.free_symbols(function) if is_shape(function) or is_scalar(function) else {}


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


def known(name: str, scalars: Iterable[Value], values: Values | None) -> Array | None:
    """`evaluate`, for a check. Without values, it is None if symbols stand in the way."""
    scalars = list(scalars)
    if values is None and not all(map(is_number, scalars)):
        return None
    with blaming(name):
        return evaluate(scalars, values or {})


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} cannot take these values: {error}") from error


@contextmanager
def noting_underflow() -> Iterator[list[warnings.WarningMessage]]:
    """List the warnings of numbers too small for a float, for values that the user never gave."""
    underflows: list[warnings.WarningMessage] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield underflows
    for warning in caught:
        if "too small for a float" in str(warning.message):
            underflows.append(warning)
        else:
            warnings.warn(warning.message, stacklevel=3)


def one_each(name: str, given: Any, count: int, ports: str) -> list[Any]:
    items = as_list(given)
    if items is None:
        return [given] * count
    if len(items) != count:
        raise ValueError(f"{name} has {len(items)} entries, {given!r}, for {count} {ports}")
    return items


def ports(name: str, given: Any, count: int, kind: str) -> tuple[int, ...]:
    """One input or output, or several."""
    items = as_list(given)
    listed = tuple(
        whole_number(f"an {kind} in {name}", k, 0) for k in ([given] if items is None else items)
    )
    if not listed:
        raise ValueError(f"{name} has an empty group of {kind}s")
    if max(listed) >= count:
        raise ValueError(f"{name} names {kind} {max(listed)}, but the {kind}s are 0 to {count - 1}")
    return listed


def scalars_in(part: Any) -> list[Value]:
    """The scalars that `_map_scalars_` reaches."""
    found: list[Value] = []

    def note(value: Any) -> Any:
        found.append(as_scalar(value))
        return value

    part._map_scalars_(note)
    return found


def flattened(values: Values) -> dict[Any, Any]:
    """The values, with every array spread over the whole sweep and made one-dimensional."""
    shape = sweep_shape(values)
    return {
        key: np.broadcast_to(value, shape).flatten() if is_array(value) else value
        for key, value in values.items()
    }


def is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray | list | tuple | range)


def copied(values: Values) -> dict[Any, Any]:
    """Values to keep for later, by when the caller may have reused the arrays."""
    return {key: np.array(value) if is_array(value) else value for key, value in values.items()}


def at(values: Values, points: Any) -> dict[Any, Any]:
    """Flattened values at some of their points."""
    return {key: value[points] if is_array(value) else value for key, value in values.items()}


def chunks(values: Values, numbers_per_point: int) -> Iterator[Values]:
    """Flattened values in parts, so that a long sweep is checked in little memory."""
    step = max(1, _NUMBERS_PER_CHUNK // numbers_per_point)
    for start in range(0, math.prod(sweep_shape(values)), step):
        yield at(values, slice(start, start + step))


def extremes(parts: Iterable[Any], values: Values) -> Iterator[Values]:
    """The points of flattened values at which the parameters of some parts go furthest."""
    given = set(map(symbol_name, values))
    listed = [[s for s in scalars_in(part) if isinstance(s, Scalar)] for part in parts]
    sums = [sum(scalars) for scalars in listed if len(scalars) > 1]
    known = [s for s in {*itertools.chain(*listed), *sums} if given >= symbols([s]).keys() > set()]
    points: set[Any] = {0} if known else set()
    for scalar in known if sweep_shape(values) else ():
        numbers = evaluate([scalar], values)[:, 0]
        points |= {numbers.real.argmin(), numbers.real.argmax(), abs(numbers.imag).argmax()}
    return (at(values, point) for point in sorted(points))


def real(name: str, value: Value, values: Values | None, least: float = -np.inf) -> Array | None:
    """`known` for one value, which must be real and is either unbounded or not negative."""
    numbers = known(name, [value], values)
    if numbers is None:
        return None
    for wrong in numbers[(numbers.imag != 0) | (numbers.real < least)]:
        rule = "be real" if wrong.imag else "not be negative"
        raise ValueError(f"{name} must {rule}, but it is {checks.show(wrong)}")
    return numbers.real
