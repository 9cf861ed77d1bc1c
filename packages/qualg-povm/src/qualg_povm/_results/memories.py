"""What a heralded state is made of: turning its entries into operators, matrices and overlaps."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np

import qualg
from qualg import BaseOperator, BaseState, Operator, State
from qualg.scalars import Value, as_exact, as_scalar
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Emission
from qualg_povm._results.labels import Entry
from qualg_povm._types import Array, Values
from qualg_qudit import BaseQubitState, BaseQuditState

Piece = tuple[BaseState, BaseState]
"""A ket and a bra."""

NO_SITES = BaseQuditState([0], 1)


class Memory(Protocol):
    def operator(self, entries: Mapping[Entry, Value]) -> Operator:
        """The sum of the entries' operators, with these weights."""

    def dims(self) -> list[int]:
        """The levels of each site of a matrix."""

    def matrix(self, entries: Mapping[Entry, Array], values: Values, points: int) -> Array:
        """The same sum at each point, without any photons."""

    def overlaps(self, target: State) -> dict[Entry, Value]:
        """`<target|operator|target>` for each entry that has one."""


class Sites:
    """The memories of an experiment's emitters, and then its kept qubits."""

    def __init__(self, scheme: Scheme) -> None:
        lights = (
            s._light(len(group), as_scalar) for group, s in scheme.sources if s._inputs is None
        )
        self._factors: list[Sequence[Piece]] = [
            light.pieces for light in lights if isinstance(light, Emission) and light.pieces
        ]
        for rails in scheme.qubits:
            levels = [_level(k, len(rails)) for k in range(len(rails))]
            self._factors.append(list(itertools.product(levels, levels)))
        self._sample = _joined(tuple(factor[0][0] for factor in self._factors))

    def _sides(self, entries: Mapping[Entry, Any]) -> list[Piece]:
        # Far fewer kets occur than entries, so each is built once, and found by small integers.
        bases = [list(dict.fromkeys(itertools.chain(*factor))) for factor in self._factors]
        kets, bras = (
            [
                [listed.index(piece[side]) for piece in f]
                for f, listed in zip(self._factors, bases, strict=True)
            ]
            for side in (0, 1)
        )
        build = cache(lambda numbers: _joined(tuple(map(list.__getitem__, bases, numbers))))
        return [
            (
                build(tuple(map(list.__getitem__, kets, e))),
                build(tuple(map(list.__getitem__, bras, e))),
            )
            for e in entries
        ]

    def operator(self, entries: Mapping[Entry, Value]) -> Operator:
        sides = self._sides(entries) or [(self._sample, self._sample)]
        return Operator(list(itertools.starmap(BaseOperator, sides)), [*entries.values()] or [0])

    def dims(self) -> list[int]:
        return dims_of(self._sample)

    def matrix(self, entries: Mapping[Entry, Array], values: Values, points: int) -> Array:
        size = math.prod(self.dims())
        matrix = np.zeros(
            (points, size, size), np.result_type(float, *{a.dtype for a in entries.values()})
        )
        for (ket, bra), array in zip(self._sides(entries), entries.values(), strict=True):
            matrix[:, ket._vector_index(), bra._vector_index()] = array
        return matrix

    def overlaps(self, target: State) -> dict[Entry, Value]:
        terms = [(self._separate(base), amplitude) for base, amplitude in target]

        @cache
        def options(k: int, left: BaseState, right: BaseState) -> list[tuple[int, Value]]:
            found = (
                as_scalar(left.inner_product(ket)) * as_scalar(bra.inner_product(right))
                for ket, bra in self._factors[k]
            )
            return [(piece, value) for piece, value in enumerate(found) if value]

        sums: dict[Entry, Any] = defaultdict(int)
        for (left, a), (right, b) in itertools.product(terms, repeat=2):
            weight = as_exact(a).conjugate() * as_exact(b)
            for choice in itertools.product(*map(options, itertools.count(), left, right)):
                factors = (value for _, value in choice)
                sums[tuple(piece for piece, _ in choice)] += math.prod(factors, start=weight)
        return {entry: value for entry, sum_ in sums.items() if (value := qualg.expand(sum_))}

    def _separate(self, base: BaseState) -> list[BaseState]:
        if not self._sample._compatible(base):
            raise ValueError(
                f"target is on the wrong sites: it has {_describe(base)}, and the heralded state "
                f"has {_describe(self._sample)}, the emitters' memories and then the qubits"
            )
        sites = iter(base.split())
        return [qualg.tensor(*itertools.islice(sites, len(f[0][0].split()))) for f in self._factors]


def dims_of(base: BaseState) -> list[int]:
    base._vector_index()  # a state that has no matrix says so here
    return [site.shape[0] for site in base.split() if site.shape]


def _level(level: int, levels: int) -> BaseState:
    return BaseQubitState([level]) if levels == 2 else BaseQuditState([level], levels)


def _joined(bases: tuple[BaseState, ...]) -> BaseState:
    return qualg.tensor(*bases) if bases else NO_SITES


def _describe(base: BaseState) -> str:
    levels = [site.shape[0] if site.shape else type(site).__name__ for site in base.split()]
    return "no sites" if base == NO_SITES else f"sites of the levels {levels}"
