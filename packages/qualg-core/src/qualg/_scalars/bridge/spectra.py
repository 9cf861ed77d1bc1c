"""SymPy expressions that are given as functions of the frequency."""

from collections.abc import Callable, Collection
from typing import Any

import sympy

from qualg._scalars.bridge.conversion import from_sympy, to_sympy
from qualg._scalars.scalar import Value
from qualg._scalars.symbols import symbol_name

_FREQUENCIES = "w", "omega"


def as_lambda(name: str, given: Any, bound: Collection[str]) -> Any:
    """An expression as a function of its one symbol that is not `bound`, or of `w` or `omega`."""
    expression = given if isinstance(given, sympy.Expr) else to_sympy(given)
    candidates = [s for s in expression.free_symbols if symbol_name(s) not in bound]
    if len(candidates) != 1:
        candidates = [s for s in candidates or expression.free_symbols if s.name in _FREQUENCIES]
    if len(candidates) != 1:
        raise ValueError(
            f"cannot tell which symbol is the frequency in {expression}, the value of {name}: give"
            " it as sympy.Lambda(frequency, expression)"
        )
    return sympy.Lambda(candidates[0], expression)


def specialized(function: Any, substitute: Callable[[Value], Value]) -> Any:
    """A `Lambda` with the images of its parameters."""
    images = {symbol: to_sympy(substitute(from_sympy(symbol))) for symbol in function.free_symbols}
    (frequency,) = function.variables
    if any(frequency in image.free_symbols for image in images.values()):
        frequency = images.setdefault(frequency, sympy.Dummy(**frequency.assumptions0))
    return sympy.Lambda(frequency, function.expr.xreplace(images))
