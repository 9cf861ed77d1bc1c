"""Random matrices in each dialect come back, and damage never gives another matrix."""

import contextlib
import random

import numpy as np
import pytest


def entry(z, unit="i", space="", point="."):
    z = complex(z)
    sign = "-" if z.imag < 0 else "+"
    text = f"{z.real:.4f}" + f"{space}{sign}{space}{abs(z.imag):.4f}{unit}" * bool(z.imag)
    return text.replace(".", point)


def grid(matrix, between, rows="\n", label=lambda k: "", **style):
    lines = (between.join(entry(z, **style) for z in row) for row in matrix)
    return rows.join(label(k) + line for k, line in enumerate(lines))


def header(matrix, name, between):
    return between.join(map(name, range(matrix.shape[1]))) + "\n"


def pages(matrix):
    text = "ans =\n\n   1.0e-01 *\n\n"
    for start in range(0, matrix.shape[1], 2):
        page = matrix[:, start : start + 2] * 10
        text += f"  Columns {start + 1} through {start + page.shape[1]}\n\n"
        text += grid(page, "   ", space=" ") + "\n\n"
    return text


def parts(matrix):
    names = header(matrix, lambda k: f"re{k},im{k}", ",")
    return names + grid(np.ascontiguousarray(matrix, complex).view(float), ",")


DIALECTS = {
    "numpy print": lambda m: np.array2string(m, max_line_width=40),
    "numpy repr": repr,
    "python": lambda m: f"T = np.array({m.T.tolist()}).T",
    "matlab": lambda m: f"T = [{grid(m, ' ', '; ')}];",
    "matlab adjoint": lambda m: f"T = 2 * [{grid(m.conj().T, ', ', space=' ')}]' / 2;",
    "matlab display": pages,
    "julia": lambda m: f"ComplexF64[{grid(m, ' ', '; ', unit='im', space=' ')}]",
    "julia display": lambda m: (
        f"{len(m)}×{len(m.T)} Matrix{{ComplexF64}}:\n{grid(m, '  ', unit='im')}"
    ),
    "mathematica": lambda m: "{{" + grid(m, ", ", "}, {", unit=" I", space=" ") + "}}",
    "r": lambda m: f"matrix(c({grid(m.T, ', ', ', ')}), nrow = {len(m)})",
    "r print": lambda m: (
        header(m, lambda k: f" [,{k + 1}]", "") + grid(m, " ", label=lambda k: f"[{k + 1},] ")
    ),
    "r csv": lambda m: (
        '"",'
        + header(m, lambda k: f'"V{k + 1}"', ",")
        + grid(m, ",", label=lambda k: f'"{k + 1}",')
    ),
    "pandas csv": lambda m: "," + header(m, str, ",") + grid(m, ",", label="{},".format, unit="j"),
    "pandas print": lambda m: "   " + header(m, str, "  ") + grid(m, "  ", label="{}  ".format),
    "csv": lambda m: grid(m, ",", "\r\n"),
    "labelled csv": lambda m: (
        "Chip 7\n," + header(m, "in {}".format, ",") + grid(m, ",", label="out {},".format)
    ),
    "european csv": lambda m: (
        ";" + header(m, "in{}".format, ";") + grid(m, ";", label="{};".format, point=",")
    ),
    "tabs": lambda m: grid(m, "\t", space=" ").replace("-", "\u2212"),
    "spaces": lambda m: grid(m, " "),
    "parts": parts,
    "latex": lambda m: "\\begin{pmatrix}\n" + grid(m, " & ", " \\\\\n") + "\n\\end{pmatrix}",
}


def matrices(seed, count, least=1):
    generator = np.random.default_rng(seed)
    for number in range(count):
        shape = generator.integers(least, 5, 2)
        matrix = generator.normal(size=shape) + number % 2 * 1j * generator.normal(size=shape)
        matrix = (matrix / np.linalg.norm(matrix, 2) * 0.9).round(4)
        yield matrix if number % 2 else matrix.real


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_written_matrix_is_read_back(read, dialect):
    for matrix in matrices(0, 20):
        found = read(DIALECTS[dialect](matrix))
        assert found.shape == matrix.shape
        np.testing.assert_allclose(found, matrix, rtol=1e-14)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_stray_character_gives_the_same_matrix_or_an_error(read, dialect):
    """None of these characters can be part of a number, so no other matrix can be meant."""
    generator = random.Random(0)
    for matrix in matrices(1, 6, least=2):
        text = DIALECTS[dialect](matrix)
        for _ in range(15):
            place = generator.randrange(len(text) + 1)
            damaged = text[:place] + generator.choice('xq?!$&_~@:"([{}])|§\0') + text[place:]
            with contextlib.suppress(ValueError):
                found = read(damaged)
                assert found.shape == matrix.shape, damaged
                assert np.allclose(found, matrix, rtol=1e-14), damaged


@pytest.mark.parametrize("dialect", DIALECTS)
def test_any_damage_gives_a_matrix_or_an_error_of_one_line(read, dialect):
    generator = random.Random(0)
    for matrix in matrices(2, 40):
        text = DIALECTS[dialect](matrix)
        start, stop, source = sorted(generator.choices(range(len(text)), k=3))
        try:
            outcome = read(text[:start] + text[source:][:5] + text[stop:]).ndim
        except ValueError as error:
            outcome = 1 + len(str(error).splitlines())
        assert outcome == 2
