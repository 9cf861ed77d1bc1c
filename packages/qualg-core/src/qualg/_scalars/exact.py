"""Exact sums of rational multiples of square roots, without SymPy."""

from __future__ import annotations

import numbers
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import gcd, inf, isfinite, isqrt, lcm
from typing import Any, TypeAlias, final

from qualg import _scalars  # its writers build on this module, so they are looked up on use
from qualg._scalars import bridge
from qualg._scalars.constant import Constant

Exact: TypeAlias = "int | Fraction | ExactNumber"

# A square of a larger prime can stay under a root, until that root meets a multiple of itself.
_LARGEST_TRIAL_DIVISOR = 2**15
_SMALL_PRIMES = [n for n in range(3, 100) if all(n % divisor for divisor in range(2, n))]


def _ordering(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], bool]:
    """A comparison that is exact, so that it neither overflows nor underflows."""

    def compare(self: Any, other: Any) -> Any:
        if isinstance(other, numbers.Real) and not isinstance(other, numbers.Rational):
            if not isfinite(other):
                return holds(0.0, other)
            other = Fraction(float(other))
        difference = self - other
        if isinstance(difference, ExactNumber):
            if difference.imag:
                raise TypeError(f"{difference} is complex, so it has no sign")
            difference, _ = _approximation(difference)
        return holds(difference, 0)

    return compare


@final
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
        if not isinstance(other, ExactNumber | int | numbers.Rational):
            return NotImplemented
        numerators, denominator = _parts(other)
        common = lcm(self._denominator, denominator)
        mine, theirs = common // self._denominator, common // denominator
        result = {r: n * mine for r, n in self._numerators.items()}
        for r, n in numerators.items():
            result[r] = result.get(r, 0) + n * theirs
        return _reduced(result, common)

    def __mul__(self, other: Any) -> Any:
        if type(other) is int and other:
            if other == 1:
                return self
            common, scaled = gcd(other, self._denominator), self._numerators.copy()
            for radicand in scaled:
                scaled[radicand] *= other // common
            return _irrational(scaled, self._denominator // common)
        if isinstance(other, float | complex):
            return self._round() * other
        if not isinstance(other, ExactNumber | int | numbers.Rational):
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
        return self + -(int(other) if isinstance(other, numbers.Integral) else other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, numbers.Rational):
            other = Fraction(int(other.numerator), int(other.denominator))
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

    def __rpow__(self, base: Any) -> Any:
        if isinstance(base, float | complex):
            return base ** self._round()
        if not isinstance(base, numbers.Rational):
            return NotImplemented
        return bridge.conversion.apply(pow, _reduced(*_parts(base)), self)

    def __abs__(self) -> Any:
        if not self.imag:
            return -self if self < 0 else self
        square = self * self.conjugate()
        return square ** Fraction(1, 2) if isinstance(square, ExactNumber) else exact_sqrt(square)

    __lt__, __le__ = _ordering(operator.lt), _ordering(operator.le)
    __gt__, __ge__ = _ordering(operator.gt), _ordering(operator.ge)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ExactNumber):
            mine, theirs = self._numerators, other._numerators
            if mine.keys() != theirs.keys() and (
                _may_hide_square(mine) or _may_hide_square(theirs)
            ):
                return not self - other
            return _parts(self) == _parts(other)
        if isinstance(other, int | Fraction | float | complex):
            return (
                self.real == other.real and self.imag == other.imag if self._is_gaussian else False
            )
        if is_sympy(other):
            return bridge.simplification.is_zero_constant(self.to_sympy() - other)
        return NotImplemented

    def __hash__(self) -> int:
        try:
            return hash(self._round())
        except OverflowError:
            return hash(inf)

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
        return f"${_scalars.latex.Writer().value(self)}$"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(_scalars.pretty.plain_text(self))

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
    denominator = int(rational.denominator)
    rest = abs(int(rational.numerator)) * denominator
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
    return _reduced({inside * rest: outside}, denominator)


def _parts(number: Exact | numbers.Rational) -> tuple[dict[int, int], int]:
    if isinstance(number, ExactNumber):
        return number._numerators, number._denominator
    # NumPy's integers would overflow.
    return {1: int(number.numerator)}, int(number.denominator)


def _reduced(numerators: dict[int, int], denominator: int) -> Exact:
    if _may_hide_square(numerators):
        numerators = _like_roots_joined(numerators)
    common = gcd(denominator, *numerators.values())
    numerators = {r: n // common for r, n in numerators.items() if n}
    denominator //= common
    if not numerators:
        return 0
    if len(numerators) == 1 and 1 in numerators:
        return numerators[1] if denominator == 1 else Fraction(numerators[1], denominator)
    return _irrational(numerators, denominator)


def _irrational(numerators: dict[int, int], denominator: int) -> ExactNumber:
    number = object.__new__(ExactNumber)
    number._numerators, number._denominator, number._rounded = numerators, denominator, None
    return number


def _may_hide_square(numerators: dict[int, int]) -> bool:
    return max(map(abs, numerators), default=0) > _LARGEST_TRIAL_DIVISOR**2


@lru_cache(maxsize=4096)
def _residues(radicand: int) -> tuple[int, ...]:
    """The sign and some Legendre symbols, which a large square factor does not change."""
    return radicand > 0, *(pow(radicand, prime // 2, prime) for prime in _SMALL_PRIMES)


def _like_roots_joined(numerators: dict[int, int]) -> dict[int, int]:
    """The same sum, in which no root is a rational multiple of another, or of 1 or `i`."""
    alike: dict[tuple[int, ...], dict[int, int]] = {}
    for radicand, count in [(1, 0), (-1, 0), *numerators.items()]:
        roots = alike.setdefault(_residues(radicand), {})
        for known in roots:
            if isqrt(known * radicand) ** 2 == known * radicand:
                shared = gcd(known, radicand) * (1 if radicand > 0 else -1)
                count *= isqrt(radicand // shared)
                count += roots.pop(known) * isqrt(known // shared)
                radicand = shared
                break
        roots[radicand] = count
    return {r: n for roots in alike.values() for r, n in roots.items()}


def _nearest_float(real: Exact) -> float:
    return operator.truediv(*_approximation(real)) if isinstance(real, ExactNumber) else float(real)


def _approximation(real: ExactNumber) -> tuple[int, int]:
    """A numerator and a denominator that give the number to 64 bits."""
    # Roots can cancel to any depth, so add digits until the sum stands clear of its error.
    numerators, denominator = _parts(real)
    error = sum(map(abs, numerators.values()))
    bits = 128
    while True:
        scaled = sum(n * isqrt(r << 2 * bits) for r, n in numerators.items())
        if abs(scaled) > error << 64:
            return scaled, denominator << bits
        bits *= 2
