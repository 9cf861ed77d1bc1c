"""Bright Gaussian light against The Walrus, which works from a covariance matrix."""

import itertools
import math

import numpy as np
import pytest

from qualg_povm import Coherent, Detector, Experiment, Pairs, Squeezed, Thermal

thewalrus = pytest.importorskip("thewalrus")
quantum = pytest.importorskip("thewalrus.quantum")
symplectic = pytest.importorskip("thewalrus.symplectic")

MIXES = {
    "pairs": {(0, 1): Pairs(0.8), (3, 2): Pairs(1.5)},
    "Schmidt pairs": {(0, 2): Pairs(1.2, (0.7, 0.3)), (1, 3): Pairs(0.5, (0.4, 0.6))},
    "thermal": {0: Thermal(0.6), 1: Thermal(2.0), 3: Thermal(1.1)},
    "squeezed": {0: Squeezed(0.9, 0.4), 1: Squeezed(0.5, -2.0), 2: Squeezed(1.2)},
    "displaced": {0: Squeezed(0.7, 1.0), 1: Coherent(0.9 - 0.6j), 2: Thermal(0.8)},
    "pairs and a laser": {(0, 1): Pairs(0.9, (0.8, 0.2)), 3: Coherent(1.3j), 2: Squeezed(0.4)},
}


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def independent_parts(key, source):
    """The inputs, the Schmidt mode, the means and the covariance of each, with hbar = 2."""
    match source:
        case Pairs(mean=mean, schmidt=weights):
            for k, weight in enumerate(weights):
                squeezer = symplectic.two_mode_squeezing(math.asinh(math.sqrt(mean * weight)), 0)
                yield key, k, np.zeros(4), squeezer @ squeezer.T
        case Squeezed(r=r, phase=phase):
            squeezer = symplectic.squeezing(float(r), float(phase))
            yield (key,), 0, np.zeros(2), squeezer @ squeezer.T
        case Thermal(mean=mean):
            yield (key,), 0, np.zeros(2), (2 * mean + 1) * np.eye(2)
        case Coherent(amplitude=amplitude):
            yield (key,), 0, 2 * np.array([amplitude.real, amplitude.imag]), np.eye(2)


def output_state(transfer, sources, packets):
    """The means and the covariance on modes ordered by output, Schmidt mode and internal mode."""
    parts = [
        (part, packet)
        for (key, source), packet in zip(sources.items(), packets, strict=True)
        for part in independent_parts(key, source)
    ]
    schmidt = np.eye(1 + max(part[1] for part, _ in parts))
    size = len(transfer) * len(schmidt) * len(packets[0])
    means, covariance = np.zeros(2 * size), np.eye(2 * size)
    for (inputs, k, own_means, own), packet in parts:
        columns = np.array([np.kron(transfer[:, j], np.kron(schmidt[k], packet)) for j in inputs]).T
        passive = np.block([[columns.real, -columns.imag], [columns.imag, columns.real]])
        means += passive @ own_means
        covariance += passive @ (own - np.eye(len(own))) @ passive.T
    return means, covariance


def set_up(name, outputs, internal):
    rng = np.random.default_rng(list(MIXES).index(name))
    transfer = np.linalg.qr(gaussian(rng, 4, 4))[0][:outputs]
    packets = gaussian(rng, len(MIXES[name]), internal)
    packets /= np.linalg.norm(packets, axis=1, keepdims=True)
    efficiencies = rng.uniform(0.4, 1, outputs)
    state = output_state(np.sqrt(efficiencies)[:, None] * transfer, MIXES[name], packets)
    return transfer, packets.conj() @ packets.T, efficiencies, state


@pytest.mark.parametrize("name", MIXES)
def test_clicks_are_torontonians(name):
    transfer, overlaps, efficiencies, (means, covariance) = set_up(name, outputs=3, internal=2)
    detectors = {d: Detector(e, resolution=1) for d, e in enumerate(efficiencies)}
    found = Experiment(transfer, MIXES[name], overlaps, detectors).probabilities({})
    modes = np.arange(len(means) // 2).reshape(3, -1)

    def silent(group):
        rows = modes[list(group)].ravel()
        part = quantum.reduced_gaussian(means, covariance, rows)
        return thewalrus.threshold_detection_prob(*part, np.zeros(len(rows), int)) if group else 1

    # A detector clicks unless all of its internal modes are empty.
    for outcome in itertools.product((0, 1), repeat=3):
        expected = sum(
            (-1) ** (len(group) - outcome.count(0)) * silent(group)
            for size in range(4)
            for group in itertools.combinations(range(3), size)
            if all(outcome[d] or d in group for d in range(3))
        )
        assert found[outcome] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", MIXES)
def test_counts_are_hafnians(name):
    has_schmidt_modes = "Schmidt" in name or "laser" in name
    transfer, overlaps, efficiencies, state = set_up(name, 2, 1 if has_schmidt_modes else 2)
    detectors = {d: Detector(e) for d, e in enumerate(efficiencies)}
    experiment = Experiment(transfer, MIXES[name], overlaps, detectors)
    by_mode = quantum.density_matrix(*state, cutoff=4).real
    for first, second in itertools.product(range(4), repeat=2):
        expected = sum(
            by_mode[tuple(np.repeat([i, first - i, j, second - j], 2))]
            for i in range(first + 1)
            for j in range(second + 1)
        )
        assert experiment.probability((first, second), {}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["pairs", "thermal", "squeezed", "displaced"])
def test_a_kept_qubit_is_a_block_of_the_density_matrix(name):
    transfer, overlaps, efficiencies, state = set_up(name, outputs=3, internal=1)
    lossy = np.sqrt(efficiencies)[:, None] * transfer
    experiment = Experiment(lossy, MIXES[name], overlaps, {0: Detector()}, [(1, 2)])
    found = experiment.herald((2,)).to_numpy()
    rails = [(2, 1, 0), (2, 0, 1)]
    # In `density_matrix`, the indices alternate between the ket and the bra.
    whole = quantum.density_matrix(*state, cutoff=3)
    expected = [[whole[tuple(np.transpose([i, j]).ravel())] for j in rails] for i in rails]
    np.testing.assert_allclose(found.probability * found.state, expected, 1e-9)
