"""Filtered packets in time, and their overlaps within a window."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from qualg_fock._packets import profiles, quadrature
from qualg_fock._packets.profiles import End, Profile
from qualg_fock._packets.quadrature import EPSILON, Array, Estimate, Fit

_MAX_PANELS = 2_000
_MAX_PROBES = 2_000
# In units of a pulse's length, this far out counts as infinity.
_FAR = 1e6


class Pulse:
    """A profile in time: `exp(-i origin (t - delay)) pulse(t - delay)`."""

    def __init__(self, profile: Profile, origin: Fraction) -> None:
        function = profile.about(origin)
        edges, probes = profile.edges(origin), profile.probes(origin)
        self._spectrum = quadrature.fit(function, edges, probes, max_panels=_MAX_PANELS).trimmed()
        self.delay = profile.delay
        rounding = 4 * EPSILON * self._spectrum.masses().sum()
        # How far any value may be from the true one.
        self.noise = (rounding + self._spectrum.misfit + profile.blur(origin)) / math.sqrt(math.tau)

        energies = self._spectrum.masses(2)
        self.is_zero = not energies.any()
        if self.is_zero:
            self.detail = self.length = 1 / np.ptp(edges)
            return
        shares = np.append(0, np.cumsum(energies)) / energies.sum()
        # The shortest time in which it changes, and the longest for which the panels allow it to.
        self.detail = 1 / np.ptp(np.interp([0.25, 0.75], shares, self._spectrum.edges))
        self.length = 4 / np.median(self._spectrum.halves[energies >= 1e-3 * energies.max()])

    def __call__(self, time: Array) -> Array:
        return self._spectrum.transform(-time) / math.sqrt(math.tau)

    def edges(self) -> Array:
        """Times for a first set of panels."""
        return quadrature.ladder(self.detail, _FAR * self.length)

    def probes(self) -> Array:
        """Times at which to look for an echo, or for a pulse that a filter has moved."""
        count = min(math.ceil(self.length / self.detail), _MAX_PROBES)
        return np.linspace(-self.length, self.length, 2 * count)

    def fitted(self, start: float, end: float) -> Fit:
        """A copy for a stretch of time, which is quicker to evaluate."""
        edges = quadrature.between(self.edges(), start, end)
        return quadrature.fit(self, edges, self.probes(), 4 * self.noise, _MAX_PANELS)


def pair(bra: Profile, ket: Profile) -> tuple[Pulse, Pulse, Fraction]:
    """Two pulses about one origin, and that origin."""
    origin = profiles.product([bra, ket]).origin()
    first = Pulse(bra, origin)
    return first, first if ket is bra else Pulse(ket, origin), origin


def overlap(bra: Pulse, ket: Pulse, window: tuple[End, End]) -> tuple[Estimate, float]:
    """The overlap of the envelopes in a window, and how far an open window has to be followed."""
    # Times are measured from within the window, so that a short one keeps its length.
    zero = Fraction(min(max(bra.delay, window[0]), window[1]))
    start, end = (float(side - zero) for side in window)
    sides = [(pulse, float(pulse.delay - zero)) for pulse in (bra, ket)]
    points = np.concatenate([delay + pulse.edges() for pulse, delay in sides])
    points = np.append(
        points, quadrature.ladder(bra.detail, _FAR * bra.length) if bra.delay != zero else []
    )
    edges = quadrature.between(points, max(start, points.min()), min(end, points.max()))
    probes = np.unique(np.concatenate([delay + pulse.probes() for pulse, delay in sides]))

    def amplitudes(time: Array) -> tuple[Array, Array]:
        first = bra(time - sides[0][1])
        return first, first if ket is bra else ket(time - sides[1][1])

    def integrand(time: Array) -> Array:
        first, second = amplitudes(time)
        return np.asarray(first.conj() * second)

    times = (
        np.linspace(edges[:-1], edges[1:], 8, endpoint=False, axis=1) + np.diff(edges)[:, None] / 16
    )
    first, second = map(abs, amplitudes(times))
    noise = bra.noise * second + ket.noise * first + bra.noise * ket.noise
    if math.isfinite(end - start):
        reach = 0.0
        estimate = quadrature.integrate(integrand, edges, 0, probes, noise.max(), _MAX_PANELS)
    else:
        finite_ends = [abs(side) for side in (start, end) if math.isfinite(side)]
        reach = 2 * max(*finite_ends, *(abs(delay) + pulse.length for pulse, delay in sides))
        estimate, reach = quadrature.integrate_tapered(
            integrand, edges, reach, 0, probes, noise.max(), _MAX_PANELS
        )
    return Estimate(estimate.value, estimate.error + noise.mean(1) @ np.diff(edges)), reach
