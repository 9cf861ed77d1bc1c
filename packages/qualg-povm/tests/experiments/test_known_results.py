"""Experiments whose results are known in closed form, or from another simulator."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import (
    Circuit,
    Detector,
    Emitter,
    Experiment,
    Photon,
    beam_splitter,
    fourier_splitter,
)
from qualg_qudit import ket

E, MU = sympy.symbols("e mu", positive=True)
V = MU**2


def is_same(ours, formula):
    return sympy.cancel(qualg.to_sympy(ours) - formula) == 0


def close(value, digits=11):
    return pytest.approx(value, rel=10.0**-digits, abs=0)


def ghz(n):
    return ket("0" * n) + ket("1" * n)


def ring_fidelity(n, mu):
    populations, coherence = (1 + mu**2) ** n + (1 - mu**2) ** n, (1 + mu) ** n + (1 - mu) ** n
    return (populations + mu**n * coherence) / 2 ** (n + 1)


@pytest.mark.parametrize("n", [2, 3, 4, 6])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_ring_makes_a_ghz_state_however_its_modes_are_numbered(ring, n, is_shuffled):
    order = np.random.default_rng(n).permutation(4 * n).tolist() if is_shuffled else None
    heralded = ring(n, Photon(E), MU, order=order).herald((1, 0) * n)
    assert heralded.probability == E ** (2 * n) / 2 ** (3 * n - 1)
    assert is_same(heralded.fidelity(ghz(n)), ring_fidelity(n, MU))
    assert is_same(qualg.fidelity(heralded.state, ghz(n) / qualg.sqrt(2)), ring_fidelity(n, MU))


def test_a_ring_of_forty_photons_keeps_its_digits(ring):
    heralded = ring(20, Photon(0.01), 0.9).herald((1, 0) * 20)
    assert heralded.probability == close(1e-80 / 2**59)
    assert heralded.fidelity(ghz(20)) == close(ring_fidelity(20, 0.9))


def test_the_counts_of_the_ring_alone(ring):
    formula = E**3 * (2 - E) ** 3 * (5 - 3 * V) / 512
    assert is_same(ring(3, Photon(E), MU, keep=False).probability((1, 0) * 3), formula)


@pytest.mark.parametrize(
    ("n", "expected"), [(2, 0.033537796875), (3, 0.00487044615234), (4, 0.000740627497408)]
)
def test_even_loss_may_stand_at_the_sources_or_at_the_detectors(ring, n, expected):
    outcome = (1, 0) * n
    assert ring(n, Photon(0.9), 0.9, keep=False).probability(outcome) == close(expected)
    lossy = ring(n, Photon(), MU, Detector(E), keep=False)
    assert lossy.probability(outcome, {E: 0.9, MU: 0.9}) == close(expected)


# Summed to 40 digits over which photons are alike. Perceval drops terms below 1e-16, which add up.
@pytest.mark.parametrize(("n", "expected"), [(2, 0.03360560882640402), (3, 0.004932044509503913)])
def test_the_ring_with_second_photons(ring, n, expected):
    experiment = ring(n, Photon(g2=0.02), 0.9, Detector(0.9), keep=False)
    assert experiment.probability((1, 0) * n) == close(expected, 12)


def test_the_process_fidelity_of_the_post_selected_cz():
    third, pair = Fraction(1, 3), Emitter((ket("010") + ket("101")) / qualg.sqrt(2))
    circuit = Circuit(6).splitter(1, 0, third).splitter(2, 3, third).splitter(5, 4, third)
    gate = Experiment(circuit, {(1, 2): pair, (4, 3): pair}, MU, {}, [(1, 2), (4, 3)]).herald(())
    choi = ket("0000") + ket("0101") + ket("1010") - ket("1111")
    assert is_same(gate.probability, (2 - V) / 9)
    assert is_same(gate.fidelity(choi), (1 + V) / (2 * (2 - V)))


def test_seven_photons_leave_a_fourier_splitter_one_by_one():
    def coincidence(mu):
        sources = dict.fromkeys(range(7), Photon())
        return Experiment(fourier_splitter(7), sources, mu).probability((1,) * 7)

    formula = coincidence(MU)
    for mu, expected in (1, Fraction(105**2, 7**7)), (0, Fraction(math.factorial(7), 7**7)):
        assert coincidence(mu) == formula.subs({MU: mu}) == expected
    assert coincidence(0.9) == close(0.00739423407424)
    assert qualg.evaluate(formula, {MU: 0.9}) == close(0.00739423407424)


def test_second_photons_fill_the_dip():
    def coincidence(b, g2, e, mu):
        sources = dict.fromkeys((0, 1), Photon(b, g2))
        return Experiment(beam_splitter(), sources, mu, Detector(e)).probability((1, 1))

    symbols, point = (*sympy.symbols("b g", positive=True), E, MU), (0.8, 0.02, 0.9, 0.9)
    assert coincidence(*point) == close(0.0504206005022)
    values = dict(zip(symbols, point, strict=True))
    assert qualg.evaluate(coincidence(*symbols), values) == close(0.0504206005022)


@pytest.mark.parametrize(("brightness", "g2"), [(1, 0.5), (0.3, 0.02), (0.1, 4.0), (1e-9, 1e-9)])
def test_a_source_shows_its_brightness_and_its_g2(brightness, g2):
    chances = Experiment([[1]], {0: Photon(brightness, g2)}).probabilities()
    one, two = chances[1,], chances[2,]
    assert one + two == close(brightness)
    assert 2 * two / (one + 2 * two) ** 2 == close(g2)


def test_three_photons_fire_two_of_four_pixels():
    def two_fire(efficiency):
        source = Emitter(ket([3], 4))
        return Experiment([[1]], {0: source}, 1, Detector(efficiency, pixels=4)).probability((2,))

    assert two_fire(0.9) == close(0.5923125)
    assert is_same(two_fire(E), 3 * E**2 * (1 - E) * 3 / 4 + E**3 * 9 / 16)


def sign_gate():
    s = qualg.sqrt(2)
    q, u, half = 1 / qualg.sqrt(s), qualg.sqrt(3 / s - 2), Fraction(1, 2)
    return [[1 - s, q, u], [q, half, half - 1 / s], [u, half - 1 / s, s - half]]


def test_the_nonlinear_sign_gate_flips_two_photons():
    levels = [ket([n, n], 3) for n in range(3)]
    sources = {0: Emitter((levels[0] + levels[1] + levels[2]) / qualg.sqrt(3)), 1: Photon()}
    gate = Experiment(sign_gate(), sources, 1, {1: Detector(), 2: Detector()})
    assert gate.probability((1, 0)) == Fraction(1, 4)


@pytest.mark.parametrize(
    ("transfer", "photons", "overlap", "outcome"),
    [
        (sign_gate(), 2, MU, (0, 0, 0)),
        (sign_gate(), 2, 1, (0, 1, 0)),
        (beam_splitter(), 2, 1, (1, 1)),
        (beam_splitter(), 2, 1.0, (1, 1)),
        (beam_splitter(), 2, MU, (2, 1)),
        (beam_splitter(0.3, 0.7), 2, 0.9, (1, 0)),
        (beam_splitter(E), 2, MU, (0, 0)),
        (fourier_splitter(3), 3, 1, (2, 1, 0)),
        (fourier_splitter(5), 5, 1, (4, 1, 0, 0, 0)),
    ],
)
def test_an_impossible_outcome_is_exactly_zero_and_leaves_no_state(
    transfer, photons, overlap, outcome
):
    sources = dict.fromkeys(range(photons), Photon()) | {0: Emitter(ket("+1"))}
    experiment = Experiment(transfer, sources, overlap)
    heralded = experiment.herald(outcome)
    arrays = heralded.to_numpy(dict.fromkeys(experiment.symbols, 0.3))
    assert heralded.probability == arrays.probability == 0
    assert len(heralded.unnormalized) == 0
    assert np.isnan(arrays.state).all()
    assert np.isnan(arrays.fidelity(ket("0")))
    with pytest.raises(ValueError, match="probability 0"):
        _ = heralded.state


@pytest.mark.parametrize("transmission", [1 - 1e-7, 1 - 1e-12])
def test_a_slight_loss_keeps_its_digits(transmission):
    fiber = Experiment(Circuit(2).loss(0, transmission).splitter(0, 1), {0: Photon()})
    assert fiber.probability((0, 0)) == pytest.approx(1 - transmission, rel=1e-12, abs=0)


def test_entries_that_a_symmetry_forbids_are_zero_at_every_point_of_a_sweep():
    """Behind a Fourier splitter, identical photons' port numbers add up to a multiple of 3."""
    e = sympy.Symbol("e", positive=True)
    experiment = Experiment(fourier_splitter(3), dict.fromkeys(range(3), Photon(e)), 1)
    assert not experiment.probability((2, 1, 0), {e: np.linspace(0.01, 1, 3000)}).any()
