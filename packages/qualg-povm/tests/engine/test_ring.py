import itertools
from fractions import Fraction

import pytest
import sympy

import qualg
from qualg.scalars import Variable
from qualg_povm import effective_povm
from qualg_povm._engine.ring import Ring

A, N = Variable("a"), qualg.from_sympy(sympy.Symbol("n", positive=True))
TWO, QUARTER = sympy.Integer(2), sympy.Rational(1, 4)
ROOTS = [
    qualg.sqrt(1 - A),
    qualg.sqrt(N),
    N * qualg.sqrt(N),
    1 / qualg.sqrt(1 + N),
    qualg.sqrt(1 - A * Fraction(1, 3)),
    qualg.sqrt(1 + qualg.sqrt(N)),
    qualg.sqrt(2 + qualg.sqrt(2)),
    1 / qualg.sqrt(2 + qualg.sqrt(2)),
    qualg.sqrt(-6),
    *map(qualg.from_sympy, [TWO**QUARTER, TWO**-QUARTER, sympy.cbrt(2), sympy.cbrt(4)]),
]


def test_a_float_is_its_binary_fraction():
    ring = Ring(0, [0.1, 0.3j * A])
    assert ring.value(ring.lift(0.1)) == Fraction(0.1) != Fraction(1, 10)
    assert ring.value(ring.lift(0.3j * A)) == qualg.sqrt(-1) * Fraction(0.3) * A


def test_products_of_square_roots_have_one_form():
    radicands = [6, 10, 15, -6, -1]
    ring = Ring(1, map(qualg.sqrt, radicands))
    assert ring.size == 1 + len(["i", 2, 3, 5])
    for a, b in itertools.product(map(qualg.sqrt, radicands), repeat=2):
        assert ring.reduce(ring.lift(a) * ring.lift(b)) == ring.lift(a * b)


def test_roots_reduce_to_their_radicands():
    nested = qualg.sqrt(2 + qualg.sqrt(2 + qualg.sqrt(2)))
    fourth, inverse = qualg.from_sympy(TWO**QUARTER), qualg.from_sympy(TWO**-QUARTER)
    ring = Ring(0, [qualg.sqrt(1 - A), qualg.sqrt(N), nested, fourth, inverse])
    assert ring.reduce(ring.lift(qualg.sqrt(1 - A)) ** 4) == ring.lift((1 - A) ** 2)
    assert ring.reduce(ring.lift(qualg.sqrt(N)) ** 2) == ring.lift(N)
    assert ring.reduce(((ring.lift(nested) ** 2 - 2) ** 2 - 2) ** 2) == 2
    assert ring.reduce(ring.lift(fourth) ** 2) == ring.lift(qualg.sqrt(2))
    assert ring.reduce(ring.lift(fourth) * ring.lift(inverse)) == 1


def test_reduction_keeps_the_value_and_is_complete():
    ring, point = Ring(2, ROOTS), {"a": 0.3, "n": 1.7}
    for x, y in itertools.combinations(ROOTS, 2):
        reduced = ring.reduce((ring.lift(x) + ring.lift(y)) ** 3)
        assert ring.reduce(reduced) == reduced
        expected = (qualg.evaluate(x, point) + qualg.evaluate(y, point)) ** 3
        assert qualg.evaluate(ring.value(reduced), point) == pytest.approx(expected)


def test_the_nonlinear_sign_gate_loses_no_photon():
    s = sympy.sqrt(2)
    q, u, half = TWO**-QUARTER, sympy.sqrt(3 / s - 2), sympy.Rational(1, 2)
    gate = [[1 - s, q, u], [q, half, half - 1 / s], [u, half - 1 / s, s - half]]
    povm = effective_povm(gate, (1, 1, 0), 1)
    assert [value for _, value in povm[0, 0, 0]] == [1]
    assert len(povm[1, 0, 0]) == 4
    # The gate succeeds with probability 1/4, and q * u = 1 - 1/s hides in this sum.
    assert complex(povm[1, 1, 0].trace()) == pytest.approx(1 / 4)
    ring = Ring(0, map(qualg.from_sympy, [q, u]))
    hidden = ring.lift(qualg.from_sympy(q)) * ring.lift(qualg.from_sympy(u))
    assert ring.value(ring.reduce(hidden - ring.lift(1 - 1 / qualg.sqrt(2)))) == 0


def test_a_root_with_a_fractional_radicand_enters_the_elements():
    t = qualg.sqrt(A * Fraction(1, 3) + Fraction(1, 5))
    (*_, (_, both)) = effective_povm([[t]], 2)[2,]
    assert both == (A * Fraction(1, 3) + Fraction(1, 5)) ** 2
    r = qualg.sqrt(1 - A * Fraction(1, 3))
    element = effective_povm([[r, 0], [0, 1]], 2, 1)[2, 0].to_numpy({"a": 0.6})
    assert element[6, 6] == pytest.approx(0.8**2)
    mixed = effective_povm([[r / 2, Fraction(1, 2)]], 2, 1)
    exact, numeric = mixed[2,].to_numpy({"a": 0.6}), mixed.to_numpy({"a": 0.6})[2,]
    assert exact == pytest.approx(numeric)
