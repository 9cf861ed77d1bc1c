"""Entanglement swapping between two pair sources that sometimes emit two pairs.

Each source keeps one half of what it emits in a memory and sends the other half to a Bell
analyzer. Two pairs from one source are about as likely as one from each, and herald too. So the
fidelity stays below 1/2 until one also demands a photon in each memory.
"""

import numpy as np
import sympy

import qualg
from qualg_povm import Detector, bell_analyzer, bell_outcome, effective_povm
from qualg_qudit import ket

MAX_PAIRS = 2  # per source
LEVELS = MAX_PAIRS + 1

# A mode holds n pairs with the probability (1 - p) p^n.
p, e, mu = sympy.symbols("p e mu", positive=True)

# Two squeezed modes. The sites are the photon numbers kept in H and V, then those sent in H and V.
source = sum(
    (1 - p) * qualg.sqrt(p) ** (h + v) * ket([h, v, h, v], LEVELS)
    for h in range(LEVELS)
    for v in range(LEVELS - h)
)
station = effective_povm(bell_analyzer(), MAX_PAIRS, mu, Detector(e, resolution=1))
heralded = station.group(bell_outcome).herald(source @ source, "psi-", sites=[2, 3, 6, 7])
target = ket("1001", LEVELS) - ket("0110", LEVELS)

pump = np.array([1e-4, 1e-3, 1e-2, 3e-2])
efficiency, overlap = 0.1, 0.95
swept = heralded.to_numpy({p: pump, e: efficiency, mu: overlap})
probabilities, fidelities = swept.probability, swept.fidelity(target)

# The states with photons in both memories are those that an experiment keeps.
is_loaded = np.indices([LEVELS] * 4).reshape(2, 2, -1).sum(1).all(0)
both_loaded = np.einsum("pii->pi", swept.state)[:, is_loaded].sum(1)
postselected = fidelities / both_loaded

print(f"efficiency {efficiency}, overlap {overlap}")
print("       p  probability  fidelity  with both memories loaded")
for row in zip(pump, probabilities, fidelities, postselected, strict=True):
    print("{:8.0e}  {:11.3e}  {:8.4f}  {:8.4f}".format(*row))
