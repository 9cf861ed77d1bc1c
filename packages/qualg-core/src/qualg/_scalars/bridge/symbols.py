"""SymPy classes that remember what they stand for, so that conversion can go both ways."""

from __future__ import annotations

import re
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars.names import braket
from qualg._scalars.numbers import rounded

# How far below zero, or off the real axis, rounding may push a quantity such as 1 - |mu|^2,
# as a share of the size of its summands.
ROUNDING = 1e-12
_MAX_TERMS = 4


class OverlapSymbol(sympy.Symbol):  # type: ignore[misc]
    """The symbol `<bra|ket>`."""

    __slots__ = ()

    @classmethod
    def of(cls, bra: str, ket: str) -> Any:
        """The symbol for two function names."""
        bra, ket = (re.sub(r"([|\\])", r"\\\1", name) for name in (bra, ket))
        return cls(f"<{bra}|{ket}>")

    def function_names(self) -> list[str]:
        """The bra's name and the ket's."""
        match = re.fullmatch(r"<((?:\\.|[^|\\])*)\|(.*)>", self.name, re.DOTALL)
        if match is None:
            raise ValueError(f"{self.name!r} is not the name of an overlap")
        return [re.sub(r"\\(.)", r"\1", name) for name in match.groups()]

    def _latex(self, printer: Any) -> str:
        return braket(*self.function_names())


class ContinuousSymbol(sympy.Symbol):  # type: ignore[misc]
    """A continuous variable."""

    __slots__ = ()


class RealRoot(sympy.Function):  # type: ignore[misc]
    """The square root of a quantity that is promised to be real and not negative."""

    is_real = True
    is_nonnegative = True

    @classmethod
    def eval(cls, radicand: Any) -> Any:
        if _has_sign(radicand, "is_nonnegative"):
            return sympy.sqrt(radicand)
        if is_constant(radicand):
            real, imag = radicand.evalf().as_real_imag()
            size = sum(abs(summand.evalf()) for summand in sympy.Add.make_args(radicand))
            if abs(imag) - min(real, 0) > ROUNDING * size:
                raise negative_radicand(complex(radicand))
            return sympy.sqrt(sympy.re(radicand)) if real > 0 else sympy.S.Zero
        factors = sympy.Mul.make_args(sympy.factor_terms(radicand))
        known, rest = sympy.sift(factors, lambda f: _has_sign(f, "is_positive"), binary=True)
        return sympy.sqrt(sympy.Mul(*known)) * cls(sympy.Mul(*rest)) if known else None

    def _eval_power(self, exponent: Any) -> Any:
        if exponent.is_Integer and abs(exponent) > 1:
            pairs = int(exponent / 2)
            return self.args[0] ** pairs * self ** (exponent - 2 * pairs)
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\sqrt{{{printer._print(self.args[0])}}}" + (f"^{{{exp}}}" if exp else "")


def _has_sign(expression: Any, sign: str) -> bool:
    """Ask SymPy, without the sizes of the floats in a long sum, whose roots it would search for."""
    sums = (s for s in expression.atoms(sympy.Add) if len(s.args) > _MAX_TERMS and s.free_symbols)
    floats = {number for long in sums for number in long.atoms(sympy.Float)}
    masks = {number: sympy.sign(number) * sympy.Dummy(positive=True) for number in floats}
    return bool(getattr(expression.xreplace(masks), sign))


def is_constant(expression: Any) -> bool:
    """Whether it has a numerical value. SymPy takes an integral of named functions for a number."""
    return bool(expression.is_number) and not expression.has(AppliedUndef)


def has_unknown_function(atom: Any) -> bool:
    """Whether an atom holds a SymPy function that has only a name, outside our own integrals."""
    hidden = {parameter: sympy.Dummy() for parameter in atom.parameters if not parameter.is_Symbol}
    return bool(atom.expression.xreplace(hidden).has(AppliedUndef))


def negative_radicand(number: complex) -> ValueError:
    """The error for a value that breaks the promise of `RealRoot`."""
    shown = rounded(number)
    return ValueError(f"qualg.sqrt takes a symbolic value to be non-negative, but it is {shown}")
