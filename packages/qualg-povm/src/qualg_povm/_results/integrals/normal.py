"""Means over a normal variable `x` of `x^n exp(quadratic)`, alone or with one complication.

That may be kinks `|x - c|`, poles off the real axis, or a factor `erfc(linear)`. The last is
what the first two leave behind, so a difference of two variables can be averaged over both.
"""

from __future__ import annotations

import itertools
from collections import Counter
from functools import lru_cache
from typing import Any

import sympy

from qualg_povm._results.integrals.terms import Unsupported, coefficients, in_exponentials, products

_MAX_KINKS = 6
_MAX_TIDIED_OPERATIONS = 80


@lru_cache(maxsize=4096)
def mean(expression: Any, x: Any, deviation: Any) -> Any:
    """The mean of the expression, if `x` has the mean 0 and this standard deviation."""
    return sympy.Add(
        *(
            constant * _mean_of_product(factors, x, deviation, lower, upper)
            for smooth, lower, upper in _stretches(in_exponentials(expression, [x]), x)
            for constant, factors in products(smooth, [x])
        )
    )


def _stretches(expression: Any, x: Any) -> list[tuple[Any, Any, Any]]:
    """The expression between each two neighbouring kinks, and those two."""
    kinks = {}
    for modulus in expression.atoms(sympy.Abs):
        if modulus.has(x):
            offset, slope = coefficients(modulus.args[0], x, 1)
            kinks[modulus] = abs(slope), sympy.expand(-offset / slope)
    places = list(sympy.ordered({place for _, place in kinks.values()}))
    if len(places) > _MAX_KINKS:
        raise Unsupported(f"it has more than {_MAX_KINKS} kinks")
    stretches = []
    # The order of symbolic kinks is unknown, so x may lie on either side of each.
    for signs in itertools.product((1, -1), repeat=len(places)):
        side = dict(zip(places, signs, strict=True))
        lower = sympy.Max(-sympy.oo, *(place for place in places if side[place] > 0))
        upper = sympy.Min(sympy.oo, *(place for place in places if side[place] < 0))
        if (upper := sympy.Max(lower, upper)) != lower:
            plain = {m: side[place] * slope * (x - place) for m, (slope, place) in kinks.items()}
            stretches.append((expression.xreplace(plain), lower, upper))
    return stretches


def _mean_of_product(factors: list[Any], x: Any, deviation: Any, lower: Any, upper: Any) -> Any:
    power, exponent, scale = 0, sympy.S.Zero, sympy.S.One
    poles: Counter[Any] = Counter()
    steps = []
    for factor in factors:
        if factor == x:
            power += 1
        elif isinstance(factor, sympy.exp):
            exponent += factor.exp
        elif isinstance(factor, sympy.erfc):
            steps.append(coefficients(factor.args[0], x, 1))
        elif factor.is_Pow and factor.exp.is_Integer:
            leading, roots = _factored(factor.base, x)
            scale *= leading**factor.exp
            poles.update(roots * -int(factor.exp))
        else:
            raise Unsupported(f"there is no rule for {factor}")

    is_bounded = (lower, upper) != (-sympy.oo, sympy.oo)
    if is_bounded + bool(poles) + len(steps) > 1:
        raise Unsupported("it combines kinks, poles or error functions")
    bell = _Bell(coefficients(exponent, x, 2), deviation)
    if poles:
        return scale * bell.with_poles(power, poles)
    if steps:
        return bell.with_erfc(power, *steps[0])
    if lower != -sympy.oo:
        return bell.tail(power, lower, 1) - (bell.tail(power, upper, 1) if upper != sympy.oo else 0)
    return bell.tail(power, upper, -1) if is_bounded else bell.whole(power)


def _factored(denominator: Any, x: Any) -> tuple[Any, list[Any]]:
    """The leading coefficient of a polynomial, and its roots with their repeats."""
    if not denominator.is_polynomial(x):
        raise Unsupported(f"{denominator} is no polynomial")
    polynomial = sympy.Poly(denominator, x)
    roots = sympy.roots(polynomial, multiple=True, cubics=False, quartics=False)
    if len(roots) != polynomial.degree():
        raise Unsupported(f"the roots of {denominator} are unknown")
    return polynomial.LC(), [sympy.expand(root) for root in roots]


class _Bell:
    """The normal density times `exp(constant + slope x + curvature x^2)`.

    That is `exp(level) / sqrt(narrowing)` times the normal density of a complex `center` and
    `variance`. Each method integrates it with `x^power`.
    """

    def __init__(self, exponent: list[Any], deviation: Any) -> None:
        constant, slope, curvature = exponent
        narrowing = _tidy(1 - 2 * curvature * deviation**2)
        if sympy.re(narrowing).is_nonpositive:
            raise Unsupported("it diverges")
        self._height = 1 / sympy.sqrt(narrowing)
        self._width = deviation * self._height
        self._variance = deviation**2 / narrowing
        self._center = slope * self._variance
        self._level = constant + slope * self._center / 2

    def whole(self, power: int) -> Any:
        return self._weight() * self._moments(power, 1, [0] * power)

    def tail(self, power: int, edge: Any, side: int) -> Any:
        """The integral from an edge to infinity on the side 1 or -1."""
        distance = side * (edge - self._center) / (sympy.sqrt(2) * self._width)
        density = self._weight(-(distance**2)) / (sympy.sqrt(2 * sympy.pi) * self._width)
        mass = self._weight() * _erfc(distance) / 2
        return self._moments(power, mass, [side * edge**n * density for n in range(power)])

    def with_erfc(self, power: int, offset: Any, slope: Any) -> Any:
        """The integral with `erfc(offset + slope x)`."""
        widening = _tidy(1 + 2 * slope**2 * self._variance)
        if sympy.re(widening).is_nonpositive:
            raise Unsupported("it diverges")
        distance = (offset + slope * self._center) / sympy.sqrt(widening)
        # The derivative of erfc is a bell too, and its product with this one has these moments.
        peak = -2 * slope * self._weight(-(distance**2)) / sympy.sqrt(sympy.pi * widening)
        center = (self._center - 2 * offset * slope * self._variance) / widening
        moments = [0, 1]
        for n in range(power):
            moments.append(center * moments[-1] + n * self._variance / widening * moments[-2])
        mass = self._weight() * _erfc(distance)
        return self._moments(power, mass, [peak * moment for moment in moments[1 : power + 1]])

    def with_poles(self, power: int, poles: Counter[Any]) -> Any:
        """The integral with `1 / (x - pole)` for each pole, by partial fractions."""
        x, total = sympy.Dummy(), sympy.S.Zero
        if power >= poles.total():
            denominator = sympy.Mul(*(x - pole for pole in poles.elements()))
            quotient = sympy.Poly(x**power, x).quo(sympy.Poly(denominator, x))
            total += sum(c * self.whole(n) for (n,), c in quotient.terms())
        for pole, order in poles.items():
            rest = x**power / sympy.Mul(*((x - p) ** n for p, n in poles.items() if p != pole))
            for k, integral in enumerate(reversed(self._inverse_powers(pole, order))):
                residue = sympy.factor_terms(rest.diff(x, k).subs(x, pole)) / sympy.factorial(k)
                total += residue * integral
        return total

    def _inverse_powers(self, pole: Any, order: int) -> list[Any]:
        """The integrals with `(x - pole)^-k`, for `k` from 1 to the order."""
        if (height := sympy.im(pole)).is_zero:
            raise Unsupported(f"it has a pole on the real axis, at {pole}")
        turn = sympy.I * (
            1 if height.is_positive else -1 if height.is_negative else abs(height) / height
        )
        gap = pole - self._center
        faddeeva = self._weight(-(gap**2) / (2 * self._variance)) * _erfc(
            -turn * gap / (sympy.sqrt(2) * self._width)
        )
        integrals = [self._weight(), turn * sympy.sqrt(sympy.pi / 2) / self._width * faddeeva]
        for k in range(1, order):
            integrals.append(-(integrals[-2] + gap * integrals[-1]) / (k * self._variance))
        return integrals[1:]

    def _moments(self, power: int, mass: Any, derivatives: list[Any]) -> Any:
        """The integral with `x^power f`, by parts, from those with `f` and with each `x^n f'`."""
        before, moment = 0, mass
        for n, derivative in enumerate(derivatives[:power]):
            before, moment = (
                moment,
                self._center * moment + self._variance * (n * before + derivative),
            )
        return moment

    def _weight(self, exponent: Any = 0) -> Any:
        return self._height * sympy.exp(_tidy(self._level + exponent))


def _erfc(argument: Any) -> Any:
    # SymPy may turn it into 2 - erfc(-argument), which cancels where the true value is small.
    argument = _tidy(argument)
    return sympy.erfc(argument, evaluate=bool(argument.is_number))


def _tidy(expression: Any) -> Any:
    """One spelling for equal values, so that terms merge, unless that would take long."""
    if sympy.count_ops(expression) > _MAX_TIDIED_OPERATIONS:
        return expression
    # Factoring over the complex numbers is slow, so each part is factored on its own.
    real, imaginary = sympy.expand(expression).as_independent(sympy.I, as_Add=True)
    return sympy.factor(real) + sympy.I * sympy.factor(sympy.expand(imaginary / sympy.I))
