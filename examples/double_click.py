"""Double-click entanglement: each memory is entangled with the time bin of one photon.

A click in each bin heralds a Bell state. Loss then costs rate but no fidelity, until dark counts
take the place of the lost photons.
"""

import numpy as np
import sympy

from qualg import pretty, sqrt
from qualg_povm import Detector, Emitter, Experiment, bell_analyzer, bell_outcome
from qualg_qudit import ket

# The efficiency from node to click, the dark-count probability and the overlap of the photons.
e, dark, mu = sympy.symbols("e dark mu", positive=True)

# The sites are the memory, the photons in the early bin, and the photons in the late bin.
node = Emitter((ket("010") + ket("101")) / sqrt(2))
link = Experiment(
    bell_analyzer(),
    sources={(0, 1): node, (2, 3): node},
    overlaps=mu,
    detectors=Detector(e, dark, resolution=1),
)
singlet = ket("01") - ket("10")


def shows_singlet(counts):
    return bell_outcome(counts) == "psi-"


quiet = link.subs({dark: 0}).herald(shows_singlet)
probability, fidelity = quiet.probability, quiet.fidelity(singlet)
print("without dark counts: probability", pretty(probability), "and fidelity", pretty(fidelity))

loss = np.arange(0, 70, 10)
noisy = link.herald(shows_singlet).to_numpy({e: 10.0 ** (-loss / 10), dark: 1e-6, mu: 0.95})
probabilities, fidelities = noisy.probability, noisy.fidelity(singlet)
print("\nloss per arm  probability  fidelity   (dark counts 1e-6, overlap 0.95)")
for row in zip(loss, probabilities, fidelities, strict=True):
    print("{:9d} dB  {:11.3e}  {:8.4f}".format(*row))
