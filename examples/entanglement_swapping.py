"""Join two noisy links, on sites 0-1 and 2-3, with a Bell measurement in the middle."""

import sympy

from qualg import fidelity, pretty, sqrt
from qualg.measure import outcomes
from qualg_qudit import gates, ket

p, q = sympy.symbols("p q", positive=True)
bell_pair = (ket("00") + ket("11")) / sqrt(2)


def werner(weight):
    return weight * bell_pair.to_density() + (1 - weight) * gates.identity([2, 2]) / 4


paulis = {"I": gates.identity(), "X": gates.X, "Y": gates.Y, "Z": gates.Z}
bell_basis = {name: (pauli.on(0) * bell_pair).to_density() for name, pauli in paulis.items()}

probabilities, fidelities = {}, {}
for name, probability, state in outcomes(werner(p) @ werner(q), bell_basis, sites=[1, 2]).values():
    correction = paulis[name].on(1)
    link = correction * state.partial_trace(keep=[0, 3]) * correction.dagger()
    probabilities[name], fidelities[name] = probability, fidelity(link, bell_pair)
    print(f"correction {name}: probability {probability}, fidelity {pretty(fidelities[name])}")
