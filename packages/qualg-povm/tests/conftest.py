"""A brute-force reference that shares nothing with the engines, and random set-ups for it."""

import itertools
import math
import multiprocessing
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from qualg_povm import Detector


def _factor(matrix):
    """`F` with `F†F = matrix`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-14].conj().T


def _create(state, amplitudes):
    """Apply the sum of `amplitudes[mode] a+(mode)` to a state of occupation numbers."""
    result = defaultdict(complex)
    for occupation, value in state.items():
        for mode in np.flatnonzero(amplitudes):
            raised = (*occupation[:mode], occupation[mode] + 1, *occupation[mode + 1 :])
            result[raised] += value * amplitudes[mode] * math.sqrt(raised[mode])
    return result


def _response(detector, arrived):
    """The probability of each count, given the photons that arrive."""
    e, p = float(detector.efficiency), float(detector.dark_count)
    chances = defaultdict(float)
    for seen, dark in itertools.product(range(arrived + 1), (0, 1)):
        chance = math.comb(arrived, seen) * e**seen * (1 - e) ** (arrived - seen)
        chances[min(seen + dark, detector.resolution or math.inf)] += chance * (
            p if dark else 1 - p
        )
    return chances


def _brute_force(transfer, max_photons, overlaps, detectors):
    """Send each input state through explicit output, loss and internal modes, and count."""
    transfer = np.array(transfer, complex)
    lost = _factor(np.eye(transfer.shape[1]) - transfer.conj().T @ transfer)
    ports, packets = np.vstack([transfer, lost]), _factor(np.array(overlaps, complex))
    basis = list(itertools.product(*(range(limit + 1) for limit in max_photons)))

    amplitudes = defaultdict(lambda: np.zeros(len(basis), complex))
    for column, photons in enumerate(basis):
        state = {(0,) * len(ports) * len(packets): 1}
        for j, number in enumerate(photons):
            for k in range(1, number + 1):
                state = _create(state, np.kron(ports[:, j], packets[:, j]) / math.sqrt(k))
        for occupation, value in state.items():
            if abs(value) > 1e-14:  # what is left where paths cancel is rounding, not light
                amplitudes[occupation][column] = value

    ideal = defaultdict(list)
    for occupation, row in amplitudes.items():
        ideal[tuple(np.reshape(occupation, (len(ports), -1)).sum(1)[: len(transfer)])].append(row)
    elements = defaultdict(lambda: np.zeros((len(basis), len(basis)), complex))
    for arrived, rows in ideal.items():
        element = np.conj(rows).T @ rows
        for choice in itertools.product(*(r.items() for r in map(_response, detectors, arrived))):
            counts, chances = zip(*choice, strict=True)
            elements[tuple(map(int, counts))] += math.prod(chances) * element
    return elements


@pytest.fixture(scope="session")
def brute_force():
    return _brute_force


@pytest.fixture(scope="session")
def assert_matches():
    """Compare with the reference, in which an outcome that is not listed must be zero."""

    def check(matrices, reference, rtol=0.0, atol=1e-12):
        for outcome in {*matrices, *reference}:
            expected = reference[outcome]
            got = matrices[outcome] if outcome in matrices else np.zeros_like(expected)
            np.testing.assert_allclose(got, expected, rtol, atol, err_msg=f"outcome {outcome}")

    return check


@pytest.fixture(scope="session")
def random_setup():
    """Arguments of `effective_povm`: complex, rectangular, often lossy, often singular."""

    def make(seed):
        rng = np.random.default_rng(seed)

        def gaussian(*shape):
            return rng.normal(size=shape) + 1j * rng.normal(size=shape)

        max_photons = [(2, 2), (1, 3), (1, 1, 1), (2, 0, 1), (3,)][seed % 5]
        inputs, outputs = len(max_photons), int(rng.integers(1, 4))
        size = max(inputs, outputs) + int(rng.integers(2))
        transfer = np.linalg.qr(gaussian(size, size))[0][:outputs, :inputs]
        packets = gaussian(int(rng.integers(1, 4)), inputs)
        packets /= np.linalg.norm(packets, axis=0)
        detectors = [
            Detector(
                efficiency=[1, rng.random()][rng.integers(2)],
                dark_count=[0, rng.random() / 4][rng.integers(2)],
                resolution=[None, 1, 2][rng.integers(3)],
            )
            for _ in range(outputs)
        ]
        return transfer, max_photons, packets.conj().T @ packets, detectors

    return make


class _Counting:
    def __init__(self, executor):
        self.executor, self.tasks = executor, 0

    def submit(self, *call):
        self.tasks += len(call) > 1  # a call without arguments only asks whether it still runs
        return self.executor.submit(*call)


@pytest.fixture(params=["processes", "dask"])
def executor(request):
    """Workers in other processes, and a count of the `tasks` that they were given."""
    if request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield _Counting(pool)
        return
    distributed = pytest.importorskip("dask.distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield _Counting(client.get_executor())
