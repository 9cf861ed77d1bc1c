"""Measurement: every outcome with its probability, or one drawn at random.

A Kraus operator `K` gives the probability `<K†K>` and the state after the measurement. A POVM
element `M = K†K` gives only the probability `<M>`. Each function here takes one kind, and says so.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qualg._linear.actions import Action
from qualg._linear.operators import Operator
from qualg._linear.sites import as_sites
from qualg._linear.states import State
from qualg._measure.probes import trial_point
from qualg._measure.quantities import check_state, expectation, real_part, weight
from qualg._scalars.arithmetic import total
from qualg._scalars.evaluation import Evaluator
from qualg._scalars.functions import sqrt
from qualg._scalars.kinds import is_number
from qualg._scalars.misuse import MisuseError
from qualg._scalars.results import as_result
from qualg._scalars.scalar import Value

_TOLERANCE = 1e-8  # relative to the state's weight

_Sites = Iterable[int | str] | None


class MeasurementResult(NamedTuple):
    """An outcome, its probability, and the normalized state after it (None if impossible)."""

    outcome: Any
    probability: Any
    post_meas_state: Any


def measure(
    state: State | Operator,
    kraus_ops: Mapping[Any, Operator | Action],
    *,
    sites: _Sites = None,
    seed: int | np.random.Generator | None = None,
    values: Mapping[Any, Any] | None = None,
) -> MeasurementResult:
    """Draw one outcome of the measurement with these Kraus operators.

    `values` gives numbers for the symbols in the probabilities, as for `qualg.subs`. Without a
    `seed` the draw comes from Python's `random` module.
    """
    branches = _branches(state, kraus_ops, sites)
    evaluator = Evaluator(values or {}, MisuseError)
    if evaluator.shape:
        raise ValueError("values must give one number for each symbol; for a sweep use outcomes")
    weights = {outcome: weight(branch) for outcome, branch in branches.items()}
    chances = [complex(number).real for number in evaluator.all(weights.values())]
    _check_sum(state, weights.values(), evaluator)
    _check_signs(dict(zip(branches, chances, strict=True)), 1)
    draw = random.random() if seed is None else np.random.default_rng(seed).random()
    steps = itertools.accumulate(max(chance, 0) for chance in chances)
    likeliest = chances.index(max(chances))
    index = next((i for i, step in enumerate(steps) if draw < step), likeliest)
    outcome = list(branches)[index]
    if values:
        return _result(outcome, branches[outcome].subs(values), chances[index])
    return _result(outcome, branches[outcome], weights[outcome])


def outcomes(
    state: State | Operator,
    kraus_ops: Mapping[Any, Operator | Action],
    *,
    sites: _Sites = None,
    check: bool = True,
) -> dict[Any, MeasurementResult]:
    """Return every outcome of the measurement with these Kraus operators; symbols may remain.

    The probabilities of a symbolic state such as `a|0> + b|1>` add up to its squared norm.
    `check=False` allows a part of a measurement, or symbols that obey an unstated constraint.
    """
    branches = _branches(state, kraus_ops, sites)
    weights = {outcome: weight(branch) for outcome, branch in branches.items()}
    if check:
        _check_sum(state, weights.values())
    _check_signs(weights, weight(state))
    return {label: _result(label, branch, weights[label]) for label, branch in branches.items()}


def povm_probabilities(
    state: State | Operator,
    elements: Mapping[Any, Operator | Action],
    *,
    sites: _Sites = None,
    check: bool = True,
) -> dict[Any, Value]:
    """Return the probability of every outcome of the measurement with these POVM elements."""
    placed = _placed("elements", elements, sites)
    result = {outcome: real_part(expectation(m, state)) for outcome, m in placed.items()}
    _check_signs(result, weight(state), "the state or its element")
    if check and (found := _misfit(state, result.values())) is not None:
        raise ValueError(
            f"the probabilities sum to {found}, not 1, because of the operators: these POVM"
            " elements do not add up to the identity. Kraus operators belong in measure or outcomes"
        )
    return {outcome: as_result(_not_negative(chance)) for outcome, chance in result.items()}


def check_povm(
    elements: Mapping[Any, Any], values: Mapping[Any, Any] | None = None, *, atol: float = 1e-9
) -> None:
    """Raise ValueError unless the elements are Hermitian, positive and add up to the identity.

    They are finite operators or matrices. `values` gives numbers for their symbols.
    """
    _check_mapping("elements", elements)
    summed = None
    for outcome, element in elements.items():
        matrix = element.to_numpy(values) if isinstance(element, Operator) else np.asarray(element)
        if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2] or not matrix.size:
            raise ValueError(f"element {outcome!r} is not square: its shape is {matrix.shape}")
        if summed is not None and matrix.shape != summed.shape:
            raise ValueError(f"element {outcome!r} has shape {matrix.shape}, not {summed.shape}")
        if not abs(matrix - matrix.conj().swapaxes(-1, -2)).max() <= atol:
            raise ValueError(f"element {outcome!r} is not Hermitian")
        if (lowest := np.linalg.eigvalsh(matrix).min()) < -atol:
            raise ValueError(
                f"element {outcome!r} is not positive: it has the eigenvalue {lowest:g}"
            )
        summed = matrix if summed is None else summed + matrix
    assert summed is not None
    if (error := abs(summed - np.eye(summed.shape[-1])).max()) > atol:
        raise ValueError(
            f"the elements do not add up to the identity: an entry is off by {error:g}"
        )


def _check_mapping(name: str, operators: Any) -> None:
    if not isinstance(operators, Mapping):
        raise TypeError(f"{name} must be a mapping from outcomes to operators, not {operators!r}")
    if not operators:
        raise ValueError(f"{name} is empty")


def _placed(name: str, operators: Any, sites: _Sites) -> dict[Hashable, Any]:
    _check_mapping(name, operators)
    chosen = None if sites is None else as_sites(sites)
    placed = {}
    for outcome, operator in operators.items():
        if not isinstance(operator, Operator | Action):
            raise TypeError(f"{name}[{outcome!r}] must be an operator, not {operator!r}")
        if chosen is None:
            placed[outcome] = operator
        elif isinstance(operator, Operator):
            placed[outcome] = operator.on(*chosen)
        else:
            raise ValueError(f"{name}[{outcome!r}] knows where it acts, so leave out sites")
    return placed


def _branches(state: Any, kraus_ops: Any, sites: _Sites) -> dict[Hashable, Any]:
    check_state(state)
    if callable(getattr(kraus_ops, "kraus", None)):
        raise TypeError(
            f"a {type(kraus_ops).__name__} holds POVM elements, not Kraus operators: pass it to"
            " povm_probabilities"
        )
    placed = _placed("kraus_ops", kraus_ops, sites)
    if isinstance(state, State):
        return {outcome: kraus * state for outcome, kraus in placed.items()}
    adjoint = state.dagger()
    return {outcome: kraus * (kraus * adjoint).dagger() for outcome, kraus in placed.items()}


def _check_signs(chances: Mapping[Any, Value], norm: Value, culprit: str = "the state") -> None:
    """Refuse a negative probability, unless rounding on the scale of the state explains it."""
    numbers: dict[Any, Any] = {k: chance for k, chance in chances.items() if is_number(chance)}
    sizes = [abs(complex(number)) for number in (norm, *numbers.values()) if is_number(number)]
    for outcome, chance in numbers.items():
        if (number := complex(chance).real) < -_TOLERANCE * max(sizes):
            raise ValueError(
                f"outcome {outcome!r} has probability {number}: {culprit} is not positive"
            )


def _not_negative(probability: Value) -> Value:
    return 0.0 if is_number(probability) and complex(probability).real < 0 else probability


def _result(outcome: Hashable, branch: Any, probability: Value) -> MeasurementResult:
    probability = _not_negative(probability)
    if not probability:
        return MeasurementResult(outcome, as_result(probability), None)
    divisor = sqrt(probability) if isinstance(branch, State) else probability
    return MeasurementResult(outcome, as_result(probability), branch / divisor)


def _misfit(
    state: State | Operator, probabilities: Iterable[Value], evaluator: Evaluator | None = None
) -> Any:
    """Raise if the state is not normalized. Return the sum if the operators miss a part of it."""
    summed, norm = real_part(total(probabilities)), weight(state)
    if evaluator is not None or is_number(norm):
        size = (evaluator or Evaluator({}))(norm).real
        if abs(size - 1) > _TOLERANCE:
            quantity = "squared norm" if isinstance(state, State) else "trace"
            raise ValueError(
                f"the probabilities do not sum to 1 because of the state: its {quantity} is"
                f" {size:.10g}. Normalize it first"
            )
    if summed == norm:
        return None
    if evaluator is None:
        # Identities such as sqrt(1 - p)^2 + p = 1 hold only in range, so try a point there.
        found, expected = Evaluator(trial_point([summed, norm])).all([summed, norm])
    else:
        found, expected = evaluator.all([summed, norm])
        summed = found
    return summed if abs(found - expected) > _TOLERANCE * abs(expected) else None


def _check_sum(
    state: State | Operator,
    probabilities: Iterable[Value],
    evaluator: Evaluator | None = None,
) -> None:
    if (found := _misfit(state, probabilities, evaluator)) is not None:
        raise ValueError(
            f"the probabilities sum to {found}, not 1, because of the operators: the sum of K†K"
            " is not the identity on this state. Either an outcome is missing, or these are POVM"
            " elements, which belong in povm_probabilities"
        )
