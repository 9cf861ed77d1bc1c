"""The elements of a set-up with mixed packets, windows, filters or pixels.

They are the unnormalized states that an experiment heralds when its inputs hold every `|n><m|`.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Merged
from qualg_povm._engine.roots import positive_roots
from qualg_povm._results import parameters
from qualg_povm._results.labels import Entry, Key, Question
from qualg_povm._results.model import Model
from qualg_povm._types import Array, Counts, Entries, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

_KEPT = 1 / 16  # of a sum whose parts are each right to 5e-11
_FAINT = 1e-12
_LOSS = 16  # how many times as rough as a plain product an entry is taken to be


def entries(setup: Setup, outcomes: Sequence[Counts], limit: float) -> Entries:
    found = Model(setup.probe, limit).answers(Question(outcomes, by_entry=True), None)
    return {_place(setup, entry): value for (_, entry), value in found.items()}


def _place(setup: Setup, entry: Entry) -> tuple[Counts, Counts]:
    pieces = iter(entry)
    pairs = [divmod(next(pieces), limit + 1) if limit else (0, 0) for limit in setup.max_photons]
    row, column = zip(*pairs, strict=True)
    return row, column


class GeneralSolution:
    """The blocks of all elements at each point of a sweep."""

    def __init__(
        self,
        setup: Setup,
        layout: Layout,
        merged: Merged,
        values: Values,
        limit: float,
        executor: Executor | None,
    ) -> None:
        model = Model(setup.probe, limit)
        question = Question(layout.outcomes, by_outcome=True, by_entry=True)
        numbers = model.numbers(question, values, executor)
        arrays = {key: numbers.unscaled(key) for key in numbers.arrays}
        for group, cancelled in _merge(arrays, merged).items():
            question = Question(group, by_entry=True, weights=dict.fromkeys(cancelled, 1))
            numbers = model.numbers(question, values, executor)
            arrays |= {(group[0], entry): numbers.unscaled(((), entry)) for entry in cancelled}
        arrays = {key: array for key, array in arrays.items() if array.any()}
        self._setup = setup
        self._values = arguments.copied(values)
        places = {key: _place(setup, key[1]) for key in arrays}
        positions: list[dict[Counts, int]] = [{} for _ in layout.blocks]
        for (outcome, _), (row, _) in places.items():
            positions[sum(row)].setdefault(outcome, len(positions[sum(row)]))
        kind = complex if any(array.imag.any() for array in arrays.values()) else float
        points = math.prod(arguments.sweep_shape(values))
        shapes = [
            (points, len(position), len(block), len(block))
            for position, block in zip(positions, layout.blocks, strict=True)
        ]
        self.bytes = np.dtype(kind).itemsize * sum(map(math.prod, shapes))
        memory.require(2 * self.bytes, limit, f"max_photons={setup.max_photons}")
        self.blocks = [
            Block(position, np.zeros(shape, kind), *[np.zeros(0)] * 3)
            for position, shape in zip(positions, shapes, strict=True)
        ]
        rank = {photons: k for block in layout.blocks for k, photons in enumerate(block)}
        for key, (row, column) in places.items():
            position, block, *_ = self.blocks[sum(row)]
            array = arrays[key]
            is_real = kind is float or row == column
            block[:, position[key[0]], rank[row], rank[column]] = array.real if is_real else array

    @cached_property
    def _is_faint(self) -> Array:
        return _has_faint_parts(self._setup, self._values)

    def root(self, outcomes: Sequence[Counts], photons: int, block: Array) -> Array:
        roots = positive_roots(block, _LOSS)
        may_lack_rank = roots.is_singular.any() and self._is_faint[roots.is_singular].any()
        if may_lack_rank or roots.is_doubtful.any():
            warnings.warn(
                "an element is nearly singular, or its root cancels, so entries of the Kraus "
                "operators may be off by more than 1e-9 of their value; their squares are right",
                RuntimeWarning,
                stacklevel=5,
            )
        return roots.matrices


def _merge(arrays: dict[Key, Array], merged: Merged) -> dict[tuple[Counts, ...], list[Entry]]:
    """Sum each group under its first counts, in place. Return the entries in which it cancels."""
    group_of = {counts: group for group in merged for counts in group}
    parts = defaultdict(list)
    for outcome, entry in [key for key in arrays if key[0] in group_of]:
        parts[group_of[outcome], entry].append(arrays.pop((outcome, entry)))
    cancelled = defaultdict(list)
    for (group, entry), summands in parts.items():
        total = arrays[group[0], entry] = sum(summands[1:], summands[0])
        if (np.abs(total) < _KEPT * sum(map(np.abs, summands))).any():
            cancelled[group].append(entry)
    return cancelled


def _has_faint_parts(setup: Setup, values: Values) -> Array:
    """At each point, whether a parameter is so near 0 or 1 that it could hide an eigenvalue."""
    given = parameters.apparatus(setup, values)
    small = [given.efficiency, given.dark_count, given.missed, given.quiet, np.abs(given.absorbed)]
    try:
        overlaps = arguments.evaluate(itertools.chain(*setup.overlaps), values)
        small.append(parameters.gaps(setup, overlaps.reshape(given.overlaps.shape), values))
    except ValueError:  # mixed packets have no overlap, and elements of full rank
        pass
    flat = np.hstack([array.reshape(len(array), -1) for array in small])
    faint: Array = np.any((flat > 0) & (flat < _FAINT), axis=1)
    return faint
