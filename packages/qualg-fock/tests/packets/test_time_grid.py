"""Windows, filters and dephasing, against sums over an even grid of times."""

import itertools
import math

import numpy as np
import pytest
import sympy

from qualg_fock import Gaussian, Lorentzian, Shape, Spectrum

mean = Shape._mean_overlaps_
w = sympy.Symbol("w", real=True)

A = Lorentzian(width=2.0, dephasing=0.6)
B = Lorentzian(width=2.5, dephasing=0.3, center=0.7, delay=0.5)
C = Lorentzian(width=3.0, dephasing=1.5, center=-0.4, delay=-0.25)
LINE = Lorentzian(width=2.2, center=0.3, delay=0.25)
BELL, LATE_BELL = Gaussian(width=0.8, center=0.2), Gaussian(width=1.1, center=-0.5, delay=0.7)
FLAT = Spectrum([-1, 2], [1, 1], delay=0.3)


def band_response(t, start=-1, end=2):
    size, middle = end - start, (start + end) / 2
    return size / (2 * np.pi) * np.sinc(size * t / (2 * np.pi)) * np.exp(-1j * middle * t)


def cavity_response(t):
    return 1.5 * np.exp(-1.5 * abs(t) - 0.2j * t) * np.heaviside(t.round(9), 0.5)


# Each filter, and its response to a spike at the time 0.
FILTERS = {
    "band": ((-1, 2), band_response),
    "band callable": (lambda w: (w > -1) & (w < 2), band_response),
    "bell": (lambda w: np.exp(-(w**2) / 8), lambda t: np.exp(-2 * t**2) * (2 / np.pi) ** 0.5),
    "cavity": (sympy.Lambda(w, 3 / (3 - 2 * sympy.I * (w - 0.2))), cavity_response),
    "cavity callable": (lambda w: 3 / (3 - 2j * (w - 0.2)), cavity_response),
    "no phase": (lambda w: 1 / (1 + w**2), lambda t: np.exp(-abs(t)) / 2),
    "delayed": (
        sympy.Lambda(w, sympy.exp(-(w**2) / 8 + sympy.I * w / 2)),
        lambda t: np.exp(-2 * (t - 0.5) ** 2) * (2 / np.pi) ** 0.5,
    ),
}


def amplitude(shape, times):
    t = times - shape.delay
    if shape is FLAT:
        return band_response(t) * math.sqrt(2 * math.pi / 3)
    carrier = np.exp(-1j * shape.center * t)
    if isinstance(shape, Gaussian):
        return (2 * shape.width**2 / np.pi) ** 0.25 * np.exp(-((shape.width * t) ** 2)) * carrier
    return math.sqrt(shape.width) * np.exp(-shape.width * t / 2) * (t > 0) * carrier


def coherence(shape, signed_times):
    """The mean of exp(i sum of sign * phase(time)), for a phase that is a Wiener process."""
    if not getattr(shape, "dephasing", 0):
        return 1
    variance = sum(
        a * b * 2 * shape.dephasing * np.maximum(np.minimum(s, t) - shape.delay, 0)
        for (a, s), (b, t) in itertools.product(signed_times, repeat=2)
    )
    return np.exp(-variance / 2)


def midpoints(start, end, step):
    return np.arange(start + step / 2, end, step)


def extrapolated(on_grid, steps=(1 / 8, 1 / 12, 1 / 16, 1 / 20)):
    values = [on_grid(step) for step in steps]
    return np.linalg.solve(np.vander(np.square(steps), increasing=True), values)[0]


def sum_over_detections(packets, links):
    """The mean for links without filters, each of which has one axis."""

    def on_grid(step):
        times = np.ix_(*(midpoints(*window, step) for *_, window in links))
        result = step ** len(links)
        legs = [[] for _ in packets]
        for (bra, ket, _, _), t in zip(links, times, strict=True):
            result = result * amplitude(packets[bra], t).conj() * amplitude(packets[ket], t)
            legs[bra].append((-1, t))
            legs[ket].append((1, t))
        return np.sum(result * math.prod(map(coherence, packets, legs)))

    return extrapolated(on_grid)


def trace_of_ring(packets, response, window):
    """The trace of the density matrices, with the filter and the window between them."""

    def on_grid(step):
        t = midpoints(-7, 19, step)
        passing = step * response(midpoints(*window, step)[:, None] - t)
        filtered = []
        for shape in packets:
            ket = amplitude(shape, t)
            density = np.outer(ket, ket.conj()) * coherence(shape, [(1, t[:, None]), (-1, t)])
            filtered.append(step * passing @ density @ passing.conj().T)
        return np.trace(np.linalg.multi_dot([*filtered, np.eye(len(passing))]))

    return extrapolated(on_grid)


def ring(size, filter=None, window=None):
    return [(k, (k + 1) % size, filter, window) for k in range(size)]


EARLY, LATE, ALL = (0, 1.5), (0.75, 2.25), (-1, 1.25)
GRAPHS = {
    "ring": [(0, 1, None, EARLY), (1, 2, None, LATE), (2, 0, None, ALL)],
    "chain": [(0, 1, None, EARLY), (1, 2, None, LATE)],
    "one": [(1, 0, None, LATE)],
    "square": [(0, 1, None, EARLY)] * 2,
    "fourth power": [(0, 1, None, (0.25, 1.25)), (1, 0, None, (0.25, 1.25))] * 2,
    "star": [(0, 1, None, ALL), (0, 2, None, EARLY), (1, 0, None, LATE)],
    "own": [(0, 0, None, EARLY), (0, 1, None, LATE), (1, 0, None, LATE)],
}
TRIPLES = {
    "dephased": [A, B, C],
    "beside a line": [A, LINE, C],
    "beside a bell": [A, BELL, B],
    "beside a spectrum": [C, FLAT, LINE],
    "pure": [BELL, LATE_BELL, LINE],
    "equal rates": [Lorentzian(width=1.0, dephasing=0.5)] * 3,
}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("triple", TRIPLES)
def test_any_product_of_windowed_overlaps_is_a_sum_over_detection_times(graph, triple):
    expected = sum_over_detections(TRIPLES[triple], GRAPHS[graph])
    assert mean(TRIPLES[triple], GRAPHS[graph]) == pytest.approx(expected, rel=3e-8)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(
    "packets", [[A], [A, B], [C, BELL], [LINE, LATE_BELL]], ids=["own", "pair", "bell", "pure"]
)
def test_light_meets_the_filter_first_and_then_the_window(name, packets):
    filter, response = FILTERS[name]
    expected = trace_of_ring(packets, response, ALL)
    assert mean(packets, ring(len(packets), filter, ALL)) == pytest.approx(expected, rel=3e-8)


@pytest.mark.parametrize("name", ["band", "cavity callable"])
def test_three_dephased_photons_behind_filters(name):
    filter, response = FILTERS[name]
    expected = trace_of_ring([A, B, C], response, EARLY)
    assert mean([A, B, C], ring(3, filter, EARLY)) == pytest.approx(expected, rel=3e-8)


def test_a_band_without_a_window_is_a_projector_between_the_density_matrices():
    def on_grid(step):
        t = midpoints(0, 13, step)
        projector, product = step * band_response(t[:, None] - t), np.eye(len(t))
        for shape in A, B:
            ket = amplitude(shape, t)
            density = np.outer(ket, ket.conj()) * coherence(shape, [(1, t[:, None]), (-1, t)])
            product = product @ (step * density) @ projector
        return np.trace(product)

    assert mean([A, B], ring(2, (-1, 2))) == pytest.approx(extrapolated(on_grid), rel=1e-8)


@pytest.mark.parametrize("name", ["band", "bell", "no phase"])
@pytest.mark.parametrize("packets", [[A, B], [LINE, BELL]], ids=["dephased", "pure"])
def test_the_times_before_and_after_a_moment_add_up_to_all_times(name, packets):
    def with_window(window):
        return mean(packets, [(0, 1, FILTERS[name][0], window), (1, 0, (-2, 2), None)])

    halves = with_window((-math.inf, 0.8)) + with_window((0.8, math.inf))
    assert halves == pytest.approx(with_window(None), rel=1e-9)


def test_random_phases_agree_with_the_closed_form_as_far_as_they_claim():
    cavity = FILTERS["cavity callable"][0]
    expected = mean([A, A], ring(2, cavity, EARLY) * 2)
    sampled = mean([A, A], ring(2, lambda w: cavity(w) * np.exp(-((w / 300) ** 2)), EARLY) * 2)
    assert abs(sampled - expected) < sampled._error_ < 0.05 * expected
