"""The elements in floating point, one photon at a time.

A photon is either lost or registered by one detector. Each of these channels `c` has a
positive matrix `B_c` over the inputs, and together they sum to the identity. The block of
`N` photons follows from that of `N - 1`:

    M_k[m, n] = sum over c, i, j of  sqrt(m_i n_j) / N * B_c[i, j] * M_k'[m - e_i, n - e_j]

where channel `c` turns the counts `k'` into `k`. This is the generating function's
permanent, expanded along all its rows at once. In this form a step is a completely positive map
that keeps the identity, so errors do not grow, and since no element is ever subtracted from
another, a small probability is as accurate in relative terms as a large one.

Interference can still cancel within a sum. So the same step runs on magnitudes, and the rows in
which an entry is far below its summands are reported as doubtful.

Arrays carry the points of a sweep along their first axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qualg_povm._engine import memory
from qualg_povm._engine.counting import Indices, Layout
from qualg_povm._types import Array, Counts
from qualg_povm._work import progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

EPSILON = float(np.finfo(float).eps)
_ENTRIES_PER_TASK = 1 << 19
_DIGITS_LOST = 5e-7  # below this share of its summands, a sum may be off by 1e-9
_MOST_DIGITS_LOST = 1e-9
_CARRIED = 1 / 16  # below this share, a sum hands the size of its summands to the next step


class Block(NamedTuple):
    """One photon number's part of every element in which it is not zero."""

    position: dict[Counts, int]
    entries: Array  # (point, position, row, column)


class Points(NamedTuple):
    """The apparatus at each point of a sweep."""

    channels: Array  # (point, channel, input, input)
    dark_count: Array  # (point, output)
    no_dark_count: Array
    is_near: Array
    """Whether the point is so near a symmetry that sums which cancel fully may not be zero."""


class Doubt(IntEnum):
    """How far the entries of a row can be trusted."""

    NONE = 0
    MINOR = 1
    """A coherence happens to be near a change of sign, as a few among millions always are."""
    SERIOUS = 2


def solve(
    layout: Layout, points: Points, max_memory: float, executor: Executor | None = None
) -> tuple[list[Block], Array, int]:
    """The blocks of all elements by photon number, `doubts[point, row]`, and the bytes weighed."""
    count, lossy = len(points.channels), bool(points.channels[:, 0].any())
    memory.require_numeric(layout, max_memory, lossy, count)
    coupled = np.nonzero(points.channels.any((0, 1)))
    steps, outcomes = [], np.zeros(1, np.intp)
    for photons in range(1, len(layout.rows)):
        steps.append(_Step(layout, photons, outcomes, coupled, lossy))
        outcomes = steps[-1].outcomes

    sizes = [len(_after_dark_counts(layout, s.outcomes)[0]) * s.size**2 for s in steps]
    per_task = min(count, max(1, _ENTRIES_PER_TASK // (1 + sum(sizes))))
    size = memory.solution_bytes(layout, sizes, points.channels, per_task, executor is not None)
    memory.require(size, max_memory, memory.describe(layout, count))
    if executor is None and per_task == count:
        return *_solve_points(layout, steps, points, watch=True), size

    parts = [slice(start, start + per_task) for start in range(0, count, per_task)]
    tasks = [Points(*(array[part] for array in points)) for part in parts]
    blocks: list[Block] = []
    doubts = np.empty((count, layout.dimension), np.int8)
    results = run(partial(_solve_points, layout, steps), tasks, executor, "sweep")
    for part, (result, doubts[part]) in zip(parts, results, strict=True):
        blocks = blocks or [
            Block(position, np.empty((count, *entries.shape[1:]), entries.dtype))
            for position, entries in result
        ]
        for whole, piece in zip(blocks, result, strict=True):
            whole.entries[part] = piece.entries
    return blocks, doubts, size


def drop_residue(values: Array, magnitudes: Array, ulps: float) -> Array:
    """Zero, in place, the sums that cancelled to within rounding of their summands."""
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        part[np.abs(part) <= ulps * EPSILON * magnitudes] = 0
    return values


def absorption(transfer: Array) -> Array:
    """`I - T†T`, without the rounding of a unitary."""
    if len(transfer) > 1 and (transfer == transfer[0]).all():
        return np.broadcast_to(absorption(transfer[:1]), (len(transfer), *transfer.shape[2:] * 2))
    identity, sizes = np.eye(transfer.shape[-1]), np.abs(transfer)
    passed = np.einsum("pdi,pdj->pij", transfer.conj(), transfer)
    return drop_residue(identity - passed, identity + sizes.swapaxes(1, 2) @ sizes, 16)


def channels(
    transfer: Array, overlaps: Array, efficiency: Array, missed: Array, absorbed: Array
) -> Array:
    """`B[point, channel, input, input]`, the loss first and then each detector.

    `missed` is `1 - efficiency`, with the digits that the subtraction would lose.
    """
    points, outputs, inputs = transfer.shape
    if not any(matrices.imag.any() for matrices in (transfer, overlaps, absorbed)):
        transfer, overlaps, absorbed = transfer.real, overlaps.real, absorbed.real
    result = np.empty((points, 1 + outputs, inputs, inputs), np.result_type(transfer, overlaps))
    arrival = np.multiply(transfer.conj()[..., :, None], transfer[..., None, :], out=result[:, 1:])

    # I - T†eT as a sum of positive terms, which is accurate for efficiencies near 0 and near 1.
    best, least = efficiency.max(1, keepdims=True), missed.min(1, keepdims=True)
    behind = np.where(best > 0.5, missed - least, best - efficiency)
    result[:, 0] = best[..., None] * absorbed + least[..., None] * np.eye(inputs)
    result[:, 0] += np.einsum("pd,pdij->pij", behind, arrival)
    arrival *= efficiency[..., None, None]
    result *= overlaps[:, None]
    return result if np.iscomplexobj(result) and result.imag.any() else result.real


def _solve_points(
    layout: Layout, steps: Sequence[_Step], points: Points, watch: bool = False
) -> tuple[list[Block], Array]:
    entries = np.ones((len(points.channels), 1, 1, 1), points.channels.dtype)
    sizes = np.ones(entries.shape)
    doubts = np.zeros((len(entries), layout.dimension), np.int8)
    blocks = [_with_dark_counts(layout, np.zeros(1, np.intp), entries, points)]
    for step in progress(steps, "photon numbers") if watch else steps:
        entries, sizes = step.apply(entries, sizes, points, doubts)
        # Dark counts come last, so that they add to an exact zero where photons interfere.
        blocks.append(_with_dark_counts(layout, step.outcomes, entries, points))
    return blocks, doubts


def _slots(layout: Layout, outcomes: Indices) -> tuple[Indices, Indices]:
    """The distinct ones of some outcomes, and where each outcome stands among them, or -1.

    An outcome is given by its position in the layout's, and -1 stands for one out of reach.
    """
    slots = np.full(len(layout.outcomes) + 1, -1)
    slots[outcomes] = 0
    slots[-1] = -1
    (distinct,) = (slots == 0).nonzero()
    slots[distinct] = np.arange(len(distinct))
    return distinct, slots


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
        self._joined = saturated.T[:, None].astype(float) if saturated.any() else None
        after[saturated] = -1
        after = np.concatenate([np.where(saturated.any(0) | lossy, before, -1)[None], after])
        self.outcomes, slots = _slots(layout, after)
        self._targets = slots[after]
        self._open = np.flatnonzero((after >= 0).any(1)).tolist()

    def apply(
        self, entries: Array, sizes: Array, points: Points, doubts: Array
    ) -> tuple[Array, Array]:
        """The next block, and for each entry the size to which its error is in proportion."""
        channels = points.channels[:, None, :, *self._coupled]
        shape = len(entries), len(self.outcomes), self.size, self.size
        result, result_sizes = np.empty(shape, entries.dtype), np.empty(shape)
        block = self._layout.rows[self._photons]
        all_rows, all_columns = (block[:, None] <= block).nonzero()
        width = len(entries) * max(*channels.shape[2:], len(self.outcomes) // 2)
        step = max(1, memory.ENTRIES_PER_PASS // width)
        for start in range(0, len(all_rows), step):
            rows, columns = all_rows[start : start + step], all_columns[start : start + step]
            left, right = block[rows], block[columns]
            plan = self._plan_entries(left, right)
            upper = self._sum(entries, channels, *plan)
            summands = self._sum(sizes, np.abs(channels), *plan)
            size = np.abs(drop_residue(upper, summands, 4 + self._photons))
            if (cancelled := size < _CARRIED * summands).any():
                at = cancelled.nonzero()
                kept, whole = size[at], summands[at]
                _note(doubts, kept / whole, points.is_near, at[0], left[at[2]], right[at[2]])
                size[at] = whole * (kept > 0)
            result[..., columns, rows] = upper.conj()
            result[..., rows, columns] = upper
            result_sizes[..., columns, rows] = result_sizes[..., rows, columns] = size
        return result, result_sizes

    def _plan_entries(self, left: Indices, right: Indices) -> tuple[Indices, Array]:
        """For each coupled pair of inputs, where some entries read and with what weight."""
        layout, (i, j) = self._layout, self._coupled
        below = len(layout.rows[self._photons - 1])
        sources = layout.fewer.take(left, 1)[i] * below + layout.fewer.take(right, 1)[j]
        ways = layout.numbers.take(left, 1)[i] * layout.numbers.take(right, 1)[j]
        return sources, np.sqrt(ways) / self._photons

    def _sum(self, entries: Array, channels: Array, sources: Indices, weights: Array) -> Array:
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
            if self._joined is not None:
                by_channel[:, :, :1] += self._joined[part] @ by_channel[:, :, 1:]
            for channel in self._open:
                total[:, self._targets[channel, part]] += by_channel[:, :, channel]
        return total[:, :-1]


def _note(
    doubts: Array, shares: Array, is_near: Array, point: Indices, left: Indices, right: Indices
) -> None:
    """Mark the rows of the entries of which too small a share of the summands is left."""
    near = is_near[point]
    lost = (shares < _DIGITS_LOST) & (near | (shares > 0))
    if lost.any():
        is_serious = near | (left == right) | (shares < _MOST_DIGITS_LOST)
        level = np.where(is_serious[lost], Doubt.SERIOUS, Doubt.MINOR).astype(np.int8)
        for rows in left, right:
            np.maximum.at(doubts, (point[lost], rows[lost]), level)


def _after_dark_counts(layout: Layout, outcomes: Indices) -> tuple[Indices, Indices]:
    """The outcomes that dark counts make of some, and their slots if any detector has them."""
    slots = outcomes[:0]
    for detector in layout.noisy:
        after = layout.successors[detector, outcomes]
        outcomes, slots = _slots(layout, np.concatenate([outcomes, after]))
    return outcomes, slots


def _with_dark_counts(layout: Layout, before: Indices, entries: Array, points: Points) -> Block:
    outcomes, slots = _after_dark_counts(layout, before)
    if layout.noisy:
        photons_only = entries
        entries = np.zeros((len(entries), len(outcomes), *entries.shape[2:]), entries.dtype)
        entries[:, slots[before]] = photons_only
    for detector in layout.noisy:
        after = layout.successors[detector, outcomes]
        (sources,) = ((after != outcomes) & (slots[after] >= 0)).nonzero()
        moving = entries[:, sources]
        entries[:, sources] = moving * points.no_dark_count[:, detector, None, None, None]
        moving *= points.dark_count[:, detector, None, None, None]
        targets = slots[after[sources]]
        summands = np.abs(moving)
        moving += entries[:, targets]
        # Coherences of opposite sign meet here.
        entries[:, targets] = drop_residue(moving, summands, 16)
    return Block({layout.outcomes[k]: slot for slot, k in enumerate(outcomes.tolist())}, entries)
