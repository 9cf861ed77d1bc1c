"""Scalars as floats, and as arrays of floats over arrays of parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from qualg._scalars.atoms import SingleVarFunctionScalar
from qualg._scalars.evaluation.calculator import Calculator, real_if_possible
from qualg._scalars.evaluation.estimates import Estimate, nearest
from qualg._scalars.evaluation.quadratures import Move
from qualg._scalars.exact import is_sympy
from qualg._scalars.kinds import as_scalar, is_number, leaves
from qualg._scalars.rounding import Rounded
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.substitution import Bindings, as_plain_number
from qualg._scalars.symbols import is_input, labels_of, symbol_name, symbols_of

_LARGEST_EXACT_INTEGER = 2**53


class _ArrayBindings(Bindings):
    """Bindings that also take arrays. `substitute` leaves their symbols in place.

    A float counts as an array without axes, so that it is not worked into the coefficients.
    """

    def _convert(self, given: Any) -> Any:
        if not isinstance(given, np.ndarray | list | tuple | range):
            value = super()._convert(given)
            if not isinstance(value, float | complex):
                return value
            return np.array(value, object if isinstance(value, Rounded) else None)
        array = np.asarray(given)
        if array.dtype.kind not in "biufcO":
            return None
        if _is_beyond_floats(given, array):
            exact = np.frompyfunc(as_scalar, 1, 1)(np.array(given, object).ravel())
            exact = exact.reshape(array.shape)
            if not all(map(is_number, exact.flat)):
                raise ValueError("the array holds symbols")
            return exact if exact.size else exact.astype(float)
        array = real_if_possible(array.astype(complex if array.dtype.kind == "c" else float))
        if not np.isfinite(array).all():
            raise ValueError("the array holds NaN or infinity")
        return array

    def shape(self) -> tuple[int, ...]:
        shapes = {name: v.shape for name, v in self._values.items() if isinstance(v, np.ndarray)}
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise ValueError(f"the arrays of values do not broadcast together: {shapes}") from None

    def _judge(self, value: Scalar, image: Value, move: Move) -> None:
        """The evaluator does, at the values that are given."""

    def _is_swept(self, function: Any) -> bool:
        symbols = symbols_of(labels_of(function)).values() if is_sympy(function) else ()
        return any(isinstance(self.lookup(symbol), np.ndarray | np.generic) for symbol in symbols)

    def _by_quadrature(self, symbol: Atom, functions: dict[str, Any]) -> Value:
        """Integrate at each point of the arrays that the functions depend on."""
        found = symbols_of(label for f in functions.values() for label in labels_of(f))
        arrays = {name: self.lookup(parameter) for name, parameter in found.items()}
        if any(array is None for array in arrays.values()):
            return super()._by_quadrature(symbol, functions)

        def at_one_point(*numbers: complex) -> tuple[Value, float]:
            point = Bindings(functions | dict(zip(arrays, numbers, strict=True)))
            return point._substitute(symbol), sum(error for _, error in point.quadratures.values())

        results, errors = np.vectorize(at_one_point, otypes=[complex, float])(*arrays.values())
        self._bind(symbol, real_if_possible(results))
        self.quadratures.note(symbol, real_if_possible(results), errors)
        return symbol

    def sampled(self, atom: Atom) -> Any:
        """The values of `f(w)` if both the function and its variable are given, or else None."""
        if not isinstance(atom, SingleVarFunctionScalar):
            return None
        if atom.variable not in self._values or (function := self.function(atom.func_name)) is None:
            return None
        points = real_if_possible(np.asarray(self._values[atom.variable], complex))
        if is_sympy(function):
            frequency = {symbol_name(function.variables[0]): points}
            values = np.asarray(Evaluator(self._values | frequency)(as_scalar(function.expr)))
        else:
            numbers = {name: v for name, v in self._values.items() if not np.ndim(v)}
            values = np.vectorize(Bindings(numbers).specialized(function), otypes=[complex])(points)
        return real_if_possible(values.conj() if atom.is_conjugated else values)


def _is_beyond_floats(given: Any, array: np.ndarray[Any, Any]) -> bool:
    """Whether an array of floats might lose digits of the entries."""
    if array.dtype.char in "OgG":
        return True
    if isinstance(given, np.ndarray) and array.dtype.kind not in "iu":
        return False
    is_large = abs(array * 1.0) >= _LARGEST_EXACT_INTEGER
    large = np.array(given, object)[is_large] if is_large.any() else ()
    return any(isinstance(number, int | np.integer) for number in large)


class Evaluator:
    """Turns scalars into numbers or arrays, and shares the work on their factors.

    A result is right to 1e-9 in relative terms, or comes with an error or a warning.
    `refusal` is the type of the error for a symbol without a value.
    """

    def __init__(self, values: Mapping[Any, Any], refusal: type[ValueError] = ValueError) -> None:
        self._refusal = refusal
        self._bindings = _ArrayBindings(values)
        self._sampled = cache(self._bindings.sampled)
        self.shape = self._bindings.shape()
        self._calculator = Calculator(partial(self._input, self._bindings), self.shape)

    def __call__(self, value: Value) -> Any:
        return as_plain_number(self._estimates([value])[0], value)

    def all(self, values: Iterable[Value]) -> list[Any]:
        """The numbers for the values. The error for missing symbols lists every one."""
        values = list(values)
        numbers: list[Any] = [math.nan if isinstance(v, Scalar) else nearest(v) for v in values]
        if places := [place for place, number in enumerate(numbers) if number != number]:
            estimates = self._estimates([values[place] for place in places])
            for place, estimate in zip(places, estimates, strict=True):
                numbers[place] = as_plain_number(estimate)
        return numbers

    def _estimates(self, values: list[Value]) -> list[Estimate]:
        bound = [self._bindings.substitute(value) for value in values]
        scalars = [value for value in bound if isinstance(value, Scalar)]
        missing = [n for n, s in symbols_of(scalars).items() if self._bindings.lookup(s) is None]
        functions = {atom for scalar in scalars for atom in leaves(scalar) if atom._variables}
        if unknown := sorted(str(atom) for atom in functions if self._sampled(atom) is None):
            missing.append(f"{', '.join(unknown)} (integrate over the continuous variables first)")
        if missing:
            raise self._refusal(
                f"a number is needed, but these have no value: {', '.join(missing)}"
            )
        estimates = self._calculator.all(bound)
        for move in self._bindings.quadratures.moves():
            moved = self._bindings.moved(move)
            calculator = Calculator(partial(self._input, moved), self.shape)
            # An integral on its own has told of its error, unless it is faint.
            places = [
                k
                for k, value in enumerate(values)
                if isinstance(value, Scalar) and (move.is_faint or not is_input(value))
            ]
            others = calculator.all([moved.substitute(values[k]) for k in places])
            for k, other in zip(places, others, strict=True):
                if move.warn_if_lost(estimates[k].value, other.value - estimates[k].value):
                    break
        return estimates

    def _input(self, bindings: Bindings, atom: Atom) -> Any:
        given = self._sampled(atom) if atom._variables else bindings.lookup(atom)
        if not isinstance(given, np.ndarray | np.generic):
            raise ValueError(f"a number is needed, but {atom} has a symbolic value")
        return np.asarray(given)
