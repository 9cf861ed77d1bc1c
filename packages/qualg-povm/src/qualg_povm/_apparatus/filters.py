"""Time windows and spectral filters: intervals, SymPy functions and Python callables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import qualg
from qualg.scalars import as_scalar, is_number, is_scalar
from qualg_povm._apparatus import checks
from qualg_povm._apparatus.arguments import as_list, known, scalar
from qualg_povm._types import Values

Interval = tuple[Any, Any]
"""Two scalars, of which either may be an infinite float."""


def interval(name: str, given: Any) -> Interval:
    ends = as_list(given)
    if ends is None or len(ends) != 2:
        raise TypeError(f"{name} must be a pair of a start and an end, not {given!r}")
    start, end = (_end(name, end) for end in ends)
    check_order(name, (start, end), None)
    return start, end


def _end(name: str, given: Any) -> Any:
    if is_scalar(given) and given in (math.inf, -math.inf):
        return float(given)
    return scalar(name, given)


def _is_infinite(end: Any) -> bool:
    return isinstance(end, float) and math.isinf(end)


def check_order(name: str, ends: Interval, values: Values | None) -> None:
    start, end = ends
    finite = [point for point in ends if not _is_infinite(point)]
    points = known(name, finite, values)
    if points is not None and points.imag.any():
        raise ValueError(
            f"{name} must have real ends, not {checks.show(points[points.imag != 0][0])}"
        )
    if len(finite) < 2:
        is_reversed = (_is_infinite(start) and start > 0) or (_is_infinite(end) and end < 0)
    elif (length := known(name, [end - start], values)) is not None:
        is_reversed = bool((length.real < 0).any())
    else:
        is_reversed = bool(qualg.to_sympy(end - start).is_negative)
    if is_reversed:
        raise ValueError(f"{name} ends before it starts: it is ({start}, {end})")


def transmission(given: Any) -> Any:
    """A band, a `sympy.Lambda` or a Python callable."""
    if as_list(given) is not None:
        return interval("filter", given)
    if callable(given) and not is_scalar(given):
        return given
    if not is_scalar(given) or (not _is_lambda(given) and is_number(given)):
        raise TypeError(
            "filter must be a band (w0, w1) or a function of the angular frequency, not "
            f"{given!r}; a constant loss belongs in efficiency"
        )
    import sympy

    if _is_lambda(given):
        if len(given.variables) != 1:
            raise ValueError(f"filter must be a function of one frequency, not {given}")
        return given
    expression = given if isinstance(given, sympy.Expr) else qualg.to_sympy(given)
    symbols = expression.free_symbols
    named = [s for s in symbols if len(symbols) == 1 or s.name in ("w", "omega")]
    if len(named) != 1:
        raise ValueError(
            f"filter has the symbols {sorted(map(str, symbols))}: call the frequency w, or give a "
            "sympy.Lambda"
        )
    return sympy.Lambda(named[0], expression)


def _is_lambda(given: Any) -> bool:
    return type(given).__name__ == "Lambda"


def mapped(given: Any, function: Callable[[Any], Any]) -> Any:
    """A window or a filter, with `function` applied to its parameters."""
    if isinstance(given, tuple):
        return tuple(end if _is_infinite(end) else function(end) for end in given)
    if not _is_lambda(given):
        return given
    images = {s: qualg.to_sympy(function(as_scalar(s))) for s in given.free_symbols}
    return given.func(given.variables, given.expr.xreplace(images))


def to_data(given: Any) -> Any:
    if isinstance(given, tuple):
        return [None if _is_infinite(end) else end for end in given]
    if not _is_lambda(given):
        raise TypeError(
            f"cannot save the filter {given!r}, which is Python code: give it as a SymPy expression"
        )
    return {"frequency": given.variables[0], "transmission": given.expr}


def from_data(data: Any) -> Any:
    if isinstance(data, list):
        start, end = data
        return -math.inf if start is None else start, math.inf if end is None else end
    import sympy

    return sympy.Lambda(qualg.to_sympy(data["frequency"]), qualg.to_sympy(data["transmission"]))
