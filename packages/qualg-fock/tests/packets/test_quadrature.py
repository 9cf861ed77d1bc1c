"""Filters and packets that are SymPy functions or Python callables."""

import math

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg.integrate import integrate
from qualg.scalars import InnerProductFunction, SingleVarFunctionScalar
from qualg_fock import Gaussian, Lorentzian, Shape, Spectrum

mean = Shape._mean_overlaps_
w, x = sympy.symbols("w x", real=True)
g, k = sympy.symbols("g k", positive=True)
CENTER, WIDTH = 1.2e15, 1e8
LINE, BELL = Lorentzian(center=CENTER, width=WIDTH), Gaussian(center=CENTER, width=WIDTH)
FILTERED = SingleVarFunctionScalar("t", "w") * SingleVarFunctionScalar("f", "w")


def passed(packet, filter, values=None):
    share = integrate(FILTERED.conjugate() * FILTERED)
    return qualg.evaluate(share, {"f": packet, "t": filter} | (values or {}))


def overlap(bra, ket):
    return qualg.subs(InnerProductFunction("f", "h"), {"f": bra, "h": ket})


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def bell(center, width, delay=0):
    exponent = -((w - center) ** 2) / (4 * width**2) + sympy.I * w * delay
    return sympy.exp(exponent) / (2 * sympy.pi * width**2) ** sympy.Rational(1, 4)


def line(center, width, delay=0):
    pole = width / 2 - sympy.I * (w - center)
    return sympy.sqrt(width / (2 * sympy.pi)) * sympy.exp(sympy.I * w * delay) / pole


@pytest.mark.parametrize("half", [1e5, 5e7, 1e12])
def test_sharp_edges_at_optical_frequencies(half):
    inside = 2 / math.pi * math.atan(2 * half / WIDTH)
    for band in (
        lambda w: abs(w - CENTER) < half,
        lambda w: 1 if abs(w - CENTER) <= half else 0,
        sympy.Piecewise((1, abs(w - CENTER) < half), (0, True)),
        sympy.Heaviside(w - CENTER + half) * sympy.Heaviside(CENTER + half - w),
    ):
        assert passed(LINE, band) == close(inside)
        assert 1 - passed(LINE, band) == close(2 / math.pi * math.atan(WIDTH / (2 * half)))


@pytest.mark.parametrize("width", [1e5, 1e8, 1e14])
def test_smooth_filters_of_any_width(width):
    cavity = width / (width + WIDTH)
    assert passed(LINE, lambda w: 1 / (1 - 2j * (w - CENTER) / width)) == close(cavity)
    assert passed(LINE, width / (width - 2 * sympy.I * (w - CENTER))) == close(cavity)
    assert passed(BELL, lambda w: np.exp(-(((w - CENTER) / width) ** 2) / 4)) == close(
        width / math.hypot(width, WIDTH)
    )


def test_a_sympy_filter_is_found_however_narrow_and_far_it_is():
    offset = 3e10
    density = WIDTH / (2 * math.pi) / (offset**2 + WIDTH**2 / 4)
    detuning = w - CENTER - offset
    assert passed(LINE, sympy.Lambda(w, abs(detuning) < 5)) == close(10 * density)
    assert passed(LINE, sympy.exp(-(detuning**2) / 4)) == close(math.sqrt(2 * math.pi) * density)


@pytest.mark.parametrize("offset", [0.37e8, 7.7e8, 3.3e10, 1.1e13])
def test_a_callable_is_found_down_to_a_thousandth_of_the_width_or_the_distance(offset):
    half = max(offset, WIDTH) / 2000
    expected = math.atan(4 * half * WIDTH / (WIDTH**2 + 4 * (offset**2 - half**2))) / math.pi
    assert passed(Lorentzian(width=WIDTH), lambda w: abs(w - offset) < half) == close(expected)


def test_a_periodic_filter_is_followed_through_heavy_tails():
    mirror, spacing = 0.9, 20
    echo = mirror * math.exp(-math.pi / spacing)
    expected = (1 - mirror) / (1 + mirror) * (1 + echo) / (1 - echo)

    def etalon(w):
        return (1 - mirror) / (1 - mirror * np.exp(2j * np.pi * w / spacing))

    assert passed(Lorentzian(width=1), etalon) == close(expected)
    with pytest.raises(ValueError, match="keeps oscillating"):
        mean([Lorentzian(width=1)], [(0, 0, etalon, (0, 1))])


def test_a_special_function_is_a_filter_too():
    assert passed(Gaussian(width=1), sympy.erf(w)) == close(2 / math.pi * math.asin(2 / 3))


def test_the_parameters_of_a_sympy_filter_can_be_swept():
    shares = passed(Gaussian(width=1), sympy.Heaviside(w - x), {x: [0, 1, 20]})
    assert list(shares) == close([math.erfc(edge / math.sqrt(2)) / 2 for edge in (0, 1, 20)])


@pytest.mark.parametrize(("center", "width"), [(0, 1.0), (CENTER, WIDTH)])
@pytest.mark.parametrize(("kind", "formula"), [(Gaussian, bell), (Lorentzian, line)])
def test_packets_need_no_shape(kind, formula, center, width):
    first, second = (center, width, 0), (center + width / 2, 1.5 * width, 0.7 / width)
    bra, ket = (kind(center=c, width=s, delay=t) for c, s, t in (first, second))
    assert overlap(formula(*first), formula(*second)) == close(bra.overlap(ket))
    assert overlap(lambda w: bra(w), lambda w: ket(w)) == close(bra.overlap(ket))


def test_packets_that_overflow_far_out_or_ring_for_ever():
    def sech(center):
        return lambda w: 1 / math.cosh(w - center) / math.sqrt(2)

    assert overlap(sech(0), sech(1)) == close(1 / math.sinh(1))
    assert overlap(np.sinc, lambda w: np.sinc(w - 0.5)) == close(2 / math.pi)


def test_sympy_packets_have_closed_forms():
    assert overlap(bell(0, 1), bell(1, 1)) == sympy.exp(-sympy.Rational(1, 8))
    assert overlap(bell(0, 1), w * bell(0, 1)) == 0
    point = {g: 1.3, k: 0.6, x: -0.4}
    for kind, formula in (Gaussian, bell), (Lorentzian, line):
        expected = kind(width=1.3).overlap(kind(center=-0.4, width=0.6, delay=1))
        for bra in formula(0, g), kind(width=g):
            assert qualg.evaluate(overlap(bra, formula(x, k, 1)), point) == close(expected)
    share = integrate(FILTERED.conjugate() * FILTERED)
    cavity = sympy.Lambda(w, k / (k - 2 * sympy.I * w))
    assert qualg.subs(share, {"f": Lorentzian(width=g), "t": cavity}) == k / (g + k)


def test_a_short_pulse_behind_a_band_rings_beyond_a_long_window():
    # Each edge adds the intensity there over 2 pi t^2, so the two sides lose this much.
    edge_intensity, length = math.exp(-1 / 2) / math.sqrt(2 * math.pi), 1e6
    lost = 2 * edge_intensity / (math.pi * length)
    pulse, band = Gaussian(center=CENTER, width=1e12), (CENTER - 1e12, CENTER + 1e12)
    kept = mean([pulse], [(0, 0, band, (-length / 1e12, length / 1e12))])
    assert math.erf(1 / math.sqrt(2)) - kept == pytest.approx(lost, rel=1e-5)


def test_an_echo_is_not_missed():
    echo = mean([Gaussian(width=1)], [(0, 0, lambda w: np.cos(40 * w), (10, 1000))])
    assert echo == close(1 / 4)


def test_a_callable_that_changes_is_not_answered_from_the_cache():
    settings = {}

    def band(w):
        return abs(w) < settings["half"]

    for half in 1, 1 + 1e-6:
        settings["half"] = half
        assert mean([Gaussian(width=1)], [(0, 0, band, None)]) == close(math.erf(half / 2**0.5))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: passed(LINE, lambda w: abs(w - CENTER) < 1234567.891), "only known to within"),
        (lambda: passed(LINE, lambda w: abs(w - CENTER - 3e10) < 1e3), "narrower band"),
        (
            lambda: mean([LINE], [(0, 0, lambda w: abs(w - CENTER - 3e10) < 1e3, (0, 1e-8))]),
            "narrower band",
        ),
        (lambda: Spectrum([-1, 1], [-1, 1]).overlap(Gaussian(width=1)), "only known to within"),
        (lambda: overlap(Gaussian(width=1), lambda w: 0.6 * np.exp(-(w**2) / 4)), "normalized"),
    ],
)
def test_a_doubtful_number_comes_with_a_warning(call, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: passed(LINE, lambda w: abs(w) < x), TypeError, "cannot hold a symbol"),
        (lambda: passed(LINE, lambda w: x * w), TypeError, "cannot hold a symbol"),
        (lambda: passed(Gaussian(width=1), lambda w: qualg.Variable("a") * w), TypeError, "hold a"),
        (lambda: passed(Lorentzian(width=1), lambda w: 1 / math.cosh(w)), ValueError, "overflows"),
        (lambda: overlap(bell(0, g), 2 * bell(0, g)), ValueError, "normalized.*comes to 4"),
        (lambda: overlap(np.sinc, lambda w: np.exp(-(w**2))), ValueError, "normalized"),
        (lambda: overlap(lambda w: 1, lambda w: 1), ValueError, "found no peak"),
        (lambda: passed(LINE, lambda w: w), ValueError, "does not converge"),
        (lambda: passed(Gaussian(width=1), np.sqrt), ValueError, "not finite"),
    ],
)
def test_bad_functions_name_their_cause(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


def test_the_ringing_of_a_spectrum_with_kinks_is_followed_to_late_times():
    # The intensity is 3 / (4 pi) (6 - 8 cos t + 2 cos 2t) / t^4.
    start = 50
    waves = (2 * mpmath.expint(4, -2j * start) - 8 * mpmath.expint(4, -1j * start)).real
    late = mean([Spectrum([-1, 0, 1], [0, 1, 0])], [(0, 0, None, (start, math.inf))])
    assert late == close(3 / (4 * math.pi) * (2 + waves) / start**3)


def test_a_soft_edge_may_overflow_on_the_way():
    expected = mpmath.quad(lambda u: mpmath.npdf(u) / (1 + mpmath.exp(u / 8)) ** 2, [-12, 0, 12])
    assert passed(BELL, 1 / (1 + sympy.exp((w - CENTER) / (8 * WIDTH)))) == close(expected)
    rising = sympy.exp(w) / (1 + sympy.exp(w))
    assert passed(Lorentzian(width=1), sympy.sqrt(rising)) == close(1 / 2)


def test_a_callable_may_use_sympy_s_functions():
    assert passed(Gaussian(width=1), lambda w: sympy.exp(-(w**2) / 4)) == close(2**-0.5)


def test_sympy_packets_with_floats_and_a_symbol_have_closed_forms():
    formula = overlap(line(CENTER, 1e9, 2e-9), line(CENTER + x, 2e9, 1e-9))
    bra = Lorentzian(center=CENTER, width=1e9, delay=2e-9)
    ket = Lorentzian(center=CENTER + 1e9, width=2e9, delay=1e-9)
    assert qualg.evaluate(formula, {x: 1e9}) == close(bra.overlap(ket))
    height = sympy.pi**-0.25
    shifted = height * sympy.exp(-((w - 0.5) ** 2) / 2)
    assert overlap(shifted, height * sympy.exp(-(w**2) / 2)) == close(math.exp(-1 / 16))


def test_a_formula_behind_cavities_holds_where_their_poles_meet():
    share = integrate(FILTERED.conjugate() * FILTERED)
    cavities = 1 / (1 - 2 * sympy.I * (w - 0.3) / 1.1) / (1 - 2 * sympy.I * (w - x) / k)
    formula = qualg.subs(share, {"f": Lorentzian(center=0.3, width=g), "t": cavities})
    # The mean of cos^4 over the angle atan(2 detuning / width).
    assert qualg.evaluate(formula, {x: 0.3, g: 1.1, k: 1.1}) == close(3 / 8)


def test_a_double_pole_with_a_delay_has_a_closed_form():
    # In time this is 2 t exp(-t), and the Lorentzian is sqrt(2) exp(-t).
    rising = sympy.sqrt(2 / sympy.pi) / (1 - sympy.I * w) ** 2
    formula = overlap(rising, Lorentzian(width=2, delay=g))
    assert qualg.evaluate(formula, {g: 0.8}) == close(2**0.5 * (0.8 + 0.5) * math.exp(-0.8))
