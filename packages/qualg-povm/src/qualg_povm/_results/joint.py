"""The state that is given to `povm.herald`, as one source and its memory."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import qualg
from qualg.operators import BaseOperator, Operator, outer_product
from qualg.scalars import SumOfScalars, Value
from qualg.states import BaseState, State
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.checks import show
from qualg_povm._apparatus.emitter import check_state
from qualg_povm._apparatus.packets import Group
from qualg_povm._apparatus.setup import Setup
from qualg_povm._apparatus.sources import Convert, Emission, Source
from qualg_povm._engine import memory
from qualg_povm._results.labels import Entry
from qualg_povm._results.memories import dims_of
from qualg_povm._results.separation import is_light, separate
from qualg_povm._types import Array, Counts, Values
from qualg_qudit import BaseQuditState

_BYTES_PER_PAIR = 600


@dataclass(frozen=True, eq=False)
class Joint(Source):
    """The state of a POVM's inputs and of everything else.

    The memory may hold anything, photons too, so each `<n|rho|m>` stays one whole piece. For a ket
    they are the square of its terms in number, and are only made when a question needs them.
    """

    state: State | Operator
    photons: list[Counts]
    """The photon numbers that occur. The piece `i * len(photons) + j` has `m` at i and `n` at j."""
    sectors: list[Counts]
    """For each, the photons in each group of inputs that meet. No element joins two sectors."""
    kets: list[State]
    operators: dict[int, Operator]
    """The pieces, if the state is no ket."""
    limit: float

    @classmethod
    def of(
        cls, state: State | Operator, sites: Any, setup: Setup, limit: float
    ) -> tuple[Group, Joint]:
        """The inputs that the state has photons in, and the source on them."""
        parts, is_ket = separate(state, sites, setup), isinstance(state, State)
        place = {
            n: i for i, n in enumerate(parts if is_ket else sorted({*itertools.chain(*parts)}))
        }
        lit = tuple(i for i in range(len(sites)) if any(n[i] for n in place)) or (0,)
        groups = _meeting(setup, lit)
        return lit, cls(
            state,
            [tuple(n[i] for i in lit) for n in place],
            [tuple(sum(n[i] for i in group) for group in groups) for n in place],
            list(parts.values()) if is_ket else [],
            {} if is_ket else {place[m] * len(place) + place[n]: p for (m, n), p in parts.items()},
            limit,
        )

    def _part(self, piece: int) -> Operator:
        if not self.kets:
            return self.operators[piece]
        bra, ket = divmod(piece, len(self.kets))
        return outer_product(self.kets[ket], self.kets[bra])

    @cached_property
    def _sample(self) -> Operator:
        return self._part(next(iter(self.operators), 0))

    def _by_sector(self, places: Iterable[int]) -> list[list[int]]:
        sectors = defaultdict(list)
        for i in places:
            sectors[self.sectors[i]].append(i)
        return list(sectors.values())

    def _pieces(self, places: Collection[int]) -> list[int]:
        """Those among some photon numbers that an element can see."""
        size = len(self.photons)
        if not self.kets:
            pairs = (divmod(piece, size) for piece in self.operators)
            return [i * size + j for i, j in pairs if i in places and j in places]
        sectors = self._by_sector(places)
        count = sum(len(sector) ** 2 for sector in sectors)
        memory.require(_BYTES_PER_PAIR * count, self.limit, f"a state of {count:,} entries")
        return [i * size + j for sector in sectors for i in sector for j in sector]

    @cached_property
    def _traces(self) -> dict[int, Value]:
        """Those that are not 0. Core's product of operators finds them without trying each pair."""
        if not self.kets:
            return {piece: t for piece, part in self.operators.items() if (t := part.trace())}
        size, traces = len(self.kets), {}
        for sector in self._by_sector(range(size)):
            labels = {i: BaseQuditState([i], size + 1) for i in sector}
            terms = [(BaseOperator(base, labels[i]), a) for i in sector for base, a in self.kets[i]]
            columns = Operator(*zip(*terms, strict=True))
            for pair, overlap in columns.dagger() * columns:
                traces[pair.left._vector_index() * size + pair.right._vector_index()] = overlap
        return traces

    def _scalars(self) -> list[Value]:
        # Photons that remain may bring overlaps of their own into the traces.
        floats = [1.0 for _, amplitude in self.state if arguments.is_float(amplitude)][:1]
        return [*qualg.free_symbols(self.state).values(), *set(self._traces.values()), *floats]

    def _check(self, inputs: int, values: Values | None) -> None:
        diagonal = range(0, len(self.photons) ** 2, len(self.photons) + 1)
        populations = [self._traces.get(piece, 0) for piece in diagonal]
        distinct = list(dict.fromkeys(populations))
        for chunk in [None] if values is None else arguments.chunks(values, len(distinct) + 1):
            chances = arguments.known("state", distinct, chunk)
            for chance in () if chances is None else chances[abs(chances - abs(chances)) > 1e-9]:
                raise ValueError(
                    f"state gives some photon numbers the probability {show(chance)}: it is no "
                    "density operator, or a value is out of range"
                )
        check_state("state", self.state, values, SumOfScalars(populations))

    def _light(self, inputs: int, convert: Convert) -> Emission:
        size = len(self.photons)

        def select(pieces: Iterable[int] | None, totals: Container[int]) -> list[Any]:
            places = {i for i, n in enumerate(self.photons) if sum(n) in totals}
            pairs = (divmod(p, size) for p in (self._pieces(places) if pieces is None else pieces))
            return [
                (self.photons[i], self.photons[j], i * size + j, 1) for i, j in pairs if i in places
            ]

        traces = {piece: convert(trace) for piece, trace in self._traces.items()}
        populations = [(n, n, i * (size + 1), 1) for i, n in enumerate(self.photons)]
        return Emission(
            [(k, 0) for k in range(inputs)], populations, range(size**2), traces, select
        )

    def operator(self, entries: Mapping[Entry, Value]) -> Operator:
        in_order = self.operators or [piece for (piece,) in entries]
        parts = (entries[k,] * self._part(k) for k in in_order if (k,) in entries)
        return sum(parts, 0 * self._sample).expand()

    def dims(self) -> list[int]:
        (base, _), *_ = _without_light(self._sample)
        return dims_of(base.left)

    def matrix(self, entries: Mapping[Entry, Array], values: Values, points: int) -> Array:
        size = math.prod(self.dims())
        matrix = np.zeros((points, size, size), complex)
        for (piece,), weight in entries.items():
            for base, amplitude in _without_light(self._part(piece)):
                place = base.left._vector_index(), base.right._vector_index()
                matrix[:, *place] += weight * arguments.evaluate([amplitude], values)[:, 0]
        return matrix if np.nan_to_num(matrix.imag, copy=False).any() else matrix.real.copy()

    def overlaps(self, target: State) -> dict[Entry, Value]:
        size = len(self.photons)
        traces_light = _has_light(base.left for base, _ in self._sample)
        traces_light &= not _has_light(base for base, _ in target)
        try:
            if self.kets and not traces_light:
                shared = {i: a for i, ket in enumerate(self.kets) if (a := target.overlap(ket))}
                found = {
                    p: shared[p % size] * shared[p // size].conjugate()
                    for p in self._pieces(shared)
                }
            else:
                reduced = _without_light if traces_light else lambda part: part
                found = {
                    p: qualg.expectation(reduced(self._part(p)), target)
                    for p in self._pieces(range(size))
                }
        except ValueError as error:
            raise ValueError(f"target is on the wrong sites: {error}") from None
        return {(piece,): qualg.expand(value) for piece, value in found.items() if value}


def _meeting(setup: Setup, inputs: Group) -> list[set[int]]:
    """The groups of inputs that outputs connect."""
    groups = [{i} for i in inputs]
    for row in setup.transfer:
        met = [group for group in groups if any(row[i] for i in group)]
        groups = [group for group in groups if group not in met] + [set().union(*met)] * bool(met)
    return groups


def _has_light(bases: Iterable[BaseState]) -> bool:
    return any(is_light(site) for base in bases for site in base.split())


def _without_light(operator: Operator) -> Operator:
    sites = next((base.left.split() for base, _ in operator), ())
    kept = [place for place, site in enumerate(sites) if not is_light(site)]
    return operator if len(kept) == len(sites) else operator.partial_trace(kept)
