"""Fermions, checked against Jordan-Wigner matrices."""

import doctest
import itertools
import random
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import qualg
from qualg import outer_product
from qualg.measure import povm_probabilities
from qualg.testing import Conformance
from qualg.toolbox import is_zero
from qualg_fermion import Mode, annihilate, create, fermions
from qualg_qudit import BaseQubitState, gates, ket

SITES = 4
BASIS = [fermions("".join(bits)) for bits in itertools.product("01", repeat=SITES)]
IDENTITY = sum(state.to_density() for state in BASIS)
LOWER = outer_product(fermions("0"), fermions("1"))


class TestThreeModes(Conformance):
    samples = tuple(
        qualg.tensor(*map(Mode, bits)) for bits in itertools.product([False, True], repeat=3)
    )
    operators = (create(0), create(2), annihilate(1))


class TestAroundAQubit(Conformance):
    samples = tuple(
        Mode(left) @ BaseQubitState(bit) @ Mode(right)
        for left, bit, right in [(True, "0", False), (False, "1", True), (True, "1", True)]
    )
    operators = (create(0), annihilate(2))


def lowering(site, sites=SITES):
    """Z on every site before, and |0><1| on the site itself."""
    factors = [np.diag([1, -1])] * site + [[[0, 1], [0, 0]]] + [np.eye(2)] * (sites - site - 1)
    return reduce(np.kron, map(np.array, factors))


def matrix(action):
    return (action * IDENTITY).to_numpy()


def random_state(seed):
    rng = np.random.default_rng(seed)
    return sum(complex(*rng.normal(size=2)) * state for state in BASIS).normalized()


def test_exchanging_two_fermions_gives_a_sign():
    vacuum = fermions("00")
    assert create(0) * (create(1) * vacuum) == fermions("11")
    assert create(1) * (create(0) * vacuum) == -fermions("11")


@pytest.mark.parametrize(("i", "j"), list(itertools.product(range(3), repeat=2)))
def test_the_anticommutators_are_canonical(i, j):
    assert annihilate(i) * create(j) + create(j) * annihilate(i) == int(i == j)
    assert annihilate(i) * annihilate(j) + annihilate(j) * annihilate(i) == 0
    assert is_zero(qualg.commutator(create(i) * annihilate(i), create(j))) == (i != j)


@pytest.mark.parametrize("seed", range(20))
def test_normal_order_keeps_the_matrix_of_a_product(seed):
    rng = random.Random(seed)
    action, expected = 1, np.eye(2**SITES)
    for _ in range(4):
        i, j, k = rng.choices(range(SITES), k=3)
        action = action * (annihilate(i) + 2 * create(j) + LOWER.on(k) + 1)
        expected = expected @ (lowering(i) + 2 * lowering(j).T + lowering(k) + np.eye(2**SITES))
    np.testing.assert_array_equal(matrix(action), expected)
    np.testing.assert_array_equal(matrix(action.dagger()), expected.T)


@pytest.mark.parametrize(("i", "j"), list(itertools.permutations(range(SITES), 2)))
def test_a_gate_on_sites_carries_the_jordan_wigner_string(i, j):
    hop = LOWER.dagger() @ LOWER
    np.testing.assert_array_equal(matrix(hop.on(i, j)), lowering(i).T @ lowering(j))
    assert hop.on(i, j) == LOWER.dagger().on(i) * LOWER.on(j) == -LOWER.on(j) * LOWER.dagger().on(i)


@pytest.mark.parametrize("keep", [(0, 2), (3, 1), (2, 0)])
def test_a_reduced_state_keeps_the_correlations_of_its_modes(keep):
    state = random_state(0)
    vector, (i, j) = state.to_numpy(), keep
    near = [lowering(0, 2), lowering(0, 2).T @ lowering(1, 2), lowering(0, 2) @ lowering(1, 2)]
    far = [lowering(i), lowering(i).T @ lowering(j), lowering(i) @ lowering(j)]
    for reduced in state.partial_trace(keep), state.to_density().partial_trace(keep):
        found = [np.trace(reduced.to_numpy() @ operator) for operator in near]
        assert found == pytest.approx([np.vdot(vector, operator @ vector) for operator in far])


def test_a_measurement_on_distant_sites_sees_the_sign_of_the_modes_between():
    bonding = (fermions("10") + fermions("01")).normalized().to_density()
    state = (create(0) + create(2)) * fermions("010") / qualg.sqrt(2)
    chances = povm_probabilities(state, {"bonding": bonding, "other": 1 - bonding}, sites=[0, 2])
    assert chances == {"bonding": 1, "other": 0}


def test_a_qubit_between_two_modes_is_passed_without_a_sign():
    state = fermions("1") @ ket("1") @ fermions("0")
    assert create(2) * gates.X.on(1) * state == -fermions("1") @ ket("0") @ fermions("1")
    assert create(2) * gates.X.on(1) == gates.X.on(1) * create(2)


def test_a_hamiltonian_is_saved_and_substituted(tmp_path):
    hop = qualg.Variable("t") * create(0) * annihilate(1)
    qualg.save(hop + hop.dagger(), tmp_path / "h.json")
    loaded = qualg.subs(qualg.load(tmp_path / "h.json"), {"t": 1j})
    hopping = lowering(0).T @ lowering(1)
    np.testing.assert_array_equal(matrix(loaded), 1j * (hopping - hopping.T))


def test_a_site_that_is_no_mode_is_refused():
    with pytest.raises(ValueError, match="no fermionic mode at the site 1"):
        create(1) * (fermions("0") @ ket("0"))


def test_the_readme_is_right():
    results = doctest.testfile(
        str(Path(__file__).parents[1] / "README.md"), False, encoding="utf-8"
    )
    assert results.attempted
    assert not results.failed
