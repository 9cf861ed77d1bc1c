from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, outer_product, sqrt
from qualg.measure import check_povm, measure, outcomes, povm_probabilities
from qualg_qudit import from_matrix, gates, ket

Z_BASIS = {digit: ket([digit]).to_density() for digit in (0, 1)}
BELL = (ket("00") + ket("11")) / sqrt(2)
a, b, p = Variable("a"), Variable("b"), Variable("p")
DAMPING = {
    "stay": from_matrix([[1, 0], [0, sqrt(1 - p)]]),
    "decay": sqrt(p) * outer_product(ket("0"), ket("1")),
}
WEAK_ELEMENTS = {0: Z_BASIS[0] + Z_BASIS[1] / 2, 1: Z_BASIS[1] / 2}


def test_a_complex_state_has_a_real_probability():
    result = measure((ket("0") + 1j * ket("1")) / np.sqrt(2), Z_BASIS)
    assert isinstance(result.probability, float)
    assert result.probability == pytest.approx(0.5)
    assert result.post_meas_state.norm() == pytest.approx(1)


def test_draws_follow_the_born_rule_and_the_seed():
    state, generator = 0.6 * ket("0") + 0.8 * ket("1"), np.random.default_rng(0)
    draws = [measure(state, Z_BASIS, seed=generator).outcome for _ in range(1000)]
    assert np.mean(draws) == pytest.approx(0.64, abs=0.05)
    first, second = ([measure(state, Z_BASIS, seed=s).outcome for s in range(20)] for _ in "12")
    assert first == second


def test_measuring_half_a_bell_pair_collapses_the_other_half():
    for digit, result in outcomes(BELL, Z_BASIS, sites=[1]).items():
        assert result == (digit, Fraction(1, 2), ket([digit, digit]))
    result = measure(BELL.to_density(), Z_BASIS, sites=[0], seed=1)
    assert result.post_meas_state == ket([result.outcome] * 2).to_density()


def test_probabilities_and_states_may_be_symbolic():
    results = outcomes(a * ket("0") + b * ket("1"), DAMPING)
    assert results["decay"].probability == p * b * b.conjugate()
    after = results["stay"].post_meas_state.to_numpy({a: 0.6, b: 0.8j, p: 0.4375})
    np.testing.assert_allclose(after, np.array([1, 1j]) / np.sqrt(2))


def test_a_symbolic_angle_passes_the_check_of_the_sum():
    t = sympy.Symbol("t", real=True)
    state = gates.ry(2 * t) * ket("0")
    assert outcomes(state, Z_BASIS)[1].probability == sympy.sin(t) ** 2
    assert measure(state, Z_BASIS, values={t: sympy.pi / 2}).outcome == 1


def test_an_impossible_outcome_has_no_state():
    assert outcomes(ket("0"), Z_BASIS)[1] == (1, 0, None)


def test_a_rare_outcome_keeps_its_probability_and_its_state():
    result = outcomes(ket("0") + 1e-20 * ket("1"), Z_BASIS)[1]
    assert result.probability == pytest.approx(1e-40, rel=1e-12, abs=0)
    assert qualg.isclose(result.post_meas_state, ket("1"))


@pytest.mark.parametrize("function", [measure, outcomes])
@pytest.mark.parametrize(
    ("state", "operators", "cause"),
    [
        (ket("0") + ket("1"), Z_BASIS, "because of the state: its squared norm is 2"),
        (gates.identity(), Z_BASIS, "because of the state: its trace is 2"),
        (ket("+"), {0: Z_BASIS[0]}, "because of the operators"),
        (ket("+"), WEAK_ELEMENTS, "these are POVM elements"),
        (from_matrix([[1.5, 0], [0, -0.5]]), Z_BASIS, "not positive"),
    ],
)
def test_wrong_probabilities_always_raise_and_name_the_cause(function, state, operators, cause):
    with pytest.raises(ValueError, match=cause):
        function(state, operators)


def test_symbolic_operators_that_miss_an_outcome_are_refused():
    with pytest.raises(ValueError, match="because of the operators"):
        outcomes(a * ket("0") + b * ket("1"), {"stay": DAMPING["stay"]})


def test_povm_elements_are_not_squared():
    assert povm_probabilities(ket("+"), WEAK_ELEMENTS) == {0: Fraction(3, 4), 1: Fraction(1, 4)}
    assert povm_probabilities(BELL.to_density(), WEAK_ELEMENTS, sites=[1])[1] == Fraction(1, 4)
    with pytest.raises(ValueError, match="Kraus operators belong in measure"):
        povm_probabilities(ket("1"), DAMPING)
    with pytest.raises(ValueError, match="its element is not positive"):
        povm_probabilities(ket("0"), {0: 2 * Z_BASIS[0], 1: Z_BASIS[1] - Z_BASIS[0]})


def test_the_squares_of_kraus_operators_are_a_povm_and_they_themselves_are_not():
    check_povm({label: k.dagger() * k for label, k in DAMPING.items()}, {p: 0.3})
    with pytest.raises(ValueError, match="'decay' is not Hermitian"):
        check_povm(DAMPING, {p: 0.3})


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ({0: gates.Z, 1: gates.identity() - gates.Z}, "0 is not positive"),
        ({0: Z_BASIS[0]}, "do not add up to the identity"),
        ({0: np.eye(2), 1: np.zeros((3, 3))}, "shape"),
    ],
)
def test_an_invalid_povm_is_refused(elements, cause):
    with pytest.raises(ValueError, match=cause):
        check_povm(elements)
