"""A repeater chain as one experiment: a noisy pair on each link, and a Bell analyzer between links.

When every analyzer shows a singlet, the two outermost photons are one too.
"""

import itertools

import sympy

from qualg import pretty, sqrt
from qualg_povm import Circuit, Detector, Emitter, Experiment, bell_analyzer
from qualg_qudit import ket

# The efficiency from source to click, the overlap of two sources' photons, and the weight of the
# singlet in each pair.
e, mu, w = sympy.symbols("e mu w", positive=True)

# A pair, as the photon numbers in H and V to the left, and in H and V to the right.
hh, hv, vh, vv = ket("1010"), ket("1001"), ket("0110"), ket("0101")
white_noise = sum(state.to_density() for state in (hh, hv, vh, vv)) / 4
pair = Emitter(w * ((hv - vh) / sqrt(2)).to_density() + (1 - w) * white_noise)


def chain(links):
    modes = 4 * links
    circuit = Circuit(modes)
    for k in range(2, modes - 2, 4):
        circuit = circuit.add(bell_analyzer(), range(k, k + 4))
    return Experiment(
        circuit,
        sources={(k, k + 1, k + 2, k + 3): pair for k in range(0, modes, 4)},
        overlaps=mu,
        detectors=Detector(e, resolution=1),
        qubits=[(0, 1), (modes - 2, modes - 1)],
    )


def all_singlets(analyzers):
    patterns = itertools.product([(1, 0, 0, 1), (0, 1, 1, 0)], repeat=analyzers)
    return [sum(pattern, ()) for pattern in patterns]


probabilities, fidelities = {}, {}
for links in 2, 3, 4, 5:
    ends = chain(links).herald(all_singlets(links - 1))
    probabilities[links], fidelities[links] = ends.probability, ends.fidelity(ket("01") - ket("10"))
    print(f"{links} links: probability {pretty(ends.probability)},", end=" ")
    print("fidelity", pretty(fidelities[links]))
