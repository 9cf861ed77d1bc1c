"""Answers about an experiment: formulas, or numbers that can be trusted."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

import qualg
from qualg.scalars import (
    Value,
    Variable,
    as_exact,
    as_scalar,
    is_number,
    symbol_name,
    weighted_sum,
)
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._engine import memory
from qualg_povm._results.averages import NoClosedForm, normal_average, phase_average
from qualg_povm._results.certified import certified
from qualg_povm._results.labels import Key, Question
from qualg_povm._results.numbers import Numbers, count_points, evaluated, single_numbers, total
from qualg_povm._results.sampling import average_numerically
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._results.translation import Job, Translation, random_phases
from qualg_povm._types import Array, Values
from qualg_povm._work import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Beyond this many ways for the mixtures to fall, one polynomial in their overlaps costs less.
_MAX_DRAWINGS = 256
_MAX_OUTCOMES_ONE_BY_ONE = 8
_SCALE = Variable("scale of transfer")


class Model:
    def __init__(self, scheme: Scheme, max_memory: float) -> None:
        self.scheme, self.max_memory = scheme, memory.checked_limit(max_memory)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.scheme, self.max_memory)

    def answers(self, question: Question, executor: Executor | None) -> dict[Key, Value]:
        """As exact and as symbolic as the parameters are. Zeros are left out."""
        weights = list((question.weights or {}).values())
        has_floats = self.scheme.has_floats or any(map(arguments.is_float, weights))
        if not question.outcomes:
            return {}
        if has_floats and not self.scheme.symbols and not arguments.symbols(weights):
            numbers = self.numbers(question, {}, executor)
            found = {key: complex(numbers.unscaled(key)[0]) for key in numbers.arrays}
            return {key: z if z.imag else z.real for key, z in found.items() if z}
        self.scheme.check_packets(names_may_follow=False)
        stand_ins = StandIns()
        formulas = _Calculation(self, self.scheme, question, executor).formulas(
            stand_ins, has_floats
        )
        stand_ins.require_formulas()
        if not has_floats and not stand_ins.has_floats:
            return formulas
        rounded = cache(
            lambda value: (
                as_scalar(qualg.evaluate(value))
                if is_number(value)
                else weighted_sum([1.0], [value])
            )
        )
        return {key: rounded(value) for key, value in formulas.items()}

    def check_names(self, values: Values, more: Mapping[str, Any]) -> None:
        """Refuse values that name no symbol of the experiment or of `more`, or leave one out."""
        if not isinstance(values, Mapping):
            raise TypeError(f"values must be a mapping from symbols to numbers, not {values!r}")
        scheme = self.scheme.with_shapes(values)
        names = self.scheme.packets.names if scheme is not self.scheme else ()
        given = set(map(symbol_name, values))
        for name in sorted(given.intersection(str(symbol) for symbol, _ in scheme.noise)):
            raise ValueError(f"values names {name}, which noise averages over")
        free = scheme.symbols | dict(more)
        usable = arguments.relevant(values, free)
        own = {key: value for key, value in values.items() if key not in names or key in usable}
        arguments.check_names(own, free, scheme.required)

    def numbers(self, question: Question, values: Values, executor: Executor | None) -> Numbers:
        """The answers at each point of the flattened sweep."""
        scheme = self.scheme.with_shapes(values)
        scheme.check_packets(names_may_follow=False)
        points = math.prod(arguments.sweep_shape(values))
        memory.require(
            32 * points * (4 + len(values)), self.max_memory, f"a sweep of {points:,} points"
        )
        values = arguments.flattened(values)
        gain, scale = scheme.gain(values), as_scalar(1)
        if (gain != 1).any():
            values[_SCALE], scale = (1 / gain).reshape(arguments.sweep_shape(values)), _SCALE
        outcomes = question.outcomes
        # Outcomes that have little in common would each widen the search for the others.
        groups = (
            [[k] for k in outcomes] if len(outcomes) <= _MAX_OUTCOMES_ONE_BY_ONE else [outcomes]
        )
        questions = [question._replace(outcomes=group) for group in groups]
        parts = (_Calculation(self, scheme, q, executor, scale).numbers(values) for q in questions)
        return total(list(parts), points)


class _Calculation:
    def __init__(
        self,
        model: Model,
        scheme: Scheme,
        question: Question,
        executor: Executor | None,
        scale: Value = 1,
    ) -> None:
        self._scheme, self._question, self._scale = scheme, question, scale
        self._limit, self._executor = model.max_memory, executor
        self._angles = list(random_phases(scheme).values())

    @cached_property
    def _drawings(self) -> list[tuple[Value, Scheme]]:
        """The experiment for each way in which its mixtures fall, and the probability of that."""
        scheme, packets = self._scheme, self._scheme.packets
        draws = [draw for draw in range(len(packets.kinds)) if packets.is_mixed(draw)]
        if not draws:
            return [(1, scheme)]
        if packets.count_drawings(draws) > _MAX_DRAWINGS:
            draws = sorted({packets.draw_of[i] for i in scheme.unbounded}.intersection(draws))
        count = packets.count_drawings(draws)
        memory.require(2000 * count, self._limit, f"a mean over {count:,} draws from mixtures")
        return [
            (math.prod(map(as_exact, weights)), replace(scheme, packets=drawn))
            for weights, drawn in packets.drawings(draws)
        ]

    def _job(self, scheme: Scheme, stand_ins: StandIns, is_exact: bool) -> Job:
        question = self._question
        if is_exact and question.weights:
            question = question._replace(
                weights={e: as_exact(w) for e, w in question.weights.items()}
            )
        return Translation(scheme, stand_ins, is_exact, self._scale).job(question)

    def formulas(
        self,
        stand_ins: StandIns,
        as_floats: bool = False,
        prepare: Callable[[Value], Value] = as_scalar,
        averages_noise: bool = True,
    ) -> dict[Key, Value]:
        from qualg_povm._engine.coefficients import formulas  # numbers need not load python-flint

        terms = defaultdict(list)
        is_random = self._angles or self._scheme.noise
        for chance, scheme in progress(self._drawings, "draws"):
            job = self._job(scheme, stand_ins, is_exact=True)
            weights = list(map(cache(prepare), job.weights))
            found = formulas.solve(job.problem, weights, as_floats, self._limit, self._executor)
            for label, value in found.items():
                value = stand_ins.averaged(value, scheme.packets)
                terms[job.key(label)].append(value if chance == 1 else prepare(chance) * value)
        sums = {key: formulas.added(values) for key, values in terms.items()}
        if len(self._drawings) > 1:
            sums = {key: qualg.expand(value) for key, value in sums.items()}
        if is_random and averages_noise:
            stand_ins.require_formulas([symbol for symbol, _ in self._scheme.noise])
            average = cache(lambda value: self._averaged(value, prepare))
            sums = {key: average(sums[key]) for key in progress(list(sums), "noise")}
        return {key: value for key, value in sums.items() if value}

    def _averaged(self, value: Value, prepare: Callable[[Value], Value]) -> Value:
        value = phase_average(value, self._angles)
        for symbol, deviation in self._scheme.noise:
            value = normal_average(value, symbol, prepare(as_exact(deviation)))
        return value

    def numbers(self, values: Values) -> Numbers:
        if not self._angles and not self._scheme.noise:
            return self._without_noise(values)(values)
        try:
            return self._by_formulas(values, averages_noise=True)(values)
        except (NoClosedForm, MemoryError):
            return self._sampled(values)

    def _without_noise(self, fixed: Values) -> Callable[[Values], Numbers]:
        """The answers as a function of values, which differ from `fixed` only in arrays."""
        if any(
            s.packets.is_mixed(d) for _, s in self._drawings for d in s.packets.draw_of.values()
        ):
            return self._by_formulas(fixed, averages_noise=False)

        def numbers(values: Values) -> Numbers:
            parts = []
            for chance, scheme in progress(self._drawings, "draws"):
                arrays, exponent = certified(
                    partial(self._job, scheme),
                    values,
                    scheme.is_rounded,
                    self._limit,
                    self._executor,
                )
                if chance != 1:
                    weight = evaluated([chance], values)[0]
                    arrays = {key: array * weight for key, array in arrays.items()}
                parts.append(Numbers(arrays, exponent))
            return total(parts, count_points(values))

        return numbers

    def _by_formulas(self, fixed: Values, averages_noise: bool) -> Callable[[Values], Numbers]:
        single = {key: as_exact(value) for key, value in single_numbers(fixed).items()}

        def prepare(value: Value) -> Value:
            return as_exact(qualg.subs(as_exact(value), single))  # type: ignore[no-any-return]

        stand_ins = StandIns(prepare)
        formulas = self.formulas(stand_ins, False, prepare, averages_noise)

        def numbers(values: Values) -> Numbers:
            points = count_points(values)
            memory.require(
                32 * points * len(formulas), self._limit, f"a sweep of {points:,} points"
            )
            found = evaluated(list(formulas.values()), {**values, **stand_ins.numbers(values)})
            arrays = {
                key: np.full(points, array) for key, array in zip(formulas, found, strict=True)
            }
            return Numbers(arrays, np.zeros(points, int))

        return numbers

    def _sampled(self, values: Values) -> Numbers:
        """The mean over noise and random phases by quadrature, one point at a time."""
        answer, points = self._without_noise(values), count_points(values)
        arrays: dict[Key, Array] = defaultdict(lambda: np.zeros(points, complex))
        for point in progress(range(points), "noise"):
            for key, mean in self._sampled_at(answer, arguments.at(values, point)).items():
                arrays[key][point] = mean
        return Numbers(dict(arrays), np.zeros(points, int))

    def _sampled_at(self, answer: Callable[[Values], Numbers], point: Values) -> dict[Key, complex]:
        noise = dict(self._scheme.noise)
        deviations = arguments.evaluate(noise.values(), point)[0].real
        keys: list[Key] = []

        def integrand(normal: Array, angles: Array) -> Array:
            drawn = zip([*noise, *self._angles], [*(normal * deviations).T, *angles.T], strict=True)
            found = answer({**point, **dict(drawn)})
            keys[:] = keys or found.arrays
            return np.array([found.unscaled(key) for key in keys] or [np.zeros(len(normal))]).T

        means = average_numerically(integrand, len(noise), len(self._angles))
        return dict(zip(keys, means, strict=False))
