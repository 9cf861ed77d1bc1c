"""Random formulas over forty orders of magnitude, against mpmath with 600 digits."""

import operator
import random
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import qualg

mp = mpmath.MPContext()
mp.dps = 600
NAMES = "xyz"
POINTS = 4
SYMBOLS = {name: qualg.from_sympy(sympy.Symbol(name, positive=True)) for name in NAMES}


def of_sympy(function):
    return lambda value: qualg.from_sympy(function(qualg.to_sympy(value)))


# Each operation as we do it and as mpmath does. Most of these cancel for small or large arguments.
UNARY = [
    (lambda v: 1 - qualg.exp(-v * v), lambda v: 1 - mp.exp(-v * v)),
    (lambda v: qualg.sqrt(1 + v * v) - 1, lambda v: mp.sqrt(1 + v * v) - 1),
    (lambda v: 1 / (1 + v * v) - 1, lambda v: 1 / (1 + v * v) - 1),
    (lambda v: qualg.expand((1 - v) ** 3), lambda v: (1 - v) ** 3),
]
OF_A_SYMBOL = [
    (lambda v: 1 - of_sympy(sympy.cos)(v), lambda v: 1 - mp.cos(v)),
    (lambda v: v - of_sympy(sympy.atan)(v), lambda v: v - mp.atan(v)),
    (lambda v: of_sympy(sympy.log)(1 + v), lambda v: mp.log(1 + v)),
    (lambda v: of_sympy(sympy.erf)(v) / v, lambda v: mp.erf(v) / v),
    (lambda v: qualg.exp(qualg.sqrt(-1) * v) - 1, lambda v: mp.expj(v) - 1),
    (lambda v: v**19, lambda v: v**19),
    (lambda v: v, lambda v: v),
]


def number(rng):
    return rng.uniform(1, 10) * 10.0 ** rng.randint(-20, 19)


def formula(rng, depth, floats, is_real=False):
    """A scalar, and a function that gives its value at a point."""
    if not depth:
        name = rng.choice(NAMES)
        ours, theirs = rng.choice(OF_A_SYMBOL[:4] + OF_A_SYMBOL[6:] if is_real else OF_A_SYMBOL)
        factor = number(rng) if floats else Fraction(number(rng)).limit_denominator(10**22)
        top, bottom = factor.as_integer_ratio()
        return factor * ours(SYMBOLS[name]), lambda at: theirs(mp.mpf(at[name])) * top / bottom
    if depth == 1 and rng.random() < 0.5:
        ours, theirs = rng.choice(UNARY)
        scalar, value = formula(rng, 0, floats, is_real=True)
        return ours(scalar), lambda at: theirs(value(at))
    (first, left), (second, right) = (formula(rng, depth - 1, floats) for _ in range(2))
    combine = rng.choice([operator.add, operator.sub, operator.mul])
    return combine(first, second), lambda at: combine(left(at), right(at))


def check(compute, expected):
    if not all(1e-300 < abs(z) < 1e300 for z in expected):
        return 0
    with warnings.catch_warnings(action="error"):
        assert compute() == pytest.approx([*map(complex, expected)], rel=1e-9, abs=0)
    return 1


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_random_formula_is_right_to_nine_digits(seed, floats):
    rng, checked = random.Random(seed), 0
    for _ in range(10):
        scalar, value = formula(rng, 2, floats)
        points = [{name: number(rng) for name in NAMES} for _ in range(POINTS)]
        sweep = {name: np.array([point[name] for point in points]) for name in NAMES}
        expected = [value(point) for point in points]
        for form in scalar, qualg.expand(scalar):
            checked += check(lambda f=form, at=sweep: list(qualg.evaluate(f, at)), expected)
            checked += check(lambda f=form, at=points[0]: [qualg.subs(f, at)], expected[:1])
    assert checked > 20
