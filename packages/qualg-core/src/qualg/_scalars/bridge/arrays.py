"""SymPy expressions over NumPy arrays. Unlike `lambdify`, this generates no code."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars.bridge.conversion import not_finite
from qualg._scalars.bridge.symbols import ROUNDING, RealRoot, is_constant, negative_radicand
from qualg._scalars.evaluation import real_if_possible
from qualg._scalars.numbers import rounded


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
    sympy.Pow: _power,
    sympy.Abs: np.abs,
    sympy.conjugate: np.conj,
    sympy.re: np.real,
    sympy.im: np.imag,
    RealRoot: _real_root,
    **{getattr(sympy, n): getattr(np, n) for n in ("exp", "sin", "cos", "tan", "sinh", "cosh")},
}


def compute(expression: Any, inputs: Mapping[Any, Any], value_of: Callable[[Any], Any]) -> Any:
    """The value of a function, given a number or an array for each of its parameters.

    `value_of` does the same for an argument. Only in an array may a result be infinite or NaN.
    """
    if is_constant(expression):
        return rounded(complex(expression))
    if not inputs or isinstance(expression, AppliedUndef):
        raise ValueError(f"a number is needed, but the SymPy function {expression} has no value")

    def at_one_point(*numbers: complex) -> complex:
        point = [sympy.Float(z.real) + sympy.I * z.imag if z.imag else z.real for z in numbers]
        return complex(expression.subs(list(zip(inputs, point, strict=True))))

    is_sweep = any(map(np.ndim, inputs.values()))
    with np.errstate(all=None if is_sweep else "ignore"):
        if expression.func in _FUNCTIONS:
            result = _FUNCTIONS[expression.func](*map(value_of, expression.args))
        else:
            result = real_if_possible(
                np.vectorize(at_one_point, otypes=[complex])(*inputs.values())
            )
    if not is_sweep and not np.isfinite(result):
        raise not_finite(expression, inputs)
    return result
