"""Algebraic numbers built from roots: their digits, and the proof that one is zero.

Such a number is `U / L` for algebraic integers `U` and `L`. Let all conjugates of these stay below
`u` and `l` in modulus, in a field of degree `D`. The norm of `U` is an integer, so the number is
either zero or at least `1 / (u^(D - 1) l)` in modulus. Enough digits therefore decide.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import mpmath
import sympy

_GUARD = 64
# The degree doubles with each independent root. Where the proof would need more bits than this
# many for each bit of `u l`, and the spare ones, a number that has vanished so far counts as zero.
_MAX_DEGREE = 64
_SPARE_BITS = 2**14
_TRIAL_LIMIT = 2**12
_UNITY = "unity"


class _Size(NamedTuple):
    top: float  # log2 of u
    bottom: float  # log2 of l
    roots: dict[Hashable, int]  # the index of the root that is taken of each radicand


@lru_cache(maxsize=64)
def _context(bits: int) -> Any:
    """Arithmetic of its own, since mpmath's global precision belongs to the user."""
    context = mpmath.mp.clone()
    context.prec = bits
    return context


def _joined(all_roots: Iterable[dict[Hashable, int]]) -> dict[Hashable, int]:
    joined: dict[Hashable, int] = {}
    for roots in all_roots:
        for radicand, index in roots.items():
            joined[radicand] = math.lcm(joined.get(radicand, 1), index)
    return joined


def _fraction(real: Any) -> Fraction:
    return Fraction(*map(int, mpmath.libmp.to_rational(real._mpf_)))


class Algebraic:
    """A number that can be had to any precision, and that is exactly 0 if it is zero."""

    size: _Size
    conjugate: Algebraic
    _known: tuple[int, Any] = (0, None)

    def digits(self, bits: int) -> Any:
        """The value, with an error below `2^-bits` of its modulus. `bits` is a multiple of 64."""
        known = self._known
        if known[0] < bits:
            self._known = known = bits, self._computed(bits)
        return known[1]

    def _computed(self, bits: int) -> Any:
        raise NotImplementedError

    def is_zero(self) -> bool:
        """Whether it is exactly zero."""
        return not self.digits(_GUARD)

    def parts(self, bits: int) -> tuple[Any, Any]:
        """The real and the imaginary part, each good to `bits` by itself."""
        value = self.digits(bits + _GUARD)
        real, imag = value.real, value.imag
        if hasattr(value, "_mpc_"):
            if abs(real) * 2**_GUARD < abs(imag):
                real = self._halves[0].digits(bits).real
            elif abs(imag) * 2**_GUARD < abs(real):
                imag = self._halves[1].digits(bits).imag
        return real, imag

    @cached_property
    def _halves(self) -> list[Algebraic]:
        own = [(Fraction(number, 2), factors) for number, factors in self._summands()]
        mirrored = [(number, [f.conjugate for f in factors]) for number, factors in own]
        return [Sum(own + [(sign * number, fs) for number, fs in mirrored]) for sign in (1, -1)]

    def _summands(self) -> list[tuple[int | Fraction, list[Algebraic]]]:
        return [(1, [self])]

    def rounded(self) -> complex:
        """The nearest complex float, whichever way the number is written."""
        # Rounding in two steps sends a part that lies halfway between floats always one way.
        real, imag = (_fraction(+_context(100).convert(part)) for part in self.parts(2 * _GUARD))
        return complex(real, imag)


class Phase(Algebraic):
    """`exp(2 pi i turns)`."""

    def __init__(self, turns: Fraction) -> None:
        self._turns = turns % 1
        self.size = _Size(0, 0, {_UNITY: turns.denominator})

    @cached_property
    def conjugate(self) -> Algebraic:  # type: ignore[override]
        return Phase(-self._turns)

    def _computed(self, bits: int) -> Any:
        context = _context(bits + _GUARD)
        return context.expjpi(context.mpf(2 * self._turns.numerator) / self._turns.denominator)


class Power(Algebraic):
    """The principal value of a rational power."""

    def __init__(self, base: Algebraic | int, exponent: Fraction) -> None:
        index, count = exponent.denominator, abs(exponent.numerator)
        self._base = Sum([(base, [])]) if isinstance(base, int) else base
        self._exponent = exponent
        top, bottom, roots = self._base.size
        taken: dict[Hashable, int] = {base: index}
        if isinstance(base, int):  # roots of 2, 3 and 6 make a field of degree 4, not 8
            factors = sympy.factorint(base, _TRIAL_LIMIT, use_rho=False, use_pm1=False)
            taken = dict.fromkeys(factors, index)
        top = (top + (index - 1) * bottom) / index
        top, bottom = (top, bottom) if exponent > 0 else (bottom, top)
        self.size = _Size(count * top, count * bottom, _joined([roots, taken]))

    @cached_property
    def conjugate(self) -> Algebraic:  # type: ignore[override]
        real, imag = self._base.parts(_GUARD)
        if imag:
            return Power(self._base.conjugate, self._exponent)
        return self if real >= 0 else Sum([(1, [self, Phase(-self._exponent)])])

    def _computed(self, bits: int) -> Any:
        count, index = self._exponent.as_integer_ratio()
        bits += (abs(count).bit_length() // _GUARD + 1) * _GUARD
        context = _context(bits)
        # The side of the branch cut hangs on the exact sign of the imaginary part.
        real, imag = self._base.parts(bits)
        base = context.mpc(real, imag) if imag else context.mpf(real)
        return (context.sqrt(base) if index == 2 else context.root(base, index)) ** count


class Sum(Algebraic):
    """A sum of products, each with a rational coefficient."""

    def __init__(self, terms: Iterable[tuple[int | Fraction, list[Algebraic]]]) -> None:
        self._terms = [term for term in terms if term[0]]

    def _summands(self) -> list[tuple[int | Fraction, list[Algebraic]]]:
        return self._terms

    @cached_property
    def conjugate(self) -> Algebraic:  # type: ignore[override]
        return Sum((number, [f.conjugate for f in factors]) for number, factors in self._terms)

    @cached_property
    def size(self) -> _Size:  # type: ignore[override]
        highest: Counter[Algebraic] = Counter()
        for _, factors in self._terms:
            highest |= Counter(factors)
        bottom = math.log2(math.lcm(*(number.denominator for number, _ in self._terms)))
        bottom += sum(count * factor.size.bottom for factor, count in highest.items())
        tops = [
            math.log2(abs(number.numerator) * len(self._terms))
            - math.log2(number.denominator)
            + sum(factor.size.top - factor.size.bottom for factor in factors)
            for number, factors in self._terms
        ]
        roots = _joined(factor.size.roots for factor in highest)
        return _Size(max(bottom + max(tops, default=0), 0), bottom, roots)

    @cached_property
    def _zero_bits(self) -> int:
        """If it is below `2^-bits`, it is zero."""
        # A common factor would only make the proof longer.
        over = math.gcd(*(number.numerator for number, _ in self._terms))
        under = math.lcm(*(number.denominator for number, _ in self._terms))
        top, bottom, roots = Sum((n * under // over, factors) for n, factors in self._terms).size
        order = roots.get(_UNITY, 1)
        degree = math.prod(roots.values()) // order
        degree *= int(sympy.totient(order)) if order < _TRIAL_LIMIT**2 else order
        top, bottom = math.ceil(top) + 1, math.ceil(bottom) + 1
        bits = min((degree - 1) * top + bottom, _MAX_DEGREE * (top + bottom) + _SPARE_BITS)
        return bits + under.bit_length() - over.bit_length() + 1

    def rational(self) -> Fraction | None:
        """The value if it is rational."""
        # A rational summand or factor only makes the proof longer.
        offset = sum(number for number, factors in self._terms if not factors)
        terms = [(Fraction(number), factors) for number, factors in self._terms if factors]
        if not terms:
            return Fraction(offset)
        unit = terms[0][0]
        found = Sum((number / unit, factors) for number, factors in terms)._recognized()
        return None if found is None else offset + unit * found

    def _recognized(self) -> Fraction | None:
        """The denominator of a rational value divides `L`, so its digits single it out."""
        value = self.digits(_GUARD)
        if not value:
            return Fraction(0)
        if abs(value.imag) * 2**32 > abs(value.real):
            return None
        bottom = math.ceil(self.size.bottom) + 1
        bits = 2 * bottom + max(mpmath.mag(value), 0)
        nearest = _fraction(self.digits((bits // _GUARD + 2) * _GUARD).real)
        guess = nearest.limit_denominator(2**bottom)
        if abs(guess - nearest) * 2 ** (2 * bottom + 32) > 1:
            return None
        return guess if Sum([(1, [self]), (-guess, [])]).is_zero() else None

    def _computed(self, bits: int) -> Any:
        working = bits + _GUARD
        while True:
            context = _context(working)
            terms = [
                math.prod(
                    (factor.digits(working) for factor in factors),
                    start=context.mpf(number.numerator) / number.denominator,
                )
                for number, factors in self._terms
            ]
            if not any(terms):
                return context.zero
            value = context.fsum(terms)
            # In bits, with room for the errors of 2^32 factors.
            error = max(map(context.mag, terms)) + _GUARD // 2 - working
            if context.mag(value) > error + bits + 2:
                return value
            if max(context.mag(value), error) + 1 < -self._zero_bits:
                return context.zero
            enough = (working + error + self._zero_bits) // _GUARD * _GUARD + 2 * _GUARD
            working = min(2 * working, max(enough, working + bits))
