"""Quantities made of states and operators."""

from typing import Any

from qualg._linear.actions import Action, with_free_variables
from qualg._linear.operators import Operator
from qualg._linear.states import State
from qualg._scalars.kinds import as_scalar
from qualg._scalars.results import as_result
from qualg._scalars.scalar import Scalar, Value


def expectation(operator: Operator | Action, state: State | Operator) -> Value:
    """Return `<state|operator|state>`, or `tr(operator state)`. The state is taken as it is."""
    if not isinstance(operator, Operator | Action):
        raise TypeError(f"the first argument must be an operator, not {operator!r}")
    if isinstance(operator, Action):
        operator = with_free_variables(operator)
    image = operator * check_state(state)
    return as_result(state.overlap(image) if isinstance(state, State) else image.trace())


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
    value = value.simplify() if isinstance(value, Scalar) else as_scalar(value)
    return value.real if isinstance(value, complex) else value
