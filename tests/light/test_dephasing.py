"""Dephased Lorentzians behind windows and cavities, against a master equation."""

import math

import numpy as np
import pytest

from qualg_fock import Lorentzian
from qualg_povm import Coherent, Pairs, Photon, effective_povm

from .cavities import Cavity, in_cavities
from .fock_space import (
    assert_elements,
    assert_states,
    experiment_of,
    gaussian,
    inputs_of,
    pick,
    probes,
    random_detector,
    random_transfer,
    some_outcomes,
    unit,
)


def random_line(rng, dephased=True):
    return Lorentzian(
        center=pick(rng, 0, rng.normal()),
        width=rng.uniform(0.7, 2),
        delay=pick(rng, 0, rng.uniform(-0.5, 0.5)),
        dephasing=dephased * rng.uniform(0.1, 1),
    )


def random_station(rng, count, windows, cavities):
    """Detectors, of which the first `windows` have a window and the last `cavities` a filter."""
    detectors, filters = {}, {}
    for k in range(count):
        more = {}
        if k < windows:
            start, end = rng.uniform(-0.3, 0.6), rng.uniform(1, 2.5)
            more["window"] = pick(rng, (start, end), (start, end), (start, math.inf))
        if k >= count - cavities:
            filters[k] = Cavity(rng.uniform(1, 4), rng.normal() / 2)
            more["filter"] = filters[k].transmission()
        detectors[k] = random_detector(rng, **more)
    return detectors, filters


def emitter(rng, *photons):
    return unit(gaussian(rng, 1, 2, *(n + 1 for n in photons)))


SOURCES = {
    "two photons": lambda rng: {0: Photon(), 1: Photon(0.8)},
    "three photons": lambda rng: {0: Photon(), 1: Photon(), 2: Photon()},
    "coherence with vacuum": lambda rng: {0: emitter(rng, 1), 1: emitter(rng, 1)},
    "two photons of one input": lambda rng: {0: emitter(rng, 2), 1: emitter(rng, 1)},
    "two inputs of one source": lambda rng: {(0, 2): emitter(rng, 1, 1), 1: Photon()},
    "g2": lambda rng: {0: Photon(0.9, 0.2), 1: emitter(rng, 1)},
    "beside a laser": lambda rng: {0: Coherent(0.02j), 1: emitter(rng, 1)},
    "beside pairs": lambda rng: {(0, 2): Pairs(1e-6), 1: Photon()},
}


def check_experiment(seed, kind, windows, cavities, qubit=False):
    rng = np.random.default_rng(seed)
    sources = SOURCES[kind](rng)
    draws = {
        inputs_of(key): random_line(rng, isinstance(source, Photon | np.ndarray))
        for key, source in sources.items()
    }
    detectors, filters = random_station(rng, 2 - qubit, windows, cavities)
    qubits = [(2, 1)] * qubit
    transfer = random_transfer(rng, 3, sum(map(len, draws)))
    states = in_cavities(transfer, sources, draws, detectors, qubits, filters)
    experiment = experiment_of(transfer, sources, list(draws.values()), detectors, qubits)
    assert_states(experiment, some_outcomes(rng, states, 3), atol=1e-11)


@pytest.mark.parametrize("kind", SOURCES)
def test_dephased_light_in_windows(kind):
    check_experiment(1, kind, windows=1, cavities=0)


@pytest.mark.parametrize("kind", ["coherence with vacuum", "two inputs of one source", "g2"])
def test_a_kept_qubit_dephases(kind):
    check_experiment(2, kind, windows=1, cavities=0, qubit=True)


@pytest.mark.parametrize("kind", ["two photons", "coherence with vacuum", "g2"])
def test_dephased_light_meets_the_cavity_before_the_window(kind):
    check_experiment(3, kind, windows=2, cavities=1)


def check_povm(seed, max_photons, names, windows, cavities):
    rng = np.random.default_rng(seed)
    lines = {name: random_line(rng) for name in names}
    draws = {tuple(j for j, n in enumerate(names) if n == name): lines[name] for name in lines}
    detectors, filters = random_station(rng, 2, windows, cavities)
    transfer = random_transfer(rng, 2, len(names))
    states = in_cavities(transfer, probes(max_photons), draws, detectors, (), filters)
    named = effective_povm(transfer, max_photons, list(names), list(detectors.values()))
    assert_elements(named.to_numpy(lines), states)
    assert_elements(named.subs(lines).to_numpy(), states)


@pytest.mark.parametrize(
    ("max_photons", "names", "windows", "cavities"),
    [
        ((1, 1), "ab", 2, 1),
        ((2, 1), "ab", 1, 0),
        ((2, 2), "ab", 0, 0),
        ((1, 1, 1), "abc", 0, 0),
        ((1, 1, 1), "aba", 1, 0),
        ((1, 1), "aa", 2, 1),
    ],
)
def test_elements_for_dephased_packets_of_which_one_name_is_one_draw(
    max_photons, names, windows, cavities
):
    check_povm(4, max_photons, names, windows, cavities)
