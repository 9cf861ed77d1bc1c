"""Means over an experiment's noise and random phases: closed forms, and sampling for the rest."""

from __future__ import annotations

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from qualg.scalars import Scalar, Value, as_exact, symbol_name
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Coherent
from qualg_povm._engine.algebraic import atoms_of
from qualg_povm._engine.coefficients.floats import SMALLEST
from qualg_povm._engine.doubts import EPSILON
from qualg_povm._results import gauges, landmarks
from qualg_povm._results.averages import NoClosedForm, normal_average, phase_average
from qualg_povm._results.labels import Key
from qualg_povm._results.numbers import Answer, Numbers, count_points, warn_of_underflow
from qualg_povm._results.sampling import average_numerically, warn_of_narrow_features
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._results.translation import random_phases
from qualg_povm._types import Array, Values
from qualg_povm._work import progress

Formulas = dict[Key, Value]
Arrays = dict[Key, Array]
Sampler = Callable[[Values], Arrays]

_ACCURACY = 1e-9
_AGREEMENT = 3e-10
_FINEST_FOUND = 1e-3  # deviations
_ROUNDING = 1e-13
_HUGE = 1e100
_MAX_NODES = 3 * 10**6
_NODES_PER_PASS = 1 << 13


@dataclass(frozen=True)
class Randomness:
    """What is still to be averaged over."""

    scheme: Scheme
    angles: tuple[Any, ...]
    noise: tuple[tuple[Any, Value], ...]

    @classmethod
    def of(cls, scheme: Scheme) -> Randomness:
        return cls(scheme, tuple(random_phases(scheme).values()), scheme.noise)

    @property
    def is_random(self) -> bool:
        return bool(self.angles or self.noise)

    def in_closed_form(
        self, formulas: Formulas, stand_ins: StandIns, prepare: Callable[[Value], Value], must: bool
    ) -> tuple[Formulas, Randomness]:
        """Take each mean that all the formulas have in closed form, and say which are left."""

        def attempt(mean: Callable[[Value], Value], symbols: list[Any]) -> bool:
            nonlocal formulas
            try:
                stand_ins.require_formulas(symbols)
                once = cache(mean)
                formulas = {key: once(formulas[key]) for key in progress(list(formulas), "means")}
            except NoClosedForm:
                if must:
                    raise
                return False
            return True

        is_done = attempt(partial(phase_average, angles=self.angles), [])
        noise = []
        for symbol, deviation in self.noise:
            mean = partial(normal_average, symbol=symbol, deviation=prepare(as_exact(deviation)))
            if not attempt(mean, [symbol]):
                noise.append((symbol, deviation))
        return formulas, replace(self, angles=() if is_done else self.angles, noise=tuple(noise))

    def by_sampling(self, answer: Answer, formulas: Iterable[Value] = ()) -> Answer:
        """The mean of an answer that takes values for the random symbols too.

        If it comes from formulas, their factors show cheaply how finely the noise must be sampled.
        """
        if not self.is_random:
            return answer

        def at_nodes(values: Values) -> Arrays:
            numbers = answer(values)
            return {key: numbers.unscaled(key) for key in numbers.arrays}

        function: Sampler = at_nodes
        if self.angles:
            function = partial(self._over_phases, function)
        if self.noise:
            factors = {a for formula in formulas for a in atoms_of(formula) if not self.angles}
            function = partial(self._over_noise, function, list(factors))

        def mean(values: Values) -> Numbers:
            # Far nodes underflow and do no harm, unless the mean is as small.
            with arguments.noting_underflow() as underflows:
                arrays = function(values)
            if underflows and np.min(sum(map(abs, arrays.values()))) < SMALLEST:
                warn_of_underflow()
            return Numbers(arrays, np.zeros(count_points(values), int))

        return mean

    @cached_property
    def _gauges(self) -> tuple[list[Scalar], list[Scalar]]:
        """Those that the noise moves: with known zeros, and with unknown ones."""
        names = {symbol_name(symbol) for symbol, _ in self.noise}
        known, blind = (
            [gauge for gauge in found if names & arguments.symbols([gauge]).keys()]
            for found in (gauges.of(self.scheme), gauges.blind(self.scheme))
        )
        return known, blind

    def _over_noise(self, function: Sampler, factors: list[Scalar], values: Values) -> Arrays:
        points, noise = count_points(values), dict(self.noise)
        deviations = arguments.evaluate(noise.values(), values).real
        arrays: Arrays = defaultdict(lambda: np.zeros(points, complex))
        keys: list[Key] = []

        def drawn(point: int, normal: Array) -> Values:
            nodes = zip(noise, (normal * deviations[point]).T, strict=True)
            return arguments.at(values, point) | dict(nodes)

        def integrand(point: int, normal: Array) -> Array:
            found, zeros = function(drawn(point, normal)), np.zeros(len(normal))
            keys[:] = keys or found
            return np.array([found.get(key, zeros) for key in keys] or [zeros]).T

        def quietly(scalars: list[Scalar], point: int, normal: Array) -> Array:
            at_rest = {symbol: 0 for symbol, _ in self.scheme.noise}
            with warnings.catch_warnings(action="ignore"):  # a factor alone may overflow
                return arguments.evaluate(scalars, at_rest | dict(drawn(point, normal)))

        def outline(point: int, normal: Array) -> Array:
            found = quietly(factors, point, normal)
            return np.asarray(np.nan_to_num(found.view(float)).clip(-_HUGE, _HUGE))

        def gauged(gauge: Scalar, point: int, normal: Array) -> Array:
            found = quietly([gauge], point, normal)[:, 0]
            return np.where(abs(found) < _HUGE, found, _HUGE)

        def marks(point: int) -> list[landmarks.Landmark]:
            known, blind = ([partial(gauged, g, point) for g in some] for some in self._gauges)
            for gauge in blind:
                at_zero, *moved = gauge(np.eye(len(noise) + 1, len(noise), -1))
                if (rate := np.linalg.norm(moved - at_zero)) * _FINEST_FOUND > 1:
                    warn_of_narrow_features(float(1 / rate))
            return [mark for gauge in known for mark in landmarks.find(gauge, len(noise))]

        for point in progress(range(points), "noise"):
            keys.clear()
            guide = partial(outline, point) if factors else None
            means = average_numerically(partial(integrand, point), len(noise), guide, marks(point))
            for key, mean in zip(keys, means, strict=False):
                arrays[key][point] = mean
        return dict(arrays)

    def _over_phases(self, function: Sampler, values: Values) -> Arrays:
        """The trapezoid rule, which converges exponentially since the integrand is entire."""
        points, angles = count_points(values), len(self.angles)
        means: Arrays = defaultdict(lambda: np.zeros(points, complex))
        pending, errors = np.arange(points), np.full(points, math.inf)
        # The fringes of bright light are narrow, and two rules must not both step over them.
        counts = _primes(from_=max(4, int(2 * math.sqrt(self._laser_photons(values)))))
        for count in itertools.takewhile(lambda count: count**angles <= _MAX_NODES, counts):
            changes, rounding = np.zeros((2, len(pending)))
            sums, moduli = _trapezoid(function, values, pending, self.angles, count)
            for key, mean in sums.items():
                mean[abs(mean) < _ROUNDING * moduli[key]] = 0
                # Rounding keeps the rules from agreeing on all digits of a mean that cancels.
                scale = np.maximum(abs(mean), moduli[key] * (_ROUNDING / _AGREEMENT)) + SMALLEST
                changes = np.maximum(changes, abs(mean - means[key][pending]) / scale)
                lost = EPSILON * moduli[key] * (mean != 0) / (abs(mean) + SMALLEST)
                means[key][pending], rounding = mean, np.maximum(rounding, lost)
            # A mean over noise measures the rounding of its integrand itself.
            errors[pending] = np.maximum(changes, rounding * (not self.noise))
            if not len(pending := pending[changes > _AGREEMENT]):
                break
        if math.isinf(reached := errors.max()):
            raise ValueError(f"a mean over {angles} random phases takes over {_MAX_NODES:,} nodes")
        if reached > _ACCURACY:
            message = f"the mean over the random phases is only right to about {reached:.0e}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return dict(means)

    def _laser_photons(self, values: Values) -> float:
        """Roughly the most photons that the lasers bring to the detectors and qubits."""
        scheme = self.scheme
        shares = dict.fromkeys(itertools.chain(*scheme.qubits), 1)
        shares |= {output: detector.efficiency for output, detector in scheme.detectors}
        paths = [
            (share, scheme.rows[output][i] * source.amplitude)
            for (i, *_), source in scheme.sources
            if isinstance(source, Coherent)
            for output, share in shares.items()
            if i in scheme.rows[output]
        ]
        at_rest = {symbol: 0 for symbol, _ in scheme.noise} | dict(values)
        numbers = abs(arguments.evaluate(itertools.chain(*paths), at_rest))
        return float((numbers[:, ::2] * numbers[:, 1::2] ** 2).sum(1).max())


def _primes(from_: int) -> Iterator[int]:
    """Ever more nodes. Two such rules share no harmonic that they both take for a constant."""
    import sympy

    while True:
        yield (count := int(sympy.nextprime(from_)))
        from_ = count * 5 // 4


def _trapezoid(
    function: Sampler,
    values: Values,
    points: Array,
    angles: tuple[Any, ...],
    count: int,
) -> tuple[Arrays, Arrays]:
    """The means and the mean moduli at some points, with `count` nodes for each angle."""
    nodes = count ** len(angles)
    means: Arrays = defaultdict(lambda: np.zeros(len(points), complex))
    moduli: Arrays = defaultdict(lambda: np.zeros(len(points)))
    for start in progress(range(0, nodes * len(points), _NODES_PER_PASS), "random phases"):
        end = min(start + _NODES_PER_PASS, nodes * len(points))
        owners, places = np.divmod(np.arange(start, end), nodes)
        turns = np.array(np.unravel_index(places, (count,) * len(angles))) / count
        drawn = dict(zip(angles, 2 * np.pi * turns, strict=True))
        for key, array in function(arguments.at(values, points[owners]) | drawn).items():
            np.add.at(means[key], owners, array / nodes)
            np.add.at(moduli[key], owners, abs(array) / nodes)
    return means, moduli
