"""Nearly perfect interference, through packets, float matrices and groups of outcomes."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg_fock as fock
from qualg_fock import Gaussian, Mixture, Spectrum
from qualg_povm import Detector, Experiment, Photon, beam_splitter, effective_povm

H, PHOTONS = beam_splitter(), {0: Photon(), 1: Photon()}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def unbalanced(gap):
    """A float splitter, and the amplitude of a coincidence behind it."""
    t, r = math.sqrt(0.5 + gap), math.sqrt(0.5 - gap)
    return [[t, r], [r, -t]], float(Fraction(r) ** 2 - Fraction(t) ** 2)


@pytest.mark.parametrize("gap", [1e-7, 1e-9, 1e-12])
def test_a_float_splitter_leaks_coincidences(gap):
    matrix, amplitude = unbalanced(gap)
    assert Experiment(matrix, PHOTONS, 1).probability((1, 1)) == close(amplitude**2)
    pair = fock.number_state(a=1, b=1)
    assert pair.overlap(fock.linear_optics(matrix, ["a", "b"]) * pair) == close(amplitude)


@pytest.mark.parametrize("splitter", [H, beam_splitter(0.5)])
@pytest.mark.parametrize("phase", [0.3, 0.7, 1.1])
def test_a_rounded_phase_leaves_the_dip_empty(splitter, phase):
    z = np.exp(1j * phase)
    assert Experiment(splitter, PHOTONS, z).probability((1, 1)) == 0
    assert Experiment(splitter, PHOTONS).probability((1, 1), {"<phi|psi>": z}) == 0


@pytest.mark.parametrize("center", [0, 1e15])
@pytest.mark.parametrize("delay", [1e-13, 1e-17, 1e-20])
def test_a_povm_of_nearly_equal_packets(center, delay):
    packets = [Gaussian(center=center, width=1e9, delay=lag) for lag in (0, delay)]
    expected = close(-math.expm1(-((1e9 * delay) ** 2)) / 2)
    assert effective_povm(H, 1, packets).to_numpy()[1, 1][3, 3] == expected
    named = dict(zip(["phi", "psi"], packets, strict=True))
    assert effective_povm(H).to_numpy(named)[1, 1][3, 3] == expected


def test_a_povm_of_nearly_equal_spectra_warns():
    w = np.linspace(-8, 8, 100)
    packets = [Spectrum(w, np.exp(-(w**2) / 4 + 1j * w * lag)) for lag in (0, 1e-6)]
    with pytest.warns(RuntimeWarning) as caught:
        effective_povm(H).to_numpy(dict(zip(["phi", "psi"], packets, strict=True)))
    assert any("small entries of the elements" in str(warning.message) for warning in caught)


def test_a_group_behind_windows_keeps_what_its_outcomes_leave():
    packets, gap = [Gaussian(width=1.0)] * 2, 2.0**-40
    detectors = [Detector(efficiency, window=(-1, 1)) for efficiency in (0.3 + gap, 0.3)]
    povm = effective_povm(H, 1, packets, detectors).group(sum)
    assert povm.to_numpy()[1][1, 2] == close(gap / 2 * math.erf(math.sqrt(2)))


def test_the_draws_of_a_mixture_may_cancel_in_a_coherence():
    lag = math.pi / 4 + 1e-10
    here, early, late = (Gaussian(center=2.0, width=1.0, delay=d) for d in (0.0, -lag, lag))
    povm = effective_povm(H, 1, [here, Mixture({early: 0.5, late: 0.5})])
    assert povm.to_numpy()[1, 0][1, 2] == close(math.exp(-(lag**2) / 2) * math.cos(2 * lag) / 2)


def test_noise_finds_a_narrow_piece():
    x, centre, half = sympy.Symbol("x", real=True), Fraction(3, 10), Fraction(1, 10**5)
    gate = Detector(sympy.Piecewise((1, abs(x - centre) < half), (0, True)))
    found = Experiment([[1]], {0: Photon()}, None, gate, noise={x: 1.0}).probability((1,))
    assert found == close(2e-5 * math.exp(-(0.3**2) / 2) / math.sqrt(math.tau))
