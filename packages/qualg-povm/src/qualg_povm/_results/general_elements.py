"""The elements of a set-up with mixed packets, windows, filters or pixels.

They are the unnormalized states that an experiment heralds when its inputs hold every `|n><m|`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qualg_povm._apparatus.arguments import sweep_shape
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.roots import positive_root
from qualg_povm._results.labels import Entry, Question
from qualg_povm._results.model import Model
from qualg_povm._types import Array, Counts, Entries, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor


def entries(setup: Setup, outcomes: Sequence[Counts], limit: float) -> Entries:
    found = Model(setup.probe, limit).answers(Question(outcomes, by_entry=True), None)
    return dict(sorted((_place(setup, entry), value) for (_, entry), value in found.items()))


def _place(setup: Setup, entry: Entry) -> tuple[Counts, Counts]:
    pieces = iter(entry)
    pairs = [divmod(next(pieces), limit + 1) if limit else (0, 0) for limit in setup.max_photons]
    row, column = zip(*pairs, strict=True)
    return row, column


class GeneralSolution:
    """The blocks of all elements at each point of a sweep."""

    def __init__(
        self, setup: Setup, layout: Layout, values: Values, limit: float, executor: Executor | None
    ) -> None:
        question = Question(layout.outcomes, by_outcome=True, by_entry=True)
        numbers = Model(setup.probe, limit).numbers(question, values, executor)
        places = {key: _place(setup, key[1]) for key in numbers.arrays}
        positions: list[dict[Counts, int]] = [{} for _ in layout.blocks]
        for (outcome, _), (row, _) in places.items():
            positions[sum(row)].setdefault(outcome, len(positions[sum(row)]))
        kind = complex if any(array.imag.any() for array in numbers.arrays.values()) else float
        points = math.prod(sweep_shape(values))
        shapes = [
            (points, len(position), len(block), len(block))
            for position, block in zip(positions, layout.blocks, strict=True)
        ]
        self.bytes = np.dtype(kind).itemsize * sum(map(math.prod, shapes))
        memory.require(2 * self.bytes, limit, f"max_photons={setup.max_photons}")
        self.blocks = [Block(p, np.zeros(s, kind)) for p, s in zip(positions, shapes, strict=True)]
        rank = {photons: k for block in layout.blocks for k, photons in enumerate(block)}
        for key, (row, column) in places.items():
            position, block = self.blocks[sum(row)]
            array = numbers.unscaled(key)
            is_real = kind is float or row == column
            block[:, position[key[0]], rank[row], rank[column]] = array.real if is_real else array

    def root(self, outcomes: Sequence[Counts], photons: int, block: Array) -> Array:
        return positive_root(block)
