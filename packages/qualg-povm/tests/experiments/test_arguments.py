"""The ways of describing an experiment, and of asking for its outcomes."""

import pickle
from concurrent.futures import ThreadPoolExecutor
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
    bell_analyzer,
    bell_outcome,
    fourier_splitter,
)
from qualg_qudit import ket

A, E, MU = sympy.symbols("a e mu", positive=True)
ANGLE = sympy.Symbol("x", real=True)
TWO = dict.fromkeys((0, 1), Photon())
NODE = Emitter(qualg.sqrt(1 - A) * ket("00") + qualg.sqrt(A) * ket("11"))


def test_detectors_may_be_listed_for_the_outputs_beside_the_qubits():
    listed = Experiment(
        np.eye(4), {0: Photon(), 1: Photon(), 3: Photon()}, 1, [Detector(A), Detector(E)], [(1, 2)]
    )
    assert listed.probability((1, 0)) == qualg.expand(qualg.from_sympy(A * (1 - E)))


def test_any_collection_of_outcomes_is_a_group():
    dip = Experiment(beam_splitter(), TWO, Fraction(1, 2))
    every = dip.probabilities()
    assert dip.probability(every.keys()) == 1
    assert dip.probability(counts for counts in every if 2 in counts) == Fraction(5, 8)
    assert dip.probability(np.array([[1, 1], [2, 0]])) == Fraction(11, 16)
    assert dip.probability(set()) == 0


def test_a_function_selects_outcomes_only_by_true_and_false():
    analyzer = Experiment(bell_analyzer(), {0: Photon(), 3: Photon()}, MU, Detector(resolution=1))
    assert analyzer.probability(lambda counts: bell_outcome(counts) == "psi-") == Fraction(1, 2)
    with pytest.raises(TypeError, match="True or False, but it gives 'fail'"):
        analyzer.probability(bell_outcome)


def test_three_photons_feel_the_phase_of_their_overlaps():
    def expected(a, b, c):
        return (2 - abs(a) ** 2 - abs(b) ** 2 - abs(c) ** 2 + 4 * (a * b * np.conj(c)).real) / 9

    def tritter(overlaps):
        return Experiment(fourier_splitter(3), dict.fromkeys(range(3), Photon()), overlaps)

    z, mu, ones = sympy.Symbol("z"), 0.3 + 0.4j, (1, 1, 1)
    assert tritter(mu).probability(ones) == pytest.approx(expected(mu, mu, mu))
    assert qualg.evaluate(tritter(z).probability(ones), {z: mu}) == pytest.approx(
        expected(mu, mu, mu)
    )
    named = {"<phi0|phi1>": mu, "<phi1|phi2>": 0.5j, "<phi0|phi2>": -0.2}
    assert tritter(None).probability(ones, named) == pytest.approx(expected(*named.values()))
    assert tritter(["f", "g", "f"]).probability(ones, {"<g|f>": mu}) == pytest.approx(
        expected(np.conj(mu), mu, 1)
    )


def test_complex_symbols_in_an_emitter_and_an_overlap_turn_the_heralded_state():
    c, z = sympy.symbols("c z")
    sources = {0: Emitter(ket("00") / 2 + c * ket("11")), 1: Emitter((ket("00") + ket("11")) / 2)}
    heralded = Experiment(beam_splitter(), sources, z).herald((1, 0))
    values = {c: 0.3 + 0.6j, z: 0.5 - 0.2j}
    first, second = np.array([0, 0, values[c] / 2, 0]), np.array([0, 1 / 4, 0, 0])
    coherence = values[z] * np.outer(second, first.conj())
    expected = (np.diag(abs(first + second) ** 2) + coherence + coherence.conj().T) / 2
    np.testing.assert_allclose(heralded.unnormalized.to_numpy(values), expected)
    np.testing.assert_allclose(heralded.to_numpy(values).unnormalized, expected)


def test_the_unnormalized_state_is_zero_where_the_state_is_undefined():
    link = Experiment(beam_splitter(), {0: NODE, 1: NODE}, 1).herald((1, 0)).to_numpy({A: [0, 0.5]})
    assert np.isnan(link.state[0]).all()
    psi = np.array([0, 1, 1, 0])
    np.testing.assert_allclose(link.unnormalized, [0 * np.eye(4), np.outer(psi, psi) / 8])


@pytest.mark.parametrize(
    "transfer",
    [
        [[sympy.cos(ANGLE), -sympy.sin(ANGLE)], [sympy.sin(ANGLE), sympy.cos(ANGLE)]],
        Circuit(2).splitter(0, 1, sympy.cos(ANGLE) ** 2),
        Circuit(2).splitter(0, 1).phase(0, 2 * ANGLE).splitter(0, 1),
    ],
    ids=["rotation", "splitter", "mach-zehnder"],
)
def test_a_unitary_of_angles_loses_no_photon(transfer):
    found = Experiment(transfer, TWO, MU).probabilities()
    assert found[0, 0] == found[1, 0] == found[0, 1] == 0
    expected = 1 - np.sin(0.8) ** 2 * 1.25 / 2
    assert qualg.evaluate(found[1, 1], {ANGLE: 0.4, MU: 0.5}) == pytest.approx(expected)


def test_a_fidelity_in_many_symbols_is_that_of_the_numbers():
    t, g = sympy.symbols("t g", positive=True)
    circuit = Circuit(4).splitter(0, 1).splitter(2, 3).splitter(1, 2, t, ANGLE)
    sources, detectors = dict.fromkeys((0, 3), Photon(A, g)), dict.fromkeys((2, 3), Detector(E))
    experiment = Experiment(circuit, sources, MU, detectors, [(0, 1)])
    values = {A: 0.8, g: 0.1, E: 0.7, MU: 0.9, t: 0.3, ANGLE: 1.0}
    formula = experiment.herald((1, 0)).fidelity(ket("+"))
    state = experiment.subs(values).herald((1, 0)).to_numpy().state
    assert qualg.evaluate(formula, values) == pytest.approx(state.sum().real / 2, rel=1e-9)


def test_later_changes_to_the_arguments_do_not_reach_the_experiment():
    transfer, overlaps, sources = np.array([[0.6, 0.8], [0.8, -0.6]]), np.ones((2, 2)), dict(TWO)
    experiment, efficiency = Experiment(transfer, sources, overlaps, Detector(E)), np.array([0.5])
    arrays = experiment.herald((1, 1)).to_numpy({E: efficiency})
    transfer[:], overlaps[:], sources[0], efficiency[:] = 0, np.eye(2), Photon(0), 1
    assert arrays.probability == pytest.approx([0.28**2 / 4])
    assert experiment.probability((1, 1), {E: 1}) == pytest.approx(0.28**2)


def test_experiments_and_results_cross_threads_and_processes():
    link = Experiment(beam_splitter(), {0: NODE, 1: NODE}, MU)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(link.probability, [(1, 0), (0, 1)] * 4))
        heralded = link.herald((1, 0), executor=pool)
        copies = pickle.loads(pickle.dumps((link, heralded)))
    assert copies[0] == link
    assert {*found, copies[1].probability} == {qualg.expand(qualg.from_sympy(A - A**2))}
