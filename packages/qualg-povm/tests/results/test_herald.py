from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg.scalars import Variable
from qualg.states import State
from qualg_povm import (
    Detector,
    beam_splitter,
    bell_analyzer,
    bell_outcome,
    effective_povm,
    fourier_splitter,
)
from qualg_qudit import BaseQuditState, ket

A, E, MU = sympy.symbols("a e mu", positive=True)
PSI_PLUS, PSI_MINUS = ket("01") + ket("10"), ket("01") - ket("10")


def node(a):
    return qualg.sqrt(1 - a) * ket("00") + qualg.sqrt(a) * ket("11")


def single_click(a, e, mu):
    povm = effective_povm(beam_splitter(), 1, mu, Detector(e, resolution=1))
    return povm.herald(node(a) @ node(a), (1, 0), sites=[1, 3])


def formulas(a, e, mu):
    probability = a * e - a**2 * e**2 * (3 - mu**2) / 4
    return probability, a * (1 - a) * e * (1 + mu) / (2 * probability)


def test_single_click_entanglement_follows_its_formula():
    heralded = single_click(A, E, MU)
    probability, fidelity = formulas(A, E, MU)
    assert heralded.probability == probability
    assert sympy.cancel(qualg.to_sympy(heralded.fidelity(PSI_PLUS)) - fidelity) == 0
    assert sympy.cancel(heralded.state.to_sympy().trace()) == 1


def test_exact_numbers_herald_exactly():
    point = Fraction(1, 10), Fraction(1, 3), Fraction(9, 10)
    heralded = single_click(*point)
    assert (heralded.probability, heralded.fidelity(PSI_PLUS)) == formulas(*point)


def test_eighty_decibels_of_loss_cost_no_digits():
    swept = single_click(A, E, MU).to_numpy({A: 0.1, E: 1e-8, MU: 0.9})
    for heralded in single_click(0.1, 1e-8, 0.9), swept:
        assert heralded.probability == pytest.approx(9.999999994525e-10, rel=1e-12, abs=0)
        assert heralded.fidelity(PSI_PLUS) == pytest.approx(0.855000000468, rel=1e-12)


def test_a_sweep_gives_arrays_and_nan_where_nothing_is_heralded():
    a, mu = np.linspace(0, 1, 6)[:, None], np.array([0.2, 1])
    swept = single_click(A, E, MU).to_numpy({A: a, E: 0.3, MU: mu})
    probability, fidelity = formulas(a[1:], 0.3, mu)
    np.testing.assert_allclose(swept.probability[1:], probability)
    np.testing.assert_allclose(swept.fidelity(PSI_PLUS)[1:], fidelity, atol=1e-15)
    np.testing.assert_allclose(swept.state[1:, :, 1:3, 1:3].sum((2, 3)) / 2, fidelity, atol=1e-15)
    assert not swept.probability[0].any()
    assert np.isnan(swept.fidelity(PSI_PLUS)[0]).all()


@pytest.mark.parametrize("seed", [0, 1, 5, 6])
def test_the_heralded_state_is_the_partial_trace(seed, random_setup, brute_force):
    setup = random_setup(seed)
    first, second = (limit + 1 for limit in setup[1])
    rng = np.random.default_rng(seed)
    psi = rng.normal(size=(second, 2, first, 2)) @ [1, 1j]
    psi /= np.linalg.norm(psi)
    kets = [
        qualg.tensor(*(BaseQuditState([n], d) for n, d in zip(index, psi.shape, strict=True)))
        for index in np.ndindex(psi.shape)
    ]
    state = State(kets, list(psi.ravel()))
    povm, reference = effective_povm(*setup), brute_force(*setup)
    for outcome in list(povm)[:3]:
        element = reference[outcome].reshape(first, second, first, second)
        expected = np.einsum("ijkl,lak,jbi->ab", element, psi, psi.conj())
        for joint in state, state.to_density():
            heralded = povm.herald(joint, outcome, sites=[2, 0])
            arrays = heralded.to_numpy()
            np.testing.assert_allclose(heralded.state.to_numpy() * heralded.probability, expected)
            np.testing.assert_allclose(arrays.state * arrays.probability, expected)
            assert isinstance(heralded.probability, float)


def test_the_bell_analyzer_swaps_entanglement_half_of_the_time():
    pair = (ket("010") + ket("101")) / qualg.sqrt(2)
    mu = Variable("mu")
    povm = effective_povm(bell_analyzer(), 1, mu).group(bell_outcome)
    for label, target in ("psi+", PSI_PLUS), ("psi-", PSI_MINUS):
        heralded = povm.herald(pair @ pair, label, sites=[1, 2, 4, 5])
        assert heralded.probability == Fraction(1, 4)
        assert heralded.fidelity(target) == (1 + mu * mu.conjugate()) / 2


@pytest.fixture
def fock():
    return pytest.importorskip("qualg_fock")


def emitter(fock, a, mode, packet):
    photon = fock.number_state({mode: 1}, packet=packet)
    return qualg.sqrt(1 - a) * ket("0") @ fock.number_state() + qualg.sqrt(a) * ket("1") @ photon


@pytest.mark.parametrize("form", ["to_packet_form", "to_integral_form"])
@pytest.mark.parametrize("is_density", [False, True])
def test_fock_states_herald_as_photon_numbers_do(fock, form, is_density):
    a, e, mu = Fraction(1, 10), Fraction(1, 3), Fraction(9, 10)
    state = getattr(fock, form)(emitter(fock, a, "left", "phi") @ emitter(fock, a, "right", "psi"))
    povm = effective_povm(beam_splitter(), detectors=Detector(e, resolution=1))
    heralded = povm.herald(state.to_density() if is_density else state, [1, 0], ["left", "right"])
    values = {"<phi|psi>": mu}
    probability, fidelity = formulas(a, e, mu)
    assert heralded.probability.subs(values) == probability
    assert heralded.fidelity(PSI_PLUS).subs(values) == fidelity
    assert heralded.to_numpy(values).state[1:3, 1:3].sum() / 2 == pytest.approx(fidelity)


def test_photons_in_other_modes_remain(fock):
    idler = fock.number_state(idler=1, packet="f") + fock.number_state(idler=1, packet="g")
    state = fock.number_state(signal=1) @ idler / 2
    heralded = effective_povm([[1]], detectors=Detector(E)).herald(state, (1,), ["signal"])
    assert heralded.to_numpy({E: 0.5, "<f|g>": 0.2}).probability == pytest.approx(0.5 * 2.4 / 4)
    assert heralded.state.subs({E: 1, "<f|g>": 0}) == idler.to_density() / 2


def test_a_fock_state_that_does_not_fit_is_refused(fock):
    povm = effective_povm(beam_splitter())
    state = emitter(fock, A, "left", "phi") @ emitter(fock, A, "right", "psi")
    with pytest.raises(ValueError, match=r"mode 'rihgt', but .* only in \['left', 'right'\]"):
        povm.herald(state, (1, 0), ["left", "rihgt"])
    with pytest.raises(ValueError, match="but the POVM's is"):
        povm.herald(state, (1, 0), ["right", "left"])
    with pytest.raises(ValueError, match="the overlap 1, but"):
        povm.herald(fock.number_state(left=1, right=1), (1, 1), ["left", "right"])


def test_shapes_give_a_heralded_sweep_over_the_delay(fock):
    delay, delays, a = sympy.Symbol("t", real=True), np.linspace(0, 2, 4), np.array([[0.1], [0.2]])
    shapes = {"phi": fock.Gaussian(width=1), "psi": fock.Gaussian(width=1, delay=delay)}
    swept = single_click(A, 0.5, None).to_numpy(shapes | {delay: delays, A: a})
    np.testing.assert_allclose(
        swept.fidelity(PSI_PLUS), formulas(a, 0.5, np.exp(-(delays**2) / 2))[1]
    )


def test_an_input_may_be_in_vacuum_and_no_memory_need_remain():
    heralded = effective_povm(beam_splitter(Fraction(1, 3))).herald(ket("1"), (1, 0), [0, None])
    assert heralded.probability == Fraction(1, 3)
    assert heralded.to_numpy({"<phi|psi>": 1}).probability == pytest.approx(1 / 3)


def test_an_impossible_outcome_heralds_no_state():
    heralded = effective_povm(beam_splitter(), 1, 1).herald(ket("011"), (1, 1), [1, 2])
    assert heralded.probability == heralded.to_numpy().probability == 0
    with pytest.raises(ValueError, match="probability 0"):
        heralded.fidelity(ket("0"))


@pytest.mark.parametrize(
    ("state", "sites", "message"),
    [
        (ket("011"), [1], "one for each of 2 inputs"),
        (ket("011"), [1, 1], "distinct"),
        (ket("011"), [1, 3], "sites names 3"),
        (ket("011"), ["a", "b"], "no Fock state"),
        (ket("01") + ket("10"), [0, 1], "squared norm 2"),
        (BaseQuditState("20", 3).to_state(), [0, 1], "2 photons in input 0.*max_photons is 1"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(state, sites, message):
    with pytest.raises(ValueError, match=message):
        effective_povm(beam_splitter()).herald(state, (1, 0), sites)


def test_a_value_that_makes_a_population_negative_is_refused():
    with pytest.raises(ValueError, match=r"state gives .* the probability -0\.75"):
        single_click(A, 0.01, 0.9).to_numpy({A: 1.5})


@pytest.mark.parametrize("weight", [-1, 1j])
def test_an_operator_that_is_no_density_operator_is_refused(weight):
    with pytest.raises(ValueError, match="no density operator"):
        effective_povm(beam_splitter()).herald(weight * ket("010").to_density(), (1, 0), [1, 2])


def test_the_phase_of_the_target_can_be_scanned():
    phase, phases = sympy.Symbol("t", real=True), np.array([[0], [1.0], [np.pi]])
    target, bright = ket("01") + qualg.exp(sympy.I * phase) * ket("10"), np.array([0.1, 0.2])
    link = single_click(A, 0.5, 0.9).to_numpy({A: bright})
    expected = formulas(bright, 0.5, 0.9)[1] * (1 + 0.9 * np.cos(phases)) / 1.9
    np.testing.assert_allclose(link.fidelity(target, {phase: phases}), expected)


def test_photons_lost_to_other_modes_are_traced_out_of_the_fidelity():
    fock = pytest.importorskip("qualg_fock")
    a, e, mu = Fraction(1, 5), Fraction(1, 3), Fraction(9, 10)

    def lossy_node(mode):
        photon = fock.number_state({mode: 1}, packet=mode)
        joint = qualg.sqrt(1 - a) * ket("0") @ fock.number_state()
        joint += qualg.sqrt(a) * ket("1") @ photon
        return fock.splitter([mode, f"lost {mode}"], transmission=e) * joint

    povm = effective_povm(beam_splitter(), 1, mu, Detector(resolution=1))
    link = povm.herald(lossy_node("l") @ lossy_node("r"), (1, 0), ["l", "r"])
    assert (link.probability, link.fidelity(PSI_PLUS)) == formulas(a, e, mu)
    arrays = link.to_numpy()
    assert arrays.fidelity(PSI_PLUS) == pytest.approx(float(formulas(a, e, mu)[1]))
    np.testing.assert_allclose(arrays.state, single_click(a, e, mu).to_numpy().state)


def test_five_links_at_once_are_the_product_of_each():
    a, e, mu = Fraction(1, 5), Fraction(1, 3), Fraction(9, 10)
    stations = np.kron(np.eye(5, dtype=int), beam_splitter())
    povm = effective_povm(stations, 1, mu, Detector(e, resolution=1), max_memory=1e8)
    links = povm.herald(qualg.tensor(*[node(a)] * 10), (1, 0) * 5, range(1, 20, 2))
    found = links.probability, links.fidelity(qualg.tensor(*[PSI_PLUS] * 5))
    assert found == tuple(value**5 for value in formulas(a, e, mu))


def test_one_photon_from_twelve_memories_heralds_a_w_state():
    povm = effective_povm(fourier_splitter(12), 1, 1, max_memory=1e8)
    nodes = qualg.tensor(*[node(Fraction(1, 2))] * 12)
    heralded = povm.herald(nodes, (1,) + (0,) * 11, range(1, 24, 2))
    w = sum(ket("0" * k + "1" + "0" * (11 - k)) for k in range(12))
    assert heralded.probability == Fraction(1, 2**12)
    assert heralded.state == w.to_density() / 12
