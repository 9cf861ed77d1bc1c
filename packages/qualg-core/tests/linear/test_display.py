from fractions import Fraction

import pytest
import sympy

from qualg import Variable, latex, outer_product, sqrt, table
from qualg.scalars import InnerProductFunction

alpha = Variable("alpha")


@pytest.mark.parametrize(
    ("scalar", "expected"),
    [
        (alpha.conjugate(), r"{\alpha}^{*}"),
        (Variable("θ1"), r"\theta_{1}"),
        (Fraction(-1, 3) * alpha**2, r"-\frac{1}{3}\, \alpha^{2}"),
        (1 - alpha * alpha.conjugate(), r"1 - |\alpha|^{2}"),
        (sqrt(-2) / 4, r"\frac{\sqrt{2} i}{4}"),
        (1.5e-30, r"1.5 \times 10^{-30}"),
        (InnerProductFunction("phi", "psi"), r"\langle \phi | \psi \rangle"),
        (alpha**2 * alpha.conjugate() ** 2 + alpha, r"\alpha + |\alpha|^{4}"),
        (sympy.cos(alpha) ** 2, r"\cos^{2}{\left(\alpha \right)}"),
        (sqrt(1 - alpha), r"\sqrt{1 - \alpha}"),
    ],
)
def test_latex_has_greek_names_and_exact_fractions(scalar, expected):
    assert latex(scalar) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a_b", r"\text{a}\_\text{b}"),
        ("$x<", r"\$\text{x}{<}"),
        (r"\input{x}", r"{\backslash}\text{input}\{\text{x}\}"),
        ("größe", r"\text{größe}"),
    ],
)
def test_a_name_stays_text(name, expected):
    variable = Variable(name)
    assert str(variable) == variable.to_sympy().name == name
    assert latex(variable) == expected
    assert expected in latex(sympy.cos(variable))


def test_a_notebook_shows_a_huge_state_cut_off_with_a_count(polarized):
    state = sum(polarized(angle) for angle in range(100))
    assert state._repr_latex_().startswith(r"$| 0 \rangle + | 1 \rangle")
    assert "68 more terms" in state._repr_latex_()
    assert "more terms" not in latex(state, max_terms=None)


def test_a_table_is_aligned_and_counts_what_it_leaves_out(polarized):
    operator = outer_product(polarized(0) + alpha * polarized(120) + polarized(5), polarized(45))
    assert table(operator, max_rows=2).splitlines() == [
        "ket    bra   amplitude",
        "|0>    <45|  1",
        "|120>  <45|  alpha",
        "... and 1 more terms",
    ]
