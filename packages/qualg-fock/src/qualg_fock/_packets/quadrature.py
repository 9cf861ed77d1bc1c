"""Numerical integrals of complex functions over an interval or the whole real line."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Integrand = Callable[[Array], Array]

_MAX_PANELS = 500_000
_MAX_HALVINGS = 64
_MAX_WIDENINGS = 12


@cache
def _lobatto() -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The ends are nodes, so no filter's edge slips between panels."""
    order = 11
    polynomial = np.polynomial.Legendre.basis(order)
    nodes = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (order * (order + 1) * polynomial(nodes) ** 2)


def _panels(integrand: Integrand, starts: Array, ends: Array) -> tuple[Array, Array]:
    nodes, weights = _lobatto()
    points = np.outer(starts, 1 - nodes) + np.outer(ends, nodes)
    values = integrand(np.clip(points, starts[:, None], ends[:, None])) * (ends - starts)[:, None]
    return values @ weights, abs(values) @ weights


def _no_convergence() -> ValueError:
    return ValueError(
        "the numerical integral does not converge: the integrand oscillates too fast, is singular"
        " or does not fall off"
    )


def over_panels(integrand: Integrand, edges: Array, tolerance: float) -> tuple[complex, float]:
    """The integrals of a function and of its modulus, halving each panel until it is resolved."""
    starts, ends = edges[:-1], edges[1:]
    coarse, _ = _panels(integrand, starts, ends)
    result, size = 0j, 0.0
    for _halving in range(_MAX_HALVINGS):
        middles = (starts + ends) / 2
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
        halves, sizes = _panels(integrand, starts, ends)
        fine, modulus = halves.reshape(2, -1).sum(0), sizes.reshape(2, -1).sum(0)
        # The second term lets a panel with a jump finish, once it no longer matters.
        done = abs(fine - coarse) <= tolerance * (modulus + 1e-4 * (size + modulus.sum()))
        result, size = result + fine[done].sum(), size + modulus[done].sum()
        if done.all():
            return complex(result), float(size)
        starts, ends, coarse = (array[np.tile(~done, 2)] for array in (starts, ends, halves))
        if len(starts) > _MAX_PANELS:
            break
    raise _no_convergence()


def over_line(integrand: Integrand, edges: Array, tolerance: float) -> complex:
    """The integral over all reals of a function that falls like 1/w^2 outside `edges`.

    A smooth window removes the part of the tails that oscillates. What it cuts from the rest
    falls as one over its width, so two widths extrapolate to the limit.
    """
    middle, reach = (edges[0] + edges[-1]) / 2, (edges[-1] - edges[0]) / 2

    def windowed(width: float) -> tuple[complex, float]:
        tail = np.geomspace(reach, 2 * width, 4096)
        wider = np.unique(np.concatenate([middle - tail, edges, middle + tail]))
        return over_panels(
            lambda w: integrand(w) * np.exp(-(((w - middle) / width) ** 12)), wider, tolerance
        )

    width, limits = 16 * reach, [complex("nan")]
    narrow, _ = windowed(width)
    for _widening in range(_MAX_WIDENINGS):
        width *= 3
        wide, size = windowed(width)
        limits.append((3 * wide - narrow) / 2)
        if size and abs(limits[-1] - limits[-2]) <= 100 * tolerance * size:
            return limits[-1]
        narrow = wide
    if not size:
        return 0j
    raise _no_convergence()
