"""Scalars at some points, with many digits and an error bound.

A quantity is a `Decimal` or an array of them, with one entry for each point.
"""

from __future__ import annotations

import decimal
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from qualg._scalars import bridge, rounding
from qualg._scalars.decimals import ZERO, Parts, context, to_parts
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Atom, Factors, Scalar, Value
from qualg._scalars.symbols import is_input

Monomial = tuple[Number, Factors]

# Whole machine words of 19 digits, then all that a coefficient remembers, then the last resorts.
LEVELS = 57, 152, rounding.DIGITS, 1000, 3000

_CANCELLATION = Decimal(rounding.CANCELLATION)
_FORGOTTEN = Decimal(f"1e-{rounding.TRUSTED_DIGITS}")
# Below this relative error of the factors, a product's error is linear in theirs.
_TIGHT = Decimal("1e-20")
_NEXT_TO_NOTHING = Decimal(f"1e{decimal.MIN_EMIN}")


class _Complex:
    """A quantity with an imaginary part. Its `abs` is at most `sqrt(2)` times too large."""

    __slots__ = ("imag", "real")
    __array_ufunc__ = None

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Any) -> _Complex:
        if type(other) is not _Complex:
            return _Complex(self.real + other, self.imag)
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Any) -> _Complex:
        a, b = self.real, self.imag
        if type(other) is not _Complex:
            return _Complex(a * other, b * other)
        return _Complex(a * other.real - b * other.imag, a * other.imag + b * other.real)

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> Any:
        return abs(self.real) + abs(self.imag)


def _joined(real: Any, imag: Any) -> Any:
    is_complex = imag.any() if isinstance(imag, np.ndarray) else imag
    return _Complex(real, imag) if is_complex else real


def _split(quantity: Any) -> tuple[Any, Any]:
    return (quantity.real, quantity.imag) if type(quantity) is _Complex else (quantity, ZERO)


class Ball(NamedTuple):
    """A number, and a bound on its distance from the true one."""

    real: Decimal
    imag: Decimal
    error: Decimal


class _Balls(NamedTuple):
    """A `Ball` for each point."""

    value: Any
    error: Any
    # The largest relative error, or None if there is a point at which it is large.
    spread: Decimal | None

    @classmethod
    def of(cls, value: Any, error: Any) -> _Balls:
        relative = np.ravel(error / (abs(value) + _NEXT_TO_NOTHING))
        return cls(value, error, max(relative) if all(r < _TIGHT for r in relative) else None)


class Precise:
    """Works scalars out at one precision, and shares the work on their factors.

    `inputs` gives a symbol's value: a constant, or a flat array with an entry for each point.
    """

    def __init__(self, inputs: Callable[[Atom], Any], digits: int) -> None:
        self._inputs, self._digits = inputs, digits
        self._unit = Decimal(f"1e{1 - digits}")
        self._known: dict[int, tuple[Scalar, _Balls]] = {}
        self._powers: dict[tuple[int, int], Any] = {}

    def balls(self, monomials: Iterable[Monomial], count: int) -> list[Ball]:
        """The sum of the monomials at each point. A pole gives NaN."""
        with decimal.localcontext(context(self._digits)), np.errstate(all="ignore"):
            value, error, _ = self._sum(list(monomials))
        columns = (np.broadcast_to(x, count) for x in (*_split(value), error))
        return list(map(Ball, *columns))

    def _value(self, value: Value) -> _Balls:
        if not isinstance(value, Scalar):
            return self._sum([(value, ())])
        if id(value) not in self._known:
            if not isinstance(value, Atom):
                balls = self._sum(list(value._terms.values()))
            else:
                balls = self._input(value) if is_input(value) else self._function(value)
            self._known[id(value)] = value, balls
        return self._known[id(value)][1]

    def _input(self, symbol: Atom) -> _Balls:
        given = self._inputs(symbol)
        if not isinstance(given, np.ndarray):
            return self._value(given)
        rows = [(*_split(b.value), b.error) for b in map(self._value, given.tolist())]
        real, imag, error = np.array(rows, object).T
        return _Balls.of(_joined(real, imag), error)

    def _function(self, atom: Atom) -> _Balls:
        function = bridge.functions.of(atom)
        columns: list[Any] = []
        for argument in function.arguments:
            value, error, _ = self._value(argument)
            if self._digits == LEVELS[-1]:
                # What still cannot be told from zero is zero, so that a pole or a step is found.
                is_clear = ~np.asarray(abs(value) <= error)
                value, error = value * _mask(is_clear), error * _mask(is_clear)
            if function.is_real_root:
                value = self._radicand(argument, value, error)
            columns += *_split(value), error

        def at_one_point(*row: Decimal) -> Ball:
            return self._apply(function, tuple(map(Ball, row[::3], row[1::3], row[2::3])))

        results = np.frompyfunc(at_one_point, len(columns), 3) if columns else at_one_point
        real, imag, error = results(*columns)
        return _Balls.of(_joined(real, imag), error)

    def _apply(self, function: Any, arguments: tuple[Ball, ...]) -> Ball:
        ball: Ball = function.ball(arguments, self._digits)
        return ball

    def _radicand(self, argument: Value, value: Any, error: Any) -> Any:
        """The nearest value that is not negative, if rounding can explain the difference."""
        real, imag = _split(value)
        if not np.any(outside := abs(imag) + (abs(real) - real) / 2):
            return real
        margin = error + Decimal(bridge.symbols.ROUNDING) * self._size(argument)
        if np.any(is_bad := outside > margin):
            parts = (np.broadcast_to(part, np.shape(is_bad))[is_bad][0] for part in (real, imag))
            raise bridge.symbols.negative_radicand(Parts(*parts).nearest())
        return (abs(real) + real) / 2

    def _size(self, value: Value) -> Any:
        """What a value would be if none of its summands cancelled."""
        if isinstance(value, Atom):
            return abs(self._value(value).value)
        terms = terms_of(value).values()
        return sum(math.prod(map(self._size, fs), start=abs(self._number(c))) for c, fs in terms)

    def _number(self, number: Number) -> Any:
        if isinstance(number, rounding.Rounded):
            return _joined(+number.unrounded.real, +number.unrounded.imag)
        return _joined(*to_parts(number, decimal.getcontext()))

    def _power(self, factor: Scalar, count: int) -> Any:
        if (id(factor), count) not in self._powers:
            result = self._value(factor).value
            if count > 1:
                result = self._power(factor, count // 2) * self._power(factor, count - count // 2)
            self._powers[id(factor), count] = result
        return self._powers[id(factor), count]

    def _term(self, coefficient: Number, factors: Factors) -> Any:
        powers = [
            self._power(factor, len([*repeats]) + 1)
            for _, repeats in itertools.groupby(sorted(factors, key=id), id)
            for factor in [next(repeats)]
        ]
        # Constants go first, so that they are not multiplied in at every point.
        powers.sort(key=lambda power: type(_split(power)[0]) is np.ndarray)
        return math.prod(powers, start=self._number(coefficient))

    def _sum(self, monomials: Sequence[Monomial]) -> _Balls:
        factors = {id(f): f for _, fs in monomials for f in fs}
        inputs = {key: self._value(factor) for key, factor in factors.items()}
        degree = max((len(fs) for _, fs in monomials), default=0)
        flags = decimal.getcontext().flags
        flags[decimal.Inexact] = False
        total: Any = ZERO
        size: Any = ZERO
        for monomial in monomials:
            term = self._term(*monomial)
            total, size = total + term, size + abs(term)
        # Powers that were made earlier may have been rounded then.
        is_exact = not flags[decimal.Inexact] and all(
            len(fs) == len(set(map(id, fs))) for _, fs in monomials
        )
        spread = ZERO if is_exact else self._unit * (4 * degree + len(monomials))
        if self._digits >= rounding.DIGITS and any(_has_lost_digits(c) for c, _ in monomials):
            spread += _FORGOTTEN
        spread += 2 * degree * max((b.spread or ZERO for b in inputs.values()), default=ZERO)
        error = size * spread
        for coefficient, fs in monomials:
            if any(inputs[id(f)].spread is None for f in fs):
                error = error + abs(self._number(coefficient)) * _slack(inputs[id(f)] for f in fs)
        if len(monomials) > 1 and np.any(small := 2 * abs(total) < _CANCELLATION * size):
            keep = _mask(~(np.asarray(small) & self._is_rounding(monomials)))
            total, error = total * keep, error * keep
        return _Balls.of(total, error)

    def _is_rounding(self, monomials: Sequence[Monomial]) -> Any:
        """Where a sum is what the last digits of the user's floats make of a zero.

        That must hold for the polynomial in front of each product of functions and other sums.
        """
        groups = defaultdict(list)
        for coefficient, factors in monomials:
            symbols = tuple(filter(is_input, factors))
            rest = sorted(f._serial for f in factors if not is_input(f))
            groups[tuple(rest)].append((coefficient, symbols))
        # The errors of computed coefficients depend on each other, and so tell nothing.
        are_given = not any(isinstance(c, rounding.Rounded) for c, _ in monomials)
        result: Any = True
        for group in sorted(groups.values(), key=len):
            if not np.any(result := result & self._vanishes(group, are_given)):
                break
        return result

    def _vanishes(self, monomials: Sequence[Monomial], with_coefficients: bool) -> Any:
        symbols: dict[int, Any] = {f._serial: f for _, factors in monomials for f in factors}
        noisy = {key: _may_be_rounded(self._inputs(symbol)) for key, symbol in symbols.items()}
        noisy = {key: where for key, where in noisy.items() if np.any(where)}
        total: Any = ZERO
        # How the sum moves, to first order, with the last digit of each float in it.
        slopes: dict[Any, Any] = defaultdict(Decimal)
        for coefficient, factors in monomials:
            term = self._term(coefficient, factors)
            total = total + term
            for key, count in Counter(f._serial for f in factors if f._serial in noisy).items():
                slopes[key] = slopes[key] + (term * count if count > 1 else term)
            if with_coefficients and rounding.may_be_rounded(coefficient):
                slopes["size", abs(coefficient)] = slopes["size", abs(coefficient)] + term
        reach = sum(abs(s) * _mask(noisy.get(key, True)) for key, s in slopes.items())
        is_linear = all(len(factors) < 2 for _, factors in monomials)
        return np.asarray(abs(total) * (1 if is_linear else 2) < _CANCELLATION * reach)


def _slack(factors: Iterable[_Balls]) -> Any:
    """How far the errors of its factors can move a product."""
    size: Any = 1
    slack: Any = 0
    for value, error, _ in factors:
        size, slack = size * abs(value), slack * (abs(value) + error) + size * error
    return slack


def _mask(condition: Any) -> Any:
    """1 where a condition holds and 0 elsewhere, as Python's integers."""
    return condition.astype(int).astype(object) if np.ndim(condition) else int(condition)


def _has_lost_digits(number: Number) -> bool:
    is_rounded = isinstance(number, rounding.Rounded)
    return is_rounded and not all(map(rounding.is_whole, rounding.unrounded(number)))


def _may_be_rounded(given: Any) -> Any:
    if isinstance(given, np.ndarray):
        return np.array([*map(_may_be_rounded, given.tolist())])
    return not isinstance(given, rounding.Rounded) and rounding.may_be_rounded(given)
