"""SymPy functions over NumPy arrays, with error bounds. Unlike `lambdify`, this makes no code."""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy

from qualg._scalars.bridge.functions import Function
from qualg._scalars.bridge.symbols import ROUNDING, RealRoot
from qualg._scalars.decimals import Parts
from qualg._scalars.evaluation.calculator import real_if_possible
from qualg._scalars.evaluation.estimates import TINY, ULP, Estimate
from qualg._scalars.evaluation.precise import Ball

_FLOAT_DIGITS = 18
_SERIES_TERMS = 48
_SERIES_SCALE = math.sqrt(_SERIES_TERMS / math.sqrt(2))

# A function, and a bound on its condition number `|x f'(x) / f(x)|` given `|x|` and `f(x)`.
_Form = tuple[Callable[[Any], Any], Callable[[Any, Any], Any]]


def _real_root(radicand: Any) -> Any:
    if np.iscomplexobj(radicand):
        is_real = abs(radicand.imag) <= ROUNDING * radicand.real
        radicand = np.where(is_real, radicand.real, -1)
    return np.sqrt(radicand)


def _like_sine(size: Any, value: Any) -> Any:
    return size + size / (abs(value) + TINY)


def _like_tangent(size: Any, value: Any) -> Any:
    return size * abs(value) + size / (abs(value) + TINY)


def _like_a_part(size: Any, value: Any) -> Any:
    return size / (abs(value) + TINY)


_FORMS: dict[Any, _Form] = {
    sympy.exp: (np.exp, lambda size, _: size),
    sympy.Abs: (np.abs, lambda *_: 1),
    sympy.conjugate: (np.conj, lambda *_: 1),
    sympy.re: (np.real, _like_a_part),
    sympy.im: (np.imag, _like_a_part),
    RealRoot: (_real_root, lambda *_: 1),
    **{getattr(sympy, n): (getattr(np, n), _like_sine) for n in ("sin", "cos", "sinh", "cosh")},
    **{getattr(sympy, n): (getattr(np, n), _like_tangent) for n in ("tan", "tanh")},
}
_REAL_FORMS: dict[Any, _Form] = {
    **_FORMS,
    sympy.log: (np.log, lambda _, value: 1 / (abs(value) + TINY)),
    sympy.atan: (np.arctan, lambda *_: 1),
    sympy.asinh: (np.arcsinh, lambda *_: 1),
    sympy.erf: (np.vectorize(math.erf, otypes=[float]), lambda *_: 1),
    sympy.erfc: (np.vectorize(math.erfc, otypes=[float]), lambda size, _: 2 * size * (size + 1)),
}
_EXTREMES: dict[Any, Any] = {sympy.Max: np.maximum, sympy.Min: np.minimum}


def estimate(function: Function, arguments: Sequence[Estimate]) -> tuple[Any, Any]:
    """The value of a function, and its relative error."""
    if function.head is sympy.Pow:
        return _power(*arguments)
    is_complex = any(np.iscomplexobj(argument.value) for argument in arguments)
    if function.head in _EXTREMES and not is_complex:
        values, errors, _ = zip(*arguments, strict=True)
        return reduce(_EXTREMES[function.head], values), reduce(np.maximum, errors)
    if function.head is sympy.besseli and not is_complex and not np.any(arguments[0].value):
        x, error, _ = arguments[1]  # I0, which the mean over a laser's phase brings
        return np.i0(x)[()], _passed_on(abs(x), error) + 4 * ULP
    if function.head in (sympy.erf, sympy.erfc) and is_complex:
        return _error_function(arguments[0], is_complement=function.head is sympy.erfc)
    form = (_FORMS if is_complex else _REAL_FORMS).get(function.head)
    if form is None:
        return _point_by_point(function, arguments)
    (argument,), (apply, condition) = arguments, form
    value = apply(argument.value)
    if argument.is_exact:
        return value, 2 * ULP
    with np.errstate(all="ignore"):
        return value, _passed_on(condition(abs(argument.value), value), argument.error)


def _passed_on(condition: Any, error: Any) -> Any:
    """The square keeps a large error large, which a derivative alone may not."""
    return condition * error + (error * error + 2 * ULP)


def _power(base: Estimate, exponent: Estimate) -> tuple[Any, Any]:
    x, p = base.value, exponent.value
    has_cut = np.any(np.real(p) % 1) or np.iscomplexobj(p)
    value = np.power(x + 0j if has_cut and np.any(np.real(x) < 0) else x, p)
    with np.errstate(all="ignore"):
        error = _passed_on(abs(p), base.error)
        if not exponent.is_exact or np.iscomplexobj(value):
            slope = abs(p) * (abs(np.log(abs(x) + TINY)) + math.pi)
            error = error + _passed_on(slope, exponent.error + ULP)
        if has_cut and np.iscomplexobj(x) and not base.is_exact:
            is_near_cut = (x.real < 0) & (abs(x.imag) <= base.error * abs(x))
            error = np.where(is_near_cut, math.inf, error)
    return value, error


def _error_function(argument: Estimate, is_complement: bool) -> tuple[Any, Any]:
    """`erf` or `erfc` of complex numbers, from `erfc` in the right half of the plane."""
    sign = np.where(argument.value.real < 0, -1, 1)
    z = sign * argument.value
    bell = np.exp(-z * z)
    tail = bell * _scaled_erfc(z)
    value = sign * tail + (1 - sign) if is_complement else sign * (1 - tail)
    with np.errstate(all="ignore"):
        size = abs(z)
        own = abs(tail) * ULP * (64 + 2 * size * size)
        passed = 2 * size * abs(bell) * argument.error
        # Beyond this, the slope at one point says little about the next.
        is_linear = size * size * argument.error < 1e-3
        return value, np.where(is_linear, 2 * ULP + (own + passed) / (abs(value) + TINY), math.inf)


def _scaled_erfc(z: Any) -> Any:
    """`exp(z^2) erfc(z)` for `Re z >= 0`, by Weideman's series in `(L - z) / (L + z)`."""
    inverse = 1 / (_SERIES_SCALE + z)
    series = np.polyval(_series(), (_SERIES_SCALE - z) * inverse)
    return (2 * series * inverse + 1 / math.sqrt(math.pi)) * inverse


@cache
def _series() -> Any:
    """The Fourier coefficients of `(L^2 + t^2) exp(-t^2)` at `t = L tan(angle / 2)`."""
    count = 2 * _SERIES_TERMS
    angles = np.arange(1 - count, count) * math.pi / count
    squares = (_SERIES_SCALE * np.tan(angles / 2)) ** 2
    with np.errstate(under="ignore"):
        samples = (_SERIES_SCALE**2 + squares) * np.exp(-squares)
        return np.cos(np.outer(range(_SERIES_TERMS, 0, -1), angles)) @ samples / (2 * count)


def _point_by_point(function: Function, arguments: Sequence[Estimate]) -> tuple[Any, Any]:
    def at_one_point(*row: complex) -> tuple[complex, float]:
        balls = tuple(
            Ball(*map(Decimal.from_float, (z.real, z.imag, abs(z) * error.real)))
            for z, error in zip(row[::2], row[1::2], strict=True)
        )
        ball = function.ball(balls, _FLOAT_DIGITS)
        value = Parts(ball.real, ball.imag).nearest()
        if any(ball) and not sys.float_info.min <= abs(value) < math.inf:
            return value, math.inf
        return value, ULP + float(ball.error) / (abs(value) + TINY)

    columns = [x for argument in arguments for x in (argument.value, argument.error)]
    with np.errstate(all="ignore"):
        apply = np.vectorize(at_one_point, otypes=[complex, float]) if columns else at_one_point
        values, errors = apply(*columns)
    return real_if_possible(np.asarray(values))[()], errors
