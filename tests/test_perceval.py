"""Effective POVMs against Perceval, which follows explicit photons through explicit modes."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

from qualg_povm import Detector, effective_povm

perceval = pytest.importorskip("perceval")


def random_unitary(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[0]


def with_efficiencies(unitary, efficiencies):
    """The interferometer followed by a splitter into a further mode at each detector."""
    ports, detectors = len(unitary), len(efficiencies)
    whole = np.eye(ports + detectors, dtype=complex)
    whole[:ports, :ports] = unitary
    for d, efficiency in enumerate(efficiencies):
        kept, lost = math.sqrt(efficiency), math.sqrt(1 - efficiency)
        whole[[d, ports + d]] = np.array([[kept, -lost], [lost, kept]]) @ whole[[d, ports + d]]
    return whole


def registered(arrived, detectors):
    """Each outcome and its probability, once dark counts and saturation have acted."""
    for darks in itertools.product((0, 1), repeat=len(detectors)):
        events = list(zip(arrived, darks, detectors, strict=True))
        counts = tuple(min(n + dark, d.resolution or math.inf) for n, dark, d in events)
        yield counts, math.prod(d.dark_count if dark else 1 - d.dark_count for _, dark, d in events)


def perceval_povm(unitary, rotations, basis, detectors):
    """Each port has two internal modes, and `rotations[j]` makes the packet of input `j`."""
    circuit = np.kron(with_efficiencies(unitary, [d.efficiency for d in detectors]), np.eye(2))
    for j, rotation in enumerate(rotations):
        circuit[:, 2 * j : 2 * j + 2] = circuit[:, 2 * j : 2 * j + 2] @ rotation
    backend = perceval.BackendFactory.get_backend("SLOS")
    backend.set_circuit(perceval.Unitary(circuit))

    amplitudes = defaultdict(lambda: np.zeros(len(basis), complex))
    amplitudes[(0,) * len(circuit)][0] = 1
    for column, photons in list(enumerate(basis))[1:]:
        modes = [0] * len(circuit)
        modes[: 2 * len(photons) : 2] = photons
        backend.set_input_state(perceval.BasicState(modes))
        for state, amplitude in backend.evolve():
            amplitudes[tuple(state)][column] = amplitude

    elements = defaultdict(lambda: np.zeros((len(basis), len(basis)), complex))
    for state, row in amplitudes.items():
        arrived = [state[2 * d] + state[2 * d + 1] for d in range(len(detectors))]
        for counts, chance in registered(arrived, detectors):
            elements[counts] += chance * np.outer(row.conj(), row)
    return elements


@pytest.mark.parametrize("seed", range(12))
def test_random_set_ups_agree_with_perceval(seed):
    rng = np.random.default_rng(seed)
    max_photons = [(2, 2), (1, 1, 1), (3, 1), (2, 0, 1)][seed % 4]
    inputs, outputs = len(max_photons), 2 + seed % 3 // 2
    unitary = random_unitary(rng, max(inputs, outputs) + seed % 2)
    rotations = [random_unitary(rng, 2) for _ in max_photons]
    packets = np.array([rotation[:, 0] for rotation in rotations]).T
    detectors = [
        Detector(rng.uniform(0.3, 1), rng.choice([0, 0.05]), [None, 1, 2][rng.integers(3)])
        for _ in range(outputs)
    ]
    transfer, overlaps = unitary[:outputs, :inputs], packets.conj().T @ packets

    povm = effective_povm(transfer, max_photons, overlaps, detectors)
    expected, matrices = perceval_povm(unitary, rotations, povm.basis, detectors), povm.to_numpy()
    for outcome in {*expected, *matrices}:
        np.testing.assert_allclose(matrices.get(outcome, 0), expected[outcome], rtol=0, atol=1e-12)
