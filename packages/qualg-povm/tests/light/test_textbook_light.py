"""Lasers, thermal light, squeezed light and pairs against their closed forms, faint and bright."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, besseli, exp

import qualg
from qualg_povm import (
    Coherent,
    Detector,
    Experiment,
    Pairs,
    Photon,
    Squeezed,
    Thermal,
    beam_splitter,
)

n, e, mu, p, r = sympy.symbols("n e mu p r", positive=True)
x, V, H = n * e, mu**2, beam_splitter()
CLICK = Detector(e, resolution=1)
WEIGHTS = (Rational(1, 2), Rational(1, 3), Rational(1, 6))


def laser(random_phase=False):
    return Coherent(sympy.sqrt(n), random_phase)


# Each is an experiment, an outcome and its probability.
CASES = {
    "thermal dip": (
        Experiment(H, {0: Thermal(n), 1: Thermal(n)}, mu, CLICK),
        (1, 1),
        1 - 2 / ((1 + x / 2) ** 2 - x**2 * V / 4) + 1 / (1 + x) ** 2,
    ),
    "laser dip": (
        Experiment(H, {0: laser(True), 1: laser(True)}, mu, CLICK),
        (1, 1),
        1 - 2 * exp(-x) * besseli(0, x * mu) + exp(-2 * x),
    ),
    "laser fringe": (
        Experiment(H, {0: laser(), 1: laser()}, mu, CLICK),
        (1, 1),
        (1 - exp(-x * (1 + mu))) * (1 - exp(-x * (1 - mu))),
    ),
    "laser and photon": (
        Experiment(H, {0: laser(), 1: Photon()}, mu, Detector(resolution=1)),
        (1, 1),
        1 - exp(-n / 2) * (1 + n * V / 2),
    ),
    "pair clicks": (
        Experiment(np.eye(2), {(0, 1): Pairs(n)}, detectors=CLICK),
        (1, 1),
        1 - 2 / (1 + x) + 1 / (1 + x * (2 - e)),
    ),
    "one arm of Schmidt modes": (
        Experiment(np.eye(2), {(0, 1): Pairs(n, WEIGHTS)}, detectors={0: CLICK}),
        (0,),
        sympy.prod(1 / (1 + x * w) for w in WEIGHTS),
    ),
    "Poisson counts": (
        Experiment([[1]], {0: laser()}, detectors=Detector(e)),
        (3,),
        exp(-x) * x**3 / 6,
    ),
    "Bose-Einstein counts": (
        Experiment([[1]], {0: Thermal(n)}, detectors=Detector(e)),
        (3,),
        x**3 / (1 + x) ** 4,
    ),
    "saturated counts": (
        Experiment([[1]], {0: Thermal(n)}, detectors=Detector(e, resolution=3)),
        (3,),
        (x / (1 + x)) ** 3,
    ),
    "laser on pixels": (
        Experiment([[1]], {0: laser()}, detectors=Detector(e, p, pixels=4)),
        (3,),
        4 * (1 - p) * exp(-x / 4) * (1 - (1 - p) * exp(-x / 4)) ** 3,
    ),
    "squeezed click": (
        Experiment([[1]], {0: Squeezed(r)}, detectors=CLICK),
        (1,),
        1 - 1 / sympy.sqrt(1 + e * (2 - e) * sympy.sinh(r) ** 2),
    ),
}
POINTS = {
    "plain": {n: 0.7, e: 0.6, mu: 0.9, p: 0.01, r: 0.8},
    "110 dB of loss": {n: 0.1, e: 1e-11, mu: 0.9, p: 1e-13, r: 0.8},
    "faint": {n: 1e-12, e: 0.6, mu: 0.999, p: 0.0, r: 1e-7},
    "bright": {n: 150.0, e: 0.9, mu: 0.5, p: 0.01, r: 6.0},
    "bright behind loss": {n: 1e9, e: 1e-9, mu: 0.9, p: 1e-6, r: 11.0},
}


def exactly(formula, values):
    """The value at the very floats given, with digits to spare for what cancels."""
    with mpmath.workdps(120):
        function = sympy.lambdify(list(values), formula, "mpmath")
        return float(function(*map(mpmath.mpf, values.values())))


def own(experiment, values):
    return {symbol: value for symbol, value in values.items() if symbol.name in experiment.symbols}


@pytest.mark.parametrize("name", CASES)
def test_the_formula_is_the_textbook_one(name):
    experiment, outcome, expected = CASES[name]
    difference = qualg.to_sympy(experiment.probability(outcome)) - expected
    if name == "squeezed click":  # SymPy cannot match roots of hyperbolic functions.
        assert exactly(difference, POINTS["plain"]) == pytest.approx(0, abs=1e-100)
    else:
        assert sympy.simplify(difference) == 0


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("name", CASES)
def test_every_route_to_a_number_is_right_in_relative_terms(name, point):
    experiment, outcome, formula = CASES[name]
    values = own(experiment, POINTS[point])
    expected = pytest.approx(exactly(formula, values), rel=1e-9, abs=0)
    assert experiment.probability(outcome, values) == expected
    assert experiment.subs(values).probability(outcome) == expected
    assert qualg.evaluate(experiment.probability(outcome), values) == expected


@pytest.mark.parametrize("name", CASES)
def test_one_sweep_spans_faint_and_bright_light(name):
    experiment, outcome, formula = CASES[name]
    points = [own(experiment, point) for point in POINTS.values()]
    sweep = {symbol: np.array([point[symbol] for point in points]) for symbol in points[0]}
    expected = [exactly(formula, point) for point in points]
    np.testing.assert_allclose(experiment.probability(outcome, sweep), expected, 1e-9)


@pytest.mark.parametrize(
    ("source", "efficiency", "expected"),
    [
        (Thermal(1), 1e-10, 1.094999999781e-20),
        (Coherent(1, random_phase=True), 0.05, 0.00141532734052),
        (Coherent(1, random_phase=True), 5e-10, 1.48749999925625e-19),
    ],
)
def test_coincidences_of_two_equal_sources(source, efficiency, expected):
    dip = Experiment(H, {0: source, 1: source}, 0.9, Detector(efficiency, resolution=1))
    assert dip.probability((1, 1)) == pytest.approx(expected, rel=1e-10, abs=0)


def test_squeezed_vacuum_holds_only_pairs():
    counter = Experiment([[1]], {0: Squeezed(1)})
    chances = [complex(qualg.evaluate(counter.probability((k,)))) for k in range(4)]
    assert chances == pytest.approx([0.648054273664, 0, 0.187944053376, 0], rel=1e-11, abs=0)


def test_two_squeezers_on_a_splitter_are_a_pair_source():
    mixed = Experiment(H, {0: Squeezed(0.7), 1: Squeezed(0.7, sympy.pi)}, 1)
    mean = math.sinh(0.7) ** 2
    assert mixed.probability((3, 3)) == pytest.approx(mean**3 / (1 + mean) ** 4, rel=1e-12)
    assert mixed.probability((3, 1)) == 0


@pytest.mark.parametrize(
    ("source", "count", "expected"),
    [
        (Coherent(10), 100, mpmath.exp(-100) * 100**100 / mpmath.factorial(100)),
        (Coherent(0.1), 40, mpmath.exp(-0.01) * 0.01**40 / mpmath.factorial(40)),
        (Thermal(50), 120, 50**120 / 51**121),
        (Squeezed(2), 60, math.comb(60, 30) * (math.tanh(2) / 2) ** 60 / math.cosh(2)),
    ],
)
def test_no_photon_number_is_cut_off(source, count, expected):
    found = Experiment([[1]], {0: source}).probability((count,), {})
    assert found == pytest.approx(float(expected), rel=1e-9, abs=0)
