"""Numbers right to nine digits: floats where their error bound allows, or else more digits."""

from __future__ import annotations

import cmath
import decimal
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from qualg._scalars import rounding
from qualg._scalars.decimals import ZERO, Parts, context
from qualg._scalars.evaluation.estimates import TINY, ULP, Estimate, Estimator
from qualg._scalars.evaluation.precise import LEVELS, Ball, Monomial, Precise
from qualg._scalars.evaluation.tails import WithLongTails, has_error_function
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import symbols_of

# The promise is 1e-9.
TARGET = 1e-10

_SETTLED = Decimal("1e-17")
_REMEMBERED = Decimal(f"1e-{rounding.DIGITS // 2}")
_BELOW_FLOATS = Decimal("1e-330")
# More points at once would be no faster, and take more memory.
_BATCH = 256
_LONGEST_TEXT = 80

_POLE = "is not finite"
_TOO_LARGE = "is too large for a float"
_TOO_SMALL = "is too small for a float"
_UNSETTLED = f"has lost its digits to cancellation, even with {LEVELS[-1]} of them,"

Shape = tuple[int, ...]


class Calculator:
    """Turns scalars into floats, or into arrays that broadcast to `shape`.

    `inputs` gives a symbol's value: a number, a constant scalar or an array.
    """

    def __init__(self, inputs: Callable[[Atom], Any], shape: Shape = ()) -> None:
        self._inputs, self._shape = cache(inputs), shape
        self._estimator = Estimator(self._inputs, self._refined)

    def all(self, values: Sequence[Value]) -> list[Estimate]:
        """The values. One that is no float raises, or warns if it is small or in a sweep."""
        estimates = self._estimator.all(values)
        doubtful = [k for k, estimate in enumerate(estimates) if not _is_good(estimate.error)]
        redone = self._redone([values[k] for k in doubtful], [estimates[k] for k in doubtful])
        complaints: dict[str, str] = {}
        for k, (estimate, faults) in zip(doubtful, redone, strict=True):
            estimates[k] = estimate
            for fault, point in faults.items():
                if fault not in complaints:
                    complaints[fault] = self._complaint(values[k], fault, estimate, point)
        for fault, complaint in complaints.items():
            if fault in (_POLE, _TOO_LARGE) and not self._shape:
                raise ValueError(complaint)
            warnings.warn(complaint, RuntimeWarning, stacklevel=1)
        return estimates

    def coefficient(self, monomials: Sequence[Monomial]) -> Number:
        """A sum at single numbers, as a float that remembers its unrounded value."""
        for level in self._widest:
            (ball,) = level.balls(monomials, 1)
            if _is_known(ball, _REMEMBERED):
                break
        if not all(part.is_finite() for part in ball):
            culprits = (f for _, factors in monomials for f in factors if self._is_pole(f))
            raise ValueError(self._complaint(next(culprits, 0), _POLE, Estimate(0.0), 0))
        return _coefficient(_without_residue(ball), monomials)

    def is_faint(self, value: Value) -> bool:
        """Whether a value at single numbers is not 0, but below the range of floats."""
        (ball,) = self._widest[0].balls(terms_of(value).values(), 1)
        return all(map(Decimal.is_finite, ball)) and _as_float(ball, 0) == (0, _TOO_SMALL)

    @cached_property
    def _widest(self) -> list[Precise]:
        return [Precise(self._inputs, digits) for digits in LEVELS if digits >= rounding.DIGITS]

    def _is_pole(self, factor: Scalar) -> bool:
        (ball,) = self._widest[-1].balls([(1, (factor,))], 1)
        return not all(part.is_finite() for part in ball)

    def _refined(self, factor: Scalar, estimate: Estimate) -> Estimate:
        """Mend a factor that is the same at many points once, and not at each of them."""
        if estimate.is_exact or np.size(estimate.value) >= math.prod(self._shape):
            return estimate
        if _is_good(estimate.error):
            return estimate
        try:
            ((better, faults),) = self._redone([factor], [estimate])
        except ValueError:
            return estimate
        return estimate if faults else better

    def _redone(
        self, values: Sequence[Value], estimates: Sequence[Estimate]
    ) -> list[tuple[Estimate, dict[str, int]]]:
        """The estimates with their doubtful points done again, and a point for each fault."""
        arrays = [np.array(estimate.value, complex) for estimate in estimates]
        errors = [np.full(a.shape, e.error) for a, e in zip(arrays, estimates, strict=True)]
        faults: list[dict[str, int]] = [{} for _ in values]
        pending = [np.flatnonzero(~(error <= TARGET)).tolist() for error in errors]
        for digits in LEVELS:
            # Values that are in doubt at the same points share their factors.
            batches = defaultdict(list)
            for k, points in enumerate(pending):
                for start in range(0, len(points), _BATCH):
                    batches[arrays[k].shape, tuple(points[start : start + _BATCH])].append(k)
            pending = [[] for _ in values]
            for (shape, batch), members in batches.items():
                precise = Precise(cache(partial(self._at, shape, list(batch))), digits)
                for k in members:
                    balls = precise.balls(terms_of(values[k]).values(), len(batch))
                    for point, ball in zip(batch, balls, strict=True):
                        if digits < LEVELS[-1] and not _is_known(ball, _SETTLED):
                            pending[k].append(point)
                            continue
                        number, fault = _as_float(ball, arrays[k].flat[point])
                        if not (number or fault or _TOO_SMALL in faults[k]) and ball.error:
                            fault = self._fault_of_zero(values[k], shape, point)
                        arrays[k].flat[point], errors[k].flat[point] = number, ULP
                        if fault:
                            faults[k].setdefault(fault, point)
        better = (
            Estimate(real_if_possible(a)[()], e[()]) for a, e in zip(arrays, errors, strict=True)
        )
        return list(zip(better, faults, strict=True))

    def _fault_of_zero(self, value: Value, shape: Shape, point: int) -> str | None:
        """Error functions that have cancelled to all digits may still differ in their tails."""
        if not has_error_function(value):
            return None
        precise = WithLongTails(cache(partial(self._at, shape, [point])), LEVELS[1])
        (ball,) = precise.balls(terms_of(value).values(), 1)
        is_finite = all(map(Decimal.is_finite, ball))
        return _TOO_SMALL if is_finite and any(_without_residue(ball)) else None

    def _at(self, shape: Shape, points: list[int], symbol: Atom) -> Any:
        given = self._inputs(symbol)
        if not isinstance(given, np.ndarray):
            return given
        return given.item() if given.size == 1 else np.broadcast_to(given, shape).flat[points]

    def _complaint(self, value: Value, fault: str, estimate: Estimate, point: int) -> str:
        at = partial(self._at, np.shape(estimate.value), [point])
        given = (f"{n} = {np.ravel(at(s))[0]}" for n, s in symbols_of([value]).items())
        place = ", ".join(given)
        text = str(value) if isinstance(value, Scalar) and len(value._terms) < 5 else ""
        name = text if 0 < len(text) <= _LONGEST_TEXT else "a result"
        return f"{name} {fault} at {place}" if place else f"{name} {fault.rstrip(',')}"


def real_if_possible(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The array as floats, if every imaginary part is exactly zero."""
    return array.real.copy() if array.dtype.kind == "c" and not array.imag.any() else array


def _is_good(error: Any) -> bool:
    return bool((error.max(initial=0) if isinstance(error, np.ndarray) else error) <= TARGET)


def _is_known(ball: Ball, tolerance: Decimal) -> bool:
    """Whether more digits would change nothing."""
    with decimal.localcontext(context(LEVELS[0])):
        size = abs(ball.real) + abs(ball.imag)
        if not size.is_finite():
            return not ball.error
        return ball.error <= tolerance * size or size + ball.error < _BELOW_FLOATS


def _without_residue(ball: Ball) -> Parts:
    """The number, with 0 for a part that cannot be told from it."""
    return Parts(*(ZERO if part.copy_abs() <= ball.error else part for part in ball[:2]))


def _as_float(ball: Ball, estimate: complex) -> tuple[complex, str | None]:
    """The nearest float, and what is wrong with it."""
    if ball.real.is_nan() or ball.imag.is_nan():
        return estimate if cmath.isinf(estimate) else math.nan, _POLE
    if ball.real.is_infinite() or ball.imag.is_infinite():
        return Parts(*ball[:2]).nearest(), _TOO_LARGE
    if not _is_known(ball, Decimal(TARGET)):
        return Parts(*ball[:2]).nearest(), _UNSETTLED
    parts = _without_residue(ball)
    number = parts.nearest()
    if cmath.isinf(number):
        return number, _TOO_LARGE
    return number, _TOO_SMALL if any(parts) and abs(number) * TARGET < TINY else None


def _coefficient(parts: Parts, monomials: Sequence[Monomial]) -> Number:
    """The number with a noise that leaves out an exact constant, such as the 1 of `1 - d^2`."""
    shown = parts.nearest()
    constant = next((c for c, factors in monomials if not factors), 0)
    rest = abs(shown - rounding.unrounded(constant).nearest()) + rounding.noise(constant)
    wide = context(rounding.DIGITS)
    number: Number = rounding.remembering(
        shown, Parts(*map(wide.plus, parts)), min(abs(shown), rest)
    )
    return number
