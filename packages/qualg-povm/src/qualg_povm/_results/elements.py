"""The elements of one set-up: which engine computes them, and what is kept."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg_povm._apparatus.arguments import sweep_shape
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.outcomes import Merged
from qualg_povm._results import general_elements
from qualg_povm._results.general_elements import GeneralSolution
from qualg_povm._results.solution import Solution
from qualg_povm._types import Array, Counts, Entries, Ordered, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qualg_povm._engine.exact import ExactElements

_BYTES_PER_ENTRY = 600
_BYTES_PER_LINE = 400
_GROUPINGS_KEPT = 4


class Elements:
    """Nothing is computed or allocated until it is asked for, and then the limit applies."""

    def __init__(self, setup: Setup, max_memory: float) -> None:
        self.setup: Setup = setup
        self.max_memory: float = memory.checked_limit(max_memory)
        self._solutions: dict[Merged, Solution | GeneralSolution] = {}
        self._lock = threading.RLock()  # the exact engine fills its tables as it is read

    @cached_property
    def layout(self) -> Layout:
        detectors = self.setup.detectors
        live = [d for d, detector in enumerate(detectors) if detector.efficiency]
        columns = zip(*self.setup.transfer, strict=True)
        return Layout(
            self.setup.max_photons,
            tuple(detector._highest for detector in detectors),
            tuple(tuple(d for d in live if column[d]) for column in columns),
            tuple(
                d for d, detector in enumerate(detectors) for _ in range(detector._most_dark_counts)
            ),
        )

    def require_memory(self) -> None:
        """Refuse a set-up whose smallest form is too large."""
        memory.require_numeric(self.layout, self.max_memory)

    def require_text(self, merged: Merged) -> None:
        """Weigh a text of all entries. That of exact ones is smaller than they are as scalars."""
        self.require_memory()
        if self._is_numeric:
            solution = self.solve({}, merged)
            lines = sum(int(np.count_nonzero(block.entries)) for block in solution.blocks)
            memory.require(solution.bytes + _BYTES_PER_LINE * lines, self.max_memory, "the text")

    def __reduce__(self) -> tuple[Any, ...]:
        return Elements, (self.setup, self.max_memory)

    @property
    def _is_numeric(self) -> bool:
        return self.setup.has_floats and not self.setup.symbols

    @cached_property
    def _exact(self) -> ExactElements:
        from qualg_povm._engine import exact  # a numeric run need not load python-flint

        self.require_memory()
        setup = self.setup
        chances = [(detector.efficiency, detector.dark_count) for detector in setup.detectors]
        function = exact.GeneratingFunction(self.layout, setup.transfer, setup.overlaps, chances)
        return exact.ExactElements(self.layout, function, self.max_memory)

    def compute(self, merged: Merged, executor: Executor | None) -> None:
        if self._is_numeric:
            self.solve({}, merged, executor)
        elif not self.setup.is_general({}):  # general elements are computed one by one, on access
            with self._lock:
                self._exact.compute(executor, self.max_memory)

    def solve(
        self, values: Values, merged: Merged, executor: Executor | None = None
    ) -> Solution | GeneralSolution:
        """All elements as floats.

        The values go into the parameters and not into the exact polynomials, whose terms
        alternate in sign and would cancel.
        """
        if values:
            return self._solve(values, merged, executor)
        with self._lock:
            if (solution := self._solutions.get(merged)) is None:
                solution = self._solutions[merged] = self._solve({}, merged, executor)
                if len(self._solutions) > _GROUPINGS_KEPT:
                    del self._solutions[next(iter(self._solutions))]
            return solution

    def _solve(
        self, values: Values, merged: Merged, executor: Executor | None
    ) -> Solution | GeneralSolution:
        memory.require_numeric(self.layout, self.max_memory, points=math.prod(sweep_shape(values)))
        kind = GeneralSolution if self.setup.is_general(values) else Solution
        return kind(self.setup, self.layout, merged, values, self.max_memory, executor)

    def entries(self, outcomes: Sequence[Counts], merged: Merged) -> Ordered:
        """The element of one group of counts, as exact as the parameters are."""
        if not self._is_numeric and self.setup.is_general({}):
            return Ordered.of(general_elements.entries(self.setup, outcomes, self.max_memory))
        if not self._is_numeric:
            with self._lock:
                return self._exact.entries(outcomes, self.setup.has_floats, self.max_memory)
        solution = self.solve({}, merged)
        blocks = {
            photons: block.entries[0, block.position[first]]
            for first in outcomes[:1]
            for photons, block in enumerate(solution.blocks)
            if first in block.position
        }
        size = _BYTES_PER_ENTRY * sum(map(np.count_nonzero, blocks.values()))
        memory.require(solution.bytes + size, self.max_memory, "one element, entry by entry,")
        entries: Entries = {}
        for photons, block in blocks.items():
            entries |= nonzero(block, self.layout.blocks[photons])
        return Ordered.of(entries)


def nonzero(matrix: Array, basis: Sequence[Counts]) -> Entries:
    rows, columns = np.nonzero(matrix)
    found = zip(rows.tolist(), columns.tolist(), matrix[rows, columns].tolist(), strict=True)
    return {(basis[row], basis[column]): z if z.imag else z.real for row, column, z in found}
