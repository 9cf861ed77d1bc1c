"""Roots and positive parts that use what is known about a state: its populations are not negative.

So the concurrence of a link holds `1 - a` and not `Abs(a - 1)`. Plain numbers need no SymPy.
"""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import Any, final

from qualg import expand, sqrt
from qualg.scalars import Scalar
from qualg_qudit._entanglement import entries


def _factoring() -> Any:
    from qualg_qudit._entanglement import factoring

    return factoring


def tidy(value: Any) -> Any:
    """The value in factors."""
    return _factoring().tidy(value) if isinstance(value, Scalar) else value


def bits(weight: Any) -> Any:
    """`-weight * log2(weight)`, which is 0 at 0."""
    if isinstance(weight, int | Fraction):
        halvings = weight.denominator.bit_length() - 1
        if weight in (0, Fraction(1, 2**halvings)):
            return weight * halvings
    return _factoring().bits(weight)


@final
class Signs:
    """The signs that follow from SymPy's assumptions and from the populations of a state."""

    def __init__(self, state: entries.Matrix) -> None:
        # Each is a product of factors with its sign, under one factor that no later one holds.
        self._facts: dict[Hashable, tuple[int, frozenset[Hashable]]] = {}
        populations = (entry for (row, column), entry in state.items() if row == column)
        for value in entries.trace(state), *populations:
            sign, unknown = self._reduced(expand(value))
            if unknown:
                self._facts[next(iter(unknown))] = sign, unknown

    def _reduced(self, value: Any) -> tuple[int, frozenset[Hashable]]:
        """Multiply by known products, which is Gaussian elimination modulo 2."""
        if not isinstance(value, Scalar):
            return (value.real > 0) - (value.real < 0), frozenset()
        sign, unknown = _factoring().unknown_signs(value)
        for pivot, (known_sign, factors) in self._facts.items():
            if pivot in unknown:
                sign, unknown = sign * known_sign, unknown ^ factors
        return sign, unknown

    def of(self, value: Any) -> int | None:
        """1 for a value that is never negative, -1 for one never positive, 0 for 0, or None."""
        sign, unknown = self._reduced(value)
        return None if unknown else sign

    def root(self, square: Any, any_sign: bool = False) -> Any:
        """The square root of a value that is not negative, or with `any_sign` perhaps minus it."""
        if not isinstance(square, Scalar):
            return sqrt(square)
        outside, root = _factoring().split_root(square)
        sign = 1 if any_sign else self.of(outside)
        return (abs(outside) if sign is None else sign * outside) * root

    def excess(self, square: Any, bound: Any) -> Any:
        """`max(0, sqrt(square) - bound)`, where neither argument is negative."""
        if not square or not bound:
            return self.root(square)
        sign = self.of(square - bound * bound)
        if sign in (0, -1):
            return 0
        if sign == 1 and not isinstance(square, Scalar):
            return sqrt(square) - bound
        outside, root = _factoring().split_root(square)
        # The modulus is not needed if one of its two branches never exceeds the bound.
        branches = (b for b in (outside * root, -outside * root) if self.of(b + bound) == 1)
        difference = tidy((next(branches, None) or self.root(square)) - tidy(bound))
        return difference if sign == 1 else _factoring().positive_part(difference)
