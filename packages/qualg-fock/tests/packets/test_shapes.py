import math

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg.integrate import integrate
from qualg.scalars import InnerProductFunction, SingleVarFunctionScalar
from qualg_fock import BaseFockState, FockOp, Gaussian, Lorentzian, Spectrum

mu = InnerProductFunction("phi", "psi")
phi, passband = SingleVarFunctionScalar("phi", "w"), SingleVarFunctionScalar("t", "w")
TRANSMITTED = integrate(phi.conjugate() * passband.conjugate() * passband * phi)


def gaussian(w, center, width, delay):
    envelope = mpmath.exp(-((w - center) ** 2) / (4 * width**2) + 1j * w * delay)
    return (2 * mpmath.pi * width**2) ** -0.25 * envelope


def lorentzian(w, center, width, delay):
    pole = width / 2 - 1j * (w - center)
    return mpmath.sqrt(width / (2 * mpmath.pi)) * mpmath.exp(1j * w * delay) / pole


FORMULAS = {Gaussian: gaussian, Lorentzian: lorentzian}


def shape(kind, parameters):
    return kind(**dict(zip(("center", "width", "delay"), parameters, strict=True)))


def quadrature(bra_kind, bra, ket_kind, ket):
    def integrand(w):
        return FORMULAS[bra_kind](w, *bra).conjugate() * FORMULAS[ket_kind](w, *ket)

    lag = ket[2] - bra[2]
    result = mpmath.quad(integrand, mpmath.linspace(-20, 20, 21))
    if bra_kind is ket_kind is Lorentzian:
        # Beyond the poles the tails can turn onto the imaginary direction in which they decay.
        up = 1j if lag >= 0 else -1j

        def continued(w):
            return lorentzian(w.conjugate(), *bra).conjugate() * lorentzian(w, *ket)

        tails = mpmath.quad(
            lambda y: continued(20 + up * y) - continued(-20 + up * y), [0, 10, 100, mpmath.inf]
        )
        result += up * tails
    return complex(result)


@pytest.mark.parametrize("kinds", [(a, b) for a in FORMULAS for b in FORMULAS])
@pytest.mark.parametrize("delay", [-0.9, 0.3, 1.4])
def test_overlaps_of_unequal_packets_agree_with_quadrature(kinds, delay):
    bra, ket = (0.4, 1.1, 0.3), (-0.7, 0.8, delay)
    expected = quadrature(kinds[0], bra, kinds[1], ket)
    shapes = {"phi": shape(kinds[0], bra), "psi": shape(kinds[1], ket)}
    assert qualg.subs(mu, shapes) == pytest.approx(expected, abs=1e-10)
    assert qualg.subs(mu.conjugate(), shapes) == pytest.approx(expected.conjugate(), abs=1e-10)
    if kinds[0] is kinds[1]:
        symbols = sympy.symbols("c w d", real=True)
        formula = shapes["phi"].overlap(shape(kinds[1], symbols))
        values = dict(zip(symbols, ket, strict=True))
        assert qualg.evaluate(formula, values) == pytest.approx(expected, abs=1e-10)


def test_delayed_gaussians_give_a_gaussian_dip():
    s, t = sympy.Symbol("s", positive=True), sympy.Symbol("t", real=True)
    shapes = {"phi": Gaussian(center=5, width=s), "psi": Gaussian(center=5, width=s, delay=t)}
    assert qualg.simplify(qualg.subs(mu * mu.conjugate(), shapes)) == sympy.exp(-((s * t) ** 2))


def test_detuned_lorentzians_have_a_complex_overlap():
    g, d = sympy.Symbol("g", positive=True), sympy.Symbol("D", real=True)
    overlap = Lorentzian(width=g).overlap(Lorentzian(width=g, center=d))
    assert overlap == g / (g + sympy.I * d)


def test_optical_frequencies_lose_no_accuracy():
    bra, ket = Gaussian(center=1.2e15, width=1e9), Gaussian(center=1.2e15, width=1e9, delay=1e-9)
    assert abs(bra.overlap(ket)) ** 2 == pytest.approx(math.exp(-1), rel=1e-12)
    far, near = (
        Lorentzian(center=c, width=1e9).overlap(Gaussian(center=c, width=1e9))
        for c in (1.2e15, 0.0)
    )
    assert far == pytest.approx(near, rel=1e-8)


def test_spectra_on_unequal_grids_approach_the_shapes_that_they_sample():
    bra, ket = Gaussian(width=1.0), Gaussian(center=0.5, width=1.3, delay=0.4)
    even, uneven = np.linspace(-12, 12, 3001), np.sinh(np.linspace(3.3, -3.3, 2500))
    sampled = Spectrum(uneven, 7 * ket(uneven))
    expected = quadrature(Gaussian, (0, 1.0, 0), Gaussian, (0.5, 1.3, 0.4))
    for other in bra, Spectrum(even, bra(even)):
        assert other.overlap(sampled) == pytest.approx(expected, abs=1e-5)


def test_flat_spectra_overlap_by_their_common_band():
    assert Spectrum([0, 4], [1, 1]).overlap(Spectrum([3, 4], [1j, 1j])) == pytest.approx(0.5j)
    assert Spectrum([0, 1], [1, 1]).overlap(Spectrum([2, 3], [1, 1])) == 0


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (Gaussian(width=1), math.erf(0.7 / 2**0.5)),
        (Lorentzian(width=1), math.atan(1.4) * 2 / math.pi),
    ],
)
@pytest.mark.parametrize("window", [lambda w: abs(w) < 0.7, lambda w: 1 if abs(w) < 0.7 else 0])
def test_a_filter_passes_the_intensity_in_its_band(packet, expected, window):
    assert qualg.evaluate(TRANSMITTED, {"phi": packet, "t": window}) == pytest.approx(expected)


def test_a_numerical_integral_takes_the_values_of_a_shape_s_symbols():
    t, delays = sympy.Symbol("t", real=True), [0.3, 1.4]
    shapes = {"phi": Gaussian(width=1), "psi": Lorentzian(width=1, delay=t)}
    expected = np.array([quadrature(Gaussian, (0, 1, 0), Lorentzian, (0, 1, d)) for d in delays])
    swept = qualg.evaluate(mu * mu.conjugate() + mu.conjugate(), shapes | {t: delays})
    np.testing.assert_allclose(swept, abs(expected) ** 2 + expected.conj())
    for substitute in qualg.subs, qualg.evaluate:
        assert substitute(mu, shapes | {t: 0.3}) == pytest.approx(expected[0])
        with pytest.raises(ValueError, match=r"no closed form.*no value: t"):
            substitute(mu, shapes)


def test_a_real_quantity_comes_back_real():
    d = sympy.Symbol("D", real=True)
    shapes = {"phi": Lorentzian(width=1), "psi": Lorentzian(width=3, center=d, delay=0.2)}
    assert qualg.evaluate(mu * mu.conjugate(), shapes | {d: np.arange(5)}).dtype == float
    assert isinstance(qualg.subs(TRANSMITTED, {"phi": shapes["phi"], "t": math.cos}), float)


def test_a_spectrum_evaluates_over_its_variable():
    values = {"phi": Gaussian(width=qualg.Variable("s"), delay=1), "s": 2.0, "w": [0, 1]}
    expected = [complex(gaussian(w, 0, 2, 1)).conjugate() for w in (0, 1)]
    np.testing.assert_allclose(qualg.evaluate(phi.conjugate(), values), expected)


def test_a_filtered_photon_normalizes_with_its_integral_left_open():
    photon = phi * BaseFockState([FockOp("a", "w")]).to_state()
    functions = {"phi": Gaussian(width=1), "t": lambda w: abs(w) < 0.7}
    kept = (0.5 * passband * photon).normalized()
    assert qualg.simplify(kept.overlap(kept)) == 1
    chance = qualg.fidelity(kept, photon)
    for number in qualg.evaluate(chance, functions), qualg.subs(chance, functions):
        assert number == pytest.approx(math.erf(0.7 / 2**0.5))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Gaussian(width=0), "width must be positive"),
        (lambda: Lorentzian(width=-sympy.Symbol("g", positive=True)), "width must be positive"),
        (lambda: Gaussian(width=1, delay=1j), "delay must be real"),
        (lambda: Gaussian(width=math.nan), "width: .*finite"),
        (lambda: Spectrum([0, 1], [1, math.nan]), "amplitudes holds NaN"),
        (lambda: Spectrum([0, 1], [0, 0]), "zero norm"),
        (lambda: Spectrum([0, 0, 1], [1, 1, 1]), "twice"),
        (lambda: Gaussian(width=qualg.Variable("s")).overlap(Lorentzian(width=1)), "no value: s"),
        (lambda: qualg.subs(mu, {"phi": Gaussian(width=1), "psi": lambda w: 1}), "normalized"),
        (lambda: qualg.subs(mu, {"phi": Gaussian(width=1)}), "function for 'psi'"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("kind", [Gaussian, Lorentzian])
def test_a_width_that_is_given_later_must_be_positive_too(kind):
    symbol = sympy.Symbol("s", positive=True)
    overlap = kind(width=symbol).overlap(kind(width=symbol, delay=1))
    with pytest.raises(ValueError, match="negative"):
        qualg.evaluate(overlap, {"s": -1})
