"""Simplifying sums of quotients: equal in value, complete for zeros, and of bounded effort."""

import math
import random
from fractions import Fraction

import pytest
import sympy

import qualg
from qualg import Variable
from qualg.toolbox import is_zero

SYMBOLS = [Variable(name) for name in "abcdef"]
a, b, c, *_ = SYMBOLS


def polynomial(rng, terms):
    return 1 + sum(rng.randint(1, 5) * math.prod(rng.choices(SYMBOLS, k=3)) for _ in range(terms))


def nested(rng, depth):
    if not depth:
        return polynomial(rng, 3)
    return polynomial(rng, 1) / nested(rng, depth - 1) + rng.choice(SYMBOLS) / nested(
        rng, depth - 1
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_nested_quotient_keeps_its_value(seed):
    rng = random.Random(seed)
    value = nested(rng, 1 + seed % 3)
    point = {symbol: Fraction(rng.randint(1, 99), 37) for symbol in SYMBOLS}
    assert qualg.subs(qualg.simplify(value), point) == qualg.subs(value, point)


def test_a_zero_is_found_behind_long_denominators():
    rng = random.Random(0)
    p, q = polynomial(rng, 8), polynomial(rng, 8)
    harmonic = 1 / (1 / p + 1 / q)
    assert is_zero(harmonic - p * q / (p + q))
    assert not is_zero(harmonic - p * q / (p + q + a))


def test_a_factor_of_a_denominator_cancels():
    assert qualg.simplify(qualg.expand((a * a - b * b) / qualg.expand((a + b) * c))) == (a - b) / c


def test_many_symbols_on_both_sides_of_the_line():
    symbols = sympy.symbols("x:40")
    top, bottom = (qualg.from_sympy(sum(s**n for s in symbols)) for n in (2, 3))
    value = top / bottom + 1 / (1 + top)
    point = {symbol: k for k, symbol in enumerate(symbols)}
    assert qualg.subs(qualg.simplify(value), point) == qualg.subs(value, point)
