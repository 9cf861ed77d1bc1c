"""Power series in several variables, cut off at a given set of monomials."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from qualg_povm._engine.coefficients.problem import add_to

Variable = tuple[int, int]
Series = dict[int, Any]
"""The coefficient of each monomial that has one."""


class Monomials:
    """Some monomials and their divisors. Exponents are fields of an integer, so products add."""

    def __init__(self, variables: Sequence[Variable], largest: int) -> None:
        self._base = 1 << (2 * largest).bit_length()
        self.unit = {variable: self._base**place for place, variable in enumerate(variables)}
        self.orders: dict[int, int] = {}
        """The total degree of each monomial. Divisors come first."""
        self.highest: set[int] = set()
        self._divisors: dict[int, list[int]] = {}

    def include(self, monomials: Iterable[int], watch: Callable[[int, int], None]) -> None:
        """Fix the set. `watch` is told how many monomials and divisors there are so far."""
        pending, divisors = list(monomials), 0
        self.highest = set(pending)
        while pending:
            if (monomial := pending.pop()) not in self._divisors:
                powers = [range(0, n * unit + 1, unit) for unit, n in self._exponents(monomial)]
                watch(len(self._divisors), divisors + math.prod(map(len, powers)))
                self._divisors[monomial] = list(map(sum, itertools.product(*powers)))
                divisors += len(self._divisors[monomial])
                lower = [below for _, below in self.below(monomial)]
                self.highest.difference_update(lower)
                pending += lower
        self.orders = {m: sum(n for _, n in self._exponents(m)) for m in sorted(self._divisors)}

    def _exponents(self, monomial: int) -> list[tuple[int, int]]:
        return [(unit, n) for unit in self.unit.values() if (n := monomial // unit % self._base)]

    def below(self, monomial: int) -> Iterator[tuple[Variable, int]]:
        """Each variable of a monomial, and what is left without it."""
        for variable, unit in self.unit.items():
            if monomial // unit % self._base:
                yield variable, monomial - unit

    def coefficient(self, first: Series, second: Series, monomial: int) -> Any:
        """A coefficient of a product, or None if it has no term."""
        terms = [
            first[part] * second[monomial - part]
            for part in self._divisors[monomial]
            if part in first and monomial - part in second
        ]
        return sum(terms[1:], terms[0]) if terms else None

    def add_product(self, total: Series, first: Series, second: Series, times: int) -> None:
        for part, x in first.items():
            x = x * times if times > 1 else x
            for rest, y in second.items():
                if part + rest in self.orders:
                    add_to(total, part + rest, x * y)

    def exp(self, series: Series, factor: Any) -> Series:
        """`factor * exp(series)` for a series without a constant, from `f' = series' f`."""
        slopes = {monomial: value * self.orders[monomial] for monomial, value in series.items()}
        result = {0: factor}
        for monomial, order in self.orders.items():
            if order and (value := self.coefficient(slopes, result, monomial)) is not None:
                result[monomial] = value / order
        return result
