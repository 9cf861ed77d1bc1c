"""Windows, filters and mixtures, against packets written out on a grid of times."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
import sympy

from qualg_fock import Gaussian, Lorentzian, Mixture
from qualg_povm import Coherent, Pairs, Photon, Squeezed, Thermal, effective_povm

from .fock_space import (
    assert_elements,
    assert_states,
    experiment_of,
    gaussian,
    in_fock_space,
    inputs_of,
    pick,
    probes,
    random_detector,
    random_transfer,
    rows_with,
    some_outcomes,
    unit,
)

w = sympy.Symbol("w", real=True)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)
BAND = (-0.8, 1.5)
# Each filter is given with its response in time, the integral of `f(w) exp(-i w t) / (2 pi)`.
FILTERS = {
    "band": (BAND, lambda t: 2.3 / (2 * np.pi) * np.sinc(1.15 * t / np.pi) * np.exp(-0.35j * t)),
    "smooth": (
        sympy.exp(-((w - 0.4) ** 2) / 2 + 0.3 * sympy.I * w),
        lambda t: np.exp(-((t - 0.3) ** 2) / 2 - 0.4j * (t - 0.3)) / math.sqrt(2 * np.pi),
    ),
}
FILTERS["callable"] = (sympy.lambdify(w, FILTERS["smooth"][0]), FILTERS["smooth"][1])
FILTERS["piecewise"] = (
    sympy.Piecewise((1, (w > BAND[0]) & (w < BAND[1])), (0, True)),
    FILTERS["band"][1],
)


def time_grid(edges):
    """Gauss-Legendre panels, which end wherever a packet starts or a window does."""
    edges = np.unique(np.clip([*np.arange(-12, 37, 1.5), *edges], -12, 36))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()


def in_time(shape, times):
    t, width = times - shape.delay, shape.width
    if isinstance(shape, Gaussian):
        envelope = (2 * width**2 / np.pi) ** 0.25 * np.exp(-((width * t) ** 2))
    else:
        envelope = width**0.5 * np.exp(-width * abs(t) / 2) * (t > 0)
    return envelope * np.exp(-1j * shape.center * t)


def on_the_grid(transfer, sources, draws, detectors, qubits, responses, cutoff=6):
    """The state of each outcome. `draws` maps tuples of inputs to `{shape: probability}`."""
    shapes = [shape for options in draws.values() for shape in options]
    edges = [t for detector in detectors.values() for t in detector.window or ()]
    times, steps = time_grid(edges + [shape.delay for shape in shapes])
    amplitudes = np.array([in_time(shape, times) for shape in shapes]).T

    def in_few_modes(left, right, inside=1):
        gram = (left.conj().T * steps * inside) @ right
        return dict(zip(shapes, rows_with(gram).T, strict=True))

    whole, passed = in_few_modes(amplitudes, amplitudes), {}
    for output, detector in detectors.items():
        start, end = detector.window or (-math.inf, math.inf)
        filtered, response = amplitudes, responses.get(output)
        if response:
            filtered = (response(times[:, None] - times) * steps) @ amplitudes
        # A band rings for longer than any grid, but it is a projector: once is as good as twice.
        rings = response is FILTERS["band"][1] and not detector.window
        inside = (start < times) & (times < end)
        passed[output] = in_few_modes(amplitudes if rings else filtered, filtered, inside)

    states = defaultdict(int)
    for choice in itertools.product(*(options.items() for options in draws.values())):
        drawn = {j: shape for inputs, (shape, _) in zip(draws, choice, strict=True) for j in inputs}
        packets = {j: whole[shape] for j, shape in drawn.items()}
        seen = {k: {j: passed[k][shape] for j, shape in drawn.items()} for k in passed}
        found, _ = in_fock_space(transfer, sources, packets, detectors, qubits, cutoff, seen)
        for outcome, state in found.items():
            states[outcome] += math.prod(chance for _, chance in choice) * state
    return dict(states)


def random_options(rng, mixed):
    chances = rng.dirichlet([2, 2]) if mixed else [1]
    return {
        pick(rng, Gaussian, Lorentzian)(
            center=rng.normal() / 2, width=rng.uniform(1.6, 2.2), delay=rng.uniform(-0.5, 0.5)
        ): chance
        for chance in chances
    }


def as_packet(options):
    return Mixture(options) if len(options) > 1 else next(iter(options))


def random_station(rng, kinds):
    """A detector for each kind, which names its window, its filter, or both."""
    detectors, responses = {}, {}
    for k, kind in enumerate(kinds):
        more = {}
        for part in kind.split():
            if part == "window":
                more["window"] = (rng.uniform(-0.6, 0.2), rng.uniform(0.5, 2))
            else:
                more["filter"], responses[k] = FILTERS[part]
        detectors[k] = random_detector(rng, **more)
    return detectors, responses


SOURCES = {
    "three photons": lambda rng: {0: Photon(), 1: Photon(0.7), 2: Photon()},
    "emitters": lambda rng: {0: unit(gaussian(rng, 1, 2, 3)), 1: unit(gaussian(rng, 2, 2, 2))},
    "two inputs of one source": lambda rng: {(2, 0): unit(gaussian(rng, 1, 2, 2, 2)), 1: Photon()},
    "g2": lambda rng: {0: Photon(0.9, 0.2), 1: Photon(0.6, 0.3)},
    "laser": lambda rng: {0: Coherent(0.15j), 1: unit(gaussian(rng, 1, 2, 2))},
    "random lasers": lambda rng: {0: Coherent(0.15, True), 1: Coherent(0.1, True)},
    "thermal and squeezed": lambda rng: {0: Thermal(0.01), 1: Squeezed(0.02, 1.0)},
    "pairs": lambda rng: {(0, 2): Pairs(1e-4), 1: Photon()},
}


def check_experiment(seed, kind, station, mixed=True):
    rng = np.random.default_rng(seed)
    sources = SOURCES[kind](rng)
    draws = {inputs_of(key): random_options(rng, mixed) for key in sources}
    detectors, responses = random_station(rng, station)
    qubits = [(2, 1)] if len(station) == 1 else []
    transfer = random_transfer(rng, 3, sum(map(len, draws)))
    states = on_the_grid(transfer, sources, draws, detectors, qubits, responses)
    packets = list(map(as_packet, draws.values()))
    experiment = experiment_of(transfer, sources, packets, detectors, qubits)
    assert_states(experiment, some_outcomes(rng, states, 3), atol=1e-11)


@pytest.mark.parametrize("kind", [kind for kind in SOURCES if kind != "thermal and squeezed"])
def test_all_the_light_of_one_source_shares_its_draw_from_a_mixture(kind):
    check_experiment(1, kind, ["window", ""])


@pytest.mark.parametrize(
    ("kind", "station"),
    [
        ("three photons", ["band window", "band"]),
        ("emitters", ["smooth window"]),
        ("two inputs of one source", ["callable window", ""]),
        ("g2", ["piecewise window", "smooth"]),
        ("laser", ["band window"]),
        ("thermal and squeezed", ["smooth window", "band"]),
        ("pairs", ["callable", "window"]),
    ],
)
def test_light_meets_the_filter_before_the_window(kind, station):
    check_experiment(2, kind, station, mixed=False)


def check_povm(seed, max_photons, names, station, mixed=True):
    rng = np.random.default_rng(seed)
    options = {name: random_options(rng, mixed) for name in names}
    draws = {tuple(j for j, n in enumerate(names) if n == k): options[k] for k in options}
    detectors, responses = random_station(rng, station)
    transfer = random_transfer(rng, len(station), len(names))
    states = on_the_grid(transfer, probes(max_photons), draws, detectors, (), responses)
    packets = {name: as_packet(options[name]) for name in options}
    named = effective_povm(transfer, max_photons, list(names), list(detectors.values()))
    assert_elements(named.to_numpy(packets), states)
    assert_elements(named.subs(packets).to_numpy(), states)


@pytest.mark.parametrize(
    ("max_photons", "names", "station", "mixed"),
    [
        ((2, 1), "ab", ["window", ""], True),
        ((1, 1, 1), "aba", ["", ""], True),
        ((1, 1), "ab", ["band window", "smooth"], True),
        ((2, 2), "ab", ["window", "band"], False),
        ((1, 0, 2), "abc", ["callable window"], False),
    ],
)
def test_elements_behind_windows_and_filters(max_photons, names, station, mixed):
    check_povm(3, max_photons, names, station, mixed)
