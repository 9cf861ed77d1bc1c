import subprocess
import sys
from fractions import Fraction

import pytest
import sympy

from qualg import Variable, exp, expand, latex, pretty, sqrt
from qualg.scalars import (
    DeltaFunction,
    InnerProductFunction,
    Integral,
    ProductOfScalars,
    SingleVarFunctionScalar,
    SumOfScalars,
)

x, y, alpha = map(Variable, ["x", "y", "alpha"])
a, theta = sympy.symbols("a theta", positive=True)
i = sqrt(-1)
overlap = InnerProductFunction("phi", "psi")
packet = SingleVarFunctionScalar("phi", "w")
CASES = sympy.Piecewise(
    (a**2, sympy.Eq(a, theta / 2)), (1, (a > 1) & (theta <= 2)), (sympy.exp(-a), True)
)


@pytest.mark.parametrize(
    ("scalar", "expected"),
    [
        (x * y - x * x * y, "x y (1 - x)"),
        (-1 + x, "x - 1"),
        (-x - y, "-x - y"),
        (1 - x / 2, "1 - x/2"),
        (2 - 2 * x, "2 (1 - x)"),
        ((1 - x) * (1 + x), "1 - x^2"),
        (expand((1 - x) ** 4 * (1 + y)), "(1 - x)^4 (1 + y)"),
        (1 - (1 - x) ** 5, "1 - (1 - x)^5"),
        (expand((a + 2 * theta) ** 3), "(a + 2 theta)^3"),
        (Variable("x10") + Variable("x2"), "x2 + x10"),
        (1 / x + 1 / y, "1/x + 1/y"),
        (x / y / (1 + alpha) / 3, "x/(3 y (1 + alpha))"),
        (1 / (1 + 1 / x), "x/(1 + x)"),
        (x / (1 + y) + 1 / x + alpha / (1 + y), "1/x + (alpha + x)/(1 + y)"),
        ((x - x * x) / (x - x**3), "1/(1 + x)"),
        (1 / (1 + x) + x / (1 + x), "1"),
        (alpha**2 * alpha.conjugate() ** 2 + alpha, "alpha + |alpha|^4"),
        ((1 - overlap * overlap.conjugate()) / 2, "(1 - |<phi|psi>|^2)/2"),
        (packet.conjugate() * DeltaFunction("w", "v"), "delta(w - v) conj(phi(w))"),
        (Integral([packet] * 3), "[int dw phi(w)^3]"),
        ((1 + exp(i * theta)) / sqrt(2), "(1 + exp(i theta))/sqrt(2)"),
        (exp(-a) * sympy.besseli(0, 2 * a), "I_0(2 a) exp(-a)"),
        ((2 + exp(i * theta) + exp(-i * theta)) / 4, "(1 + cos(theta))/2"),
        ((1 + exp(i * theta)) * (1 + exp(-i * theta)), "2 (1 + cos(theta))"),
        ((x + 2 * exp(i * a) + x * exp(2 * i * a)) * exp(-i * a), "2 (1 + x cos(a))"),
        (exp(i * a) - exp(-i * a), "2 i sin(a)"),
        ((0.1 + 0.2 + 0.5j) * exp(i * a) + (0.3 - 0.5j) * exp(-i * a), "0.6 cos(a) - sin(a)"),
        (2 + overlap + overlap.conjugate(), "2 (1 + Re(<phi|psi>))"),
        (x * exp(i * a) - x.conjugate() * exp(-i * a), "2 i Im(x exp(i a))"),
        (1 / (i * a + x) / (i * a - x), "-1/(a^2 + x^2)"),
        ((x + exp(a**2 / 2)) * exp(-(a**2) / 2), "1 + x exp(-a^2/2)"),
        (y * (1 - 2 * exp(a) + exp(2 * a)) * exp(-2 * a), "y (1 - exp(-a))^2"),
        (1 / (exp(a) - 1), "1/(exp(a) - 1)"),
        ((1 + sympy.sinh(a) ** 2) ** sympy.Rational(-3, 2), "1/cosh(a)^3"),
        (sympy.sqrt(1 + sympy.sinh(x) ** 2), "sqrt(cosh(x)^2)"),
        (x - x * sympy.cos(a) ** 2, "x sin(a)^2"),
        (0.19 * (1 - x) / (0.2 - 0.01095 * x), "0.95 (1 - x)/(1 - 0.05475 x)"),
        (expand(x * (1 - a) ** 2 + y * (1 + theta) ** 2), "x (1 - a)^2 + y (1 + theta)^2"),
        (2 * CASES, "2 {a^2 if a = theta/2; 1 if theta <= 2 and a > 1; exp(-a) otherwise}"),
        (0.5 * y / sqrt(1 - Fraction(0.8) * a), "0.5 y/sqrt(1 - 0.8 a)"),
        ((Fraction(0.4) + Fraction(0.3) * x) ** 2 + 0.5 * y, "0.5 y + 0.16 (1 + 0.75 x)^2"),
        (Fraction(0.1) * x, "3602879701896397 x/36028797018963968"),
        (3 * 2**x, "3 * 2^x"),
        (Variable("a-b") ** 2, "'a-b'^2"),
        (0, "0"),
        ((1 + sqrt(-3)) / 2, "(1 + i sqrt(3))/2"),
        (0.1 + 0.2, "0.3"),
        (2 / 3 - 1e-9j, "0.666667 - 1e-9 i"),
        (1 - 1.25e-9, "0.99999999875"),
        (1 - 2e-16, "1"),
        (1200.0 * x, "1200 x"),
        ((1e-200 * x + 1e-200 * y) ** 2, "1e-400 (x + y)^2"),
    ],
)
def test_plain_text_reads_as_a_physicist_writes(scalar, expected):
    assert pretty(scalar) == expected


@pytest.mark.parametrize(
    ("scalar", "expected"),
    [
        (alpha.conjugate(), r"{\alpha}^{*}"),
        (alpha.conjugate() ** 2, r"\left( {\alpha}^{*} \right)^{2}"),
        (Fraction(-1, 3) * alpha**2, r"-\frac{\alpha^{2}}{3}"),
        (1 - alpha * alpha.conjugate(), r"1 - |\alpha|^{2}"),
        ((2 - 2 * x) * (1 / (3 + y)), r"\frac{2\, (1 - x)}{3 + y}"),
        (sqrt(-2) / 4, r"\frac{i\, \sqrt{2}}{4}"),
        (1.5e-30, r"1.5 \times 10^{-30}"),
        (overlap, r"\langle \phi | \psi \rangle"),
        (sympy.cos(alpha) ** 2, r"\cos^{2}(\alpha)"),
        (1 / sqrt(1 - alpha), r"\frac{1}{\sqrt{1 - \alpha}}"),
        (exp(-a) * sympy.besselj(1, a), r"J_{1}(a)\, \mathrm{e}^{-a}"),
        (exp(-a / 2), r"\mathrm{e}^{-a/2}"),
        (exp(-a / (1 + x)), r"\exp\left( -\frac{a}{1 + x} \right)"),
        ((1 - 1 / sqrt(1 + a)) / 2, r"\frac{1}{2}\, \left( 1 - \frac{1}{\sqrt{1 + a}} \right)"),
        (
            sympy.Piecewise((a, a <= theta), (0, True)),
            r"\left. \begin{cases} a & \text{if } a \leq \theta \\ "
            r"0 & \text{otherwise} \end{cases} \right\}",
        ),
        (3 * 2**x, r"3 \cdot 2^{x}"),
        (sympy.zeta(sympy.Symbol("s_1")), r"\zeta\left(s_{1}\right)"),
    ],
)
def test_latex_has_one_fraction_and_the_usual_signs(scalar, expected):
    assert latex(scalar) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("eta_1", r"\eta_{1}"),
        ("η₁", r"\eta_{1}"),
        ("θ12", r"\theta_{12}"),
        ("p_d", "p_{d}"),
        ("p_dark", r"p_{\text{dark}}"),
        ("gain_mu_2", r"\text{gain}_{\mu,2}"),
        ("psi+", r"\psi^+"),
        ("Φ⁻", r"\Phi^-"),
        ("T2'", "T_{2}'"),
        ("\N{MICRO SIGN}", r"\mu"),
        ("↑↓", r"{\uparrow}{\downarrow}"),
        ("a_$", r"\text{a}\_\$"),
        ("$x<", r"\$\text{x}{<}"),
        (r"\input{x}", r"{\backslash}\text{input}\{\text{x}\}"),
        ("größe", r"\text{größe}"),
    ],
)
def test_a_name_gets_its_letters_and_subscripts_and_is_never_markup(name, expected):
    variable = Variable(name)
    assert str(variable) == variable.to_sympy().name == name
    assert latex(variable) == latex(name) == expected
    assert expected in latex(sympy.cos(variable))
    assert expected in latex(sympy.zeta(variable))


def test_the_order_of_writing_does_not_show():
    assert pretty(y * x + alpha - 3) == pretty(-3 + alpha + x * y) == "alpha - 3 + x y"


def test_things_that_only_look_alike_do_not_cancel():
    assert pretty(Variable("a") - a) in ("a - a", "-a + a")
    assert pretty(exp(0.30000001 * x) - exp(0.30000002 * x)) == "exp(0.3 x) - exp(0.3 x)"


def test_a_series_keeps_its_small_denominators():
    series = SumOfScalars([x**n * Fraction(1, n + 1) for n in range(600)])
    assert pretty(series, max_terms=3) == "1 + x/2 + x^2/3 + ... (597 more terms)"


def test_a_huge_polynomial_shows_its_lowest_terms_and_counts_the_rest():
    huge = SumOfScalars([x**m * y**n for m in reversed(range(70)) for n in range(70)])
    assert pretty(huge, max_terms=3) == "1 + x + y + ... (4897 more terms)"
    assert latex(huge, max_terms=1) == r"1 + \dots\ (\text{4899 more terms})"


def test_nested_sums_long_products_and_long_numbers_are_cut():
    nested = x
    for _ in range(20):
        nested = (nested + y) * (nested - alpha)
    assert len(pretty(nested)) < 10_000
    assert "68 more factors" in pretty(ProductOfScalars([Variable(f"x{k}") for k in range(100)]))
    assert pretty(3 * 10**5000 + 1) == "3.00000e+5000"
    assert pretty(3 * 10**5000 + 1, max_terms=None) == "3" + "0" * 4999 + "1"


@pytest.mark.parametrize("show", [pretty, latex])
def test_bad_arguments_are_named(show):
    with pytest.raises(ValueError, match="max_terms must be at least 1"):
        show(x, 0)
    with pytest.raises(TypeError, match="max_terms must be an integer or None"):
        show(x, 2.5)
    with pytest.raises(TypeError, match="not the list"):
        show([x])


def test_polynomials_and_numbers_print_without_sympy():
    code = """
import sys
from qualg import Variable, latex, pretty, sqrt
x = Variable("x")
for value in sqrt(-2) / 3 + 1, 0.5j, x * x.conjugate() - sqrt(3) * (1 - x) ** 2 / 4:
    pretty(value), latex(value)
assert "sympy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
