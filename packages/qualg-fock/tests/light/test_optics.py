import math
from fractions import Fraction

import pytest
import sympy

import qualg
from qualg import sqrt
from qualg.measure import measure, outcomes
from qualg.scalars import InnerProductFunction, SingleVarFunctionScalar
from qualg_fock import (
    BaseFockState,
    BasePacketState,
    FockOp,
    annihilate,
    create,
    linear_optics,
    number_projector,
    number_state,
    phase_shift,
    photon_counting,
    splitter,
    to_integral_form,
    to_packet_form,
)

mu = InnerProductFunction("phi", "psi")
PAIR = number_state(a=1, packet="phi") @ number_state(b=1, packet="psi")
both_forms = pytest.mark.parametrize("form", [to_packet_form, to_integral_form])


@both_forms
def test_number_states_are_orthonormal_and_climb_the_ladder(form):
    two, three = form(number_state(a=2)), form(number_state(a=3))
    assert (two.overlap(two), two.overlap(three)) == (1, 0)
    assert create("a") * two == sqrt(3) * three
    assert annihilate("a") * three == sqrt(3) * two
    assert qualg.expectation(create("a") * annihilate("a"), three) == 3


@both_forms
def test_a_tensor_product_in_one_mode_creates_both_photons(form):
    one = form(number_state(a=1))
    assert one @ one == create("a") * one
    assert one.to_density() @ one.to_density() == 2 * form(number_state(a=2)).to_density()


def test_a_base_state_refuses_to_drop_the_weight_of_a_product():
    one = BasePacketState({("a", "phi"): 1})
    with pytest.raises(ValueError, match=r"sqrt\(2\) times"):
        one @ one


@both_forms
def test_photons_in_different_packets_overlap_once_each(form):
    left, right = (form(number_state(a=3, packet=name)) for name in ("phi", "psi"))
    assert left.overlap(right) == mu**3


@both_forms
def test_the_hong_ou_mandel_dip(form):
    results = outcomes(splitter(["a", "b"]) * form(PAIR), photon_counting(["a", "b"], 2))
    assert results[1, 1].probability == (1 - mu * mu.conjugate()) / 2
    assert results[2, 0].probability == (1 + mu * mu.conjugate()) / 4


@both_forms
def test_identical_photons_never_coincide(form):
    state = splitter(["a", "b"], ["c", "d"]) * form(number_state(a=1, b=1))
    assert state == form(number_state(c=2) - number_state(d=2)) / sqrt(2)
    result = measure(state, photon_counting(["c", "d"], 2), seed=0)
    assert result.outcome in [(2, 0), (0, 2)]
    assert result.post_meas_state.norm() == 1


@both_forms
def test_a_symbolic_transmission_moves_the_dip(form):
    t = sympy.Symbol("T", positive=True)
    state = splitter(["a", "b"], transmission=t) * form(PAIR)
    expected = t**2 + (1 - t) ** 2 - 2 * t * (1 - t) * mu * mu.conjugate()
    assert qualg.expectation(number_projector(a=1, b=1), state) == expected


@both_forms
def test_a_mach_zehnder_interferometer_has_fringes(form):
    angle = sympy.Symbol("x", real=True)
    half = splitter(["a", "b"])
    state = half * phase_shift("a", angle) * half * form(number_state(a=1))
    bright = qualg.expectation(number_projector(a=1), state)
    assert qualg.evaluate(bright, {angle: 0.7}) == pytest.approx(math.cos(0.35) ** 2)


@both_forms
def test_an_interferometer_acts_on_density_operators(form):
    optics = splitter(["a", "b"], transmission=Fraction(1, 3))
    assert optics * form(PAIR.to_density()) * optics.dagger() == (optics * form(PAIR)).to_density()


@both_forms
def test_loss_leaves_a_binomial_mixture(form):
    lossy = splitter(["a", "lost"], transmission=Fraction(1, 3)) * form(number_state(a=2))
    weights = [Fraction(4, 9), Fraction(4, 9), Fraction(1, 9)]
    expected = sum(w * number_state(a=n).to_density() for n, w in enumerate(weights))
    assert lossy.partial_trace(["a"]) == form(expected)


@pytest.mark.parametrize("transmission", [0.9, 0.9999])
def test_floats_put_into_a_long_polynomial_do_not_cancel(transmission):
    eta = sympy.Symbol("eta", positive=True)
    lossy = splitter(["a", "lost"], transmission=eta) * number_state(a=20)
    counting = photon_counting(["a"], 20)
    result = outcomes(lossy, counting)[2,]
    expected = pytest.approx(190 * transmission**2 * (1 - transmission) ** 18, rel=1e-12, abs=0)
    assert result.probability.subs({eta: transmission}) == expected
    assert (mu * result.probability).expand().subs({eta: transmission})[0] == expected
    swept = qualg.evaluate((mu * result.probability).expand(), {eta: [transmission], mu: 0.1})
    assert 10 * swept[0] == expected
    assert result.post_meas_state.subs({eta: transmission}).norm() == pytest.approx(1)
    assert measure(lossy, counting, values={eta: transmission}, seed=0).outcome > (10,)


def test_a_click_is_one_minus_the_vacuum_projector():
    click = 1 - number_projector(a=0)
    assert qualg.expectation(click, splitter(["a", "b"]) * number_state(a=2)) == Fraction(3, 4)


def test_an_operator_on_modes_must_name_all_that_it_touches():
    move = qualg.outer_product(number_state(c=1), number_state(a=1))
    assert move.on("a", "c").dagger() * number_state(b=1, c=1) == number_state(a=1, b=1)
    with pytest.raises(ValueError, match="name every mode"):
        move.on("a")


def test_float_entries_stay_accurate_for_many_photons():
    state = splitter(["a", "b"], transmission=0.5) * number_state(a=30, b=30)
    chance = qualg.expectation(number_projector(a=30), state)
    assert chance == pytest.approx(math.comb(30, 15) ** 2 / 4**30, rel=1e-12)


def test_a_number_projector_is_normalized():
    projector = number_projector(a=2, b=1).to_operator()
    state = to_integral_form(PAIR @ number_state(a=1))
    assert projector * projector == projector
    assert projector * state == state


def test_a_filtered_or_bare_photon_has_no_packet_form():
    bare = BaseFockState([FockOp("a", "w")]).to_state()
    filtered = SingleVarFunctionScalar("t", "w") * SingleVarFunctionScalar("phi", "w") * bare
    for state in bare, filtered:
        with pytest.raises(ValueError, match="no packet form"):
            to_packet_form(state)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: number_state(a=-1), ValueError, "photon number of 'a'"),
        (lambda: number_state(a=1.5), TypeError, "integer"),
        (lambda: BasePacketState({"a": 1}), TypeError, r"\(mode, packet\)"),
        (lambda: linear_optics([[1, 1], [1, -1]], ["a", "b"]), ValueError, "has gain"),
        (lambda: linear_optics([[1]], ["a", "b"]), ValueError, "shape"),
        (lambda: splitter(["a", "b"], transmission=1.5), ValueError, "transmission"),
        (lambda: splitter(["a", "c"], ["b", "d"]) * PAIR, ValueError, "holds photons already"),
        (lambda: PAIR + to_integral_form(PAIR), ValueError, "not compatible"),
        (lambda: PAIR @ to_integral_form(PAIR), ValueError, "to_integral_form"),
        (lambda: BaseFockState([FockOp("a", "w", False)]), ValueError, "creation operators only"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
