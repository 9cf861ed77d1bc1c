"""The process fidelity of a post-selected CZ gate, for photons that overlap in part.

Each input qubit is maximally entangled with a memory. The state of the memories and the output
qubits is then the gate's Choi state.
"""

from fractions import Fraction

import sympy

from qualg import pretty, sqrt
from qualg_povm import Circuit, Emitter, Experiment
from qualg_qudit import gates, ket

mu = sympy.Symbol("mu", positive=True)
third, control, target = Fraction(1, 3), (1, 2), (4, 3)

# The sites are the memory, and the photons in the qubit's two rails.
probe = Emitter((ket("010") + ket("101")) / sqrt(2))
gate = Experiment(
    Circuit(6).splitter(1, 0, third).splitter(2, 3, third).splitter(5, 4, third),
    sources={control: probe, target: probe},
    overlaps=mu,
    detectors={},
    qubits=[control, target],
)
print(gate)

# No detector heralds this gate, so its one outcome has no counts.
choi = gate.herald(())
identity = ket("0000") + ket("0101") + ket("1010") + ket("1111")
probability, fidelity = choi.probability, choi.fidelity(gates.CZ.on(2, 3) * identity)
print("\nprobability:     ", pretty(probability))
print("process fidelity:", pretty(fidelity))
