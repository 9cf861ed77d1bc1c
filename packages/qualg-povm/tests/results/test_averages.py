from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Abs, I, Rational, besseli, cos, erfc, exp, sin, sqrt

import qualg
from qualg.scalars import as_scalar
from qualg_povm._results.averages import NoClosedForm, normal_average, phase_average

x, y, c, b, theta, phi, chi = sympy.symbols("x y c b theta phi chi", real=True)
s, r, g, m = sympy.symbols("s r g m", positive=True)
z = sympy.Symbol("z")
VALUES = {s: 0.7, r: 0.4, g: 1.3, m: 0.8, c: 0.45, b: -0.6, z: 0.3 + 0.4j}


def number(value, values=VALUES):
    with mpmath.workdps(30):
        return complex(qualg.to_sympy(value).evalf(25, subs=values))


def by_quadrature(formula, deviation=0.7):
    function = sympy.lambdify(x, formula.subs(VALUES), "mpmath")
    kinks = sorted({-12 * deviation, -0.6, 0, 0.225, 0.45, 1, 12 * deviation})
    return complex(mpmath.quad(lambda t: function(t) * mpmath.npdf(t, 0, deviation), kinks))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (3 * m + x + x**2 + x**4, 3 * m + s**2 + 3 * s**4),
        (exp(3 * I * x), exp(-9 * s**2 / 2)),
        (cos(x / 2) ** 2, (1 + exp(-(s**2) / 2)) / 2),
        (exp(-g * x**2), 1 / sqrt(2 * g * s**2 + 1)),
        (exp(-g * Abs(x)), exp(g**2 * s**2 / 2) * erfc(g * s / sqrt(2))),
    ],
)
def test_textbook_means_come_in_their_usual_form(formula, expected):
    assert normal_average(as_scalar(formula), x, as_scalar(s)) == as_scalar(expected)


@pytest.mark.parametrize(
    "formula",
    [
        x**3 * exp(-g * (x - c) ** 2 + I * m * x),
        x * sin(2 * x + c) * cos(m * x) * sympy.cosh(x),
        exp(I * x**2 + z * x) * 2**x,
        Abs(z + x) ** 2 * exp(-0.3 * x**2 + 0.1 * x),
        exp(-g * Abs(x - c)),
        x**2 * exp(-g * Abs(c - 2 * x) + I * m * Abs(c - 2 * x) + I * x - x**2),
        Abs(x) * exp(-Abs(x - 1)),
        exp(-g * Abs(x - c) - Abs(x - b)),
        g**2 / ((g + I * (x - c)) * (g - I * (x - c))),
        1 / (g**2 + x**2) ** 2,
        x * exp(I * x - x**2) / ((g + I * x) ** 3 * (m - 2 * I * x + I * c)),
        x**4 / (1 + x**2),
        1 / (b + I * x),
        x**3 * erfc(g * x + z) * exp(I * x),
    ],
    ids=str,
)
def test_normal_means_agree_with_quadrature(formula):
    mean = normal_average(as_scalar(formula), x, as_scalar(s))
    assert number(mean) == pytest.approx(by_quadrature(formula), rel=1e-11)


@pytest.mark.parametrize(
    "shape",
    [
        lambda d: exp(-g * (d - c) ** 2 + I * m * d),
        lambda d: exp(-g * Abs(d - c) + I * m * d),
        lambda d: 1 / ((g + I * (d - c)) ** 2 * (g - I * (d - c))),
    ],
)
def test_a_difference_of_two_normal_variables_has_the_sum_of_their_variances(shape):
    once = normal_average(as_scalar(shape(x - y)), x, as_scalar(s))
    twice = normal_average(once, y, as_scalar(r))
    assert number(twice) == pytest.approx(by_quadrature(shape(x), np.hypot(0.7, 0.4)), rel=1e-11)


def test_faint_noise_keeps_its_digits():
    assert number(normal_average(as_scalar(1 - cos(x)), x, 1e-9)) == pytest.approx(5e-19, abs=1e-30)
    voigt = normal_average(as_scalar(1 - 1 / (1 + x**2)), x, 1e-6)
    assert number(voigt) == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_no_noise_is_the_value_at_zero():
    assert normal_average(as_scalar(m * exp(-Abs(x - 1))), x, 0) == as_scalar(m * exp(-1))


def test_real_roots_and_overlaps_pass_through():
    steady = qualg.sqrt(1 - m) * qualg.scalars.InnerProductFunction("f", "g")
    assert normal_average(steady * x**2, x, Fraction(1, 2)) == steady / 4
    root = qualg.sqrt(1 - m)
    mean = phase_average(qualg.exp(root * cos(theta)), [theta])
    assert mean == mean.conjugate()


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (exp(-(x**4)), "degree"),
        (exp(cos(x)), "no polynomial"),
        (sqrt(1 + x**2), r"no rule for sqrt\(x\*\*2 \+ 1\)"),
        (1 / (x - c), "pole on the real axis"),
        (1 / (2 + cos(x)), "no polynomial"),
        (exp(-Abs(x)) / (1 + I * x), "combines"),
        (exp(x**2), "diverges"),
    ],
)
def test_other_normal_means_are_refused_with_the_reason(formula, reason):
    with pytest.raises(NoClosedForm, match=f"over x has no closed form: .*{reason}"):
        normal_average(as_scalar(m + formula), x, 1)


def test_two_lasers_of_random_phase_give_a_bessel_function():
    beat = m * c * (exp(I * theta) * exp(-I * phi) + exp(I * (phi - theta))) / 2
    both = (1 - exp(-m - beat)) * (1 - exp(-m) * exp(beat))
    expected = 1 - 2 * exp(-m) * besseli(0, m * c) + exp(-2 * m)
    assert phase_average(as_scalar(both), [theta, phi]) == as_scalar(expected)
    first = phase_average(as_scalar(exp(I * (theta - phi) + beat)), [theta, phi])
    assert first == as_scalar(besseli(1, m * c))


@pytest.mark.parametrize(
    "formula",
    [
        m + cos(theta - phi) ** 2 + sin(theta),
        exp(2 * I * theta) * exp(z * exp(I * theta) + z.conjugate() * exp(-I * theta)),
        exp(-3 * I * theta) * exp(m * exp(I * theta) - g * exp(-I * theta) + c),
        cos(theta) * cos(phi) * exp(m * cos(theta - phi + c)) * exp(0.3 * sin(2 * theta)),
        (1 + exp(I * theta) + exp(I * phi)) * exp(m * cos(2 * theta)),
        cos(2 * theta) * exp(m * exp(I * theta)),
        cos(theta - phi) * exp(-m * Abs(exp(I * theta) + z * exp(I * phi)) ** 2),
        sin(theta) * exp(I * b * sin(theta)),
        exp(m * (exp(I * theta) + 1) * (exp(-I * theta) + Rational(1, 3))),
    ],
    ids=str,
)
def test_phase_means_agree_with_a_fine_grid(formula):
    grid = np.meshgrid(*[np.arange(40) * np.pi / 20] * 2)
    expected = np.mean(sympy.lambdify([theta, phi], formula.subs(VALUES))(*grid))
    mean = phase_average(as_scalar(formula), [theta, phi])
    assert number(mean) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("values", "expected"), [({z: 0, c: 3}, 4.5), ({z: 3, c: 0}, 0)])
def test_a_phase_mean_is_finite_where_a_beat_vanishes(values, expected):
    formula = exp(2 * I * theta) * exp(z * exp(I * theta) + c * exp(-I * theta))
    assert qualg.evaluate(phase_average(as_scalar(formula), [theta]), values) == expected


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (exp(cos(theta - phi) + cos(phi - chi) + cos(chi - theta)), "not independent"),
        (exp(cos(theta) + cos(2 * theta)), "not independent"),
        (exp(I * theta / 2), "period"),
        (theta, "no rule for theta"),
        (1 / (2 + cos(theta)), "no rule"),
    ],
)
def test_other_phase_means_are_refused_with_the_reason(formula, reason):
    with pytest.raises(NoClosedForm, match=reason):
        phase_average(as_scalar(formula), [theta, phi, chi])
