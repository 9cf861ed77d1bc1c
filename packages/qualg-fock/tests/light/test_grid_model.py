"""Random states with clashing and primed names, against the model on a frequency grid."""

from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qualg import State, outer_product, sqrt
from qualg.integrate import integrate
from qualg.scalars import ProductOfScalars, SingleVarFunctionScalar
from qualg.toolbox import replace_var
from qualg_fock import (
    BaseFockState,
    FockOp,
    annihilate,
    create,
    linear_optics,
    number_projector,
    to_integral_form,
    to_packet_form,
)

NAMES = ["w", "w'", "w''", "v"]
seeded = settings(max_examples=50, derandomize=True, deadline=None)
assert_close = partial(np.testing.assert_allclose, atol=1e-10)

names = st.sampled_from(NAMES)
spellings = st.permutations(NAMES)
photons = st.tuples(st.sampled_from("aab"), st.sampled_from("fgh"))
terms = st.tuples(st.sampled_from([1, -2, sqrt(-1)]), st.lists(photons, max_size=2))
recipes = st.lists(terms, min_size=1, max_size=3)


def spelled(recipe, variables):
    state = State()
    for weight, content in recipe:
        named = list(zip(content, variables, strict=False))
        base = BaseFockState([FockOp(mode, name) for (mode, _), name in named])
        packets = [SingleVarFunctionScalar(packet, name) for (_, packet), name in named]
        state += State([base], [ProductOfScalars([weight, *packets])])
        variables = [*variables[1:], variables[0]]
    return state


@st.composite
def continuum_operators(draw):
    """Projectors, mode swaps and filters, which tie the ket's variables to the bra's."""
    variables = draw(spellings)[: draw(st.integers(1, 2))]
    ket, bra = (
        BaseFockState([FockOp(draw(st.sampled_from("aab")), name) for name in variables]).to_state()
        for _ in range(2)
    )
    passband = draw(st.sampled_from([1, SingleVarFunctionScalar("h", variables[0])]))
    return passband * outer_product(ket, bra)


states = st.builds(spelled, recipes, spellings)
finite_rank = st.builds(outer_product, states, states)
operators = finite_rank | continuum_operators()


@seeded
@given(recipes, spellings, spellings)
def test_the_names_of_dummies_do_not_matter(recipe, one, other):
    first, second = spelled(recipe, one), spelled(recipe, other)
    assert first == second
    assert hash(first) == hash(second)
    assert len((first - second).simplify()) == 0
    assert first @ first == first @ second
    assert outer_product(first, first) == outer_product(second, first)
    assert integrate(first.inner_product(first)) == integrate(first.inner_product(second))


@seeded
@given(states | operators, names, names)
def test_renaming_and_simplifying_change_no_value(grid, obj, old, new):
    for same in replace_var(obj), replace_var(obj, old, new), obj.simplify():
        assert same == obj
        assert_close(grid(same), grid(obj))


@seeded
@given(states, states)
def test_inner_and_outer_products_agree_with_the_grid(grid, left, right):
    expected = np.vdot(grid(left), grid(right))
    assert_close(grid.number(integrate(left.inner_product(right))), expected)
    assert_close(grid.number(left.overlap(right)), expected)
    assert_close(grid.number(to_packet_form(left).overlap(to_packet_form(right))), expected)
    assert_close(grid(outer_product(left, right)), np.outer(grid(left), grid(right).conj()))


@seeded
@given(recipes, spellings, states)
def test_a_tensor_product_creates_the_photons_of_both(grid, recipe, variables, other):
    expected = 0
    for weight, content in recipe:
        vector = grid(other)
        for mode, packet in content:
            vector = grid.creation(mode, grid.packets[packet]) @ vector
        expected = expected + complex(weight) * vector
    state = spelled(recipe, variables)
    assert_close(grid(state @ other), expected)
    assert to_integral_form(to_packet_form(state) @ to_packet_form(other)) == state @ other


@seeded
@given(operators, operators, states)
def test_operator_products_agree_with_the_grid(grid, first, second, state):
    assert_close(grid(first * second.dagger()), grid(first) @ grid(second).conj().T)
    assert_close(grid((first + second) * state), (grid(first) + grid(second)) @ grid(state))


@seeded
@given(operators, operators, operators, states, states)
def test_products_are_associative(first, second, third, state, other):
    assert (first * second) * third == first * (second * third)
    assert (first * second) * state == first * (second * state)
    assert (first * second).dagger() == second.dagger() * first.dagger()
    assert (state @ other) @ state == state @ (other @ state)


@seeded
@given(operators, finite_rank)
def test_traces_agree_with_the_grid(grid, operator, other):
    product = operator * other
    expected = np.trace(grid(operator) @ grid(other))
    assert_close(grid.number(product.trace()), expected)
    assert_close(grid.number(product.partial_trace(["a"]).trace()), expected)


@seeded
@given(states, operators)
def test_a_reduced_state_gives_the_same_expectation_values(grid, state, operator):
    vacuum_b = number_projector(b=0)
    on_a = vacuum_b * operator * vacuum_b
    expected = grid.number(state.overlap(on_a.on("a") * state))
    for reduced in state.partial_trace(["a"]), state.to_density().partial_trace(["a"]):
        assert_close(np.trace(grid(on_a) @ grid(reduced)), expected)


@seeded
@given(states, photons, names)
def test_ladder_operators_agree_with_the_grid_in_both_forms(grid, state, photon, name):
    mode, packet = photon
    raising = grid.creation(mode, grid.packets[packet])
    at_one_frequency = grid.creation(mode, [0, 1, 0])
    for form in state, to_packet_form(state):
        for action, matrix in [
            (create(mode, packet), raising),
            (annihilate(mode, packet), raising.conj().T),
            (FockOp(mode, name, creation=False), at_one_frequency.T),
        ]:
            assert_close(grid(to_integral_form(action * form), **{name: 1}), matrix @ grid(state))


@seeded
@given(recipes, spellings)
def test_an_interferometer_replaces_each_creation_operator(grid, recipe, variables):
    matrix = np.array([[0.6, 0.48j], [0.8j, 0.36]])
    expected = 0
    for weight, content in recipe:
        vector = grid(BaseFockState().to_state())
        for mode, packet in content:
            outputs = [grid.creation(output, grid.packets[packet]) @ vector for output in "ab"]
            vector = matrix[:, "ab".index(mode)] @ outputs
        expected = expected + complex(weight) * vector
    state = spelled(recipe, variables)
    for form in state, to_packet_form(state):
        assert_close(grid(to_integral_form(linear_optics(matrix, ["a", "b"]) * form)), expected)
