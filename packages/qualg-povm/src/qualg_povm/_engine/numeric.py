"""The elements in floating point, one photon at a time.

A photon is either lost or registered by one detector. Each of these channels `c` has a
positive matrix `B_c` over the inputs, and together they sum to the identity. The block of
`N` photons follows from that of `N - 1`:

    M_k[m, n] = sum over c, i, j of  sqrt(m_i n_j) / N * B_c[i, j] * M_k'[m - e_i, n - e_j]

where channel `c` turns the counts `k'` into `k`. This is the generating function's
permanent, expanded along all its rows at once. In this form a step is a completely positive map
that keeps the identity, so errors do not grow, and since no element is ever subtracted from
another, a small probability is as accurate in relative terms as a large one.

Arrays carry the points of a sweep along their first axis.
"""

from __future__ import annotations

from collections.abc import Sequence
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
_ENTRIES_PER_PASS = 1 << 17  # keeps the temporaries of a step in the processor's cache


class Block(NamedTuple):
    """One photon number's part of every element in which it is not zero."""

    position: dict[Counts, int]
    entries: Array  # (point, position, row, column)


def solve(
    layout: Layout, parameters: Sequence[Array], max_memory: float, executor: Executor | None = None
) -> list[Block]:
    """The blocks of all elements, by photon number.

    The parameters are `T[point, output, input]`, `S[point, input, input]`, and for each point and
    output the probabilities of keeping a photon and of one extra count.
    """
    *optics, dark_count = parameters
    points, channels = len(dark_count), _channels(*optics)
    if lossy := bool(channels[:, 0].any()):
        memory.require_numeric(layout, max_memory, lossy, points)

    step = max(1, _ENTRIES_PER_TASK // memory.numeric_entries(layout, lossy))
    parts = [slice(start, start + step) for start in range(0, points, step)]
    tasks = [(channels[part], dark_count[part]) for part in parts]
    if executor is None and len(tasks) == 1:
        return _solve_points(layout, lossy, tasks[0], watch=True)

    blocks: list[Block] = []
    results = run(partial(_solve_points, layout, lossy), tasks, executor, "sweep")
    for part, result in zip(parts, results, strict=True):
        blocks = blocks or [
            Block(position, np.empty((points, *entries.shape[1:]), entries.dtype))
            for position, entries in result
        ]
        for whole, piece in zip(blocks, result, strict=True):
            whole.entries[part] = piece.entries
    return blocks


def drop_residue(values: Array, magnitudes: Array, ulps: float) -> Array:
    """Zero, in place, the sums that cancelled to within rounding of their summands."""
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        part[np.abs(part) <= ulps * EPSILON * magnitudes] = 0
    return values


def _channels(transfer: Array, overlaps: Array, efficiency: Array) -> Array:
    """`B[point, channel, input, input]`, the loss first and then each detector."""
    identity = np.eye(transfer.shape[-1])
    arrival = transfer.conj()[..., :, None] * transfer[..., None, :]
    absorbed = drop_residue(identity - arrival.sum(1), identity + np.abs(arrival).sum(1), 16)

    # I - T†eT as a sum of positive terms, which is accurate for efficiencies near 0 and near 1.
    best = efficiency.max(1)[:, None, None]
    efficiency = efficiency[..., None, None]
    missed = (best[:, None] - efficiency) * arrival
    loss = best * absorbed + (1 - best) * identity + missed.sum(1)

    channels: Array = np.concatenate([loss[:, None], efficiency * arrival], 1) * overlaps[:, None]
    return channels if channels.imag.any() else channels.real


def _solve_points(
    layout: Layout, lossy: bool, task: tuple[Array, Array], watch: bool = False
) -> list[Block]:
    channels, dark_count = task
    outcomes = np.zeros(1, np.intp)
    entries = np.ones((len(channels), 1, 1, 1), channels.dtype)
    blocks = [_with_dark_counts(layout, outcomes, entries, dark_count)]
    coupled = np.nonzero(channels.any((0, 1)))
    channels = channels[:, None, :, *coupled]
    numbers = range(1, len(layout.rows))
    for photons in progress(numbers, "photon numbers") if watch else numbers:
        step = _Step(layout, photons, outcomes, coupled, lossy)
        outcomes, entries = step.outcomes, step.apply(entries, channels)
        # Dark counts come last, so that they add to an exact zero where photons interfere.
        blocks.append(_with_dark_counts(layout, outcomes, entries, dark_count))
    return blocks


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
        self._ulps = 4 + photons
        self._plan_entries(layout, photons, *coupled)
        self._plan_counts(layout, before, lossy)

    def _plan_entries(self, layout: Layout, photons: int, i: Indices, j: Indices) -> None:
        """For each coupled pair of inputs, where the upper triangle reads and with what weight."""
        block, below = layout.rows[photons], len(layout.rows[photons - 1])
        self._size = len(block)
        self._rows, self._columns = (block[:, None] <= block).nonzero()
        left, right = block[self._rows], block[self._columns]
        self._sources = layout.fewer.take(left, 1)[i] * below + layout.fewer.take(right, 1)[j]
        ways = layout.numbers.take(left, 1)[i] * layout.numbers.take(right, 1)[j]
        self._weights = np.sqrt(ways) / photons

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

    def apply(self, entries: Array, channels: Array) -> Array:
        upper = self._sum(entries, channels)
        drop_residue(upper, self._sum(np.abs(entries), np.abs(channels)), self._ulps)
        result = np.empty((*upper.shape[:2], self._size, self._size), upper.dtype)
        result[..., self._columns, self._rows] = upper.conj()
        result[..., self._rows, self._columns] = upper
        return result

    def _sum(self, entries: Array, channels: Array) -> Array:
        points, count = entries.shape[:2]
        flat = entries.reshape(points, count, -1)
        total = np.zeros((points, len(self.outcomes) + 1, len(self._rows)), entries.dtype)
        step = max(1, _ENTRIES_PER_PASS // (points * self._sources.size))
        for start in range(0, count, step):
            part = slice(start, start + step)
            terms = flat[:, part].take(self._sources, axis=-1)
            terms *= self._weights
            by_channel = channels @ terms
            if self._joined is not None:
                by_channel[:, :, :1] += self._joined[part] @ by_channel[:, :, 1:]
            for channel in self._open:
                total[:, self._targets[channel, part]] += by_channel[:, :, channel]
        return total[:, :-1]


def _with_dark_counts(layout: Layout, before: Indices, entries: Array, dark_count: Array) -> Block:
    outcomes = before
    for detector in layout.noisy:
        after = layout.successors[detector, outcomes]
        outcomes, slots = _slots(layout, np.concatenate([outcomes, after]))
    if layout.noisy:
        photons_only = entries
        entries = np.zeros((len(entries), len(outcomes), *entries.shape[2:]), entries.dtype)
        entries[:, slots[before]] = photons_only
    for detector in layout.noisy:
        after = layout.successors[detector, outcomes]
        (sources,) = ((after != outcomes) & (slots[after] >= 0)).nonzero()
        chance, moving = dark_count[:, detector, None, None, None], entries[:, sources]
        entries[:, sources] = moving * (1 - chance)
        entries[:, slots[after[sources]]] += moving * chance
    return Block({layout.outcomes[k]: slot for slot, k in enumerate(outcomes.tolist())}, entries)
