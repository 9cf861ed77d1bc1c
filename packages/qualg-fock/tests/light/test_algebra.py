"""The algebra of operators on light: textbook identities, and what cannot be done."""

import json
import pickle
from math import factorial

import numpy as np
import pytest
import sympy

import qualg
from qualg import commutator, isclose, simplify, sqrt
from qualg.integrate import integrate
from qualg.scalars import DeltaFunction, InnerProductFunction
from qualg.scalars import SingleVarFunctionScalar as F
from qualg.toolbox import is_one, is_zero
from qualg_fock import (
    FockOp,
    annihilate,
    create,
    linear_optics,
    number_operator,
    number_projector,
    number_state,
    phase_shift,
    splitter,
    to_integral_form,
)

a, ad, b, bd = annihilate("a"), create("a"), annihilate("b"), create("b")
N, U, VACUUM = number_operator("a"), splitter(["a", "b"]), number_state()
x, t = sympy.symbols("x t", real=True)
PACKET = F("phi", "w") * FockOp("a", "w")


def lower(variable, mode="a"):
    return FockOp(mode, variable, creation=False)


def test_true_statements_are_true():
    assert commutator(a, ad) == 1
    assert is_one(commutator(a, ad))
    assert a + ad == ad + a
    assert is_zero(a - a)
    assert commutator(a, bd) == commutator(a, b) == 0
    assert a * ad != ad * a
    assert not is_zero(a * ad - ad * a)


def test_equal_operators_are_one_key():
    assert len({a * ad, ad * a + 1, 1 + (ad * a).dagger()}) == 1
    assert len({ad, 1 * ad, F("packet", "v") * FockOp("a", "v")}) == 1
    assert len({commutator(a, ad), U * U, 1}) == 1


def test_the_fourth_power_of_the_field_is_normal_ordered():
    assert str(simplify((a + ad) ** 4)) == (
        "3 + 6*a^2 + 12*a† a + 6*a†^2 + a^4 + 4*a† a^3 + 6*a†^2 a^2 + 4*a†^3 a + a†^4"
    )


@pytest.mark.parametrize("n", [np.int64(2), 7, 24])
def test_a_power_of_the_field_has_the_weights_of_wicks_theorem(n):
    expected = {
        str(ad**j * a ** (n - 2 * k - j)): factorial(n)
        // (2**k * factorial(k) * factorial(j) * factorial(n - 2 * k - j))
        for k in range(int(n) // 2 + 1)
        for j in range(n - 2 * k + 1)
    }
    assert {str(product): weight for product, weight in (a + ad) ** n} == expected


def test_the_oscillator_has_its_zero_point_energy():
    q, p = (a + ad) / sqrt(2), sympy.I * (ad - a) / sqrt(2)
    assert commutator(q, p) == sympy.I
    assert q**2 + p**2 == 2 * ad * a + 1
    assert 4 * qualg.expectation(q**4, number_state(a=3)) == 3 * (2 * 3**2 + 2 * 3 + 1)


def test_the_commutator_of_two_packets_is_their_overlap():
    overlap = commutator(annihilate("a", "f"), create("a", "g"))
    assert overlap == InnerProductFunction("f", "g")
    assert qualg.evaluate(overlap, {"<f|g>": 0.5}) == 0.5
    assert commutator(lower("w"), FockOp("a", "v")) == DeltaFunction("w", "v")
    assert commutator(lower("w"), create("a", "g")) == F("g", "w")


def test_the_number_operator_counts_all_packets():
    mixed = number_state(a=2, packet="f") @ number_state(a=1, b=1, packet="g")
    for state in mixed, to_integral_form(mixed):
        assert N * state == 3 * state
    assert commutator(N, create("a", "f")) == create("a", "f")
    assert ad * a != N
    assert DeltaFunction("w", "v") * (FockOp("a", "w") * lower("v")) == N


def test_a_power_of_the_photon_number_is_compared_without_listing_all_pairings():
    assert U * (N + number_operator("b")) ** 3 * U == (N + number_operator("b")) ** 3
    assert N**10 != N**9


def test_unitary_optics_moves_past_ladder_operators():
    assert str(U * ad * U.dagger()) == str((ad + bd) / sqrt(2))
    assert str(U.dagger() * b * U) == str((a - b) / sqrt(2))
    assert phase_shift("a", t) * a * phase_shift("a", -t) == sympy.exp(-sympy.I * t) * a
    assert not commutator(phase_shift("a", t), N)
    assert commutator(U, N + number_operator("b")) == 0
    cos, sin = sympy.cos(t), sympy.sin(t)
    turn = linear_optics([[cos, sin], [-sin, cos]], ["a", "b"])
    assert str(simplify(turn * ad * turn.dagger())) == str(cos * ad - sin * bd)
    rounded = splitter(["a", "b"], transmission=0.36)
    assert isclose(rounded * ad * rounded.dagger(), 0.6 * ad + 0.8 * bd)


def test_lossy_optics_stays_a_factor():
    half = linear_optics([[0.5]], ["a"])
    assert half * ad * half.dagger() == 0.5 * ad * linear_optics([[0.25]], ["a"])
    assert not is_zero(half * ad * half.dagger() - 0.5 * ad)


def test_what_cannot_be_decided_is_not_denied():
    vacuum = number_projector(a=0, b=0)
    for decide in lambda left, right: is_zero(left - right), isclose:
        with pytest.raises(ValueError, match="cannot decide"):
            decide(U * vacuum, vacuum)
        assert not decide(U * number_projector(a=1), number_projector(a=1) * U)


def test_symbols_are_listed_and_replaced():
    assert qualg.subs(x * ad, {x: 1}) == ad
    mixed = x * ad * phase_shift("a", t)
    assert set(qualg.free_symbols(mixed)) == {"x", "t"}
    assert mixed.subs({x: 2, t: 0}) == 2 * ad
    assert phase_shift("a", t).subs({t: sympy.pi}) * number_state(a=1) == -number_state(a=1)


def test_operators_are_shown_as_formulas():
    assert qualg.latex(ad) == r"{a}^{\dagger}"
    assert qualg.latex(a * ad) == r"1 + {a}^{\dagger}\, {a}"
    assert qualg.latex(number_projector(a=1)) == r"\Pi_{a = 1}"
    assert qualg.pretty(2 - x * ad**2 * b) == "2 - x a†^2 b"
    assert qualg.table(a * ad).split() == ["product", "amplitude", "1", "1", "a†", "a", "1"]
    assert repr(2 * a + 3) == "(2) * annihilate('a', 'packet') + (3)"
    down, up = sympy.symbols("a a†", commutative=False)
    assert qualg.to_sympy(x * a * ad) == x + x * up * down


@pytest.mark.parametrize(
    "operator",
    [ad, N, a - a, (a + x * bd) ** 3, phase_shift("a", t) * U, number_projector(a=1) * b, PACKET],
    ids=str,
)
def test_an_operator_comes_back_from_a_file(operator, tmp_path):
    qualg.save(operator, tmp_path / "operator.json")
    state = number_state(a=1, b=1)
    for loaded in qualg.load(tmp_path / "operator.json"), pickle.loads(pickle.dumps(operator)):
        assert loaded == operator
        assert loaded * state == operator * state


def test_a_file_whose_key_has_a_huge_normal_form_opens(tmp_path):
    path = tmp_path / "key.json"
    qualg.save({ad**500 * a**500: 1}, path)
    document = json.loads(path.read_text())
    document["content"]["dict"][0][0]["action"][0][0].reverse()
    path.write_text(json.dumps(document))
    (key,) = qualg.load(path)
    assert str(key) == "a^500 a†^500"


def test_the_spectrum_of_a_packet_is_its_squared_amplitude():
    spectrum = qualg.expectation(FockOp("a", "w") * lower("w"), number_state(a=1, packet="phi"))
    assert spectrum == F("phi", "w", True) * F("phi", "w")


def test_an_integral_does_not_capture_a_free_variable():
    density = FockOp("b", "w") * lower("w", "b")
    state = number_state(a=1, packet="phi") @ number_state(b=1, packet="psi")
    found = qualg.expectation(PACKET * density * PACKET.dagger(), state)
    assert found == F("psi", "w", True) * F("psi", "w")
    assert commutator(lower("w"), PACKET) * VACUUM == F("phi", "w") * VACUUM


def test_a_product_that_waits_for_its_order_is_compared_without_listing_all_pairings():
    assert lower("w", "b") * a**12 * ad**12 == a**12 * ad**12 * lower("w", "b")


def test_a_weight_reaches_over_the_single_operators_after_it():
    with pytest.warns(UserWarning, match="the integral over w is taken to reach over"):
        passband = F("t", "w") * FockOp("a", "w") * lower("w")
    assert passband == F("t", "w") * (FockOp("a", "w") * lower("w"))
    assert F("t", "w") * FockOp("a", "w") * (1 * lower("w")) == create("a", "t") * lower("w")


def test_a_sympy_symbol_is_not_left_outside_the_integral_over_its_name():
    step = sympy.Heaviside(sympy.Symbol("w"))
    with pytest.raises(ValueError, match="there are two w"):
        integrate(F("f", "w") * F("f", "w", True) * step)


def test_gain_is_refused_when_it_is_given_and_when_it_is_substituted():
    with pytest.raises(ValueError, match="gain"):
        linear_optics([[1.0009]], ["a"])
    with pytest.raises(ValueError, match="gain"):
        qualg.subs(ad * linear_optics([[x]], ["a"]), {x: 1.0009})


@pytest.mark.parametrize("shift", [0, 5])
def test_a_sparse_interferometer_gives_only_the_terms_that_it_has(shift):
    modes = list("abcdefghijkl")
    state = number_state(dict.fromkeys(modes, 1))
    assert linear_optics(np.roll(np.eye(12), shift, 0), modes) * state == state


@pytest.mark.parametrize(
    ("call", "error", "advice"),
    [
        (lambda: VACUUM * a, TypeError, r"write action \* state"),
        (lambda: a @ VACUUM, TypeError, r"write action \* state"),
        (lambda: VACUUM @ a, TypeError, "two states or two operators"),
        (lambda: a**-1, ValueError, "natural number"),
        (lambda: (a * ad).to_numpy(), TypeError, "no matrix"),
        (lambda: a + VACUUM.to_density(), TypeError, r"operator\.on\(0\)"),
        (lambda: a @ ad, ValueError, r"multiply with \*"),
        (lambda: integrate(lower("w")), TypeError, r"write f\(w\)"),
    ],
)
def test_what_cannot_work_says_what_to_write(call, error, advice):
    with pytest.raises(error, match=advice):
        call()
