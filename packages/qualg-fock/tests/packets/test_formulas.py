"""Closed forms: that they are given, and that they hold where they cancel."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy

import qualg
from qualg_fock import Gaussian, Lorentzian, Shape

mean = Shape._mean_overlaps_
g, d, k, T = sympy.symbols("g d k T", positive=True)
w, x, y = sympy.symbols("w x y", real=True)
CAVITY = sympy.Lambda(w, 1 / (1 - 2 * sympy.I * w / k))
DOT = Lorentzian(width=g, dephasing=d)


def ring(size, filter=None, window=None):
    return [(n, (n + 1) % size, filter, window) for n in range(size)]


@pytest.mark.parametrize(
    ("packet", "filter", "window", "expected"),
    [
        (Gaussian(width=g), None, (-T, T), sympy.erf(sympy.sqrt(2) * g * T)),
        (Gaussian(width=g), (-k, k), None, sympy.erf(k / g / sympy.sqrt(2))),
        (Gaussian(width=g, center=x), (x, math.inf), None, sympy.Rational(1, 2)),
        (DOT, None, (-math.inf, T), 1 - sympy.exp(-g * T)),
        (DOT, (-k, k), None, 2 * sympy.atan(2 * k / (g + 2 * d)) / sympy.pi),
        (DOT, CAVITY, None, k / (k + g + 2 * d)),
        (Lorentzian(width=2), None, (Fraction(1, 2), math.inf), sympy.exp(-1)),
        (DOT, None, (-T, 0), 0),
    ],
)
def test_what_a_detector_sees_of_one_photon(packet, filter, window, expected):
    assert sympy.simplify(qualg.to_sympy(mean([packet], ring(1, filter, window))) - expected) == 0


@pytest.mark.parametrize("filter", [None, (-1, 2)])
@pytest.mark.parametrize(
    "kinds", [(Gaussian, Gaussian), (Lorentzian, Lorentzian), (Lorentzian, Gaussian)]
)
def test_closed_forms_agree_with_quadrature_for_the_same_filter_as_a_callable(kinds, filter):
    packets = [kinds[0](width=1.2, center=0.4, delay=0.3), kinds[1](width=0.7, delay=0.3)]
    window = None if filter else (0.5, 2)
    opaque = (lambda w: (w > -1) & (w < 2)) if filter else (lambda w: 1)
    assert mean(packets, [(0, 1, filter, window)]) == pytest.approx(
        mean(packets, [(0, 1, opaque, window)]), rel=1e-11
    )


def line(dephasing, **others):
    return Lorentzian(width=g, dephasing=dephasing, **others)


@pytest.mark.parametrize(
    ("packets", "links"),
    [
        ([DOT] * 3, ring(3, None, (0, T))),
        ([DOT, line(0, delay=x)], ring(2, None, (0, y))),
        ([DOT, line(d, center=x)], ring(2, None, (0, T))),
        ([DOT, line(d, delay=x)], ring(2)),
        ([Gaussian(width=g), line(d, delay=x)], [(0, 1, None, (y, math.inf))]),
        ([line(0)], ring(1, sympy.Lambda(w, d / (d - sympy.I * w)), (0, T))),
    ],
)
@pytest.mark.parametrize(
    "point",
    [
        {g: 1.0, d: 0.3, T: 1.5, x: -0.4, y: 1.1},
        {g: 1.0, d: 0.5, T: 1.5, x: 0.0, y: 0.7},
        {g: 1.0, d: 1.0, T: 1e-7, x: 0.9, y: 0.2},
        {g: 0.1 + 0.2, d: 0.15, T: 2.0, x: 0.0, y: 3.0},
    ],
    ids=["plain", "rates meet", "short or closed", "rates nearly meet"],
)
def test_a_formula_holds_for_any_order_of_times_and_where_rates_meet(packets, links, point):
    def numbers(part):
        if isinstance(part, tuple):
            return tuple(map(numbers, part))
        return qualg.subs(part, point) if isinstance(part, sympy.Symbol) else part

    fixed = [packet._map_scalars_(lambda s: qualg.subs(s, point)) for packet in packets]
    views = [(i, j, f and f.subs(point), numbers(window)) for i, j, f, window in links]
    formula = mean(packets, links)
    assert qualg.evaluate(formula, point) == pytest.approx(mean(fixed, views), rel=1e-9, abs=0)


def test_symbols_without_a_closed_form_give_none():
    assert mean([DOT] * 2, ring(2, (-1, 1))) is None
    assert mean([Gaussian(width=g)], ring(1, (-1, 1), (0, 1))) is None
    assert mean([Gaussian(width=1)], ring(1, CAVITY)) is None
    assert mean([DOT, line(d, delay=x), line(d, delay=y)], ring(3)) is None


@pytest.mark.parametrize("length", [1e-21, 1e-9])
def test_a_short_window_at_an_optical_frequency_keeps_its_digits(length):
    rate, dephasing = 1e9, 2e8
    packets = [Lorentzian(center=1.2e15, width=rate, dephasing=dephasing)] * 2

    def later_first(t):
        inner = -mpmath.expm1(-(rate + 2 * dephasing) * length * (1 - t)) / (rate + 2 * dephasing)
        return mpmath.exp(-2 * rate * length * t) * inner / length

    expected = 2 * (rate * length) ** 2 * mpmath.quad(later_first, [0, 1])
    assert mean(packets, ring(2, None, (0, length))) == pytest.approx(expected, rel=1e-12, abs=0)


def test_far_tails_keep_their_digits():
    far = math.erfc(20 / math.sqrt(2)) / 2
    assert mean([Gaussian(width=1.0)], ring(1, (20, 99))) == pytest.approx(far, rel=1e-12, abs=0)
    assert mean([Gaussian(width=1.0)], ring(1, None, (-math.inf, -10))) == pytest.approx(
        far, rel=1e-12, abs=0
    )


def test_the_phase_of_a_long_delay_keeps_its_digits():
    center, delay = 1.2e15, 1e-5
    late = Gaussian(center=center, width=1e4, delay=delay)
    with mpmath.workdps(40):
        expected = complex(mpmath.expj(mpmath.mpf(center) * delay) * mpmath.exp(-0.005))
    assert Gaussian(center=center, width=1e4).overlap(late) == pytest.approx(expected, rel=1e-12)


def test_exact_inputs_give_exact_results_even_after_equal_floats():
    for one, kind in (1.0, float), (1, Fraction):
        value = mean([Lorentzian(width=one, dephasing=one)] * 2, ring(2))
        assert isinstance(value, kind)
        assert value == pytest.approx(1 / 3)
