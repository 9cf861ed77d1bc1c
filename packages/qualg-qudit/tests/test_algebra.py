"""The laws of states and operators, against NumPy on registers of mixed dimensions."""

import math
import string
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qualg
from qualg import Variable, outer_product, sqrt
from qualg_qudit import from_matrix, from_vector, gates, ket

seeded = settings(max_examples=40, derandomize=True, deadline=None)
seeds = st.integers(0, 2**32)
registers = st.lists(st.integers(2, 3), min_size=1, max_size=3)


def draw(seed, dims, *ranks):
    """A sparse complex vector for each rank 1 and a matrix for each rank 2, with our object."""
    rng = np.random.default_rng(seed)
    for rank in ranks:
        shape = (math.prod(dims),) * rank
        array = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * (rng.random(shape) < 0.6)
        yield array, (from_vector if rank == 1 else from_matrix)(array, dims)


def assert_same(ours, expected):
    np.testing.assert_allclose(qualg.evaluate(ours), expected, atol=1e-9)


@seeded
@given(seeds, registers)
def test_states_form_an_inner_product_space(seed, dims):
    (u, left), (v, right) = draw(seed, dims, 1, 1)
    assert_same(
        sum([2j * left, -right / 3, left * np.float64(2)]) - right, (2 + 2j) * u - v * 4 / 3
    )
    assert_same(left.inner_product(right), np.vdot(u, v))
    assert_same(left.norm(), np.linalg.norm(u))
    assert_same(left @ right, np.kron(u, v))
    assert_same(outer_product(left, right), np.outer(u, v.conj()))


@seeded
@given(seeds, registers)
def test_operators_form_a_matrix_algebra(seed, dims):
    (m, first), (n, second), (v, state) = draw(seed, dims, 2, 2, 1)
    assert_same(first * second.dagger() - 2 * first, m @ n.conj().T - 2 * m)
    assert_same(first * state, m @ v)
    assert_same(first**3 + second**0, m @ m @ m + np.eye(len(m)))
    assert_same(first.trace(), np.trace(m))
    assert_same(qualg.commutator(first, second), m @ n - n @ m)
    assert_same(qualg.expectation(first, state), np.vdot(v, m @ v))
    assert_same(qualg.expectation(first, second), np.trace(m @ n))
    assert_same(first @ gates.Y, np.kron(m, [[0, -1j], [1j, 0]]))


@seeded
@given(seeds, registers, st.data())
def test_an_operator_on_chosen_sites_equals_its_embedding(seed, dims, data):
    sites = data.draw(st.lists(st.sampled_from(range(len(dims))), min_size=1, unique=True))
    ((small, gate),) = draw(seed, [dims[site] for site in sites], 2)
    (v, state), (m, operator) = draw(seed + 1, dims, 1, 2)
    order = sites + [site for site in range(len(dims)) if site not in sites]
    index = np.arange(len(v)).reshape(dims).transpose(order).ravel()
    whole = np.empty_like(m)
    whole[np.ix_(index, index)] = np.kron(small, np.eye(len(v) // len(small)))
    action = gate.on(*sites)
    assert_same(action * state, whole @ v)
    assert_same(action * operator * action.dagger(), whole @ m @ whole.conj().T)
    assert_same((action**2 - action / 2) * state, whole @ whole @ v - whole @ v / 2)


@seeded
@given(seeds, registers, st.data())
def test_a_partial_trace_equals_einsum(seed, dims, data):
    keep = data.draw(st.lists(st.sampled_from(range(len(dims))), min_size=1, unique=True))
    rows = string.ascii_lowercase[: len(dims)]
    columns = "".join(c.upper() if site in keep else c for site, c in enumerate(rows))
    kept = "".join(rows[site] for site in keep)
    size = math.prod(dims[site] for site in keep)
    (v, state), (m, operator) = draw(seed, dims, 1, 2)
    for ours, matrix in (operator, m), (state, np.outer(v, v.conj())):
        reduced = np.einsum(f"{rows}{columns}->{kept}{kept.upper()}", matrix.reshape(dims * 2))
        assert_same(ours.partial_trace(keep=keep), reduced.reshape(size, size))


def test_the_tensor_product_is_associative_across_dimensions():
    qubit, qutrit = ket("+"), ket("2", 3)
    assert (qubit @ qutrit) @ (qutrit @ qubit) == qubit @ (qutrit @ qutrit) @ qubit
    assert ket("1") @ qutrit == ket([1, 2], [2, 3])


def test_an_operator_may_change_the_dimension_of_a_site():
    embed = outer_product(ket("2", 3), ket("1"))
    assert embed.on(1) * ket("010") == ket([0, 2, 0], [2, 3, 2])


@pytest.mark.parametrize("amplitude", [Fraction(1, 3), sympy.sqrt(2), sympy.I / 7, sympy.pi])
def test_exact_amplitudes_stay_exact_from_either_side(amplitude):
    state = amplitude * ket("0") + ket("1") * amplitude / 3
    assert state.to_sympy() == sympy.Matrix([amplitude, amplitude / 3])


def test_a_tiny_amplitude_is_kept():
    state = (ket("0") + 1e-17 * ket("1")).simplify()
    assert state.to_numpy().tolist() == [1, 1e-17]
    assert (2.0**-400 * ket("0")).normalized() == ket("0")


def test_equal_states_hash_alike():
    a = Variable("a")
    first, second = (a + 1) * (a - 1) * ket("0") + ket("1"), ket("1") + (a * a - 1) * ket("0")
    assert first == second
    assert hash(first) == hash(second)
    assert qualg.isclose(ket("+"), (ket("0") + ket("1")) / math.sqrt(2))
    assert not qualg.isclose(ket("+"), ket("-"))


def test_a_matrix_is_complex_only_if_an_entry_is():
    phase = np.exp(1j * np.pi / 4)
    assert (phase * ket("1").to_density()).to_numpy_matrix()[1, 1] == phase
    assert gates.Y.to_numpy_matrix().tolist() == [[0, -1j], [1j, 0]]
    assert (gates.Y * gates.Y).to_numpy_matrix().dtype == float


def test_a_zero_product_keeps_its_shape():
    product = ket("0").to_density() * ket("1").to_density()
    assert product.to_numpy_matrix().tolist() == [[0, 0], [0, 0]]


def test_convert_scalars_gets_the_keywords():
    operator = Variable("v") * gates.X + gates.Z
    matrix = operator.to_numpy_matrix(lambda scalar, value: value, value=0.5j)
    assert matrix.tolist() == [[1, 0.5j], [0.5j, -1]]


def test_a_symbolic_state_normalizes():
    a, b = Variable("a"), Variable("b")
    state = (a * ket("0") + b * ket("1")).normalized()
    assert qualg.simplify(state.overlap(state)) == 1
    assert_same(state.subs({a: 3, b: 4j}), [0.6, 0.8j])


def test_the_fidelity_of_a_werner_state():
    p = sympy.Symbol("p", positive=True)
    bell = (ket("00") + ket("11")) / sqrt(2)
    werner = p * bell.to_density() + (1 - p) * gates.identity([2, 2]) / 4
    assert qualg.fidelity(werner, bell) == (1 + 3 * p) / 4
    assert qualg.fidelity(2 * ket("00"), bell) == Fraction(1, 2)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: ket("0") + ket("00"), ValueError, "not compatible"),
        (lambda: ket("0") + ket("0", 3), ValueError, r"dimensions \[2\] .* dimensions \[3\]"),
        (lambda: ket("0") + gates.X, TypeError, "unsupported operand"),
        (lambda: ket("0") / 0, ZeroDivisionError, "zero"),
        (lambda: (0 * ket("0")).normalized(), ValueError, "zero state"),
        (lambda: gates.X.on(2) * ket("00"), ValueError, "no site 2"),
        (lambda: gates.CNOT.on(0, 0), ValueError, "must not repeat"),
        (lambda: gates.CNOT.on(0) * ket("00"), ValueError, "acts on states like"),
        (lambda: gates.X**-1, ValueError, "must not be negative"),
        (lambda: (Variable("a") * ket("0")).to_numpy(), ValueError, "no value: a"),
        (lambda: ket("0" * 40).to_numpy(), ValueError, "above the limit"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
