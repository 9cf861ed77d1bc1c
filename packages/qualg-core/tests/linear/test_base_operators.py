"""A stranger's base operators, and base states with any choice of the optional methods."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import qualg
from qualg import Action, BaseOperator, BaseState, Operator, State, outer_product
from qualg.testing import Conformance
from qualg.toolbox import is_zero


@dataclass(frozen=True)
class Level(BaseState):
    n: int

    def _compatible(self, other):
        return isinstance(other, Level)

    def inner_product(self, other):
        return int(self.n == other.n)

    def __str__(self):
        return f"|{self.n}>"


def level(n):
    return Level(n).to_state()


@dataclass(frozen=True)
class Hop(BaseOperator):
    """The least that a base operator needs."""

    steps: int

    def _act_(self, base):
        return Level(base.n + self.steps)

    def dagger(self):
        return type(self)(-self.steps)

    def __str__(self):
        return f"T{self.steps}"


class AddingHop(Hop):
    def _times_(self, other):
        steps = self.steps + other.steps
        return AddingHop(steps) if steps else 1


class TestHops(Conformance):
    samples = (Level(0), Level(1), Level(2))
    operators = (AddingHop(1), AddingHop(2))


def test_a_subclass_acts_on_states_and_operators():
    assert (Hop(1) + 2 * Hop(-1)) ** 2 * level(0) == level(2) + 4 * level(0) + 4 * level(-2)
    assert Hop(1) * level(0).to_density() * Hop(2) == outer_product(level(1), level(-2))
    assert Operator([Hop(1), Hop(2)], [2, 3]) * level(0) == 2 * level(1) + 3 * level(2)


def test_one_rule_gives_a_normal_form():
    walk = (AddingHop(1) + AddingHop(-1)) ** 4
    assert walk == 6 + 4 * (AddingHop(2) + AddingHop(-2)) + AddingHop(4) + AddingHop(-4)


def test_without_a_rule_equality_is_left_open():
    assert is_zero(Hop(1) * (Hop(2) + 1) - Hop(1) * Hop(2) - Hop(1))
    with pytest.raises(ValueError, match="cannot decide"):
        is_zero(Hop(1) * Hop(-1) - 1)


def test_rules_that_go_round_in_a_circle_are_reported():
    class Restless(Hop):
        def _times_(self, other):
            return other * self

    with pytest.raises(ValueError, match="never reach a normal order"):
        Restless(1) * Restless(2)


class Forgetful(Hop):
    def _times_(self, other):
        return other


class Hermitian(Hop):
    def dagger(self):
        return self


class Unsorted(Hop):
    _independent_ = True


@pytest.mark.parametrize(
    ("kind", "law"), [(Forgetful, "products"), (Hermitian, "conjugates"), (Unsorted, "uniqueness")]
)
def test_the_kit_finds_a_wrong_operator(kind, law):
    class Trial(TestHops):
        operators = (kind(1), kind(2))

    with pytest.raises(AssertionError, match=f"the law of {law} is broken"):
        getattr(Trial(), f"test_{law}")()


@dataclass
class Weighting(Action):
    """A direct subclass of Action, whose == fails and which has no hash."""

    weights: np.ndarray

    def _apply_(self, state):
        return State([b for b, _ in state], [self.weights[b.n] * a for b, a in state])

    def dagger(self):
        return Weighting(self.weights.conj())


def test_a_direct_subclass_of_action_is_a_factor_that_keeps_its_place():
    first, second = Weighting(np.array([2, 3j])), Weighting(np.array([5, 7]))
    mixed = first * Hop(1) * second + Hop(1) * first - second / 5
    assert mixed * level(0) == (2 + 15j) * level(1) - level(0)
    assert (first * Hop(1)).dagger() * level(1) == -3j * level(0)
    assert len({first + second, second + first}) == 1
    with pytest.raises(TypeError, match="unhashable"):
        hash(first)


OPTIONS = {
    "orthonormal": {"_orthonormal_": True},
    "parity as sector": {"_sector_": lambda self: self.n % 2},
    "vectors": {"shape": (4,), "_vector_index": lambda self: self.n},
    "odd": {"_odd_": property(lambda self: self.n % 2 == 1)},
}
CHOICES = [c for size in range(5) for c in itertools.combinations(OPTIONS, size)]


@pytest.mark.parametrize("choice", CHOICES, ids=", ".join)
def test_optional_methods_change_no_result(choice):
    kind = type("Kind", (Level,), {k: v for name in choice for k, v in OPTIONS[name].items()})
    kets = [kind(n).to_state() for n in range(4)]
    rng = np.random.default_rng(0)
    vector, matrix = rng.integers(1, 9, 4), rng.integers(1, 9, (4, 4))
    pairs = list(itertools.product(range(4), repeat=2))
    state = sum(c * ket for c, ket in zip(vector, kets, strict=True))
    operator = sum(matrix[i, j] * outer_product(kets[i], kets[j]) for i, j in pairs)
    assert kets[0].overlap(kets[2]) == kets[0].inner_product(kets[2]) == 0
    assert (kets[0] @ kets[1]).overlap(kets[2] @ kets[1]) == 0
    assert qualg.expectation(operator * operator, state) == vector @ matrix @ matrix @ vector
    assert operator.trace() == matrix.trace()
    assert operator.on(0) * (state @ kets[1]) == (operator * state) @ kets[1]
    assert qualg.fidelity(state, kets[2]) * (vector @ vector) == vector[2] ** 2
    entangled = kets[0] @ kets[0] + kets[2] @ kets[2]
    for whole in entangled, entangled.to_density():
        assert whole.partial_trace([1]) == kets[0].to_density() + kets[2].to_density()


@pytest.fixture
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(8) as pool:
        yield pool
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("term", [level, lambda n: level(n).to_density(), Hop])
def test_threads_may_read_a_sum_that_is_not_yet_added_up(term, restless_threads):
    for _ in range(10):
        partial_sums = list(itertools.accumulate(2 * term(n) for n in range(1, 41)))

        def read(_, sums=partial_sums):
            return [sum(weight for _, weight in s) for s in reversed(sums)], hash(sums[-1].expand())

        readings = list(restless_threads.map(read, range(8)))
        assert readings == [(list(range(80, 0, -2)), hash(partial_sums[-1]))] * 8
