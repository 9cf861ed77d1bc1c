"""Carrying out a plan: with dicts of any kind of number, or with arrays of floats."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from qualg_povm._engine.coefficients.plan import Edges, Plan, Stage
from qualg_povm._engine.coefficients.problem import WHOLE, Share, Weight, passes
from qualg_povm._types import Array
from qualg_povm._work import progress

Partial = dict[tuple[int, int], dict[int, Any]]
"""The value of each label, for each pair of records."""
Weigh = Callable[[Any], float]
"""The bytes that a value takes."""

_BYTES_PER_PAIR = 420
_BYTES_PER_LABEL = 110
_ENTRIES_PER_PASS = 1 << 16  # keeps the temporaries in the processor's cache


def with_dicts(
    plan: Plan,
    weights: Sequence[Any],
    weigh: Weigh,
    share: Share = WHOLE,
    settle: Callable[[Any], Any] | None = None,
) -> dict[int, Any]:
    """The value of each label. `settle` tidies the partial results, and zeros are then dropped."""
    stages = plan.part(share)
    if stages is None:
        return {}
    label, value = _certain(plan, weights)
    return _finish(plan, stages, {(0, 0): {label: value}}, weights, weigh, settle)


def _certain(plan: Plan, weights: Sequence[Any]) -> tuple[int, Any]:
    factors = [weights[reading.weight] for reading in plan.certain]
    return sum(reading.label for reading in plan.certain), math.prod(factors, start=weights[0])


def _product(weights: Sequence[Any], factors: tuple[Weight, ...]) -> Any:
    """Of at most two weights. The first in the list is always 1."""
    first = weights[factors[0] if factors else 0]
    return first * weights[factors[1]] if len(factors) > 1 else first


def _finish(
    plan: Plan,
    stages: Sequence[Stage],
    partial: Partial,
    weights: Sequence[Any],
    weigh: Weigh,
    settle: Callable[[Any], Any] | None = None,
) -> dict[int, Any]:
    for stage in progress(stages, "photons"):
        partial = _advance(plan, stage, partial, weights, weigh)
        if stage.filters or settle:
            for pair, values in list(partial.items()):
                if stage.filters:
                    values = {k: v for k, v in values.items() if passes(k, stage.filters)}
                if settle:
                    values = {k: tidy for k, v in values.items() if (tidy := settle(v))}
                partial[pair] = values
                if not values:
                    del partial[pair]
    return partial.get((0, 0), {})


def _advance(
    plan: Plan, stage: Stage, before: Partial, weights: Sequence[Any], weigh: Weigh
) -> Partial:
    moves, columns = defaultdict(list), defaultdict(list)
    tallies: dict[int, dict[int, int]] = defaultdict(dict)
    for column, tally, label, factors in stage.moves:
        moves[column].append((tally, label, _product(weights, factors)))
    for start, action, end in stage.columns:
        columns[start].append((moves[action], end))
    for start, action, end in stage.tallies:
        tallies[start][action] = end

    after: Partial = defaultdict(dict)
    work, next_look = 0, 0.0
    held = _size(before, weigh)
    for (c, t), values in before.items():
        reach = tallies[t]
        for options, column_end in columns[c]:
            for tally, label, weight in options:
                if tally not in reach:
                    continue
                sums = after[column_end, reach[tally]]
                for known, value in values.items():
                    key = known + label
                    sums[key] = sums[key] + value * weight if key in sums else value * weight
                work += len(values)
                if work > next_look:
                    # The next look comes before the size can have grown by the margin taken here.
                    next_look = 1.25 * work + 64
                    labels = max(map(len, after.values()))
                    plan.require(held + 1.25 * _size(after, weigh), labels)
    return dict(after)


def _size(partial: Partial, weigh: Weigh) -> float:
    spread = itertools.islice(partial.values(), 0, None, 1 + len(partial) // 8)
    samples = [weigh(next(iter(values.values()))) for values in spread]
    each = _BYTES_PER_LABEL + max(samples, default=0)
    return _BYTES_PER_PAIR * len(partial) + each * sum(map(len, partial.values()))


def with_arrays(plan: Plan, table: Array, share: Share = WHOLE) -> dict[int, Array]:
    """The value of each label at each point, for the weights `table[weight, point]`."""
    stages = plan.part(share)
    if stages is None:
        return {}
    last = max(place for place, stage in enumerate(stages) if stage.is_photon) + 1
    label, value = _certain(plan, table)  # type: ignore[arg-type]
    arrays, reach = {label: value[:, None, None]}, {label: np.ones(1, bool)}
    for stage in progress(stages[:last], "photons"):
        pairs, reach = _advance_labels(stage, reach)
        arrays = _advance_arrays(plan, stage, pairs, arrays, table)
    # What remains is reading the meters, which spreads a few values over many labels.
    partial: Partial = defaultdict(dict)
    weigh = weigh_array(table)
    for count, (label, array) in enumerate(arrays.items(), 1):
        plan.require(count * array[0].size * (_BYTES_PER_LABEL + weigh(None)), count)
        for tally in np.flatnonzero(reach[label]).tolist():
            partial[0, tally][label] = array[:, 0, tally]
    return _finish(plan, stages[last:], partial, table, weigh)  # type: ignore[arg-type]


def weigh_array(table: Array) -> Weigh:
    return lambda _: 130 + table[0].nbytes


def _advance_labels(
    stage: Stage, before: dict[int, Array]
) -> tuple[list[tuple[int, int]], dict[int, Array]]:
    """Which labels can follow which, and the tallies that each sum of two occurs with."""
    starts, actions, ends = np.array(stage.tallies).T
    actions_of = defaultdict(set)
    for _, tally, label, _ in stage.moves:
        actions_of[label].add(tally)
    pairs = []
    after: dict[int, Array] = defaultdict(lambda: np.zeros(ends.max() + 1, bool))
    for more, own in actions_of.items():
        is_own = np.isin(actions, list(own))
        for known, reached in before.items():
            if passes(known + more, stage.filters) and (taken := is_own & reached[starts]).any():
                pairs.append((known, more))
                after[known + more][ends[taken]] = True
    return pairs, dict(after)


def _advance_arrays(
    plan: Plan, stage: Stage, pairs: list[tuple[int, int]], before: dict[int, Array], table: Array
) -> dict[int, Array]:
    """On `array[point, columns, tallies]`: gather rows, multiply matrices, and gather columns."""
    if not pairs:
        return {}
    points, _, tallies = next(iter(before.values())).shape
    starts, actions = _predecessors(stage.columns)
    tally_starts, tally_actions = _predecessors(stage.tallies)
    is_padded = bool((tally_actions < 0).any())
    matrices = dict(_matrices(stage, table, is_padded))
    width = next(iter(matrices.values())).shape[2]
    places = (tally_actions % width * tallies + tally_starts).T
    shape = points, len(starts), len(tally_starts)
    rows = max(1, _ENTRIES_PER_PASS // (points * tallies * max(width, starts.shape[1])))

    labels = {known + more for known, more in pairs}
    scratch = rows * points * (tallies * (starts.shape[1] + width) + 2 * places.size)
    entries = sum(a.size for a in before.values()) + len(labels) * math.prod(shape) + scratch
    plan.require(entries * table.itemsize, len(labels))
    after = {label: np.zeros(shape, table.dtype) for label in labels}
    for (known, more), row in itertools.product(pairs, range(0, len(starts), rows)):
        part = slice(row, row + rows)
        images = matrices[more][:, actions[part]].swapaxes(2, 3) @ before[known][:, starts[part]]
        flat = images.reshape(*images.shape[:2], -1)
        after[known + more][:, part] += flat.take(places, axis=2).sum(2)
    return after


def _predecessors(edges: Edges) -> tuple[Array, Array]:
    """For each record, the records and actions that lead to it. The action -1 pads the rows."""
    starts, actions, ends = np.array(sorted(edges, key=lambda edge: edge[2])).T
    ranks = np.arange(len(ends)) - np.searchsorted(ends, ends)
    shape = ends[-1] + 1, ranks.max() + 1
    found = np.zeros(shape, np.intp), np.full(shape, -1, np.intp)
    found[0][ends, ranks], found[1][ends, ranks] = starts, actions
    return found


def _matrices(stage: Stage, table: Array, is_padded: bool) -> Iterator[tuple[int, Array]]:
    """For each label, `matrix[point, column action, tally action]`, with zeros for the padding."""
    columns = 1 + max([edge[1] for edge in stage.columns] + [move[0] for move in stage.moves])
    tallies = 1 + max(action for _, action, _ in stage.tallies)
    by_label = defaultdict(list)
    for column, tally, label, factors in stage.moves:
        if tally < tallies:
            by_label[label].append((column, tally, *(*factors, 0, 0)[:2]))
    for label, moves in by_label.items():
        column, tally, first, second = np.array(moves).T
        matrix = np.zeros((columns + 1, tallies + is_padded, table.shape[1]), table.dtype)
        np.add.at(matrix, (column, tally), table[first] * table[second])
        yield label, matrix.transpose(2, 0, 1)
