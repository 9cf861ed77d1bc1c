"""A problem in exact arithmetic: polynomials, and for Gaussian light closed forms."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import qualg
from qualg.scalars import SumOfScalars, Value, as_floats, is_number
from qualg_povm._engine import memory
from qualg_povm._engine.coefficients import gaussian, kernels
from qualg_povm._engine.coefficients.problem import Problem, Share
from qualg_povm._engine.coefficients.quotients import Quotient
from qualg_povm._engine.coefficients.solver import Solver, shares
from qualg_povm._engine.permanents import Polynomial
from qualg_povm._engine.ring import Ring
from qualg_povm._work import progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_BYTES_PER_PAIR = 1500
_BYTES_PER_QUOTIENT = 2000
_BYTES_PER_RESULT = 900  # up to its place in an Operator
_BYTES_PER_SCALAR_TERM = 500
_BYTES_PER_ROUNDED = 1500


def solve(
    problem: Problem,
    weights: Sequence[Value],
    wants_floats: bool,
    limit: float,
    executor: Executor | None,
) -> dict[int, Value]:
    """The results that are not 0. With `wants_floats`, the insides of functions print as floats."""
    solver = Solver(problem, limit, _BYTES_PER_PAIR)
    work = partial(
        _polynomials if problem.moments is None else _closed_forms, wants_floats=wants_floats
    )
    parts = defaultdict(list)
    for result in run(partial(work, solver, weights), shares(executor), executor, "formula"):
        for key, value in result.items():
            parts[key].append(value)
    sums = {key: added(values) for key, values in parts.items()}
    return {key: value for key, value in sums.items() if value}


def added(values: Sequence[Value]) -> Value:
    """The sum as a plain number or scalar, with nothing multiplied out."""
    return values[0] if len(values) == 1 else qualg.from_sympy(SumOfScalars(values))


def without_common_factor(top: Value, bottom: Value) -> tuple[Value, Value]:
    """An equal quotient of exact scalars, cancelled as polynomials in their atoms."""
    ring = Ring(0, [top, bottom])
    lowest = Quotient.lowest(ring.lift(top), ring.lift(bottom))
    return ring.value(lowest.top), ring.value(lowest.bottom)


def _polynomials(
    solver: Solver, weights: Sequence[Value], share: Share, wants_floats: bool
) -> dict[int, Value]:
    if solver.plan.stages is None:
        return {}
    ring = Ring(0, weights)
    lifted = list(map(ring.lift, weights))

    def weigh(polynomial: Polynomial) -> float:
        bits: int = polynomial.leading_coefficient().height_bits()
        return 250 + len(polynomial) * (40 + 2 * ring.size + bits / 2)

    paths = kernels.with_dicts(solver.plan, lifted, weigh, share, ring.reduce)
    sums = {key: ring.reduce(p) for key, p in solver.problem.collect(paths.items(), lifted).items()}
    del paths
    size = sum(map(weigh, sums.values())) + _BYTES_PER_RESULT * len(sums)
    values, distinct = {}, set()
    for key in progress(list(sums), "entries"):
        per_term = _BYTES_PER_SCALAR_TERM + 16 * int(sums[key].total_degree())
        # The digits are kept as integers and as text, and a float remembers many of its own.
        per_term += _BYTES_PER_ROUNDED * wants_floats
        more = len(sums[key]) * per_term + 3 * weigh(sums[key])
        solver.plan.require(size + more, len(sums))
        values[key] = ring.value(sums[key])
        if id(values[key]) not in distinct:  # equal polynomials share one scalar
            distinct.add(id(values[key]))
            size += more
    return values


def _closed_forms(
    solver: Solver, weights: Sequence[Value], share: Share, wants_floats: bool
) -> dict[int, Value]:
    ring = Ring(0, weights)
    one = ring.lift(1)
    # The ring's relations wait for the end, since they would hide common factors.
    lifted = [Quotient(ring.lift(weight), one) for weight in weights]

    def inside(polynomial: Polynomial) -> Value:
        value = ring.value(polynomial)
        return as_floats(value) if wants_floats and not is_number(value) else value

    lower = partial(_lowered, ring, cache(lambda value: value**-1), inside)
    terms, size = defaultdict(list), 0
    parts = gaussian.contributions(solver.problem, lifted, solver.limit, _BYTES_PER_QUOTIENT, share)
    for values, exponent, radicand in parts:
        factor = Fraction(1) / qualg.sqrt(lower(radicand, inside))
        factor *= qualg.exp(qualg.expand(lower(exponent, inside)))
        for key, value in values.items():
            size += 2 * _BYTES_PER_SCALAR_TERM * (len(value.top) + len(value.bottom))
            memory.require(size, solver.limit, "the formula", "at least")
            terms[key].append(lower(value, ring.value) * factor)
    return {key: added(values) for key, values in terms.items()}


def _lowered(
    ring: Ring,
    invert: Callable[[Any], Any],
    inside: Callable[[Polynomial], Value],
    quotient: Quotient,
    above: Callable[[Polynomial], Value],
) -> Any:
    """A quotient as a scalar, over the factors of its denominator, each starting with 1."""
    quotient = Quotient.lowest(ring.reduce(quotient.top), ring.reduce(quotient.bottom))
    constant, factors = quotient.bottom.factor_squarefree()
    inverses = []
    for factor, power in factors:
        lowest = factor.coeffs()[-1]
        constant *= lowest**power
        inverses += [invert(inside(factor / lowest))] * power
    return math.prod(inverses, start=above(quotient.top / constant))
