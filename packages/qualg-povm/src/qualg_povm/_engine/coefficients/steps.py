"""A permanent with repeated rows, as steps that each place one photon.

`perm(A[m, n]) / n!` is the coefficient of `z^n` in the product over the photons `i` of
`sum_j A[i, j] z_j`. So a photon picks a column and a channel. A partial result is keyed by two
records: the columns that are still owed, and the tallies that the meters still lack.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from qualg_povm._engine.coefficients.ordering import narrow_order, widths
from qualg_povm._engine.coefficients.problem import Filter, Meter, Problem, Weight, narrowed

_SPARE, _TO_COUNT = "spare", "to count"


class Action(NamedTuple):
    """Add to a record, and go on if the bits under a mask are then as wanted."""

    change: int
    mask: int
    wanted: int


class Move(NamedTuple):
    column: Action
    tally: Action
    label: int
    factors: tuple[Weight, ...]


class Step(NamedTuple):
    moves: list[Move]
    filters: list[Filter]
    is_photon: bool


class _Record:
    """Counts that must not fall below 0, packed in an integer with a guard bit above each."""

    def __init__(self, start: Mapping[Any, int], largest: int) -> None:
        self._guard = 1 << (largest + 1).bit_length()
        width = self._guard.bit_length()
        self.unit = {name: 1 << width * place for place, name in enumerate(start)}
        self._mask = self._guards = self._guard * sum(self.unit.values())
        self.start = self._guards + sum(self.unit[name] * count for name, count in start.items())

    def close(self, name: Hashable) -> None:
        """From now on this count must be 0."""
        self._mask |= (self._guard - 1) * self.unit[name]

    def action(self, change: int, zero: Hashable = None) -> Action:
        """An action, after which one more count may have to be 0."""
        also = 0 if zero is None else (self._guard - 1) * self.unit[zero]
        return Action(change, self._mask | also, self._guards)


class Steps:
    """The steps of a problem without Gaussian modes. They can be listed once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._source_of = {mode: s for s in problem.sources for mode in s.modes}
        self._photons, self._columns = (self._most(side) for side in (0, 1))
        self._entries = self._rows()
        self._touches = {row: frozenset(self._touched(row)) for row in self._photons}
        self._order = narrow_order(self._touches)
        self.photons = sum(self._photons.values())
        self.is_dense = self._is_dense()

        meters = dict(enumerate(problem.meters))
        self._caps = {d: max(r.order for r in meter.readings) for d, meter in meters.items()}
        # A meter with one reading must reach its count, which leaves fewer photons to spare.
        self._strict = {d for d, meter in meters.items() if len(meter.readings) == 1}
        spare = self.photons - sum(self._caps[d] for d in self._strict)
        reached = frozenset().union(*self._touches.values())
        self.is_possible = spare >= 0 and all(
            ("meter", d) in reached for d in self._strict if self._caps[d]
        )
        self._tally = _Record({_SPARE: spare, **self._caps}, max([spare, *self._caps.values()]))
        owed: dict[Any, int] = {("unplaced", row): 0 for row in self._photons}
        owed |= self._columns
        # Records of columns are listed without regard to the tallies, so where few photons are
        # counted, they must know how few. Otherwise that would only split them.
        counted = self.photons - spare
        is_exact = len(self._strict) == len(meters) and not any(
            m.saturates for m in meters.values()
        )
        if is_exact and 3 * counted <= self.photons:
            owed[_TO_COUNT] = counted
        self._owed = _Record(owed, max([0, *self._photons.values(), *owed.values()]))
        self.start = self._owed.start, self._tally.start
        self.certain = [meters[d].readings[0] for d in sorted(self._strict)]
        self._written = 0

    @property
    def width(self) -> int:
        return max(widths(self._touches, self._order), default=0)

    def _most(self, side: int) -> dict[int, int]:
        return {
            mode: max(term[side][k] for term in source.terms)  # type: ignore[index]
            for source in self._problem.sources
            for k, mode in enumerate(source.modes)
        }

    def _rows(self) -> dict[int, list[tuple[int, int | None, int, Weight]]]:
        """For each row: a column, a meter or None for the rest, a label and a weight."""
        matrices = [(None, 0, self._problem.rest)] + [
            (d, label, matrix)
            for d, meter in enumerate(self._problem.meters)
            for label, matrix in meter.channels.items()
            if meter.saturates or any(reading.order for reading in meter.readings)
        ]
        rows = defaultdict(list)
        for d, label, matrix in matrices:
            for (i, j), weight in matrix.items():
                if self._photons[i] and self._columns[j]:
                    rows[i].append((j, d, label, weight))
        return rows

    def _touched(self, row: int) -> Iterator[Hashable]:
        yield from self._source_of[row].modes
        for column, d, _, _ in self._entries[row]:
            yield column
            if d is not None:
                yield "meter", d

    def _is_dense(self) -> bool:
        """Whether most pairs of records will occur, so that arrays suit them better than dicts."""
        ways = sum(len({entry[:2] for entry in row}) for row in self._entries.values())
        meters = {entry[1] for row in self._entries.values() for entry in row}
        modes = len(self._photons)
        few_terms = all(len(source.terms) <= 16 for source in self._problem.sources)
        return few_terms and ways > max(20, modes * len(meters) / 2) * modes

    def __iter__(self) -> Iterator[Step]:
        left = Counter(thing for things in self._touches.values() for thing in things)
        yield from self._read(d for d in self._caps if not left["meter", d])
        begun: set[int] = set()
        for row in self._order:
            left.subtract(self._touches[row])
            done = [thing for thing in self._touches[row] if not left[thing]]
            meters = sorted(thing[1] for thing in done if isinstance(thing, tuple))
            is_first = row not in begun
            begun.update(self._source_of[row].modes)
            for later in reversed(range(max(1, self._photons[row]))):
                for thing in () if later else done:
                    if not isinstance(thing, tuple):
                        self._owed.close(thing)
                    elif thing[1] in self._strict:
                        self._tally.close(thing[1])
                if not later and row == self._order[-1] and _TO_COUNT in self._owed.unit:
                    self._owed.close(_TO_COUNT)
                written = self._source_of[row].mask * is_first
                if not later:
                    written |= sum(self._problem.meters[d].mask for d in self._strict & {*meters})
                yield Step(list(self._place(row, is_first)), self._filters(written), True)
                is_first = False
            yield from self._read(meters)

    def _filters(self, written: int) -> list[Filter]:
        self._written |= written
        return narrowed((f for f in self._problem.filters if f[0] & written), self._written)

    def _place(self, row: int, is_first: bool) -> Iterator[Move]:
        """The ways to place a photon of a row, or to find that none is left to place."""
        owed, tally, unplaced = self._owed, self._tally, ("unplaced", row)
        spent = -tally.unit[_SPARE] if self._photons[row] else 0
        uncounted = tally.action(spent)
        tallies: dict[int | None, list[Action]] = {None: [uncounted]}
        for d in {entry[1] for entry in self._entries[row]} - {None}:
            assert d is not None
            tallies[d] = [tally.action(spent * (d not in self._strict) - tally.unit[d])]
            tallies[d] += [tally.action(spent, zero=d)] * self._problem.meters[d].saturates
        column_action, count = cache(owed.action), owed.unit.get(_TO_COUNT, 0)
        for change, label, factors, photons in self._choices(row, is_first):
            if not photons:
                yield Move(owed.action(change, zero=unplaced), uncounted, label, factors)
            if photons == 0:
                continue
            change -= owed.unit[unplaced]
            for j, d, more, weight in self._entries[row]:
                column = column_action(change - owed.unit[j] - (0 if d is None else count))
                for action in tallies[d]:
                    yield Move(column, action, label + more, (*factors, weight))

    def _choices(
        self, row: int, is_first: bool
    ) -> Iterator[tuple[int, int, tuple[Weight, ...], int | None]]:
        """A source's first step also picks its term, and so knows the row's photons."""
        if not is_first:
            yield 0, 0, (), None
            return
        source, unit = self._source_of[row], self._owed.unit
        for bra, ket, label, weight in source.terms:
            change = sum(
                m * unit["unplaced", mode] + (n - self._columns[mode]) * unit[mode]
                for mode, m, n in zip(source.modes, bra, ket, strict=True)
            )
            yield change, label, (weight,), bra[source.modes.index(row)]

    def _read(self, meters: Iterable[int]) -> Iterator[Step]:
        """Weigh the tallies of meters that no later photon reaches, and forget them."""
        for d in meters:
            if d not in self._strict:
                meter: Meter = self._problem.meters[d]
                self._tally.close(d)
                moves = [
                    Move(
                        self._owed.action(0),
                        self._tally.action((count - self._caps[d]) * self._tally.unit[d]),
                        label,
                        (weight,),
                    )
                    for label, count, weight, _ in meter.readings
                ]
                yield Step(moves, self._filters(meter.mask), False)
