import cmath
import math
import operator
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import I, Rational, cos, pi, sin

import qualg
from qualg import Variable, from_sympy, sqrt
from qualg.toolbox import is_one, is_zero

root = sympy.sqrt
SEVENTH = sympy.exp(2 * pi * I / 7)
QUARTER, THIRD = Rational(1, 4), Rational(1, 3)

IDENTITIES = [
    (root(5 + 2 * root(6)), root(2) + root(3)),
    (root(3 / root(2) - 2), 2**QUARTER - 2**-QUARTER),
    (cos(pi / 8), root(2 + root(2)) / 2),
    (cos(pi / 8) * sin(pi / 8), root(2) / 4),
    (sympy.exp(I * pi / 8), cos(pi / 8) + I * sin(pi / 8)),
    (sum(SEVENTH**k for k in range(1, 7)), -1),
    (sum(SEVENTH ** (k * k) for k in range(7)), root(-7)),  # Gauss
    (cos(pi / 7) * cos(2 * pi / 7) * cos(3 * pi / 7), Rational(1, 8)),
    (sympy.tan(3 * pi / 11) + 4 * sin(2 * pi / 11), root(11)),
    ((2 + root(5)) ** THIRD - (root(5) - 2) ** THIRD, 1),  # Cardano
    ((2**THIRD - 1) ** THIRD, (1 - 2**THIRD + 4**THIRD) / 9**THIRD),  # Ramanujan
    (1 / (1 + 2**THIRD), (1 - 2**THIRD + 4**THIRD) / 3),
    (root(1 + 2 * I) * root(1 + 2 * I).conjugate(), root(5)),
    (root(SEVENTH + 1 / SEVENTH - 2), 2 * I * sin(pi / 7)),  # on the branch cut
    (abs(1 + SEVENTH), 2 * cos(pi / 7)),
    ((-1) ** Rational(2, 7), SEVENTH),
    (
        sum(root(2 * k + 1 + 2 * root(k * k + k)) for k in range(1, 6)),
        sum(root(k) + root(k + 1) for k in range(1, 6)),
    ),
]
identities = pytest.mark.parametrize(
    ("left", "right"), [tuple(map(from_sympy, pair)) for pair in IDENTITIES], ids=lambda _: ""
)


@identities
def test_the_sides_of_an_identity_differ_by_zero(left, right):
    assert cmath.isclose(*(complex(qualg.to_sympy(side)) for side in (left, right)))
    assert is_zero(left - right)
    assert qualg.simplify(left - right) == 0
    assert is_one(left / right)


@identities
def test_a_tiny_difference_is_not_zero(left, right):
    assert not is_zero(left - right + Fraction(1, 10**200))
    assert is_zero((left - right) * 10**200)


@identities
def test_simplify_drops_a_term_whose_coefficient_is_zero(left, right):
    x, y = Variable("x"), Variable("y")
    assert str(qualg.simplify(left * x * y + 3 * y - y * x * right)) == "3*y"


def test_a_close_fraction_is_not_the_root():
    digits = 10**150
    close = Fraction(math.isqrt(math.isqrt(2 * digits**4)), digits)
    assert not is_zero(sqrt(sqrt(2)) - close)


def test_the_root_of_a_square_is_the_number_or_its_negative():
    rng = random.Random(5)
    for _ in range(12):
        number = sum(rng.randint(-4, 4) * sqrt(r) for r in (1, 2, 3, 5)) + sqrt(7)
        sign = 1 if float(number) > 0 else -1
        assert is_zero(sqrt(number * number) - sign * number)
        assert not is_zero(sqrt(number * number) + sign * number)


def test_dividing_by_a_hidden_zero_raises():
    with pytest.raises(ZeroDivisionError):
        1 / (sqrt(5 + 2 * sqrt(6)) - sqrt(2) - sqrt(3))


def test_a_nested_root_prints_as_it_was_written():
    assert str(sqrt(5 + 2 * sqrt(6))) == "sqrt(2*sqrt(6) + 5)"


def test_an_exact_number_equals_a_nested_sympy_root():
    assert sqrt(2) + sqrt(3) == root(5 + 2 * root(6))
    for other in (root(5 - 2 * root(6)), sympy.oo, sympy.nan, sympy.Symbol("x")):
        assert sqrt(2) + sqrt(3) != other


def test_the_square_of_a_large_prime_comes_out_of_a_root():
    p, q = 1_000_003, 1_000_033
    assert sqrt(p * p * q) == p * sqrt(q)
    assert hash(sqrt(p * p * q)) == hash(p * sqrt(q))
    assert sqrt(-p * p * q) - p * sqrt(-q) == 0
    assert sqrt(p * p * q) * sqrt(q) == p * q


def test_a_root_can_be_an_exponent():
    assert float(2 ** sqrt(2)) == pytest.approx(2 ** math.sqrt(2), rel=1e-14)
    assert qualg.to_sympy(2 ** sqrt(2)) == 2 ** root(2)
    assert 2.0 ** sqrt(2) == 2 ** math.sqrt(2)


def test_numbers_beyond_the_range_of_floats_compare_and_hash():
    huge, tiny = sqrt(2) * 10**400, sqrt(2) / 10**400
    assert len({huge, sqrt(8) * 10**400 / 2, tiny}) == 2
    assert -huge < -1e308 < -tiny < 0 < tiny < 2 * tiny < 5e-324 < huge < huge + 1 < math.inf
    assert abs(-tiny) == tiny
    assert 0 < (sqrt(2) - 1) ** 3000 <= (sqrt(2) - 1) ** 2999


@pytest.mark.parametrize("holds", [operator.lt, operator.le, operator.gt, operator.ge])
def test_nothing_is_ordered_against_nan_or_a_complex_number(holds):
    assert not holds(sqrt(2), math.nan)
    with pytest.raises(TypeError):
        holds(sqrt(-2), 1)


@pytest.mark.parametrize("kind", [np.int64, np.uint64, lambda n: Fraction(np.int64(n))])
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_numpy_integers_do_not_overflow_beside_a_root(kind, operation):
    number, count = sqrt(2) / 10**15, 10**18
    assert operation(number, kind(count)) ** 3 == operation(number, count) ** 3
    assert operation(kind(count), number) ** 3 == operation(count, number) ** 3


def test_an_exact_number_has_the_methods_of_a_formula():
    assert sqrt(2).simplify() == sqrt(2).expand() == sqrt(2)
    assert not sqrt(2).is_zero()
    assert not sqrt(2).is_one()


def test_a_float_is_one_but_for_rounding():
    f, x = 1 / np.sqrt(2), Variable("x")
    assert is_one(2 * f * f)
    assert is_one((x + f) * (2 * f - 2 * x) + 2 * x * x)
    assert not any(map(is_one, [1 + 1e-14, 1 + 1e-14j, math.nan, math.inf]))


def test_a_root_that_denests_equals_its_sum_of_roots():
    x, nested, flat = Variable("x"), sqrt(5 + 2 * sqrt(6)), sqrt(2) + sqrt(3)
    for left, right in (nested, flat), (1 / nested, 1 / flat), (x * nested + 1, 1 + flat * x):
        assert left == right
        assert right == left
        assert hash(left) == hash(right)
    assert nested * sqrt(5 - 2 * sqrt(6)) == 1
    assert nested != sqrt(3) - sqrt(2)
    assert sqrt(2 + sqrt(2)) != sqrt(2 - sqrt(2))
