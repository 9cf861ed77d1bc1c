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
