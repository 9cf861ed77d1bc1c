"""Functions that work alike on numbers, scalars, states and operators."""

from collections.abc import Mapping
from functools import reduce
from operator import matmul
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from qualg._linear import actions, base
from qualg._linear.base import BaseState
from qualg._linear.combination import Combination
from qualg._scalars import bridge
from qualg._scalars.evaluation import Evaluator, real_if_possible
from qualg._scalars.exact import is_sympy
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.numbers import add
from qualg._scalars.scalar import Scalar
from qualg._scalars.substitution import Bindings
from qualg._scalars.symbols import labels_of, symbols_of
from qualg._scalars.variables import renaming

if TYPE_CHECKING:
    from qualg._linear.operators import Operator
    from qualg._linear.states import State

_Factor = TypeVar("_Factor", BaseState, "State", "Operator", "actions.Action")


def _ours(obj: Any) -> Any:
    return as_scalar(obj) if is_sympy(obj) else obj


def tensor(*bases: _Factor) -> _Factor:
    """Return the tensor product of base states, or of states, or of operators.

    The first is the most significant.
    """
    parts: Any = bases
    if all(isinstance(part, BaseState) for part in parts):
        joint: Any = base.tensor(*parts)
        return cast(_Factor, joint)
    for part in parts:
        if not isinstance(part, BaseState | Combination | actions.Action):
            raise TypeError(f"tensor takes base states, states or operators, not {part!r}")
    factors = (part.to_state() if isinstance(part, BaseState) else part for part in parts)
    return cast(_Factor, reduce(matmul, factors))


def simplify(obj: Any) -> Any:
    """Expand, merge terms that differ only in dummy names, and shorten functions with SymPy.

    Products of operators are brought to normal order.
    """
    obj = _ours(obj)
    return obj.simplify() if hasattr(obj, "simplify") else obj


def expand(obj: Any) -> Any:
    """Multiply out all products of sums."""
    obj = _ours(obj)
    return obj.expand() if hasattr(obj, "expand") else obj


def is_zero(obj: Any) -> bool:
    """Whether `obj` simplifies to zero. Nothing is zero for being small.

    For a sum of products of operators, raise ValueError if that cannot be decided.
    """
    obj = _ours(obj) if hasattr(obj, "is_zero") else actions.as_sum(obj)
    return bool(obj.is_zero() if hasattr(obj, "is_zero") else is_number(obj) and obj == 0)


def is_one(obj: Any) -> bool:
    """Whether `obj` simplifies to the number 1. A float may miss it by four ulps."""
    obj = _ours(obj) if hasattr(obj, "is_one") else actions.as_sum(_ours(obj))
    obj = simplify(obj) if isinstance(obj, Scalar) else obj
    if isinstance(obj, float | complex):
        return not add(obj, -1)
    if isinstance(obj, Scalar):
        return obj == 1
    return bool(obj.is_one() if hasattr(obj, "is_one") else is_number(obj) and obj == 1)


def get_variables(obj: Any) -> set[str]:
    """Return the names of the continuous variables. For symbols, see `free_symbols`."""
    return set(obj.get_variables()) if hasattr(obj, "get_variables") else set()


def has_variable(obj: Any, variable: str) -> bool:
    """Whether `variable` is one of the continuous variables."""
    return variable in get_variables(obj)


def replace_var(obj: Any, old_variable: str | None = None, new_variable: str | None = None) -> Any:
    """Rename one continuous variable or all; the default names are unused primed ones."""
    if isinstance(obj, Scalar | Combination):
        return obj.replace_var(old_variable, new_variable)
    # The paper's protocol takes one explicit pair at a time.
    for old, new in renaming(get_variables(obj), old_variable, new_variable).items():
        obj = obj.replace_var(old, new) if hasattr(obj, "replace_var") else obj
    return obj


def free_symbols(obj: Any) -> dict[str, Any]:
    """Return, by name, the symbols, overlaps and integrals that `subs` could replace."""
    obj = actions.as_sum(obj)
    if isinstance(obj, Combination):
        return symbols_of(obj._scalars())
    return symbols_of(labels_of(obj) if hasattr(obj, "_map_scalars_") else [as_scalar(obj)])


def subs(obj: Any, mapping: Mapping[Any, Any]) -> Any:
    """Replace symbols, all at once, keeping exact values exact.

    A key is a `Variable`, a SymPy symbol, an overlap, or the name of one (`"<phi|psi>"`);
    conjugates follow by themselves. The name of a function can be given a packet shape or a
    callable, which evaluates the overlaps and integrals that it occurs in.
    """
    obj = actions.as_sum(obj)
    if isinstance(obj, Combination):
        return obj.subs(mapping)
    if hasattr(obj, "_map_scalars_"):
        return obj._map_scalars_(Bindings(mapping).substitute)
    return Bindings(mapping).substitute(as_scalar(obj))


def evaluate(obj: Any, values: Mapping[Any, Any] | None = None) -> Any:
    """Return a float, a complex number or an array, given a value for every symbol.

    `values` is as for `subs`, and may hold NumPy arrays, which broadcast together.
    """
    obj = actions.as_sum(obj)
    if isinstance(obj, actions.Action) and (number := obj._as_sum()._as_number()) is not None:
        obj = number
    if isinstance(obj, Combination):
        return obj.to_numpy(values)
    evaluator = Evaluator(values or {})
    result = np.broadcast_to(evaluator(as_scalar(obj)), evaluator.shape)
    array = real_if_possible(np.array(result))
    return array if array.ndim else array.item()


def to_sympy(obj: Any) -> Any:
    """Return the SymPy expression of a scalar, or the matrix of a state or an operator."""
    obj = actions.as_sum(obj)
    if isinstance(obj, Combination):
        return obj.to_sympy()
    return bridge.conversion.to_sympy(as_scalar(obj))


def from_sympy(expression: Any) -> Any:
    """Return a SymPy expression as a number or a scalar. Arithmetic does this by itself."""
    return as_scalar(expression)
