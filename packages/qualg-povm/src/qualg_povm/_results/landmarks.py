"""Where an integrand has features that the nodes of a quadrature could step over.

A *gauge* is a smooth function of the variables, such as a lag in units of a pulse's length. The
integrand may have a feature where a gauge comes near 0, about as wide as it stays there.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qualg_povm._types import Array

Function = Callable[[Array], Array]

REACH = 12
"""The deviations within which a mean is taken, unless it is so small that the rest can matter."""

_NARROW = 5e-3
_SPACING = 0.01
_GRID = np.arange(-3700, 3701) * _SPACING  # further out the density underflows
_WIDTHS = 2.0 ** np.arange(-50, 1)
_ZOOMS, _ZOOM = 15, 8
_STEP = 1e-5


class Landmark(NamedTuple):
    """A feature where `normal @ x` is one of the `places`. A curved one only crosses that line."""

    normal: Array
    places: Array
    widths: Array
    is_curved: bool

    def near(self) -> Landmark:
        """Those of its features that are narrow and within reach."""
        kept = (abs(self.places) < REACH) & (self.widths < _NARROW)
        return self._replace(places=self.places[kept], widths=self.widths[kept])

    def edges(self, axis: Array) -> Array | None:
        """Edges of panels that widen away from each feature, if those lie across the axis."""
        sign = np.sign(self.normal @ axis)
        if self.is_curved or REACH * abs(self.normal - sign * axis).max() > self.widths.min():
            return None
        rungs = np.minimum(self.widths[:, None] * 4.0 ** np.arange(26), 0.25)
        around = self.places[:, None] + np.hstack([-rungs, 0 * rungs[:, :1], rungs])
        beyond = np.arange(min(self.places.min() - 2, 0), max(self.places.max() + 3, 0)).round()
        return np.asarray(sign * np.append(around, beyond[abs(beyond) > REACH]))


def find(gauge: Function, variables: int) -> list[Landmark]:
    """The features that are narrow or out of reach, of a gauge that takes `x[node, variable]`."""
    for grid in _GRID, _GRID[abs(_GRID) <= REACH]:
        # Far out, the argument of a root may leave its range.
        with contextlib.suppress(ValueError):
            return list(_on_grid(lambda points: abs(gauge(points)), variables, grid))
    return []


def _on_grid(gauge: Function, variables: int, grid: Array) -> Iterator[Landmark]:
    axes = np.eye(variables)
    normal, is_curved = axes[0], False
    if variables > 1:
        samples = np.random.default_rng(0).normal(size=(8, variables))
        shifted = samples + _STEP * np.array([axes, -axes])[:, :, None]
        ahead, behind = gauge(shifted.reshape(-1, variables)).reshape(2, variables, -1)
        directions, sizes, _ = np.linalg.svd(ahead - behind)
        normal, is_curved = directions[:, 0], sizes[1] > 1e-6 * sizes[0]
    for line in [normal, *axes] if is_curved else [normal]:
        places, widths = _minima(gauge, line, grid)
        if len(places):
            yield Landmark(line, places, widths, is_curved)


def _minima(gauge: Function, line: Array, grid: Array) -> tuple[Array, Array]:
    def size(places: Array) -> Array:
        return gauge(places.reshape(-1, 1) * line).reshape(places.shape)

    sizes = size(grid)
    left, middle, right = sizes[:-2], sizes[1:-1], sizes[2:]
    is_steep = np.maximum(left, right) > 2 * middle + 1
    is_far = (abs(grid[1:-1]) > REACH) & (sizes[abs(grid) <= REACH].min() > 2 * middle + 1)
    places = grid[1:-1][(middle < left) & (middle <= right) & (is_steep | is_far)]
    if not len(places):
        return places, places
    for zoom in range(1, _ZOOMS + 1):
        nodes = places[:, None] + np.arange(-_ZOOM, _ZOOM + 1) * (_SPACING / _ZOOM**zoom)
        places = nodes[np.arange(len(places)), size(nodes).argmin(1)]
    has_risen = size(places[:, None] + _WIDTHS) > 2 * size(places)[:, None] + 1
    return places, np.where(has_risen.any(1), _WIDTHS[has_risen.argmax(1)], 1)
