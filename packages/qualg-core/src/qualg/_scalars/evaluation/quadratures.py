"""What the errors of numerical integrals do to a result in which they cancel."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from qualg._scalars.scalar import Atom

_ACCURACY = 1e-9
# A step of one error alone might vanish in the rounding.
_MAGNIFICATION = 64
_GOLDEN = (5**0.5 - 1) / 2


class Quadratures(dict[Atom, tuple[Any, Any]]):
    """The values and the errors of the integrals that were done numerically."""

    def note(self, symbol: Atom, value: Any, error: Any) -> None:
        if np.any(error) and symbol.conjugate() not in self:
            self[symbol] = value, error

    def moved(self) -> Iterator[tuple[Atom, Any]]:
        """The values moved towards 0, which keeps them in range, each by another share."""
        for place, (symbol, (value, error)) in enumerate(self.items(), 1):
            step = _MAGNIFICATION * (0.25 + place * _GOLDEN % 1) * error
            yield symbol, value - step * value / (abs(value) + sys.float_info.min)


def warn_if_moved(numbers: list[Any], others: list[Any]) -> None:
    """Compare numbers or arrays with those that come from the moved integrals."""
    for number, other in zip(numbers, others, strict=True):
        size, error = np.broadcast_arrays(abs(number), abs(other - number) / _MAGNIFICATION)
        if (is_lost := error > _ACCURACY * size).any():
            warnings.warn(
                f"numerical integrals cancel: a result of the modulus {size[is_lost][0]:.3g} is"
                f" only known to within about {error[is_lost][0]:.1g}",
                RuntimeWarning,
                stacklevel=1,
            )
            return
