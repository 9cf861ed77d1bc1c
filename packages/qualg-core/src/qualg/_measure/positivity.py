"""Refusing an operator that is not Hermitian or not positive, wherever that can be known.

With symbols, an operator is refused if it is a state for no values, or only for isolated ones.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qualg._linear.operators import Operator
from qualg._measure import frames
from qualg._measure.frames import ContinuumError, Frame, Matrix, Place
from qualg._measure.probes import length, tried
from qualg._scalars import bridge
from qualg._scalars.kinds import is_number
from qualg._scalars.scalar import Scalar, Value
from qualg._scalars.symbols import symbols_of

# Both are relative. The first is to the whole matrix, and lets a state pass through `float32`.
_FLOAT_MARGIN = 1e-7
_EXACT_MARGIN = 1e-11
# What the check may cost. Beyond it, principal submatrices stand for the whole.
_MAX_TERMS = 1000
_MAX_SIDE = 2048
_MAX_SIGNS, _MAX_SIGN_TERMS = 8, 24

_NOT_HERMITIAN, _NOT_POSITIVE = "not Hermitian", "not positive"

_Numbers = dict[Place, complex]


def check_density(operator: Operator, name: str = "state") -> None:
    """Raise ValueError if the operator is certainly no multiple of a density operator.

    Floats may miss by 1e-7 of the whole matrix. `name` is what the message calls the operator.
    """
    if not isinstance(operator, Operator):
        raise TypeError(f"the {name} must be an Operator, not {operator!r}")
    try:
        frame = Frame(operator)
    except ContinuumError:
        return
    (matrix,) = frame.matrices
    flaw = _flaw(matrix)
    if flaw and not frame.is_orthonormal:
        # Over kets that depend on each other, a state can have coefficients with a flaw.
        if all(map(is_number, [*matrix.values(), *frame.gram.values()])):
            flaw = _flaw_in_span(matrix, frame.gram)
        elif not _are_independent(frame.gram):
            flaw = None
    if flaw:
        raise ValueError(f"the {name} is no density operator: it is {flaw}")


def _flaw_in_span(matrix: Matrix, gram: Matrix) -> str | None:
    (array,) = frames.orthonormalized(*frames.dense(gram, matrix))
    return _flaw({(i, j): complex(entry) for (i, j), entry in np.ndenumerate(array)})


def _are_independent(gram: Matrix) -> bool:
    numbers = _at_trial(gram)
    if not numbers:
        return False
    eigenvalues = np.linalg.eigvalsh(frames.dense(numbers)[0])
    return bool(eigenvalues[0] > _FLOAT_MARGIN * eigenvalues[-1])


def _at_trial(matrix: Matrix, **where: Any) -> _Numbers:
    return dict(zip(matrix, tried(matrix.values(), **where) or (), strict=False))


def _flaw(matrix: Matrix) -> str | None:
    formulas = {place: value for place, value in matrix.items() if not is_number(value)}
    numbers = {place: complex(value) for place, value in matrix.items() if place not in formulas}
    sampled = _affordable(formulas)
    trial = _at_trial(sampled) if sampled else {}
    known = numbers | trial
    unknown = formulas.keys() - trial.keys()
    slack = math.hypot(*map(abs, known.values()))
    if frames.has_floats(matrix[place] for place in known):
        slack *= _FLOAT_MARGIN
    else:
        slack *= _EXACT_MARGIN * any(isinstance(value, Scalar) for value in matrix.values())

    for (i, j), entry in known.items():
        if _differ(entry, known.get((j, i), 0), slack) and (j, i) not in unknown:
            pair = matrix[i, j], matrix.get((j, i), 0)
            if not _may_be_conjugates(*pair):
                return _NOT_HERMITIAN
    if trial and not numbers and not unknown and (ratios := _if_common_factor(matrix, trial)):
        is_positive = _is_positive(ratios, _FLOAT_MARGIN)
    else:
        is_positive = _is_positive(_without_formulas(numbers, formulas), slack)
    if not is_positive:
        return _NOT_POSITIVE
    doubts = _negative_minors(matrix, known, unknown, slack) if trial else iter(())
    minors = itertools.islice(doubts, _MAX_SIGNS)
    is_negative = any(bridge.simplification.is_never_positive(minor) for minor in minors)
    return _NOT_POSITIVE if is_negative else None


def _affordable(formulas: Matrix) -> Matrix:
    """The first formulas, each with its mirror image."""
    chosen: Matrix = {}
    left = _MAX_TERMS
    for i, j in itertools.islice(formulas, _MAX_TERMS):
        pair = {place: formulas[place] for place in ((i, j), (j, i)) if place in formulas}
        if (i, j) not in chosen and (cost := sum(map(length, pair.values()))) <= left:
            chosen |= pair
            left -= cost
    return chosen


def _differ(entry: complex, mirrored: complex, slack: float) -> bool:
    return abs(entry - mirrored.conjugate()) > slack + _EXACT_MARGIN * abs(entry)


def _may_be_conjugates(first: Value, second: Value) -> bool:
    """Whether entries that differ for real values can agree under an unstated constraint."""
    mine, theirs = (symbols_of([value]).keys() for value in (first, second))
    if mine - theirs and theirs - mine:
        return True
    for turned in (lambda size: 1j * size, lambda size: cmath.exp(1j * size)):
        pair = tried([first, second], turned=turned) if mine or theirs else None
        if pair and not _differ(pair[0], pair[1], _FLOAT_MARGIN * abs(pair[0])):
            return True
    return False


def _if_common_factor(matrix: Matrix, trial: _Numbers) -> _Numbers:
    """The matrix over its trace, if the symbols drop out of that."""
    ratios = []
    for numbers in (trial, _at_trial(matrix, shift=1.7)):
        if not (trace := sum(value for (i, j), value in numbers.items() if i == j)):
            return {}
        ratios.append({place: value / trace for place, value in numbers.items()})
    first, second = ratios
    is_same = all(cmath.isclose(first[p], second[p], rel_tol=_EXACT_MARGIN) for p in matrix)
    return first if is_same else {}


def _without_formulas(numbers: _Numbers, formulas: Matrix) -> _Numbers:
    """A principal submatrix that holds only numbers."""
    kept = set(frames.indices(numbers)) - {i for i, j in formulas if i == j}
    for i, j in formulas:
        if i in kept:
            kept.discard(j)
    return frames.within(numbers, kept) if formulas else numbers


def _is_positive(numbers: _Numbers, slack: float) -> bool:
    for (block,) in frames.blocks(numbers):
        used = frames.indices(block)
        if len(used) == 1:
            if block[used[0], used[0]].real < -slack:
                return False
            continue
        for start in range(0, len(used), _MAX_SIDE):
            (array,) = frames.dense(frames.within(block, set(used[start : start + _MAX_SIDE])))
            try:  # Unlike eigenvalues, this judges each row on its own scale.
                np.linalg.cholesky(array + np.diag(slack + _EXACT_MARGIN * array.diagonal().real))
            except np.linalg.LinAlgError:
                return False
    return True


def _negative_minors(
    matrix: Matrix, known: _Numbers, unknown: set[Place], slack: float
) -> Iterator[Value]:
    """The short principal minors of one or two rows that are negative at the trial point."""
    for (i, j), entry in known.items():
        places = (i, i), (j, j), (i, j), (j, i)
        if i > j or not unknown.isdisjoint(places):
            continue
        first, second = (known.get(place, 0).real + slack for place in places[:2])
        if first < 0 if i == j else first * second < abs(entry) ** 2:
            a, d, b, c = entries = [matrix.get(place, 0) for place in places]
            if sum(map(length, entries)) <= _MAX_SIGN_TERMS:
                yield a if i == j else a * d - b * c
