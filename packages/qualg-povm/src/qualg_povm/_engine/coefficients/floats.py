"""A problem in floating point, with an estimate of each result's error.

Every point is computed again with each weight moved at random, which shows how far terms cancel
and so how much rounding matters. A bound from the sum of the terms' moduli would be rigorous, but
with `n` photons it is `n!` times too wide.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg_povm._engine import memory
from qualg_povm._engine.coefficients import kernels
from qualg_povm._engine.coefficients.problem import Problem, Share
from qualg_povm._engine.coefficients.solver import Solver, shares
from qualg_povm._engine.doubts import EPSILON
from qualg_povm._types import Array
from qualg_povm._work import run

if TYPE_CHECKING:
    from concurrent.futures import Executor

SMALLEST = 1e-280
"""Below this, a part of a result may have underflowed."""

_LARGEST_ERROR = 5e-11
_ROUNDING = 64 * EPSILON  # taken for that of a weight, and of the arithmetic on it
# A twin that moved by only a few ulps would often round to the same wrong number.
_STRIDE = 2**16 * _ROUNDING
_POINTS_PER_TASK = 1024
_ENTRIES_PER_PASS = 1 << 19
_FEW_POINTS = 6  # up to which Python's numbers are quicker than arrays

Task = tuple[list[Any], int, Share]


class Rounding(Enum):
    """What the user's floats may be the roundings of."""

    NONE = auto()
    TRANSFER = auto()
    OVERLAPS = auto()
    """Overlaps of the modulus 1, and perhaps the transfer matrix too."""


def _nudges(count: int, size: float) -> list[float]:
    draw = random.Random(size).uniform
    return [0.0, *(draw(-size, size) for _ in range(count - 1))]


def _twins(problem: Problem) -> tuple[float, ...]:
    """How far each moves. Closed forms cancel whatever the weights, which only a near one shows."""
    return (_STRIDE,) if problem.moments is None else (_STRIDE, _ROUNDING)


def solve(
    problem: Problem, weights: Sequence[Any], points: int, limit: float, executor: Executor | None
) -> tuple[dict[int, Array], dict[int, Array]]:
    """The results at each point, and for some of them the points at which they are in doubt.

    A weight is a number, or an array over the points.
    """
    is_complex = any(map(_is_complex, weights))
    solver = Solver(problem, limit, 32 if is_complex else 16)
    step = _POINTS_PER_TASK if executor is None else min(_POINTS_PER_TASK, -(-points // 8))
    step = max(1, min(step, int(limit / 8 / (64 * len(weights)))))
    parts = [slice(start, min(start + step, points)) for start in range(0, points, step)]
    jobs = [(part, share) for part in parts for share in shares(executor if points == 1 else None)]
    tasks = [
        ([w[part] if isinstance(w, np.ndarray) else w for w in weights], part.stop - part.start, s)
        for part, s in jobs
    ]
    totals: dict[int, Array] = {}
    results = run(partial(_with_twins, solver), tasks, executor, "sweep")
    for (part, _), result in zip(jobs, results, strict=True):
        kept = len(totals.keys() | result.keys())
        memory.require(5 * 16 * kept * points, limit, f"a sweep of {kept:,} x {points:,} numbers")
        for key, array in result.items():
            if key not in totals:
                totals[key] = np.zeros((len(array), points), complex if is_complex else float)
            totals[key][:, part] += array
    doubts = {}
    with np.errstate(all="ignore"):
        for key, (value, size, *twins) in totals.items():
            error = 4 * EPSILON * size.real
            for twin, distance in zip(twins, _twins(problem), strict=True):
                error = error + abs(value - twin) * (_ROUNDING / distance)
            is_good = (error <= _LARGEST_ERROR * abs(value)) & (abs(value) >= SMALLEST)
            if not is_good.all():
                doubts[key] = ~is_good
    return {key: array[0].copy() for key, array in totals.items()}, doubts


def _is_complex(weight: Any) -> bool:
    return weight.dtype.kind == "c" if isinstance(weight, np.ndarray) else type(weight) is complex


def _with_twins(solver: Solver, task: Task) -> dict[int, Array]:
    """For each result, `[value, size of its terms, twins...][point]`."""
    weights, points, share = task
    kind = complex if any(map(_is_complex, weights)) else float
    if points == 1:
        table = np.array([w.item() if isinstance(w, np.ndarray) else w for w in weights], kind)
        table = table[:, None]
    else:
        table = np.array([np.broadcast_to(weight, points) for weight in weights], kind)
    moved = [1 + np.array(_nudges(len(table), size))[:, None] for size in _twins(solver.problem)]
    table = np.concatenate([table, *(table * factors for factors in moved)], 1)
    with np.errstate(all="ignore"):
        values, sizes = _in_parts(solver, table, share, _step(solver, table.shape[1]))
    nothing = np.zeros(points)
    return {
        key: np.insert(value.reshape(-1, points), 1, sizes.get(key, nothing)[:points], axis=0)
        for key, value in values.items()
    }


def _step(solver: Solver, points: int) -> int:
    if not solver.is_dense:
        return points if points > _FEW_POINTS else 1
    widest = max(rows * columns for rows, columns in (s.shape for s in solver.plan.stages or ()))
    return max(1, _ENTRIES_PER_PASS // widest)


def _in_parts(solver: Solver, table: Array, share: Share, step: int) -> list[dict[int, Array]]:
    """The values and sizes, with as many points at a time as the memory allows."""
    points = table.shape[1]
    found: list[dict[int, Array]] = [{}, {}]
    try:
        for start in range(0, points, step):
            part = slice(start, start + step)
            for whole, piece in zip(found, _once(solver, table[:, part], share), strict=True):
                for key, value in piece.items():
                    if key not in whole:
                        whole[key] = np.zeros(points, table.dtype)
                    whole[key][part] = value
    except MemoryError:
        if step == 1:
            raise
    else:
        return found
    return _in_parts(solver, table, share, -(-step // 8))


def _once(solver: Solver, table: Array, share: Share) -> Sequence[dict[int, Any]]:
    if solver.is_dense:
        paths = kernels.with_arrays(solver.plan, table, share)
        return solver.problem.collect(paths.items(), list(table)), {}
    if table.shape[1] == 1:
        try:
            return solver.sums(table[:, 0].tolist(), 32, share)
        except (OverflowError, ZeroDivisionError):
            pass  # arrays give infinities instead, which mark the point as doubtful
    return solver.sums(list(table), kernels.weigh_array(table)(None), share)
