"""Noise that is far wider than the features of what it averages, or that erases a coherence."""

import math

import mpmath
import numpy as np
import pytest
import sympy

from qualg_fock import Gaussian, Lorentzian
from qualg_povm import Circuit, Coherent, Detector, Experiment, Photon, Thermal, beam_splitter
from qualg_povm._results import gauges, landmarks, randomness, sampling

pytestmark = pytest.mark.filterwarnings("error")

x = sympy.Symbol("x", real=True)
w = sympy.Symbol("w", real=True)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.fixture(autouse=True)
def few_panels(monkeypatch):
    """These are quicker, and leave a narrow feature no chance of being met by luck."""
    monkeypatch.setattr(sampling, "_FINEST", len(sampling._NODE_COUNTS) + 1)


def test_a_short_window_under_a_wide_jitter():
    """The packet starts at `t`, and a window from 0 to 1 sees it for `t` up to 1."""
    start, deviation = -77_700, 1e5
    packet, gate = Lorentzian(width=1, delay=x + start), Detector(window=(0, 1))
    gated = Experiment([[1]], {0: Photon()}, [packet], gate, noise={x: deviation})

    def seen(t):
        return (mpmath.exp(min(t, 0)) - mpmath.exp(t - 1)) * mpmath.npdf(t, start, deviation)

    assert gated.probability((1,), {}) == close(float(mpmath.quad(seen, [-60, -10, 0, 1])))


def test_the_dip_of_thermal_light_under_a_wide_jitter():
    """No click has the probability `1 / ((1 + n/2)^2 - n^2 |overlap|^2 / 4)`, here at `n = 2`."""
    lag, deviation = 77_700, 1e5
    packets = [Gaussian(width=1, delay=x), Gaussian(width=1, delay=lag)]
    lamps, click = {0: Thermal(2), 1: Thermal(2)}, {0: Detector(resolution=1)}
    meeting = Experiment(beam_splitter(), lamps, packets, click, noise={x: deviation})

    def excess(t):
        return (1 / (4 - mpmath.exp(-(t**2))) - 0.25) * mpmath.npdf(t + lag, 0, deviation)

    expected = 0.25 + float(mpmath.quad(excess, [-8, -2, 0, 2, 8]))
    assert meeting.probability((0,), {}) == close(expected)


def places(experiment, deviation):
    def gauged(gauge):
        return lambda nodes: sympy.lambdify(x, gauge.to_sympy())(deviation * nodes[:, 0])

    marks = (m for g in gauges.of(experiment._scheme) for m in landmarks.find(gauged(g), 1))
    return [place * deviation for mark in marks for place in mark.places]


@pytest.mark.parametrize(
    "band", [(700, math.inf), sympy.exp(-((w - 700) ** 2)), 1 / (1 - sympy.I * (w - 700))]
)
def test_a_filter_is_located(band):
    packets, detector = [Gaussian(width=1, center=x)], Detector(filter=band)
    assert places(Experiment([[1]], {0: Photon()}, packets, detector), 1e5) == pytest.approx([700])


def test_dark_fringes_and_peaks_of_parameters_are_located():
    fringe = Circuit(2).phase(0, x + 0.5).splitter(0, 1)
    lasers = Experiment(fringe, {0: Coherent(1e5), 1: Coherent(1e5)}, 1)
    found = np.sort([place for place in places(lasers, 1) if abs(place) < 4])
    assert found == pytest.approx([-0.5 - math.pi, -0.5, math.pi - 0.5])
    flash = Experiment([[1]], {0: Thermal(sympy.exp(-(10**10) * (x - 3) ** 2))})
    assert places(flash, 7) == pytest.approx([3])


def test_a_center_that_wanders_far_behind_a_callable_warns(monkeypatch):
    monkeypatch.setattr(randomness, "average_numerically", lambda *_: [])
    packets, detector = [Gaussian(width=1, center=x)], Detector(filter=lambda w: abs(w) < 1e7)
    with pytest.warns(RuntimeWarning, match="can miss peaks or dips"):
        Experiment([[1]], {0: Photon()}, packets, detector, noise={x: 1e5}).probability((0,), {})


def test_a_ratio_that_leaves_its_range_only_far_out_is_averaged():
    """One laser reaches the detector with `1/2 + x` photons, which gives no click by `exp(-n)`."""
    splitter, click = Circuit(2).splitter(0, 1, sympy.S.Half + x), {0: Detector(resolution=1)}
    sources = {0: Coherent(1), 1: Thermal(0)}
    noisy = Experiment(splitter, sources, 1, click, noise={x: 0.03})
    assert noisy.probability((0,), {}) == close(math.exp(-0.5 + 0.03**2 / 2))
