"""Single-click entanglement between two memories, as formulas and at one working point.

Each node emits a photon only from its bright state. One click behind a beam splitter says that
one of them was bright, but not which.
"""

import sympy

import qualg
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import ket

# The bright population, the efficiency from node to click, and the overlap of the two photons.
a, e, mu = sympy.symbols("a e mu", positive=True)

# The first site is the memory, and the second is the number of photons.
node = qualg.sqrt(1 - a) * ket("00") + qualg.sqrt(a) * ket("11")
station = effective_povm(beam_splitter(), overlaps=mu, detectors=Detector(e, resolution=1))
heralded = station.herald(node @ node, outcome=(1, 0), sites=[1, 3])
target = ket("01") + ket("10")

probability = sympy.factor(qualg.to_sympy(heralded.probability))
fidelity = sympy.factor(qualg.to_sympy(heralded.fidelity(target)))
print("probability of a click in detector 0:", probability)
print("fidelity:", fidelity)

far = heralded.to_numpy({a: 0.1, e: 1e-8, mu: 0.9})
far_probability, far_fidelity = far.probability, far.fidelity(target)
print(f"behind 80 dB of loss: probability {far_probability:.12e}, fidelity {far_fidelity:.12f}")
