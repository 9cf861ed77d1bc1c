"""Teleport a qubit with symbolic amplitudes from site 0 to site 2."""

import sympy

from qualg import exp, fidelity, sqrt
from qualg.measure import outcomes
from qualg_qudit import gates, ket

theta, phi = sympy.symbols("theta phi", real=True)
message = sympy.cos(theta) * ket("0") + exp(sympy.I * phi) * sympy.sin(theta) * ket("1")
bell_pair = (ket("00") + ket("11")) / sqrt(2)

rotated = gates.H.on(0) * gates.CNOT.on(0, 1) * (message @ bell_pair)
readout = {(z, x): ket([z, x]).to_density() for z in (0, 1) for x in (0, 1)}

probabilities, received = {}, {}
for (z, x), probability, state in outcomes(rotated, readout, sites=[0, 1]).values():
    corrected = (gates.Z**z * gates.X**x).on(2) * state
    probabilities[z, x], received[z, x] = probability, corrected.partial_trace(keep=[2])
    print(f"bits {z}{x}: probability {probability}, fidelity {fidelity(received[z, x], message)}")
