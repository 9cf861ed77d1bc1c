"""Noise and entanglement beside photons, and the repeater chain against plain NumPy."""

import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg
from qualg_fock import number_state
from qualg_povm import Circuit, Detector, beam_splitter, effective_povm
from qualg_qudit import (
    amplitude_damping,
    concurrence,
    depolarizing,
    entropy,
    gates,
    ket,
    negativity,
)

A, E, F, MU, P = sympy.symbols("a e F mu p", positive=True)
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
PAULIS = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], np.diag([1, -1])])


@pytest.fixture(scope="module")
def chain():
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "repeater_chain.py"))


def is_equal(value, expected):
    return sympy.cancel(qualg.to_sympy(value) - expected) == 0


def test_werner_pairs_swap_and_purify_by_the_known_formulas(chain):
    bell = chain["bell"]
    werner = F * bell.to_density() + (1 - F) * (gates.identity([2, 2]) - bell.to_density()) / 3
    swapped, purified = (chain[step](werner, werner) for step in ("swap", "purify"))
    assert is_equal(qualg.fidelity(swapped, bell), (4 * F**2 - 2 * F + 1) / 3)
    assert is_equal(
        qualg.fidelity(purified, bell), (10 * F**2 - 2 * F + 1) / (8 * F**2 - 4 * F + 5)
    )


def mixed_by(unitaries, rho):
    return sum(u @ rho @ u.conj().T for u in unitaries) / len(unitaries)


def chain_in_numpy(e, mu, w):
    # Two photons that overlap by mu leave a coherence of mu^2, in a quarter of the coincidences.
    link = np.outer(BELL, BELL) * (mu**2 + (1 - mu**2) * np.eye(4)) * e**2 / 4
    stored = link
    for errors in (
        [np.kron(p, np.eye(2)) for p in PAULIS],
        [np.kron(np.eye(2), p) for p in PAULIS],
    ):
        stored = w * stored + (1 - w) * mixed_by(errors, stored)
    # A swap teleports the second memory of the left link through the right one.
    steps = [np.kron(np.kron(np.eye(2), BELL @ np.kron(p, np.eye(2))), p) for p in PAULIS]
    swapped = 4 * mixed_by(steps, np.kron(stored, stored))
    # The twelve rotations of a tetrahedron twirl as well as all rotations do.
    third = (np.eye(2) + 1j * PAULIS[1:].sum(0)) / 2
    rotations = [p @ np.linalg.matrix_power(third, k) for p in PAULIS for k in range(3)]
    twirled = mixed_by([np.kron(u, u.conj()) for u in rotations], swapped)
    # After the CNOTs, the second pair shows 00 or 11 if its bits were the first's, or both flipped.
    purified = twirled * (twirled + twirled[::-1, ::-1])
    return {"heralded": link, "stored": stored, "swapped": swapped, "purified": purified}


@pytest.mark.parametrize("point", [(0.3, 0.95, 0.97), (1e-4, 0.6, 0.5), (1, 1, 1)])
def test_the_chains_formulas_equal_a_calculation_with_matrices(chain, point):
    values = dict(zip((chain["e"], chain["mu"], chain["w"]), point, strict=True))
    stages = chain_in_numpy(*point)
    fidelities = {name: (BELL @ rho @ BELL / np.trace(rho)).real for name, rho in stages.items()}
    found = {name: float(formula.subs(values)) for name, formula in chain["fidelities"].items()}
    assert found == pytest.approx(fidelities, rel=1e-12)
    probability = float(chain["probability"].subs(values))
    assert probability == pytest.approx(np.trace(stages["purified"]).real, rel=1e-12, abs=0)
    entanglement = float(qualg.to_sympy(chain["entanglement"]).subs(values))
    assert entanglement == pytest.approx(max(0, 2 * fidelities["swapped"] - 1), abs=1e-12)


def test_a_single_click_link_has_twice_its_coherence():
    node = qualg.sqrt(1 - A) * ket("00") + qualg.sqrt(A) * ket("11")
    station = effective_povm(beam_splitter(), 1, MU, Detector(E, resolution=1))
    link = station.herald(node @ node, (1, 0), [1, 3])
    probability = A * E - A**2 * E**2 * (3 - MU**2) / 4
    for state in (link.state, link.unnormalized):
        assert is_equal(concurrence(state), A * (1 - A) * E * MU / probability)


def test_a_memory_is_entangled_with_its_photon():
    state = ket("0") @ number_state() + ket("1") @ number_state(a=1)
    assert (concurrence(state), negativity(state, [1])) == (1, Fraction(1, 2))
    assert concurrence(amplitude_damping(state, P, [0])) == qualg.sqrt(1 - P)
    assert entropy(depolarizing(state, 1, [0])) == 2
    with pytest.raises(ValueError, match=r"no qudit: choose sites among \[0\]"):
        depolarizing(state, P)


def test_packets_that_overlap_take_noise_beside_them_but_are_no_levels():
    first, second = (number_state({"a": 1}, packet=name) for name in ("phi", "psi"))
    state = ket("0") @ first + ket("1") @ second
    noisy = amplitude_damping(state, P, [0])
    assert noisy.partial_trace([0]) == amplitude_damping(state.partial_trace([0]), P)
    with pytest.raises(ValueError, match=r"site 1.*not orthonormal"):
        negativity(noisy, [0])
    memory = entropy(state.partial_trace([0]))
    assert qualg.evaluate(memory, {"<phi|psi>": 0.5j}) == pytest.approx(2 - 0.75 * np.log2(3))


def test_normalized_links_with_dark_counts_swap_to_the_fidelity_of_unnormalized_ones():
    a, b, e, mu, dark = sympy.symbols("a b e mu dark", positive=True)
    station = effective_povm(beam_splitter(), 1, mu, Detector(e, dark, 1))
    nodes = [qualg.sqrt(1 - p) * ket("00") + qualg.sqrt(p) * ket("11") for p in (a, b)]
    first, second = (station.herald(node @ node, (1, 0), sites=[1, 3]) for node in nodes)
    bell = ket("01") + ket("10")
    point = {a: 0.1, b: 0.2, e: 0.3, mu: 0.9, dark: 0.01}
    left, right = (link.unnormalized.to_numpy(point).reshape([2] * 4) for link in (first, second))
    psi = bell.to_numpy().reshape(2, 2)
    swapped = np.einsum("ijkl,mnop,jm,lo->inkp", left, right, psi, psi).reshape(4, 4)
    expected = psi.ravel() @ swapped @ psi.ravel() / (2 * swapped.trace())
    state = (bell.to_density().on(1, 2) * (first.state @ second.state)).partial_trace([0, 3])
    assert qualg.evaluate(qualg.fidelity(state, bell), point) == pytest.approx(expected, rel=1e-12)


def test_a_circuit_takes_values_like_any_formula():
    eta, angle = sympy.symbols("eta angle", positive=True)
    circuit = Circuit(2).loss(0, eta).phase(1, angle)
    assert list(qualg.free_symbols(circuit)) == ["angle", "eta"]
    given = qualg.subs(circuit, {eta: sympy.Rational(1, 4), angle: sympy.pi})
    assert np.array(given.transfer, complex).tolist() == [[0.5, 0], [0, -1]]
    with pytest.raises(ValueError, match="transmission"):
        qualg.subs(circuit, {eta: 2})
