"""Which records occur on the way to a wanted result. No arithmetic is done here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qualg_povm._engine import memory
from qualg_povm._engine.coefficients.problem import Filter, Problem, Share, Weight
from qualg_povm._engine.coefficients.steps import Action, Steps

Edges = list[tuple[int, int, int]]
"""A record, the number of an action, and the record that it leads to."""

_BYTES_PER_EDGE = 330
_BYTES_PER_MOVE = 400


class Stage(NamedTuple):
    """A step, with its actions and the records before and after it numbered from 0."""

    moves: list[tuple[int, int, int, tuple[Weight, ...]]]
    """A column action, a tally action, a label, and the weights to multiply."""
    columns: Edges
    tallies: Edges
    filters: list[Filter]
    is_photon: bool

    @property
    def shape(self) -> tuple[int, int]:
        """How many records of columns and of tallies it leads to."""
        return _ends(self.columns), _ends(self.tallies)


class Plan:
    """The stages of a problem. `stages` is None if no path leads to a result."""

    def __init__(self, problem: Problem, limit: float, bytes_per_pair: int) -> None:
        self.limit, self.bytes = limit, 0
        self.stages: list[Stage] | None = None
        self._masks = [s.mask for s in problem.sources] + [m.mask for m in problem.meters]
        if not all(s.terms for s in problem.sources) or not all(m.readings for m in problem.meters):
            return
        self._steps = steps = Steps(problem)
        self.is_dense, self.certain = steps.is_dense, steps.certain
        if steps.is_possible:
            self.stages = _trimmed(self._explore(bytes_per_pair * steps.is_dense))

    def _explore(self, bytes_per_pair: int) -> list[Stage]:
        columns, tallies = ({record} for record in self._steps.start)
        stages = []
        for moves, filters, is_photon in self._steps:
            tally_number = _numbered(move.tally for move in moves)
            tally_edges = self._edges(tallies, tally_number)
            live = {action for _, action, _ in tally_edges}
            moves = [move for move in moves if tally_number[move.tally] in live]
            column_number = _numbered(move.column for move in moves)
            column_edges = self._edges(columns, column_number)
            columns, tallies = ({e[2] for e in edges} for edges in (column_edges, tally_edges))
            self.bytes += _BYTES_PER_MOVE * len(moves)
            self.require(bytes_per_pair * len(columns) * len(tallies))
            numbered = [(column_number[c], tally_number[t], *rest) for c, t, *rest in moves]
            stages.append(Stage(numbered, column_edges, tally_edges, filters, is_photon))  # type: ignore[arg-type]
        return stages

    def _edges(self, records: set[int], actions: dict[Action, int]) -> Edges:
        edges: Edges = []
        for (change, mask, wanted), number in actions.items():
            edges += [(r, number, r + change) for r in records if (r + change) & mask == wanted]
            self.require(_BYTES_PER_EDGE * len(edges))
        self.bytes += _BYTES_PER_EDGE * len(edges)
        return edges

    def require(self, size: float, results: int = 1) -> None:
        """Refuse to hold so many bytes beside the plan, and say what makes them many."""
        if self.bytes + size > self.limit:
            job = (
                f"a job of {self._steps.photons} photons, in which {self._steps.width} inputs and"
                " detectors interfere at once"
            )
            job += f" and {results:,} entries or outcomes are kept apart" * (results > 1)
            memory.require(int(self.bytes + size), self.limit, f"{job},", "at least")

    def part(self, share: Share) -> list[Stage] | None:
        """The stages of some of the paths: by their first labels, or else by a record."""
        stages, (which, parts) = self.stages, share
        if not stages or parts == 1:
            return None if which else stages
        for place, stage in enumerate(stages):
            labels = {move[2] for move in stage.moves}
            for mask in self._masks:
                if len({label & mask for label in labels} - {0}) > 1 and place < len(stages) / 2:
                    return _with_labels(stages, mask, share)
        widest = max(range(len(stages)), key=lambda place: stages[place].shape[0])
        stage, count = stages[widest], stages[widest].shape[0]
        # Records are numbered in order, so neighbors share most of their paths.
        edges = [edge for edge in stage.columns if edge[2] * parts // count == which]
        return _trimmed([*stages[:widest], stage._replace(columns=edges), *stages[widest + 1 :]])


def _with_labels(stages: list[Stage], mask: int, share: Share) -> list[Stage] | None:
    labels = sorted({move[2] & mask for stage in stages for move in stage.moves} - {0})
    kept = {0, *labels[share[0] :: share[1]]}
    if len(kept) == 1:
        return None
    return [s._replace(moves=[m for m in s.moves if m[2] & mask in kept]) for s in stages]


def _numbered(items: Iterable[Action]) -> dict[Action, int]:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _ends(edges: Edges) -> int:
    return 1 + max(edge[2] for edge in edges)


def _trimmed(stages: list[Stage]) -> list[Stage] | None:
    columns = _through([stage.columns for stage in stages])
    tallies = _through([stage.tallies for stage in stages])
    if not all(columns) or not all(tallies):
        return None
    layers = zip(stages, columns, tallies, strict=True)
    return [stage._replace(columns=c, tallies=t) for stage, c, t in layers]


def _through(layers: Sequence[Edges]) -> list[Edges]:
    """The edges that lie on a path from start to end, with each layer's records renumbered."""
    alive: list[Edges] = []
    for edges in reversed(layers):
        starts = {edge[0] for edge in alive[-1]} if alive else {edge[2] for edge in edges}
        alive.append([edge for edge in edges if edge[2] in starts])
    result: list[Edges] = []
    before = {edge[0]: 0 for edge in alive[-1]} if alive else {}
    for edges in reversed(alive):
        ends = sorted({end for start, _, end in edges if start in before})
        after = {end: number for number, end in enumerate(ends)}
        result.append([(before[s], action, after[e]) for s, action, e in edges if s in before])
        before = after
    return result
