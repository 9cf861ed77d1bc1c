"""The noise channels against Kraus operators in NumPy."""

from fractions import Fraction
from math import prod

import numpy as np
import pytest
import sympy

import qualg
from qualg import Operator, State, outer_product, sqrt
from qualg_qudit import amplitude_damping, dephasing, depolarizing, from_matrix, from_vector, ket

P = sympy.Symbol("p", positive=True)
BELL = (ket("00") + ket("11")) / sqrt(2)


def pauli_errors(p, d):
    shift, clock = np.roll(np.eye(d), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(d) / d))
    power = np.linalg.matrix_power
    errors = [np.sqrt(p) / d * power(shift, j) @ power(clock, k) for j, k in np.ndindex(d, d)]
    return [np.sqrt(1 - p) * np.eye(d), *errors]


def measurement(p, d):
    return [np.sqrt(1 - p) * np.eye(d), *(np.sqrt(p) * np.diag(row) for row in np.eye(d))]


def beam_splitter_to_vacuum(p, d):
    lower = np.diag(np.sqrt(np.arange(1, d)), 1)
    values, vectors = np.linalg.eigh(1j * (np.kron(lower, lower.T) - np.kron(lower.T, lower)))
    unitary = vectors * np.exp(-1j * np.arcsin(np.sqrt(p)) * values) @ vectors.conj().T
    return [unitary.reshape(d, d, d, d)[:, k, :, 0] for k in range(d)]


KRAUS = {
    depolarizing: pauli_errors,
    dephasing: measurement,
    amplitude_damping: beam_splitter_to_vacuum,
}
every_channel = pytest.mark.parametrize("channel", KRAUS)


def reference(channel, rho, p, dims, sites):
    for site in sites:
        before, after = np.eye(prod(dims[:site])), np.eye(prod(dims[site + 1 :]))
        whole = [np.kron(np.kron(before, k), after) for k in KRAUS[channel](p, dims[site])]
        rho = sum(k @ rho @ k.conj().T for k in whole)
    return rho


@every_channel
@pytest.mark.parametrize("p", [0, 0.3, 1])
@pytest.mark.parametrize(
    ("dims", "sites"),
    [([2, 2], None), ([2, 2, 2], [2, 0]), ([2, 4], None), ([3, 2], [0]), ([2], [])],
)
def test_a_channel_equals_its_kraus_operators_on_each_site(channel, p, dims, sites):
    columns = np.random.default_rng(1).normal(size=(prod(dims), 2, 2)) @ [1, 1j]
    vector, rho = columns[:, 0], columns @ columns.conj().T
    chosen = range(len(dims)) if sites is None else sites
    cases = [
        (from_matrix(rho, dims), rho),
        (from_vector(vector, dims), np.outer(vector, vector.conj())),
    ]
    for state, matrix in cases:
        expected = reference(channel, matrix, p, dims, chosen)
        np.testing.assert_allclose(channel(state, p, sites).to_numpy(), expected, atol=1e-12)


@every_channel
def test_a_symbolic_strength_gives_a_hermitian_formula_of_the_same_trace(channel):
    state = from_vector([1, sqrt(-1), 2, 0, 3, 1], [2, 3])
    noisy = channel(state, P)
    assert noisy == noisy.dagger()
    assert noisy.trace() == 16
    expected = reference(channel, state.to_density().to_numpy(), 0.4, [2, 3], [0, 1])
    np.testing.assert_allclose(noisy.to_numpy({P: 0.4}), expected, atol=1e-12)


@every_channel
def test_a_noisy_bell_pair_is_a_polynomial(channel):
    assert all(entry.is_polynomial(P) for entry in channel(BELL, P).to_sympy())


@every_channel
def test_survival_probabilities_multiply_exactly(channel):
    state = from_vector([1, 2, 3])
    twice = channel(channel(state, Fraction(1, 3)), Fraction(1, 4))
    assert twice == channel(state, Fraction(1, 2))


@every_channel
def test_zero_stays_zero(channel):
    assert channel(State(), P) == Operator()
    assert channel(BELL - BELL, P, [1]) == Operator()


@every_channel
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((BELL, 1.01), ValueError, "between 0 and 1"),
        ((BELL, -1e-3), ValueError, "between 0 and 1"),
        ((BELL, 0.5j), ValueError, "between 0 and 1"),
        ((BELL, sqrt(2)), ValueError, "between 0 and 1"),
        ((BELL, -P), ValueError, "between 0 and 1"),
        ((BELL, 2 + P), ValueError, "between 0 and 1"),
        ((BELL, float("nan")), ValueError, "finite"),
        ((BELL, "p"), TypeError, "number or a symbol"),
        ((BELL, [0.1, 0.2]), TypeError, "number or a symbol"),
        ((BELL, 0.1, [2]), ValueError, "no site 2"),
        ((BELL, 0.1, [0, 0]), ValueError, "repeat"),
        ((BELL, 0.1, 0), TypeError, "list of positions"),
        ((np.eye(2), 0.1), TypeError, "State or a density Operator"),
        ((outer_product(ket("0"), ket("00")), 0.1), ValueError, "different spaces"),
    ],
)
def test_bad_input_is_named(channel, arguments, error, message):
    with pytest.raises(error, match=message):
        channel(*arguments)


def test_a_strength_that_was_rounded_past_one_is_one():
    assert qualg.isclose(amplitude_damping(ket("+"), 1 + 2e-16), ket("0").to_density())
