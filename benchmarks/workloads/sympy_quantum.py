"""The symbolic qubit job with sympy.physics.quantum."""

import itertools
import math

import sympy
from sympy.physics.quantum import Dagger, qapply
from sympy.physics.quantum.qubit import Qubit


def qubit_norm(qubits):
    amplitudes = [sympy.symbols(f"a{k} b{k}") for k in range(qubits)]

    def work():
        state = sympy.Add(
            *(
                sympy.Mul(*(pair[bit] for pair, bit in zip(amplitudes, bits, strict=True)))
                * Qubit(*bits)
                for bits in itertools.product((0, 1), repeat=qubits)
            )
        )
        return qapply(Dagger(state) * state)

    def check(norm):
        values = {
            s: v for k, pair in enumerate(amplitudes) for s, v in zip(pair, (1, k + 1), strict=True)
        }
        assert len(norm.args) == 2**qubits
        assert norm.subs(values) == math.prod(1 + k**2 for k in range(1, qubits + 1))

    return work, check
