"""Exact sums of rational multiples of square roots, without SymPy."""

from __future__ import annotations

import numbers
import sys
from fractions import Fraction
from functools import lru_cache, total_ordering
from math import gcd, isqrt, lcm
from typing import Any, TypeAlias, final

from qualg._scalars.constant import Constant

Exact: TypeAlias = "int | Fraction | ExactNumber"

# A square of a larger prime can stay under a root. The value is right all the same.
_LARGEST_TRIAL_DIVISOR = 2**15


@final
@total_ordering
class ExactNumber(Constant):
    """An irrational or complex exact number, such as `sqrt(2)/4` or `(1 + i sqrt(3))/2`.

    It is the sum of `n * sqrt(r) / denominator` over square-free radicands `r`, where a
    negative radicand brings a factor `i`. That form is unique, so zero is always recognized.
    Rational results come back as `int` or `Fraction`. Make one with `qualg.sqrt`.
    """

    __slots__ = ("_numerators", "_denominator", "_rounded")
    _numerators: dict[int, int]
    _denominator: int
    _rounded: complex | None

    def __init__(self) -> None:
        raise TypeError("exact numbers are made by qualg.sqrt and by arithmetic")

    def terms(self) -> dict[int, Fraction]:
        """Return the rational coefficient of each radicand."""
        return {r: Fraction(n, self._denominator) for r, n in self._numerators.items()}

    def conjugate(self) -> Exact:
        """Return the complex conjugate."""
        if min(self._numerators) > 0:
            return self
        flipped = {r: -n if r < 0 else n for r, n in self._numerators.items()}
        return _reduced(flipped, self._denominator)

    @property
    def real(self) -> Exact:
        """The real part."""
        return _reduced({r: n for r, n in self._numerators.items() if r > 0}, self._denominator)

    @property
    def imag(self) -> Exact:
        """The imaginary part."""
        return _reduced({-r: n for r, n in self._numerators.items() if r < 0}, self._denominator)

    def to_sympy(self) -> Any:
        """Return the equal SymPy number."""
        import sympy

        return sympy.Add(*(sympy.sqrt(r) * c for r, c in self.terms().items()))

    _sympy_ = to_sympy

    def __add__(self, other: Any) -> Any:
        if isinstance(other, float | complex):
            return self._round() + other
        if not isinstance(other, ExactNumber | int | Fraction):
            return NotImplemented
        numerators, denominator = _parts(other)
        common = lcm(self._denominator, denominator)
        mine, theirs = common // self._denominator, common // denominator
        result = {r: n * mine for r, n in self._numerators.items()}
        for r, n in numerators.items():
            result[r] = result.get(r, 0) + n * theirs
        return _reduced(result, common)

    def __mul__(self, other: Any) -> Any:
        if type(other) is int and other == 1:
            return self
        if isinstance(other, float | complex):
            return self._round() * other
        if not isinstance(other, ExactNumber | int | Fraction):
            return NotImplemented
        numerators, denominator = _parts(other)
        result: dict[int, int] = {}
        for r, m in self._numerators.items():
            for s, n in numerators.items():
                square = gcd(r, s)
                radicand = r * s // (square * square)
                sign = -1 if r < 0 and s < 0 else 1
                result[radicand] = result.get(radicand, 0) + sign * square * m * n
        return _reduced(result, self._denominator * denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> ExactNumber:
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._inverse() * other

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, float | complex):
            return self._round() ** exponent
        if not isinstance(exponent, numbers.Integral):
            return self.to_sympy() ** exponent
        remaining = int(exponent)
        square, result = self if remaining >= 0 else self._inverse(), 1
        for bit in reversed(f"{abs(remaining):b}"):
            result *= square if bit == "1" else 1
            square *= square
        return result

    def __abs__(self) -> Any:
        if not self.imag:
            return -self if self < 0 else self
        square = self * self.conjugate()
        return square ** Fraction(1, 2) if isinstance(square, ExactNumber) else exact_sqrt(square)

    def __lt__(self, other: Any) -> bool:
        return float(self - other) < 0

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ExactNumber):
            return _parts(self) == _parts(other)
        if isinstance(other, int | Fraction | float | complex):
            return (
                self.real == other.real and self.imag == other.imag if self._is_gaussian else False
            )
        if is_sympy(other):
            return bool((self.to_sympy() - other).expand(complex=True) == 0)
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self._round())

    def __complex__(self) -> complex:
        return complex(self._round())

    def __float__(self) -> float:
        if self.imag:
            raise TypeError(f"{self} is complex, so it has no float value")
        return self._round().real

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __repr__(self) -> str:
        return str(self.to_sympy())

    def __format__(self, spec: str) -> str:
        return format(self._round(), spec) if spec else str(self)

    def _repr_latex_(self) -> str:
        return str(self.to_sympy()._repr_latex_())

    def __reduce__(self) -> tuple[Any, ...]:
        return _reduced, _parts(self)

    @property
    def _is_gaussian(self) -> bool:
        return self._numerators.keys() <= {1, -1}

    def _round(self) -> complex:
        """The nearest float, or the nearest complex number if there is an imaginary part."""
        if self._rounded is None:
            real = _nearest_float(self.real)
            self._rounded = complex(real, _nearest_float(self.imag)) if self.imag else real
        return self._rounded

    def _inverse(self) -> Any:
        # Flipping the sign of one root and multiplying removes that root from the denominator.
        if self.imag:
            partner = self.conjugate()
        else:
            root = max(self._numerators)
            for radicand in self._numerators:
                root = shared if (shared := gcd(root, radicand)) > 1 else root
            flipped = {r: n if r % root else -n for r, n in self._numerators.items()}
            partner = _reduced(flipped, self._denominator)
        return partner * (Fraction(1) / (self * partner))


numbers.Complex.register(ExactNumber)


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy expression, found out without importing SymPy."""
    module = sys.modules.get("sympy.core.expr")
    return module is not None and isinstance(value, module.Expr)


@lru_cache(maxsize=4096)
def exact_sqrt(rational: int | Fraction) -> Exact:
    """The principal square root of a rational number."""
    if not rational:
        return 0
    outside, inside = 1, 1 if rational > 0 else -1
    rest = abs(rational.numerator) * rational.denominator
    for divisor in range(2, _LARGEST_TRIAL_DIVISOR):
        if divisor * divisor > rest:
            break
        while rest % (divisor * divisor) == 0:
            rest //= divisor * divisor
            outside *= divisor
        if rest % divisor == 0:
            rest //= divisor
            inside *= divisor
    if isqrt(rest) ** 2 == rest:
        outside, rest = outside * isqrt(rest), 1
    return _reduced({inside * rest: outside}, rational.denominator)


def _parts(number: Exact) -> tuple[dict[int, int], int]:
    if isinstance(number, ExactNumber):
        return number._numerators, number._denominator
    return {1: number.numerator}, number.denominator


def _reduced(numerators: dict[int, int], denominator: int) -> Exact:
    common = gcd(denominator, *numerators.values())
    numerators = {r: n // common for r, n in numerators.items() if n}
    denominator //= common
    if not numerators:
        return 0
    if len(numerators) == 1 and 1 in numerators:
        return numerators[1] if denominator == 1 else Fraction(numerators[1], denominator)
    number = object.__new__(ExactNumber)
    number._numerators, number._denominator, number._rounded = numerators, denominator, None
    return number


def _nearest_float(real: Exact) -> float:
    if not isinstance(real, ExactNumber):
        return float(real)
    # Roots can cancel to any depth, so add digits until the sum stands clear of its error.
    numerators, denominator = _parts(real)
    error = sum(map(abs, numerators.values()))
    bits = 128
    while True:
        scaled = sum(n * isqrt(r << 2 * bits) for r, n in numerators.items())
        if abs(scaled) > error << 64 or bits > 2**16:
            return scaled / (denominator << bits)
        bits *= 2
