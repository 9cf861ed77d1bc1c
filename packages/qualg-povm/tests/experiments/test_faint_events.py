"""Small probabilities are right in relative terms, whether loss or interference makes them so."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, Detector, Emitter, Experiment, Photon, beam_splitter
from qualg_qudit import ket

X = sympy.Symbol("x", positive=True)
TWO = dict.fromkeys((0, 1), Photon())
NODE = Emitter(qualg.sqrt(Fraction(9, 10)) * ket("00") + qualg.sqrt(Fraction(1, 10)) * ket("11"))


def on_each_route(make, outcome, x):
    """The probability with `x` built in, as a value, within a sweep, and put into the formula."""
    symbolic = make(X)
    return [
        make(x).probability(outcome),
        symbolic.probability(outcome, {X: x}),
        symbolic.probability(outcome, {X: [0.25, x, 0.4]})[1],
        qualg.evaluate(symbolic.probability(outcome), {X: x}),
    ]


CASES = {
    "clicks behind 110 dB": (
        lambda e: Experiment(beam_splitter(), TWO, 0.5, Detector(e, 0, 1)),
        1e-11,
        lambda e: e**2 * 3 / 8,
    ),
    "110 dB in the circuit": (
        lambda t: Experiment(Circuit(2).loss(0, t).splitter(0, 1).loss(1, t), TWO, 0.5),
        1e-11,
        lambda t: t**2 * 3 / 8,
    ),
    "dim sources": (
        lambda b: Experiment(beam_splitter(), dict.fromkeys((0, 1), Photon(b)), 0.5),
        1e-11,
        lambda b: b**2 * 3 / 8,
    ),
    "dark counts alone": (
        lambda d: Experiment(beam_splitter(), {}, None, Detector(1, d, pixels=3)),
        1e-11,
        lambda d: (3 * d * (1 - d) ** 2) ** 2,
    ),
    "the bottom of the dip": (
        lambda mu: Experiment(beam_splitter(), TWO, mu),
        1 - 1e-13,
        lambda mu: (1 - mu**2) / 2,
    ),
    "the dip behind a float splitter": (
        lambda mu: Experiment(beam_splitter(0.5), TWO, mu, Detector(0.5, 0, 1)),
        1 - 1e-11,
        lambda mu: (1 - mu**2) / 8,
    ),
    "a nearly even splitter": (
        lambda t: Experiment(Circuit(2).splitter(0, 1, t), TWO, 1),
        0.5 + 2**-20,
        lambda t: (1 - 2 * t) ** 2,
    ),
    "a dark fringe": (
        lambda x: Experiment(
            Circuit(3).splitter(0, 1).phase(0, x).splitter(0, 1),
            {0: Photon(), 2: Photon()},
            1,
            {1: Detector(), 2: Detector()},
        ),
        1e-9,
        lambda x: math.sin(x / 2) ** 2,
    ),
    "a rare second photon": (
        lambda g2: Experiment(beam_splitter(), {0: Photon(1, g2)}),
        1e-13,
        lambda g2: g2 / (1 - g2 + math.sqrt(1 - 2 * g2)) / 2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rare_coincidence_keeps_its_digits(name):
    make, x, formula = CASES[name]
    np.testing.assert_allclose(
        on_each_route(make, (1, 1), x), float(formula(Fraction(x))), rtol=1e-9
    )


def test_a_photon_that_is_rarely_missed():
    found = on_each_route(
        lambda e: Experiment(beam_splitter(), TWO, 0.5, Detector(e)), (0, 0), 1 - 2**-40
    )
    np.testing.assert_allclose(found, 2.0**-80, rtol=1e-9)


def test_a_photon_that_is_rarely_lost():
    def make(t):
        return Experiment(Circuit(2).loss(0, t).splitter(0, 1), {0: Photon()})

    t = 1 - 1e-12
    np.testing.assert_allclose(on_each_route(make, (0, 0), t), 1 - t, rtol=1e-9)


@pytest.mark.parametrize("photons", [9, 16])
def test_equal_number_states_leave_a_splitter_in_even_numbers(photons):
    sources = dict.fromkeys((0, 1), Emitter(ket([photons], photons + 1)))
    found = Experiment(beam_splitter(0.5), sources, 1.0).probabilities()
    for k in range(photons + 1):
        expected = math.comb(2 * k, k) * math.comb(2 * (photons - k), photons - k) / 4**photons
        assert found.pop((2 * k, 2 * (photons - k))) == pytest.approx(expected, rel=1e-9)
    assert not any(found.values())


def test_a_state_survives_a_probability_below_the_range_of_floats(ring):
    n, mu = 16, 0.9
    expected = (1.81**n + 0.19**n + mu**n * (1.9**n + 0.1**n)) / 2 ** (n + 1)
    target, outcome = ket("0" * n) + ket("1" * n), (1, 0) * n
    swept = ring(n, Photon(X), mu).herald(outcome).to_numpy({X: [1e-11, 1]})
    np.testing.assert_allclose(swept.fidelity(target), expected, rtol=1e-9)


def test_a_link_over_a_grid_of_losses_and_overlaps():
    mu = sympy.Symbol("mu", positive=True)
    link = Experiment(beam_splitter(), {0: NODE, 1: NODE}, mu, Detector(X, 0, 1)).herald((1, 0))
    e, overlap = np.geomspace(1e-11, 1, 12)[:, None], np.array([0, 0.9, 1 - 1e-12])
    arrays = link.to_numpy({X: e, "mu": overlap})
    probability = e / 10 - e**2 * (3 - overlap**2) / 400
    assert arrays.state.shape == (12, 3, 4, 4)
    np.testing.assert_allclose(arrays.probability, probability, rtol=1e-9)
    for sign in 1, -1:
        expected = 0.09 * e * (1 + sign * overlap) / (2 * probability)
        np.testing.assert_allclose(
            arrays.fidelity(ket("01") + sign * ket("10")), expected, rtol=1e-9
        )
