"""Integrals of `f(x) exp(i k x)` with an error estimate, at a cost that does not grow with `k`.

`f` is fitted by a polynomial on each of some panels, and the fit is integrated exactly (Filon's
method). One fit serves every `k`, which is how a filtered packet goes from frequency to time.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

Array = np.ndarray[Any, Any]
Function = Callable[[Array], Array]

ACCURACY = 1e-9
EPSILON = sys.float_info.epsilon
NO_POINTS: Array = np.empty(0)

_ORDER = 16
_FIT = 1e-13
_LOUDEST_NOISE = 1e-8
_MAX_HALVINGS = 160
_MAX_PANELS = 30_000
_MAX_TAIL_PANELS = 2_000
_MAX_WIDENINGS = 10
_WORST_USABLE = 1e-3

_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
# The fit is checked just inside the ends, so that no jump hides behind the outermost node.
_ENDS = np.array([-1, 1]) * (1 - 1e-12)
_AT_ENDS = legendre.legvander(_ENDS, _ORDER - 1).T
_FINE_NODES, _FINE_WEIGHTS = (half[_ORDER:] for half in legendre.leggauss(2 * _ORDER))
_AT_FINE_NODES = 2 * _FINE_WEIGHTS[:, None] * legendre.legvander(_FINE_NODES, _ORDER - 1)

_TAPER_POWER = 12
_TAPER_WIDTHS = 1.3 ** np.arange(6)
_TAPER_WEIGHTS = np.linalg.inv(np.vander(1 / _TAPER_WIDTHS, increasing=True))[0]
TAPER_END = 1.4 * _TAPER_WIDTHS[-1]


class NoConvergence(ValueError):
    """Not even the first digits of an integral are known."""

    def __str__(self) -> str:
        return (
            "the numerical integral does not converge: the integrand oscillates too fast, is"
            " singular or does not fall off"
        )


class Estimate(NamedTuple):
    """A number, and how far it may be from the true one."""

    value: complex
    error: float

    def is_within(self, tolerance: float) -> bool:
        """Whether the relative error is at most the tolerance."""
        return self.error <= tolerance * abs(self.value)

    def reported(self, subject: str) -> complex:
        """The number for a user, with a warning if it is less accurate than promised."""
        value = complex(self.value)
        if not self.is_within(ACCURACY):
            warnings.warn(
                f"{subject} has the modulus {abs(value):.3g}, and is only known to within"
                f" {self.error:.1g}",
                RuntimeWarning,
                stacklevel=1,
            )
        is_real = abs(value.imag) <= min(self.error, ACCURACY * abs(value)) or not value.imag
        return value.real if is_real else value


@dataclass(frozen=True, eq=False)
class Fit:
    """A Legendre series on each panel, and zero outside them."""

    edges: Array
    series: Array
    # The integral of the misfit's modulus over the panels that could not be resolved.
    misfit: float = 0.0

    def __call__(self, x: Array) -> Array:
        panels = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.series) - 1)
        inside = (self.edges[0] <= x) & (x <= self.edges[-1])
        position = np.clip((x - self.middles[panels]) / self.halves[panels], -1, 1)
        return np.asarray(_sum_series(self.series, panels, position) * inside)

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
        return Fit(self.edges[first : last + 1], self.series[first:last], self.misfit)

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


def _sum_series(series: Array, panels: Array, position: Array) -> Array:
    """Clenshaw's sum, which needs the coefficients of only one degree at a time."""
    last = before = np.zeros(position.shape, complex)
    for n in reversed(range(_ORDER)):
        step = (2 * n + 1) / (n + 1) * position * last - (n + 1) / (n + 2) * before
        last, before = series[:, n][panels] + step, last
    return last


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
        raise ValueError("a packet or a filter is not finite at all frequencies")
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
    finished, size, unresolved = [], 0.0, 0.0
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
        fitted = _sum_series(series, at, (probes[due] - middles[at]) / halves[at])
        np.fmax.at(misfits, at, abs(fitted - seen[due]))

        again = (misfits > allowed) & (halves > 8 * EPSILON * abs(middles))
        if 2 * again.sum() > max_panels or halving == _MAX_HALVINGS:
            again[:] = False
        is_rough = ~again & (misfits > _FIT * heights + noise)
        unresolved += misfits[is_rough] @ halves[is_rough]
        finished.append((starts[~again], series[~again]))
        size += masses[~again].sum()
        if not again.any():
            break
        probes, seen = probes[again[panels]], seen[again[panels]]
        starts, ends = (
            np.ravel(pair, "F")
            for pair in np.compress(again, [[starts, middles], [middles, ends]], 2)
        )
        earlier = np.repeat(misfits[again], 2)
    starts, series = map(np.concatenate, zip(*finished, strict=True))
    order = np.argsort(starts)
    return Fit(np.append(starts[order], edges[-1]), series[order], unresolved)


def _integral(f: Function, coarse: Fit, k: float) -> tuple[Estimate, Array]:
    """The integral on halved panels, judged by what that changed, and the panels' masses."""
    edges = np.insert(coarse.edges, np.arange(1, len(coarse.edges)), coarse.middles)
    fine = Fit(edges, _sample(f, edges[:-1], edges[1:])[0] @ _TO_SERIES)
    parts = fine.parts(k).reshape(-1, 2).sum(1)
    error = abs(parts - coarse.parts(k)).sum() + EPSILON * abs(parts).sum()
    return Estimate(parts.sum(), error), abs(parts)


def ladder(first: float, last: float) -> Array:
    """Offsets of both signs and 0, which grow fourfold from `first` until they pass `last`."""
    rungs = first * 4.0 ** np.arange(max(math.ceil(math.log(last / first, 4)), 0) + 1)
    return np.concatenate([-rungs[::-1], [0], rungs])


def between(points: Array, start: float, end: float) -> Array:
    """The edges from `start` to `end`, with those of the points that lie between."""
    return np.unique([start, *points[(start < points) & (points < end)], end])


def gauss_rule(starts: Array, ends: Array, parts: Any, order: int) -> tuple[Array, Array]:
    """The nodes and weights for panels that are each cut into some equal parts."""
    parts = np.broadcast_to(parts, starts.shape)
    lengths = np.repeat((ends - starts) / parts, parts)
    places = np.arange(len(lengths)) - np.repeat(np.cumsum(parts) - parts, parts)
    nodes, weights = legendre.leggauss(order)
    points = np.repeat(starts, parts)[:, None] + lengths[:, None] * (
        places[:, None] + (nodes + 1) / 2
    )
    return points.ravel(), np.outer(lengths, weights / 2).ravel()


def taper(x: Array) -> Array:
    """A smooth weight, 1 around 0 and gone at `TAPER_END`, that stands in for infinite limits.

    It averages oscillating tails away. It is a sum of cut-offs of several widths, in which what
    they cut from the tails `x^-2`, ..., `x^-6` cancels (Richardson's extrapolation).
    """
    return np.asarray(np.exp(-((x[..., None] / _TAPER_WIDTHS) ** _TAPER_POWER)) @ _TAPER_WEIGHTS)


def integrate(
    f: Function,
    edges: Array,
    k: float = 0,
    probes: Array = NO_POINTS,
    noise: float = 0,
    max_panels: int = _MAX_PANELS,
) -> Estimate:
    """The integral of `f(x) exp(i k x)` from the first edge to the last."""
    estimate, masses = _integral(f, fit(f, edges, probes, noise, max_panels), k)
    return _usable(estimate, masses.sum() + noise * np.ptp(edges) / _WORST_USABLE)


def integrate_tails(
    f: Function, edges: Array, is_open: tuple[bool, bool], k: float, probes: Array
) -> Estimate | None:
    """The same, where an open end stands for infinity. It is None if the tails oscillate."""
    found = fit(f, edges, probes, max_panels=_MAX_TAIL_PANELS)
    estimate, masses = _integral(f, found, k)
    # What lies beyond an open end is about as much as lies in its last octaves.
    beyond = masses[found.middles < edges[0] / 8].sum() * is_open[0]
    beyond += masses[found.middles > edges[-1] / 8].sum() * is_open[1]
    estimate = Estimate(estimate.value, estimate.error + beyond)
    if estimate.error > ACCURACY * masses.sum() and beyond > _WORST_USABLE * masses.sum():
        raise NoConvergence
    return estimate if estimate.error <= ACCURACY * masses.sum() else None


def integrate_tapered(
    f: Function,
    edges: Array,
    reach: float,
    k: float = 0,
    probes: Array = NO_POINTS,
    noise: float = 0,
    max_panels: int = _MAX_PANELS,
) -> tuple[Estimate, float]:
    """The integral with tails that may oscillate beyond `reach`, and the taper's final width."""
    best, last = (Estimate(0, math.inf), reach, 0.0), complex(math.inf)
    for widening in range(_MAX_WIDENINGS):
        width = reach * 2**widening

        def tapered(x: Array, width: float = width) -> Array:
            return np.asarray(f(x) * taper(x / width))

        end = TAPER_END * width
        found = fit(
            tapered,
            between(edges, max(edges[0], -end), min(edges[-1], end)),
            probes,
            noise,
            max_panels,
        )
        estimate, masses = _integral(tapered, found, k)
        error, last = estimate.error + abs(estimate.value - last), estimate.value
        if error < best[0].error:
            best = Estimate(last, error), width, masses.sum() + noise * end / _WORST_USABLE
        if error <= max(ACCURACY / 10 * abs(last), 10 * estimate.error):
            break
    return _usable(best[0], best[2]), best[1]


def _usable(estimate: Estimate, size: float) -> Estimate:
    if estimate.error > _WORST_USABLE * size:
        raise NoConvergence
    return estimate
