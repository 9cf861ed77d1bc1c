"""Scalars as floats, and as arrays of floats over arrays of parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.atoms import SingleVarFunctionScalar, SympyFactor
from qualg._scalars.cancellation import polynomial, without_residue
from qualg._scalars.kinds import as_scalar, leaves
from qualg._scalars.numbers import rounded
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.substitution import Bindings
from qualg._scalars.symbols import inner_symbols, is_symbol, labels_of, symbols_of


class _ArrayBindings(Bindings):
    """Bindings that also take arrays. `substitute` leaves their symbols in place.

    A float counts as an array without axes: folded into the coefficients, its rounding could no
    longer be told from a value.
    """

    def _convert(self, given: Any) -> Any:
        if not isinstance(given, np.ndarray | list | tuple | range):
            value = super()._convert(given)
            return np.array(value) if isinstance(value, float | complex) else value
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

    def _by_quadrature(self, symbol: Atom, functions: dict[str, Any]) -> Value:
        """Integrate at each point of the arrays that the functions depend on."""
        found = symbols_of(label for f in functions.values() for label in labels_of(f))
        arrays = {name: self.lookup(parameter) for name, parameter in found.items()}
        if any(array is None for array in arrays.values()):
            return super()._by_quadrature(symbol, functions)

        def at_one_point(*numbers: complex) -> Value:
            return Bindings(functions | dict(zip(arrays, numbers, strict=True))).substitute(symbol)

        results = np.vectorize(at_one_point, otypes=[complex])(*arrays.values())
        self._bind(symbol, real_if_possible(results))
        return symbol

    def sampled(self, atom: Atom) -> Any:
        """The values of `f(w)` if both the function and its variable are given, or else None."""
        if not isinstance(atom, SingleVarFunctionScalar):
            return None
        if atom.func_name not in self._functions or atom.variable not in self._values:
            return None
        numbers = {name: v for name, v in self._values.items() if not np.ndim(v)}
        function = Bindings(numbers).specialized(self._functions[atom.func_name])
        points = self._convert(np.asarray(self._values[atom.variable]))
        values = np.vectorize(function, otypes=[complex])(points)
        return real_if_possible(values.conj() if atom.is_conjugated else values)


class Evaluator:
    """Turns scalars into numbers or arrays, and shares the work on atoms between them."""

    def __init__(self, values: Mapping[Any, Any]) -> None:
        self._bindings = _ArrayBindings(values)
        self._results: dict[int, tuple[Scalar, Any]] = {}
        self.shape = self._bindings.shape()

    def __call__(self, value: Value) -> Any:
        return without_residue(self.all([value])[0], value)

    def all(self, values: Iterable[Value]) -> list[Any]:
        """The numbers for the values. The error for missing symbols lists every one."""
        bound = [self._bindings.substitute(value) for value in values]
        scalars = [value for value in bound if isinstance(value, Scalar)]
        missing = [n for n, s in symbols_of(scalars).items() if self._bindings.lookup(s) is None]
        functions = {atom for scalar in scalars for atom in leaves(scalar) if atom._variables}
        if unknown := sorted(str(atom) for atom in functions if self._factor(atom) is None):
            missing.append(f"{', '.join(unknown)} (integrate over the continuous variables first)")
        if missing:
            raise ValueError(f"a number is needed, but these have no value: {', '.join(missing)}")
        return [self._compute(value) for value in bound]

    def _compute(self, value: Value) -> Any:
        if not isinstance(value, Scalar):
            return rounded(value)
        terms = value._terms.values()
        inputs = {f._serial: self._factor(f) for _, factors in terms for f in factors}
        return polynomial([(c, [f._serial for f in factors]) for c, factors in terms], inputs)

    def _factor(self, factor: Scalar) -> Any:
        if factor._serial not in self._results:
            result = self._atom(factor) if isinstance(factor, Atom) else self._compute(factor)
            if isinstance(result, np.ndarray | np.generic) and not result.ndim:
                result = result.item()
            self._results[factor._serial] = factor, result
        return self._results[factor._serial][1]

    def _atom(self, atom: Atom) -> Any:
        if atom._variables:
            return self._bindings.sampled(atom)
        if is_symbol(atom):
            result = self._bindings.lookup(atom)
            if not isinstance(result, np.ndarray | np.generic):
                raise ValueError(f"a number is needed, but {atom} has a symbolic value")
            return result
        assert isinstance(atom, SympyFactor)
        inputs = {p: self._factor(symbol) for p, symbol in inner_symbols(atom).items()}
        return bridge.arrays.compute(
            atom.expression, inputs, lambda part: self._compute(as_scalar(part))
        )


def real_if_possible(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The array as floats, if every imaginary part is exactly zero."""
    return array.real.copy() if array.dtype.kind == "c" and not array.imag.any() else array
