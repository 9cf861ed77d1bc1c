"""The same POVMs with Perceval's SLOS backend and two internal modes per port.

The backend gives all amplitudes of an input state in one call. Everything after that is NumPy on
whole blocks, with no Python loop over output states, and loss is applied as weights so that it
needs no further modes. A sweep reuses the backend and the tables.
"""

import itertools
from functools import cache

import numpy as np
import perceval

from workloads import digest

SPLITTER = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@cache
def occupations(modes, photons):
    """The output states, in the backend's order."""
    if modes == 1:
        return np.array([[photons]])
    tails = [occupations(modes - 1, rest) for rest in range(photons + 1)]
    heads = np.repeat(np.arange(photons, -1, -1), [len(tail) for tail in tails])
    return np.column_stack([heads, np.concatenate(tails)])


@cache
def by_counts(ports, photons):
    """The counts of ideal detectors, and for each the output states that give it."""
    counts = occupations(2 * ports, photons).reshape(-1, ports, 2).sum(2)
    codes = counts @ (photons + 1) ** np.arange(ports)
    order = np.argsort(codes, kind="stable")
    starts = np.unique(codes[order], return_index=True)[1]
    return counts[order[starts]], np.split(order, starts[1:])


@cache
def inputs_by_total(ports, limit):
    blocks = [([], []) for _ in range(ports * limit + 1)]
    for index, photons in enumerate(itertools.product(range(limit + 1), repeat=ports)):
        indices, states = blocks[sum(photons)]
        indices.append(index)
        states.append(perceval.FockState([n for number in photons for n in (number, 0)]))
    return blocks


def ideal_blocks(backend, transfer, limit, overlaps):
    """Yield basis indices, counts and their blocks. Input j overlaps internal mode 0 as given."""
    ports = len(transfer)
    unitary = np.kron(transfer, np.eye(2))
    for j, mu in enumerate(overlaps):
        rest = np.sqrt(1 - mu**2)
        unitary[:, 2 * j : 2 * j + 2] @= np.array([[mu, -rest], [rest, mu]])
    backend.set_circuit(perceval.Unitary(unitary))
    yield [0], np.zeros((1, ports), int), np.ones((1, 1, 1))
    for photons, (indices, states) in enumerate(inputs_by_total(ports, limit)[1:], 1):
        amplitudes = []
        for state in states:
            backend.set_input_state(state)
            amplitudes.append(backend.all_prob_ampli())
        columns = np.array(amplitudes, complex).real.T
        counts, groups = by_counts(ports, photons)
        yield indices, counts, np.array([(part := columns[group]).T @ part for group in groups])


def splitter_matrices(backend, photons, overlap):
    size = (photons + 1) ** 2
    for indices, counts, blocks in ideal_blocks(backend, SPLITTER, photons, [1, overlap]):
        places = np.ix_(indices, indices)
        for outcome, block in zip(counts.tolist(), blocks, strict=True):
            matrix = np.zeros((size, size))
            matrix[places] = block
            yield tuple(outcome), matrix


def new_backend():
    return perceval.BackendFactory.get_backend("SLOS")


def dense(photons, overlap):
    return lambda: dict(splitter_matrices(new_backend(), photons, overlap)), digest


def sweep(photons, points):
    def work():
        backend, middle = new_backend(), photons * (photons + 1) // 2
        return [
            {k: matrix[middle].copy() for k, matrix in splitter_matrices(backend, photons, mu)}
            for mu in np.linspace(0, 1, points)
        ]

    return work, lambda rows: np.array([[point[k] for point in rows] for k in sorted(rows[0])])


def bell(photons, overlap, efficiency, dark_count):
    def work():
        outcomes = list(itertools.product((0, 1), repeat=4))
        clicks = np.array(outcomes, bool)[:, None]
        matrices = np.zeros((len(outcomes), (photons + 1) ** 4, (photons + 1) ** 4))
        transfer, overlaps = np.kron(SPLITTER, np.eye(2)), [1, 1, overlap, overlap]
        for indices, counts, blocks in ideal_blocks(new_backend(), transfer, photons, overlaps):
            silent = (1 - dark_count) * (1 - efficiency) ** counts
            weights = np.where(clicks, 1 - silent, silent).prod(2)
            matrices[:, *np.ix_(indices, indices)] = np.tensordot(weights, blocks, 1)
        return dict(zip(outcomes, matrices, strict=True))

    return work, digest
