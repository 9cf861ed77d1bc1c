from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, evaluate, sqrt, subs
from qualg.scalars import DeltaFunction, InnerProductFunction, Integral, SingleVarFunctionScalar

a, b = Variable("a"), Variable("b")
t = sympy.Symbol("t", real=True)
p = sympy.Symbol("p", positive=True)
mu = InnerProductFunction("phi", "psi")
f, g = SingleVarFunctionScalar("f", "w"), SingleVarFunctionScalar("g", "w", conjugate=True)


@pytest.mark.parametrize("key", [a, "a", sympy.Symbol("a")])
def test_a_conjugate_follows_its_symbol(key):
    assert subs(a.conjugate() + 2 * a, {key: 1j}) == 1j


@pytest.mark.parametrize("values", [{mu: 0.5j}, {"<phi|psi>": 0.5j}, {"<psi|phi>": -0.5j}])
def test_an_overlap_takes_its_value_in_either_orientation(values):
    assert subs(mu.conjugate(), values) == -0.5j


def test_symbols_are_replaced_all_at_once():
    assert subs(a + 2 * b, {a: b, b: a}) == b + 2 * a


def test_substitution_reaches_inside_functions_and_stays_exact():
    assert subs(a * sympy.cos(t), {t: sympy.pi / 4, a: Fraction(1, 3)}) == sqrt(2) / 6
    assert subs(qualg.exp(a.conjugate()), {a: sympy.I * sympy.pi / 2}) == -sqrt(-1)


def test_arrays_of_values_broadcast():
    x, y = np.linspace(0, 1, 3)[:, None], np.array([1, 2j])
    result = evaluate(a.conjugate() * sympy.sin(t) + sympy.erf(t) * sqrt(1 - t), {t: x, a: y})
    erf = np.array([[0], [0.5204998778130465], [0.8427007929497149]])
    np.testing.assert_allclose(result, y.conj() * np.sin(x) + erf * np.sqrt(1 - x))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_float_in_part_of_an_exponent_does_not_overflow(sign):
    scalar = qualg.exp(sign * (a - b))
    whole, half = {a: 800.5, b: np.array([800.0])}, subs(scalar, {a: 800.5})
    for result in evaluate(scalar, whole), evaluate(half, {b: 800.0}), subs(half, {b: 800.0}):
        assert result == pytest.approx(np.exp(sign / 2), rel=1e-12)


@pytest.mark.parametrize("substitute", [subs, evaluate])
def test_what_rounding_leaves_of_a_sum_is_zero(substitute):
    assert substitute(a + b - t, {a: 0.1, b: 0.2, t: 0.3}) == 0
    assert substitute(1 - mu * mu.conjugate(), {mu: np.exp(0.3j)}) == 0
    assert substitute(1 - mu * mu.conjugate(), {mu: 1 - 2.0**-40}) == 2.0**-39 - 2.0**-80


def test_lambdify_takes_a_scalar():
    assert sympy.lambdify([t, p], qualg.from_sympy(t) * p + 1)(2, 3) == 7


def test_free_symbols_are_listed_by_name():
    found = qualg.free_symbols(a.conjugate() * mu.conjugate() * sympy.cos(t))
    assert list(found) == ["<phi|psi>", "a", "t"]


@pytest.mark.parametrize("substitute", [subs, evaluate])
@pytest.mark.parametrize(
    ("scalar", "values", "cause"),
    [
        (mu, {mu: 1.2}, "at most 1 in modulus"),
        (mu, {"<phi|psi>": 0.5j, "<psi|phi>": 0.5j}, "two values"),
        (sympy.cos(t), {t: 1j}, "t must be real"),
        (p, {p: -1}, "p must be nonnegative"),
        (a, {a: float("nan")}, "value of a"),
        (1 / a, {a: 0}, "not finite"),
    ],
)
def test_an_impossible_value_is_refused(substitute, scalar, values, cause):
    with pytest.raises(ValueError, match=cause):
        substitute(scalar, values)


def test_a_value_given_as_text_is_never_parsed():
    with pytest.raises(TypeError, match="must be a number"):
        subs(a, {a: "1 + 1"})


@pytest.mark.parametrize(
    "scalar",
    [
        a.conjugate() * b + Fraction(1, 3),
        mu * mu.conjugate() ** 2,
        InnerProductFunction("a|b", "c\\"),
        f * g * DeltaFunction("w", "v"),
        Integral([f, g, g]) * sqrt(-2),
        a * sympy.exp(sympy.I * t) / p,
    ],
    ids=str,
)
def test_sympy_conversion_goes_both_ways(scalar):
    assert qualg.from_sympy(qualg.to_sympy(scalar)) == scalar
    assert qualg.from_sympy(qualg.to_sympy(scalar).conjugate()) == scalar.conjugate()


def test_sympy_conversion_keeps_assumptions():
    converted = (a * t * p).conjugate().to_sympy()
    assert converted == sympy.Symbol("a").conjugate() * t * p
