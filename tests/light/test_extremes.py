"""Mixes of sources behind high loss, with bright light, and as formulas."""

import dataclasses

import numpy as np
import pytest
import sympy
from sympy import Rational

import qualg
from qualg_povm import Circuit, Coherent, Detector, Pairs, Photon, Squeezed, Thermal

from .fock_space import (
    assert_states,
    experiment_of,
    gaussian,
    in_fock_space,
    inputs_of,
    random_transfer,
    some_outcomes,
    unit,
)
from .test_mixes import random_mix


def check_high_loss(seed, kinds):
    rng = np.random.default_rng(seed)
    (transfer, sources, overlaps, detectors, qubits), packets, values = random_mix(rng, kinds, 0.01)
    # 60 dB before the outputs and 50 dB more in the detectors, with dark counts to match.
    transfer = 1e-3 * transfer
    detectors = {
        k: dataclasses.replace(d, efficiency=1e-5 * d.efficiency, dark_count=1e-11 * d.dark_count)
        for k, d in detectors.items()
    }
    qubits = qubits[:1]
    states, _ = in_fock_space(transfer, sources, packets, detectors, qubits, cutoff=8)
    experiment = experiment_of(transfer, sources, overlaps, detectors, qubits)
    assert_states(experiment, some_outcomes(rng, states, 3, most=2), values, atol=0, rtol=1e-8)


@pytest.mark.parametrize(
    "kinds",
    [
        ("laser", "emitter"),
        ("random laser", "photon"),
        ("thermal", "squeezed", "emitter"),
        ("pairs", "mixed emitter"),
        ("pairs", "laser"),
    ],
    ids="+".join,
)
def test_states_keep_their_digits_behind_110_db(kinds):
    check_high_loss(len("".join(kinds)), kinds)


@pytest.mark.parametrize(
    "source", [Coherent(2 + 1j), Coherent(2, True), Thermal(0.9), Squeezed(0.55, 1.0)], ids=str
)
def test_bright_light_beside_an_emitter(source):
    rng = np.random.default_rng(1)
    transfer, sources = random_transfer(rng, 3, 2), {0: source, 1: unit(gaussian(rng, 1, 2, 2))}
    packets, detectors = {0: [1, 0], 1: [0.8j, 0.6]}, {0: Detector(0.8, 0.01, resolution=6)}
    states, dropped = in_fock_space(transfer, sources, packets, detectors, [(1, 2)], cutoff=32)
    experiment = experiment_of(transfer, sources, 0.8j, detectors, [(1, 2)])
    assert dropped < 1e-9
    assert_states(experiment, {k: states[k] for k in [(0,), (4,), (6,)]}, atol=dropped + 1e-14)


@pytest.mark.parametrize(
    "build",
    [
        lambda n: {0: Coherent(n * (1 + 2j)), 1: Photon()},
        lambda n: {0: Coherent(n, True), 1: Coherent(2 * n, True)},
        lambda n: {0: Thermal(n**2), 1: Coherent(n)},
        lambda n: {0: Squeezed(n / 2, 1), 1: Photon()},
        lambda n: {(0, 2): Pairs(n / 100), 1: Photon()},
    ],
)
def test_the_formula_of_a_state_has_the_values_of_explicit_modes(build):
    n, e = sympy.symbols("n e", positive=True)
    values, third = {n: 0.05, e: 0.7}, Rational(1, 3)
    circuit = Circuit(3).splitter(0, 1).splitter(1, 2, third, sympy.pi / 2).splitter(0, 1)
    overlap, sources = 4 * sympy.I / 5, build(values[n])
    packets = {j: [0.8j, 0.6] if j == 1 else [1, 0] for key in sources for j in inputs_of(key)}
    transfer, detectors = np.array(circuit.transfer, complex), {0: Detector(values[e], 0, 1)}
    states, _ = in_fock_space(transfer, sources, packets, detectors, [(1, 2)], cutoff=7)

    experiment = experiment_of(circuit, build(n), overlap, {0: Detector(e, 0, 1)}, [(1, 2)])
    formula = experiment.herald((1,)).unnormalized
    found = qualg.subs(formula, values).to_numpy_matrix()
    np.testing.assert_allclose(found, states[1,], 1e-7)
