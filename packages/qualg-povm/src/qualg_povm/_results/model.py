"""Answers about an experiment: formulas, or numbers that can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import qualg
from qualg.scalars import (
    Value,
    Variable,
    as_floats,
    as_scalar,
    is_number,
    symbol_name,
)
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._engine import memory
from qualg_povm._results.calculation import Calculation
from qualg_povm._results.labels import Key, Question
from qualg_povm._results.numbers import Numbers, total
from qualg_povm._types import Counts, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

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
        if self.scheme.noise and not self.scheme.symbols:
            self.scheme.gain({})
        calculation = Calculation(self.max_memory, self.scheme, question, executor)
        formulas, has_float_means = calculation.formulas(has_floats)
        if not has_floats and not has_float_means:
            return formulas
        rounded = cache(
            lambda value: as_scalar(qualg.evaluate(value)) if is_number(value) else as_floats(value)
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
        arrays = 4 + len(values) + min(len(question.outcomes), _MAX_OUTCOMES_ONE_BY_ONE)
        memory.require(32 * points * arrays, self.max_memory, f"a sweep of {points:,} points")
        values = arguments.flattened(values)
        gain, scale = scheme.gain(values), as_scalar(1)
        if (gain != 1).any():
            values[_SCALE], scale = (1 / gain).reshape(arguments.sweep_shape(values)), _SCALE
        if scheme.packets.names:
            packets = scheme.packets.with_functions({**values, **dict(scheme.noise)})
            scheme = replace(scheme, packets=packets)
        outcomes = question.outcomes
        # Outcomes that have little in common would each widen the search for the others.
        groups = (
            [[k] for k in outcomes] if len(outcomes) <= _MAX_OUTCOMES_ONE_BY_ONE else [outcomes]
        )

        def answer(group: Sequence[Counts]) -> Numbers:
            part = question._replace(outcomes=group)
            return Calculation(self.max_memory, scheme, part, executor, scale).numbers(values)

        numbers, is_sound = total(list(map(answer, groups)), points)
        return numbers if is_sound else answer(outcomes)
