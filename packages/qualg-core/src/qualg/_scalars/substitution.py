"""Replacing symbols by values, and overlaps and integrals by what their functions give."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.arithmetic import map_factors, product, total
from qualg._scalars.atoms import InnerProductFunction, Integral, SympyFactor
from qualg._scalars.cancellation import Monomial, polynomial, without_residue
from qualg._scalars.kinds import as_scalar, coerce, is_number
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import (
    as_symbol,
    inner_symbols,
    is_symbol,
    labels_of,
    own_name,
    symbol_name,
    symbols_of,
    unconjugated,
)

_ROUNDING = 1e-12

# SymPy has simplified under these assumptions already. Zero passes as the limit of `positive`.
_ASSUMPTIONS = {
    "real": lambda z: z.imag == 0,
    "nonnegative": lambda z: z.real >= 0,
    "nonpositive": lambda z: z.real <= 0,
    "imaginary": lambda z: z.real == 0,
    "integer": lambda z: z.real == np.round(z.real),
}


class Bindings:
    """What a user's mapping says: values for symbols, and functions for function names."""

    # The plugin host lies above this layer, and sets this to ask its plugins.
    integrators: ClassVar[Callable[[], list[Callable[..., Any]]]] = list

    def __init__(self, mapping: Mapping[Any, Any]) -> None:
        if not isinstance(mapping, Mapping):
            raise TypeError(f"values must be a mapping from symbols, not {mapping!r}")
        self._values: dict[str, Any] = {}
        self._functions: dict[str, Any] = {}
        self._images: dict[int, tuple[Scalar, Value]] = {}
        for key, given in mapping.items():
            name = symbol_name(key)
            try:
                value = self._convert(given)
            except ValueError as error:
                raise ValueError(f"the value of {name}: {error}") from None
            if value is None and isinstance(key, str) and callable(given):
                self._functions[name] = given
                continue
            if value is None:
                raise TypeError(f"the value of {name} must be a number or a scalar, not {given!r}")
            self._bind(key, value)

    def _convert(self, given: Any) -> Any:
        return coerce(given)

    def _bind(self, key: Any, value: Any) -> None:
        name = symbol_name(key)
        if not isinstance(key, str) and unconjugated(as_symbol(key)) != key:
            value = value.conjugate()
        _check_agreement(name, self._values.setdefault(name, value), value)

    def substitute(self, value: Value) -> Value:
        """The value with all bound symbols replaced at once."""
        if not isinstance(value, Scalar):
            return value
        if id(value) not in self._images:
            image = self._replace(value) if isinstance(value, Atom) else self._combine(value)
            self._images[id(value)] = value, without_residue(image, value)
        return self._images[id(value)][1]

    def specialized(self, function: Any) -> Any:
        """A function with the bound symbols replaced in its parameters, if it has any."""
        has_parameters = hasattr(function, "_map_scalars_")
        return function._map_scalars_(self.substitute) if has_parameters else function

    def _combine(self, scalar: Scalar) -> Value:
        terms = scalar._terms.values()
        images = {f._serial: self.substitute(f) for _, factors in terms for f in factors}
        if len(terms) < 2 or not any(isinstance(x, float | complex) for x in images.values()):
            return map_factors(scalar, self.substitute)
        # The numbers in front of each remaining monomial make a polynomial, which may cancel.
        numbers = {key: image for key, image in images.items() if not isinstance(image, Scalar)}
        groups: dict[tuple[int, ...], tuple[list[Value], list[Monomial]]] = {}
        for keys, (coefficient, factors) in scalar._terms.items():
            rest = [images[f._serial] for f in factors if f._serial not in numbers]
            _, monomials = groups.setdefault(tuple(k for k in keys if k not in numbers), (rest, []))
            monomials.append((coefficient, [key for key in keys if key in numbers]))
        return total(product([_coefficient(m, numbers), *rest]) for rest, m in groups.values())

    def _replace(self, atom: Atom) -> Value:
        if is_symbol(atom):
            value: Value | None = self.lookup(atom)
            if value is None:
                return self._integral(atom)
            return atom if isinstance(value, np.ndarray | np.generic) else value
        images = {
            parameter: image
            for parameter, symbol in inner_symbols(atom).items()
            if (image := self.substitute(symbol)) is not symbol
        }
        if not images or not isinstance(atom, SympyFactor):
            return atom
        return bridge.conversion.replace(atom.expression, images, self.substitute)

    def lookup(self, symbol: Atom) -> Any:
        """The checked value of a symbol, or None."""
        plain = unconjugated(symbol)
        name = own_name(plain)
        value = self._values.get(name)
        if isinstance(plain, InnerProductFunction | Integral):
            partner = self._values.get(own_name(as_symbol(plain.conjugate())))
            if partner is not None and plain != plain.conjugate():
                value = partner.conjugate() if value is None else value
                _check_agreement(name, value, partner.conjugate())
        if value is None:
            return None
        if isinstance(value, np.ndarray) or is_number(value):
            _check_range(plain, value)
        return value if plain is symbol else value.conjugate()

    def _integral(self, symbol: Atom) -> Value:
        """The value of an overlap or an integral whose functions were given, or else the symbol."""
        if isinstance(symbol, InnerProductFunction):
            factors = [(symbol.bra, True), (symbol.ket, False)]
        elif isinstance(symbol, Integral):
            factors = [(factor.func_name, factor.is_conjugated) for factor in symbol.factors]
        else:
            return symbol
        missing = [name for name, _ in factors if name not in self._functions]
        if len(missing) == len(factors):
            return symbol
        if missing:
            raise ValueError(f"{symbol} needs a function for {missing[0]!r} as well")
        functions = {name: self.specialized(self._functions[name]) for name, _ in factors}
        own = [f._integral_ for f in functions.values() if hasattr(f, "_integral_")]
        if not (integrators := own[:1] or Bindings.integrators()):
            raise TypeError(
                f"{symbol} needs a packet shape for at least one of its functions, which tells"
                " where the integrand lies"
            )
        integrand = [(functions[name], conjugated) for name, conjugated in factors]
        value = next((v for f in integrators if (v := f(integrand)) is not None), None)
        return self._by_quadrature(symbol, functions) if value is None else as_scalar(value)

    def _by_quadrature(self, symbol: Atom, functions: dict[str, Any]) -> Value:
        """An integral that has no closed form, and whose functions still have symbols."""
        found = symbols_of(label for f in functions.values() for label in labels_of(f))
        missing = [name for name, parameter in found.items() if self.lookup(parameter) is None]
        raise ValueError(
            f"{symbol} has no closed form, so a number is needed, but these have no value:"
            f" {', '.join(missing or found)}"
        )


def _coefficient(monomials: list[Monomial], numbers: Mapping[int, Any]) -> Value:
    inputs = {key: numbers[key] for _, keys in monomials for key in keys}
    if any(isinstance(number, float | complex) for number in inputs.values()):
        return as_scalar(polynomial(monomials, inputs))
    return total(product([number, *(inputs[key] for key in keys)]) for number, keys in monomials)


def _check_agreement(name: str, first: Any, second: Any) -> None:
    if first is not second and np.any(first != second):
        raise ValueError(f"{name} is given two values, {first} and {second}")


def _check_range(symbol: Atom, value: Any) -> None:
    conditions: dict[str, Callable[[Any], Any]] = {}
    if isinstance(symbol, InnerProductFunction):
        conditions["at most 1 in modulus"] = lambda z: abs(z) <= 1 + _ROUNDING
    elif isinstance(symbol, SympyFactor):
        assumed = symbol.expression.assumptions0
        conditions = {name: holds for name, holds in _ASSUMPTIONS.items() if assumed.get(name)}
    for condition, holds in conditions.items():
        numbers = np.atleast_1d(value if isinstance(value, np.ndarray) else complex(value))
        if not np.all(good := holds(numbers)):
            bad = numbers[~good][0] if isinstance(value, np.ndarray) else value
            raise ValueError(f"{symbol} must be {condition}, not {bad}")
