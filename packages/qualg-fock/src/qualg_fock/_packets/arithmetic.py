"""Two ways to work out one closed form: as a formula, or as a number with many digits."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import frexp, ldexp
from typing import Any, Protocol

from qualg import sqrt, to_sympy
from qualg.scalars import Value, as_scalar, is_number
from qualg_fock._packets.estimates import TINY, Estimate
from qualg_fock._packets.profiles import exact

_BITS = (128, 192, 384, 768, 1536, 3072)
_AGREEMENT = 2.0**-56
# The finer of two results that agree has 64 more good bits.
_KEPT_BITS = _INPUT_BITS = 120
# Beyond this many symbols SymPy takes too long to factor.
FACTORED_SYMBOLS = 3
_SHORT_DECIMAL = 12
_MAX_CASES = 16
_per_thread = threading.local()


class NoFormula(Exception):
    """The symbols leave open which of two times is first, or too many other cases."""


class Arithmetic(Protocol):
    """What a closed form is written in. `math` has `exp`, `sqrt`, `atan`, `log` and `pi`."""

    math: Any
    i: Any

    def of(self, value: Value) -> Any:
        """One of our real values as one of its own."""

    def later(self, *times: Any) -> Any:
        """The largest."""

    def compare(self, first: Any, second: Any) -> int:
        """The sign of `first - second`. It may raise NoFormula."""

    def erf_between(self, start: Any, end: Any) -> Any:
        """`(erf(end) - erf(start)) / 2`, where an end that is None lies at infinity."""

    def key(self, value: Any) -> Any:
        """A form in which equal polynomials are equal."""

    def gap(self, first: Any, second: Any) -> Any:
        """A difference to divide by, unless it is 0."""

    def tidy(self, value: Any) -> Any:
        """The same value, in a form that does not grow."""


ClosedForm = Callable[[Arithmetic], Any]


class _Floats:
    def __init__(self, bits: int) -> None:
        if not hasattr(_per_thread, "context"):
            import mpmath

            _per_thread.context = mpmath.MPContext()
        self.math = _per_thread.context
        self.math.prec = bits
        self.i = self.math.j

    def of(self, value: Value) -> Any:
        # Dyadic inputs add up exactly, so rates that are equal are found to be.
        fraction = exact(value)
        shift = (
            _INPUT_BITS + fraction.denominator.bit_length() - abs(fraction.numerator).bit_length()
        )
        return self.math.ldexp(round(fraction * Fraction(2) ** shift), -shift)

    def later(self, *times: Any) -> Any:
        return max(times)

    def compare(self, first: Any, second: Any) -> int:
        return int(self.math.sign(first - second))

    def erf_between(self, start: Any, end: Any) -> Any:
        if end is not None and (start is None or (start + end).real < 0):
            start, end = -end, None if start is None else -start
        after = 2 if start is None else self.math.erfc(start)
        return (after - (0 if end is None else self.math.erfc(end))) / self.math.mpf(2)

    def key(self, value: Any) -> Any:
        return value

    def gap(self, first: Any, second: Any) -> Any:
        return first - second

    def tidy(self, value: Any) -> Any:
        return value


class _Formulas:
    def __init__(self, assumed: Sequence[dict[Any, Any]] = ()) -> None:
        import sympy

        self.math, self.i = sympy, sympy.I
        self._assumed = assumed
        self._gaps: dict[Any, None] = {}

    def with_special_cases(self, closed_form: ClosedForm, budget: Iterator[int]) -> Any:
        """The formula, with a branch wherever two rates meet and it would give 0/0."""
        sympy = self.math
        if next(budget, None) is None:
            raise NoFormula
        general = self.tidy(closed_form(self))
        branches = []
        for case in self._meetings():
            if self._has_pole(general, case):
                special = _Formulas([*self._assumed, case]).with_special_cases(closed_form, budget)
                branches.append((special, sympy.And(*map(sympy.Eq, case, case.values()))))
        # Symbols without assumptions also meet at negative widths, where the pole is a true one.
        finite = [branch for branch in branches if not branch[0].has(sympy.nan, sympy.zoo)]
        return sympy.Piecewise(*finite, (general, True))

    def _has_pole(self, formula: Any, case: dict[Any, Any]) -> bool:
        bases = (power.base for power in formula.atoms(self.math.Pow) if power.exp.is_negative)
        return any(self.math.cancel(base.xreplace(case)) == 0 for base in bases)

    def _meetings(self) -> list[dict[Any, Any]]:
        """The values of symbols at which a gap closes."""
        cases = []
        for gap in self._gaps:
            real, imaginary = gap.coeff(self.i, 0), gap.coeff(self.i, 1)
            if not (real.is_nonzero or imaginary.is_nonzero):
                symbols = sorted(gap.free_symbols, key=str)
                try:
                    cases += self.math.solve([real, imaginary], symbols, dict=True)
                except NotImplementedError:
                    raise NoFormula from None
        return [case for place, case in enumerate(cases) if case not in cases[:place]]

    def of(self, value: Value) -> Any:
        # A coefficient that is rounded here cannot be repaired when the formula cancels.
        expression = to_sympy(value)
        floats = expression.atoms(self.math.Float)
        exact_floats = {x: self.math.Rational(_fraction(float(x))) for x in floats}
        for replacements in (exact_floats, *self._assumed):
            expression = expression.xreplace(replacements)
        return expression

    def later(self, *times: Any) -> Any:
        return self.math.Max(*times)

    def compare(self, first: Any, second: Any) -> int:
        if (gap := self.key(first - second)) == 0:
            return 0
        if gap.is_nonnegative or self.later(first, second) == first:
            return 1
        if gap.is_nonpositive or self.later(first, second) == second:
            return -1
        raise NoFormula

    def erf_between(self, start: Any, end: Any) -> Any:
        erf = self.math.erf
        return (
            (1 if end is None else erf(end)) - (-1 if start is None else erf(start))
        ) / self.math.S(2)

    def key(self, value: Any) -> Any:
        return self.math.expand_mul(value)

    def gap(self, first: Any, second: Any) -> Any:
        gap = self.key(first - second)
        if gap.free_symbols:
            self._gaps[gap] = None
        return gap

    def tidy(self, value: Any) -> Any:
        sympy = self.math
        terms = []
        for exponent, weight in self._by_exponent(sympy.S(value)).items():
            weight = sympy.expand_complex(weight) if weight.is_number else weight
            is_small = len(weight.free_symbols) <= FACTORED_SYMBOLS and not weight.has(sympy.I)
            terms.append((sympy.factor(weight) if is_small else weight) * sympy.exp(exponent))
        return sympy.Add(*terms)

    def _by_exponent(self, value: Any) -> dict[Any, Any]:
        """A sum of weighted exponentials, multiplied out."""
        sympy = self.math
        if isinstance(value, sympy.exp) or value is sympy.E:
            return {self.key(value.as_base_exp()[1]): sympy.S.One}
        if not (value.is_Add or value.is_Mul) or not value.has(sympy.exp, sympy.E):
            return {sympy.S.Zero: value}
        first, rest = (self._by_exponent(part) for part in value.as_two_terms())
        pairs = [*first.items(), *rest.items()]
        if value.is_Mul:
            pairs = [(a + b, x * y) for a, x in first.items() for b, y in rest.items()]
        terms: dict[Any, Any] = {}
        for exponent, weight in pairs:
            terms[exponent] = terms.get(exponent, 0) + weight
        return terms


def _fraction(number: float) -> Fraction:
    """The short decimal that rounds to a float, or else the float itself."""
    decimal = f"{number:.{_SHORT_DECIMAL}g}"
    return Fraction(decimal if float(decimal) == number else number)


def is_numerical(scalars: Sequence[Value], as_floats: bool) -> bool:
    """Whether the result is a float: one is wanted or among the inputs, and there is no symbol."""
    has_floats = as_floats or any(isinstance(x, float) for x in scalars)
    return has_floats and all(map(is_number, scalars))


def as_formula(closed_form: ClosedForm) -> Estimate | None:
    """The closed form in exact numbers and symbols, or None if it has too many cases."""
    try:
        formula = _Formulas().with_special_cases(closed_form, iter(range(_MAX_CASES)))
    except NoFormula:
        return None
    return Estimate(as_scalar(formula))


def as_digits(closed_form: ClosedForm) -> Estimate:
    """The closed form to over thirty digits, at a precision that rises until two results agree."""
    last = None
    for bits in _BITS:
        value = closed_form(_Floats(bits))
        if isinstance(value, int) or (last and abs(value - last) <= _AGREEMENT * abs(value)):
            break
        last = value
    else:
        # What never settles and is below the floats is the rounding of an exact zero.
        value = value if float(abs(value)) else 0
    if not (size := float(abs(value))):
        return Estimate(0, TINY if value else 0)
    math, unit = _Floats(bits).math, frexp(size)[1] - _KEPT_BITS
    real, imag = (
        int(math.nint(math.ldexp(part, -unit))) * Fraction(2) ** unit
        for part in (value.real, value.imag)
    )
    return Estimate(real + sqrt(-1) * imag if imag else real, ldexp(1, unit))
