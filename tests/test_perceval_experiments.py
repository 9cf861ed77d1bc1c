"""Whole experiments against Perceval, which follows labelled photons through explicit modes."""

import itertools

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, Detector, Experiment, Photon
from qualg_qudit import ket

pcvl = pytest.importorskip("perceval")


def simulated(circuit, inputs, heralds=None, detectors=None, **noise):
    """The probability of each pattern of counts that fits the heralds."""
    simulator = pcvl.Simulator(pcvl.SLOSBackend())
    simulator.set_circuit(circuit)
    simulator.set_precision(0)
    simulator.set_selection(0, None, heralds or {})
    simulator.keep_heralds(True)
    source = pcvl.Source.from_noise_model(pcvl.NoiseModel(**noise))
    photons = pcvl.BasicState([int(mode in inputs) for mode in range(circuit.m)])
    found = simulator.probs_svd((source, photons), detectors)
    return {tuple(counts): p * found["global_perf"] for counts, p in found["results"].items()}


def assert_same(ours, theirs):
    # Perceval drops every term below 1e-16, whatever its precision.
    for outcome in {*ours, *theirs}:
        assert ours.get(outcome, 0) == pytest.approx(theirs.get(outcome, 0), rel=1e-9, abs=1e-13)


def random_circuit(seed, modes):
    gaussian = np.random.default_rng(seed).normal(size=(modes, modes, 2)) @ [1, 1j]
    return pcvl.Unitary(np.linalg.qr(gaussian)[0])


@pytest.mark.parametrize("seed", range(8))
def test_imperfect_sources_into_a_random_unitary(seed):
    rng = np.random.default_rng(seed)
    brightness, efficiency, visibility = rng.uniform(0.3, 1, 3)
    g2, modes = [0, rng.uniform(0, 0.3)][seed % 2], 3 + seed // 4
    circuit, inputs = random_circuit(seed, modes), rng.permutation(modes)[: 3 - seed % 4 // 3]
    sources = dict.fromkeys(inputs, Photon(brightness, g2))
    ours = Experiment(
        Circuit.from_perceval(circuit), sources, visibility**0.5, Detector(efficiency)
    )
    noise = {"brightness": brightness, "g2": g2, "indistinguishability": visibility}
    assert_same(ours.probabilities(), simulated(circuit, inputs, transmittance=efficiency, **noise))


@pytest.mark.parametrize(("pixels", "resolution"), [(2, None), (4, None), (4, 2)])
def test_pixels_beside_a_click_detector_and_a_counter(pixels, resolution):
    circuit, sources = random_circuit(pixels, 3), dict.fromkeys(range(3), Photon(g2=0.1))
    ours = {
        0: Detector(resolution=resolution, pixels=pixels),
        1: Detector(resolution=1),
        2: Detector(),
    }
    theirs = [
        pcvl.Detector.ppnr(pixels, resolution),
        pcvl.Detector.threshold(),
        pcvl.Detector.pnr(),
    ]
    assert_same(
        Experiment(Circuit.from_perceval(circuit), sources, 0.9, ours).probabilities(),
        simulated(circuit, sources, detectors=theirs, g2=0.1, indistinguishability=0.81),
    )


@pytest.mark.parametrize("g2", [0, 0.02])
def test_the_ring_of_two(g2):
    circuit = pcvl.Circuit(8)
    for pair in (0, 1), (0, 2), (1, 3), (4, 5), (4, 6), (5, 7), (3, 6), (7, 2):
        matrix = np.eye(8)
        matrix[np.ix_(pair, pair)] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        circuit.add(0, pcvl.Unitary(matrix))
    heralds, sources = {2: 1, 3: 0, 6: 1, 7: 0}, dict.fromkeys((0, 1, 4, 5), Photon(0.9, g2))
    theirs = simulated(circuit, sources, heralds, brightness=0.9, g2=g2, indistinguishability=0.81)
    parts = Circuit.from_perceval(circuit), sources, 0.9, dict.fromkeys(heralds, Detector())
    assert Experiment(*parts).probability((1, 0, 1, 0)) == pytest.approx(
        sum(theirs.values()), rel=1e-9
    )
    state = Experiment(*parts, [(0, 1), (4, 5)]).herald((1, 0, 1, 0)).unnormalized.to_numpy()
    populations = [theirs.get((1 - a, a, 1, 0, 1 - b, b, 1, 0), 0) for a, b in np.ndindex(2, 2)]
    np.testing.assert_allclose(state.diagonal(), populations, rtol=1e-9)


def heralded_cz():
    """The catalog's gate on `|++>`."""
    gate = pcvl.catalog["heralded cz"].build_circuit()
    return pcvl.Circuit(6).add(0, pcvl.BS.H()).add(2, pcvl.BS.H()).add(0, gate)


def gate_experiment(brightness, overlap, qubits=((0, 1), (2, 3))):
    sources = dict.fromkeys((0, 2, 4, 5), Photon(brightness))
    detectors = dict.fromkeys((4, 5), Detector())
    return Experiment(Circuit.from_perceval(heralded_cz()), sources, overlap, detectors, qubits)


def test_the_rate_and_the_fidelity_of_the_heralded_cz():
    e, mu = sympy.symbols("e mu", positive=True)
    point, cluster = {e: 0.9, mu: 0.92**0.5}, ket("0+") + ket("1-")
    alone = gate_experiment(*point.values(), qubits=()).probability((1, 1))
    assert alone == pytest.approx(0.0775448316073, rel=1e-11)
    formulas = gate_experiment(e, mu).herald((1, 1))
    for result in gate_experiment(*point.values()).herald((1, 1)), formulas.to_numpy(point):
        assert result.probability == pytest.approx(0.0474250644136, rel=1e-11)
        assert result.fidelity(cluster) == pytest.approx(0.922561315412, rel=1e-11)
    fidelity = formulas.fidelity(cluster)
    assert qualg.evaluate(qualg.subs(fidelity, point)) == pytest.approx(0.922561315412, rel=1e-11)


def test_tomography_in_perceval_finds_the_state_of_the_heralded_cz():
    state = gate_experiment(0.9, 0.92**0.5).herald((1, 1)).unnormalized.to_numpy()
    bases = [
        np.eye(2),
        np.array([[1, 1], [1, -1]]) / 2**0.5,
        np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    ]
    for first, second in itertools.product(bases, repeat=2):
        circuit = heralded_cz().add(0, pcvl.Unitary(first)).add(2, pcvl.Unitary(second))
        theirs = simulated(
            circuit, (0, 2, 4, 5), {4: 1, 5: 1}, brightness=0.9, indistinguishability=0.92
        )
        turn = np.kron(first, second)
        populations = [theirs[1 - a, a, 1 - b, b, 1, 1] for a, b in np.ndindex(2, 2)]
        np.testing.assert_allclose(
            (turn @ state @ turn.conj().T).diagonal(), populations, rtol=1e-9
        )
