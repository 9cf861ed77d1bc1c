"""Double-click entanglement: each memory is entangled with the time bin of one photon.

A click in each bin heralds a Bell state. Loss then costs rate but no fidelity, until dark counts
take the place of the lost photons.
"""

import numpy as np
import sympy

import qualg
from qualg_povm import Detector, bell_analyzer, bell_outcome, effective_povm
from qualg_qudit import ket

# The efficiency from node to click, the dark-count probability and the overlap of the photons.
e, dark, mu = sympy.symbols("e dark mu", positive=True)

# The sites are the memory, the photons in the early bin, and the photons in the late bin.
node = (ket("010") + ket("101")) / qualg.sqrt(2)
detector = Detector(e, dark, resolution=1)
station = effective_povm(bell_analyzer(), overlaps=mu, detectors=detector).group(bell_outcome)
sites, target = [1, 2, 4, 5], ket("01") - ket("10")

quiet = station.subs({dark: 0}).herald(node @ node, "psi-", sites)
probability = qualg.to_sympy(quiet.probability)
fidelity = qualg.to_sympy(quiet.fidelity(target))
print("without dark counts: probability of psi-", probability, "and fidelity", fidelity)

loss = np.arange(0, 70, 10)
values = {e: 10.0 ** (-loss / 10), dark: 1e-6, mu: 0.95}
noisy = station.herald(node @ node, "psi-", sites).to_numpy(values)
probabilities, fidelities = noisy.probability, noisy.fidelity(target)
print("\nloss per arm  probability  fidelity   (dark counts 1e-6, overlap 0.95)")
for row in zip(loss, probabilities, fidelities, strict=True):
    print("{:9d} dB  {:11.3e}  {:8.4f}".format(*row))
