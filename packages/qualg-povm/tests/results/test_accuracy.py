"""Numbers keep nine digits where interference nearly cancels."""

import math
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Detector, beam_splitter, effective_povm, fourier_splitter
from qualg_povm._results import solution

L = sympy.Symbol("l", positive=True)
H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
ROTATION = [
    [math.cos(math.pi / 4), math.sin(math.pi / 4)],
    [-math.sin(math.pi / 4), math.cos(math.pi / 4)],
]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def dip(mu):
    return float((1 - Fraction(mu) ** 2) / 2)


@pytest.mark.parametrize("splitter", [beam_splitter(), H, ROTATION])
@pytest.mark.parametrize("gap", [1e-7, 1e-9, 1e-12, 1e-15])
def test_the_bottom_of_the_dip_has_all_its_digits(splitter, gap, tmp_path):
    povm = effective_povm(splitter, 1, 1 - gap)
    povm.to_npz(tmp_path / "povm.npz")
    assert povm.to_numpy()[1, 1][3, 3] == close(dip(1 - gap))
    assert povm.kraus()[1, 1][3, 3] == close(math.sqrt(dip(1 - gap)))
    assert np.load(tmp_path / "povm.npz")["elements"][4, 3, 3] == close(dip(1 - gap))


def test_a_sweep_into_the_dip_keeps_digits_that_a_float_overlap_would_not():
    gaps = np.logspace(-20, -1, 20)
    matrices = effective_povm(beam_splitter(), 1, 1 - L).to_numpy({L: gaps})
    assert matrices[1, 1][:, 3, 3] == close(gaps * (2 - gaps) / 2)
    matrices = effective_povm(beam_splitter(), 1, sympy.exp(-1.5 * L)).to_numpy({L: gaps})
    assert matrices[1, 1][:, 3, 3] == close(-np.expm1(-3 * gaps) / 2)


@pytest.mark.parametrize("gap", [3e-3, 1e-4, 1e-6, 1e-12])
def test_two_dips_multiply(gap):
    povm = effective_povm(np.kron(np.eye(2), H), 1, 1 - gap)
    assert povm.to_numpy()[1, 1, 1, 1][-1, -1] == close(dip(1 - gap) ** 2)


@pytest.mark.parametrize("gap", [1e-5, 1e-9, 1e-12])
def test_a_nearly_balanced_splitter_leaks_coincidences(gap):
    t = sympy.Symbol("t", positive=True)
    matrix = effective_povm(beam_splitter(t), 1, 1).to_numpy({t: 0.5 + gap})[1, 1]
    assert matrix[3, 3] == close(float((2 * Fraction(0.5 + gap) - 1) ** 2))


@pytest.mark.parametrize("detector", [Detector(), Detector(Fraction(4, 5), Fraction(1, 1000), 2)])
def test_every_entry_near_the_dip_agrees_with_the_exact_one(detector):
    povm = effective_povm(beam_splitter(), 3, Fraction(1 - 1e-12), detector)
    for outcome, matrix in povm.to_numpy().items():
        assert matrix == close(povm[outcome].to_numpy())


@pytest.mark.parametrize("gap", [1e-8, 1e-12, 1e-15])
def test_a_kraus_operator_near_the_dip_has_the_root_of_the_small_eigenvalue(gap):
    mu = 1 - gap
    large, small = math.sqrt((1 + mu) / 2), math.sqrt((1 - mu) / 2)
    roots = effective_povm(beam_splitter(), 2, mu).kraus()
    root = roots[1, 0]
    assert (pickle.loads(pickle.dumps(roots))[1, 0] == root).all()
    assert root[1, 1] == pytest.approx((large + small) / 2, rel=1e-14)
    assert root[1, 3] == pytest.approx((large - small) / 2, rel=1e-14)
    assert np.count_nonzero(root) == 4


@pytest.mark.parametrize("loss", [1e-8, 1e-12, 1e-20])
def test_a_faint_loss_is_right_wherever_it_sits(loss):
    damped = [[entry * qualg.sqrt(1 - L) for entry in row] for row in beam_splitter()]
    for transfer, detector in (beam_splitter(), Detector(1 - L)), (damped, Detector()):
        matrix = effective_povm(transfer, 1, 0.9, detector).to_numpy({L: loss})[0, 0]
        assert matrix == close(np.diag([1, loss, loss, loss**2]))
    noisy = effective_povm([[1]], 0, detectors=Detector(dark_count=1 - L))
    assert noisy.to_numpy({L: loss})[0,][0, 0] == close(loss)


def test_the_zeros_of_a_rounded_unitary_stay_zero_near_the_dip():
    for detector in Detector(), Detector(Fraction(1, 2)):
        exact = effective_povm(fourier_splitter(3), 1, Fraction(1 - 1e-12), detector)
        rounded = np.exp(2j * np.pi * np.outer(range(3), range(3)) / 3) / math.sqrt(3)
        for outcome, matrix in effective_povm(rounded, 1, 1 - 1e-12, detector).to_numpy().items():
            assert not matrix[exact[outcome].to_numpy() == 0].any()
    assert not effective_povm(ROTATION, 1, 1.0).to_numpy()[1, 1].any()


def test_what_is_too_much_to_redo_is_warned_about(monkeypatch):
    monkeypatch.setattr(solution, "_ROOT_WORK", 1e4)
    with pytest.warns(RuntimeWarning, match="Kraus operators may be off"):
        effective_povm(beam_splitter(), 3, 1 - 1e-12).kraus()[2, 1]
    monkeypatch.setattr(solution, "_WORK", 2e6)
    with pytest.warns(RuntimeWarning, match=r"nearly cancels at \d+ of 50 points"):
        effective_povm(beam_splitter(), 1, 1 - L).to_numpy({L: np.full(50, 1e-12)})


def test_ordinary_jobs_get_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for detector in Detector(), Detector(1e-8, 1e-9, 1):
            povm = effective_povm(beam_splitter(0.3), 4, L, detector)
            roots = povm.kraus({L: np.linspace(0, 1, 300)})[1, 1]
            assert np.isfinite(roots).all()


def test_qutip_gets_the_smallest_entries():
    pytest.importorskip("qutip")
    povm = effective_povm(beam_splitter(), 1, 0.5, Detector(1e-8, 0, 1))
    assert povm.to_qutip()[1, 1].full()[3, 3] == close(3.75e-17)
    faint = effective_povm(beam_splitter(), 1, 0.5, Detector(1e-20, 0, 1))
    assert faint.to_qutip(kraus=True)[1, 1].full()[3, 3] == close(math.sqrt(3.75e-41))


def test_eight_threads_read_one_exact_povm():
    povm, expected = effective_povm(beam_splitter(), 5), dict(effective_povm(beam_splitter(), 5))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(povm.__getitem__, expected)) == list(expected.values())
    finally:
        sys.setswitchinterval(interval)


def test_eight_threads_read_roots_that_are_redone():
    gaps = np.logspace(-14, -9, 30)
    roots = effective_povm(beam_splitter(), 1, 1 - L).kraus({L: gaps})
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(roots.__getitem__, [(1, 0), (0, 1)] * 4))
    finally:
        sys.setswitchinterval(interval)
    for root in found:
        assert root[:, 1, 1] == close((np.sqrt(1 - gaps / 2) + np.sqrt(gaps / 2)) / 2)
