"""Scalars as floats, and as arrays of floats over arrays of parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qualg._scalars.atoms import SympyFactor
from qualg._scalars.expression import Atom, Scalar, Value, leaves
from qualg._scalars.numbers import rounded
from qualg._scalars.substitution import Bindings, inner_symbols, is_symbol, symbols_of


class _ArrayBindings(Bindings):
    """Bindings that also take arrays. `substitute` leaves those symbols in place."""

    def _convert(self, given: Any) -> Any:
        if not isinstance(given, np.ndarray | list | tuple | range):
            return super()._convert(given)
        array = np.asarray(given)
        if array.dtype.kind not in "biufcO":
            return None
        array = real_if_possible(array.astype(complex))
        if not np.isfinite(array).all():
            raise ValueError("the array holds NaN or infinity")
        return array

    def shape(self) -> tuple[int, ...]:
        shapes = {name: v.shape for name, v in self._values.items() if isinstance(v, np.ndarray)}
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise ValueError(f"the arrays of values do not broadcast together: {shapes}") from None


class Evaluator:
    """Turns scalars into numbers or arrays, and shares the work on atoms between them."""

    def __init__(self, values: Mapping[Any, Any]) -> None:
        self._bindings = _ArrayBindings(values)
        self._results: dict[int, Any] = {}
        self.shape = self._bindings.shape()

    def __call__(self, value: Value) -> Any:
        return self.all([value])[0]

    def all(self, values: Iterable[Value]) -> list[Any]:
        """The numbers for the values. The error for missing symbols lists every one."""
        bound = [self._bindings.substitute(value) for value in values]
        scalars = [value for value in bound if isinstance(value, Scalar)]
        missing = [n for n, s in symbols_of(scalars).items() if self._bindings.lookup(s) is None]
        if functions := sorted({str(a) for s in scalars for a in leaves(s) if a._variables}):
            missing.append(
                f"{', '.join(functions)} (integrate over the continuous variables first)"
            )
        if missing:
            raise ValueError(f"a number is needed, but these have no value: {', '.join(missing)}")
        return [self._compute(value) for value in bound]

    def _compute(self, value: Value) -> Any:
        if not isinstance(value, Scalar):
            return rounded(value)
        result: Any = 0.0
        for coefficient, factors in value._terms.values():
            term = rounded(coefficient)
            for factor in factors:
                term = term * self._factor(factor)
            result = result + term
        return result

    def _factor(self, factor: Scalar) -> Any:
        if factor._serial not in self._results:
            if not isinstance(factor, Atom):
                result = self._compute(factor)
            elif is_symbol(factor):
                result = self._bindings.lookup(factor)
                if not isinstance(result, np.ndarray):
                    raise ValueError(f"a number is needed, but {factor} has a symbolic value")
            else:
                from qualg._sympy.arrays import compute

                assert isinstance(factor, SympyFactor)
                inputs = {p: self._factor(s) for p, s in inner_symbols(factor).items()}
                result = compute(factor.expression, inputs)
            self._results[factor._serial] = result
        return self._results[factor._serial]


def real_if_possible(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The array as floats, if every imaginary part is exactly zero."""
    return array.real.copy() if array.dtype.kind == "c" and not array.imag.any() else array
