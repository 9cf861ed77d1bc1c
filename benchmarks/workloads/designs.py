"""The experiments that both sides compute, as plain data."""

import numpy as np

BRIGHTNESS, OVERLAP, EFFICIENCY, G2 = 0.9, 0.9, 0.9, 0.02
LOG_SCALE = 100  # makes the driver's 1e-10 a relative 1e-8, which Perceval's sums can meet


def ring(qubits):
    """The splitters, inputs, counts by output and rails of the ring that makes a GHZ state."""
    cells = range(0, 4 * qubits, 4)
    splitters = [pair for k in cells for pair in ((k, k + 1), (k, k + 2), (k + 1, k + 3))]
    splitters += [(k + 3, (k + 6) % (4 * qubits)) for k in cells]
    counts = {k + offset: count for k in cells for offset, count in ((2, 1), (3, 0))}
    rails = [(k, k + 1) for k in cells]
    return splitters, [mode for pair in rails for mode in pair], counts, rails


def unitary(ports):
    real, imaginary = np.random.default_rng(ports).normal(size=(2, ports, ports))
    return np.linalg.qr(real + 1j * imaginary)[0]


def digest(probability):
    """The logarithm, so that small probabilities must agree in relative terms."""
    return np.log([float(probability)]) / LOG_SCALE
