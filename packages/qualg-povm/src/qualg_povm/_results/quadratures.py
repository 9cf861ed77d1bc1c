"""What the errors of numerical overlaps do to an answer, found by moving them."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

import qualg
from qualg.scalars import Value, is_number, monomials
from qualg_povm._results.labels import Key
from qualg_povm._results.numbers import Numbers, scaled

_ACCURACY = 1e-9
# A step of one error alone might vanish in the rounding.
_MAGNIFICATION = 64
_GOLDEN = (5**0.5 - 1) / 2


class Quadratures:
    """The means of one calculation that have an error."""

    def __init__(self) -> None:
        self._is_moving = False
        self._shares: dict[Hashable, float] = {}

    def __bool__(self) -> bool:
        return bool(self._shares)

    def __contains__(self, identity: Hashable) -> bool:
        return identity in self._shares

    @contextmanager
    def moving(self) -> Iterator[None]:
        """Within this, each of them is moved by a multiple of its error."""
        self._is_moving = True
        try:
            yield
        finally:
            self._is_moving = False

    def passed(self, identity: Hashable, value: Any, error: float) -> Any:
        """Means of one identity move alike, so that equal packets still interfere perfectly."""
        if not error:
            return value
        place = len(self._shares) + 1
        share = self._shares.setdefault(identity, 0.25 + place * _GOLDEN % 1)
        if not self._is_moving:
            return value
        # Towards 0, so that no overlap exceeds 1.
        step = _MAGNIFICATION * share * error
        imag = value.imag - math.copysign(step / 2, value.imag) if value.imag else 0
        real = value.real - math.copysign(step, value.real)
        return complex(real, imag) if imag else real


def compare_numbers(numbers: Numbers, moved: Numbers) -> None:
    """Warn if the moved means have changed the answers."""
    zeros, shift = np.zeros(len(numbers.exponent)), moved.exponent - numbers.exponent
    _warn(
        (numbers.arrays.get(key, zeros), scaled(moved.arrays.get(key, zeros), shift))
        for key in numbers.arrays | moved.arrays
    )


def compare_formulas(formulas: Mapping[Key, Value], moved: Mapping[Key, Value]) -> None:
    """The same for formulas, as far as their terms can be paired."""

    def coefficients(first: Value, second: Value) -> Iterator[tuple[complex, complex]]:
        if is_number(first) and is_number(second):
            yield qualg.evaluate(first), qualg.evaluate(second)
            return
        terms = {atoms: number for number, atoms in monomials(second)}
        yield from ((complex(n), complex(terms[a])) for n, a in monomials(first) if a in terms)

    _warn(
        pair
        for key in {**formulas, **moved}
        for pair in coefficients(formulas.get(key, 0), moved.get(key, 0))
    )


def _warn(pairs: Iterable[tuple[Any, Any]]) -> None:
    worst = 0.0
    for number, other in pairs:
        error = np.abs(other - number) / _MAGNIFICATION
        shares = error / np.maximum(np.maximum(np.abs(number), error), sys.float_info.min)
        worst = max(worst, np.max(shares))
    if worst > _ACCURACY:
        reached = "has lost its digits" if worst > 0.1 else f"is only right to about {worst:.0e}"
        warnings.warn(
            f"a result {reached}, since numerical overlaps cancel in it or are not known better",
            RuntimeWarning,
            stacklevel=2,
        )
