"""Scalars to SymPy and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars import bridge
from qualg._scalars.arithmetic import power, product, total
from qualg._scalars.atoms import (
    DeltaFunction,
    InnerProductFunction,
    Integral,
    SingleVarFunctionScalar,
    SympyFactor,
    Variable,
)
from qualg._scalars.bridge import floats
from qualg._scalars.bridge.lock import exclusive
from qualg._scalars.bridge.symbols import ContinuousSymbol, OverlapSymbol, RealRoot, is_constant
from qualg._scalars.exact import ExactNumber, exact_sqrt
from qualg._scalars.kinds import as_scalar, terms_of
from qualg._scalars.rounding import Rounded
from qualg._scalars.scalar import Atom, Scalar, Value

_INTEGRATION_VARIABLE = "w"
_LARGEST_LOGARITHM = 100
_NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def to_sympy(value: Value) -> Any:
    """The equal SymPy expression, for users: with SymPy's own square roots."""
    expression = floats.narrowed(encode(floats.as_shown(value)))
    return expression.replace(RealRoot, sympy.sqrt) if expression.has(RealRoot) else expression


def encode(value: Value) -> Any:
    """The equal SymPy expression, from which `from_sympy` recovers everything."""
    if isinstance(value, Atom):
        # Equal constants may be spelled differently, and a cache would mix them up.
        return value.expression if isinstance(value, SympyFactor) else _encode_atom(value)
    if isinstance(value, Scalar):
        terms = value._terms.values()
        return sympy.Add(*(sympy.Mul(encode(c), *map(encode, factors)) for c, factors in terms))
    if isinstance(value, ExactNumber):
        return value.to_sympy()
    if isinstance(value, Rounded):
        return floats.encode(value)
    if isinstance(value, complex):
        return encode(value.real) + sympy.I * encode(value.imag)
    if isinstance(value, float):
        return sympy.Float(value) if value else sympy.S.Zero
    return sympy.Rational(value.numerator, value.denominator)


@lru_cache(maxsize=4096)
def _encode_atom(atom: Atom) -> Any:
    match atom:
        case Variable():
            symbol = sympy.Symbol(atom.name)
            return symbol.conjugate() if atom.is_conjugated else symbol
        case InnerProductFunction():
            symbol = OverlapSymbol.of(*sorted((atom.bra, atom.ket)))
            return symbol.conjugate() if atom.bra > atom.ket else symbol
        case SingleVarFunctionScalar():
            function = sympy.Function(atom.func_name)(_continuous(atom.variable))
            return function.conjugate() if atom.is_conjugated else function
        case DeltaFunction():
            first, second = map(_continuous, sorted(atom.variables))
            return sympy.DiracDelta(first - second)
        case Integral():
            body = (f._rename({f.variable: _INTEGRATION_VARIABLE}) for f in atom.factors)
            limits = (_continuous(_INTEGRATION_VARIABLE), -sympy.oo, sympy.oo)
            return sympy.Integral(sympy.Mul(*map(encode, body)), limits)
    raise TypeError(f"{atom!r} has no form in SymPy")


def _continuous(name: str) -> Any:
    return ContinuousSymbol(name, real=True)


@lru_cache(maxsize=4096, typed=True)
@exclusive
def from_sympy(expression: Any) -> Value:
    """The equal number or scalar."""
    if expression in _NOT_FINITE:
        raise ValueError(f"a scalar must be finite, not {expression}")
    if not expression.is_commutative or expression.is_Matrix:
        raise TypeError(f"a scalar must commute, and {expression} does not")
    if expression.is_Add:
        return total(map(from_sympy, expression.args))
    if expression.is_Mul:
        return product(map(from_sympy, _factors_in_range(expression)), merge=False)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return power(from_sympy(expression.base), int(expression.exp), merge=False)
    known = _number(expression) if is_constant(expression) else None
    if known is None:
        known = _own_atom(expression)
    if known is not None:
        return known
    if any(isinstance(symbol, ContinuousSymbol) for symbol in expression.free_symbols):
        raise ValueError(
            f"cannot hold {expression}: functions of continuous variables can only be added and"
            " multiplied"
        )
    return SympyFactor(floats.tidied(expression))


def _factors_in_range(expression: Any) -> list[Any]:
    """SymPy splits `exp(x - 800.0)` into factors that no float can hold; this joins them again."""
    number, *rest = expression.args
    if number.is_Float and abs(shift := int(sympy.log(abs(number)))) > _LARGEST_LOGARITHM:
        for place, factor in enumerate(rest):
            if isinstance(factor, sympy.exp):
                rest[place] = sympy.exp(factor.exp + shift)
                return [floats.times(number, sympy.exp(-shift)), *rest]
    return [number, *rest]


def _number(expression: Any) -> Value | None:
    if expression.is_Rational:
        return int(expression) if expression.q == 1 else Fraction(expression.p, expression.q)
    if expression.has(sympy.Float):
        return as_scalar(floats.decode(expression))
    if expression is sympy.I:
        return exact_sqrt(-1)
    base, exponent = expression.as_base_exp()
    if exponent.is_Rational and exponent.q == 2 and base.is_Rational:
        root: Any = exact_sqrt(Fraction(base.p, base.q))
        return as_scalar(root**exponent.p)
    if exponent.is_negative and base.is_Add and bridge.simplification.is_zero_constant(base):
        raise ZeroDivisionError(f"division by {base}, which is zero")
    if exponent.is_Integer and exponent < 0 and not isinstance(from_sympy(base), Scalar):
        return as_scalar((Fraction(1) / from_sympy(base)) ** -int(exponent))
    half_turns = exponent / (sympy.pi * sympy.I) if base is sympy.E else exponent
    # Only these phases have a real and an imaginary part that are free of nested roots.
    if base in (sympy.E, -1) and (12 * half_turns).is_Integer:
        angle = sympy.pi * half_turns
        return from_sympy(sympy.cos(angle) + sympy.I * sympy.sin(angle))
    return None


def _own_atom(expression: Any) -> Value | None:
    arguments = expression.args
    if isinstance(expression, OverlapSymbol):
        return as_scalar(InnerProductFunction(*expression.function_names()))
    if type(expression) is sympy.Symbol and expression == sympy.Symbol(expression.name):
        return Variable(expression.name)
    if isinstance(expression, sympy.conjugate):
        inner = _own_atom(arguments[0])
        return None if inner is None else inner.conjugate()
    if isinstance(expression, AppliedUndef) and _are_continuous(arguments, 1):
        return SingleVarFunctionScalar(expression.name, arguments[0].name)
    if isinstance(expression, sympy.DiracDelta):
        variables = list(arguments[0].free_symbols)
        if _are_continuous(variables, 2) and abs(arguments[0]) == abs(variables[0] - variables[1]):
            return DeltaFunction(*sorted(variable.name for variable in variables))
    if _is_own_integral(expression):
        ((number, factors),) = terms_of(from_sympy(expression.function)).values()
        inside = Integral(factor for factor in factors if factor._variables)
        return product([number, *(factor for factor in factors if not factor._variables), inside])
    return None


def _are_continuous(symbols: Any, count: int) -> bool:
    return len(symbols) == count and all(isinstance(s, ContinuousSymbol) for s in symbols)


def _is_own_integral(expression: Any) -> bool:
    return (
        isinstance(expression, sympy.Integral)
        and _are_continuous(expression.variables, 1)
        and not expression.function.is_Add
    )


def parameters(expression: Any) -> list[Any]:
    """The symbols of an expression, and the integrals that count as symbols."""
    integrals = filter(_is_own_integral, expression.atoms(sympy.Integral))
    return [*expression.free_symbols, *integrals]


@exclusive
def apply(function: Callable[..., Any], *values: Value) -> Value:
    """A SymPy function of our values."""
    return from_sympy(function(*map(_widened, values)))


def _widened(value: Value) -> Any:
    return floats.widened(encode(value))


def is_application(expression: Any) -> bool:
    """Whether it is a function of values, with no condition or variable of its own."""
    is_function = isinstance(expression, sympy.Function | sympy.Pow)
    return is_function and all(isinstance(part, sympy.Expr) for part in expression.args)


@exclusive
def replace(
    expression: Any, images: Mapping[Any, Value], substitute: Callable[[Value], Value]
) -> Value:
    """An expression with images in place of some parameters; `substitute` does that for a part."""
    if is_application(expression):
        result = expression.func(*(_widened(substitute(from_sympy(p))) for p in expression.args))
    else:
        result = expression.xreplace({old: _widened(new) for old, new in images.items()})
    if result in _NOT_FINITE:
        raise not_finite(expression, images)
    return from_sympy(result)


def not_finite(expression: Any, values: Mapping[Any, Any]) -> ValueError:
    """The error for values at which an expression has a pole."""
    given = ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
    return ValueError(f"{to_sympy(SympyFactor(expression))} is not finite at {given}")
