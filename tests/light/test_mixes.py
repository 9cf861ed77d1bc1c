"""Random mixes of all kinds of sources, against a truncated Fock space."""

import numpy as np
import pytest

from qualg_povm import Coherent, Pairs, Photon, Squeezed, Thermal

from .fock_space import (
    assert_states,
    experiment_of,
    gaussian,
    in_fock_space,
    inputs_of,
    pick,
    random_detector,
    random_transfer,
    some_outcomes,
    unit,
)

# Each kind has a number of inputs, a number of modes, and a recipe for a mean photon number.
KINDS = {
    "laser": (1, 1, lambda rng, n: Coherent(complex(n**0.5 * unit(gaussian(rng))))),
    "random laser": (1, 1, lambda rng, n: Coherent(complex(n**0.5 * unit(gaussian(rng))), True)),
    "thermal": (1, 1, lambda rng, n: Thermal(n / 2)),
    "squeezed": (1, 1, lambda rng, n: Squeezed(n / 2, rng.uniform(-3, 3))),
    "pairs": (2, 2, lambda rng, n: Pairs(n**2 / 4)),
    "Schmidt pairs": (2, 4, lambda rng, n: Pairs(n**2 / 4, pick(rng, (0.7, 0.3), (0.25, 0.75)))),
    "photon": (1, 1, lambda rng, n: Photon(pick(rng, 1, rng.random()))),
    "g2 photon": (1, 2, lambda rng, n: Photon(rng.random(), rng.random() / 4)),
    "emitter": (1, 1, lambda rng, n: unit(gaussian(rng, 1, 2, 2))),
    "mixed emitter": (1, 1, lambda rng, n: unit(gaussian(rng, 2, 2, 3))),
    "two-rail emitter": (2, 2, lambda rng, n: unit(gaussian(rng, 1, 2, 2, 2))),
}


def random_mix(rng, kinds, mean):
    """The arguments of an experiment, with shuffled inputs and outputs, and its packets."""
    sizes = [KINDS[kind][0] for kind in kinds]
    free = iter(map(int, rng.permutation(inputs := sum(sizes) + rng.integers(2))))
    keys = [next(free) if size == 1 else (next(free), next(free)) for size in sizes]
    sources = {
        key: KINDS[kind][2](rng, mean * rng.uniform(0.5, 1))
        for key, kind in zip(keys, kinds, strict=True)
    }
    rails, counters = pick(rng, (), (), (2,), (2,), (3,), (2, 2)), pick(rng, 1, 2, 2)
    free = iter(map(int, rng.permutation(outputs := sum(rails) + counters + rng.integers(2))))
    detectors = {next(free): random_detector(rng) for _ in range(counters)}
    qubits = [tuple(next(free) for _ in range(size)) for size in rails]

    vectors = np.array([unit(gaussian(rng, 2)) for _ in range(3)])
    if rng.integers(2):
        own = np.array([unit(gaussian(rng, 2)) for _ in keys])
        packets = {j: v for key, v in zip(keys, own, strict=True) for j in inputs_of(key)}
        overlaps, values = own.conj() @ own.T, {}
    else:
        drawn = {j: rng.integers(3) for key in keys for j in inputs_of(key)}
        packets = {j: vectors[k] for j, k in drawn.items()}
        overlaps, used = {j: "fgh"[k] for j, k in drawn.items()}, set(drawn.values())
        values = {
            f"<{'fgh'[a]}|{'fgh'[b]}>": np.vdot(vectors[a], vectors[b])
            for a in used
            for b in used
            if a < b
        }
    transfer = random_transfer(rng, outputs, inputs)
    return (transfer, sources, overlaps, detectors, qubits), packets, values


def check_mix(seed, kinds, mean=0.06, cutoff=7, outcomes=3):
    rng = np.random.default_rng(seed)
    arguments, packets, values = random_mix(rng, kinds, mean)
    transfer, sources, _, detectors, qubits = arguments
    states, dropped = in_fock_space(transfer, sources, packets, detectors, qubits, cutoff)
    chosen = some_outcomes(rng, states, outcomes)
    assert_states(experiment_of(*arguments), chosen, values, atol=dropped + 1e-14)
    return dropped


MIXES = [
    ("laser", "thermal"),
    ("laser", "squeezed", "photon"),
    ("laser", "random laser", "emitter"),
    ("random laser", "random laser", "random laser"),
    ("random laser", "squeezed"),
    ("thermal", "squeezed", "emitter"),
    ("thermal", "mixed emitter"),
    ("squeezed", "squeezed", "laser"),
    ("squeezed", "two-rail emitter"),
    ("pairs", "pairs"),
    ("pairs", "laser", "emitter"),
    ("pairs", "g2 photon"),
    ("Schmidt pairs", "laser"),
    ("Schmidt pairs", "emitter"),
]


@pytest.mark.parametrize("kinds", MIXES, ids="+".join)
def test_a_mix_of_sources_heralds_what_explicit_modes_do(kinds):
    assert check_mix(len("".join(kinds)), kinds, outcomes=2) < 1e-7
