"""Entanglement swapping between two down-conversion sources, against their pump power.

Each source sends one half of what it emits to a Bell analyzer. A stronger pump makes more pairs
at once, and behind loss those look like one. All numbers of pairs are included.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy

from qualg_povm import Circuit, Detector, Experiment, Pairs, bell_analyzer
from qualg_qudit import ket

EFFICIENCY, OVERLAP = 0.1, 0.95

# The mean number of pairs in each polarization, and the transmission of the outer arms.
pump, kept = sympy.symbols("pump kept", positive=True)

# H is even and V is odd. Two Pairs with one packet make a polarization-entangled source.
circuit = Circuit(8).add(bell_analyzer(), (2, 3, 4, 5))
for mode in 0, 1, 6, 7:
    circuit = circuit.loss(mode, kept)
swap = Experiment(
    circuit,
    sources={inputs: Pairs(pump) for inputs in [(0, 2), (1, 3), (4, 6), (5, 7)]},
    overlaps=["left", "left", "right", "right"],
    detectors=Detector(EFFICIENCY, resolution=1),
    qubits=[(0, 1), (6, 7)],
)
heralded = swap.herald([(1, 0, 0, 1), (0, 1, 1, 0)])
singlet = ket("01") - ket("10")

figure, (rate, quality) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
pumps, sweeps = np.geomspace(1e-3, 1, 60), {}
for share in 0.9, 0.5, 0.1:
    sweeps[share] = heralded.to_numpy({pump: pumps, kept: share, "<left|right>": OVERLAP})
    rate.loglog(pumps, sweeps[share].probability, label=str(share))
    quality.semilogx(pumps, sweeps[share].fidelity(singlet))
rate.set(xlabel="mean pairs per mode", ylabel="probability per pulse")
quality.set(xlabel="mean pairs per mode", ylabel="fidelity")
rate.legend(title="outer arms' transmission", frameon=False)

if __name__ == "__main__":
    plt.show()
