"""Filtered packets in time, and their overlaps within a window."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from qualg_fock._packets import profiles, quadrature
from qualg_fock._packets.estimates import Estimate
from qualg_fock._packets.fits import EPSILON, Array, Fit, fit
from qualg_fock._packets.profiles import End, Profile

_MAX_PANELS = 2_000
# The most panels in time, times those in frequency that each of their points needs.
_MAX_WORK = 100_000
# In units of a pulse's length, this far out counts as infinity.
_FAR = 1e13
# Carriers that beat by more than this angle within a window are kept apart.
_SLOW_BEAT = 200
_MAX_CARRIERS = 12
_WORST_USABLE = 1e-2
_erfc = np.vectorize(math.erfc, otypes=[float])


class Pulse:
    """The Fourier transform of a spectrum, to within `noise`. Time starts at its `delay`."""

    def __init__(self, spectrum: Fit, noise: float, delay: Fraction) -> None:
        self.spectrum, self.noise, self.delay = spectrum.trimmed(), noise, delay
        energies, edges = self.spectrum.masses(2), self.spectrum.edges
        shares = np.append(0, np.cumsum(energies + np.finfo(float).tiny))
        low, self.center, high = np.interp([0.25, 0.5, 0.75], shares / shares[-1], edges)
        # The time in which it changes, and the longest that its smooth panels allow it to last.
        self.detail = 1 / (high - low)
        order = np.argsort(self.spectrum.halves)
        typical = order[np.searchsorted(np.cumsum(energies[order]), energies.sum() / 4)]
        self.length = 4 / self.spectrum.halves[typical]

    @classmethod
    def of(cls, profile: Profile, origin: Fraction) -> Pulse:
        """The envelope of a profile in time, whose carrier is `exp(-i origin (t - delay))`."""
        edges, probes = profile.edges(origin), profile.probes(origin)
        spectrum = fit(profile.about(origin), edges, probes, max_panels=_MAX_PANELS)
        error = 4 * EPSILON * spectrum.masses().sum() + spectrum.doubts @ spectrum.halves
        if error > _WORST_USABLE * spectrum.masses().sum():
            raise ValueError(
                "a filter that keeps oscillating in the far tails of a Lorentzian cannot have a"
                " window: limit it to a band, or if it only delays the light, write it as a"
                " sympy.Lambda"
            )
        return cls(spectrum, (error + profile.blur(origin)) / math.sqrt(math.tau), profile.delay)

    def __call__(self, time: Array) -> Array:
        return self.spectrum.transform(-time) / math.sqrt(math.tau)

    def fitted(self, start: float, end: float) -> Fit:
        """A copy for a stretch of time, which is quicker to evaluate."""
        edges = quadrature.between(quadrature.ladder(self.detail, _FAR * self.length), start, end)
        # These find an echo, or a pulse that a filter has moved.
        count = min(math.ceil(self.length / self.detail), _MAX_PANELS)
        probes = np.linspace(-self.length, self.length, 2 * count)
        panels = min(_MAX_WORK // len(self.spectrum.series), _MAX_PANELS)
        return fit(self, edges, probes, 4 * self.noise, panels)

    def split(self, carriers: Array) -> list[Pulse]:
        """Envelopes about some frequencies, which add up to the pulse with those as carriers."""
        if len(carriers) == 1:
            return [Pulse(self.spectrum.shifted(-carriers[0]), self.noise, self.delay)]
        borders, gaps = (carriers[1:] + carriers[:-1]) / 2, np.diff(carriers)
        points = (borders + np.outer(np.linspace(-0.5, 0.5, 9), gaps)).ravel()
        edges = self.spectrum.edges
        edges = quadrature.between(np.append(edges, points), edges[0], edges[-1])

        def above(place: int, x: Array) -> Array:
            if not 0 < place < len(carriers):
                return np.full(x.shape, float(place == 0))
            return np.asarray(_erfc(12 * (borders[place - 1] - x) / gaps[place - 1]) / 2)

        def part(place: int) -> Pulse:
            spectrum = fit(
                lambda x: self.spectrum(x) * (above(place, x) - above(place + 1, x)),
                edges,
                noise=8 * EPSILON * abs(self.spectrum.series[:, 0]).max(),
            )
            return Pulse(spectrum.shifted(-carriers[place]), self.noise, self.delay)

        return list(map(part, range(len(carriers))))


def pair(bra: Profile, ket: Profile) -> tuple[Pulse, Pulse, Fraction]:
    """Two pulses about one origin, and that origin."""
    origin = profiles.product([bra, ket]).origin()
    first = Pulse.of(bra, origin)
    return first, first if ket is bra else Pulse.of(ket, origin), origin


def _carriers(bra: Pulse, ket: Pulse, duration: float) -> Array:
    """The frequencies at which two pulses ring for long: their centers, and their sharp edges."""
    least_gap = max(_SLOW_BEAT / duration, 1e-9 / bra.detail)
    # Kinks ring less than jumps, and a measured spectrum has too many of them.
    for with_kinks in True, False:
        edges = np.union1d(bra.spectrum.breaks(with_kinks), ket.spectrum.breaks(with_kinks))
        carriers = list(edges[np.diff(edges, prepend=-np.inf) > least_gap])
        for pulse in bra, ket:
            if all(abs(pulse.center - c) > max(least_gap, 8 / pulse.detail) for c in carriers):
                carriers.append(pulse.center)
        if len(carriers) <= _MAX_CARRIERS:
            return np.sort(carriers)
    return np.array([bra.center])


def overlap(bra: Pulse, ket: Pulse, window: tuple[End, End]) -> Estimate:
    """The overlap of the envelopes within a window.

    Behind a sharp edge a pulse rings, and dies out only as `1 / t`. Apart from its carrier each
    edge's part is smooth, so the cost does not grow with the number of beats.
    """
    # Times are measured from within the window, so that a short one keeps its length.
    zero = Fraction(min(max(bra.delay, window[0]), window[1]))
    far = _FAR * max(bra.length, ket.length)
    start, end = max(float(window[0] - zero), -far), min(float(window[1] - zero), far)
    delays = float(bra.delay - zero), float(ket.delay - zero)
    carriers = _carriers(bra, ket, end - start)

    def envelopes(pulse: Pulse, delay: float) -> list[tuple[float, Fit]]:
        # The margin keeps a short window from vanishing in the rounding of the delay.
        margin = 1e-6 * abs(delay)
        parts = (
            p.fitted(start - delay - margin, end - delay + margin) for p in pulse.split(carriers)
        )
        return list(zip(carriers, parts, strict=True))

    bras = envelopes(bra, delays[0])
    kets = bras if ket is bra else envelopes(ket, delays[1])
    value, error = 0j, 0.0
    for (left, first), (right, second) in itertools.product(bras, kets):
        points = np.append(first.edges + delays[0], second.edges + delays[1])
        edges = quadrature.between(points, start, end)
        times, weights = quadrature.gauss_rule(edges[:-1], edges[1:], 1, 4)
        (a, a_doubt), (b, b_doubt) = (
            (abs(f(times - delay)), f.doubt(times - delay) + pulse.noise)
            for f, delay, pulse in zip((first, second), delays, (bra, ket), strict=True)
        )
        part = quadrature.integrate(
            lambda t, f=first, g=second: f(t - delays[0]).conj() * g(t - delays[1]),  # type: ignore[misc]
            edges,
            left - right,
        )
        value += part.value * np.exp(1j * (right * delays[1] - left * delays[0]))
        error += part.error + weights @ (a * b_doubt + b * a_doubt + a_doubt * b_doubt)
    return Estimate(value, error)
