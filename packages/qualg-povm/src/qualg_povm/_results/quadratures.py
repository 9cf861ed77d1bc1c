"""What the errors of numerical overlaps do to an answer, found by moving them."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import Value, Variable, is_number, monomials
from qualg_povm._results.labels import Key
from qualg_povm._results.numbers import Numbers, scaled

ACCURACY = 1e-9
# A step of one error alone might vanish in the rounding.
MAGNIFICATION = 64
_GOLDEN = (5**0.5 - 1) / 2
# A mean with a smaller error is at the end of the floats, where such a step would underflow.
FAINT, _FAINT_STEP = 1e-290, 1e-3
_SHARE = Variable("share of a move")


class Move(NamedTuple):
    """The faint means are moved, or the others. An answer's error is its change times `scale`."""

    is_faint: bool
    scale: float


class _RoughFloat(float):
    _error_: float


class _RoughComplex(complex):
    _error_: float


def rough(number: complex, error: float) -> complex:
    """A number whose error is followed into a result, here and by `qualg.subs`."""
    marked = _RoughComplex(number) if number.imag else _RoughFloat(number.real)
    marked._error_ = error
    return marked


class Quadratures:
    """The means of one calculation that have an error."""

    def __init__(self) -> None:
        self._move: Move | None = None
        self._shares: dict[Hashable, float] = {}
        self._scales: dict[bool, float] = {}

    def __contains__(self, identity: Hashable) -> bool:
        return identity in self._shares

    def moves(self) -> list[Move]:
        return [Move(*item) for item in sorted(self._scales.items())]

    @contextmanager
    def moving(self, move: Move) -> Iterator[None]:
        self._move = move
        try:
            # Whatever the calculation has to say, it has said of the true values.
            with warnings.catch_warnings(action="ignore"):
                yield
        finally:
            self._move = None

    def passed(self, identity: Hashable, value: Any, error: float) -> Any:
        """Means of one identity move alike, so that equal packets still interfere perfectly."""
        if not error:
            return value
        place = len(self._shares) + 1
        share = self._shares.setdefault(identity, 0.25 + place * _GOLDEN % 1)
        is_faint = error < FAINT
        scale = error / _FAINT_STEP if is_faint else 1 / MAGNIFICATION
        self._scales[is_faint] = max(scale, self._scales.get(is_faint, 0))
        if self._move is None or self._move.is_faint != is_faint:
            return value
        if is_faint:
            return share * _FAINT_STEP
        # Towards 0, so that no overlap exceeds 1.
        step = MAGNIFICATION * share * error
        imag = value.imag - math.copysign(step / 2, value.imag) if value.imag else 0
        real = value.real - math.copysign(step, value.real)
        return complex(real, imag) if imag else real


def compare_numbers(numbers: Numbers, moved: Numbers, move: Move) -> None:
    """Warn if the moved means have changed the answers."""
    if not move.is_faint:
        _warn(_pairs(numbers, moved))
    elif is_lost(numbers, moved, move.scale):
        message = "a result rests on an overlap that is too small for a float"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def is_lost(numbers: Numbers, moved: Numbers, scale: float) -> bool:
    """Whether a change times `scale`, which may underflow, is too large an error for an answer."""
    with np.errstate(all="ignore"):
        pairs = _pairs(numbers, moved)
        return any((abs(b - a) > abs(a) / scale * ACCURACY).any() for a, b in pairs)


def _pairs(numbers: Numbers, moved: Numbers) -> Iterator[tuple[Any, Any]]:
    zeros, shift = np.zeros(len(numbers.exponent)), numbers.exponent - moved.exponent
    for key in numbers.arrays | moved.arrays:
        yield scaled(numbers.arrays.get(key, zeros), shift), moved.arrays.get(key, zeros)


def compare_formulas(formulas: Mapping[Key, Value], moved: Mapping[Key, Value], move: Move) -> None:
    """The same for formulas: term by term, and at the values of their symbols where they dip."""

    def coefficients(first: Value, second: Value) -> Iterator[tuple[complex, complex]]:
        if is_number(first) and is_number(second):
            yield qualg.evaluate(first), qualg.evaluate(second)
            return
        terms = {atoms: number for number, atoms in monomials(second)}
        yield from ((complex(n), complex(terms[a])) for n, a in monomials(first) if a in terms)

    pairs = dict.fromkeys(
        (formulas.get(key, 0), moved.get(key, 0)) for key in {**formulas, **moved}
    )
    if not move.is_faint and _warn(both for pair in pairs for both in coefficients(*pair)):
        return
    share = rough(0, move.scale)
    for formula, other in pairs:
        with warnings.catch_warnings(record=True, action="always") as caught:
            qualg.subs(formula + _SHARE * qualg.expand(other - formula), {_SHARE: share})
        if caught:
            warnings.warn(caught[0].message, stacklevel=2)
            return


def _warn(pairs: Iterable[tuple[Any, Any]]) -> bool:
    worst = 0.0
    for number, other in pairs:
        error = np.abs(other - number) / MAGNIFICATION
        shares = error / np.maximum(np.maximum(np.abs(number), error), sys.float_info.min)
        worst = max(worst, np.max(shares))
    if worst > ACCURACY:
        reached = "has lost its digits" if worst > 0.1 else f"is only right to about {worst:.0e}"
        warnings.warn(
            f"a result {reached}, since numerical overlaps cancel in it or are not known better",
            RuntimeWarning,
            stacklevel=2,
        )
    return bool(worst > ACCURACY)
