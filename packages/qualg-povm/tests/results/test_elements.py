import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg.scalars import InnerProductFunction, Variable
from qualg_povm import (
    Detector,
    beam_splitter,
    bell_analyzer,
    bell_outcome,
    effective_povm,
    fourier_splitter,
)

MU = InnerProductFunction("phi", "psi")


def entry(povm, outcome, row, column):
    index = povm.basis.index
    return qualg.from_sympy(povm[outcome].to_sympy()[index(row), index(column)])


def through_operators(povm, values=None):
    return {outcome: element.to_numpy(values) for outcome, element in povm.items()}


def test_one_photon_interferes_with_the_overlap_and_its_conjugate():
    povm = effective_povm(beam_splitter())
    for outcome, sign in ((1, 0), 1), ((0, 1), -1):
        assert entry(povm, outcome, (0, 1), (1, 0)) == sign * MU.conjugate() / 2
        assert entry(povm, outcome, (1, 0), (0, 1)) == sign * MU / 2


def test_two_photons_bunch():
    povm = effective_povm(beam_splitter())
    assert entry(povm, (1, 1), (1, 1), (1, 1)) == (1 - MU * MU.conjugate()) / 2
    assert entry(povm, (2, 0), (1, 1), (1, 1)) == (1 + MU * MU.conjugate()) / 4


def test_three_photons_show_the_triad_phase():
    s01, s12, s20 = (InnerProductFunction(f"phi{i}", f"phi{(i + 1) % 3}") for i in range(3))
    triad = s01 * s12 * s20
    pairs = sum(s * s.conjugate() for s in (s01, s12, s20))
    got = entry(effective_povm(fourier_splitter(3)), (1, 1, 1), (1, 1, 1), (1, 1, 1))
    assert got == (2 + 2 * (triad + triad.conjugate()) - pairs) / 9


def test_five_identical_photons_obey_the_suppression_law_exactly():
    povm = effective_povm(fourier_splitter(5), overlaps=1)
    ones = (1,) * 5
    assert entry(povm, (4, 1, 0, 0, 0), ones, ones) == 0
    assert entry(povm, (5, 0, 0, 0, 0), ones, ones) == Fraction(math.factorial(5), 5**5)


def test_the_paper_has_28_elements_that_sum_to_the_identity_exactly():
    povm = effective_povm(beam_splitter(), 3)
    assert len(povm) == 28
    assert qualg.expand(sum(povm.values())).to_sympy() == sympy.eye(16)


@pytest.mark.parametrize("seed", range(40))
def test_floats_agree_with_brute_force(seed, random_setup, brute_force, assert_matches):
    setup = random_setup(seed)
    povm = effective_povm(*setup)
    reference = brute_force(*setup)
    assert_matches(povm.to_numpy(), reference)
    assert_matches(through_operators(povm), reference)


@pytest.mark.parametrize("seed", range(10))
def test_polynomials_agree_with_brute_force(seed, random_setup, brute_force, assert_matches):
    transfer, max_photons, gram, detectors = setup = random_setup(seed)
    names = "abc"[: len(gram)]
    values = {
        InnerProductFunction(names[i], names[j]): gram[i, j]
        for i, j in zip(*np.triu_indices(len(gram), 1), strict=True)
    }
    first = detectors[0]
    values |= {"e": first.efficiency, "p": first.dark_count}
    symbolic = [Detector(Variable("e"), sympy.Symbol("p"), first.resolution), *detectors[1:]]
    povm = effective_povm(transfer, max_photons, list(names), symbolic)
    reference = brute_force(*setup)
    assert_matches(through_operators(povm, values), reference)
    assert_matches(povm.to_numpy(values), reference)
    assert_matches(povm.subs(values).to_numpy(), reference)


@pytest.mark.parametrize("assumptions", [{}, {"real": True}, {"positive": True}])
def test_transmission_and_phase_may_be_symbols(assumptions, brute_force, assert_matches):
    t, phase = sympy.symbols("t phase", **assumptions)
    povm = effective_povm(beam_splitter(t, phase), 2, overlaps=Fraction(3, 5))
    factor = np.exp(0.4j)
    transfer = [[0.3**0.5, 0.7**0.5 * factor], [0.7**0.5, -(0.3**0.5) * factor]]
    reference = brute_force(transfer, (2, 2), [[1, 0.6], [0.6, 1]], povm.detectors)
    assert_matches(through_operators(povm, {t: 0.3, phase: 0.4}), reference)
    assert_matches(povm.to_numpy({t: 0.3, phase: 0.4}), reference)
    assert len(povm[0, 0]) == 1, "no photon is lost"


def test_a_rotation_by_a_symbolic_angle_loses_no_photon():
    theta = sympy.Symbol("theta", real=True)
    povm = effective_povm(sympy.rot_axis3(theta)[:2, :2], overlaps=1)
    assert len(povm[0, 0]) == 1
    coincidence = qualg.to_sympy(entry(povm, (1, 1), (1, 1), (1, 1)))
    assert sympy.simplify(coincidence - sympy.cos(2 * theta) ** 2) == 0


def test_an_exact_phase_stays_a_phase():
    phase = sympy.pi * sympy.Rational(37, 180)
    got = entry(effective_povm(beam_splitter(phase=phase), 1, 1), (1, 0), (0, 1), (1, 0))
    assert qualg.to_sympy(got) == sympy.exp(-sympy.I * phase) / 2


def test_a_vacuum_port_needs_no_overlaps(brute_force, assert_matches):
    povm = effective_povm(fourier_splitter(3), (1, 2, 0))
    assert list(povm.symbols) == ["<phi0|phi1>"]
    gram = [[1, 0.6j, 0], [-0.6j, 1, 0], [0, 0, 1]]
    reference = brute_force(fourier_splitter(3), (1, 2, 0), gram, povm.detectors)
    for values in {"<phi0|phi1>": 0.6j}, {"<phi0|phi1>": 0.6j, "<phi0|phi2>": 0.1}:
        assert_matches(povm.to_numpy(values), reference)
        assert_matches(through_operators(povm.subs(values)), reference)


def test_exact_parameters_give_exact_entries():
    detector = Detector(Fraction(1, 3), sympy.Rational(1, 7), 1)
    povm = effective_povm([[1]], 2, detectors=detector)
    silent = [Fraction(6, 7) * Fraction(2, 3) ** n for n in range(3)]
    assert povm[0,].to_sympy() == sympy.diag(*silent)
    assert not povm[1,].to_sympy().atoms(sympy.Float)


@pytest.mark.parametrize("overlap", [0.0, 0.6 + 0.3j, 1.0])
def test_sixty_photons_give_positive_elements_that_sum_to_the_identity(overlap):
    povm = effective_povm(beam_splitter(), 30, Variable("mu"))
    assert len(povm) == 1891
    # Grouping by the first count keeps the elements' blocks apart and the dense matrices few.
    total, photons = 0, np.sum(povm.basis, axis=1)
    for matrix in povm.group(lambda counts: counts[0]).to_numpy({"mu": overlap}).values():
        total = total + matrix
        for n in range(0, 61, 5):
            assert np.linalg.eigvalsh(matrix[np.ix_(photons == n, photons == n)])[0] > -1e-12
    assert np.abs(total - np.eye(961)).max() < 1e-12


def test_thirty_identical_photons_a_side_follow_the_arcsine_law():
    matrices = effective_povm(beam_splitter(), 30, 1.0).to_numpy()
    for k in range(0, 31, 5):
        expected = math.comb(2 * k, k) * math.comb(60 - 2 * k, 30 - k) / 4**30
        assert matrices[2 * k, 60 - 2 * k][-1, -1] == pytest.approx(expected, rel=1e-12, abs=0)
    assert matrices[31, 29][-1, -1] == 0


@pytest.mark.parametrize("resolution", [1, 2, None])
@pytest.mark.parametrize("overlap", [0.9, 1.0])
@pytest.mark.parametrize("efficiencies", [(1e-11, 3e-11), (0.8, 0.8), (1, 1e-11)])
def test_small_probabilities_are_right_in_relative_terms(
    resolution, overlap, efficiencies, brute_force
):
    detectors = [Detector(efficiency, 1e-11, resolution) for efficiency in efficiencies]
    setup = beam_splitter(), (3, 3), [[1, overlap], [overlap, 1]], detectors
    reference = brute_force(*setup)
    for outcome, matrix in effective_povm(*setup).to_numpy().items():
        expected = np.diag(reference[outcome]).real
        np.testing.assert_allclose(np.diag(matrix), expected, rtol=1e-9)


def test_floats_keep_their_relative_accuracy_at_forty_photons():
    povm = effective_povm(beam_splitter(), 20, Fraction(9, 10))
    matrices = povm.to_numpy()
    for outcome in (20, 0), (40, 0), (15, 17), (20, 20):
        exact = np.diag(povm[outcome].to_numpy())
        np.testing.assert_allclose(np.diag(matrices[outcome]), exact, rtol=1e-12)


def test_a_tiny_overlap_is_not_zero():
    matrix = effective_povm(beam_splitter(), overlaps=1e-30).to_numpy()[1, 0]
    assert matrix[1, 2] == pytest.approx(5e-31, rel=1e-12, abs=0)


def test_a_float_unitary_loses_no_photon():
    unitary = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    for overlaps in 0.5, None:
        assert len(effective_povm(unitary, 1, overlaps)[0, 0, 0]) == 1


def test_raising_the_cut_off_changes_no_entry():
    arguments = {"overlaps": 0.5j, "detectors": [Detector(0.7, 0.01, 2), Detector(0.4)]}
    small, large = (effective_povm(beam_splitter(0.3), n, **arguments) for n in ((1, 2), 3))
    kept = [large.basis.index(photons) for photons in small.basis]
    for outcome, matrix in small.to_numpy().items():
        np.testing.assert_allclose(
            large.to_numpy()[outcome][np.ix_(kept, kept)], matrix, atol=1e-15
        )


def test_outcomes_beyond_reach_are_not_listed():
    assert set(effective_povm(np.eye(2), (1, 0))) == {(0, 0), (1, 0)}
    assert set(effective_povm([[1]], 1, detectors=Detector(dark_count=0.1))) == {(0,), (1,), (2,)}
    assert len(effective_povm(bell_analyzer())) == 36
    with pytest.raises(KeyError, match=r"\(3, 0\) is not an outcome"):
        effective_povm(beam_splitter())[3, 0]


def test_an_impossible_outcome_is_a_zero_matrix_of_the_right_size():
    for one in 1, 1.0:
        matrix = effective_povm(beam_splitter(), 1, one)[1, 1].to_numpy()
        assert matrix.shape == (4, 4)
        assert not matrix.any()


def test_grouping_sums_elements():
    povm = effective_povm(beam_splitter(), 2)
    clicks = povm.group(lambda counts: tuple(min(k, 1) for k in counts))
    assert dict(clicks) == dict(effective_povm(beam_splitter(), 2, None, Detector(resolution=1)))
    named = clicks.group({(1, 0): "click", (0, 1): "click"}, rest="fail")
    assert set(named) == {"click", "fail"}
    assert named["click"] == clicks[1, 0] + clicks[0, 1]
    assert set(clicks.group({(1, 1): "both"})) == {(0, 0), (0, 1), (1, 0), "both"}


def test_a_sweep_broadcasts_its_arrays():
    mu, e = np.linspace(0, 1, 700)[:, None] * np.exp(0.3j), np.array([0, 0.5, 1])
    povm = effective_povm(beam_splitter(), 3, detectors=Detector(Variable("e")))
    matrix = povm.to_numpy({MU.conjugate(): mu.conj(), "e": e})[1, 1]
    assert matrix.shape == (700, 3, 16, 16)
    np.testing.assert_allclose(matrix[..., 5, 5], e**2 * (1 - abs(mu) ** 2) / 2, atol=1e-15)
    single = povm.to_numpy({"<psi|phi>": mu.conj(), "e": e})[1, 0]
    np.testing.assert_allclose(single[..., 4, 1], e * mu / 2, atol=1e-15)


def test_shapes_serve_as_overlaps():
    fock = pytest.importorskip("qualg_fock")
    delay, delays = sympy.Symbol("t", real=True), np.linspace(-2, 2, 5)
    shapes = [fock.Gaussian(width=1.5), fock.Gaussian(width=1.5, delay=delay)]
    dip = (1 - np.exp(-((1.5 * delays) ** 2))) / 2
    direct = effective_povm(beam_splitter(), overlaps=shapes).to_numpy({delay: delays})
    bound = effective_povm(beam_splitter()).to_numpy(
        {"phi": shapes[0], "psi": shapes[1], "t": delays}
    )
    for matrices in direct, bound:
        np.testing.assert_allclose(matrices[1, 1][:, 3, 3], dip, atol=1e-14)

    plain = {
        "phi": fock.Gaussian(width=1),
        "psi": lambda w: np.exp(-((w - 1) ** 2) / 4) / (2 * np.pi) ** 0.25,
    }
    matrix = effective_povm(beam_splitter()).to_numpy(plain)[1, 1]
    assert matrix[3, 3] == pytest.approx((1 - np.exp(-1 / 4)) / 2)

    detuned = [fock.Lorentzian(width=2), fock.Lorentzian(width=2, center=3)]
    matrix = effective_povm(beam_splitter(), overlaps=detuned).to_numpy()[1, 0]
    assert matrix[2, 1] == pytest.approx(2 / (2 + 3j) / 2)


def test_a_sweep_takes_shapes_without_a_closed_form():
    fock = pytest.importorskip("qualg_fock")
    delay, delays = sympy.Symbol("t", real=True), np.array([0.5, 2.0])
    flat, late = fock.Spectrum([-1, 1], [1, 1]), fock.Spectrum([-1, 1], [1, 1], delay=delay)
    matrices = effective_povm(beam_splitter()).to_numpy({"phi": flat, "psi": late, delay: delays})
    np.testing.assert_allclose(matrices[1, 1][:, 3, 3], (1 - (np.sin(delays) / delays) ** 2) / 2)
    with pytest.raises(ValueError, match=r"overlaps: .* give packet names"):
        effective_povm(beam_splitter(), overlaps=[flat, late])


def test_labels_cannot_be_taken_for_counts():
    with pytest.raises(ValueError, match="four detectors"):
        effective_povm(bell_analyzer()).group(bell_outcome).group(bell_outcome)


def test_a_numeric_run_loads_neither_sympy_nor_flint():
    program = (
        "import sys, qualg_povm as q\n"
        "povm = q.effective_povm(q.fourier_splitter(3), 1, 0.9)\n"
        "povm = q.effective_povm(q.beam_splitter(), 3, 0.9, q.Detector(0.8))\n"
        "povm[1, 0], povm.kraus()[1, 0]\n"
        "print(sorted({'sympy', 'flint', 'matplotlib', 'tqdm'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
