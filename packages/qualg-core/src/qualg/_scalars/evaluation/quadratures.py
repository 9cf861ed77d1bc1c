"""What the errors of numerical integrals do to a result, found by moving the integrals."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qualg._scalars.scalar import Atom

_ACCURACY = 1e-9
# A step of one error alone might vanish in the rounding.
_MAGNIFICATION = 64
_GOLDEN = (5**0.5 - 1) / 2
# An integral with a smaller error is at the end of the floats, where such a step would underflow.
_FAINT, _FAINT_STEP = 1e-290, 1e-3


class Move(NamedTuple):
    """Other values of the integrals. The error of a result is its change times `scale`."""

    values: dict[Any, Any]
    scale: float
    is_faint: bool

    def warn_if_lost(self, number: Any, change: Any, place: str = "") -> bool:
        """Judge a number or an array by how much it has changed."""
        size, change = np.broadcast_arrays(abs(number), abs(change))
        with np.errstate(all="ignore"):
            is_lost = change > size / self.scale * _ACCURACY
        if not is_lost.any():
            return False
        message = (
            f"a result{place} rests on an overlap or an integral that is too small for a float"
            if self.is_faint
            else f"numerical integrals cancel{place}: a result of the modulus"
            f" {size[is_lost][0]:.3g} is only known to within about"
            f" {change[is_lost][0] * self.scale:.1g}"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return True


class Quadratures(dict[Any, tuple[Any, Any]]):
    """The values and the errors of the integrals that are not known exactly."""

    def note(self, key: Any, value: Any, error: Any) -> None:
        if np.any(error) and not (isinstance(key, Atom) and key.conjugate() in self):
            self[key] = value, error

    def moves(self) -> Iterator[Move]:
        """One for the faint integrals and one for the others, each moved by another share."""
        for is_faint in False, True:
            values, largest = {}, 0.0
            for place, (key, (value, error)) in enumerate(self.items(), 1):
                own = error * ((error < _FAINT) == is_faint)
                step = _FAINT_STEP * (own > 0) if is_faint else _MAGNIFICATION * own
                # Towards 0, which keeps a value in range, unless it is as good as 0.
                is_clear = abs(value) > step
                direction = -value * is_clear / (abs(value) + (1 - is_clear)) + (1 - is_clear)
                values[key] = value + (0.25 + place * _GOLDEN % 1) * step * direction
                largest = max(largest, np.max(own))
            if largest:
                scale = largest / _FAINT_STEP if is_faint else 1 / _MAGNIFICATION
                yield Move(values, scale, is_faint)
