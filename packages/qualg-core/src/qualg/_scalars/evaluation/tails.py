"""Telling a zero from what is left of `erf(a) - erf(b)` far out, which no precision reaches."""

from __future__ import annotations

from typing import Any

from qualg._scalars.atoms import SympyFactor
from qualg._scalars.evaluation.precise import Ball, Precise
from qualg._scalars.kinds import leaves
from qualg._scalars.scalar import Scalar, Value

_HEADS = "erf", "erfc"
_FAR = 20


def has_error_function(value: Value) -> bool:
    """Whether `WithLongTails` could make a difference."""
    atoms = leaves(value) if isinstance(value, Scalar) else ()
    return any(isinstance(a, SympyFactor) and type(a.expression).__name__ in _HEADS for a in atoms)


class WithLongTails(Precise):
    """Far arguments of error functions are drawn in, to between 5 and 10.

    Equal ones stay equal and others stay apart, so only an exact zero still cancels.
    """

    def _apply(self, function: Any, arguments: tuple[Ball, ...]) -> Ball:
        if getattr(function.head, "__name__", "") in _HEADS:
            real, imag, error = arguments[0]
            if real.is_finite() and imag.is_finite() and abs(real) > _FAR + abs(imag):
                factor = (10 - 5 * _FAR / abs(real)) / abs(real)
                arguments = (Ball(real * factor, imag * factor, error + 100 * self._unit),)
        return super()._apply(function, arguments)
