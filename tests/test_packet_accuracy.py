"""Experiments in which the overlaps of shapes cancel: right, or with a warning."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy

from qualg_fock import Gaussian, Lorentzian, Mixture, Spectrum
from qualg_povm import Circuit, Detector, Experiment, Photon, beam_splitter, effective_povm

w, x = sympy.symbols("w x", real=True)
e, k = sympy.symbols("e k", positive=True)
CANCEL = "numerical overlaps cancel"


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def coincidence(packets, detector=None, values=None):
    dip = Experiment(beam_splitter(), {0: Photon(), 1: Photon()}, packets, detector)
    return dip.probability((1, 1), values)


def count(packet, detector, clicks, values=None):
    return Experiment([[1]], {0: Photon()}, [packet], detector).probability((clicks,), values)


def flat(delay):
    return [Spectrum([-1, 1], [1, 1]), Spectrum([-1, 1], [1, 1], delay=delay)]


@pytest.mark.parametrize(
    "call",
    [
        lambda delay: coincidence(flat(delay)),
        lambda delay: coincidence(flat(Fraction(delay))),
        lambda delay: coincidence(flat(x), None, {x: [1, delay]})[1],
        lambda delay: coincidence(flat(delay), Detector(e)).subs({e: 1}),
    ],
    ids=["floats", "exact", "sweep", "formula"],
)
def test_the_dip_of_two_spectra_is_right_or_warns(call):
    assert call(0.01) == close((1 - (math.sin(0.01) / 0.01) ** 2) / 2)
    with pytest.warns(RuntimeWarning, match=CANCEL):
        call(1e-6)


def test_a_dip_that_rounds_to_zero_warns():
    with pytest.warns(RuntimeWarning, match=CANCEL):
        coincidence(flat(1e-10))


def test_a_scan_from_the_bottom_of_a_dip_to_its_wings_gives_no_warning():
    packets, delays = [Gaussian(width=1), Gaussian(width=1, delay=x)], np.array([0, 1, 30])
    found = coincidence(packets, Detector(filter=lambda w: np.exp(-(w**2) / 4)), {x: delays})
    assert list(found) == close(list(-np.expm1(-(delays**2) / 2) / 4))


def test_the_dip_of_two_gaussians_keeps_its_digits_in_a_povm():
    packets = [Gaussian(center=1.2e15, width=1e9, delay=t) for t in (0, 1e-16)]
    assert effective_povm(beam_splitter(), 1, packets).to_numpy()[1, 1][-1, -1] == close(5e-15)


@pytest.mark.parametrize("dephasing", [0, 0.3])
@pytest.mark.parametrize("end", [30, 100])
def test_what_a_long_window_misses_keeps_its_digits(dephasing, end):
    dot = Lorentzian(width=1.0, dephasing=dephasing)
    assert count(dot, Detector(window=(0, end)), 0) == close(math.exp(-end))


def test_what_a_wide_filter_takes_is_right_for_a_band_and_warns_for_a_callable():
    pulse, lost = Gaussian(width=1.0), math.erfc(7 / 2**0.5)
    assert count(pulse, Detector(filter=(-7, 7)), 0) == close(lost)
    opaque = Detector(filter=lambda w: abs(w) < 7)
    assert count(pulse, opaque, 1) == close(1 - lost)
    with pytest.warns(RuntimeWarning, match=CANCEL):
        count(pulse, opaque, 0)


def test_a_swept_detuning_is_not_rounded_to_the_floats_near_an_optical_frequency():
    pulse, edge = Gaussian(center=1.2e15 + x, width=1e3), Detector(filter=lambda w: w > 1.2e15)
    assert count(pulse, edge, 1, {x: [100.1]})[0] == close(math.erfc(-0.1001 / 2**0.5) / 2)


def test_the_width_of_a_cavity_can_be_a_symbol_beside_packets_of_floats():
    cavity = Detector(filter=1 / (1 - 2 * sympy.I * w / k))
    assert count(Lorentzian(width=1.5), cavity, 1, {k: 0.4}) == close(0.4 / 1.9)


def test_a_povm_of_nearly_equal_spectra_warns():
    element = effective_povm(beam_splitter(), 1, flat(0.01)).to_numpy()[1, 1]
    assert element[-1, -1] == close((1 - (math.sin(0.01) / 0.01) ** 2) / 2)
    with pytest.warns(RuntimeWarning, match=CANCEL):
        effective_povm(beam_splitter(), 1, flat(1e-7))


def test_a_povm_keeps_the_digits_of_nearly_equal_gaussians():
    early, late, nearer = (Gaussian(width=1.0, delay=t) for t in (0, 1e-7, 1e-10))
    named = effective_povm(beam_splitter(), 1, ["f", "h"]).to_numpy({"f": early, "h": late})
    assert named[1, 1][-1, -1] == close(5e-15)
    given = effective_povm(beam_splitter(), 1, [early, nearer]).to_numpy()
    assert given[1, 1][-1, -1] == close(5e-21)


def test_the_packets_of_an_experiment_may_be_sympy_expressions():
    """Gaussian lines of unit width that lie `k` apart overlap by `exp(-k^2 / 8)`."""
    line = sympy.exp(-(w**2) / 4) / (2 * sympy.pi) ** sympy.Rational(1, 4)
    dip = Experiment(beam_splitter(), {0: Photon(), 1: Photon()}, ["f", "h"])
    values = {"f": line, "h": line.subs(w, w - k), k: [1.0, 2.0]}
    assert list(dip.probability((1, 1), values)) == close([-math.expm1(-x) / 2 for x in (0.25, 1)])


def test_an_overlap_that_underflows_warns_only_where_the_result_does():
    lag = sympy.Symbol("lag", real=True)
    packets = [Gaussian(width=1), Gaussian(width=1, delay=lag)]
    dip = Experiment(beam_splitter(), {0: Photon(), 1: Photon()}, packets)
    delays = np.array([0.5, 100.0])
    with warnings.catch_warnings(action="error"):
        found = dip.probability((1, 1), {lag: delays})
    assert found == pytest.approx([(1 - np.exp(-0.25)) / 2, 0.5], rel=1e-12)

    faint = Experiment([[1]], {0: Photon(sympy.exp(-(lag**2)))})
    for delay in (100.0, delays, np.linspace(100, 101, 20)):
        with pytest.warns(RuntimeWarning, match="too small for a float"):
            faint.probability((1,), {lag: delay})


UNDERFLOW = "too small for a float"
GATE = Detector(window=(-1, 1))


@pytest.mark.parametrize(
    ("packet", "detector", "values"),
    [
        (Gaussian(width=1, delay=100.0), GATE, None),
        (Gaussian(width=1, delay=100), GATE, {}),
        (Gaussian(width=1, delay=x), GATE, {x: [0, 100.0]}),
        (Gaussian(width=1, delay=100.0), Detector(e, window=(-1, 1)), None),
        (Mixture({Gaussian(width=1, delay=t): 0.5 for t in (100.0, 200.0)}), GATE, None),
        (Lorentzian(width=1.0, dephasing=0.3), Detector(window=(5000, 5001)), None),
        (Gaussian(width=1.0), Detector(filter=(100, 101), window=(-1, 1)), None),
        (Gaussian(width=1, center=x), Detector(filter=sympy.exp(-(w**2))), {x: [0, 100.0]}),
        (Spectrum([-1, 1], [1, 1]), Detector(filter=sympy.exp(-((w - 100) ** 2))), None),
    ],
)
def test_a_count_that_rests_on_a_faint_overlap_warns(packet, detector, values):
    with pytest.warns(RuntimeWarning, match=UNDERFLOW):
        assert np.ravel(count(packet, detector, 1, values))[-1] == 0
    with warnings.catch_warnings(action="error"):
        assert np.ravel(count(packet, detector, 0, values))[-1] == 1


def test_what_a_window_misses_of_a_gaussian_warns_once_it_underflows():
    pulse = Gaussian(width=1.0)
    assert count(pulse, Detector(window=(-10, 10)), 0) == close(math.erfc(10 * 2**0.5))
    with pytest.warns(RuntimeWarning, match=UNDERFLOW):
        count(pulse, Detector(window=(-30, 30)), 0)


@pytest.mark.filterwarnings("error")
def test_exact_zeros_and_harmless_faint_overlaps_are_quiet():
    pulse, band = Gaussian(width=1.0), Spectrum([-1, 1], [1, 1])
    assert count(Lorentzian(width=1.0), Detector(window=(-2, -1)), 1) == 0
    assert count(band, Detector(filter=(2, 3)), 1) == 0
    assert count(band, Detector(filter=sympy.Heaviside(w - 3) * sympy.exp(-(w**2))), 1) == 0
    assert coincidence([pulse, pulse], Detector(window=(-200, 200))) == 0
    assert coincidence([Lorentzian(width=1.0)] * 2, Detector(window=(0, 5000))) == 0
    for near in pulse, band:
        far = [near, Gaussian(width=1, center=1e15)]
        assert coincidence(far) == close(0.5)
        assert coincidence(far, Detector(e)).subs({e: 0.5}) == close(0.125)


def test_a_povm_says_that_an_overlap_underflows():
    with pytest.warns(RuntimeWarning, match=f"the overlap of .* {UNDERFLOW}"):
        effective_povm(beam_splitter(), 1, [Gaussian(width=1, delay=t) for t in (0, 100.0)])
    swept = effective_povm(beam_splitter(), 1, [Gaussian(width=1, delay=t) for t in (0, x)])
    with pytest.warns(RuntimeWarning, match=f"entries .* overlaps .* {UNDERFLOW} at x = 100"):
        swept.to_numpy({x: [0, 100.0]})


@pytest.mark.parametrize(
    ("circuit", "detector", "packets"),
    [
        (Circuit(2).splitter(0, 1, k), None, flat),
        (Circuit(2).splitter(0, 1).phase(0, x + 0.3).splitter(0, 1), None, flat),
        (
            Circuit(2).splitter(0, 1, k),
            Detector(filter=lambda w: abs(w) < 1),
            lambda delay: [Gaussian(width=1), Gaussian(width=1, delay=delay)],
        ),
    ],
)
def test_a_formula_warns_of_a_dip_that_its_symbols_can_reach(circuit, detector, packets):
    def formulas(delay):
        return Experiment(circuit, {0: Photon(), 1: Photon()}, packets(delay), detector)

    with warnings.catch_warnings(action="error"):
        formulas(0.5).probabilities()
    with pytest.warns(RuntimeWarning, match="cancel at"):
        formulas(1e-6).probability((1, 1))


def test_a_formula_warns_of_the_little_that_a_wide_filter_takes():
    pulse, wide = Gaussian(width=1), Detector(e, filter=lambda w: abs(w) < 7)
    with warnings.catch_warnings(action="error"):
        assert count(pulse, wide, 1).subs({e: 1}) == close(math.erf(7 / 2**0.5))
    with pytest.warns(RuntimeWarning, match="cancel at e = 1"):
        count(pulse, wide, 0)


@pytest.mark.filterwarnings("error")
def test_packets_of_two_delays_pass_a_filter_exactly_alike():
    packets = [Gaussian(width=1), Gaussian(width=1, delay=1)]
    detector = Detector(e, filter=lambda w: abs(w) < 1)
    assert effective_povm(Circuit(2).splitter(0, 1, k), 2, packets, detector)[1, 1]


def test_the_dip_of_packets_that_are_functions_is_right_or_warns():
    def line(center):
        return lambda w: np.exp(-((w - center) ** 2) / 4) / (2 * np.pi) ** 0.25

    dip = Experiment(beam_splitter(), {0: Photon(), 1: Photon()}, ["f", "h"])
    formula = sympy.exp(-(w**2) / 4) / (2 * sympy.pi) ** sympy.Rational(1, 4)
    near, same = {"f": Gaussian(width=1), "h": line(1e-6)}, line(0)
    with warnings.catch_warnings(action="error"):
        swept = dip.probability((1, 1), {"f": formula, "h": formula.subs(w, w - x), x: [1e-6, 100]})
        assert list(swept) == close([-math.expm1(-1e-12 / 4) / 2, 0.5])
        assert dip.probability((2, 0), near) == close(0.5)
        assert dip.probability((1, 1), {"f": same, "h": same}) == 0
    with pytest.warns(RuntimeWarning, match=CANCEL):
        dip.probability((1, 1), near)
    with pytest.warns(RuntimeWarning, match="numerical integrals cancel"):
        dip.subs(near)


def test_the_packets_of_an_experiment_may_be_lambdas():
    line = sympy.Lambda(x, sympy.exp(-(x**2) / 4) / (2 * sympy.pi) ** sympy.Rational(1, 4))
    values = {"f": line, "h": Gaussian(width=1, center=k), k: 2.0}
    assert coincidence(["f", "h"], None, values) == close(-math.expm1(-1) / 2)
