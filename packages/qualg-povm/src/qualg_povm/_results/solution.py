"""A set-up's elements as floats, with the digits that cancellation took put back."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg.scalars import symbol_name
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.arguments import is_array
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import numeric
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.extremes import Extremes, dropped, has_faint_paths, nearly_symmetric
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Merged
from qualg_povm._engine.roots import Roots, positive_roots
from qualg_povm._results import parameters
from qualg_povm._results.quadratures import ACCURACY, MAGNIFICATION
from qualg_povm._types import Array, Counts, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qualg_povm._engine.repair import Point

_WORK = 4e8  # a few seconds
_WORK_PER_NUMBER = 30  # and a few times as long as the job took in floats
_ROOT_WORK = 2e9
_REPAIR_BYTES = 10_000_000  # for the scalars that are remembered along the way
_CLOSE_OVERLAP = 1e-4  # powers of 1 - |S| occur
_SMALLEST = 5e-314
_LARGEST_LOSS = 1e6

_redoing_roots = threading.Lock()  # exact points fill their tables as they are read


class Solution:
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
        self._setup, self._layout, self._merged, self._limit = setup, layout, merged, limit
        self._sweep = arguments.sweep_shape(values)
        self._values = arguments.copied(values)
        apparatus = self._apparatus = parameters.apparatus(setup, values)
        gaps = parameters.gaps(setup, apparatus.overlaps, values)
        self._is_close = (gaps > 0) & (gaps < _CLOSE_OVERLAP)
        self._is_near: Array = np.any(self._is_close, axis=(1, 2))
        self._is_near |= nearly_symmetric(apparatus.transfer, apparatus.overlaps)
        self._is_near |= has_faint_paths(apparatus.transfer)
        solve = partial(numeric.solve, layout, merged, apparatus, self._is_near, limit, executor)
        self.blocks, self.bytes = solve()
        self._extremes = Extremes(layout, merged, apparatus, limit - self.bytes)
        self._root_work = _ROOT_WORK
        if len(hiding := self._check_extremes()):
            self._is_near[hiding] = True
            del self.blocks
            self.blocks, _ = solve()
        if error := parameters.quadrature_error(setup, values):
            self._check_quadrature(error, executor)
        if any(np.count_nonzero(block.doubtful) for block in self.blocks):
            self._repair()

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name != "_points"}

    @property
    def _room(self) -> float:
        return self._limit - self.bytes - _REPAIR_BYTES

    @cached_property
    def _twins(self) -> tuple[list[Block], Array] | None:
        """The blocks at moderate twins of the extreme points, if there is room for them."""
        try:
            blocks, twin_of, size = self._extremes.twins(self.blocks)
        except MemoryError:
            return None
        self.bytes += size
        return blocks, twin_of

    def _check_extremes(self) -> Array:
        """Warn of underflow, and return the points at which a term hides in a sum that cancels."""
        points, may_underflow = self._extremes.points, self._extremes.may_underflow
        if not len(points) or not (may_underflow.any() or dropped(self.blocks)[points].any()):
            return points[:0]
        if self._twins is None:
            self._warn("small entries of the elements", len(points))
            return points[:0]
        twins, twin_of = self._twins
        underflows = self._extremes.is_too_dark.copy()
        for block, twin in zip(self.blocks, twins, strict=True) if may_underflow.any() else ():
            for outcome, position in twin.position.items():
                is_lost = (twin.entries[:, position] != 0)[twin_of]
                if outcome in block.position:
                    is_lost &= np.abs(block.entries[points, block.position[outcome]]) < _SMALLEST
                underflows[points] |= is_lost.any((1, 2)) & may_underflow[points]
        if underflows.any():
            warnings.warn(
                f"some entries are too small for a float{self._where(underflows.sum())}, and come "
                "out as 0 or without their digits",
                RuntimeWarning,
                stacklevel=6,
            )
        is_hiding = dropped(self.blocks)[points] != dropped(twins)[twin_of]
        hiding: Array = points[is_hiding & ~underflows[points]]
        return hiding

    def _check_quadrature(self, error: float, executor: Executor | None) -> None:
        """Warn if the error of numerical overlaps shows in an entry. No repair could mend that."""
        overlaps, step = self._apparatus.overlaps, MAGNIFICATION * error
        moduli = np.abs(overlaps)
        shares = np.divide(step, moduli, np.zeros(moduli.shape), where=(moduli > 0) & (moduli < 1))
        moved = self._apparatus._replace(overlaps=overlaps * (1 - np.minimum(shares, 0.5)))
        limit, is_lost = self._limit - self.bytes, np.zeros(len(overlaps), bool)
        try:
            twins, _ = numeric.solve(
                self._layout, self._merged, moved, self._is_near, limit, executor
            )
        except MemoryError:
            self._warn("small entries of the elements", len(overlaps))
            return
        for block, twin in zip(self.blocks, twins, strict=True):
            change = np.abs(twin.entries - block.entries) / MAGNIFICATION
            is_lost |= (change > ACCURACY * np.abs(block.entries)).any((1, 2, 3))
        if is_lost.any():
            warnings.warn(
                f"numerical overlaps cancel{self._where(int(is_lost.sum()))}, so small entries of "
                "the elements may be off by more than 1e-9 of their value",
                RuntimeWarning,
                stacklevel=6,
            )

    def _repair(self) -> None:
        from qualg_povm._engine import repair  # an ordinary run need not load python-flint

        work = _WORK + _WORK_PER_NUMBER * sum(block.entries.size for block in self.blocks)
        if remaining := repair.redo(self.blocks, self._point, work, self._room):
            self._warn("small entries of the elements", remaining)

    def _where(self, points: int) -> str:
        return f" at {points} of {len(self._is_near)} points" if self._sweep else ""

    def _warn(self, what: str, points: int) -> None:
        warnings.warn(
            f"interference nearly cancels{self._where(points)}, so {what} may be off by more than "
            "1e-9 of their value, and redoing them exactly would take too much time or memory. "
            "Lower max_photons, use fewer points, or give exact parameters and read povm[outcome]",
            RuntimeWarning,
            stacklevel=6,
        )

    def _point(self, index: int) -> Point:
        from qualg_povm._results.exact_points import exact_point

        place = np.unravel_index(index, self._sweep)
        values = {
            symbol_name(key): np.broadcast_to(v, self._sweep)[place] if is_array(v) else v
            for key, v in self._values.items()
        }
        rough, is_close = self._apparatus.at(index), self._is_close[index]
        return exact_point(self._setup, self._layout, self._merged, values, rough, is_close)

    @cached_property
    def _points(self) -> dict[int, Point]:
        """Those at which roots were redone."""
        return {}

    def root(self, outcomes: Sequence[Counts], photons: int, block: Array) -> Array:
        """The positive root at each point, of the block of one element."""
        solved, diagonal = self.blocks[photons], np.einsum("pii->pi", block).real
        sizes = solved.diagonal_sizes[:, solved.position[outcomes[0]]]
        losses = np.divide(sizes, diagonal, np.ones(sizes.shape), where=diagonal > 0)
        roots = positive_roots(block, np.clip(losses.max(1), 1, _LARGEST_LOSS))
        doubtful = np.flatnonzero(
            roots.is_doubtful | self._may_lack_rank(roots, outcomes[0], photons)
        )
        left = sum(
            not self._redo_root(roots.matrices, k, outcomes, photons, block)
            for k in doubtful.tolist()
        )
        if left:
            self._warn("entries of the Kraus operators", left)
        return roots.matrices

    def _may_lack_rank(self, roots: Roots, outcome: Counts, photons: int) -> Array:
        """Where an eigenvalue of 1e-16, whose root is 1e-8, may have been taken for 0."""
        lacks, points = roots.is_singular & self._is_near, self._extremes.points
        if not roots.is_singular[points].any():
            return lacks
        if self._twins is None:
            lacks[points] |= roots.is_singular[points]
            return lacks
        twins, twin_of = self._twins
        position, entries, *_ = twins[photons]
        ranks = positive_roots(entries[:, position[outcome]]).ranks
        lacks[points] |= roots.is_singular[points] & (roots.ranks[points] < ranks[twin_of])
        return lacks

    def _redo_root(
        self, roots: Array, index: int, outcomes: Sequence[Counts], photons: int, block: Array
    ) -> bool:
        from qualg_povm._engine.precise_roots import root_work

        with _redoing_roots:
            held = sum(point.held for point in self._points.values())
            if held + root_work(block.shape[-1]) > self._root_work or 4 * held > self._room:
                return False
            self._root_work -= root_work(block.shape[-1])
            point = self._points[index] = self._points.get(index) or self._point(index)
            roots[index] = point.root(outcomes, photons, block[index])
        return True
