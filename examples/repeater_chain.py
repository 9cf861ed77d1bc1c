"""From photons to one formula: a heralded link, memory noise, a swap and a round of purification.

Each step takes and gives density operators without normalizing them. Their entries then stay
polynomials, and the trace of the last one is the probability that every step has succeeded.
"""

import sympy

import qualg
from qualg_povm import Detector, Emitter, Experiment, bell_analyzer
from qualg_qudit import concurrence, depolarizing, gates, ket

# The efficiency from node to click, the overlap of the photons, and the chance that a memory
# keeps its state while it waits.
e, mu, w = sympy.symbols("e mu w", positive=True)
bell = (ket("00") + ket("11")) / qualg.sqrt(2)


def apply(operator, state):
    return operator * state * operator.dagger()


def heralded_link():
    """Two memories after a double click, turned from psi+ towards `bell`."""
    # The sites are the memory, the photons in the early bin, and the photons in the late bin.
    node = Emitter((ket("010") + ket("101")) / qualg.sqrt(2))
    link = Experiment(bell_analyzer(), {(0, 1): node, (2, 3): node}, mu, Detector(e, resolution=1))
    heralded = link.herald([(1, 1, 0, 0), (0, 0, 1, 1)])
    return apply(gates.X.on(1), heralded.unnormalized)


def swap(left, right):
    """The outer memories after a Bell measurement of the inner ones, and its Pauli correction."""
    result = 0
    for pauli in (gates.identity(), gates.X, gates.Y, gates.Z):
        projector = (pauli.on(0) * bell).to_density()
        outer = apply(projector.on(1, 2), left @ right).partial_trace(keep=[0, 3])
        result += apply(pauli.on(1), outer)
    return result


def twirl(pair):
    """The Werner state of the same fidelity, which random rotations of both memories leave."""
    good = qualg.expectation(pair, bell)
    rest = gates.identity([2, 2]) - bell.to_density()
    return good * bell.to_density() + (pair.trace() - good) * rest / 3


def purify(first, second):
    """BBPSSW: a CNOT at each end, and the first pair stays if the other's bits agree."""
    both = apply(gates.CNOT.on(0, 2) * gates.CNOT.on(1, 3), twirl(first) @ twirl(second))
    agree = ket("00").to_density() + ket("11").to_density()
    return apply(agree.on(2, 3), both).partial_trace(keep=[0, 1])


def formula(value):
    return sympy.factor(qualg.to_sympy(value))


link = heralded_link()
stored = depolarizing(link, 1 - w)
swapped = swap(stored, stored)
purified = purify(swapped, swapped)

stages = {"heralded": link, "stored": stored, "swapped": swapped, "purified": purified}
fidelities = {name: formula(qualg.fidelity(state, bell)) for name, state in stages.items()}
probability = formula(purified.trace())
entanglement = concurrence(swapped)
for name, fidelity in fidelities.items():
    print(f"fidelity when {name}: {qualg.pretty(fidelity)}")
print("probability of four links and the purification:", qualg.pretty(probability))
print("concurrence after the swap:", qualg.pretty(entanglement))
