"""Means over normal variables, by quadrature.

The variables are integrated one inside the other. Each is first probed along a few lines, to find
the cheapest rule that serves it: Gauss-Hermite nodes where the integrand is smooth, and panels
that halve themselves where it has kinks or narrow features. The whole mean is then taken with ever
finer rules, until two in a row agree. An entry that cancels is done again to match what is left.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qualg_povm._engine.doubts import EPSILON
from qualg_povm._results.landmarks import REACH, Function, Landmark
from qualg_povm._types import Array

_ACCURACY = 1e-9
_BEYOND_REACH = 1e-22  # a mean so small may have its ninth digit from there
_HOPELESS = 1e-10  # of the mean modulus, below which rounding leaves too few digits to work for
_MAX_VARIABLES = 10
_MAX_NODES = 10**7
_MAX_NUMBERS = 4 * 10**8  # nodes times entries
_BATCH_NODES = 4096
_HELD_NUMBERS = 2**20
_MAX_HALVINGS = 50
_MAX_PANELS = 20_000

_NODE_COUNTS = (1, 3, 5, 7, 9, 13, 17, 25, 33, 49, 65, 97, 129)  # odd, so that 0 is a node
_PANEL_COUNTS = (4, 6, 10, 14, 22, 34, 50, 74, 110, 166, 250, 374, 562)  # even, so 0 is an edge
_FINEST = len(_NODE_COUNTS) + len(_PANEL_COUNTS) - 1
_PANEL_NODES = -np.cos(np.linspace(0, np.pi, 17))  # with the ends, where a kink could hide
_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_PANEL_NODES, 16))
_PANEL_WEIGHTS = (2 / (1 - np.arange(0, 17, 2) ** 2)) @ _CHEBYSHEV[::2]


def average_numerically(
    function: Function,
    variables: int,
    outline: Function | None = None,
    landmarks: Sequence[Landmark] = (),
) -> Array:
    """The mean of `function(x)`, to 1e-9 of each entry.

    The function takes standard normal values `x[node, variable]` and returns an array
    `[node, ...]`. Peaks are found down to about a thousandth of the deviation, and at any width at
    the `landmarks`. If the accuracy is out of reach, a `RuntimeWarning` gives the one reached.

    An `outline` is a cheap function with the same narrow features, on which they are searched for.
    """
    if variables > _MAX_VARIABLES:
        raise ValueError(
            f"a numerical mean takes at most {_MAX_VARIABLES} symbols in noise, not {variables}"
        )
    near = [mark for mark in map(Landmark.near, landmarks) if len(mark.places)]
    integrand = _Integrand(function, variables, near)
    if integrand.missed:
        warn_of_narrow_features(min(mark.widths.min() for mark in integrand.missed))
    found = _converged(integrand, outline)
    far = [mark for mark in landmarks if abs(mark.places).max() >= REACH]
    if far and min(found.modulus[found.modulus > 0], default=0) < _BEYOND_REACH:
        integrand = _Integrand(function, variables, [*near, *far])
        found = _converged(integrand, outline)

    mean, modulus, error = (part[0] for part in found)
    error = np.maximum(error, EPSILON * modulus)
    # What is rounding through and through, beside far larger entries, stands for an exact zero.
    matters = (modulus > integrand.rounding) | (modulus > 1e-13 * modulus.max(initial=0))
    if (may_be_zero := matters & (abs(mean) < 4 * error + integrand.rounding)).any():
        is_zero = may_be_zero & integrand.is_odd()
        mean, matters = np.where(is_zero, 0, mean), matters & ~is_zero
    wanted = np.maximum(_ACCURACY * abs(mean), EPSILON * modulus)
    is_settled = error <= _ACCURACY * modulus + integrand.floor
    cancels = matters & is_settled & (error > wanted) & (abs(mean) > _HOPELESS * modulus)
    if cancels.any() and integrand.spent < integrand.budget / 2:
        integrand.accuracy = np.where(cancels, wanted / np.where(cancels, modulus, 1), _ACCURACY)
        finer, _, bound = (part[0] for part in _converged(integrand, outline))
        is_better = cancels & (bound < error)
        mean = np.where(is_better, finer, mean)
        error = np.where(is_better, np.maximum(bound, EPSILON * modulus), error)
    reached = (error[matters] / np.maximum(abs(mean), error)[matters]).max(initial=0)
    if reached > _ACCURACY:
        warnings.warn(
            f"the mean over the noise has a relative accuracy of only about {reached:.0e}, "
            f"after {integrand.spent:,} nodes",
            RuntimeWarning,
            stacklevel=2,
        )
    return np.asarray(mean).reshape(integrand.shape)


def warn_of_narrow_features(width: float) -> None:
    warnings.warn(
        f"the mean over the noise can miss peaks or dips, which may be only {width:.0e} "
        "deviations wide",
        RuntimeWarning,
        stacklevel=2,
    )


class _Estimate(NamedTuple):
    """Arrays `[point, entry]`."""

    mean: Array
    modulus: Array
    error: Array


def _joined(parts: Sequence[_Estimate]) -> _Estimate:
    return _Estimate(*map(np.concatenate, zip(*parts, strict=True)))


class _Rule(NamedTuple):
    """How one variable is integrated. Low levels are fixed nodes, and high ones are panels."""

    variable: int
    level: int
    marked: tuple[float, ...] = ()
    """Further edges of panels."""

    @property
    def adapts(self) -> bool:
        return self.level >= len(_NODE_COUNTS)

    @property
    def cost(self) -> int:
        """The least number of nodes."""
        return (
            (len(self.edges()) - 1) * len(_PANEL_NODES) if self.adapts else _NODE_COUNTS[self.level]
        )

    def shifted(self, levels: int) -> _Rule:
        return self._replace(level=self.level + levels)

    def edges(self) -> Array:
        count = _PANEL_COUNTS[self.level - len(_NODE_COUNTS)]
        half = np.append(np.linspace(0, 6, count // 2 + 1), [8, REACH])
        return np.union1d(np.concatenate([-half[:0:-1], half]), self.marked)


def _density(nodes: Array) -> Array:
    return np.asarray(np.exp(-(nodes**2) / 2) / math.sqrt(2 * np.pi))


@cache
def _gauss_hermite(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


class _Integrand:
    """The function on points `[point, variable]`, with flat entries and a budget of nodes."""

    def __init__(self, function: Function, variables: int, marks: Sequence[Landmark] = ()) -> None:
        self._function, self.variables = function, variables
        self.marked: list[tuple[float, ...]] = [()] * variables
        self.shape = np.shape(function(np.zeros((1, variables))))[1:]
        entries = max(math.prod(self.shape), 1)
        self.held = max(_HELD_NUMBERS // entries, 1)
        self.budget, self.spent = min(_MAX_NODES, _MAX_NUMBERS // entries), 0

        self.samples = np.random.default_rng(0).normal(size=(24, variables))
        self._axes = np.eye(variables)
        if variables > 1:
            self._axes = self._aligned_axes(marks)
        self.missed = [mark for mark in marks if not self._follow(mark)]
        below, at, above = (self(self.samples + step) for step in (-1e-10, 0, 1e-10))
        # Over so short a step only rounding bends the function, and no rule can do better.
        # The sharpest bends are left out, since they may be kinks.
        self.rounding: Array = 8 * np.sort(abs(below - 2 * at + above), 0)[:-2].mean(0)
        self._typical = np.median(abs(at), 0)
        self.accuracy: Array = np.full(len(self._typical), _ACCURACY)
        """The error to aim at for each entry, as a share of its mean modulus."""

    @property
    def floor(self) -> Array:
        return np.asarray(self.rounding + self.accuracy / 100 * self._typical + 1e-300)

    def _follow(self, mark: Landmark) -> bool:
        """Lay edges of panels around a landmark, if it lies across one variable."""
        for variable, axis in enumerate(self._axes):
            if (edges := mark.edges(axis)) is not None:
                self.marked[variable] = tuple(np.union1d(self.marked[variable], edges))
                return True
        return False

    def is_odd(self) -> Array:
        """Which entries cancel between the mirror images of a point, and so have the mean 0."""
        signs = np.array(list(itertools.product((1, -1), repeat=self.variables)))
        points = self.samples * np.repeat([2, 1, 1, 1e-1, 1e-3, 1e-6], 4)[:, None]

        def mirrored(order: Sequence[int]) -> Array:
            """`[mean or mean modulus, point, entry]`."""
            images = (self(signs * point[list(order)] @ self._axes.T) for point in points)
            return np.stack([[values.mean(0), abs(values).mean(0)] for values in images], 1)

        even, size = mirrored(range(self.variables))
        noise = 4 * self.rounding + 16 * EPSILON * size.real
        is_odd = (abs(even) <= noise).all(0)
        for i, j in itertools.combinations(range(self.variables), 2):
            swapped = [{i: j, j: i}.get(k, k) for k in range(self.variables)]
            is_odd |= (abs(even + mirrored(swapped)[0]) <= 2 * noise).all(0)
        return np.asarray(is_odd & (size.real > noise).any(0))

    def __call__(self, points: Array) -> Array:
        self.spent += len(points)
        batches = np.array_split(points, math.ceil(len(points) / min(_BATCH_NODES, self.held)))
        parts = [self._function(batch @ self._axes) for batch in batches]
        values = np.concatenate(parts, dtype=complex).reshape(len(points), -1)
        if not np.isfinite(values).all():
            point = points[np.isfinite(values).all(1).argmin()]
            raise ValueError(f"what is averaged is not finite where the noise is {point}")
        return values

    def _aligned_axes(self, marks: Sequence[Landmark]) -> Array:
        """New normal variables: across the landmarks, and along which the function seems constant.

        Often only differences matter, as of delays. Their kinks and ridges then lie across fewer
        axes. Any rotation keeps the mean, so a bad guess costs nothing but nodes.
        """
        radii = np.repeat(10.0 ** -np.arange(8), 3)[:, None]  # near 0 lie the narrowest features
        points = radii * self.samples
        steps = 1e-5 * np.eye(self.variables)[:, None] * radii
        ahead, behind = (np.array([self(points + s) for s in side]) for side in (steps, -steps))
        changes = ((ahead - behind) / (abs(ahead).max((0, 1)) + 1e-300)).reshape(self.variables, -1)
        directions, sizes, _ = np.linalg.svd(changes.view(float), full_matrices=False)
        idle = directions[:, sizes < 1e-6 * sizes[0]]
        across: list[Array] = []
        for mark in marks:
            if not mark.is_curved and all(abs(mark.normal @ other) < 1e-6 for other in across):
                across.append(mark.normal)
        columns = np.column_stack([*across, idle, np.eye(self.variables)])
        return np.asarray(np.linalg.qr(columns)[0].T)

    def mean(self, rules: Sequence[_Rule], points: Array, tolerance: Array) -> _Estimate:
        """The mean over the rules' variables, with the others as they are at each point."""
        if not rules:
            values = self(points)
            return _Estimate(values, abs(values), np.zeros(values.shape))
        rule, step = rules[0], max(self.held // rules[0].cost, 1)
        if rule.adapts:
            starts = range(0, len(points), step)
            return _joined([self._adapted(rules, points[k : k + step], tolerance) for k in starts])
        nodes, weights = _gauss_hermite(rule.cost)

        def weighted(inner: _Estimate, _: Array) -> _Estimate:
            return _Estimate(*(weights @ part for part in inner))

        return self._along(rules, points, np.tile(nodes, (len(points), 1)), tolerance, weighted)

    def _along(
        self,
        rules: Sequence[_Rule],
        points: Array,
        nodes: Array,
        tolerance: Array,
        reduce: Callable[[_Estimate, Array], _Estimate],
    ) -> _Estimate:
        """Take the inner means at `nodes[point]` of the first variable, and reduce them."""
        parts, step = [], max(self.held // nodes.shape[1], 1)
        for start in range(0, len(points), step):
            some = nodes[start : start + step]
            moved = np.repeat(points[start : start + step], some.shape[1], 0)
            moved[:, rules[0].variable] = some.ravel()
            inner = self.mean(rules[1:], moved, tolerance)
            parts.append(reduce(_Estimate(*(p.reshape(*some.shape, -1) for p in inner)), some))
        return _joined(parts)

    def _adapted(self, rules: Sequence[_Rule], points: Array, tolerance: Array) -> _Estimate:
        """Halve the worst panels of each point, until their errors add up to little enough."""

        def weighted(inner: _Estimate, nodes: Array) -> _Estimate:
            scale = (_density(nodes) * (nodes[:, -1:] - nodes[:, :1]) / 2)[..., None]
            mean, modulus, error = (_PANEL_WEIGHTS @ (scale * part) for part in inner)
            unresolved = abs(_CHEBYSHEV[-4:] @ (scale * inner.mean)).sum(1)
            return _Estimate(mean, modulus, np.maximum(error, unresolved))

        def integrated(owners: Array, ends: Array) -> _Estimate:
            nodes = ends[:, :1] + np.diff(ends) * (_PANEL_NODES + 1) / 2
            return self._along(rules, points[owners], nodes, tolerance / 4, weighted)

        edges = rules[0].edges()
        owners = np.repeat(np.arange(len(points)), len(edges) - 1)
        ends = np.tile(np.column_stack([edges[:-1], edges[1:]]), (len(points), 1))
        panels = integrated(owners, ends)
        for halvings in range(_MAX_HALVINGS + 1):
            order, counts = np.argsort(owners), np.bincount(owners)
            total = _Estimate(
                *(np.add.reduceat(p[order], counts.cumsum() - counts) for p in panels)
            )
            allowed = tolerance * total.modulus + self.floor
            share = np.where(total.error > allowed, allowed / counts[:, None], np.inf)
            worst = (panels.error > share[owners]).any(1)
            is_spent = self.spent > self.budget or counts.max() > _MAX_PANELS
            if not worst.any() or is_spent or halvings == _MAX_HALVINGS:
                break
            lower, upper = ends[worst].T
            middle = (lower + upper) / 2
            halves = np.column_stack([lower, middle, middle, upper]).reshape(-1, 2)
            heirs = np.repeat(owners[worst], 2)
            panels = _joined([_Estimate(*(p[~worst] for p in panels)), integrated(heirs, halves)])
            owners, ends = np.append(owners[~worst], heirs), np.vstack([ends[~worst], halves])

        def beyond(inner: _Estimate, nodes: Array) -> _Estimate:
            return _Estimate(*((_density(nodes)[..., None] * part).sum(1) for part in inner))

        # An integrand that grows may have its weight outside the outermost panels.
        outermost = np.tile(edges[[0, -1]], (len(points), 1))
        rest = self._along(rules, points, outermost, tolerance, beyond)
        return total._replace(error=total.error + rest.modulus)


def _converged(integrand: _Integrand, outline: Function | None) -> _Estimate:
    """The mean over all variables, with an error that the last two passes bear out."""
    origin, accuracy = np.zeros((1, integrand.variables)), integrand.accuracy
    if integrand.variables == 1:
        level = _FINEST
        if outline:
            enough = _cheapest_rule(_Integrand(outline, 1), 0).level
            # Products of the outline's entries are somewhat narrower than they are.
            level = min(level, max(enough, len(_NODE_COUNTS) + 1) + 2)
        return integrand.mean([_Rule(0, level, integrand.marked[0])], origin, accuracy / 10)

    def finer(rules: list[_Rule]) -> list[_Rule]:
        return [rule.shifted(rule.level < _FINEST) for rule in rules]

    def cost(rules: list[_Rule]) -> int:
        return math.prod(rule.cost for rule in rules)

    def one_pass(rules: list[_Rule]) -> _Estimate:
        return integrand.mean(sorted(rules, key=lambda r: r.level), origin, accuracy / 2)

    rules = [_cheapest_rule(integrand, variable) for variable in range(integrand.variables)]
    while cost(rules) + cost(finer(rules)) > integrand.budget and cost(rules) > 1:
        dearest = max(rules, key=lambda rule: rule.level)
        rules[dearest.variable] = dearest.shifted(-1)
    best = one_pass(rules)
    while True:
        rules = finer(rules)
        coarse, best = best, one_pass(rules)
        error = np.maximum(abs(best.mean - coarse.mean), best.error)
        is_settled = (error <= accuracy * best.modulus + integrand.floor).all()
        is_last = finer(rules) == rules or integrand.spent + cost(finer(rules)) > integrand.budget
        if is_settled or is_last:
            return best._replace(error=error)


def _thorough_rule(integrand: _Integrand, variable: int) -> _Rule:
    """Panels so close that little can hide between their nodes."""
    level = _FINEST - (0 if integrand.variables == 1 else 4)
    return _Rule(variable, level, integrand.marked[variable])


def _cheapest_rule(integrand: _Integrand, variable: int) -> _Rule:
    """The first rule that does as well as a thorough one, through the origin and at random."""
    lines = np.vstack(
        [np.zeros(integrand.variables), integrand.samples[: 3 * (integrand.variables > 1)]]
    )
    thorough = _thorough_rule(integrand, variable)
    tolerance = integrand.accuracy / 100
    right = integrand.mean([thorough], lines, tolerance)
    allowed = integrand.accuracy / 10 * right.modulus + integrand.floor
    # A landmark needs panels, even if these lines do not show it.
    for level in range(len(_NODE_COUNTS) if thorough.marked else 0, thorough.level):
        rule = thorough._replace(level=level)
        if (abs(integrand.mean([rule], lines, tolerance).mean - right.mean) <= allowed).all():
            return rule
    return thorough
