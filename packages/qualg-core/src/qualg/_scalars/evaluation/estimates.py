"""Scalars in floating point, with a bound on the relative error at each point."""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Callable, Collection
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.evaluation.precise import Monomial
from qualg._scalars.numbers import Number, rounded
from qualg._scalars.rounding import CANCELLATION, Rounded, settled
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import is_input

ULP = sys.float_info.epsilon
TINY = math.ulp(0.0)


class Estimate(NamedTuple):
    """A number or an array, and its relative error, which may be one number for all points."""

    value: Any
    error: Any = 0.0
    # If so, the value may be off by the smallest float as well.
    has_underflowed: bool = False

    @property
    def is_exact(self) -> bool:
        return type(self.error) is float and not self.error


def nearest(number: Number) -> complex:
    """The nearest float, or NaN if there is none with a float's precision."""
    if type(number) is float:
        return number
    try:
        value = settled(number) if isinstance(number, Rounded) else rounded(number)
    except OverflowError:
        return math.nan
    return value if sys.float_info.min <= abs(value) < math.inf or not number else math.nan


class Estimator:
    """Works scalars out over whole arrays, and shares the work on their factors.

    `inputs` gives a symbol's value. `refine` may improve the estimate of each factor.
    """

    def __init__(
        self, inputs: Callable[[Atom], Any], refine: Callable[[Scalar, Estimate], Estimate]
    ) -> None:
        self._inputs, self._refine = inputs, refine
        self._known: dict[int, tuple[Scalar, Estimate]] = {}
        self._faults: set[str] = set()

    def all(self, values: Collection[Value]) -> list[Estimate]:
        """An estimate for each value. Where there is none, its error is infinite or NaN."""
        with np.errstate(all="call", call=lambda fault, _: self._faults.add(fault)):
            return [self._value(value) for value in values]

    def _value(self, value: Value) -> Estimate:
        if isinstance(value, Atom) and not (estimate := self._factor(value)).has_underflowed:
            return estimate
        if isinstance(value, Scalar):
            return self._sum(value._terms.values())
        number = nearest(value)
        if cmath.isnan(number):
            return Estimate(number, math.inf)
        return Estimate(number, 0.0 if _is_unrounded((value, ())) else ULP)

    def _factor(self, factor: Scalar) -> Estimate:
        if id(factor) not in self._known:
            if not isinstance(factor, Atom):
                estimate = self._sum(factor._terms.values())
            else:
                estimate = self._input(factor) if is_input(factor) else self._function(factor)
            value, error, has_underflowed = self._refine(factor, estimate)
            # Only NumPy's numbers tell of an underflow.
            value = np.asarray(value)[()]
            self._known[id(factor)] = factor, Estimate(value, error, has_underflowed)
        return self._known[id(factor)][1]

    def _input(self, symbol: Atom) -> Estimate:
        given = self._inputs(symbol)
        if not isinstance(given, np.ndarray):
            return self._value(given)
        if given.dtype.kind != "O":
            return Estimate(given)
        values, errors, _ = zip(*map(self._value, given.flat), strict=True)
        return Estimate(np.reshape(values, given.shape), np.reshape(errors, given.shape))

    def _function(self, atom: Atom) -> Estimate:
        function = bridge.functions.of(atom)
        arguments = [self._value(argument) for argument in function.arguments]
        self._faults.clear()
        value, error = bridge.arrays.estimate(function, arguments)
        faults = set(self._faults)
        return Estimate(value, _unless_broken(error, value, faults), "underflow" in faults)

    def _sum(self, monomials: Collection[Monomial]) -> Estimate:
        factors = {id(f): f for _, fs in monomials for f in fs}
        inputs = {key: self._factor(factor) for key, factor in factors.items()}
        values = {key: estimate.value for key, estimate in inputs.items()}
        numbers = [nearest(coefficient) for coefficient, _ in monomials]
        self._faults.clear()
        total: Any = 0.0
        size: Any = 0.0
        for number, (_, fs) in zip(numbers, monomials, strict=True):
            term = math.prod([values[id(f)] for f in fs], start=number)
            if len(monomials) == 1:
                total = term
            else:
                size, total = _added(size, abs(term)), _added(total, term)
        faults = self._faults | ({"invalid"} if cmath.isnan(sum(numbers)) else set())

        # Rounding errors of many terms add as a random walk does, and the target leaves room.
        degree = max((len(fs) for _, fs in monomials), default=0)
        error: Any = ULP * (degree + math.sqrt(len(monomials))) / 2
        if inexact := {key for key, estimate in inputs.items() if not estimate.is_exact}:
            count = max(len([f for f in fs if id(f) in inexact]) for _, fs in monomials)
            error = error + count * _largest([inputs[key].error for key in inexact])
        if len(monomials) == 2 and not inexact and all(map(_is_unrounded, monomials)):
            # A difference of two floats is exact, but may be a zero that was rounded before.
            error = np.where((abs(total) < CANCELLATION * size) & (total != 0), math.inf, ULP)
        elif len(monomials) > 1:
            error = error * ((size + TINY) / (abs(total) + TINY))
        if "underflow" in faults or any(e.has_underflowed for e in inputs.values()):
            growth = _largest([np.float64(1), *map(abs, values.values())]) ** degree
            lost = TINY * (degree * sum(max(1, abs(number)) for number in numbers)) * growth
            error = error + lost / (abs(total) + TINY)
        return Estimate(total, _unless_broken(error, total, faults))


def _added(total: Any, term: Any) -> Any:
    """The sum, in the memory of `total` if it fits there, which saves a long sweep page faults."""
    if type(total) is np.ndarray and np.shape(term) == total.shape and term.dtype == total.dtype:
        total += term
        return total
    return total + term


def _is_unrounded(monomial: Monomial) -> bool:
    coefficient, factors = monomial
    if isinstance(coefficient, Rounded):
        return False
    if factors:
        return len(factors) == 1 and coefficient in (1, -1)
    return nearest(coefficient) == coefficient


def _largest(quantities: list[Any]) -> Any:
    return reduce(np.maximum, sorted(quantities, key=lambda x: getattr(x, "size", 1)))


def _unless_broken(error: Any, value: Any, faults: set[str]) -> Any:
    """The error, made infinite where the value has overflowed or is no number."""
    return np.where(np.isfinite(value), error, math.inf) if faults - {"underflow"} else error
