"""Arithmetic on the numbers of a file: exact where that is cheap, and within a budget."""

from __future__ import annotations

import cmath
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import qualg
from qualg.scalars import ExactNumber, Scalar, Value, as_scalar, monomials
from qualg_povm._cli.matrices.refusals import Refused, Unreadable
from qualg_povm._cli.matrices.tokens import NUMBER

# Sizes count the terms and machine words of a value. Larger values become floats.
_LARGEST_VALUE = 64
_LARGEST_ARGUMENT = 16
_LARGEST_DIVISOR_TERMS = 4
_LARGEST_EXPONENT = 1000
# SymPy writes out a root of any other order with numbers that have no bound.
_COMMON_ORDER_OF_ROOTS = 120
_MAX_DIGITS = 1000
# A step takes some microseconds.
_STEPS_AT_LEAST, _STEPS_AT_MOST = 300_000, 10_000_000
_STEPS_PER_CHARACTER, _STEPS_OF_SYMPY, _STEPS_OF_FACTORING = 20, 100, 400

IMAGINARY_UNIT = qualg.sqrt(-1)


class Arithmetic:
    """The operations for one file, whose length decides how much work it may ask for."""

    def __init__(self, characters: int) -> None:
        self._steps_left = min(_STEPS_AT_LEAST + _STEPS_PER_CHARACTER * characters, _STEPS_AT_MOST)
        self.has_rounded = False

    def spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise Refused("the formulas ask for too much work; write the entries as numbers")

    def number(self, text: str) -> Value:
        """A literal. It is a float if it has a decimal point or an exponent after `e`."""
        parts = NUMBER.fullmatch(text)
        assert parts
        if len(text) > _MAX_DIGITS:
            raise Unreadable(f"a number is above the limit of {_MAX_DIGITS} digits")
        digits, exponent = parts["digits"], int(parts["exponent"] or 0)
        value = _finite(float, f"{digits}e{exponent}")
        if digits.isdecimal() and not parts["precision"] and parts["mark"] in (None, "*^"):
            value = (
                self.multiply(int(digits), self.power(10, exponent)) if exponent else int(digits)
            )
        return self.multiply(value, IMAGINARY_UNIT) if parts["unit"] else value

    def pi(self) -> Value:
        import sympy

        return as_scalar(sympy.pi)

    def add(self, a: Any, b: Any) -> Value:
        return self._result(lambda a, b: a + b, a, b)

    def subtract(self, a: Any, b: Any) -> Value:
        return self._result(lambda a, b: a - b, a, b)

    def multiply(self, a: Any, b: Any) -> Value:
        is_cheap = _size(a) * _size(b) <= 4 * _LARGEST_VALUE
        return self._result(lambda a, b: a * b, a, b, is_cheap=is_cheap)

    def divide(self, a: Any, b: Any) -> Value:
        if not b:
            raise Unreadable("division by zero")
        terms = len(b.terms()) if isinstance(b, ExactNumber) else 1
        if _has_float(a, b) or terms > _LARGEST_DIVISOR_TERMS:
            return self._result(lambda a, b: a / b, a, b, is_cheap=False)
        return self.multiply(a, self._function(lambda b: Fraction(1) / b, lambda b: 1 / b, b))

    def power(self, base: Any, exponent: Any) -> Value:
        if not isinstance(exponent, int | Fraction) or abs(exponent.numerator) > _LARGEST_EXPONENT:
            return self._result(pow, base, exponent, is_cheap=False)
        if exponent < 0:
            return self.divide(1, self.power(base, -exponent))
        if _has_float(base):
            return self._result(pow, base, exponent)
        if isinstance(exponent, int):
            half = self.power(base, exponent // 2) if exponent > 1 else 1
            return self.multiply(self.multiply(half, half), base if exponent % 2 else 1)
        if exponent.denominator == 2:
            return self.power(self.sqrt(base), exponent.numerator)
        if base == -1:
            return self.cis(self.multiply(self.pi(), exponent))
        if _COMMON_ORDER_OF_ROOTS % exponent.denominator or exponent > 2 or _size(base) > 2:
            return self._result(pow, base, exponent, is_cheap=False)
        self.spend(_STEPS_OF_SYMPY)
        return self._result(lambda base: qualg.to_sympy(base) ** exponent, base)

    def sqrt(self, value: Any) -> Value:
        is_small = isinstance(value, int | Fraction) and _bits(value) < 24
        if not (is_small or _has_float(value)):
            self.spend(_STEPS_OF_FACTORING)
        return self._function(qualg.sqrt, cmath.sqrt, value)

    def exp(self, value: Any) -> Value:
        return self._transcendental("exp", value)

    def cos(self, value: Any) -> Value:
        return self._transcendental("cos", value)

    def sin(self, value: Any) -> Value:
        return self._transcendental("sin", value)

    def cis(self, angle: Any) -> Value:
        return self.exp(self.multiply(IMAGINARY_UNIT, angle))

    def conjugate(self, value: Any) -> Value:
        return self._result(lambda z: z.conjugate(), value)

    def rounded(self, value: Any) -> Value:
        return _finite(complex, value)

    def _transcendental(self, name: str, value: Any) -> Value:
        def exact(value: Value) -> Any:
            import sympy

            self.spend(_STEPS_OF_SYMPY)
            return getattr(sympy, name)(qualg.to_sympy(value))

        # The float comes first: it overflows where an exact tower of powers would not end.
        nearest = _finite(getattr(cmath, name), self.rounded(value))
        if not _has_float(value) and abs(complex(value)) > _LARGEST_EXPONENT:
            self.has_rounded = True
            return nearest
        return self._function(exact, getattr(cmath, name), value)

    def _function(
        self, exact: Callable[[Any], Any], numeric: Callable[[Any], Any], value: Value
    ) -> Value:
        is_cheap = not _has_float(value) and _size(value) <= _LARGEST_ARGUMENT
        return self._result(exact if is_cheap else numeric, value, is_cheap=is_cheap)

    def _result(
        self, operation: Callable[..., Any], *values: Value, is_cheap: bool = True
    ) -> Value:
        is_symbolic = any(isinstance(value, Scalar) for value in values)
        self.spend(sum(map(_size, values)) + _STEPS_OF_SYMPY * is_symbolic)
        if _has_float(*values) or not is_cheap:
            self.has_rounded |= not _has_float(*values)
            return _finite(operation, *map(self.rounded, values))
        try:
            result: Any = qualg.expand(as_scalar(operation(*values)))
        except (ArithmeticError, ValueError) as error:
            raise error if isinstance(error, Refused) else _not_finite() from None
        nearest = self.rounded(result)
        if _size(result) > _LARGEST_VALUE:
            self.has_rounded = True
            return nearest
        return as_scalar(
            int(result) if isinstance(result, Fraction) and result % 1 == 0 else result
        )


def _has_float(*values: Value) -> bool:
    return any(isinstance(value, float | complex) for value in values)


def _not_finite() -> Unreadable:
    return Unreadable("a value is infinite or too large for a float")


def _finite(operation: Callable[..., Any], *arguments: Any) -> Value:
    try:
        value = complex(operation(*arguments))
    except (ArithmeticError, ValueError):
        raise _not_finite() from None
    if not cmath.isfinite(value):
        raise _not_finite()
    # A real result drops its -0j, which would choose the other branch of a later root.
    return value if value.imag else value.real


def _bits(value: int | Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _size(value: Value) -> int:
    if isinstance(value, int | Fraction):
        return 1 + _bits(value) // 64
    if isinstance(value, ExactNumber):
        return sum(_size(root) + _size(factor) - 1 for root, factor in value.terms().items())
    if isinstance(value, Scalar):
        return sum(_size(c) + sum(map(_atom_size, atoms)) for c, atoms in monomials(value))
    return 1


@lru_cache(maxsize=1024)
def _atom_size(atom: Scalar) -> int:
    return 1 + len(repr(atom)) // 4
