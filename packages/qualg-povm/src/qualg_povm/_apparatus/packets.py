"""Which wave packet the photons of each input have."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

from qualg.scalars import InnerProductFunction, Value, as_scalar, is_number, is_scalar, symbol_name
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.arguments import as_list, is_shape
from qualg_povm._apparatus.overlaps import checked_overlaps, default_names
from qualg_povm._types import Matrix, Values

Group = tuple[int, ...]

_ALIKE = 0.5


@dataclass(frozen=True)
class Packets:
    """A mixed packet is drawn once in each run, so inputs that share one share a *draw*."""

    draws: tuple[tuple[int, int], ...]
    """Each input that has a source, and the number of its draw."""
    kinds: tuple[Any, ...] = ()
    """The name or the shape of each draw, unless only `gram` is known.

    Shapes beside a `gram` serve only to check values.
    """
    gram: Matrix | None = None
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Those of one calculation, by name. They may give functions to the packets' names."""

    @classmethod
    def parse(cls, overlaps: Any, groups: Sequence[Group], ports: str = "sources") -> Packets:
        """From the argument `overlaps`, for the inputs of each source."""
        if isinstance(overlaps, Mapping):
            return cls._of(_by_input(overlaps, groups), groups)
        items = default_names(len(groups)) if overlaps is None else as_list(overlaps)
        if items is not None and all(isinstance(k, str) or is_shape(k) for k in items):
            kinds = zip(
                groups, arguments.one_each("overlaps", items, len(groups), ports), strict=True
            )
            return cls._of({i: kind for group, kind in kinds for i in group}, groups)
        gram = checked_overlaps(overlaps, len(groups), ports)
        return cls(tuple((i, k) for k, group in enumerate(groups) for i in group), gram=gram)

    @classmethod
    def of_gram(cls, gram: Matrix, shapes: tuple[Any, ...] = ()) -> Packets:
        """One packet for each input. If the overlaps are those of names, the names are kept."""
        names = [
            next((s.bra for s in row if isinstance(s, InnerProductFunction)), "") for row in gram
        ]
        pairs = itertools.product(enumerate(names), repeat=2)
        if all(names) and all(gram[i][j] == InnerProductFunction(f, g) for (i, f), (j, g) in pairs):
            return cls._of(dict(enumerate(names)), [(i,) for i in range(len(gram))])
        return cls(tuple((i, i) for i in range(len(gram))), shapes, gram)

    @classmethod
    def _of(cls, kinds: Mapping[int, Any], groups: Sequence[Group]) -> Packets:
        if len({isinstance(kind, str) for kind in kinds.values()}) > 1:
            raise TypeError(f"overlaps must hold names or shapes, not both: {[*kinds.values()]}")
        numbers: dict[Any, int] = {}
        draws = []
        for group in groups:
            for i in group:
                identity = kinds[i], None if isinstance(kinds[i], str) else group
                draws.append((i, numbers.setdefault(identity, len(numbers))))
        return cls(tuple(draws), tuple(kind for kind, _ in numbers))

    @cached_property
    def draw_of(self) -> dict[int, int]:
        return dict(self.draws)

    @property
    def names(self) -> list[str]:
        return [kind for kind in self.kinds if isinstance(kind, str)]

    @property
    def has_shapes(self) -> bool:
        return self.gram is None and not self.names

    def is_mixed(self, draw: int) -> bool:
        return self.has_shapes and is_mixed(self.kinds[draw])

    def overlap(self, bra: int, ket: int) -> Value:
        """The overlap of two draws that have no shapes."""
        if self.gram is not None:
            return self.gram[bra][ket]
        return as_scalar(InnerProductFunction(self.kinds[bra], self.kinds[ket]))

    def mean_gram(self) -> Matrix:
        """The mean overlaps of the inputs. One without a closed form is that of default names."""
        draws, names = [draw for _, draw in self.draws], default_names(len(self.kinds))

        @cache
        def mean(bra: int, ket: int) -> Value:
            if not self.has_shapes or bra == ket:
                return 1 if bra == ket else self.overlap(bra, ket)
            pair = self.kinds[bra], self.kinds[ket]
            value = pair[0]._mean_overlaps_(pair, [(0, 1, None, None)])
            return as_scalar(
                InnerProductFunction(names[bra], names[ket]) if value is None else value
            )

        return tuple(tuple(mean(bra, ket) for ket in draws) for bra in draws)

    def with_shapes(self, values: Values) -> Packets:
        """With shapes in place of the names, if the values give one for each."""
        shapes = tuple(values.get(name) for name in self.names)
        return replace(self, kinds=shapes) if shapes and all(map(is_shape, shapes)) else self

    def with_functions(self, values: Values) -> Packets:
        return replace(self, values={symbol_name(key): value for key, value in values.items()})

    def have_functions(self, bra: int, ket: int) -> bool:
        """Whether the overlap of two named draws follows from functions among the values."""
        if not self.names or symbol_name(self.overlap(bra, ket)) in self.values:
            return False
        given = (self.values.get(self.kinds[draw]) for draw in (bra, ket))
        return all(callable(f) or (is_scalar(f) and not is_number(f)) for f in given)

    def count_drawings(self, draws: Sequence[int]) -> int:
        return math.prod(len(self.kinds[draw]._draws_()) for draw in draws)

    def drawings(self, draws: Sequence[int]) -> Iterator[tuple[Any, Packets]]:
        """Each way in which some draws from mixtures can fall, with its probability."""
        for choice in itertools.product(*(self.kinds[draw]._draws_() for draw in draws)):
            drawn = {draw: shape for draw, (_, shape) in zip(draws, choice, strict=True)}
            kinds = tuple(drawn.get(draw, kind) for draw, kind in enumerate(self.kinds))
            yield [weight for weight, _ in choice], replace(self, kinds=kinds)

    def scalars(self, inputs: Sequence[int]) -> list[Value]:
        """What the overlaps among some inputs depend on."""
        draws = sorted({self.draw_of[i] for i in inputs})
        if self.has_shapes:
            return [value for draw in draws for value in arguments.scalars_in(self.kinds[draw])]
        return list(dict.fromkeys(self.overlap(*pair) for pair in itertools.combinations(draws, 2)))

    def check(self, inputs: Sequence[int], values: Values) -> None:
        """Refuse values that no packets give. Those of named overlaps are checked by core."""
        draws = sorted({self.draw_of[i] for i in inputs})
        if self.gram is not None and draws and arguments.symbols(self.scalars(inputs)):
            entries = [self.gram[bra][ket] for bra in draws for ket in draws]
            for chunk in arguments.chunks(values, len(entries)):
                numbers = arguments.known("overlaps", entries, chunk)
                assert numbers is not None
                checks.gram_matrices(numbers.reshape(-1, len(draws), len(draws)))

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Packets:
        if not self.names:
            shapes = tuple(shape._map_scalars_(function) for shape in self.kinds)
            if self.gram is None:
                return replace(self, kinds=shapes)
            rows = [[function(entry) for entry in row] for row in self.gram]
            return replace(self, kinds=shapes, gram=checked_overlaps(rows, len(rows)))
        draws = range(len(self.kinds))
        gram = tuple(tuple(self.overlap(bra, ket) for ket in draws) for bra in draws)
        mapped = Packets(self.draws, gram=gram)._map_scalars_(function)
        for bra, ket in itertools.combinations(draws, 2):
            # The float forgets the error of its quadrature, which near 1 must warn now.
            overlap, symbol = mapped.overlap(bra, ket), self.overlap(bra, ket)
            if isinstance(overlap, float | complex) and abs(overlap) > _ALIKE:
                function(1 - symbol * symbol.conjugate())
        return self if mapped.gram == gram else mapped

    def to_data(self) -> dict[str, Any]:
        gram = self.gram and [list(row) for row in self.gram]
        return {"draws": list(map(list, self.draws)), "packets": list(self.kinds), "gram": gram}

    @classmethod
    def from_data(cls, data: Any, inputs: Sequence[int]) -> Packets:
        draws, kinds = tuple((i, draw) for i, draw in data["draws"]), tuple(data["packets"])
        gram = None if data["gram"] is None else checked_overlaps(data["gram"], len(data["gram"]))
        fit = all(isinstance(kind, str) for kind in kinds) or all(map(is_shape, kinds))
        numbers = range(len(gram or kinds))
        if not fit or [i for i, _ in draws] != [*inputs] or any(k not in numbers for _, k in draws):
            raise ValueError("the saved packets are damaged: they do not fit the inputs")
        return cls(draws, kinds, gram)


def is_mixed(packet: Any) -> bool:
    return is_shape(packet) and bool(getattr(packet, "_is_mixed_", False))


def _by_input(overlaps: Mapping[Any, Any], groups: Sequence[Group]) -> dict[int, Any]:
    lit = [i for group in groups for i in group]
    kinds = {i: kind for key, kind in overlaps.items() for i in as_list(key) or [key]}
    for i, kind in kinds.items():
        if i not in lit:
            raise ValueError(f"overlaps names the input {i!r}, which has no source")
        if not isinstance(kind, str) and not is_shape(kind):
            raise TypeError(f"overlaps[{i}] must be a packet's name or a shape, not {kind!r}")
    if missing := [i for i in lit if i not in kinds]:
        raise ValueError(f"overlaps gives no packet for the input {missing[0]}")
    return kinds
