"""Type-I fusion joins two Bell pairs of photons into a GHZ state of three.

One photon of each pair meets the other on a polarizing splitter, and one of its outputs is
measured in the diagonal basis. Each polarization is a mode: H is even and V is odd.
"""

import sympy

from qualg import pretty, sqrt
from qualg_povm import Circuit, Detector, Emitter, Experiment
from qualg_qudit import ket

# The detectors' efficiency, and the overlap of the two pairs' photons.
e, mu = sympy.symbols("e mu", positive=True)

# HH + VV, as the photon numbers of four modes. This emitter has no memory.
pair = Emitter((ket("1010") + ket("0101")) / sqrt(2))
exchange = [[0, 1], [1, 0]]
fusion = Experiment(
    Circuit(8).add(exchange, (3, 5)).splitter(4, 5),
    sources={(0, 1, 2, 3): pair, (4, 5, 6, 7): pair},
    overlaps=mu,
    detectors=Detector(e),
    qubits=[(0, 1), (2, 3), (6, 7)],
)
print(fusion, end="\n\n")

probabilities, fidelities = [], []
for counts, sign in ((1, 0), 1), ((0, 1), -1):
    fused = fusion.herald(counts)
    probabilities.append(fused.probability)
    fidelities.append(fused.fidelity(ket("000") + sign * ket("111")))
    print(f"{counts}: probability {pretty(fused.probability)}, state {pretty(fused.state)}")
print("fidelity:", pretty(fidelities[0]))
