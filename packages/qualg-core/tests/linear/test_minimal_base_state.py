import math

import pytest

import qualg
from qualg import Operator, State, Variable, outer_product
from qualg.measure import outcomes


def test_a_sum_of_non_orthogonal_states_has_cross_terms(polarized):
    state = polarized(0) + polarized(60)
    assert state.inner_product(state) == pytest.approx(3)
    assert state.to_density().trace() == pytest.approx(3)
    assert state.normalized().norm() == pytest.approx(1)


def test_three_polarizers_obey_the_law_of_malus(polarized):
    first, middle, last = (polarized(angle).to_density() for angle in (0, 45, 90))
    assert (last * middle * first * polarized(0)).norm() ** 2 == pytest.approx(1 / 4)


def test_measurement_works_with_non_orthogonal_terms(polarized):
    analyzer = {angle: polarized(angle).to_density() for angle in (0, 90)}
    results = outcomes(polarized(30), analyzer)
    assert results[0].probability == pytest.approx(math.cos(math.pi / 6) ** 2)
    assert qualg.isclose(results[90].post_meas_state, polarized(90))


def test_the_tensor_product_is_the_class_s_own(polarized):
    assert polarized(0) @ polarized(30) == polarized(0, 30)


def test_states_and_operators_print_as_in_the_paper(polarized):
    state = Variable("a") * polarized(0) + 0.5 * polarized(90)
    assert str(state) == "a*|0> + 0.5*|90>"
    assert str(outer_product(polarized(0), state)) == "(a*)*Op[|0><0|] + 0.5*Op[|0><90|]"


def test_a_combination_without_terms_is_zero(polarized):
    assert State() + polarized(0) == polarized(0)
    assert State().inner_product(polarized(0)) == 0
    assert (Operator() * polarized(0)).is_zero()
    assert polarized(0) - polarized(0) == 0 != polarized(0)
    assert hash(polarized(0) - polarized(0)) == hash(0)


@pytest.mark.parametrize(
    ("operation", "method"),
    [
        (lambda state, _: state.to_numpy(), "_vector_index"),
        (lambda state, _: state.partial_trace([0]), "split"),
        (lambda state, _: state.to_density() ** 0, "_basis_"),
        (qualg.save, "_to_data_"),
    ],
)
def test_an_operation_names_the_protocol_that_it_misses(operation, method, polarized, tmp_path):
    with pytest.raises(TypeError, match=f"needs Polarization to define .*{method}"):
        operation(polarized(0, 30), tmp_path / "state.json")


@pytest.mark.parametrize(("kind", "argument"), [(State, "base_states"), (Operator, "base_ops")])
def test_a_constructor_names_the_argument_of_the_wrong_type(kind, argument):
    with pytest.raises(TypeError, match=f"{argument} must be a list, not 3"):
        kind(3)
    with pytest.raises(TypeError, match=f"{argument} must hold .*, not 3"):
        kind([3])


def test_terms_from_different_spaces_are_refused(polarized):
    one, two = polarized(0), polarized(0, 0)
    for operation in (lambda: one + two, lambda: one.overlap(two), lambda: one.to_density() * two):
        with pytest.raises(ValueError, match="not compatible"):
            operation()
    with pytest.raises(ValueError, match="1 terms but 2 scalars"):
        State([base for base, _ in one], [1, 2])
