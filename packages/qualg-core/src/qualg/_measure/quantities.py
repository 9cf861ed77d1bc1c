"""Quantities made of states and operators, and their approximate comparison."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from qualg._linear.actions import Action, with_free_variables
from qualg._linear.combination import Combination
from qualg._linear.operators import Operator
from qualg._linear.states import State
from qualg._linear.toolbox import simplify
from qualg._scalars.arithmetic import monomials, reciprocal
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.scalar import Scalar, Value


def commutator(first: Any, second: Any) -> Any:
    """Return `first * second - second * first`."""
    return first * second - second * first


def expectation(operator: Operator | Action, state: State | Operator) -> Value:
    """Return `<state|operator|state>`, or `tr(operator state)`. The state is taken as it is."""
    if not isinstance(operator, Operator | Action):
        raise TypeError(f"the first argument must be an operator, not {operator!r}")
    if isinstance(operator, Action):
        operator = with_free_variables(operator)
    image = operator * check_state(state)
    return state.overlap(image) if isinstance(state, State) else as_scalar(image.trace())


def fidelity(state: State | Operator, target: State) -> Value:
    """Return `<target|rho|target>`, with both the state and the pure target normalized."""
    if not isinstance(target, State):
        raise TypeError(f"the target must be a pure State, not {target!r}")
    check_state(state)
    if isinstance(state, State):
        overlap: Any = target.overlap(state)
        share = overlap * overlap.conjugate()
    else:
        share = expectation(state, target)
    scale: Any = weight(state)
    scale *= weight(target)
    if not scale:
        raise ValueError("the zero state has no fidelity")
    return real_part(real_part(share) * reciprocal(real_part(scale)))


def check_state(state: Any) -> State | Operator:
    """Return `state` if it is a ket or a density operator."""
    if not isinstance(state, State | Operator):
        raise TypeError(f"expected a State or a density Operator, not {state!r}")
    return state


def weight(state: State | Operator) -> Value:
    """The inner product of a ket with itself, or the trace of a density operator."""
    return real_part(state.overlap(state) if isinstance(state, State) else state.trace())


def real_part(value: Value) -> Value:
    """A quantity that is real but for rounding, simplified."""
    value = value.simplify() if isinstance(value, Scalar) else value
    return value.real if isinstance(value, complex) else value


def isclose(first: Any, second: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    """Whether two scalars, states or operators differ only by rounding.

    They are compared coefficient by coefficient, so symbols may remain. `rel_tol` is relative to
    the largest coefficient of either.
    """
    if isinstance(first, Combination) or isinstance(second, Combination):
        if type(first) is not type(second):
            names = f"{type(first).__name__} with {type(second).__name__}"
            raise TypeError(f"isclose cannot compare {names}")
    else:
        first, second = as_scalar(first), as_scalar(second)
    largest = max(_magnitude(first), _magnitude(second))
    return _magnitude(simplify(first - second)) <= max(rel_tol * largest, abs_tol)


def _magnitude(obj: Any) -> float:
    amplitudes = obj._canonical().values() if isinstance(obj, Combination) else [obj]
    sizes = [0.0]
    for amplitude in amplitudes:
        table: dict[Hashable, complex] = defaultdict(complex)
        for number, atoms in monomials(amplitude):
            coefficient = complex(number)
            for constant in filter(is_number, atoms):
                coefficient *= complex(constant)
            table[tuple(sorted(a._serial for a in atoms if not is_number(a)))] += coefficient
        sizes += map(abs, table.values())
    return max(sizes)
