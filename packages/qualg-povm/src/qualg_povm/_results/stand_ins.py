"""Overlaps of shapes, and symbols that stand in for those that are random or have no formula."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, Variable, as_exact, monomials
from qualg_povm._apparatus import arguments, filters
from qualg_povm._apparatus.packets import Packets, is_mixed
from qualg_povm._results.averages import NoClosedForm
from qualg_povm._results.named import Named
from qualg_povm._results.quadratures import Quadratures
from qualg_povm._types import Array, Values
from qualg_povm._work import progress

Link = tuple[int, int, Any, Any]
"""`<F bra|W|F ket>`: two draws, a filter and a window."""

_FAINT = 1e-4
_DEEPEST = 1e-22


class Mean(NamedTuple):
    """The mean of a product of links over the draws of some shapes."""

    shapes: tuple[Any, ...]
    links: tuple[Link, ...]

    @classmethod
    def of(cls, shapes: Sequence[Any], links: Sequence[Link]) -> Mean:
        used = sorted({draw for link in links for draw in link[:2]})
        renumbered = ((used.index(i), used.index(j), *view) for i, j, *view in links)
        return cls(tuple(shapes[draw] for draw in used), tuple(renumbered))  # type: ignore[arg-type]

    def value(self, as_floats: bool = False) -> Value | None:
        """None if it has no closed form, and symbols stand in the way of a number."""
        value: Value | None = self.shapes[0]._mean_overlaps_(self.shapes, self.links, as_floats)
        return value

    @property
    def identity(self) -> Hashable:
        """What it shares with its conjugate, and with the same mean over other equal packets."""
        links = Counter(
            (
                frozenset([self.shapes[i], self.shapes[j]]),
                i == j and is_mixed(self.shapes[i]),
                *view,
            )
            for i, j, *view in self.links
        )
        return frozenset(links.items())

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Mean:
        images = {shape: shape._map_scalars_(function) for shape in set(self.shapes)}
        return Mean(
            tuple(images[shape] for shape in self.shapes),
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

    def __init__(
        self,
        quadratures: Quadratures,
        prepare: Callable[[Any], Any] | None = None,
        wants_numbers: bool = False,
    ) -> None:
        self._quadratures, self._prepare, self._wants_numbers = quadratures, prepare, wants_numbers
        self._values: dict[tuple[Mean | Named, bool], Value] = {}
        self._random: dict[Value, Link] = {}
        self.pending: dict[Variable, Mean | Named] = {}
        """The stand-ins that need numbers for their symbols."""

    @property
    def has_floats(self) -> bool:
        return any(map(arguments.is_float, self._values.values()))

    @property
    def is_nearly_clear(self) -> bool:
        """Whether a window or a filter loses so little that the loss has no digits in floats."""
        return any(
            len(mean.shapes) == 1 and isinstance(value, float) and 1 - value < _FAINT
            for (mean, _), value in self._values.items()
            if isinstance(mean, Mean)
        )

    def overlap(self, packets: Packets, link: Link) -> Value:
        bra, ket, *view = link
        if bra == ket and view == [None, None]:
            return 1
        if bra != ket and packets.have_functions(bra, ket):
            first, second = (packets.kinds[draw] for draw in sorted([bra, ket]))
            value = self._mean(Named.of(first, second, packets.values))
            return value if bra < ket else value.conjugate()
        if not packets.has_shapes:
            return packets.overlap(bra, ket)
        if not packets.is_mixed(bra) and not packets.is_mixed(ket):
            mean = Mean.of(packets.kinds, [link])
            if bra == ket and link[3] is None and hasattr(mean.shapes[0], "_undelayed_"):
                # Packets that differ only in their delays pass a filter exactly alike.
                mean = mean._replace(shapes=(mean.shapes[0]._undelayed_(),))
            return self._mean(mean)
        known = next((symbol for symbol, other in self._random.items() if other == link), None)
        symbol = known or Variable(f"random overlap {len(self._random)}")
        self._random[symbol] = link
        return symbol

    def _mean(self, mean: Mean | Named, as_floats: bool = False) -> Value:
        if (mean, as_floats) not in self._values:
            prepared = mean._map_scalars_(self._prepare) if self._prepare else mean
            if (value := prepared.value(as_floats)) is None:
                value = Variable(f"pending overlap {len(self.pending)}")
                self.pending[value] = prepared
            error = getattr(value, "_error_", 0)
            self._values[mean, as_floats] = self._quadratures.passed(
                prepared.identity, value, error
            )
        return self._values[mean, as_floats]

    def averaged(self, formula: Value, packets: Packets) -> Value:
        """The mean of a formula that is a polynomial in the random overlaps."""
        if not any(map(is_mixed, packets.kinds)):
            return formula
        order = {symbol: place for place, symbol in enumerate(self._random)}
        groups = defaultdict(list)
        for number, atoms in monomials(formula):
            random = tuple(sorted((atom for atom in atoms if atom in order), key=order.__getitem__))
            groups[random].append(ProductOfScalars([number, *(a for a in atoms if a not in order)]))

        def terms(as_floats: bool) -> Iterator[Value]:
            for random in progress(list(groups), "mixed packets"):
                links = [self._random[symbol] for symbol in random]
                mean = self._mean(Mean.of(packets.kinds, links), as_floats) if links else 1
                yield qualg.expand(SumOfScalars(groups[random]) * as_exact(mean))

        # Closed forms are far quicker in floats, whose thirty digits nearly always suffice.
        parts = list(terms(self._wants_numbers))
        if self._wants_numbers and _cancel(parts):
            parts = list(terms(False))
        return SumOfScalars(parts).expand()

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
        return {symbol: self._at_each_point(mean, values) for symbol, mean in self.pending.items()}

    def _at_each_point(self, mean: Mean | Named, values: Values) -> Array:
        symbols = qualg.free_symbols(mean)

        @cache
        def at(point: tuple[complex, ...]) -> complex:
            # As a float, `1.2e15 + detuning` would lose the digits of the detuning.
            numbers = {name: as_exact(z) for name, z in zip(symbols, point, strict=True)}
            fixed = mean._map_scalars_(lambda scalar: qualg.subs(as_exact(scalar), numbers))
            value: Any = fixed.value(as_floats=True)
            error = getattr(value, "_error_", sys.float_info.epsilon * abs(value))
            # A sweep moves as a whole, except where it meets a mean that is not swept.
            identity = fixed.identity if fixed.identity in self._quadratures else mean.identity
            return complex(self._quadratures.passed(identity, value, error))

        points = arguments.evaluate(symbols.values(), values).tolist()
        numbers = np.array([at(tuple(point)) for point in progress(points, "overlaps")])
        numbers = numbers if numbers.imag.any() else numbers.real
        return numbers.reshape(arguments.sweep_shape(values))


def _cancel(formulas: Sequence[Value]) -> bool:
    """Whether the sum of expanded formulas has a coefficient that needs more than their digits."""
    columns = defaultdict(list)
    for formula in formulas:
        for number, atoms in monomials(formula):
            columns[atoms].append(number)
    return any(
        abs(complex(sum(column))) < _DEEPEST * sum(abs(complex(number)) for number in column)
        for column in columns.values()
    )
