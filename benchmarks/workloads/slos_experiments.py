"""Probabilities of heralds by Perceval's fastest exact route: its SLOS simulator with selection."""

import perceval

from workloads import designs
from workloads.designs import BRIGHTNESS, EFFICIENCY, G2, OVERLAP, digest


def heralded(circuit, inputs, counts, is_exact=True, **noise):
    model = perceval.NoiseModel(indistinguishability=OVERLAP**2, **noise)
    simulator = perceval.Simulator(perceval.SLOSBackend())
    simulator.set_circuit(circuit)
    simulator.set_selection(heralds=counts)
    simulator.compute_physical_logical_perf(False)
    if is_exact:
        simulator.set_precision(0)
    photons = perceval.FockState([int(mode in inputs) for mode in range(circuit.m)])
    return simulator.probs_svd((perceval.Source.from_noise_model(model), photons))["global_perf"]


def ring_probability(qubits, **options):
    splitters, inputs, counts, _ = designs.ring(qubits)
    matrix = perceval.Matrix.eye(4 * qubits)
    for pair in map(list, splitters):
        matrix[pair] = perceval.Matrix([[1, 1], [1, -1]]) @ matrix[pair] / 2**0.5
    return heralded(perceval.Unitary(matrix), inputs, counts, **options)


def ring(qubits):
    return lambda: ring_probability(qubits, brightness=BRIGHTNESS), digest


def ring_with_g2(qubits, is_exact):
    options = {"g2": G2, "transmittance": EFFICIENCY, "is_exact": is_exact}
    return lambda: ring_probability(qubits, **options), digest


def dense(ports):
    def work():
        circuit, each = perceval.Unitary(designs.unitary(ports)), range(ports)
        return heralded(circuit, each, dict.fromkeys(each, 1), brightness=BRIGHTNESS)

    return work, digest
