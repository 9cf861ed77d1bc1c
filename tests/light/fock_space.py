"""A truncated Fock space with explicit internal modes.

It takes the arguments of `Experiment`, and returns the unnormalized state of each outcome. An
array among the sources stands for an `Emitter`: `array[k]` is the `k`-th ket of a mixture, with
the level of a memory and then the photon number of each input as its indices.
"""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np

from qualg_povm import Coherent, Detector, Emitter, Experiment, Pairs, Photon, Squeezed, Thermal
from qualg_qudit import from_vector


def inputs_of(key):
    return key if isinstance(key, tuple) else (key,)


def emission(source, key, cutoff):
    """A source's modes as `(input, label)`, and its kets as `{(memory, numbers): amplitude}`.

    Modes with different labels are orthogonal, whatever their packets.
    """
    modes, numbers = [(j, 0) for j in inputs_of(key)], range(cutoff + 1)
    match source:
        case np.ndarray():
            return modes, [{(i[0], i[1:]): a for i, a in np.ndenumerate(k) if a} for k in source]
        case Photon(brightness=b, g2=0):
            return modes, [{(0, (0,)): (1 - b) ** 0.5}, {(0, (1,)): b**0.5}]
        case Photon(brightness=b, g2=g2):
            two = b**2 * g2 / (1 - b * g2 + math.sqrt(1 - 2 * b * g2))
            chances = {(0, 0): 1 - b, (1, 0): b - two, (1, 1): two}
            return [*modes, (key, -1 - key)], [{(0, n): p**0.5} for n, p in chances.items()]
        case Thermal(mean=m):
            return modes, [{(0, (n,)): (m**n / (1 + m) ** (n + 1)) ** 0.5} for n in numbers]
        case Coherent(amplitude=a):
            norm = math.exp(-(abs(a) ** 2) / 2)
            terms = {(0, (n,)): norm * a**n / math.factorial(n) ** 0.5 for n in numbers}
            return modes, [dict([term]) for term in terms.items()] if source.random_phase else [
                terms
            ]
        case Squeezed(r=r, phase=phase):
            step, norm = -np.exp(1j * phase) * math.tanh(r) / 2, math.cosh(r) ** -0.5
            even = numbers[::2]
            return modes, [
                {(0, (n,)): norm * step ** (n // 2) * math.comb(n, n // 2) ** 0.5 for n in even}
            ]
        case Pairs(mean=mean, schmidt=weights):
            means = mean * np.array(weights, float)
            terms = {
                (0, tuple(np.repeat(n, 2))): np.prod(means**n / (1 + means) ** np.add(n, 1)) ** 0.5
                for n in itertools.product(range(cutoff // 2 + 1), repeat=len(means))
            }
            return [(j, k) for k in range(len(means)) for j in key], [terms]


def joint_emission(sources, cutoff):
    """The modes of all sources, and their kets of at most `cutoff` photons."""
    modes, kets, levels = [], [{(0, ()): 1}], 1
    for key, source in sources.items():
        more, factors = emission(source, key, cutoff)
        size = source.shape[1] if isinstance(source, np.ndarray) else 1
        products = (
            {
                (i * size + j, m + n): a * b
                for (i, m), a in left.items()
                for (j, n), b in right.items()
                if a * b and sum(m + n) <= cutoff
            }
            for left in kets
            for right in factors
        )
        modes, kets, levels = modes + more, list(filter(None, products)), levels * size
    return modes, kets, levels


def response(detector, arrived):
    """The probability of each count, for photons that arrive and are counted one by one."""
    e, dark, pixels = float(detector.efficiency), float(detector.dark_count), detector.pixels
    chances = np.eye(arrived + (pixels or 1) + 1)[0]
    for _ in range(pixels or 1):
        chances = chances * (1 - dark) + np.roll(chances * dark, 1)
    unfired = np.maximum(1 - np.arange(len(chances)) / pixels, 0) if pixels else 1
    for _ in range(arrived):
        chances = chances * (1 - e * unfired) + np.roll(chances * e * unfired, 1)
    return [(min(k, detector.resolution or k), p) for k, p in enumerate(chances) if p]


def registered(by_arrivals, detectors):
    states = defaultdict(int)
    for arrived, state in by_arrivals.items():
        for choice in itertools.product(*map(response, detectors.values(), arrived)):
            states[tuple(k for k, _ in choice)] += math.prod(p for _, p in choice) * state
    return dict(states)


def rows_with(gram):
    """The fewest orthonormal modes that hold vectors with these inner products."""
    values, vectors = np.linalg.eigh(gram)
    keep = values > 1e-15 * max(values[-1], 0)
    return (vectors[:, keep] * np.sqrt(values[keep])).conj().T


@functools.cache
def sector(modes, photons):
    """The occupations with so many photons, and where each goes when a mode gains a photon."""
    if not photons:
        return np.zeros((1, modes), int), None
    raised = sector(modes, photons - 1)[0] + np.eye(modes, dtype=int)[:, None]
    codes = raised @ (photons + 1) ** np.arange(modes)
    _, first, targets = np.unique(codes.ravel(), return_index=True, return_inverse=True)
    return raised.reshape(-1, modes)[first], targets.reshape(modes, -1)


def lowered(terms, amplitudes):
    """Apply the sum of `amplitudes[j] a_j` to a ket."""
    result = defaultdict(complex)
    for (memory, numbers), value in terms.items():
        for j in np.flatnonzero(amplitudes * numbers):
            fewer = (*numbers[:j], numbers[j] - 1, *numbers[j + 1 :])
            result[memory, fewer] += value * amplitudes[j] * numbers[j] ** 0.5
    return result


def in_fock_space(transfer, sources, packets, detectors, qubits=(), cutoff=6, seen=None):
    """Create every photon in explicit output and internal modes, and count.

    `packets[input]` is a unit vector, and `seen[output][input]` what a detector's filter and
    window leave of it. The weight that the cut-off drops is returned too: it bounds the error.
    """
    modes, kets, levels = joint_emission(sources, cutoff)
    labels = sorted({label for _, label in modes})

    def reaching(output):
        vectors = (seen or {}).get(output, packets)
        columns = [transfer[output][j] * np.kron(np.equal(labels, k), vectors[j]) for j, k in modes]
        return np.array(columns, complex).T

    counted = [rows_with(a.conj().T @ a) for a in map(reaching, detectors)]
    kept = [np.array([reaching(rail) for rail in rails]) for rails in qubits]
    used = np.vstack([*counted, *(np.vstack(rails) for rails in kept)])
    outputs = np.vstack([*counted, rows_with(np.eye(len(modes)) - used.conj().T @ used)])
    owners = np.repeat(np.eye(len(counted), dtype=int), list(map(len, counted)), axis=0)

    @functools.cache
    def created(numbers):
        if not any(numbers):
            return np.ones(1)
        j, total = np.flatnonzero(numbers)[0], sum(numbers)
        before = created((*numbers[:j], numbers[j] - 1, *numbers[j + 1 :]))
        occupations, targets = sector(len(outputs), total)
        after = np.zeros(len(occupations), complex)
        for mode in np.flatnonzero(outputs[:, j]):
            rise = np.sqrt(occupations[targets[mode], mode] / numbers[j])
            after[targets[mode]] += outputs[mode, j] * rise * before
        return after

    # A qubit's photon is taken from a rail and an internal mode; `outputs` then holds no other.
    choices = list(itertools.product(*(range(len(rails)) for rails in qubits)))
    internal = list(itertools.product(*(range(rails.shape[1]) for rails in kept)))
    columns, size = defaultdict(dict), levels * len(choices)
    for branch, (terms, inner) in enumerate(itertools.product(kets, internal)):
        for level, choice in enumerate(choices):
            taken = (rails[r, k] for rails, r, k in zip(kept, choice, inner, strict=True))
            for (memory, numbers), value in functools.reduce(lowered, taken, terms).items():
                part = columns[sum(numbers), branch].setdefault(numbers, np.zeros(size, complex))
                part[memory * len(choices) + level] = value

    by_arrivals = defaultdict(int)
    for total in {total for total, _ in columns}:
        arrivals = sector(len(outputs), total)[0][:, : len(owners)] @ owners
        densities = 0
        for parts in (parts for (n, _), parts in columns.items() if n == total):
            state = np.array(list(map(created, parts))).T @ np.array(list(parts.values()))
            densities += state[:, :, None] * state[:, None].conj()
        codes = arrivals @ (total + 1) ** np.arange(len(counted))
        for code, first in zip(*np.unique(codes, return_index=True), strict=True):
            by_arrivals[tuple(map(int, arrivals[first]))] += densities[codes == code].sum(0)
    dropped = 1 - sum(abs(a) ** 2 for terms in kets for a in terms.values())
    return registered(by_arrivals, detectors), max(dropped, 0)


def as_emitter(array):
    first, *others = (from_vector(k.ravel(), k.shape) for k in array)
    return Emitter(sum((k.to_density() for k in others), first.to_density()) if others else first)


def experiment_of(transfer, sources, *more, **named):
    sources = {k: as_emitter(s) if isinstance(s, np.ndarray) else s for k, s in sources.items()}
    return Experiment(transfer, sources, *more, **named)


def assert_states(experiment, states, values=None, atol=1e-14, rtol=1e-9):
    """Compare each outcome's probability and unnormalized state with a reference."""
    for outcome, expected in states.items():
        found, chance = experiment.herald(outcome).to_numpy(values), np.trace(expected).real
        close = {"rtol": 0, "atol": atol + rtol * chance, "err_msg": f"outcome {outcome}"}
        np.testing.assert_allclose(found.probability, chance, **close)
        if len(expected) > 1 and found.probability:
            np.testing.assert_allclose(found.probability * found.state, expected, **close)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def unit(array):
    return array / np.linalg.norm(array)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_transfer(rng, outputs, inputs):
    size = max(inputs, outputs) + rng.integers(2)
    return np.linalg.qr(gaussian(rng, size, size))[0][:outputs, :inputs]


def random_detector(rng, **more):
    counting = pick(rng, {}, {"resolution": 1}, {"resolution": 2}, {"pixels": 2})
    counting = pick(rng, counting, counting, {"resolution": 1}, {"pixels": 3, "resolution": 2})
    efficiency, dark_count = pick(rng, 1, rng.uniform(0.3, 1)), pick(rng, 0, 0, rng.random() / 50)
    return Detector(efficiency, dark_count, **counting, **more)


def some_outcomes(rng, states, count, most=3):
    outcomes = sorted(outcome for outcome in states if sum(outcome) <= most)
    return {outcomes[k]: states[outcomes[k]] for k in rng.permutation(len(outcomes))[:count]}


def probes(max_photons):
    """Emitters that leave the transpose of a POVM's element in their memories."""
    return {j: unit(np.eye(n + 1)[None]) for j, n in enumerate(max_photons)}


def assert_elements(matrices, states, atol=1e-11):
    for outcome in {*matrices, *states}:
        found = matrices[outcome] if outcome in matrices else 0 * states[outcome]
        expected = len(found) * states.get(outcome, 0 * found).T
        np.testing.assert_allclose(found, expected, 0, atol, err_msg=f"outcome {outcome}")
