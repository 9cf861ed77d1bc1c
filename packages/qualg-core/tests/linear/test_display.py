from fractions import Fraction

import numpy as np
import pytest

from qualg import State, Variable, latex, outer_product, pretty, sqrt, table

alpha, p = Variable("alpha"), Variable("p")


@pytest.mark.parametrize(
    ("amplitudes", "expected"),
    [
        ([0, 0], "0"),
        ([1 / (1 + p) + p / (1 + p) - 1] * 2, "0"),
        ([0.1 / (0.5 + p), 0.2 * p / (0.5 + p)], "(0.2 |0> + 0.4 p |1>)/(1 + 2 p)"),
        ([1 / sqrt(2), -sqrt(-1) / sqrt(2)], "(|0> - i |1>)/sqrt(2)"),
        ([sqrt(Fraction(1, 3)), sqrt(Fraction(2, 3))], "(|0> + sqrt(2) |1>)/sqrt(3)"),
        ([-1, 1], "|1> - |0>"),
        ([Fraction(-1, 2), Fraction(-1, 2)], "-(|0> + |1>)/2"),
        ([0.5**0.5, 1 / 2**0.5], "0.707107 (|0> + |1>)"),
        ([0.6, 0.8j], "0.6 |0> + 0.8 i |1>"),
        ([sqrt(1 - p), sqrt(p)], "sqrt(1 - p) |0> + sqrt(p) |1>"),
        ([1 - p, p, p - 1], "(1 - p) (|0> - |2>) + p |1>"),
        ([alpha / (1 + p), alpha * p / (1 + p)], "alpha (|0> + p |1>)/(1 + p)"),
        ([1 / (1 + p), p / (1 + p), 1], "(|0> + p |1> + (1 + p) |2>)/(1 + p)"),
    ],
)
def test_a_state_has_what_its_amplitudes_share_once(polarized, amplitudes, expected):
    assert pretty(sum(polarized(k) * c for k, c in enumerate(amplitudes))) == expected


def test_latex_sets_an_operators_denominator_before_its_terms(polarized):
    mixture = outer_product(polarized(0), polarized(0) + p * polarized(9)) / (1 + alpha)
    assert pretty(mixture) == "(|0><0| + conj(p) |0><9|)/(1 + alpha)"
    assert latex(mixture) == (
        r"\frac{1}{1 + \alpha}\, "
        r"\left( | 0 \rangle \langle 0 | + {p}^{*}\, | 0 \rangle \langle 9 | \right)"
    )


def test_a_label_is_typeset_as_a_name(polarized):
    assert latex(polarized("psi+")) == r"| \psi^+ \rangle"
    assert pretty(polarized("psi+")) == "|psi+>"


def test_terms_that_are_left_out_stand_outside_the_common_factor(polarized):
    state = p * polarized(0) + p * polarized(1) + polarized(2)
    assert pretty(state, max_terms=2) == "p (|0> + |1>) + ... (1 more term)"


def test_a_huge_state_is_shown_without_writing_its_other_labels(polarized):
    ((base, _),) = polarized(0)
    written = []

    class Counted(type(base)):
        def __str__(self):
            written.append(self)
            return super().__str__()

    state = State([Counted(angle) for angle in range(5000)])
    assert pretty(state).endswith("|31> + ... (4968 more terms)")
    assert len(written) == 32


def test_long_amplitudes_share_one_budget(polarized):
    state = sum(polarized(k) * sum((k + n) * p**n for n in range(1, 40)) for k in range(40))
    assert len(pretty(state)) < 4000 < len(pretty(state, max_terms=None)) / 3
    assert "more term" not in pretty(state, max_terms=None)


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


def test_a_mapping_has_a_row_for_each_outcome(polarized):
    results = {(0, 10): p * p / 2, "psi-": polarized(0), (2,): np.linspace(0, 1, 11), None: 0.25}
    assert pretty(results).splitlines() == [
        "(0, 10):  p^2/2",
        "psi-:     |0>",
        "(2,):     [0, 0.1, 0.2, ..., 0.8, 0.9, 1]",
        "None:     0.25",
    ]
    assert pretty(results, max_terms=1) == "(0, 10):  p^2/2\n... (3 more rows)"
    assert table(results, max_rows=1) == "outcome  value\n(0, 10)  p^2/2\n... and 3 more rows"
    assert latex({(0, 1): alpha, "psi-": 1}) == (
        r"\begin{aligned} (0, 1) &\colon\ \alpha \\ \psi^- &\colon\ 1 \end{aligned}"
    )


@pytest.mark.parametrize("show", [pretty, latex, table])
def test_the_error_for_what_cannot_be_shown_is_short(show):
    with pytest.raises(TypeError, match="or a mapping, not the list") as error:
        show([sum(p**n for n in range(100))] * 100)
    assert len(str(error.value)) < 300


def test_ipythons_terminal_shows_the_pretty_form(polarized):
    terminal = pytest.importorskip("IPython.lib.pretty")
    state = (polarized(0) - polarized(90)) / sqrt(2)
    assert terminal.pretty(state) == "(|0> - |90>)/sqrt(2)"
    assert terminal.pretty([outer_product(polarized(0), polarized(9)) * p]) == "[p |0><9|]"
    assert terminal.pretty(1 + sqrt(-3)) == "1 + i sqrt(3)"


def test_a_notebook_shows_an_exact_number_as_latex_does():
    assert (1 / sqrt(2))._repr_latex_() == r"$\frac{1}{\sqrt{2}}$"
