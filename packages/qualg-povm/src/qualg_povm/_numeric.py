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

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualg_povm import _size
from qualg_povm._counting import Counts, Layout, shifted
from qualg_povm._work import progress, run

if TYPE_CHECKING:
    from concurrent.futures import Executor

Array = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
_ENTRIES_PER_TASK = 1 << 19
_ENTRIES_PER_PASS = 1 << 17  # keeps the temporaries of a step in the processor's cache


class Parameters(NamedTuple):
    transfer: Array  # (point, output, input)
    overlaps: Array  # (point, input, input)
    efficiency: Array  # (point, output)
    dark_count: Array  # (point, output)


class Block(NamedTuple):
    """One photon number's part of every element in which it is not zero."""

    position: dict[Counts, int]
    entries: Array  # (point, position, row, column)


def solve(
    layout: Layout, parameters: Parameters, max_memory: float, executor: Executor | None = None
) -> list[Block]:
    """The blocks of all elements, by photon number."""
    points = len(parameters.transfer)
    _size.require_numeric(layout, max_memory, points=points)
    channels = _channels(parameters)
    if lossy := bool(channels[:, 0].any()):
        _size.require_numeric(layout, max_memory, lossy, points)

    step = max(1, _ENTRIES_PER_TASK // _size.numeric_entries(layout, lossy))
    parts = [slice(start, start + step) for start in range(0, points, step)]
    tasks = [(channels[part], parameters.dark_count[part]) for part in parts]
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


def _channels(parameters: Parameters) -> Array:
    """`B[point, channel, input, input]`, the loss first and then each detector."""
    transfer, overlaps, efficiency, _ = parameters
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
    nothing = (0,) * len(layout.resolutions)
    block = Block({nothing: 0}, np.ones((len(channels), 1, 1, 1), channels.dtype))
    blocks = [_add_dark_counts(block, layout, dark_count)]
    numbers = range(1, len(layout.blocks))
    for photons in progress(numbers, "photon numbers") if watch else numbers:
        block = _Step(layout, photons, block.position, channels, lossy).apply(block.entries)
        # Dark counts come last, so that they add to an exact zero where photons interfere.
        blocks.append(_add_dark_counts(block, layout, dark_count))
    return blocks


def _positions(counts: Iterable[Counts]) -> dict[Counts, int]:
    return {k: position for position, k in enumerate(dict.fromkeys(counts))}


class _Step:
    """The map from the block of one photon fewer to the block of `photons`."""

    def __init__(
        self, layout: Layout, photons: int, before: Iterable[Counts], channels: Array, lossy: bool
    ) -> None:
        self._ulps = 4 + photons
        self._plan_entries(layout, photons, channels)
        self._plan_counts(layout, list(before), lossy)

    def _plan_entries(self, layout: Layout, photons: int, channels: Array) -> None:
        """For each coupled pair of inputs, where the upper triangle reads and with what weight."""
        basis = layout.blocks[photons]
        below = _positions(layout.blocks[photons - 1])
        inputs = range(len(layout.max_photons))
        fewer = np.array([[below.get(shifted(m, i, -1), 0) for m in basis] for i in inputs])
        numbers = np.array(basis).T
        i, j = np.nonzero(channels.any((0, 1)))
        self._size = len(basis)
        self._rows, self._columns = rows, columns = np.nonzero(np.tri(len(basis), dtype=bool).T)
        self._sources = fewer[i][:, rows] * len(below) + fewer[j][:, columns]
        self._weights = np.sqrt(numbers[i][:, rows] * numbers[j][:, columns]) / photons
        self._channels = channels[:, None, :, i, j]

    def _plan_counts(self, layout: Layout, before: list[Counts], lossy: bool) -> None:
        """For each channel, the counts that it leads to; -1 stands for those out of reach."""
        detectors = range(len(layout.resolutions))
        # A saturated detector leaves the counts as they are, so its channel joins the loss.
        saturated = np.array(before) == np.array([r or -1 for r in layout.resolutions])
        self._mixing = np.tile(np.eye(len(detectors) + 1), (len(before), 1, 1))
        self._mixing[:, 0, 1:] = saturated
        stays = saturated.any(1) | lossy
        after = [[k if stay else () for k, stay in zip(before, stays, strict=True)]]
        after += [[shifted(k, d, 1) for k in before] for d in detectors]
        reach = layout.photon_counts
        self._position = _positions(k for channel in after for k in channel if k in reach)
        self._targets = np.array([[self._position.get(k, -1) for k in row] for row in after])

    def apply(self, entries: Array) -> Block:
        upper = self._sum(entries, self._channels)
        drop_residue(upper, self._sum(np.abs(entries), np.abs(self._channels)), self._ulps)
        result = np.empty((*upper.shape[:2], self._size, self._size), upper.dtype)
        result[..., self._columns, self._rows] = upper.conj()
        result[..., self._rows, self._columns] = upper
        return Block(self._position, result)

    def _sum(self, entries: Array, channels: Array) -> Array:
        points, count = entries.shape[:2]
        flat = entries.reshape(points, count, -1)
        total = np.zeros((points, len(self._position) + 1, len(self._rows)), entries.dtype)
        step = max(1, _ENTRIES_PER_PASS // (points * self._sources.size))
        for start in range(0, count, step):
            part = slice(start, start + step)
            terms = flat[:, part].take(self._sources, axis=-1)
            terms *= self._weights
            by_channel = self._mixing[part] @ channels @ terms
            for channel, targets in enumerate(self._targets[:, part]):
                total[:, targets] += by_channel[:, :, channel]
        return total[:, :-1]


def _add_dark_counts(block: Block, layout: Layout, dark_count: Array) -> Block:
    for detector in layout.noisy:
        before, entries = block
        after = [layout.register(counts, detector) for counts in before]
        position = _positions([*before, *after])
        moves = np.array([k != moved for k, moved in zip(before, after, strict=True)])
        targets = np.array([position[k] for k in after])
        chance = dark_count[:, detector, None, None, None]
        result = np.zeros((len(entries), len(position), *entries.shape[2:]), entries.dtype)
        result[:, : len(before)] = entries * (1 - chance * moves[:, None, None])
        result[:, targets[moves]] += entries[:, moves] * chance
        block = Block(position, result)
    return block
