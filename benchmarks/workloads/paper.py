"""Programs written only with the paper's API. They run unchanged on QuAlg 0.1.0."""

import itertools
import math

import numpy as np

import qualg
from qualg.fock_state import BaseFockState, FockOp
from qualg.integrate import integrate
from qualg.operators import Operator, outer_product
from qualg.q_state import BaseQubitState, BaseQuditState
from qualg.scalars import (
    ProductOfScalars,
    SingleVarFunctionScalar,
    SumOfScalars,
    Variable,
    is_number,
)
from qualg.toolbox import replace_var, simplify
from workloads import digest

# Plugins are imported on first use, and imports are not timed. Release 0.1.0 has none.
if hasattr(qualg, "plugins"):
    qualg.plugins.installed()


def photon(mode, variable):
    return BaseFockState([FockOp(mode, variable)]).to_state()


def joint(states):
    result = BaseFockState([]).to_state()
    for state in states:
        result = result @ state
    return result


def number(scalar, value_of):
    """Walk a result, as the paper's ``convert_scalars`` does."""
    if is_number(scalar):
        return scalar
    if isinstance(scalar, SumOfScalars):
        return sum(number(term, value_of) for term in scalar)
    if isinstance(scalar, ProductOfScalars):
        return math.prod(number(factor, value_of) for factor in scalar)
    return value_of(scalar)


def povm(photons, overlap):
    """Every element of the balanced splitter, as ``u.dagger() * p * replace_var(u)``."""

    def behind_splitter(n, m):
        inputs = [("phi", 1)] * n + [("psi", -1)] * m
        state = joint(
            (1 / np.sqrt(2))
            * SingleVarFunctionScalar(packet, f"w{k}")
            * (photon("c", f"w{k}") + sign * photon("d", f"w{k}"))
            for k, (packet, sign) in enumerate(inputs)
        )
        return (1 / math.sqrt(math.factorial(n) * math.factorial(m))) * state

    def projector(c, d):
        state = joint(photon(mode, f"p{k}") for k, mode in enumerate("c" * c + "d" * d))
        return outer_product(state, state) * (1 / (math.factorial(c) * math.factorial(d)))

    def work():
        u = Operator()
        for n, m in itertools.product(range(photons + 1), repeat=2):
            numbers = BaseQuditState(f"{n}{m}", base=photons + 1).to_state()
            u = u + outer_product(behind_splitter(n, m), numbers)
        u = simplify(u)
        return {
            (c, d): simplify(u.dagger() * projector(c, d) * replace_var(u))
            for c in range(2 * photons + 1)
            for d in range(2 * photons + 1 - c)
        }

    def convert(scalar):
        return number(integrate(scalar), lambda _: overlap)

    return work, lambda elements: digest(
        {k: m.to_numpy_matrix(convert) for k, m in elements.items()}
    )


def packet_norm(photons):
    def work():
        variables = [f"w{k}" for k in range(photons)]
        state = joint(SingleVarFunctionScalar("phi", w) * photon("a", w) for w in variables)
        return integrate(state.inner_product(state))

    def check(norm):
        assert norm == math.factorial(photons)

    return work, check


def qubit_norm(qubits):
    """The norm of a product of qubits with symbolic amplitudes, expanded to 2^n terms."""

    def work():
        zero, one = (BaseQubitState(digit).to_state() for digit in "01")
        state = Variable("a0") * zero + Variable("b0") * one
        for k in range(1, qubits):
            state = state @ (Variable(f"a{k}") * zero + Variable(f"b{k}") * one)
        return simplify(state.inner_product(state))

    def value_of(atom):
        """``a_k = 1`` and ``b_k = k + 1``, read from ``b3``, ``(b3*)`` or ``|b3|^2``."""
        name, _, power = str(atom).strip("(*)|").partition("|^")
        return (1 if name[0] == "a" else int(name[1:]) + 1) ** int(power or 1)

    def check(norm):
        assert len(norm) == 2**qubits
        assert number(norm, value_of) == math.prod(1 + k**2 for k in range(1, qubits + 1))

    return work, check
