"""Lorentzian packets as decaying cavities, followed through time by a master equation.

The photons of an input start in a cavity that opens at the packet's delay. Dephasing is a
Lindblad term on the photon number of all the cavities that share a draw, a filter is a further
cavity in cascade, and each detector has a counter that its jumps advance inside its window.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
import sympy
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, splu

from .fock_space import joint_emission, registered, rows_with, sector

w = sympy.Symbol("w", real=True)


class Cavity(NamedTuple):
    width: float
    center: float

    def transmission(self):
        return 1 / (1 - 2 * sympy.I * (w - self.center) / self.width)


def lowering(basis, mode):
    index = {numbers: k for k, numbers in enumerate(basis)}
    matrix = sparse.lil_matrix((len(basis), len(basis)))
    for k, numbers in enumerate(basis):
        if n := numbers[mode]:
            matrix[index[*numbers[:mode], n - 1, *numbers[mode + 1 :]], k] = n**0.5
    return matrix.tocsr()


def in_cavities(transfer, sources, draws, detectors, qubits=(), filters=None, cutoff=4):
    """The state of each outcome. `draws` maps tuples of inputs to their shared `Lorentzian`."""
    modes, kets, levels = joint_emission(sources, cutoff)
    most = max(sum(numbers) for terms in kets for _, numbers in terms)
    labels, filters = sorted({label for _, label in modes}), filters or {}
    stores = [(output, label) for output in filters for label in labels]
    size = len(modes) + len(stores)
    basis = [tuple(row) for n in range(most + 1) for row in sector(size, n)[0].tolist()]
    a = {mode: lowering(basis, k) for k, mode in enumerate(modes)}
    b = {store: lowering(basis, len(modes) + k) for k, store in enumerate(stores)}
    one = sparse.identity(len(basis), format="csr")
    transfer = np.array(transfer, complex)
    ports = np.vstack([transfer, rows_with(np.eye(len(transfer.T)) - transfer.conj().T @ transfer)])

    # Counting sees only equal photon numbers in the bra and the ket.
    totals = np.sum(basis, axis=1)
    equal = np.flatnonzero(np.equal.outer(totals, totals))
    counts = [c for c in np.ndindex(*[most + 1] * len(detectors)) if sum(c) <= most]
    caught = [[None, *np.ndindex(len(rails), len(rails))] for rails in qubits]
    records = [(*c, *q) for c in counts for q in itertools.product(*caught)]
    places = {record: k for k, record in enumerate(records)}
    left = [most - sum(r[: len(detectors)]) - sum(map(bool, r[len(detectors) :])) for r in records]
    possible = np.flatnonzero(np.greater_equal.outer(left, totals[equal // len(basis)]))

    def term(ket_side, bra_side, position=None, change=None):
        moves = np.eye(len(records))
        if change:
            moved = [(*r[:position], change(r[position]), *r[position + 1 :]) for r in records]
            moves = np.equal.outer(range(len(records)), [places.get(r, -1) for r in moved])
        both = sparse.kron(ket_side, bra_side.conj(), "csr")[equal][:, equal]
        return sparse.kron(sparse.csr_matrix(moves), both, "csr")

    def generator(t):
        drift, terms, emitted = 0 * one, [], {}
        for inputs, shape in draws.items():
            if t > shape.delay:
                own = [mode for mode in modes if mode[0] in inputs]
                number = sum(a[mode].T @ a[mode] for mode in own)
                drift -= (shape.width / 2 + 1j * shape.center) * number
                drift -= shape.dephasing * number @ number
                terms.append(2 * shape.dephasing * term(number, number))
                emitted |= {mode: shape.width**0.5 * a[mode] for mode in own}
        for label in labels:
            own = [(j, field) for (j, k), field in emitted.items() if k == label]
            fields = [sum((row[j] * field for j, field in own), 0 * one) for row in ports]
            for output, cavity in filters.items():
                leak = (cavity.width / 2) ** 0.5 * b[output, label]
                drift -= (1 + 2j * cavity.center / cavity.width) * leak.T @ leak
                drift -= leak.T @ fields[output]
                fields.append(fields[output] + leak)
                fields[output] = leak
            unseen = dict(enumerate(fields))
            for k, (output, detector) in enumerate(detectors.items()):
                start, end = detector.window or (-math.inf, math.inf)
                if start < t < end:
                    terms.append(term(*[unseen.pop(output)] * 2, k, lambda n: n + 1))
            for k, rails in enumerate(qubits, len(detectors)):
                held = [unseen.pop(rail) for rail in rails]
                for pair in np.ndindex(len(rails), len(rails)):
                    catch = functools.partial(lambda pair, old: "two" if old else pair, pair)
                    terms.append(term(held[pair[0]], held[pair[1]], k, catch))
            terms += [term(field, field) for field in unseen.values()]
        return sum(terms, term(drift, one) + term(one, drift))[possible][:, possible].tocsc()

    vectors = np.zeros((len(kets), len(basis), levels), complex)
    for vector, terms in zip(vectors, kets, strict=True):
        for (memory, numbers), value in terms.items():
            vector[basis.index(numbers + (0,) * len(stores)), memory] = value
    rows, columns = np.divmod(equal, len(basis))
    state = np.zeros((len(possible), levels**2), complex)
    start = np.einsum("kei,kej->eij", vectors[:, rows], vectors[:, columns].conj())
    state[: len(equal)] = start.reshape(len(equal), -1)

    edges = {t for d in detectors.values() for t in d.window or () if math.isfinite(t)}
    edges = sorted(edges | {shape.delay for shape in draws.values()})
    for begin, end in itertools.pairwise(edges):
        state = expm_multiply(generator((begin + end) / 2) * (end - begin), state)
    # After the last edge, all the light that is left flows into the states with none.
    last, dark = generator(edges[-1] + 1), possible % len(equal) == 0
    final = state[dark] - last[dark][:, ~dark] @ splu(last[~dark][:, ~dark]).solve(state[~dark])

    by_arrivals, sizes = {}, [len(rails) for rails in qubits]
    for place, entries in zip(possible[dark] // len(equal), final, strict=True):
        arrived, pairs = records[place][: len(detectors)], records[place][len(detectors) :]
        if all(pairs):
            matrix = by_arrivals.setdefault(arrived, np.zeros([levels, *sizes] * 2, complex))
            index = [(slice(None), *(pair[side] for pair in pairs)) for side in (0, 1)]
            matrix[index[0] + index[1]] = entries.reshape(levels, levels)
    shape = [levels * math.prod(sizes)] * 2
    return registered({k: m.reshape(shape) for k, m in by_arrivals.items()}, detectors)
