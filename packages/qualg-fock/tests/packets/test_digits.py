"""Digits that a later cancellation, a long delay or an optical frequency could take."""

import math

import mpmath
import pytest
import sympy

import qualg
from qualg.scalars import InnerProductFunction, as_exact
from qualg_fock import Gaussian, Lorentzian, Mixture, Shape, Spectrum

mean = Shape._mean_overlaps_
w, x = sympy.symbols("w x", real=True)
g = sympy.Symbol("g", positive=True)
mu = InnerProductFunction("f", "h")
MISMATCH = 1 - mu * mu.conjugate()


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("substitute", [qualg.evaluate, qualg.subs])
@pytest.mark.parametrize(("center", "width"), [(0, 1.0), (1.2e15, 1e9)])
@pytest.mark.parametrize(("kind", "power"), [(Gaussian, 2), (Lorentzian, 1)])
def test_the_bottom_of_the_dip_keeps_its_digits(kind, power, center, width, substitute):
    early, late = (kind(center=center, width=width, delay=t / width) for t in (0, 1e-11))
    assert substitute(MISMATCH, {"f": early, "h": late}) == close(-math.expm1(-(1e-11**power)))


def test_floats_beside_a_symbol_are_not_rounded():
    a, b = 1.1, 1.1 + 1e-7
    exact = sympy.Rational(b)
    bell = sympy.exp(-((w - x) ** 2) / (4 * exact**2)) / sympy.root(2 * sympy.pi * exact**2, 4)
    for bra, ket, expected in [
        (Gaussian(width=a), Gaussian(width=b, delay=x), (a - b) ** 2 / (a**2 + b**2)),
        (Gaussian(width=a), bell, (a - b) ** 2 / (a**2 + b**2)),
        (Lorentzian(width=a), Lorentzian(width=b, center=x), ((a - b) / (a + b)) ** 2),
    ]:
        formula = qualg.subs(MISMATCH, {"f": bra, "h": ket})
        assert qualg.evaluate(formula, {x: 0}) == close(expected)


@pytest.mark.parametrize(("kind", "decay"), [(Gaussian, 0.005), (Lorentzian, 0.05)])
def test_a_formula_keeps_the_phase_of_a_long_delay(kind, decay):
    early, late = (kind(center=1.2e15, width=g, delay=t) for t in (0, 1e-5))
    with mpmath.workdps(40):
        expected = complex(mpmath.expj(mpmath.mpf(1.2e15) * 1e-5) * mpmath.exp(-decay))
    assert qualg.evaluate(early.overlap(late), {g: 1e4}) == close(expected)


def test_exact_multiples_of_pi_keep_their_detuning():
    bra, ket = (Gaussian(center=2 * sympy.pi * (193 * 10**12 + f), width=1e4) for f in (0, 1000))
    assert bra.overlap(ket) == close(math.exp(-((2000 * math.pi) ** 2) / 8e8))


def test_a_mean_in_closed_form_remembers_what_it_lacks_of_one():
    dot = Lorentzian(width=1.0, dephasing=1e-14)
    for links in [(0, 1, None, None)], [(0, 1, None, None), (1, 0, None, None)]:
        assert float(1 - as_exact(mean([dot, dot], links))) == close(2e-14)
    lines = Mixture({Lorentzian(width=1.0): 0.25, Lorentzian(width=2.0): 0.75})
    seen = mean([lines], [(0, 0, None, (0, 30))])
    assert float(1 - as_exact(seen)) == close(math.exp(-30) / 4 + 3 * math.exp(-60) / 4)


def test_a_number_from_quadrature_carries_a_bound_on_its_error():
    early, late = Spectrum([-1, 1], [1, 1]), Spectrum([-1, 1], [1, 1], delay=0.7)
    value = mean([Mixture({early: 0.5, late: 0.5}), early], [(0, 1, None, None)] * 2)
    with mpmath.workdps(30):
        assert abs(value - (1 + mpmath.sinc(0.7) ** 2) / 2) <= value._error_ < 1e-14


def test_a_formula_warns_of_a_doubtful_part():
    even, odd = Spectrum([-1, 1], [1, 1]), Spectrum([-1, 1], [-1, 1])
    with pytest.warns(RuntimeWarning, match="only known to within"):
        mean([Mixture({even: g, odd: 1 - g}), even], [(0, 1, None, None)])


@pytest.mark.parametrize(
    ("end", "share"), [(math.inf, math.exp(-1)), (2, math.exp(-1) - math.exp(-2))]
)
def test_an_exact_factor_counts_beside_one_in_floats(end, share):
    cavity = sympy.Lambda(w, 1 / (1 - sympy.I * w))
    links = [(0, 0, None, (1, end)), (0, 0, cavity, None)]
    assert mean([Lorentzian(width=1)], links) == close(share * 2 / 3)
