"""Integrals of `f(x) exp(i k x)` with an error estimate, over intervals and over tails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qualg_fock._packets.estimates import ACCURACY, Estimate
from qualg_fock._packets.fits import EPSILON, NO_POINTS, Array, Fit, Function, fit

_MAX_TAIL_PANELS = 2_000
_MAX_WIDENINGS = 10
_WORST_USABLE = 1e-3

_TAPER_POWER = 12
_TAPER_WIDTHS = 1.3 ** np.arange(6)
_TAPER_WEIGHTS = np.linalg.inv(np.vander(1 / _TAPER_WIDTHS, increasing=True))[0]
_TAPER_WEIGHTS /= _TAPER_WEIGHTS.sum()
TAPER_END = 1.4 * _TAPER_WIDTHS[-1]


class NoConvergence(ValueError):
    """Not even the first digits of an integral are known."""

    def __str__(self) -> str:
        return (
            "the numerical integral does not converge: the integrand oscillates too fast, is"
            " singular or does not fall off"
        )


def _integral(f: Function, coarse: Fit, k: float) -> tuple[Estimate, Array]:
    """The integral on halved panels, judged by what that changed, and the panels' masses."""
    fine = coarse.halved(f)
    parts = fine.parts(k).reshape(-1, 2).sum(1)
    error = abs(parts - coarse.parts(k)).sum() + EPSILON * abs(parts).sum()
    return Estimate(parts.sum(), error), fine.masses().reshape(-1, 2).sum(1)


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
    nodes, weights = np.polynomial.legendre.leggauss(order)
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


def integrate(f: Function, edges: Array, k: float = 0, probes: Array = NO_POINTS) -> Estimate:
    """The integral from the first edge to the last."""
    estimate, masses = _integral(f, fit(f, edges, probes), k)
    return _usable(estimate, masses.sum())


def integrate_tails(
    f: Function, edges: Array, is_open: tuple[bool, bool], reach: float, k: float, probes: Array
) -> Estimate:
    """The same, where an open end stands for infinity. The tails start at about `reach`."""
    found = fit(f, edges, probes, max_panels=_MAX_TAIL_PANELS)
    (value, error), masses = _integral(f, found, k)
    # What lies beyond an open end is about as much as lies in its last octaves.
    beyond = masses[found.middles < edges[0] / 8].sum() * is_open[0]
    beyond += masses[found.middles > edges[-1] / 8].sum() * is_open[1]
    if beyond > _WORST_USABLE * masses.sum():
        raise NoConvergence
    best = Estimate(value, error + beyond)

    # Tails that oscillate cannot be followed to the end.
    last = complex(math.inf)
    for width in reach * 2.0 ** np.arange(_MAX_WIDENINGS):
        if best.error <= ACCURACY / 10 * masses.sum():
            break

        def tapered(x: Array, width: float = width) -> Array:
            return np.asarray(f(x) * taper(x / width))

        limits = np.clip(edges[[0, -1]], -TAPER_END * width, TAPER_END * width)
        (value, error), _ = _integral(tapered, fit(tapered, between(edges, *limits), probes), k)
        change, last = abs(value - last), value
        best = min(best, Estimate(value, error + change), key=lambda estimate: estimate.error)
        if change <= 10 * error:
            break
    return _usable(best, masses.sum())


def _usable(estimate: Estimate, size: float) -> Estimate:
    if estimate.error > _WORST_USABLE * size:
        raise NoConvergence
    return estimate
