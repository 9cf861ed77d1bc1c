"""Random products of operators on light, against matrices on a grid of frequencies."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from qualg import commutator, simplify
from qualg.scalars import SingleVarFunctionScalar as F
from qualg.toolbox import is_zero
from qualg_fock import (
    BaseFockState,
    FockOp,
    annihilate,
    create,
    linear_optics,
    number_operator,
    number_projector,
    number_state,
    to_integral_form,
)

# The frequency at which the matrices take the free variable w.
FREE = 1
OPTICS = [[[0.6, 0.8j], [0.8j, 0.6]], [[0, 1], [1, 0]], [[1j, 0], [0, 1]], [[0.5, 0.25], [0, 0.5]]]


def scattering(grid, transfer):
    """The matrix that sends each photon through a transfer matrix."""
    raising = {(m, k): grid.creation(m, np.eye(3)[k]) for m in "ab" for k in grid.frequencies}
    columns = []
    for photons in grid.index:
        column = np.eye(len(grid.index), 1)[:, 0]
        for mode, k in photons:
            weights = np.array(transfer)[:, "ab".index(mode)]
            column = sum(t * (raising[m, k] @ column) for m, t in zip("ab", weights, strict=True))
        columns.append(column / math.prod(map(math.factorial, Counter(photons).values())) ** 0.5)
    return np.transpose(columns)


@pytest.fixture(scope="module")
def kinds(grid):
    """Operators with their matrices, by kind."""
    kinds = {"ladder": [], "number": [], "optics": []}
    for mode in "ab":
        for name in "fg":
            up = grid.creation(mode, grid.packets[name])
            kinds["ladder"] += [(create(mode, name), up), (annihilate(mode, name), up.conj().T)]
        up, integral = grid.creation(mode, grid.packets["h"]), F("h", "w") * FockOp(mode, "w")
        kinds["ladder"] += [(integral, up), (integral.dagger(), up.conj().T)]
        kinds["ladder"] += [(FockOp(mode, "w", False), grid.creation(mode, np.eye(3)[FREE]).T)]
        counts = np.array([sum(m == mode for m, _ in photons) for photons in grid.index])
        kinds["number"] += [(number_operator(mode), np.diag(counts))]
        kinds["optics"] += [(number_projector({mode: 1}), np.diag(1.0 * (counts == 1)))]
    kinds["optics"] += [(linear_optics(t, ["a", "b"]), scattering(grid, t)) for t in OPTICS]
    return kinds


def random_sum(rng, kinds, names):
    chosen = [(rng.choice([1, -1, 2, 1j]), *rng.choice(kinds[rng.choice(names)])) for _ in "12"]
    return sum(c * operator for c, operator, _ in chosen), sum(c * m for c, _, m in chosen)


@pytest.mark.parametrize("seed", range(40))
def test_normal_order_keeps_the_matrix_of_a_product(grid, kinds, seed):
    rng = random.Random(seed)
    names = ["ladder", "ladder", "ladder", "number", "optics", "optics"]
    (x, left), (y, middle), (z, right) = (random_sum(rng, kinds, names) for _ in range(3))
    # One photon and three more stay within the matrices.
    state = number_state() + number_state(a=1, packet="f") - 2 * number_state(b=1, packet="g")
    vector = grid(to_integral_form(state))
    state = to_integral_form(state) if seed % 2 else state
    for action, matrix in [
        (x * y * z, left @ middle @ right),
        (simplify(x * (y * z)), left @ middle @ right),
        (commutator(x, y), left @ middle - middle @ left),
    ]:
        image = to_integral_form(action * state)
        np.testing.assert_allclose(grid(image, w=FREE), matrix @ vector, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_equality_of_ladder_and_number_operators_is_that_of_their_matrices(grid, kinds, seed):
    rng = random.Random(seed)
    names = ["ladder", "ladder", "number"]
    (x, left), (y, right), (z, _) = (random_sum(rng, kinds, names) for _ in range(3))
    within = [place for photons, place in grid.index.items() if len(photons) <= 2]
    do_commute = np.allclose((left @ right - right @ left)[:, within], 0)
    assert (x * y == y * x) == is_zero(x * y - y * x) == do_commute
    assert len({(x * y) * z, x * (y * z), y * x * z + commutator(x, y) * z}) == 1
    assert (x * y).dagger() == y.dagger() * x.dagger()


def random_action(rng):
    """An operator in which w and v are free, integrated or both."""
    first, second = (FockOp(rng.choice("ab"), rng.choice("wv"), rng.random() < 0.5) for _ in "12")
    packet = F(rng.choice("fg"), first.variable) * first
    density = FockOp(first.mode, first.variable) * FockOp(first.mode, second.variable, False)
    filtered = F("h", first.variable) * (FockOp("a", first.variable) * density.dagger())
    return rng.choice(
        [1 * first, packet, packet.dagger(), density, packet + second, filtered, create("a", "g")]
    )


@pytest.mark.parametrize("seed", range(100))
def test_a_product_acts_as_its_factors_do_one_by_one(seed):
    rng = random.Random(seed)
    left, right = random_action(rng), random_action(rng)
    photon = F("f", "w") * BaseFockState([FockOp("a", "w")]).to_state()
    state = photon @ to_integral_form(number_state(a=1, b=1, packet="g"))

    def image(apply):
        try:
            return apply()
        except ValueError as error:  # a(w) a+(w) is infinite, however it is applied
            return "infinite" if "is infinite" in str(error) else error

    assert image(lambda: (left * right) * state) == image(lambda: left * (right * state))
