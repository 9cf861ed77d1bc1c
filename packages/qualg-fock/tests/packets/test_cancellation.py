"""Formulas in which numerical integrals cancel."""

import math

import pytest
import sympy

import qualg
from qualg.integrate import integrate
from qualg.scalars import InnerProductFunction, SingleVarFunctionScalar
from qualg_fock import Gaussian, Lorentzian, Spectrum

x, y = sympy.symbols("x y", real=True)
mu = InnerProductFunction("f", "h")
MISMATCH = 1 - mu * mu.conjugate()
FILTERED = SingleVarFunctionScalar("t", "w") * SingleVarFunctionScalar("f", "w")
PASSED = integrate(FILTERED.conjugate() * FILTERED)


def flat(delay):
    return {"f": Spectrum([-1, 1], [1, 1]), "h": Spectrum([-1, 1], [1, 1], delay=delay)}


@pytest.mark.parametrize(
    "call",
    [
        lambda delay: qualg.subs(MISMATCH, flat(delay)),
        lambda delay: qualg.evaluate(MISMATCH, flat(delay)),
        lambda delay: qualg.evaluate(MISMATCH, flat(x) | {x: [1, delay]})[1],
        lambda delay: qualg.evaluate(MISMATCH * y, flat(delay) | {y: [2, 1]})[1],
    ],
)
def test_nearly_equal_spectra_are_right_or_warn(call):
    assert call(0.01) == pytest.approx(1 - (math.sin(0.01) / 0.01) ** 2, rel=1e-9)
    for delay in 1e-6, 1e-10:
        with pytest.warns(RuntimeWarning, match="numerical integrals cancel"):
            call(delay)


def test_a_wide_filter_warns_only_if_its_loss_is_asked_for():
    values = {"f": Gaussian(width=1), "t": lambda w: abs(w) < 7}
    assert qualg.evaluate(PASSED / 2, values) == pytest.approx(math.erf(7 / 2**0.5) / 2)
    with pytest.warns(RuntimeWarning, match="numerical integrals cancel"):
        qualg.evaluate(1 - PASSED, values)
    values = {"f": Lorentzian(center=1.2e15, width=1e8), "t": lambda w: abs(w - 1.2e15) < 1e12}
    assert qualg.evaluate(1 - PASSED, values) == pytest.approx(3.18309885918e-5, rel=1e-9)


def test_a_detuning_is_not_rounded_to_the_floats_near_an_optical_frequency():
    values = {"f": Gaussian(center=1.2e15 + x, width=1e3), "t": lambda w: w > 1.2e15, x: 100.1}
    expected = math.erfc(-0.1001 / 2**0.5) / 2
    assert qualg.evaluate(PASSED, values) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        1 - y * mu * mu.conjugate(),
        1 + y * MISMATCH,
        1 / (1 - y * mu),
        1 + mu * sympy.cos(x - sympy.Rational(3, 10)),
        sympy.pi * MISMATCH,
    ],
    ids=str,
)
def test_a_formula_that_will_cancel_warns_when_it_is_made(formula):
    qualg.subs(formula, flat(0.1))
    with pytest.warns(RuntimeWarning, match="numerical integrals cancel"):
        qualg.subs(formula, flat(1e-6))


@pytest.mark.filterwarnings("error")
def test_a_formula_that_cannot_cancel_or_only_changes_sign_is_quiet():
    assert qualg.subs(x + (1 - x) * y * mu, flat(1e-6)).subs({x: 0, y: 1}) == pytest.approx(1)
    line = qualg.subs(1 - 2 * y * mu, flat(1))
    assert line.subs({y: 1}) == pytest.approx(1 - 2 * math.sin(1), rel=1e-9)


def test_an_overlap_keeps_its_error_as_a_value():
    bra, ket = flat(1e-6).values()
    for call in qualg.subs, qualg.evaluate:
        with pytest.warns(RuntimeWarning, match="numerical integrals cancel"):
            call(MISMATCH, {mu: bra.overlap(ket)})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", [qualg.subs, qualg.evaluate])
@pytest.mark.parametrize(
    "values",
    [
        {"h": Gaussian(width=1, delay=100.0)},
        {"h": Gaussian(width=1, delay=x), x: 100.0},
        {"h": Gaussian(width=1, delay=x), x: 200.0},
        {"h": Lorentzian(width=1, delay=100)},
        {"h": Spectrum([99, 101], [1, 1])},
        {"h": sympy.exp(-((x - 100.0) ** 2) / 4) / (2 * math.pi) ** 0.25},
    ],
)
def test_a_faint_overlap_warns_only_if_the_result_rests_on_it(call, values):
    values = values | {"f": Gaussian(width=1)}
    assert call(MISMATCH, values) == 1
    for formula in mu, mu * mu.conjugate():
        with pytest.warns(RuntimeWarning, match="too small for a float"):
            assert call(formula, values) == 0


def test_a_faint_overlap_warns_on_its_own_and_in_a_formula_that_can_rest_on_it():
    early, late = Gaussian(width=1), Gaussian(width=1, delay=100.0)
    with pytest.warns(RuntimeWarning, match="too small for a float"):
        early.overlap(late)
    with pytest.warns(RuntimeWarning, match="at y = 1 .* too small for a float"):
        qualg.subs(1 - y + y * mu, {"f": early, "h": late})
    assert qualg.subs(1 + y * mu, {"f": early, "h": late}) == 1


@pytest.mark.filterwarnings("error")
def test_far_tails_of_error_functions_are_told_from_zero():
    between = sympy.erf(x) - sympy.erf(y)
    assert qualg.evaluate(between, {x: 50.0, y: 50.0}) == 0
    assert qualg.evaluate(sympy.erf(x) + sympy.erfc(x) - 1, {x: -60.0}) == 0
    with pytest.warns(RuntimeWarning, match="too small for a float"):
        qualg.evaluate(between, {x: 60.0, y: 50.0})
