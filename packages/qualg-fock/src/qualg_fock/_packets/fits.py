"""Functions as a polynomial on each of some panels, and their exact Fourier transforms.

One fit of `f(x)` gives the integral of `f(x) exp(i k x)` for every `k`, at a cost that does not
grow with `k` (Filon's method). That is how delays are integrated, and how packets go to time.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

Array = np.ndarray[Any, Any]
Function = Callable[[Array], Array]

EPSILON = sys.float_info.epsilon
NO_POINTS: Array = np.empty(0)

_ORDER = 16
_FIT = 1e-13
_LOUDEST_NOISE = 1e-8
_LEAST_JUMP = 1e-7
_MAX_HALVINGS = 160
_MAX_PANELS = 30_000

_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
# The fit is checked just inside the ends, so that no jump hides behind the outermost node.
_ENDS = np.array([-1, 1]) * (1 - 1e-12)
_AT_ENDS = legendre.legvander(_ENDS, _ORDER - 1).T
_FINE_NODES, _FINE_WEIGHTS = (half[_ORDER:] for half in legendre.leggauss(2 * _ORDER))
_AT_FINE_NODES = 2 * _FINE_WEIGHTS[:, None] * legendre.legvander(_FINE_NODES, _ORDER - 1)


def _legendre_coefficient(degree: int, power: int) -> float:
    pairs, is_odd = divmod(degree - power, 2)
    if is_odd or pairs < 0:
        return 0
    size = math.comb(degree, pairs) * math.comb(degree + power, degree) / (1 << degree)
    return -size if pairs % 2 else size


_TO_POWERS = np.array([[_legendre_coefficient(n, k) for k in range(_ORDER)] for n in range(_ORDER)])


@dataclass(frozen=True, eq=False)
class Fit:
    """A Legendre series on each panel, and zero outside them."""

    edges: Array
    series: Array
    # How far the fit may be off on each panel, or 0 where it is as good as the values.
    doubts: Array

    def __call__(self, x: Array) -> Array:
        panels = self._panels(x)
        position = (x - self.middles[panels]) / self.halves[panels]
        inside = (self.edges[0] <= x) & (x <= self.edges[-1])
        return np.asarray(_horner(self._powers, panels, np.clip(position, -1, 1)) * inside)

    def doubt(self, x: Array) -> Array:
        """How far the fit may be off at some points."""
        return np.asarray(self.doubts[self._panels(x)])

    def _panels(self, x: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], x)

    @cached_property
    def _powers(self) -> Array:
        return np.ascontiguousarray((self.series @ _TO_POWERS).T)

    @cached_property
    def middles(self) -> Array:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    @cached_property
    def halves(self) -> Array:
        return np.asarray(np.diff(self.edges) / 2)

    def masses(self, power: int = 1) -> Array:
        """The integral of a power of the modulus, for each panel."""
        values = self.series @ legendre.legvander(_NODES, _ORDER - 1).T
        return np.asarray(abs(values) ** power @ _WEIGHTS * self.halves)

    def trimmed(self) -> Fit:
        """The same without the panels at both ends that hold nothing to speak of."""
        masses = self.masses()
        least = EPSILON / 100 * masses.sum()
        first = np.searchsorted(np.cumsum(masses), least)
        last = len(masses) - np.searchsorted(np.cumsum(masses[::-1]), least)
        return Fit(self.edges[first : last + 1], self.series[first:last], self.doubts[first:last])

    def shifted(self, distance: float) -> Fit:
        """The same, moved to the right. Panels that the rounding closes are dropped."""
        edges, kept = np.unique(self.edges + distance, return_index=True)
        return Fit(edges, self.series[kept[1:] - 1], self.doubts[kept[1:] - 1])

    def halved(self, f: Function) -> Fit:
        """A new fit of the function, on panels of half the width."""
        edges = np.insert(self.edges, np.arange(1, len(self.edges)), self.middles)
        series = _sample(f, edges[:-1], edges[1:])[0] @ _TO_SERIES
        return Fit(edges, series, np.repeat(self.doubts, 2))

    def breaks(self, with_kinks: bool) -> Array:
        """The edges at which the function jumps, or if asked its slope does."""

        def steps(series: Array) -> Array:
            starts, ends = (series @ _AT_ENDS[: series.shape[1]]).T
            return np.asarray(abs(np.append(starts, 0) - np.append(0, ends)))

        sizes = steps(self.series)
        if with_kinks:
            nearest = np.minimum(np.append(self.halves, np.inf), np.append(np.inf, self.halves))
            sizes += steps(legendre.legder(self.series, axis=1) / self.halves[:, None]) * nearest
        return np.asarray(self.edges[sizes > _LEAST_JUMP * abs(self.series[:, 0]).max()])

    def parts(self, k: Any) -> Array:
        """The integral times `exp(i k x)`, with the panels along a last axis."""
        k, halves = np.asarray(k)[..., None], self.halves
        sums = np.einsum(
            "...n,...n", _moments(k * halves), self.series * 1j ** (np.arange(_ORDER) % 2)
        )
        return np.asarray(sums * halves * np.exp(1j * k * self.middles))

    def transform(self, k: Array) -> Array:
        """The whole integral times `exp(i k x)`, for each `k`."""
        batches = np.array_split(k.ravel(), 1 + k.size * len(self.series) // 2**13)
        return np.concatenate([self.parts(batch).sum(-1) for batch in batches]).reshape(k.shape)


def _horner(powers: Array, panels: Array, position: Array) -> Array:
    """Each point's polynomial, which needs the coefficients of only one degree at a time."""
    total, position = powers[-1].take(panels).astype(complex), position.astype(complex)
    for coefficients in powers[-2::-1]:
        total *= position
        total += coefficients.take(panels)
    return np.asarray(total)


def _moments(x: Array) -> Array:
    """The integrals of `P_n(s) exp(i x s)` over [-1, 1], those of odd `n` divided by `i`."""
    moments = np.empty((*x.shape, _ORDER))
    is_slow = abs(x) < _ORDER
    angles = x[is_slow][:, None] * _FINE_NODES
    moments[is_slow, 0::2] = np.cos(angles) @ _AT_FINE_NODES[:, 0::2]
    moments[is_slow, 1::2] = np.sin(angles) @ _AT_FINE_NODES[:, 1::2]
    # They are spherical Bessel functions, whose recurrence is stable beyond their order.
    x = x[~is_slow]
    bessel = [np.cos(x) / x, np.sin(x) / x]
    for n in range(_ORDER - 1):
        bessel.append((2 * n + 1) / x * bessel[-1] - bessel[-2])
    moments[~is_slow] = np.stack(bessel[1:], -1) * np.resize([2, 2, -2, -2], _ORDER)
    return moments


def _sample(f: Function, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The values at each panel's nodes, and at its ends."""
    points = (starts + ends)[:, None] / 2 + np.outer((ends - starts) / 2, [*_NODES, *_ENDS])
    values = f(points)
    if not np.isfinite(values[:, :_ORDER]).all():
        raise ValueError(
            "a packet or a filter is not finite at all frequencies. If a part of it overflows far"
            " out, as math.cosh does, write it with NumPy's functions or as a SymPy expression"
        )
    return values[:, :_ORDER], values[:, _ORDER:]


def fit(
    f: Function,
    edges: Array,
    probes: Array = NO_POINTS,
    noise: float = 0,
    max_panels: int = _MAX_PANELS,
) -> Fit:
    """Halve the panels until the fit is as good as the values, at the sorted `probes` too."""
    starts, ends = edges[:-1], edges[1:]
    max_panels += 2 * len(starts)
    probes = probes[(edges[0] < probes) & (probes < edges[-1])]
    seen = f(probes) if len(probes) else probes
    earlier = np.full(len(starts), np.inf)
    finished, size = [], 0.0
    for halving in range(_MAX_HALVINGS + 1):
        middles, halves = (starts + ends) / 2, (ends - starts) / 2
        values, at_ends = _sample(f, starts, ends)
        series, heights = values @ _TO_SERIES, abs(values).max(1)
        misfits = np.fmax.reduce(abs(np.hstack([series @ _AT_ENDS - at_ends, series[:, -2:]])), 1)
        masses = abs(values) @ _WEIGHTS * halves
        allowed = _FIT * heights + noise + EPSILON * (size + masses.sum()) / halves / 4
        # Noise in the values is what halving does not reduce.
        allowed = np.maximum(allowed, _LOUDEST_NOISE * heights * (misfits > 0.7 * earlier))

        panels = np.searchsorted(starts, probes, "right") - 1
        due = (misfits <= allowed)[panels]
        at = panels[due]
        fitted = _horner((series @ _TO_POWERS).T, at, (probes[due] - middles[at]) / halves[at])
        np.fmax.at(misfits, at, abs(fitted - seen[due]))

        again = (misfits > allowed) & (halves > 8 * EPSILON * abs(middles))
        if 2 * again.sum() > max_panels or halving == _MAX_HALVINGS:
            again[:] = False
        doubts = misfits * (misfits > _FIT * heights + noise)
        finished.append((starts[~again], series[~again], doubts[~again]))
        size += masses[~again].sum()
        if not again.any():
            break
        probes, seen = probes[again[panels]], seen[again[panels]]
        starts, middles, ends = starts[again], middles[again], ends[again]
        starts, ends = np.ravel([starts, middles], "F"), np.ravel([middles, ends], "F")
        earlier = np.repeat(misfits[again], 2)
    starts, series, doubts = map(np.concatenate, zip(*finished, strict=True))
    order = np.argsort(starts)
    return Fit(np.append(starts[order], edges[-1]), series[order], doubts[order])
