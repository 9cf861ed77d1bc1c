"""Whole experiments with qualg-povm, from building one to the result that the user holds."""

import importlib
import math
import random
from fractions import Fraction

import numpy as np
import sympy

import qualg
from qualg_povm import Circuit, Detector, Experiment, Pairs, Photon, fourier_splitter
from qualg_qudit import ket
from workloads import designs
from workloads.designs import BRIGHTNESS, EFFICIENCY, G2, OVERLAP, digest

E, MU = sympy.symbols("e mu", positive=True)

# These load on first use, and imports are not timed.
for module in "formulas", "balls":
    importlib.import_module(f"qualg_povm._engine.coefficients.{module}")
qualg.simplify(1 / (1 + qualg.from_sympy(sympy.Symbol("imports"))))


def ring_experiment(qubits, source, overlap, is_shuffled=False, efficiency=1, keeps_qubits=True):
    splitters, inputs, counts, rails = designs.ring(qubits)
    name = list(range(4 * qubits))
    if is_shuffled:
        for order in name, inputs:
            random.Random(0).shuffle(order)
    circuit = Circuit(len(name))
    for a, b in splitters:
        circuit = circuit.splitter(name[a], name[b])
    return Experiment(
        circuit,
        {name[mode]: source for mode in inputs},
        overlap,
        {name[mode]: Detector(efficiency) for mode in counts},
        [(name[a], name[b]) for a, b in rails if keeps_qubits],
    )


def heralded_ring(qubits, *design, **options):
    return ring_experiment(qubits, *design, **options).herald((1, 0) * qubits)


def ghz(qubits):
    return ket("0" * qubits) + ket("1" * qubits)


def ghz_fidelity(n):
    plain = (1 + MU**2) ** n + (1 - MU**2) ** n
    return qualg.expand((plain + MU**n * ((1 + MU) ** n + (1 - MU) ** n)) / 2 ** (n + 1))


def ring(qubits, is_shuffled=False):
    def work():
        source = Photon(BRIGHTNESS)
        return heralded_ring(qubits, source, OVERLAP, is_shuffled, keeps_qubits=False).probability

    return work, digest


def ring_with_g2(qubits):
    def work():
        return heralded_ring(qubits, Photon(g2=G2), OVERLAP, False, EFFICIENCY, False).probability

    return work, digest


def ring_state(qubits, is_shuffled=False):
    def check(state):
        assert qualg.expectation(state, ghz(qubits)) == 2 * ghz_fidelity(qubits)

    return lambda: heralded_ring(qubits, Photon(E), MU, is_shuffled).state, check


def ring_fidelity(qubits, is_shuffled=False):
    def check(fidelity):
        assert fidelity == ghz_fidelity(qubits)

    return lambda: heralded_ring(qubits, Photon(E), MU, is_shuffled).fidelity(ghz(qubits)), check


def coincidence(transfer, brightness, overlap):
    sources = dict.fromkeys(range(len(transfer)), Photon(brightness))
    return Experiment(transfer, sources, overlap).probability((1,) * len(transfer))


def dense(ports):
    return lambda: coincidence(designs.unitary(ports), BRIGHTNESS, OVERLAP), digest


def dense_by_minors(ports):
    """With one overlap, `k` of the photons interfere and the others pass as classical ones.

    That is a sum over pairs of subsets, of permanents that all follow from smaller ones.
    """

    def work():
        matrix, masks = designs.unitary(ports), np.arange(1 << ports)
        sizes = np.array([mask.bit_count() for mask in range(1 << ports)])
        subsets = [masks[sizes == size] for size in range(ports + 1)]
        rank = np.empty(1 << ports, int)
        for chosen in subsets:
            rank[chosen] = np.arange(len(chosen))

        def permanents(entries):
            tables = [np.ones((1, 1), entries.dtype)]
            for chosen in subsets[1:]:
                top = np.log2(chosen).astype(int)
                below = tables[-1][rank[chosen ^ 1 << top]]
                tables.append(np.zeros((len(chosen),) * 2, entries.dtype))
                for j in range(ports):
                    has = np.flatnonzero(chosen >> j & 1)
                    tables[-1][:, has] += (
                        entries[top, j, None] * below[:, rank[chosen[has] ^ 1 << j]]
                    )
            return tables

        pairs = zip(permanents(matrix), reversed(permanents(abs(matrix) ** 2)), strict=True)
        return BRIGHTNESS**ports * sum(
            OVERLAP**k * (1 - OVERLAP) ** (ports - k) * (abs(some) ** 2 * others[::-1, ::-1]).sum()
            for k, (some, others) in enumerate(pairs)
        )

    return work, digest


def fourier(ports):
    def check(formula):
        """Distinguishable photons are classical, and identical ones suppress an even number."""
        assert formula.subs({MU: 0}) == Fraction(math.factorial(ports), ports**ports)
        assert formula.subs({MU: 1}) == 0

    return lambda: coincidence(fourier_splitter(ports), 1, MU), check


def swapping(points, efficiency):
    """Post-selected on a photon in each qubit, each side has emitted exactly one pair."""
    pump = np.geomspace(1e-4, 0.3, points)

    def work():
        experiment = Experiment(
            Circuit(8).splitter(1, 5).splitter(3, 7),
            {(k, k + 1): Pairs(E) for k in (0, 2, 4, 6)},
            [[1, 1, OVERLAP, OVERLAP]] * 2 + [[OVERLAP, OVERLAP, 1, 1]] * 2,
            {k: Detector(efficiency, resolution=1) for k in (1, 3, 5, 7)},
            [(0, 2), (4, 6)],
        )
        swept = experiment.herald((1, 1, 0, 0)).to_numpy({E: pump})
        return swept.probability, swept.fidelity(ket("01") + ket("10")), swept.state

    def check(result):
        np.testing.assert_allclose(result[0], (efficiency * pump) ** 2 / 2 / (1 + pump) ** 6, 1e-9)
        np.testing.assert_allclose(result[1], (1 + OVERLAP**2) / 2, 1e-9)

    return work, check
