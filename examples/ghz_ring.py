"""A ring of splitters makes a GHZ state of n qubits from 2n single photons.

In each cell two photons meet, and half of their light goes to detectors that the cell shares with
its neighbors.
"""

import matplotlib.pyplot as plt
import sympy

from qualg import pretty
from qualg_povm import Circuit, Detector, Experiment, Photon
from qualg_qudit import ket

# The brightness of a source, and the overlap of any two photons.
e, mu = sympy.symbols("e mu", positive=True)


def ring(n):
    circuit, cells = Circuit(4 * n), range(0, 4 * n, 4)
    for k in cells:
        circuit = circuit.splitter(k, k + 1).splitter(k, k + 2).splitter(k + 1, k + 3)
    for k in cells:
        circuit = circuit.splitter(k + 3, (k + 6) % (4 * n))
    return Experiment(
        circuit,
        sources={k + rail: Photon(brightness=e) for k in cells for rail in (0, 1)},
        overlaps=mu,
        detectors={k + rail: Detector() for k in cells for rail in (2, 3)},
        qubits=[(k, k + 1) for k in cells],
    )


probabilities, fidelities = {}, {}
for n in 2, 3, 4, 6:
    heralded = ring(n).herald((1, 0) * n)
    probabilities[n] = heralded.probability
    fidelities[n] = heralded.fidelity(ket("0" * n) + ket("1" * n))
    print(f"{n} qubits: probability {pretty(probabilities[n])}, fidelity {pretty(fidelities[n])}")

figure, (drawing, matrix) = plt.subplots(1, 2, figsize=(9, 4.4), layout="constrained")
ring(3).plot(drawing)
ring(3).herald((1, 0) * 3).to_numpy({e: 0.9, mu: 0.9}).plot_state(matrix)

if __name__ == "__main__":
    plt.show()
