"""SymPy expressions over NumPy arrays. Unlike `lambdify`, this generates no code."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars.numbers import rounded
from qualg._sympy.symbols import ROUNDING, RealRoot, is_constant, negative_radicand


def _real_root(radicand: Any) -> Any:
    radicand = np.asarray(radicand)
    nearest = np.maximum(radicand.real, 0)
    if (bad := abs(radicand - nearest) > ROUNDING * np.maximum(1, nearest)).any():
        raise negative_radicand(complex(radicand[bad][0]))
    return np.sqrt(nearest)


def _power(base: Any, exponent: Any) -> Any:
    needs_complex = np.any(np.real(base) < 0) and np.any(np.real(exponent) % 1)
    return np.power(base + 0j if needs_complex else base, exponent)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: functools.reduce(operator.add, terms),
    sympy.Mul: lambda *factors: functools.reduce(operator.mul, factors),
    sympy.Pow: _power,
    sympy.Abs: np.abs,
    sympy.conjugate: np.conj,
    sympy.re: np.real,
    sympy.im: np.imag,
    RealRoot: _real_root,
    **{getattr(sympy, n): getattr(np, n) for n in ("exp", "sin", "cos", "tan", "sinh", "cosh")},
}


def compute(expression: Any, inputs: Mapping[Any, Any]) -> Any:
    """The value of an expression, given a number or an array for each of its parameters."""
    if expression in inputs:
        return inputs[expression]
    if isinstance(expression, AppliedUndef):
        raise ValueError(f"a number is needed, but the SymPy function {expression} has no value")
    if is_constant(expression):
        return rounded(complex(expression))
    if expression.func in _FUNCTIONS:
        return _FUNCTIONS[expression.func](*(compute(arg, inputs) for arg in expression.args))

    def at_one_point(*numbers: complex) -> complex:
        point = [sympy.Float(z.real) + sympy.I * z.imag if z.imag else z.real for z in numbers]
        return complex(expression.subs(list(zip(inputs, point, strict=True))))

    return np.vectorize(at_one_point, otypes=[complex])(*inputs.values())
