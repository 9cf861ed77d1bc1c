"""Every entry of an array or a Kraus operator has nine digits, however small it is."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Detector, beam_splitter, effective_povm, fourier_splitter

pytestmark = pytest.mark.filterwarnings("error")

H, MU = beam_splitter(), sympy.Symbol("mu", positive=True)
TAP, PHASE = beam_splitter(Fraction(1, 10**8)), (3 + 4 * qualg.sqrt(-1)) / 5
MP = mpmath.mp.clone()
MP.dps = 200


def tiny(digits):
    return Fraction(1, 10**digits)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def with_all_digits(number):
    if isinstance(number, int | Fraction):
        return MP.mpf(number.numerator) / number.denominator
    return sum(MP.sqrt(radicand) * with_all_digits(c) for radicand, c in number.terms().items())


def root_by_eigenvalues(povm, outcome):
    entries = {place: with_all_digits(value) for place, value in povm._entries(outcome).items()}
    root = np.zeros((len(povm.basis),) * 2, complex)
    for photons in {sum(row) for row, _ in entries}:
        rows = [k for k, row in enumerate(povm.basis) if sum(row) == photons]
        block = [[entries.get((povm.basis[i], povm.basis[j]), 0) for j in rows] for i in rows]
        values, vectors = MP.eigh(MP.matrix(block))
        exact = vectors * MP.diag([MP.sqrt(max(value, 0)) for value in values]) * vectors.H
        block = np.array(exact.tolist(), complex)
        root[np.ix_(rows, rows)] = block * (abs(block) > 1e-90 * abs(block).max())
    return root


def assert_like_the_exact_elements(povm):
    for outcome, matrix in povm.to_numpy().items():
        assert matrix == close(povm[outcome].to_numpy())


def random_povm(seed):
    rng = random.Random(seed)

    def chance():
        faint = tiny(rng.choice([2, 5, 9, 12, 16]))
        return rng.choice([1, Fraction(rng.randint(1, 9), 10), faint, 1 - faint])

    optics = [(H, 2), (beam_splitter(Fraction(1, 3)), (3, 1)), (TAP, 2), (fourier_splitter(3), 1)]
    transfer, photons = rng.choice(optics)
    resolution = rng.choice([None, 1, 2])
    kinds = [Detector(chance(), chance() * rng.randint(0, 1), resolution) for _ in range(2)]
    povm = effective_povm(transfer, photons, chance(), [rng.choice(kinds) for _ in transfer])
    return rng.choice([povm, povm.group(sum), povm.group(lambda counts: counts[0] % 2)])


@pytest.mark.parametrize("seed", range(25))
def test_random_faint_parameters(seed):
    povm = random_povm(seed)
    assert_like_the_exact_elements(povm)
    outcome = random.Random(seed).choice(list(povm))
    assert povm.kraus()[outcome] == close(root_by_eigenvalues(povm, outcome))


@pytest.mark.parametrize(
    "setup",
    [
        (H, 4, tiny(9)),
        (H, 4, tiny(9), Detector(tiny(16), Fraction(999, 1000))),
        (H, 4, PHASE, Detector(tiny(16), 0, 2)),
        (H, (4, 2), 1, [Detector(1 - tiny(7), 0, 2), Detector(Fraction(1, 5), 0, 2)]),
        (TAP, 4, tiny(5), Detector(resolution=1)),
        (beam_splitter(tiny(14)), 5, Fraction(7, 10), Detector(1 - tiny(9))),
        (beam_splitter(tiny(3)), 7, Fraction(1, 2), Detector(resolution=1)),
    ],
)
def test_a_term_behind_sums_that_cancel_is_found(setup):
    assert_like_the_exact_elements(effective_povm(*setup))


def test_a_coherence_at_its_change_of_sign_in_a_large_matrix():
    povm, outcome = effective_povm(beam_splitter(Fraction(9, 25)), 8, MU), (2, 2)
    crossings = (
        (place, entry, root)
        for place, entry in povm._entries(outcome).items()
        for root in np.roots(list(map(float, sympy.Poly(qualg.to_sympy(entry), MU).all_coeffs())))
        if not root.imag and 0.1 < root.real < 0.9
    )
    (row, column), entry, root = next(crossings)
    overlap = float(root.real) + 1e-9
    found = povm.to_numpy({MU: overlap})[outcome][povm.basis.index(row), povm.basis.index(column)]
    assert found == close(float(entry.subs({MU: Fraction(overlap)})))


@pytest.mark.parametrize("difference", [1e-8, 1e-13, 1e-20])
def test_a_group_keeps_the_coherence_that_unequal_dark_counts_leave(difference):
    detectors = [Detector(dark_count=difference, resolution=1), Detector(resolution=1)]
    click = effective_povm(H, 1, 0.5, detectors).group({(1, 0): "one", (0, 1): "one"})
    # The coherences +-1/4 of the two outputs would cancel, but a dark count spoils only the second.
    assert click.to_numpy()["one"][1, 2] == close(difference / 4)


def test_all_other_outcomes_hold_the_opposite_of_one_coherence():
    povm = effective_povm(H, 10, 0.5, Detector(0.01)).group({(19, 0): "one"}, rest="others")
    one, others = (povm.to_numpy()[label] for label in ("one", "others"))
    row, column = povm.basis.index((9, 10)), povm.basis.index((10, 9))
    assert 0 < one[row, column] < 1e-30
    assert others[row, column] == close(-one[row, column])


def test_click_detectors_keep_the_coherences_of_many_photons():
    matrices = effective_povm(H, 25, 1.0, Detector(resolution=1)).to_numpy()
    # All photons leave by one output with the amplitude sqrt(C(N, n) / 2^N), up to a sign.
    expected = -2 * math.sqrt(math.comb(48, 23) * math.comb(48, 25)) / 2**48
    assert matrices[1, 1][23 * 26 + 25, 25 * 26 + 23] == close(expected)


@pytest.mark.parametrize(
    ("setup", "outcome"),
    [
        ((H, 6, Fraction(999, 1000)), (6, 0)),
        ((H, 2, tiny(30)), (2, 0)),
        ((H, 2, 1, Detector(Fraction(1, 2), tiny(20))), (1, 0)),
        ((TAP, 5, Fraction(1, 10), Detector(tiny(3), 0, 2)), (1, 0)),
    ],
)
def test_roots_of_nearly_singular_and_nearly_diagonal_elements(setup, outcome):
    povm = effective_povm(*setup)
    assert povm.kraus()[outcome] == close(root_by_eigenvalues(povm, outcome))


@pytest.mark.parametrize("phase", [0.3, 0.7, 1.1])
def test_a_rounded_phase_adds_no_eigenvalue_to_a_root(phase):
    detector = Detector(0.8, 1e-3)
    turned, plain = (effective_povm(H, 3, s, detector).kraus() for s in (np.exp(1j * phase), 1.0))
    for outcome, root in plain.items():
        np.testing.assert_allclose(abs(turned[outcome]), abs(root), rtol=2e-9, atol=1e-14)


@pytest.mark.parametrize(
    "setup", [(H, 2, 0.5, Detector(1e-100)), (H, 3, 1e-120), (beam_splitter(1e-200), 2, 0.5)]
)
def test_entries_that_underflow_are_warned_about(setup):
    with pytest.warns(RuntimeWarning, match="too small for a float"):
        effective_povm(*setup).to_numpy()


def test_a_product_that_underflows_beside_larger_ones_is_no_fault():
    assert effective_povm(H, 1, 1e-200).to_numpy()[1, 0][1, 2] == close(5e-201)
