"""Overlaps of shapes, and symbols that stand in for those that are random or have no formula."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, Variable, as_exact, monomials
from qualg_povm._apparatus import arguments, filters
from qualg_povm._apparatus.packets import Packets, is_mixed
from qualg_povm._results.averages import NoClosedForm
from qualg_povm._types import Array, Values
from qualg_povm._work import progress

Link = tuple[int, int, Any, Any]
"""`<F bra|W|F ket>`: two draws, a filter and a window."""


class Mean(NamedTuple):
    """The mean of a product of links over the draws of some shapes."""

    shapes: tuple[Any, ...]
    links: tuple[Link, ...]

    @classmethod
    def of(cls, shapes: Sequence[Any], links: Sequence[Link]) -> Mean:
        used = sorted({draw for link in links for draw in link[:2]})
        renumbered = ((used.index(i), used.index(j), *view) for i, j, *view in links)
        return cls(tuple(shapes[draw] for draw in used), tuple(renumbered))  # type: ignore[arg-type]

    def value(self) -> Value | None:
        """None if it has no closed form, and symbols stand in the way of a number."""
        value: Value | None = self.shapes[0]._mean_overlaps_(self.shapes, self.links)
        return value

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Mean:
        return Mean(
            tuple(shape._map_scalars_(function) for shape in self.shapes),
            tuple(
                (i, j, filters.mapped(band, function), filters.mapped(window, function))
                for i, j, band, window in self.links
            ),
        )

    def __str__(self) -> str:
        views = {"a filter": 2, "a window": 3}
        seen = [
            name for name, k in views.items() if any(link[k] is not None for link in self.links)
        ]
        through = f" through {' and '.join(seen)}" * bool(seen)
        return f"the overlap of {' and '.join(map(repr, self.shapes))}{through}"


class StandIns:
    """The stand-ins of one calculation. `prepare` is applied to the parameters of each mean."""

    def __init__(self, prepare: Callable[[Any], Any] | None = None) -> None:
        self._prepare = prepare
        self._values: dict[Mean, Value] = {}
        self._random: dict[Value, Link] = {}
        self.pending: dict[Variable, Mean] = {}
        """The stand-ins that need numbers for their symbols."""

    @property
    def has_floats(self) -> bool:
        return any(map(arguments.is_float, self._values.values()))

    def overlap(self, packets: Packets, link: Link) -> Value:
        bra, ket, *view = link
        if bra == ket and view == [None, None]:
            return 1
        if not packets.has_shapes:
            return packets.overlap(bra, ket)
        if not packets.is_mixed(bra) and not packets.is_mixed(ket):
            return self._mean(Mean.of(packets.kinds, [link]))
        known = next((symbol for symbol, other in self._random.items() if other == link), None)
        symbol = known or Variable(f"random overlap {len(self._random)}")
        self._random[symbol] = link
        return symbol

    def _mean(self, mean: Mean) -> Value:
        if mean not in self._values:
            prepared = mean._map_scalars_(self._prepare) if self._prepare else mean
            if (value := prepared.value()) is None:
                value = Variable(f"pending overlap {len(self.pending)}")
                self.pending[value] = prepared
            self._values[mean] = value
        return self._values[mean]

    def averaged(self, formula: Value, packets: Packets) -> Value:
        """The mean of a formula that is a polynomial in the random overlaps."""
        if not any(map(is_mixed, packets.kinds)):
            return formula
        order = {symbol: place for place, symbol in enumerate(self._random)}
        groups = defaultdict(list)
        for number, atoms in monomials(formula):
            random = tuple(sorted((atom for atom in atoms if atom in order), key=order.__getitem__))
            groups[random].append(ProductOfScalars([number, *(a for a in atoms if a not in order)]))
        terms = []
        for random in progress(list(groups), "mixed packets"):
            links = [self._random[symbol] for symbol in random]
            mean = self._mean(Mean.of(packets.kinds, links)) if links else 1
            terms.append(SumOfScalars(groups[random]) * as_exact(mean))
        return SumOfScalars(terms).expand()

    def require_formulas(self, symbols: Sequence[Any] | None = None) -> None:
        """Refuse to go on without numbers: for any stand-in, or for one with these symbols."""
        for mean in self.pending.values():
            held = qualg.free_symbols(mean)
            if symbols is None or any(symbol in symbols for symbol in held.values()):
                raise NoClosedForm(
                    f"{mean} has no closed form, so give values for {', '.join(held)}"
                )

    def numbers(self, values: Values) -> dict[Variable, Array]:
        """The values of the pending stand-ins, over flattened values."""
        return {symbol: _at_each_point(mean, values) for symbol, mean in self.pending.items()}


def _at_each_point(mean: Mean, values: Values) -> Array:
    symbols = qualg.free_symbols(mean)

    @cache
    def at(point: tuple[complex, ...]) -> complex:
        numbers = {name: z if z.imag else z.real for name, z in zip(symbols, point, strict=True)}
        value = mean._map_scalars_(lambda scalar: qualg.subs(scalar, numbers)).value()
        assert value is not None
        return complex(value)

    points = arguments.evaluate(symbols.values(), values).tolist()
    numbers = np.array([at(tuple(point)) for point in progress(points, "overlaps")])
    numbers = numbers if numbers.imag.any() else numbers.real
    return numbers.reshape(arguments.sweep_shape(values))
