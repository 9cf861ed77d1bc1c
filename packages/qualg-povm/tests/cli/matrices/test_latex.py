"""Matrices copied from a paper, or typeset by a program."""

import numpy as np
import pytest
import sympy

from qualg_povm import beam_splitter, fourier_splitter

MATRIX = [[0.5, -0.25j], [-0.125 + 0.5j, 1e-3]]


def pmatrix(cells):
    return rf"\begin{{pmatrix}}{cells}\end{{pmatrix}}"


@pytest.mark.parametrize(
    "content",
    [
        sympy.latex(sympy.Matrix(MATRIX)),
        sympy.latex(sympy.Matrix(MATRIX), mode="equation", mat_str="array"),
        pmatrix(r"0{,}5 & -0.25\,\mathrm{i} \\[2pt] -\tfrac18 + i0.5 & 1\times10^{-3} \\"),
        pmatrix(r"2^{-1} & -\frac{1}{8}(1+4i) \\ \frac14 e^{i\pi/2} & 1e-3") + r"^\dagger",
        pmatrix(r"-0.25i & 0.001 \\ 0.5 & -0.125+0.5i") + "^{T}" + pmatrix(r"0 & 1 \\ 1 & 0"),
        "0.5 & -0.25i \\\\\n-0.125 + 0.5i & 0.001",
        "\\begin{tabular}{l|cc}\n & a & b \\\\ \\hline\nc & $\\frac{1}{2}$ & $-$0.25i \\\\\n"
        "d & $- 0.125 + 0.5 i$ & 0.001 \\\\\n\\bottomrule\n\\end{tabular}",
    ],
)
def test_latex_is_read_as_it_is_printed(read, content):
    np.testing.assert_allclose(read(content).astype(complex), MATRIX, atol=1e-16)


def test_exact_entries_stay_exact(read):
    cells = pmatrix("% a splitter\n1 & 1 \\\\\n1 & \\cos(\\pi)\n")
    splitter = r"\[ U_{\mathrm{BS}} = \frac{1}{\sqrt2}" + f"\n{cells}. \\]"
    assert read(splitter).tolist() == beam_splitter().tolist()
    tritter = sympy.Matrix(3, 3, lambda d, j: sympy.exp(2 * sympy.pi * sympy.I * d * j / 3))
    assert read(sympy.latex(tritter / sympy.sqrt(3))).tolist() == fourier_splitter(3).tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pmatrix(r"1/2\sqrt{2}"), "below the fraction bar or not"),
        (pmatrix(r"\cos\pi/4"), "cannot read .*cos"),
        (pmatrix(r"\sqrt[3]{2}"), r"cannot read '\['"),
        (pmatrix("0.6 0.8"), "cannot read '0.8'"),
        (pmatrix("1 & 0 \\\\\n & 1"), "line 2: a cell is blank"),
        (pmatrix("1 & 0 \\\\\n \\cdots & 1"), "line 2: entries are left out"),
        (pmatrix("1 & 0 \\\\\n\n 1/0 & 1"), "line 3: division by zero"),
        (pmatrix("t & r"), "cannot read 't'"),
        (r"U^\dagger = " + pmatrix("1 & 0"), "cannot read 'U'"),
        (r"\begin{pmatrix} 1 & 0", "ends too early"),
        (pmatrix(r"\sqrt" * 10_000), "nesting"),
    ],
    ids=lambda text: text[:40],
)
def test_doubtful_latex_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
