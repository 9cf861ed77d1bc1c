import math

import pytest
import sympy

import qualg
from qualg import outer_product
from qualg.integrate import integrate
from qualg.measure import measure
from qualg.scalars import DeltaFunction, InnerProductFunction, Integral, SingleVarFunctionScalar
from qualg_fock import BaseFockState, FockOp, FockOpProduct

F = SingleVarFunctionScalar
mu = InnerProductFunction("phi", "psi")


def bare(*variables, mode="a"):
    return BaseFockState([FockOp(mode, variable) for variable in variables]).to_state()


def photon(packet, variable="w", mode="a"):
    return F(packet, variable) * bare(variable, mode=mode)


def squared_norm(state):
    return integrate(state.inner_product(state))


PHI, PSI = photon("phi"), photon("psi")
P = outer_product(bare("p"), bare("p"))


def test_the_bra_is_the_conjugated_packet():
    assert str(integrate(PSI.inner_product(PHI))) == "<psi|phi>"


def test_an_integral_without_a_conjugate_is_no_overlap():
    result = integrate(F("f", "x") * F("g", "x"))
    assert isinstance(result, Integral)
    assert result == integrate(F("g", "y") * F("f", "y"))
    assert result != InnerProductFunction("f", "g")


def test_a_projector_onto_a_packet_gives_the_squared_overlap():
    assert integrate(PSI.inner_product(outer_product(PHI, PHI) * PSI)) == mu * mu.conjugate()


def test_a_primed_name_does_not_clash_with_the_renaming():
    state = F("f", "w") * F("g", "w'") * (bare("w") @ bare("w'", mode="b"))
    assert squared_norm(state) == 1


def test_two_photons_written_in_one_variable_are_two_photons():
    assert squared_norm(PHI @ PSI) == 1 + mu * mu.conjugate()


def test_simplify_merges_spellings_and_keeps_the_first():
    assert len((PHI - photon("phi", "v")).simplify()) == 0
    assert str((photon("phi", "v") + PHI).simplify()) == "2*phi(v)*a+(v)^1|0>"


def test_a_bare_outer_product_projects_onto_any_frequency():
    assert P * P == P
    assert P * photon("phi", "p") == PHI
    assert measure(PHI, {"one": P}) == ("one", 1, PHI)


def test_bare_photons_keep_their_names_and_every_delta():
    assert bare("w") != bare("v")
    delta = DeltaFunction
    pairings = delta("w", "x") * delta("v", "y") + delta("w", "y") * delta("v", "x")
    assert bare("w", "v").inner_product(bare("x", "y"), first_replace_var=False) == pairings
    assert squared_norm(bare("w")) == 1


def test_twelve_photons_in_one_packet_have_the_norm_of_a_factorial():
    state = PHI
    for _ in range(11):
        state = state @ PHI
    assert squared_norm(state) == math.factorial(12)


def test_integration_takes_one_variable_several_or_all():
    scalar = F("phi", "w", True) * F("psi", "v") * DeltaFunction("w", "v")
    assert integrate(scalar, "w") == F("phi", "v", True) * F("psi", "v")
    assert integrate(scalar, {"w", "v"}) == integrate(scalar) == mu
    assert integrate(scalar, "x") == scalar


def test_a_chain_of_deltas_in_a_state_is_sifted():
    chain = DeltaFunction("x", "v") * DeltaFunction("w", "x") * F("phi", "v")
    assert chain * bare("w", "v", "x") == F("phi", "y") * bare("y", "y", "y")


def test_the_commutator_of_ladder_operators_is_a_delta():
    commutator = qualg.commutator(FockOp("a", "w", creation=False), FockOp("a", "v"))
    for state in bare(), PHI, PHI @ PSI:
        assert commutator * state == DeltaFunction("w", "v") * qualg.toolbox.replace_var(state)


def test_a_packet_attaches_to_a_bare_photon_past_an_operator():
    assert P * F("phi", "v") * bare("v") == F("phi", "v") * P * bare("v") == PHI
    assert outer_product(PSI, PSI) * F("phi", "v") * bare("v") == mu.conjugate() * PSI


def test_the_density_operator_of_a_bare_photon_is_the_projector():
    assert bare("w").to_density() == (bare("w") @ bare()).partial_trace(["a"]) == P
    filtered = outer_product(F("t", "w") * PHI, PHI)
    assert F("t", "w") * PHI.to_density() == F("t", "w") * PHI.partial_trace(["a"]) == filtered


@pytest.mark.parametrize("state", [PHI, PHI.to_density()])
def test_an_expectation_value_keeps_the_frequencies_of_ladder_operators(state):
    def coherence(w, v):
        return FockOp("a", w) * FockOp("a", v, creation=False)

    for w, v in ("w", "w"), ("w", "v"), ("w'", "w"):
        assert qualg.expectation(coherence(w, v), state) == F("phi", w, True) * F("phi", v)
    correlation = qualg.expectation(coherence("v", "v") * coherence("w", "w"), state)
    assert integrate(correlation, "v") == F("phi", "w", True) * F("phi", "w")


def test_a_ladder_operator_times_a_packet_is_integrated():
    first, second = F("phi", "w") * FockOp("a", "w"), F("psi", "w") * FockOp("a", "w")
    assert first * second * bare() == first * (second * bare()) == PHI @ PSI
    assert str(first * bare()) == str(PHI)
    assert first**2 * bare() == PHI @ PHI
    assert first.dagger() * PSI == mu * bare()
    assert qualg.commutator(first.dagger(), second) * PHI == mu * PHI
    assert qualg.expectation(first * first.dagger(), PSI) == mu * mu.conjugate()
    assert first * PSI.to_density() * first.dagger() == (PHI @ PSI).to_density()
    with pytest.warns(UserWarning, match="reach over"):
        passband = F("t", "w") * FockOp("a", "w") * FockOp("a", "w", creation=False)
    assert passband * PHI == F("t", "w") * PHI


def test_a_product_of_ladder_operators_lists_its_variables():
    product = FockOp("a", "w") * FockOp("b", "v") * FockOp("a", "x")
    assert product.variables_by_modes() == {"a": ["w", "x"], "b": ["v"]}
    assert product.dagger().dagger() == FockOpProduct(reversed(list(product)))
    assert product.has_variable("v")
    assert not FockOp("a", "w").has_variable("v")


def test_the_trace_of_a_continuum_projector_is_infinite():
    with pytest.raises(ValueError, match=r"infinite.*wave packet"):
        P.trace()


def test_a_sympy_symbol_named_like_a_variable_gets_a_warning():
    with pytest.warns(UserWarning, match="SymPy symbol w is a constant"):
        sympy.exp(-(sympy.Symbol("w") ** 2)) * bare("w")


def test_a_function_that_attaches_to_only_some_terms_gets_a_warning():
    with pytest.warns(UserWarning, match="only some terms have the variable w"):
        F("t", "w") * (PHI + photon("psi", "v"))


def test_a_photon_prints_in_latex_with_its_integral():
    assert qualg.latex(PHI) == r"\int\! dw\, \phi(w)\, {a}^{\dagger}(w)\, | 0 \rangle"


def test_too_many_pairings_are_refused():
    state = bare(*(f"w{k}" for k in range(14)))
    with pytest.raises(ValueError, match="limit"):
        state.inner_product(state)
