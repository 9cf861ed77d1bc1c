"""Heralded probabilities where floats cancel, where they are 0, and where there are none."""

import pytest
import sympy

import qualg
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import ket


def test_a_coincidence_behind_80_db_of_loss():
    loss, dark, mu = sympy.Symbol("l", positive=True), 1e-9, 0.9
    povm = effective_povm(beam_splitter(), 1, mu, Detector(0.9 * (1 - loss), dark, 1))
    formula = povm.herald(ket("11"), (1, 1), sites=[0, 1]).probability
    eta = 0.9 * (1 - (1 - 1e-8))
    by_one, by_two = (p + dark - p * dark for p in (eta, eta * (2 - eta)))
    expected = (1 - mu**2) / 2 * by_one**2 + (1 + mu**2) / 2 * by_two * dark
    assert qualg.evaluate(formula, {loss: 1 - 1e-8}) == pytest.approx(expected, rel=1e-9, abs=0)


def test_overlaps_that_no_packets_have_are_refused_for_a_bare_formula():
    third = sympy.exp(2 * sympy.pi * sympy.I / 3)
    fourier = [[third ** (i * j) / sympy.sqrt(3) for j in range(3)] for i in range(3)]
    formula = effective_povm(fourier, 1).herald(ket("111"), (1, 1, 1), sites=[0, 1, 2]).probability
    names = "<phi0|phi1>", "<phi0|phi2>", "<phi1|phi2>"
    assert qualg.evaluate(formula, dict.fromkeys(names, 1)) == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match="no packets have these overlaps"):
        qualg.evaluate(formula, dict.fromkeys(names, -0.9))


def test_a_unitary_of_nested_roots_never_loses_a_photon():
    s, half = sympy.sqrt(2), sympy.S.Half
    q, u = 1 / sympy.sqrt(s), sympy.sqrt(3 / s - 2)
    gate = [[1 - s, q, u], [q, half, half - 1 / s], [u, half - 1 / s, s - half]]
    lost = effective_povm(gate, 1, 1).herald(ket("110"), (0, 0, 0), sites=[0, 1, 2])
    assert lost.probability == 0
    with pytest.raises(ValueError, match="heralds no state"):
        _ = lost.state
