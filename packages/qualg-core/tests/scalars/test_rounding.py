import math
import pickle
from fractions import Fraction

import pytest
import sympy

import qualg
from qualg import Variable, evaluate, expand, sqrt, subs
from qualg.scalars import ProductOfScalars, SumOfScalars, as_exact, as_floats, monomials

x, y = Variable("x"), Variable("y")
NEAR_ONE = 1 - 1e-8
GAP = 1 - NEAR_ONE


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def saved(scalar, folder):
    qualg.save(scalar, folder / "scalar.json")
    return qualg.load(folder / "scalar.json")


@pytest.mark.parametrize(
    "copy",
    [
        lambda s, _: s,
        lambda s, _: s.conjugate().conjugate(),
        lambda s, _: -expand(-s / 0.3 * 0.3),
        lambda s, _: subs(expand(s * (y + 0.1) ** 2), {y: 0.9}),
        lambda s, _: subs(subs(s, {x: y}), {y: x}),
        lambda s, _: SumOfScalars(ProductOfScalars([c, *atoms]) for c, atoms in monomials(s)),
        lambda s, _: pickle.loads(pickle.dumps(s)),
        saved,
    ],
)
@pytest.mark.parametrize("factor", [0.7, 0.1, 0.3 + 0.1j])
def test_an_expanded_formula_with_floats_has_the_value_of_the_product(copy, factor, tmp_path):
    scalar = copy(expand(factor * (1 - x) ** 5 * (0.9 - 0.9 * x)), tmp_path)
    for route in evaluate, subs:
        assert route(scalar, {x: NEAR_ONE}) == close(factor * 0.9 * GAP**6)


@pytest.mark.parametrize(
    "copy",
    [
        lambda s, _: s,
        lambda s, _: qualg.simplify(s),
        lambda s, _: subs(s.conjugate(), {x: y.conjugate()}),
        lambda s, _: pickle.loads(pickle.dumps(s)),
        saved,
    ],
)
def test_a_quotient_of_expanded_formulas_has_the_value_of_the_products(copy, tmp_path):
    top, bottom = expand(0.7 * (0.9 - 0.9 * x) ** 3), expand(0.3 * (0.1 - 0.1 * x) ** 2 * (1 + x))
    at = {x: NEAR_ONE, y: NEAR_ONE}
    expected = 0.7 * 0.9**3 * GAP / (0.3 * 0.1**2 * (1 + NEAR_ONE))
    assert evaluate(copy(top / bottom, tmp_path), at) == close(expected)
    assert evaluate(copy(sqrt(bottom), tmp_path), at) == close(0.1 * GAP * math.sqrt(0.6 - 3e-9))


@pytest.mark.parametrize("shift", [0.3, 99.0, 800.5])
def test_a_float_in_an_exponent_is_not_rounded_when_it_is_split_off(shift):
    near = shift * (1 + 1e-12)
    for scalar in qualg.exp(x - shift), subs(qualg.exp(x - y), {y: shift}):
        assert evaluate(scalar - 1, {x: near}) == close(math.expm1(near - shift))


def test_functions_print_and_compare_with_the_floats_that_are_shown():
    bottom, symbol = expand((0.1 * x + 1) * 0.3), sympy.Symbol("x")
    expected = 1 / (0.1 * 0.3 * symbol + 0.3)
    assert (1 / bottom, repr(1 / bottom)) == (qualg.from_sympy(expected), str(expected))
    assert qualg.to_sympy(1 / bottom) == expected
    assert (1 / bottom)._repr_latex_() == qualg.from_sympy(expected)._repr_latex_()
    assert bottom * (1 / bottom) == 1
    assert sqrt(bottom) ** 2 == bottom


def test_coefficients_print_and_compare_as_float_arithmetic_gives_them():
    scalar = expand((0.1 * x + 0.7) * 0.3 * 3)
    typed = (0.3 * 3 * 0.1) * x + 0.3 * 3 * 0.7
    assert (scalar, hash(scalar), repr(scalar)) == (typed, hash(typed), repr(typed))
    assert repr(x * 0.1 * 10) == repr(x)


def test_an_exact_formula_times_one_shows_floats_and_keeps_its_value(tmp_path):
    small = Fraction(1, 3 * 10**20)
    exact = 1 - small - x / 3 + Fraction(2, 7) * sqrt(-1) * y
    shown = as_floats(exact)
    assert str(shown) == f"(1.0 + {-1 / 3}*x + {2j / 7}*y)"
    assert as_exact(shown) == as_exact(saved(shown, tmp_path)) == exact
    assert evaluate(1 - shown, {x: 0, y: 0}) == close(small)
    assert evaluate(saved(as_floats(expand(x - small * x - 1)), tmp_path), {x: 1}) == close(-small)


def test_the_users_floats_still_cancel_to_zero():
    assert expand((0.1 * x + 0.2 * x) * 3 - 0.9 * x) == 0
    assert 2 * (x * 0.5**0.5) * 0.5**0.5 - x == 0
    assert evaluate(0.1 * x + 0.2 * y - 0.3, {x: 1.0, y: 1.0}) == 0
    assert subs(expand((x + y - 0.3) * Variable("z")), {x: 0.1, y: 0.2}) == 0


def test_a_coefficient_outside_the_floats_stays_exact_up_to_a_limit():
    assert evaluate(subs(qualg.exp(-x) * y * y, {x: 800.0}), {y: math.exp(400)}) == close(1)
    with pytest.warns(RuntimeWarning, match="too small to hold"):
        assert subs(qualg.exp(-x) * y, {x: 1e12}) == 0
    with pytest.raises(ValueError, match="above the limit"):
        subs(qualg.exp(x) * y, {x: 1e12})


def test_results_without_symbols_are_plain_floats():
    assert type(subs(expand(0.3 * (x + 0.1) ** 2), {x: 2})) is float
    assert type(subs(expand(0.3 * (x + 0.1) ** 2), {x: 0.2})) is float


def test_a_remembered_value_that_does_not_fit_its_float_is_refused(tmp_path):
    qualg.save(x * 0.1 * 3, path := tmp_path / "scalar.json")
    path.write_text(path.read_text().replace('"0.3', '"7.3'))
    with pytest.raises(ValueError, match="damaged"):
        qualg.load(path)
