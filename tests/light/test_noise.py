"""Normal noise on phases, detunings and delays, against closed forms and plain quadrature."""

import itertools
from collections import defaultdict

import mpmath
import numpy as np
import pytest
import sympy
from sympy import erfc, exp, pi, sqrt

import qualg
from qualg_fock import Gaussian, Lorentzian, Mixture, Spectrum
from qualg_povm import (
    Circuit,
    Coherent,
    Detector,
    Emitter,
    Experiment,
    Pairs,
    Photon,
    Squeezed,
    Thermal,
    beam_splitter,
    fourier_splitter,
)
from qualg_qudit import ket

from .cavities import in_cavities
from .fock_space import assert_states, experiment_of, gaussian, in_fock_space, unit

g, s, m, a, d = sympy.symbols("g s m a d", positive=True)
x, y = sympy.symbols("x y", real=True)
H, CLICK, PHOTONS = beam_splitter(), Detector(resolution=1), {0: Photon(), 1: Photon()}
MACH_ZEHNDER = Circuit(2).splitter(0, 1).phase(0, x).splitter(0, 1)

# The mean of the squared overlap of two packets, of which one has noise on a parameter.
VISIBILITIES = {
    (Gaussian, "center"): 1 / sqrt(1 + s**2 / (2 * g**2)),
    (Gaussian, "delay"): 1 / sqrt(1 + 2 * g**2 * s**2),
    (Lorentzian, "center"): sqrt(pi / 2) * g / s * exp(g**2 / (2 * s**2)) * erfc(g / s / sqrt(2)),
    (Lorentzian, "delay"): exp(g**2 * s**2 / 2) * erfc(g * s / sqrt(2)),
}


def is_same(found, expected):
    return sympy.simplify(qualg.to_sympy(found) - expected) == 0


@pytest.mark.parametrize(("shape", "parameter"), VISIBILITIES)
def test_jitter_fills_the_dip(shape, parameter):
    packets = [shape(width=g), shape(width=g, **{parameter: x})]
    dip = Experiment(H, PHOTONS, packets, noise={x: s})
    expected = (1 - VISIBILITIES[shape, parameter]) / 2
    assert is_same(dip.probability((1, 1)), expected)

    deviations = 1e9 ** (1 if parameter == "center" else -1) * np.array([1e-7, 0.5, 300])
    with mpmath.workdps(60):
        exact = sympy.lambdify((g, s), expected, "mpmath")
        numbers = [float(exact(mpmath.mpf(1e9), mpmath.mpf(one))) for one in deviations]
    np.testing.assert_allclose(dip.probability((1, 1), {g: 1e9, s: deviations}), numbers, 1e-9)


def test_independent_jitters_add_in_quadrature():
    packets = [Gaussian(width=g, delay=x), Gaussian(width=g, delay=y)]
    dip = Experiment(H, PHOTONS, packets, noise={x: 3 * s / 5, y: 4 * s / 5})
    assert is_same(dip.probability((1, 1)), (1 - VISIBILITIES[Gaussian, "delay"]) / 2)


def test_a_phase_that_two_photons_pick_up_washes_out_twice_as_fast():
    fringe = Experiment(MACH_ZEHNDER, PHOTONS, 1, noise={x: s})
    assert is_same(fringe.probability((1, 1)), (1 + exp(-2 * s**2)) / 2)
    assert fringe.probability((1, 1), {s: 0}) == 1


def test_phase_noise_lowers_the_fidelity_of_a_single_click_link():
    bright = Emitter(qualg.sqrt(1 - a) * ket("00") + qualg.sqrt(a) * ket("11"))
    station = Circuit(2).phase(0, x).splitter(0, 1)
    link = Experiment(station, {0: bright, 1: bright}, m, noise={x: s}).herald((1, 0))
    assert is_same(link.fidelity(ket("01") + ket("10")), (1 + m * exp(-(s**2) / 2)) / 2)


def averaged(states_at, deviations, points):
    """Gauss-Hermite quadrature of the unnormalized states."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    mean = defaultdict(int)
    for index in itertools.product(range(points), repeat=len(deviations)):
        weight = np.prod(weights[list(index)] / weights.sum())
        for outcome, state in states_at(*(nodes[list(index)] * deviations)).items():
            mean[outcome] += weight * state
    return mean


@pytest.mark.parametrize("source", [Photon(0.8, 0.1), Coherent(0.15), Thermal(0.01)], ids=str)
def test_the_state_is_averaged_before_it_is_normalized(source):
    def circuit(phase):
        return Circuit(3).splitter(0, 1, 0.4).phase(0, phase + 0.5).splitter(0, 2).splitter(0, 1)

    sources = {0: source, 1: unit(gaussian(np.random.default_rng(1), 1, 2, 2))}
    packets, detectors = {0: [1, 0], 1: [0.8j, 0.6]}, {1: Detector(0.7, 0.01, 1)}

    def states_at(phase):
        transfer = np.array(circuit(phase).transfer, complex)
        return in_fock_space(transfer, sources, packets, detectors, [(0, 2)])[0]

    noisy = experiment_of(circuit(x), sources, 0.8j, detectors, [(0, 2)], {x: 0.6})
    assert_states(noisy, averaged(states_at, [0.6], 16), atol=1e-10)


def test_spectral_diffusion_of_a_dephased_emitter_in_a_window():
    def line(center):
        return Lorentzian(width=1.0, center=center, dephasing=0.25)

    rng = np.random.default_rng(2)
    sources = {k: unit(gaussian(rng, 1, 2, 2)) for k in (0, 1)}
    detectors = {0: Detector(0.8, resolution=1, window=(0, 1.5))}

    def states_at(center):
        return in_cavities(H, sources, {(0,): line(center), (1,): line(0.5)}, detectors)

    noisy = experiment_of(H, sources, [line(x), line(0.5)], detectors, noise={x: 0.5})
    assert_states(noisy, averaged(states_at, [0.5], 9), atol=1e-10)


def normal_mean(function, deviation, scale):
    """The mean of an even function that has a feature of some scale at 0."""
    steps = {0, *(k * deviation for k in (1, 3, 6, 14))}
    steps |= {k * scale for k in (1, 4, 16, 64) if k * scale < 14 * deviation}
    with mpmath.workdps(45):
        weighted = lambda t: function(t) * mpmath.npdf(t, 0, deviation)  # noqa: E731
        return float(2 * mpmath.quad(weighted, sorted(steps), method="gauss-legendre"))


@pytest.mark.parametrize(("mean", "deviation"), [(0.5, 0.7), (0.5, 40.0), (30, 2.0)])
def test_thermal_light_with_a_jitter_that_has_a_kink(mean, deviation):
    def coincidence(delay):
        n = mpmath.mpf(mean)
        return 1 - 2 / ((1 + n / 2) ** 2 - n**2 * mpmath.exp(-delay) / 4) + 1 / (1 + n) ** 2

    packets = [Lorentzian(width=1), Lorentzian(width=1, delay=x)]
    dip = Experiment(H, {0: Thermal(m), 1: Thermal(m)}, packets, CLICK, noise={x: s})
    found = dip.probability((1, 1), {m: mean, s: deviation})
    assert found == pytest.approx(normal_mean(coincidence, deviation, 1), rel=1e-9, abs=0)


@pytest.mark.parametrize(("mean", "deviation"), [(0.5, 0.3), (1e-11, 1.0), (40, 2.0)])
def test_a_laser_leaks_into_the_dark_port(mean, deviation):
    # exp(z cos x) is the sum of I_k(z) cos(k x), and the mean of cos(k x) is exp(-k^2 s^2 / 2).
    with mpmath.workdps(50):
        z, spread = mpmath.mpf(mean) / 2, mpmath.mpf(deviation) ** 2 / 2
        terms = (mpmath.besseli(abs(k), z) * mpmath.exp(-(k**2) * spread) for k in range(-40, 41))
        expected = float(1 - mpmath.exp(-z) * sum(terms))
    leak = Experiment(MACH_ZEHNDER, {0: Coherent(sqrt(m))}, detectors={1: CLICK}, noise={x: s})
    found = leak.probability((1,), {m: mean, s: deviation})
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


PULSE = Gaussian(width=1.0)
# Each gives the sources, the overlaps and the detectors for a value of the noise.
NOISY_PARTS = {
    "laser": lambda v: ({0: Coherent(0.5 * qualg.exp(1j * v)), 1: Coherent(0.5)}, 0.9, CLICK),
    "squeezer": lambda v: ({0: Squeezed(0.5, v), 1: Coherent(0.5)}, 0.9, CLICK),
    "arm of pairs": lambda v: (
        {(0, 1): Pairs(0.3, (0.6, 0.4))},
        {0: PULSE, 1: Gaussian(width=1.0, delay=v)},
        CLICK,
    ),
    "g2 behind a band": lambda v: (
        {0: Photon(0.9, 0.1), 1: Photon()},
        [Gaussian(width=1.0, center=v), PULSE],
        Detector(filter=(-1, 1)),
    ),
}


@pytest.mark.parametrize("name", NOISY_PARTS)
def test_noise_on_a_source_is_the_mean_of_runs_without_it(name):
    def run(value):
        return {(1, 1): Experiment(H, *NOISY_PARTS[name](float(value))).probability((1, 1), {})}

    found = Experiment(H, *NOISY_PARTS[name](x), noise={x: 0.2}).probability((1, 1), {})
    assert found == pytest.approx(averaged(run, [0.2], 14)[1, 1], rel=1e-9)


def test_noise_may_not_drive_a_parameter_out_of_its_range():
    with pytest.raises(ValueError, match="noise"):
        Experiment(H, PHOTONS, 0.9 + x, noise={x: 1}).probability((1, 1), {})


def test_noise_and_a_mixture_are_averaged_together():
    packets = [
        Gaussian(width=g, delay=x),
        Mixture({Gaussian(width=g): a, Gaussian(width=g, delay=x): 1 - a}),
    ]
    dip = Experiment(H, PHOTONS, packets, noise={x: s})
    assert is_same(dip.probability((1, 1)), a * (1 - VISIBILITIES[Gaussian, "delay"]) / 2)


@pytest.mark.parametrize(
    ("experiment", "part"),
    [
        (Experiment(MACH_ZEHNDER, {(0, 1): Pairs(m)}, None, CLICK, noise={x: s}), "over x"),
        (
            Experiment(
                fourier_splitter(3),
                dict.fromkeys(range(3), Coherent(m, True)),
                1,
                {0: CLICK, 1: Detector(a, 0, 1)},
            ),
            "phase of input",
        ),
        (Experiment(H, PHOTONS, [Gaussian(width=g), Spectrum([-1, 0, 1], [0, 1, 0])]), "Spectrum"),
        (
            Experiment(H, PHOTONS, [Lorentzian(width=g, dephasing=d)] * 2, Detector(filter=(0, 1))),
            "through a filter",
        ),
    ],
)
def test_asking_for_a_formula_names_the_part_that_has_none(experiment, part):
    with pytest.raises(ValueError, match="no closed form") as error:
        experiment.probability((1, 1))
    assert part in str(error.value)
    assert 0 < experiment.probability((1, 1), dict.fromkeys(experiment.symbols, 0.5)) < 1
