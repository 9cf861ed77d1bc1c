import cmath
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qualg
from qualg import Variable, evaluate, expand, simplify, sqrt
from qualg.scalars import (
    AbsoluteVariable,
    DeltaFunction,
    InnerProductFunction,
    ProductOfScalars,
    SingleVarFunctionScalar,
    SumOfScalars,
    is_number,
    is_scalar,
)
from qualg.toolbox import get_variables, is_one, is_zero, replace_var

a, b = Variable("a"), Variable("b")
t = sympy.Symbol("t", real=True)
mu = InnerProductFunction("phi", "psi")
POINT = {"a": 0.3 + 0.7j, "b": -1.1 + 0.2j, "t": 0.6, "<phi|psi>": 0.5 - 0.4j}

# Each expression is built twice: as a scalar, and as the complex number that it is at POINT.
LEAVES = [
    (a, POINT["a"]),
    (b, POINT["b"]),
    (mu, POINT["<phi|psi>"]),
    (qualg.from_sympy(t), 0.6),
    (qualg.from_sympy(sympy.cos(t)), math.cos(0.6)),
    (qualg.exp(sympy.I * t), cmath.exp(0.6j)),
    (1 / a, 1 / POINT["a"]),
    (sqrt(1 - t), math.sqrt(0.4)),
    (sqrt(2), math.sqrt(2)),
    (sqrt(-3), 1j * math.sqrt(3)),
    (Fraction(2, 3), 2 / 3),
    (-2, -2),
]


def grown(parts):
    operations = st.sampled_from([operator.add, operator.sub, operator.mul])
    binary = st.builds(lambda f, x, y: (f(x[0], y[0]), f(x[1], y[1])), operations, parts, parts)
    return binary | parts.map(lambda x: (x[0].conjugate(), x[1].conjugate()))


expressions = st.recursive(st.sampled_from(LEAVES), grown, max_leaves=7)
polynomials = st.recursive(st.sampled_from(LEAVES[:5] + LEAVES[-4:]), grown, max_leaves=5)
seeded = settings(max_examples=60, derandomize=True, deadline=None)


@seeded
@given(expressions)
def test_every_form_of_an_expression_has_its_complex_value(pair):
    scalar, value = pair
    forms = scalar, expand(scalar), simplify(scalar), qualg.to_sympy(scalar)
    for form in (*forms, qualg.subs(scalar, POINT)):
        assert evaluate(form, POINT) == pytest.approx(value, abs=1e-11)


@seeded
@given(polynomials, polynomials, polynomials)
def test_equality_and_hash_follow_the_value(first, second, third):
    x, y, z = first[0], second[0], third[0]
    for left, right in [(x * (y + z), y * x + x * z), ((x * y) * z, x * (z * y)), (x + y - y, x)]:
        assert left == right
        assert hash(left) == hash(right)
    assert x + 1 != x
    assert (x * y).conjugate() == x.conjugate() * y.conjugate()


def test_a_product_of_sums_stays_unexpanded_until_asked():
    product = (a + b) * (a - b)
    assert str(product) == "(a + b)*(a + -1*b)"
    assert str(expand(product)) == "(a*a + -1*b*b)"


def test_a_variable_times_its_conjugate_is_its_squared_modulus():
    assert a * Variable("a", conjugate=True) == AbsoluteVariable("a")
    assert str(a * a.conjugate()) == "|a|^2"
    assert simplify(abs(a) ** 2) == AbsoluteVariable("a")


def test_an_overlap_is_complex_and_a_packet_has_norm_one():
    assert mu.conjugate() == InnerProductFunction("psi", "phi") != mu
    assert InnerProductFunction("phi", "phi") == 1
    assert mu._func_names == ["phi", "psi"]


def test_results_can_be_walked_with_isinstance():
    result = expand(sqrt(2) / 4 * mu**2 + 1)
    assert isinstance(result, SumOfScalars)
    assert isinstance(result[1], ProductOfScalars)
    assert list(result[1]) == [sqrt(2) / 4, mu, mu]
    assert is_number(result[1][0])
    assert result.atoms() == [1, sqrt(2) / 4, mu, mu]
    with pytest.raises(TypeError):
        result[0] = 2


@pytest.mark.parametrize("small", [1 / math.sqrt(math.factorial(30)), 1e-17, 1e-300])
def test_nothing_is_zero_for_being_small(small):
    assert evaluate(simplify(a * small + b), {"a": 1, "b": 0}) == small
    assert not is_zero(small)
    assert not is_one(1 + 1e-12)


def test_a_sum_that_cancels_to_rounding_is_zero():
    assert 0.1 * a + 0.2 * a - 0.3 * a == 0
    assert 1.000000000001 * a - a != 0


@pytest.mark.parametrize("exact", [Fraction(1, 3), sympy.sqrt(2) / 3, sympy.pi, 10**40 + 1])
def test_exact_numbers_never_pass_through_a_float(exact):
    assert qualg.subs(a * exact * exact, {a: 3}) == qualg.from_sympy(3 * exact**2)
    assert not qualg.to_sympy(a * exact / 7).has(sympy.Float)


@pytest.mark.parametrize("number", [np.float32(0.5), np.int64(3), np.complex128(2j), np.array(2.0)])
def test_numpy_numbers_become_python_numbers_from_either_side(number):
    for product in number * a, a * number:
        assert type(product[0]) is type(number.item())
        assert product == a * number.item()


def test_sympy_expressions_mix_from_either_side():
    assert sympy.cos(t) * a - a * sympy.cos(t) == 0
    assert sympy.Symbol("a") + a == 2 * a
    assert qualg.to_sympy(t / a) == t / sympy.Symbol("a")


def test_roots_are_exact():
    assert sqrt(8) * sqrt(Fraction(1, 2)) == 2
    assert 1 / (sqrt(2) + sqrt(3)) == sqrt(3) - sqrt(2)
    assert ((1 + sqrt(-3)) / 2) ** 6 == 1
    assert float(sqrt(10**20 + 1) - 10**10) == pytest.approx(5e-11, rel=1e-14, abs=0)


def test_an_exact_number_behaves_as_a_complex_number():
    z = 1 - sqrt(2) + sqrt(-3)
    assert (z.real, z.imag, z * (1 / z)) == (1 - sqrt(2), sqrt(3), 1)
    assert abs(z.real) == sqrt(2) - 1 > 0
    assert float(abs(z)) == pytest.approx(abs(complex(1 - 2**0.5, 3**0.5)))
    assert (round(sqrt(2), 2), f"{sqrt(2):.3f}") == (1.41, "1.414")
    assert evaluate((a * z).imag, {a: 1j}) == pytest.approx(1 - 2**0.5)


def test_the_root_of_a_symbol_is_its_own_conjugate_and_refuses_negative_values():
    root = sqrt(1 - a)
    assert root * root.conjugate() == 1 - a
    for substitute in qualg.subs, evaluate:
        with pytest.raises(ValueError, match="non-negative"):
            substitute(root, {a: 2})


def test_a_positive_factor_leaves_the_root():
    p = sympy.Symbol("p", positive=True)
    assert sqrt(4 * p - 4 * p * p) == 2 * sqrt(p) * sqrt(1 - p)


def test_quotients_and_powers_cancel():
    assert a * b / a == b
    assert a**-2 * a**3 == a
    assert simplify((a * a - b * b) / (a + b)) == a - b
    with pytest.raises(ZeroDivisionError):
        a / (b - b)


def test_simplify_finishes_trigonometry():
    assert simplify(a * sympy.cos(t) ** 2 + a * sympy.sin(t) ** 2) == a
    assert is_zero(2 * qualg.from_sympy(sympy.sin(t)) * sympy.cos(t) - sympy.sin(2 * t))
    assert is_one(qualg.exp(sympy.I * t) * qualg.exp(sympy.I * t).conjugate())


def test_isclose_compares_coefficients_relative_to_the_largest():
    assert qualg.isclose(a / sqrt(2), 0.7071067811865 * a)
    assert qualg.isclose(sympy.cos(t) ** 2 + sympy.sin(t) ** 2, 1)
    assert not qualg.isclose(1e-20 * a, 2e-20 * a)
    assert qualg.isclose(1e-20 * a, 0, abs_tol=1e-12)


def test_a_long_chain_of_operations_does_not_overflow_the_stack():
    value = a
    for _ in range(400):
        value = (value + 1) * b
    assert evaluate(value, {a: 3, b: 1}) == 403
    assert len(expand(value)) == 401


def test_renaming_picks_names_that_are_really_unused():
    scalar = SingleVarFunctionScalar("f", "w") * SingleVarFunctionScalar("g", "w'")
    assert len(get_variables(replace_var(scalar)) - {"w", "w'"}) == 2
    assert str(replace_var(scalar, "w", "v")) == "f(v)*g(w')"


def test_a_delta_is_even_and_infinite_at_zero():
    assert DeltaFunction("w", "v") == DeltaFunction("v", "w")
    with pytest.raises(ValueError, match=r"D\[w-w\] is infinite"):
        DeltaFunction("w", "w")


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: Variable(3), TypeError, "must be a str"),
        (lambda: a * float("nan"), ValueError, "finite"),
        (lambda: a + "b", TypeError, "unsupported operand"),
        (lambda: ProductOfScalars([a, "b"]), TypeError, "'b'"),
        (lambda: a**10**9, ValueError, "limit"),
        (lambda: a * sympy.Symbol("A", commutative=False), TypeError, "commute"),
        (lambda: float(a * mu), ValueError, r"no value: <phi\|psi>, a"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_text_is_no_scalar():
    assert is_scalar(a)
    assert not is_scalar("a")
    assert not is_number(a)
