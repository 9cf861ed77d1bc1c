import numpy as np
import pytest

from qualg_povm import Detector, beam_splitter, effective_povm


@pytest.mark.parametrize("seed", range(15))
def test_kraus_operators_are_the_positive_roots(seed, random_setup, brute_force):
    setup = random_setup(seed)
    reference = brute_force(*setup)
    for outcome, root in effective_povm(*setup).kraus().items():
        np.testing.assert_allclose(root, root.conj().T, atol=1e-13)
        assert np.linalg.eigvalsh(root)[0] > -1e-13
        np.testing.assert_allclose(root @ root, reference[outcome], atol=1e-12)


@pytest.mark.parametrize("overlap", [0, 1, 1 - 1e-15, 1j])
@pytest.mark.parametrize("transmission", [0.5, 0.5 + 1e-8])
def test_singular_elements_have_finite_roots(overlap, transmission):
    povm = effective_povm(beam_splitter(transmission), 6, overlap)
    for root, element in zip(povm.kraus().values(), povm.to_numpy().values(), strict=True):
        np.testing.assert_allclose(root.conj().T @ root, element, atol=1e-13)


def test_the_root_of_a_rank_one_element_has_rank_one():
    povm = effective_povm(beam_splitter(), 5, 1)
    for root, element in zip(povm.kraus().values(), povm.to_numpy().values(), strict=True):
        np.testing.assert_allclose(root * np.sqrt(np.trace(element)), element, atol=1e-13)


def test_a_click_has_the_root_of_the_sum_and_not_the_sum_of_the_roots():
    clicks = effective_povm(beam_splitter(), 1, 0.0, Detector(0.5, resolution=1))
    # Each of two distinguishable photons is missed with 1/2, or seen in output 0 with 1/4.
    assert clicks.kraus()[1, 0][3, 3] == pytest.approx(np.sqrt(0.75**2 - 0.5**2))


def test_roots_keep_small_probabilities_next_to_large_ones():
    povm = effective_povm(beam_splitter() @ np.diag([1, 1e-5]), 3, 0.9)
    for root, element in zip(povm.kraus().values(), povm.to_numpy().values(), strict=True):
        np.testing.assert_allclose(np.diag(root.T @ root), np.diag(element), rtol=1e-9)


def test_roots_follow_a_sweep():
    mu = np.array([0, 0.5, 1])
    roots = effective_povm(beam_splitter()).kraus({"<phi|psi>": mu})[1, 0]
    expected = (np.sqrt(1 + mu) - np.sqrt(1 - mu)) / np.sqrt(8)
    np.testing.assert_allclose(roots[:, 1, 2], expected, atol=1e-14)
