"""Large qubit registers with numeric amplitudes, checked against NumPy."""

import functools

import numpy as np

from qualg import BaseOperator, Operator, State, Variable, sqrt
from qualg_qudit import BaseQubitState, from_matrix, gates, ket


def basis(qubits):
    return [BaseQubitState(f"{index:0{qubits}b}") for index in range(2**qubits)]


def amplitudes(qubits):
    return np.random.default_rng(0).random(2**qubits)


def gate(qubits):
    vector, matrix = amplitudes(qubits), np.array([[0.6, 0.8], [0.8, -0.6]])
    state, operator = State(basis(qubits), vector), from_matrix(matrix, [2])

    def check(result):
        np.testing.assert_allclose(result.to_numpy(), (matrix @ vector.reshape(8, 2, -1)).ravel())

    return lambda: operator.on(3) * state, check


def symbolic_gate(qubits):
    factors = (Variable(f"a{k}") * ket("0") + Variable(f"b{k}") * ket("1") for k in range(qubits))
    state = functools.reduce(State.tensor_product, factors)

    def check(result):
        values = {
            f"{letter}{k}": size for letter, size in (("a", 1), ("b", 3)) for k in range(qubits)
        }
        first = result.get_scalar(BaseQubitState("0" * qubits))
        assert len(result) == 2**qubits
        assert first.subs(values) == 4 / sqrt(2)

    return lambda: gates.H.on(3) * state, check


def operator_product(qubits):
    """The square of a weighted cyclic shift, which has one term per base state."""
    kets, weights = basis(qubits), amplitudes(qubits)
    shift = Operator(list(map(BaseOperator, kets, kets[1:] + kets[:1])), weights)

    def check(square):
        entries = [square.get_scalar(b) for b in map(BaseOperator, kets, kets[2:] + kets[:2])]
        np.testing.assert_allclose(entries, weights * np.roll(weights, -1))

    return lambda: shift * shift, check
