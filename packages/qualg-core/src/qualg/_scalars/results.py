"""Plain numbers with the methods of a formula, for results that may be either."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from qualg._scalars import bridge
from qualg._scalars.constant import Constant
from qualg._scalars.kinds import as_scalar
from qualg._scalars.numbers import Quotient
from qualg._scalars.rounding import Rounded, settled
from qualg._scalars.scalar import Value


class _Result(Constant):
    """What a `Scalar` can do, for a number. Arithmetic gives plain numbers again."""

    __slots__ = ()

    def to_sympy(self) -> Any:
        """Return the equal SymPy number."""
        return bridge.conversion.to_sympy(as_scalar(self))

    def __repr__(self) -> str:
        return repr(as_scalar(self))

    def __str__(self) -> str:
        return str(as_scalar(self))

    def __reduce__(self) -> tuple[Any, ...]:
        plain = as_scalar(self)
        return type(plain), plain.as_integer_ratio() if isinstance(plain, Fraction) else (plain,)


class _Integer(_Result, int):
    __slots__ = ()


class _Fraction(_Result, Fraction):
    __slots__ = ()


class _Quotient(_Result, Quotient):
    __slots__ = ()


class _Float(_Result, float):
    __slots__ = ()


class _Complex(_Result, complex):
    __slots__ = ()


_RESULT_TYPES: dict[type, Any] = {
    kind.__bases__[1]: kind for kind in (_Integer, _Fraction, _Quotient, _Float, _Complex)
}


def as_result(value: Any) -> Value:
    """Return a value that has the methods of a `Scalar`, such as `subs` and `to_sympy`.

    A plain number stays an instance of its type, and compares and prints as before.
    """
    scalar = as_scalar(value)
    if isinstance(scalar, Rounded):
        scalar = settled(scalar)
    kind = _RESULT_TYPES.get(type(scalar))
    return scalar if kind is None else kind(scalar)
