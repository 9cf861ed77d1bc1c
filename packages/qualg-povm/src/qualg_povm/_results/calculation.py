"""One question about one experiment: by which route it is answered, and what is averaged."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

import qualg
from qualg.scalars import Value, as_exact, as_scalar
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Pairs, Squeezed, Thermal
from qualg_povm._engine import memory
from qualg_povm._engine.coefficients.floats import SMALLEST
from qualg_povm._results import underflow
from qualg_povm._results.certified import certified
from qualg_povm._results.labels import Key, Question
from qualg_povm._results.numbers import (
    Answer,
    Numbers,
    count_points,
    evaluated,
    single_numbers,
    total,
)
from qualg_povm._results.quadratures import Quadratures, compare_formulas, compare_numbers
from qualg_povm._results.randomness import Randomness
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._results.translation import Job, Translation
from qualg_povm._types import Values
from qualg_povm._work import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Beyond this many ways for the mixtures to fall, one polynomial in their overlaps costs less.
_MAX_DRAWINGS = 256


class Calculation:
    def __init__(
        self,
        limit: float,
        scheme: Scheme,
        question: Question,
        executor: Executor | None,
        scale: Value = 1,
    ) -> None:
        self._scheme, self._question, self._scale = scheme, question, scale
        self._limit, self._executor = limit, executor
        self._randomness, self._quadratures = Randomness.of(scheme), Quadratures()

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

    def formulas(self, as_floats: bool) -> tuple[dict[Key, Value], bool]:
        """The formulas, and whether floats have gone into them as exact numbers."""

        def solve() -> tuple[dict[Key, Value], bool]:
            stand_ins = StandIns(self._quadratures)
            formulas = self._for_each_run(stand_ins, as_floats, as_scalar)
            averaged, _ = self._randomness.in_closed_form(formulas, stand_ins, as_scalar, must=True)
            stand_ins.require_formulas()
            return {key: value for key, value in averaged.items() if value}, stand_ins.has_floats

        formulas, has_floats = solve()
        for move in self._quadratures.moves():
            with self._quadratures.moving(move):
                moved, _ = solve()
            compare_formulas(formulas, moved, move)
        return formulas, has_floats

    def _for_each_run(
        self, stand_ins: StandIns, as_floats: bool, prepare: Callable[[Value], Value]
    ) -> dict[Key, Value]:
        """The formulas, in which noise and random phases are still symbols."""
        from qualg_povm._engine.coefficients import formulas  # numbers need not load python-flint

        terms = defaultdict(list)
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
        return {key: value for key, value in sums.items() if value}

    def numbers(self, values: Values) -> Numbers:
        numbers = self._numbers(values)
        for move in self._quadratures.moves():
            if not move.is_faint or self._has_tiny_answer(numbers):
                with self._quadratures.moving(move):
                    moved = self._numbers(values)
                compare_numbers(numbers, moved, move)
        return numbers

    def _has_tiny_answer(self, numbers: Numbers) -> bool:
        """Only such a one can rest on a faint overlap. Entries that are 0 are not listed."""
        question = self._question
        count = len(question.outcomes) if question.by_outcome else 1
        if question.by_entry or len(numbers.arrays) < count or numbers.exponent.any():
            return True
        return any((abs(array) < SMALLEST).any() for array in numbers.arrays.values())

    def _numbers(self, values: Values) -> Numbers:
        packets = (scheme.packets for _, scheme in self._drawings)
        if any(p.is_mixed(draw) for p in packets for draw in p.draw_of.values()):
            return self._by_formulas(values)(values)
        if self._randomness.is_random and self._has_short_formulas:
            with contextlib.suppress(MemoryError):
                return self._by_formulas(values)(values)
        return self._randomness.by_sampling(self._by_floats)(values)

    @property
    def _has_short_formulas(self) -> bool:
        """Polynomials are quick, and so is the beat of two lasers. Other Gaussian light is not."""
        scheme = self._scheme
        if not scheme.unbounded:
            return True
        return (
            not any(isinstance(source, Thermal | Squeezed | Pairs) for _, source in scheme.sources)
            and not any(detector._view for _, detector in scheme.detectors)
            and not scheme.qubits
            and len(self._randomness.angles) <= 1
        )

    def _by_floats(self, values: Values) -> Numbers:
        parts = []
        for chance, scheme in progress(self._drawings, "draws"):
            solve = partial(self._certified, scheme)
            arrays, exponent = underflow.solved(solve, partial(self._job, scheme), values)
            if chance != 1:
                weight = evaluated([chance], values)[0]
                arrays = {key: array * weight for key, array in arrays.items()}
            parts.append(Numbers(arrays, exponent))
        numbers, is_sound = total(parts, count_points(values))
        # At the nodes of a mean, a change of sign does no harm.
        if is_sound or self._randomness.is_random:
            return numbers
        try:
            return self._by_formulas(values)(values)
        except MemoryError as error:
            message = f"the draws of mixtures cancel, so a small result has lost digits: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return numbers

    def _certified(self, scheme: Scheme, pose: underflow.Pose, values: Values) -> Numbers:
        return certified(
            pose, self._quadratures, values, scheme.is_rounded, self._limit, self._executor
        )

    def _by_formulas(self, fixed: Values) -> Answer:
        """The answers for values that differ from `fixed` only in arrays."""
        single = {key: as_exact(value) for key, value in single_numbers(fixed).items()}

        @cache
        def prepare(value: Value) -> Value:
            return as_exact(qualg.subs(as_exact(value), single))  # type: ignore[no-any-return]

        stand_ins = StandIns(self._quadratures, prepare, wants_numbers=True)
        formulas, left = self._for_each_run(stand_ins, False, prepare), self._randomness
        if self._has_short_formulas:
            formulas, left = left.in_closed_form(formulas, stand_ins, prepare, must=False)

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

        return left.by_sampling(numbers, () if stand_ins.pending else formulas.values())
