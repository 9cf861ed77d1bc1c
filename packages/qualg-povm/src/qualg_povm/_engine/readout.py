"""From the counts of photons to the outcomes that a user sees: dark counts, and then groups."""

from __future__ import annotations

import numpy as np

from qualg_povm._engine.counting import Indices, Layout
from qualg_povm._engine.doubts import Doubts
from qualg_povm._engine.outcomes import Merged
from qualg_povm._types import Array, Counts

_ULPS = 16
_ENTRIES_PER_PASS = 1 << 18


def slots_of(layout: Layout, outcomes: Indices) -> tuple[Indices, Indices]:
    """The distinct ones of some outcomes, and where each outcome stands among them, or -1.

    An outcome is given by its position in the layout's, and -1 stands for one out of reach.
    """
    slots = np.full(len(layout.outcomes) + 1, -1)
    slots[outcomes] = 0
    slots[-1] = -1
    (distinct,) = (slots == 0).nonzero()
    slots[distinct] = np.arange(len(distinct))
    return distinct, slots


class Readout:
    """The last stage for one block. A group goes by the first of its counts."""

    def __init__(self, layout: Layout, before: Indices, first_of: dict[Counts, Counts]) -> None:
        outcomes, slots = before, before[:0]
        for detector in layout.noisy:
            after = layout.successors[detector, outcomes]
            outcomes, slots = slots_of(layout, np.concatenate([outcomes, after]))
        self._layout, self._before, self._outcomes, self._slots = layout, before, outcomes, slots
        self.count = len(outcomes)
        """How many outcomes there are before they are grouped."""
        self.position: dict[Counts, int] = {}
        groups = [
            self.position.setdefault(first_of.get(counts, counts), len(self.position))
            for counts in map(layout.outcomes.__getitem__, outcomes.tolist())
        ]
        self._groups = np.array(groups) if len(self.position) < self.count else None

    def apply(
        self, entries: Array, sizes: Array, dark_count: Array, quiet: Array, doubts: Doubts
    ) -> tuple[Array, Array, Array]:
        """The entries of the outcomes, the sizes of their summands, and which are doubtful."""
        if not self._layout.noisy and self._groups is None:
            return entries, sizes, doubts.entries

        def seen(array: Array) -> Array:
            array = self._darkened(array, dark_count, quiet) if self._layout.noisy else array
            return array if self._groups is None else _summed(array, self._groups)

        unsure = doubts.among(sizes)
        entries, sizes, unsure = (
            seen(entries),
            seen(sizes),
            None if unsure is None else seen(unsure),
        )
        if self._groups is not None:
            _complete(entries, sizes)
        # Coherences of opposite sign have met here.
        points, count, size, _ = entries.shape
        rows, columns = np.divmod(np.arange(size**2), size)
        flat, doubtful = (points, count, -1), np.zeros(entries.shape, bool)
        for start in range(0, count, step := max(1, _ENTRIES_PER_PASS // (points * size**2))):
            part = np.s_[:, start : start + step]
            sums, summands = entries.reshape(flat)[part], sizes.reshape(flat)[part]
            inherited = None if unsure is None else unsure.reshape(flat)[part]
            own = doubts._replace(entries=doubtful[part])
            own.settle(sums, summands, _ULPS, rows, columns, inherited)
        return entries, sizes, doubtful

    def _darkened(self, photons_only: Array, dark_count: Array, quiet: Array) -> Array:
        outcomes, slots = self._outcomes, self._slots
        shape = (len(photons_only), self.count, *photons_only.shape[2:])
        entries = np.zeros(shape, photons_only.dtype)
        entries[:, slots[self._before]] = photons_only
        for detector in self._layout.noisy:
            after = self._layout.successors[detector, outcomes]
            (sources,) = ((after != outcomes) & (slots[after] >= 0)).nonzero()
            moving = entries[:, sources]
            entries[:, sources] = moving * quiet[:, detector, None, None, None]
            moving *= dark_count[:, detector, None, None, None]
            entries[:, slots[after[sources]]] += moving
        return entries


def firsts(merged: Merged) -> dict[Counts, Counts]:
    return {counts: group[0] for group in merged for counts in group}


def _summed(entries: Array, groups: Array) -> Array:
    sums = np.zeros((len(entries), groups.max() + 1, *entries.shape[2:]), entries.dtype)
    for slot, group in enumerate(groups.tolist()):
        sums[:, group] += entries[:, slot]
    return sums


def _complete(entries: Array, sizes: Array) -> None:
    """The elements sum to the identity, so one group's coherences follow from the others'."""
    largest = sizes.argmax(1, keepdims=True)
    own = [np.take_along_axis(array, largest, 1) for array in (entries, sizes)]
    for array in entries, sizes:
        np.put_along_axis(array, largest, 0, 1)
    others = 0 - entries.sum(1, keepdims=True), sizes.sum(1, keepdims=True)
    is_better = (others[1] < own[1] / 16) & ~np.eye(entries.shape[-1], dtype=bool)
    for array, direct, indirect in zip((entries, sizes), own, others, strict=True):
        np.put_along_axis(array, largest, np.where(is_better, indirect, direct), 1)
