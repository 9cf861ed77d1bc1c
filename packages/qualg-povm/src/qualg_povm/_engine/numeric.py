"""The elements in floating point, one photon at a time.

A photon is either lost or registered by one detector. Each of these channels `c` has a
positive matrix `B_c` over the inputs, and together they sum to the identity. The block of
`N` photons follows from that of `N - 1`:

    M_k[m, n] = sum over c, i, j of  sqrt(m_i n_j) / N * B_c[i, j] * M_k'[m - e_i, n - e_j]

where channel `c` turns the counts `k'` into `k`. This is the generating function's
permanent, expanded along all its rows at once. In this form a step is a completely positive map
that keeps the identity, so errors do not grow, and since no element is ever subtracted from
another, a small probability is as accurate in relative terms as a large one.

Interference can still cancel within a sum. So the same step runs on magnitudes, and the places at
which an entry is far below its summands are reported as doubtful.

Arrays carry the points of a sweep along their first axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qualg_povm._engine import memory
from qualg_povm._engine.channels import Apparatus, channel_matrices
from qualg_povm._engine.counting import Indices, Layout
from qualg_povm._engine.doubts import Doubts, drop_residue
from qualg_povm._engine.outcomes import Merged
from qualg_povm._engine.readout import Readout, firsts, slots_of
from qualg_povm._types import Array, Counts
from qualg_povm._work import progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

_ENTRIES_PER_TASK = 1 << 19


class Block(NamedTuple):
    """One photon number's part of every element in which it is not zero, and its doubts."""

    position: dict[Counts, int]
    entries: Array  # (point, position, row, column)
    doubtful: Array  # the same, for an entry or for its mirror image
    dropped: Array  # (point,)
    diagonal_sizes: Array  # (point, position, row)


_Weights = tuple[Array, Array | None]
"""Of each coupled pair of inputs: by channel, and by outcome for what leaves its counts alone."""


class _Points(NamedTuple):
    channels: Array  # (point, channel, input, input)
    channel_sizes: Array
    dark_count: Array  # (point, output)
    quiet: Array
    is_near: Array


def solve(
    layout: Layout,
    merged: Merged,
    apparatus: Apparatus,
    is_near: Array,
    max_memory: float,
    executor: Executor | None = None,
) -> tuple[list[Block], int]:
    """The blocks of all elements by photon number, and the bytes weighed."""
    points = _Points(*channel_matrices(apparatus), apparatus.dark_count, apparatus.quiet, is_near)
    count, lossy = len(is_near), bool(points.channels[:, 0].any())
    memory.require_numeric(layout, max_memory, lossy, count)
    coupled = np.nonzero(points.channels.any((0, 1)))
    steps, outcomes = [], [np.zeros(1, np.intp)]
    for photons in range(1, len(layout.rows)):
        steps.append(_Step(layout, photons, outcomes[-1], coupled, lossy))
        outcomes.append(steps[-1].outcomes)
    first_of = firsts(merged)
    readouts = [Readout(layout, before, first_of) for before in outcomes]

    sizes = [r.count * step.size**2 for r, step in zip(readouts[1:], steps, strict=True)]
    per_task = min(count, max(1, _ENTRIES_PER_TASK // (1 + sum(sizes))))
    is_read_out, is_shared = bool(layout.noisy or merged), executor is not None
    size = memory.solution_bytes(layout, sizes, points.channels, per_task, is_read_out, is_shared)
    memory.require(size, max_memory, memory.describe(layout, count))
    if executor is None and per_task == count:
        return _solve_points(steps, readouts, points, watch=True), size

    parts = [slice(start, start + per_task) for start in range(0, count, per_task)]
    tasks = [_Points(*(array[part] for array in points)) for part in parts]
    blocks: list[Block] = []
    results = run(partial(_solve_points, steps, readouts), tasks, executor, "sweep")
    for part, result in zip(parts, results, strict=True):
        blocks = blocks or [
            Block(position, *(np.empty((count, *a.shape[1:]), a.dtype) for a in arrays))
            for position, *arrays in result
        ]
        for whole, piece in zip(blocks, result, strict=True):
            for target, array in zip(whole[1:], piece[1:], strict=True):
                target[part] = array
    return blocks, size


def _solve_points(
    steps: Sequence[_Step], readouts: Sequence[Readout], points: _Points, watch: bool = False
) -> list[Block]:
    entries = np.ones((len(points.channels), 1, 1, 1), points.channels.dtype)
    sizes, blocks = np.ones(entries.shape), []
    doubts = Doubts.none(1, 1, points.is_near)
    stages = list(zip([None, *steps], readouts, strict=True))
    for step, readout in progress(stages, "photon numbers") if watch else stages:
        if step:
            entries, sizes, doubts = step.apply(entries, sizes, points, doubts)
        # Dark counts come last, so that they add to an exact zero where photons interfere.
        seen, summands, doubtful = readout.apply(
            entries, sizes, points.dark_count, points.quiet, doubts
        )
        diagonal = summands.diagonal(0, 2, 3).copy()
        blocks.append(Block(readout.position, seen, doubtful, doubts.dropped, diagonal))
    return blocks


class _Step:
    """The map from the block of one photon fewer to the block of `photons`."""

    def __init__(
        self, layout: Layout, photons: int, before: Indices, coupled: Sequence[Indices], lossy: bool
    ) -> None:
        self._layout, self._photons, self._coupled = layout, photons, coupled
        self.size = len(layout.rows[photons])
        self._plan_counts(layout, before, lossy)

    def _plan_counts(self, layout: Layout, before: Indices, lossy: bool) -> None:
        """For each channel, where in the new block it leads; -1 stands for out of reach."""
        after = layout.successors[:, before]
        # A saturated detector leaves the counts as they are, so its channel joins the loss.
        saturated = after == before
        self._joined, stays = None, before if lossy else np.full(len(before), -1)
        if np.count_nonzero(saturated):
            self._joined = np.vstack([np.ones(len(before)), saturated]).T
            after[saturated], stays = -1, np.where(saturated.any(0), before, stays)
        after = np.concatenate([stays[None], after])
        self.outcomes, slots = slots_of(layout, after)
        targets = enumerate(slots[after].tolist())
        self._targets = {
            channel: _compact(row) for channel, row in targets if max(row, default=-1) >= 0
        }

    def apply(
        self, entries: Array, sizes: Array, points: _Points, earlier: Doubts
    ) -> tuple[Array, Array, Doubts]:
        """The next block, and for each entry the size to which its error is in proportion."""
        doubts = Doubts.none(len(self.outcomes), self.size, points.is_near)
        unsure = earlier.among(sizes)
        by_value, by_size = self._weights(points, doubts)
        shape = len(entries), len(self.outcomes), self.size, self.size
        result, result_sizes = np.empty(shape, entries.dtype), np.empty(shape)
        block = self._layout.rows[self._photons]
        all_rows, all_columns = (block[:, None] <= block).nonzero()
        width = len(entries) * max(*by_value[0].shape[2:], len(self.outcomes) // 2)
        step = max(1, memory.ENTRIES_PER_PASS // width)
        for start in range(0, len(all_rows), step):
            rows, columns = all_rows[start : start + step], all_columns[start : start + step]
            plan = self._plan_entries(block[rows], block[columns])
            upper = self._sum(entries, *by_value, *plan)
            summands = self._sum(sizes, *by_size, *plan)
            inherited = None if unsure is None else self._sum(unsure, *by_size, *plan)
            size = doubts.settle(upper, summands, 4 + self._photons, rows, columns, inherited)
            result[..., columns, rows] = upper.conj()
            result[..., rows, columns] = upper
            result_sizes[..., columns, rows] = result_sizes[..., rows, columns] = size
        return result, result_sizes, doubts

    def _weights(self, points: _Points, doubts: Doubts) -> tuple[_Weights, _Weights]:
        """Those of the entries, and those of their sizes."""
        i, j = self._coupled
        values, sizes = points.channels[..., i, j], points.channel_sizes[..., i, j]
        if self._joined is None:
            return (values[:, None], None), (sizes[:, None], None)
        # Where the joined channels cancel, as all of them do, their terms would bury what is left.
        joined_sizes = self._joined @ sizes
        joined = drop_residue(self._joined @ values, joined_sizes, 8)
        doubts.dropped[:] += np.count_nonzero((joined == 0) & (joined_sizes > 0), axis=(1, 2))
        joined_sizes *= (joined != 0) | points.is_near[:, None, None]
        return (values[:, None], joined[:, :, None]), (sizes[:, None], joined_sizes[:, :, None])

    def _plan_entries(self, left: Indices, right: Indices) -> tuple[Indices, Array]:
        """For each coupled pair of inputs, where some entries read and with what weight."""
        layout, (i, j) = self._layout, self._coupled
        below = len(layout.rows[self._photons - 1])
        sources = layout.fewer.take(left, 1)[i] * below + layout.fewer.take(right, 1)[j]
        ways = layout.numbers.take(left, 1)[i] * layout.numbers.take(right, 1)[j]
        return sources, np.sqrt(ways) / self._photons

    def _sum(
        self,
        entries: Array,
        channels: Array,
        joined: Array | None,
        sources: Indices,
        weights: Array,
    ) -> Array:
        points, count = entries.shape[:2]
        flat = entries.reshape(points, count, -1)
        total = np.zeros((points, len(self.outcomes) + 1, sources.shape[1]), entries.dtype)
        width = points * sources.shape[1] * max(channels.shape[2:])
        step = max(1, memory.ENTRIES_PER_PASS // width)
        for start in range(0, count, step):
            part = slice(start, start + step)
            terms = flat[:, part].take(sources, axis=-1)
            terms *= weights
            by_channel = channels @ terms
            if joined is not None:
                by_channel[:, :, :1] = joined[:, part] @ terms
            for channel, targets in self._targets.items():
                if isinstance(targets, slice):
                    total[:, targets][:, part] += by_channel[:, :, channel]
                else:
                    total[:, targets[part]] += by_channel[:, :, channel]
        return total[:, :-1]


def _compact(targets: list[int]) -> slice | Indices:
    """NumPy adds into a slice several times as fast."""
    start, stop = targets[0], targets[0] + len(targets)
    return (
        slice(start, stop) if start >= 0 and targets == [*range(start, stop)] else np.array(targets)
    )
