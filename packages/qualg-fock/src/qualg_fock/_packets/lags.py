"""A dephased packet as a sum of pure ones, which start after some lags.

A Lorentzian of width `g` that dephases at the rate `d` is made of pure ones `b(s)` of the width
`G = g + 2 d`, which start after the lags `s >= 0`:

    sqrt(g / G) (b(0) + integral of exp(-G s / 2) b(s) dZ(s)),    Z = exp(i phase + d s).

The increments of `Z` have the mean 0 and are uncorrelated. So a packet that occurs twice in a
product is a mixture over one lag.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from qualg_fock._packets import quadrature
from qualg_fock._packets.fits import Array
from qualg_fock._packets.links import Packet, Peak
from qualg_fock._packets.profiles import exact

LAG_ORDER = 6
# Lags are followed for this many lifetimes, and panels widen by e in every few of them.
_LIFETIMES, _WIDENING = 27, 8


class Source:
    """A packet as pure pulses that start after some lags. A pure packet has only the lag 0."""

    def __init__(self, packet: Packet, zero: Fraction, legs: int) -> None:
        self.start = float(exact(packet.delay) - zero)
        self.pure, self.edges = packet, np.array([self.start])
        self.width, self.dephasing, self.center = 1.0, 0.0, Fraction(0)
        if isinstance(packet, Peak) and packet.dephasing:
            self.pure, self.center = packet.broadened(), exact(packet.center)
            self.width, self.dephasing = float(exact(packet.width)), float(exact(packet.dephasing))
        self.has_lags = bool(self.dephasing) and legs > 1

    def lags(self, level: int) -> tuple[Array, Array]:
        """The lags from 0 on, and the lengths of time that those after the first stand for."""
        times, lengths = quadrature.gauss_rule(self.edges[:-1], self.edges[1:], 2**level, LAG_ORDER)
        return np.append(0, times - self.start), lengths

    def factors(self, origin: Fraction, lags: Array) -> Array:
        """The heights of the pulses, with the phases that keep them in step with the carrier."""
        height = math.sqrt(self.width / (self.width + 2 * self.dephasing))
        return np.asarray(height * np.exp(1j * float(origin - self.center) * lags))

    def weights(self, level: int, is_balanced: bool) -> Array:
        """The mean product of two amplitudes of each lag, of which one is conjugated or none."""
        lags, lengths = self.lags(level)
        sign, rate = (1, self.width) if is_balanced else (-1, self.width + 4 * self.dephasing)
        return np.append(1, sign * 2 * self.dephasing * np.exp(-rate * lags[1:]) * lengths)

    def draw(self, level: int, runs: int, random: np.random.Generator) -> Array:
        """Random amplitudes of the lags, for each of some runs."""
        spreads = 2 * self.dephasing * self.lags(level)[1]
        steps = random.normal(size=(runs, len(spreads))) * np.sqrt(spreads)
        phases = np.exp(1j * np.cumsum(np.insert(steps, 0, 0, 1), 1))
        increments = phases[:, 1:] - np.exp(-spreads / 2) * phases[:, :-1]
        scaled = np.insert(increments / np.sqrt(-np.expm1(-spreads)), 0, 1, 1)
        return np.asarray(scaled * np.sqrt(self.weights(level, True)))


def lay_grid(sources: Sequence[Source], windows: Array) -> Array:
    """Common panels for all lags, with an edge wherever a packet starts or a window has one."""
    starts = [*windows[:, 0], *(source.start for source in sources)]
    fixed, onsets, ends = [*windows.ravel(), *starts], [], {}
    for source in sources:
        if source.dephasing:
            # A window that opens late, or a partner that comes late, sees only late lags.
            own = [t for t in starts if 0 <= (t - source.start) * source.width < _LIFETIMES]
            onsets += [(time, source.width) for time in own]
            ends[source] = max(own) + _LIFETIMES / source.width
        else:
            duration = 1 / source.pure.profile().features[0].width
            fixed += list(source.start + quadrature.ladder(duration, 16 * duration))
    grid = [0.0]
    while (now := grid[-1]) < max(ends.values()):
        step = min(math.exp(min((now - t) * g / _WIDENING, 99)) / g for t, g in onsets if t <= now)
        stop = min(time for time in (*fixed, *ends.values()) if time > now + 1e-12 * step)
        grid.append(stop if stop < now + 1.4 * step else now + step)
    edges = np.array(grid)
    for source, end in ends.items():
        if source.has_lags:
            first = np.argmin(abs(edges - source.start))
            source.edges = edges[first : np.searchsorted(edges, end) + 1]
    return edges
