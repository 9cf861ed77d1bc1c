import numpy as np
import pytest
import sympy

import qualg
from qualg import sqrt
from qualg_qudit import (
    BaseQubitState,
    BaseQuditState,
    from_matrix,
    from_qutip,
    from_vector,
    gates,
    ket,
)

t = sympy.Symbol("t", real=True)


def test_the_base_is_part_of_a_qudit():
    assert BaseQuditState("1", 3) != BaseQuditState("1", 2)
    assert BaseQuditState("10") == BaseQubitState("10")


def test_a_qudit_of_base_twelve_takes_integers():
    state = BaseQuditState([11, 2], base=12).to_state()
    assert np.flatnonzero(state.to_numpy()).tolist() == [11 * 12 + 2]
    assert str(state) == "1*|11,2>"


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: BaseQubitState("2"), ValueError, "not between 0 and 1"),
        (lambda: BaseQubitState(1), TypeError, "digits"),
        (lambda: BaseQuditState("11", 12), ValueError, "ambiguous"),
        (lambda: ket("11", 12), ValueError, "ambiguous"),
        (lambda: ket("+", 3), ValueError, "qubit"),
        (lambda: ket("00", [2]), ValueError, "2 sites"),
        (lambda: from_vector([1, 0, 0], 2), ValueError, "dimension of 3"),
        (lambda: from_matrix([[1, 0], [1]]), ValueError, "rows of one length"),
        (lambda: from_matrix([["x", 0], [0, 1]]), TypeError, "'x'"),
        (lambda: from_vector([np.nan, 0]), ValueError, "finite"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_the_fixed_gates_obey_their_identities_exactly():
    assert sqrt(-1) * gates.Z == gates.X * gates.Y
    assert gates.H * gates.X * gates.H == gates.S**2 == gates.T**4 == gates.Z
    assert gates.H.on(1) * gates.CNOT * gates.H.on(1) == gates.CZ
    assert gates.CNOT * (gates.CNOT.on(1, 0) * gates.CNOT) == gates.SWAP
    assert gates.TOFFOLI * (ket("110") + ket("100")) == ket("111") + ket("100")


@pytest.mark.parametrize(
    ("rotation", "axis"), [(gates.rx, 1), (gates.ry, 2), (gates.rz, 3)], ids="xyz"
)
def test_a_rotation_is_the_exponential_of_a_pauli_matrix(rotation, axis):
    from sympy.physics.matrices import msigma

    expected = np.array((-sympy.I * sympy.Rational(7, 20) * msigma(axis)).exp(), complex)
    np.testing.assert_allclose(rotation(0.7).to_numpy(), expected, atol=1e-15)
    np.testing.assert_allclose(rotation(t).to_numpy({t: 0.7}), expected, atol=1e-15)
    assert (rotation(t).dagger() * rotation(t)).simplify() == gates.identity()


def test_an_exact_angle_gives_exact_entries():
    assert gates.phase(sympy.pi / 4) == gates.T
    assert gates.ry(sympy.pi / 2) * ket("0") == ket("+")


@pytest.mark.parametrize("dimension", [3, 4, 5, 7])
def test_the_fourier_gate_turns_shift_into_clock(dimension):
    fourier = gates.fourier(dimension)
    turned = fourier * gates.shift(dimension) * fourier.dagger()
    assert (turned - gates.clock(dimension)).is_zero()
    expected = np.fft.ifft(np.eye(dimension), norm="ortho")
    np.testing.assert_allclose(fourier.to_numpy(), expected, atol=1e-15)


def test_sympy_matrices_go_both_ways():
    z = sympy.Symbol("z")
    matrix = sympy.Matrix([[sympy.cos(t), z.conjugate()], [sympy.sqrt(2) / 3, 0]])
    assert from_matrix(matrix).to_sympy() == matrix
    assert from_matrix(matrix).dagger().to_sympy() == matrix.H
    assert from_vector(matrix[:, 0]).to_sympy() == matrix[:, 0]


def test_a_state_evaluates_over_an_array_of_angles():
    angles = np.linspace(0, 3, 4)
    expected = np.column_stack([np.cos(angles / 2), np.sin(angles / 2)])
    np.testing.assert_allclose(qualg.evaluate(gates.ry(t) * ket("0"), {t: angles}), expected)


def test_qutip_objects_go_both_ways_with_their_dims():
    qutip = pytest.importorskip("qutip")
    state = ket("+") @ ket("2", 3)
    theirs = qutip.tensor((qutip.basis(2, 0) + qutip.basis(2, 1)).unit(), qutip.basis(3, 2))
    assert state.to_qutip() == theirs
    assert qualg.isclose(from_qutip(theirs), state)

    mixed = qutip.rand_dm([2, 3, 2], seed=1)
    assert from_qutip(mixed).to_qutip() == mixed
    assert from_qutip(mixed).partial_trace([1, 2]).to_qutip() == mixed.ptrace([1, 2])
    assert qualg.outer_product(state, ket("0")).to_qutip().dims == [[2, 3], [2]]
