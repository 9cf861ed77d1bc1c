"""Gates on sites, alone and beside a mode of light, against truncated matrices."""

import math
import random
from functools import reduce

import numpy as np
import pytest
import sympy

import qualg
from qualg import commutator, isclose, outer_product, simplify, sqrt
from qualg.toolbox import is_zero
from qualg_fock import annihilate, create, number_state, splitter
from qualg_qudit import from_matrix, gates, ket
from qualg_qudit.gates import CNOT, SWAP, H, X, Y, Z

a, ad = annihilate("a"), create("a")
DOWN = outer_product(ket("0"), ket("1"))
g, omega = sympy.symbols("g omega", real=True)
EXCITATIONS = ad * a + (DOWN.dagger() * DOWN).on(0)
JAYNES_CUMMINGS = omega * EXCITATIONS + g * (DOWN @ ad + DOWN.dagger() @ a)

# Two qubits, a qutrit, and a mode in which two photons more than the states have still fit.
DIMS = [2, 2, 3, 4]
LEVELS = sum(outer_product(ket([n], 4), number_state(a=n)) for n in range(4))


def embedded(matrix, sites):
    """The matrix on some sites, and the identity on the others."""
    order = [*sites, *(site for site in range(4) if site not in sites)]
    size = math.prod(DIMS)
    whole = np.kron(matrix, np.eye(size // len(matrix))).reshape([DIMS[site] for site in order] * 2)
    back = np.argsort(order)
    return whole.transpose([*back, *(back + 4)]).reshape(size, size)


def random_operator(rng, with_light=True):
    lowering = embedded(np.diag(np.sqrt([1, 2, 3]), 1), [3])
    if with_light and rng.random() < 0.4:
        return rng.choice([(a, lowering), (ad, lowering.T)])
    sites = rng.sample(range(3), rng.choice([1, 1, 2]))
    dims = [DIMS[site] for site in sites]
    matrix = np.zeros((math.prod(dims),) * 2, object)
    for _ in range(3):
        matrix[rng.randrange(len(matrix)), rng.randrange(len(matrix))] = rng.choice([1, -1, 2, 1j])
    return from_matrix(matrix, dims).on(*sites), embedded(matrix.astype(complex), sites)


def random_sum(rng, with_light=True):
    (x, first), (y, second) = (random_operator(rng, with_light) for _ in range(2))
    return x - 2 * y + 1, first - 2 * second + np.eye(len(first))


@pytest.mark.parametrize("seed", range(25))
def test_normal_order_keeps_the_matrix_of_a_product(seed):
    rng = random.Random(seed)
    (x, left), (y, middle), (z, right) = random_sum(rng), random_sum(rng), random_sum(rng, False)
    state = sum(
        rng.randint(1, 9) * ket(list(levels[:3]), DIMS[:3]) @ number_state(a=levels[3])
        for levels in np.ndindex(2, 2, 3, 2)
    )
    vector = (LEVELS.on(3) * state).to_numpy()
    for action, matrix in [
        (x * z * y, left @ right @ middle),
        (simplify(z * (x * y)).dagger(), (right @ left @ middle).conj().T),
        (commutator(x, y), left @ middle - middle @ left),
    ]:
        image = LEVELS.on(3) * (action * state + state)
        np.testing.assert_allclose(image.to_numpy(), matrix @ vector + vector, atol=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_gates_are_equal_when_their_matrices_are(seed):
    rng = random.Random(seed)
    (x, left), (y, right) = random_operator(rng, False), random_operator(rng, False)
    assert (x * y == y * x) == is_zero(x * y - y * x) == np.allclose(left @ right, right @ left)
    whole = from_matrix((left @ right)[::4, ::4], DIMS[:3]).on(0, 1, 2)
    assert len({x * y, whole}) == 1


def test_gates_obey_the_textbook_identities():
    assert X.on(0) * X.on(0) == 1
    assert X.on(0) * Z.on(1) == Z.on(1) * X.on(0) == (X @ Z).on(0, 1)
    assert CNOT.on(0, 1) * X.on(0) * CNOT.on(0, 1) == X.on(0) * X.on(1)
    assert CNOT.on(0, 1) * CNOT.on(1, 0) * CNOT.on(0, 1) == SWAP.on(0, 1)
    assert isclose(gates.rx(0.1).on(0) * gates.rx(0.2).on(0), gates.rx(0.3).on(0))
    assert not isclose(gates.rx(0.1).on(0), gates.rx(0.1).on(1))


def test_a_difference_beside_optics_is_found_on_a_register():
    mixer = splitter(["a", "b"])
    flip = outer_product(ket("1") @ number_state(), ket("0") @ number_state(a=1)).on(2, "a")
    assert not is_zero(commutator(CNOT.on(2, 0) * mixer, X.on(2) * ad))
    assert not is_zero(flip * mixer * X.on(0) * ad + Z.on(2))


def test_sums_of_gates_come_out_short():
    assert qualg.pretty(commutator(X.on(0), Y.on(0))) == "2 i (|0><0| - |1><1|)_0"
    assert not simplify(X.on(0) + Z.on(0) - sqrt(2) * H.on(0))
    assert len(simplify(math.prod(H.on(site) for site in range(12)) + 1)) == 2


def test_the_jaynes_cummings_model_conserves_excitations():
    assert JAYNES_CUMMINGS.dagger() == JAYNES_CUMMINGS
    assert commutator(JAYNES_CUMMINGS, EXCITATIONS) == 0
    assert commutator(a, JAYNES_CUMMINGS) == omega * a + g * DOWN.on(0)
    assert (JAYNES_CUMMINGS - omega * EXCITATIONS) ** 2 == g**2 * EXCITATIONS


def test_a_dressed_state_has_the_rabi_splitting(tmp_path):
    qualg.save(JAYNES_CUMMINGS, tmp_path / "h.json")
    hamiltonian = qualg.subs(qualg.load(tmp_path / "h.json"), {omega: 5})
    dressed = ket("1") @ number_state(a=2) + ket("0") @ number_state(a=3)
    assert hamiltonian * dressed == (15 + sqrt(3) * g) * dressed


def test_a_tensor_product_places_operators_as_it_places_states():
    pairs = [(DOWN, ket("1")), (ad, number_state(a=1)), (X @ Z, ket("01"))]
    for order in [0, 1], [1, 0], [0, 1, 2], [2, 1, 0], [1, 2, 0]:
        operators, states = zip(*(pairs[k] for k in order), strict=True)
        images = (operator * state for operator, state in zip(operators, states, strict=True))
        expected = reduce(qualg.State.tensor_product, images)
        assert qualg.tensor(*operators) * qualg.tensor(*states) == expected


def test_a_tensor_product_keeps_its_sites_when_its_gates_cancel():
    flip = (X @ X) @ a
    assert simplify(flip * flip.dagger() - 1) @ Z == ad * a * Z.on(3)
    for unplaced in X.on(0), flip * X.on(4), flip + X @ a:
        with pytest.raises(TypeError, match="multiply instead"):
            unplaced @ Z


def test_a_number_beside_a_finite_operator_is_the_identity():
    np.testing.assert_array_equal((1 - DOWN).to_numpy(), [[1, -1], [0, 1]])
