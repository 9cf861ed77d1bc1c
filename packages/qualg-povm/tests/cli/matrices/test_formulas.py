"""Matrices written as source code."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import beam_splitter, effective_povm, fourier_splitter

MATRIX = np.array([[0.5, -0.25j], [-0.125 + 0.5j, 1e-3]])
UNIT = qualg.sqrt(-1)


@pytest.mark.parametrize(
    "content",
    [
        str(MATRIX),
        repr(MATRIX),
        repr(MATRIX.view(np.matrix)),
        str(MATRIX.tolist()),
        str([list(row) for row in MATRIX]),
        str(list(MATRIX)),
        "\n".join(map(str, MATRIX)),
        f"Transfer matrix: {MATRIX}",
        "const T = [0.5 -0.125-0.5im; 0.25im 1e-3]†",
        "{{0.5, -0.125 + 0.5 I}, {-0.25 I, 0.001}}\\[Transpose]",
        "matrix(complex(real = c(0.5, -0.125, 0, 1e-3), imaginary = c(0, 0.5, -0.25, 0)), 2)",
        np.array2string(MATRIX, max_line_width=20),
        "In [2]: T\nOut[2]: \n" + repr(MATRIX),
        "Quantum object: dims=[[2], [2]], shape=(2, 2), type='oper'\nQobj data =\n" + str(MATRIX),
        "import numpy as np\nT = np.array([\n  [.5, -.25j],  # c\n  [-.125 +.5j, 1e-3],\n], "
        "dtype=np.complex128)\nprint(T)",
        "np.array(((0.5, -0.125 - 0.5j), (0.25j, 0.001)), dtype='complex').conj().T",
        "[(0.5, -0.25j), (complex(-0.125, 0.5), 1e-3)]",
        str(sympy.Matrix(MATRIX)),
        sympy.pretty(sympy.Matrix(MATRIX), use_unicode=True),
        "T = ((0.5, -0.25j), (-0.125+0.5j, 1e-3))",
        f"np.array({MATRIX.tolist()}, np.complex128)",
        f"tensor({MATRIX.tolist()}, device='cuda:0', dtype=torch.complex128)",
        f"U = qutip.Qobj({MATRIX.tolist()})",
        "[0.5 -0.25i; -0.125+0.5i 1e-3]",
        "T = [0.5, -0.25*i\n -0.125 + 0.5i, 0.001];  % measured",
        "clear; clc\n%{\nT = [1 0];\n%}\nT = [0.5 ... first\n -0.25i; ...\n -0.125+0.5i 1d-3];%end",
        "T = [0.5 -0.125-0.5i; 0.25i 1e-3]';",
        "T = [0.5 -0.125+0.5i; -0.25i 1e-3].';",
        "[[0.5; -0.125+0.5i], [-0.25i; 1e-3]]",
        "T = complex([0.5 0; -0.125 1e-3], [0 -0.25; 0.5 0])",
        "ComplexF64[0.5 + 0.0im 0.0 - 0.25im; -0.125 + 0.5im 0.001 + 0.0im]",
        "T = [0.5f0 -im/4\n     -1//8+0.5im 1e-3]",
        "(* c *) {{0.5`, 0. - 0.25 I}, {-0.125`15.9 + I 0.5,\n 1.*^-3}} // MatrixForm",
        "Out[1]= Transpose[{{0.5, Complex[-0.125, 0.5]}, {-0.25 \\[ImaginaryI], 1*^-3}}]",
        "{0.5, 0. - 0.25*I}\n{-0.125 + 0.5*I, 0.001}",
        "T <- matrix(c(0.5, -0.125+0.5i, -0.25i, 1e-3), nrow = 2)",
        "matrix(c(0.5, -0.25i, -0.125+0.5i, 1e-3), 2, 2, byrow = TRUE)",
        "structure(c(0.5+0i, -0.125+0.5i, 0-0.25i, 0.001+0i), dim = c(2L, 2L))",
        "t(cbind(c(0.5, -0.25i), c(-0.125+0.5i, 1e-3)))",
    ],
)
def test_source_code_is_read_as_its_language_means_it(read, content):
    np.testing.assert_array_equal(read(content), MATRIX)


@pytest.mark.parametrize(
    "content",
    [
        "T = [1 1; 1 -1]/sqrt(2);",
        "1/sqrt(2) * [1 1; 1 -1]",
        "1/√2 [1 1; 1 -1]",
        "[1 1; 1 -1] ./ 2^(1/2)",
        "2**(-1/2) * np.array([[1, 1], [1, -1]])",
        "T = np.array([[1, 1], [1, -1]])\nT /= np.sqrt(2)",
        "s = 1/sqrt(2);\nT = [s s; s -s];",
        "T =\n \n[2^(1/2)/2,  2^(1/2)/2]\n[2^(1/2)/2, -2^(1/2)/2]",
        "from sympy import *\nMatrix([\n[sqrt(2)/2,  sqrt(2)/2],\n[sqrt(2)/2, -sqrt(S(1)/2)]])",
        "Matrix(2, 2, [1, 1, 1, -1]) * sqrt(Rational(1, 2))",
        "1/Sqrt[2] {{1, 1}, {1, E^(I Pi)}}",
        "[cos(pi/4) sin(pi/4); sin(pi/4) cos(3*pi/4)]",
        "sqrt([1 1; 1 1]/2) .* [1 1; 1 -1]",
        "1/sqrt(2),√½\n2^(-1/2),-SQRT(2)/2",
        "1/sqrt(2) 1/sqrt(2)\n1/sqrt(2) -1/sqrt(2)",
    ],
)
def test_an_exact_splitter_stays_exact(read, content):
    assert read(content).tolist() == beam_splitter().tolist()


def test_exact_phases_stay_exact(read):
    rows = (" ".join(f"exp(2i*pi*{d * j % 5}/5)" for j in range(5)) for d in range(5))
    matrix = read(f"[{'; '.join(rows)}] / sqrt(5)")
    assert matrix.dtype == object
    np.testing.assert_allclose(matrix.astype(complex), np.fft.ifft(np.eye(5), norm="ortho"))
    tritter = "w = exp(2*pi*1i/3); [1 1 1; 1 w w^2; 1 w^2 w^4] / sqrt(3)"
    assert read(tritter).tolist() == fourier_splitter(3).tolist()


def test_what_is_read_serves_as_a_transfer_matrix(read):
    matrix = read("{{3/5, 4/5 I}, {4/5 I, 3/5}}")
    assert matrix.tolist() == [[Fraction(3, 5), UNIT * 4 / 5], [UNIT * 4 / 5, Fraction(3, 5)]]
    coincidence = effective_povm(matrix, 1, 1).to_numpy()[1, 1][3, 3]
    assert coincidence == pytest.approx((0.36 - 0.64) ** 2)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1- 2, 3]", [[-1, 3]]),
        ("[1 -2i]", [[1, -2j]]),
        ("[[1 -2j]]", [[1 - 2j]]),
        ("[[1 -2, 3]]", [[-1, 3]]),
        ("[2 (3)]", [[2, 3]]),
        ("[1 2]'", [[1], [2]]),
        ("[-2^2 2^-1 1/2i]", [[-4, 0.5, -0.5j]]),
        ("{{1/2I, 2^3^2}}", [[0.5j, 512]]),
        ("[0.6 0.8; 0.8 -0.6] * sqrt(0.25)", [[0.3, 0.4], [0.4, -0.3]]),
        ("sqrt([0.25 0.16; 0.09 0.36]);", [[0.5, 0.4], [0.3, 0.6]]),
        ("sqrt.(Float64[4 9; 1 0])", [[2, 3], [1, 0]]),
        ("[1 2; 3 4] * [0 1; 1 0]", [[2, 1], [4, 3]]),
        ("[1 2; 3 4] .* [0 1; 1 0]", [[0, 2], [3, 0]]),
        ("[1 2; 3 4]^2", [[7, 10], [15, 22]]),
        ("[1 2; 3 4].^2", [[1, 4], [9, 16]]),
        ("np.array([[1, 2], [3, 4]]) * np.eye(2)", [[1, 0], [0, 4]]),
        ("np.array([[1, 2], [3, 4]]) @ np.diag([1, 2])", [[1, 4], [3, 8]]),
        ("np.array([[1, 2], [3, 4]]) ** 2", [[1, 4], [9, 16]]),
        ("np.array([[1, 2]]) * np.array([[3, 4]])", [[3, 8]]),
        ("Matrix([[1, 2], [3, 4]]) * Matrix([1, 0])", [[1], [3]]),
        ("{{1, 2}, {3, 4}} . {{0, 1}, {1, 0}}", [[2, 1], [4, 3]]),
        ("rbind(c(1, 2), c(3, 4)) %*% diag(c(1, 2))", [[1, 4], [3, 8]]),
        ("kron([1 2], eye(2))", [[1, 0, 2, 0], [0, 1, 0, 2]]),
        ("A = [1 2; 3 4];\nT = [A zeros(2, 1); 0 0 1]", [[1, 2, 0], [3, 4, 0], [0, 0, 1]]),
        ("a = [1 2]; b = [3 4]; T = [a, b]", [[1, 2, 3, 4]]),
        ("[0. +0.8j 0. +0.6j]\n[0. +0.6j 0. -0.8j]", [[0.8j, 0.6j], [0.6j, -0.8j]]),
        ("structure(c(1, 2), dim = 2:1)", [[1], [2]]),
        ("[1; 2;;]", [[1], [2]]),
        ("ones(2) * [1; 2]", [[3], [3]]),
        ("np.ones((2, 2)) + np.eye(2)", [[2, 1], [1, 2]]),
        ("blkdiag([1 2], 3)", [[1, 2, 0], [0, 0, 3]]),
        ("[cosd(60) sin(deg2rad(90))]", [[0.5, 1]]),
        ("i = 2; [i 1i]", [[2, 1j]]),
    ],
)
def test_operators_mean_what_they_do_in_their_language(read, content, expected):
    matrix = read(content)
    assert matrix.shape == np.shape(expected)
    np.testing.assert_allclose(matrix.astype(complex), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (str(np.eye(40) / 3), "line 1: entries are left out"),
        (repr(np.ones((2000, 2))), "line 4: entries are left out"),
        ("[[0.1 0.2 ...\n  0.3]\n [0.1 0.2 ...\n  0.3]]", "line 1: entries are left out"),
        ("T = [\n0.6 0.8\n0.8 -0.6\n", "line 3: .*closing ]"),
        ("[1 0; 0 1]\n/ sqrt(2)", "line 2: .*'/'"),
        ("1/sqrt(2)\n[1 1; 1 -1]", "a number stands apart"),
        ("[1 1; 1 -1] sqrt(2)", "line 1: .*'sqrt'"),
        ("A = [1 0; 0 1]\nB = [0 1; 1 0]", r"holds .*\[\[1, 0\], \[0, 1\]\] and .*\[\[0, 1\]"),
        ("T = [1 0; 0 1];\nT(1, 1) = 0.5;", "line 2: cannot take a part of T"),
        ("[[1, 2], [3, 4]] * [[0, 1], [1, 0]]", r"\[\[2, 1\], \[4, 3\]\] or .*\[\[0, 2\]"),
        ("[[1, 2] [3, 4]]", "Julia joins lists as columns"),
        ("[[[0.6, 0], [0, 0.8]], [[0, 0.8], [0.6, 0]]]", "two levels at most"),
        ("[(0.6,0) (0,0.8); (0,0.8) (0.6,0)]", "not as a pair"),
        ("sqrtm([0.25 0.16; 0.09 0.36])", "sqrtm of a matrix"),
        ("sqrt([0.25 0.16im; 0.09 0.36])", "whole matrix"),
        ("exp(Matrix([[0, 1], [1, 0]]))", "whole matrix"),
        ("np.array([[0.6, 0.8]], dtype=int)", "dtype would change"),
        ("[1 2; 3 4] / [1 0; 0 1]", "cannot apply /"),
        ("[1/2pi 0]", "below the fraction bar or not"),
        ("[t r; r -t]", "line 1: 't' is not a number"),
        ("[0.6e 0]", "line 1: .*'e'"),
        ("[1 0\n0]", "row 2 has 1 entries and row 1 has 2"),
        ("[60% 80%]", "a power or an amplitude"),
        ("[;]", "empty"),
        ("[0.6; 0.1;; 0.8; 0.2]", "a column in Julia"),
        ("[1, im] / √2", "1 x 2 .* or the 2 x 1"),
        ("0.5I + [0 0.1; 0.1 0]", "identity or the imaginary unit"),
        ("kron(I(2), [0.3 0.4])", "identity or the imaginary unit"),
        ("kron(I, [0.3 0.4])", "not a number"),
        ("[1/0]", "division by zero"),
        ("[1/sin(pi)]", "division by zero"),
        ("[__import__('os').getpid()]", "'__import__' is not a number"),
        ("[9^9^9]", "add parentheses"),
        ("[9**9**9]", "too large"),
        ("[4].^999", "too large"),
        ("Matrix(2, 2, 0.6, [1])", "expected a list"),
        ("[exp(exp(exp(9)))]", "too large"),
        ("{{1*^999999999}}", "too large"),
        ("[" * 10_000, "nesting"),
        ("[" + "-+" * 10_000 + "1]", "nesting"),
        ("eye(100000)", "limit"),
        ("a = [1 1; 1 1];" + "a = kron(a, a);" * 9, "too much work"),
        ("a = eye(300); a^64", "too much work"),
    ],
    ids=lambda text: text[:40],
)
def test_a_doubtful_or_endless_formula_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"matrix.txt: .*{message}"):
        read(content)


def test_a_formula_too_long_to_keep_exact_is_rounded_with_a_note(read, capsys):
    primes = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43]
    (entry,) = read(f"[1/({'+'.join(f'sqrt({p})' for p in primes)})]").flat
    assert entry == pytest.approx(1 / np.sqrt(primes).sum())
    assert "rounded" in capsys.readouterr().err


def test_numbers_and_their_roots_load_no_sympy(tmp_path):
    contents = ["a,b\n0.6,0.8i\n3/5,0", "[1 1i; 1i 1]/sqrt(2)", "[0.6*exp(1i*pi/7)]"]
    for number, content in enumerate(contents):
        (tmp_path / f"{number}.txt").write_text(content)
    code = (
        "import sys, qualg_povm\n"
        "for path in sys.argv[1:]: qualg_povm.read_matrix(path)\n"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code, *tmp_path.iterdir()], text=True)
    assert {"numpy", "sympy", "scipy"} & set(modules.split()) == {"numpy"}
