"""Quotients of python-flint polynomials, in lowest terms."""

from __future__ import annotations

from typing import Any

from qualg_povm._engine.permanents import Polynomial


class Quotient:
    """It adds and multiplies with its like and with integers."""

    __slots__ = ("top", "bottom")

    def __init__(self, top: Polynomial, bottom: Polynomial) -> None:
        self.top, self.bottom = top, bottom

    @classmethod
    def lowest(cls, top: Polynomial, bottom: Polynomial) -> Quotient:
        return cls(*_cancelled(top, bottom))

    def __add__(self, other: Quotient) -> Quotient:
        if self.bottom == other.bottom:
            return self.lowest(self.top + other.top, self.bottom)
        mine, theirs = _cancelled(self.bottom, other.bottom)
        return self.lowest(self.top * theirs + other.top * mine, self.bottom * theirs)

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def __mul__(self, other: Any) -> Quotient:
        if isinstance(other, int):
            return Quotient(self.top * other, self.bottom)
        (a, d), (c, b) = _cancelled(self.top, other.bottom), _cancelled(other.top, self.bottom)
        return Quotient(a * c, b * d)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Quotient:
        return (
            Quotient(self.top / other, self.bottom)
            if isinstance(other, int)
            else self * (1 / other)
        )

    def __rtruediv__(self, other: int) -> Quotient:
        leading = self.top.leading_coefficient()
        return Quotient(self.bottom * other / leading, self.top / leading)


def _cancelled(first: Polynomial, second: Polynomial) -> tuple[Polynomial, Polynomial]:
    if second.is_one():
        return first, second
    common = first.gcd(second)
    return (first, second) if common.is_one() else (first / common, second / common)
