"""A problem in python-flint's balls, at rising precision until every result is certain."""

from __future__ import annotations

import itertools
import math
import operator
import random
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from typing import TYPE_CHECKING, Any

import flint
import numpy as np

import qualg
from qualg.scalars import ExactNumber, Scalar, Value, as_scalar, monomials, symbol_name
from qualg_povm._engine.coefficients.floats import SMALLEST, Rounding
from qualg_povm._engine.coefficients.problem import Problem
from qualg_povm._engine.coefficients.solver import Solver
from qualg_povm._engine.doubts import EPSILON
from qualg_povm._types import Array
from qualg_povm._work import run

if TYPE_CHECKING:
    from concurrent.futures import Executor

Point = tuple[dict[int, complex], int]
"""The results at one point, and the power of 2 that they are all to be multiplied by."""
_Shares = dict[int, tuple[float, ...]]

# At the last, a ball around 0 is far smaller than any float.
_PRECISIONS = (128, 384, 1280)
_CERTAIN_BITS = 44
_NUDGE = 4096 * EPSILON
_BYTES_PER_BALL = 500
_POINTS_PER_TASK = 64
_MAX_DENSE_PRODUCTS = 2 * 10**7
_METHODS = {"exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "erf", "erfc"}

_precision_lock = threading.RLock()  # python-flint has one precision for the whole process


def solve(
    problem: Problem,
    weights: Sequence[Value],
    inputs: Mapping[str, Array],
    vanishing: Array,
    rounding: Rounding,
    limit: float,
    executor: Executor | None,
) -> list[Point]:
    """The results at each point of the inputs, which are arrays for the weights' symbols.

    `vanishing[weight, point]` marks weights to take as 0. A result is 0 where the `rounding`
    of the optics could explain it. A job that is too large raises MemoryError.
    """
    solver = Solver(problem, limit, 2 * _BYTES_PER_BALL)
    if solver.is_dense:
        products = sum(len(s.columns) * len(s.tallies) for s in solver.plan.stages or ())
        if products > _MAX_DENSE_PRODUCTS:
            raise MemoryError(f"more digits would take {products:,} products for each point")
    starts = range(0, vanishing.shape[1], _POINTS_PER_TASK)
    parts = [slice(start, start + _POINTS_PER_TASK) for start in starts]
    tasks = [
        ({k: array[part] for k, array in inputs.items()}, vanishing[:, part]) for part in parts
    ]
    results = run(
        partial(_climb, solver, weights, _shares(problem, rounding)), tasks, executor, "more digits"
    )
    return [point for result in results for point in result]


def _shares(problem: Problem, rounding: Rounding) -> _Shares:
    """The factors by which other roundings might have changed the optical weights.

    Amplitudes move as such where that is possible. A dark fringe then moves in the second order, as
    it does in the laboratory, so a true 1e-20 is told from a rounded 0.
    """
    if rounding is Rounding.NONE:
        return {}
    draw = random.Random(0).uniform
    factor = cache(lambda _: 1 + draw(-_NUDGE, _NUDGE))
    known = problem.amplitudes if rounding is Rounding.TRANSFER else {}
    return {w: tuple(map(factor, known.get(w, [w]))) for w in problem.optical_weights()}


def _climb(
    solver: Solver, weights: Sequence[Value], shares: _Shares, task: tuple[Any, Array]
) -> list[Point]:
    inputs, vanishing = task
    done: dict[int, Point] = {}
    for bits in _PRECISIONS:
        if pending := [k for k in range(vanishing.shape[1]) if k not in done]:
            chosen = {name: array[pending] for name, array in inputs.items()}
            with precision(bits):
                balls = _lifted(weights, chosen, vanishing[:, pending])
                results = _attempt(solver, balls, len(pending), shares)
            done |= {k: r for k, r in zip(pending, results, strict=True) if r is not None}
    return [done[k] for k in range(vanishing.shape[1])]


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _precision_lock:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def constant(value: Value) -> Any:
    """The ball of an exact value without symbols."""
    if not isinstance(value, Scalar):
        return _number(value)
    terms, bits = monomials(value), itertools.repeat(flint.ctx.prec)
    return sum(math.prod(map(_constant_atom, atoms, bits), start=_number(c)) for c, atoms in terms)


@lru_cache(256)
def _constant_atom(atom: Value, bits: int) -> Any:
    return _atom(atom, {})


def nearest(value: Value) -> complex:
    """The same as a float, sooner than `complex` finds it for one with functions."""
    if isinstance(value, Scalar):
        with precision(_PRECISIONS[1]):
            if (ball := constant(value)).rel_accuracy_bits() >= _CERTAIN_BITS:
                return complex(_float(ball.real), _float(ball.imag))
    return complex(value)


def _attempt(solver: Solver, balls: list[Any], points: int, shares: _Shares) -> list[Point | None]:
    def sums(weights: list[Any]) -> dict[int, Array]:
        found, _ = solver.sums(weights, points * _BYTES_PER_BALL)
        return {key: np.broadcast_to(np.asarray(v, object), points) for key, v in found.items()}

    values = twins = sums(balls)
    if shares:
        twins = sums([math.prod(shares.get(k, ()), start=ball) for k, ball in enumerate(balls)])
    return [
        _settled({key: (v[k], twins[key][k]) for key, v in values.items()}) for k in range(points)
    ]


def _settled(pairs: dict[int, tuple[Any, Any]]) -> Point | None:
    """Floats for one point's balls, or None if it takes more precision."""
    certain = {}
    for key, (ball, twin) in pairs.items():
        ball = flint.acb(ball)
        if ball.is_zero() or abs(ball) < abs(twin - ball) * (8 * EPSILON / _NUDGE) > 0:
            continue
        if ball.rel_accuracy_bits() >= _CERTAIN_BITS:
            certain[key] = ball
        elif flint.ctx.prec < _PRECISIONS[-1]:
            return None
        elif not ball.is_finite():
            raise ValueError("a result is not finite at these values")
        elif not ball.contains(0):
            certain[key] = ball
    largest = max((abs(ball).mid() for ball in certain.values()), default=flint.arb(1))
    exponent = 0 if largest > SMALLEST else round(float(largest.log()) / math.log(2))
    scale = flint.arb(2) ** -exponent
    return {
        key: complex(*map(_float, (b.real * scale, b.imag * scale))) for key, b in certain.items()
    }, exponent


def _float(ball: Any) -> float:
    return 0.0 if ball.contains(0) else float(ball)


def _lifted(weights: Sequence[Value], inputs: Mapping[str, Array], vanishing: Array) -> list[Any]:
    """Each weight as a ball, or as an array of balls. They are real if all can be."""
    symbols = {name: _each(flint.acb, array.astype(complex)) for name, array in inputs.items()}
    atom = cache(lambda factor: _atom(factor, symbols))

    @cache
    def lift(value: Value) -> Any:
        terms = (math.prod(map(atom, atoms), start=_number(c)) for c, atoms in monomials(value))
        return sum(terms, flint.acb(0))

    balls = [
        _each(lambda ball, is_zero: flint.acb(0) if is_zero else ball, lift(weight), zeros)
        if zeros.any()
        else lift(weight)
        for weight, zeros in zip(weights, vanishing, strict=True)
    ]
    distinct = {id(ball): ball for ball in balls}
    if all(np.all(_each(lambda z: z.imag.is_zero(), ball)) for ball in distinct.values()):
        distinct = {key: _each(lambda z: z.real, ball) for key, ball in distinct.items()}
    balls = [distinct[id(ball)] for ball in balls]
    if vanishing.shape[1] > 1:
        return balls
    return [ball[0] if isinstance(ball, np.ndarray) else ball for ball in balls]


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    return np.frompyfunc(function, len(arguments), 1)(*arguments)


def _number(number: Any) -> Any:
    terms = number.terms() if isinstance(number, ExactNumber) else {1: Fraction(number)}
    return sum(flint.acb(r).sqrt() * c.numerator / c.denominator for r, c in terms.items())


def _atom(atom: Any, symbols: Mapping[str, Any]) -> Any:
    for name, symbol in qualg.free_symbols(atom).items():
        if atom == symbol:
            return symbols[name]
        if atom == symbol.conjugate():
            return _each(flint.acb.conjugate, symbols[name])
    return _function(qualg.to_sympy(atom), symbols)


def _function(expression: Any, symbols: Mapping[str, Any]) -> Any:
    import sympy

    head = type(expression).__name__
    if expression.is_Symbol or head == "Integral":
        return _atom(as_scalar(expression), symbols)
    if expression.is_Rational or expression.is_Float:
        exact = sympy.Rational(expression)
        return flint.acb(flint.fmpq(int(exact.p), int(exact.q)))
    if expression is sympy.I:
        return flint.acb(0, 1)
    if head == "Pow" and expression.exp.is_Rational and expression.exp.q < 3:
        base = _function(expression.base, symbols)
        return (base if expression.exp.q == 1 else np.sqrt(base)) ** int(expression.exp.p)
    if head in _METHODS or head in ("Add", "Mul", "Pow"):
        arguments = [_function(argument, symbols) for argument in expression.args]
        if head in _METHODS:
            return _each(getattr(flint.acb, head), *arguments)
        return reduce(getattr(operator, head.lower()), arguments)
    free = sorted(expression.free_symbols, key=str)

    def by_sympy(*point: Any) -> Any:
        exact = [
            sympy.Rational(z.real) + sympy.I * sympy.Rational(z.imag) for z in map(complex, point)
        ]
        digits = flint.ctx.dps
        value = expression.subs(list(zip(free, exact, strict=True))).evalf(digits + 10)
        ball = flint.acb(*(flint.arb(str(part)) for part in value.as_real_imag()))
        return ball * flint.arb(1, flint.arb(10) ** -digits)

    return _each(by_sympy, *(symbols[symbol_name(s)] for s in free)) if free else by_sympy()
