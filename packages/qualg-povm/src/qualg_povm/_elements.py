"""The elements of one set-up: which engine computes them, and what is kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg.scalars import Value
from qualg_povm import _numeric, _size
from qualg_povm._counting import Counts
from qualg_povm._matrices import summed_blocks
from qualg_povm._setup import Setup
from qualg_povm._values import Values, sweep_shape

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qualg_povm._exact import ExactElements

Entries = dict[tuple[Counts, Counts], Value]
"""The non-zero entries of a matrix, by the photon numbers of their row and column."""


class Elements:
    """Nothing is computed or allocated until it is asked for, and then the limit applies."""

    def __init__(self, setup: Setup, max_memory: float) -> None:
        self.setup: Setup = setup
        self.max_memory: float = _size.checked_limit(max_memory)
        self._blocks: list[_numeric.Block] | None = None

    def require_memory(self) -> None:
        """Refuse a set-up whose smallest form is too large."""
        _size.require_numeric(self.setup.layout, self.max_memory)

    def __reduce__(self) -> tuple[Any, ...]:
        return Elements, (self.setup, self.max_memory)

    @property
    def _is_numeric(self) -> bool:
        return self.setup.has_floats and not self.setup.symbols

    @cached_property
    def _exact(self) -> ExactElements:
        from qualg_povm._exact import ExactElements  # a numeric run need not load python-flint

        self.require_memory()
        return ExactElements(self.setup, self.max_memory)

    def compute(self, executor: Executor | None) -> None:
        if self._is_numeric:
            self.blocks({}, executor)
        else:
            self._exact.compute(executor)

    def blocks(self, values: Values, executor: Executor | None = None) -> list[_numeric.Block]:
        """All elements as floats.

        The values go into the parameters and not into the exact polynomials, whose terms
        alternate in sign and would cancel.
        """
        if self._blocks is not None and not values:
            return self._blocks
        points = math.prod(sweep_shape(values))
        _size.require_numeric(self.setup.layout, self.max_memory, points=points)
        parameters = self.setup.evaluate(values)
        blocks = _numeric.solve(self.setup.layout, parameters, self.max_memory, executor)
        if not values:
            self._blocks = blocks
        return blocks

    def entries(self, outcomes: Sequence[Counts]) -> Entries:
        """The sum of some elements, as exact as the parameters are."""
        if not self._is_numeric:
            return self._exact.entries(outcomes)
        entries: Entries = {}
        for photons, (block,) in summed_blocks(self.blocks({}), outcomes):
            entries |= nonzero(block, self.setup.layout.blocks[photons])
        return dict(sorted(entries.items()))


def nonzero(matrix: _numeric.Array, basis: Sequence[Counts]) -> Entries:
    rows, columns = np.nonzero(matrix)
    found = zip(rows.tolist(), columns.tolist(), matrix[rows, columns].tolist(), strict=True)
    return {(basis[row], basis[column]): z if z.imag else z.real for row, column, z in found}
