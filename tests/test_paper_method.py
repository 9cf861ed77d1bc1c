"""The POVM engine against the paper's method, which integrates over every photon's frequency."""

import functools
import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest

import qualg
from qualg.fock_state import BaseFockState, FockOp
from qualg.integrate import integrate
from qualg.operators import outer_product
from qualg.q_state import BaseQuditState
from qualg.scalars import SingleVarFunctionScalar
from qualg.toolbox import replace_var, simplify
from qualg_povm import beam_splitter, effective_povm

PHOTONS = 2
REAL, IMAGINARY = Fraction(3, 5), qualg.sqrt(Fraction(-16, 25))


def photon(mode, variable):
    return BaseFockState([FockOp(mode, variable)]).to_state()


def joint(states):
    return functools.reduce(operator.matmul, states, BaseFockState([]).to_state())


def isometry(transfer):
    """The map from the inputs' photon numbers to the photons in the outputs c and d."""
    terms = []
    for n, m in itertools.product(range(PHOTONS + 1), repeat=2):
        photons = joint(
            SingleVarFunctionScalar(("phi", "psi")[j], f"w{k}")
            * (transfer[0][j] * photon("c", f"w{k}") + transfer[1][j] * photon("d", f"w{k}"))
            for k, j in enumerate([0] * n + [1] * m)
        )
        photons /= qualg.sqrt(math.factorial(n) * math.factorial(m))
        terms.append(outer_product(photons, BaseQuditState([n, m], PHOTONS + 1).to_state()))
    return simplify(sum(terms))


def projector(c, d):
    photons = joint(photon(mode, f"p{k}") for k, mode in enumerate("c" * c + "d" * d))
    return outer_product(photons, photons) * Fraction(1, math.factorial(c) * math.factorial(d))


@pytest.mark.parametrize(
    "transfer", [beam_splitter(), [[REAL, IMAGINARY], [-IMAGINARY, -REAL]]], ids=["real", "complex"]
)
def test_the_engine_gives_what_the_integrals_give(transfer):
    u, overlap = isometry(transfer), 0.6 + 0.3j
    exact = effective_povm(transfer, PHOTONS)
    numeric = effective_povm(transfer, PHOTONS, overlap).to_numpy()
    assert len(exact) == 15
    for outcome, element in exact.items():
        product = simplify(u.dagger() * projector(*outcome) * replace_var(u))
        expected = qualg.Operator([base for base, _ in product], [integrate(a) for _, a in product])
        assert element == expected
        matrix = expected.to_numpy({"<phi|psi>": overlap})
        np.testing.assert_allclose(numeric[outcome], matrix, rtol=0, atol=1e-14)
