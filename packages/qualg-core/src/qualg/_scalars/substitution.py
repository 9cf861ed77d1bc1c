"""Symbols, their names, and replacing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from qualg._scalars.atoms import InnerProductFunction, Integral, SympyFactor, Variable
from qualg._scalars.expression import (
    Atom,
    Scalar,
    Value,
    coerce,
    is_number,
    leaves,
    map_factors,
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


def symbol_name(symbol: Any) -> str:
    """Return the name under which a symbol takes a value. Its conjugate has the same name."""
    return symbol if isinstance(symbol, str) else _own_name(_unconjugated(_as_symbol(symbol)))


def symbols_of(values: Iterable[Value]) -> dict[str, Atom]:
    """The symbols, overlaps and integrals in the values, by name."""
    found: dict[str, Atom] = {}
    for atom in {a for value in values if isinstance(value, Scalar) for a in leaves(value)}:
        for part in inner_symbols(atom).values() or [atom]:
            if is_symbol(part):
                found[symbol_name(part)] = _unconjugated(part)
    return dict(sorted(found.items()))


def inner_symbols(atom: Atom) -> dict[Any, Atom]:
    """The symbols inside a function such as `cos(t)`, keyed by their SymPy form."""
    if isinstance(atom, SympyFactor) and not atom.expression.is_Symbol:
        return {parameter: _as_symbol(parameter) for parameter in atom.parameters}
    return {}


def is_symbol(value: object) -> bool:
    """Whether `value` is an atom that can be given a value."""
    if isinstance(value, SympyFactor):
        return bool(value.expression.is_Symbol)
    return isinstance(value, Variable | InnerProductFunction | Integral)


def _as_symbol(key: Any) -> Atom:
    symbol = coerce(key)
    if not isinstance(symbol, Atom) or not is_symbol(symbol):
        raise TypeError(f"only symbols, overlaps and their names can take a value, not {key!r}")
    return symbol


def _unconjugated(symbol: Atom) -> Atom:
    flipped = (isinstance(symbol, Variable) and symbol.is_conjugated) or (
        isinstance(symbol, InnerProductFunction) and symbol.bra > symbol.ket
    )
    return _as_symbol(symbol.conjugate()) if flipped else symbol


def _own_name(symbol: Atom) -> str:
    if isinstance(symbol, Variable):
        return symbol.name
    if isinstance(symbol, Integral):
        functions = sorted(f"{f.func_name}{'*' * f.is_conjugated}(w)" for f in symbol.factors)
        return f"S_w{{{'*'.join(functions)}}}"
    if isinstance(symbol, SympyFactor) and symbol.expression.is_Dummy:
        return f"{symbol}_{symbol.expression.dummy_index}"
    return str(symbol)


class Bindings:
    """What a user's mapping says: values for symbols, and functions for function names."""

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
            if not isinstance(key, str) and _unconjugated(_as_symbol(key)) != key:
                value = value.conjugate()
            _check_agreement(name, self._values.setdefault(name, value), value)

    def _convert(self, given: Any) -> Any:
        return coerce(given)

    def substitute(self, value: Value) -> Value:
        """The value with all bound symbols replaced at once."""
        if not isinstance(value, Scalar):
            return value
        if id(value) not in self._images:
            if isinstance(value, Atom):
                image = self._replace(value)
            else:
                image = map_factors(value, self.substitute)
            self._images[id(value)] = value, image
        return self._images[id(value)][1]

    def _replace(self, atom: Atom) -> Value:
        if is_symbol(atom):
            value: Value | None = self.lookup(atom)
            if value is None and (value := self.integral(atom)) is not None:
                return self.substitute(value)
            return atom if value is None or isinstance(value, np.ndarray) else value
        images = {
            parameter: image
            for parameter, symbol in inner_symbols(atom).items()
            if (image := self.substitute(symbol)) is not symbol
        }
        if not images or not isinstance(atom, SympyFactor):
            return atom
        from qualg._sympy.conversion import replace

        return replace(atom.expression, images)

    def lookup(self, symbol: Atom) -> Any:
        """The checked value of a symbol, or None."""
        plain = _unconjugated(symbol)
        name = _own_name(plain)
        value = self._values.get(name)
        if isinstance(plain, InnerProductFunction | Integral):
            partner = self._values.get(_own_name(_as_symbol(plain.conjugate())))
            if partner is not None and plain != plain.conjugate():
                value = partner.conjugate() if value is None else value
                _check_agreement(name, value, partner.conjugate())
        if value is None:
            return None
        if isinstance(value, np.ndarray) or is_number(value):
            _check_range(plain, value)
        return value if plain is symbol else value.conjugate()

    def integral(self, symbol: Atom) -> Value | None:
        """The value of an overlap or an integral whose functions were given, or None."""
        if isinstance(symbol, InnerProductFunction):
            factors = [(symbol.bra, True), (symbol.ket, False)]
        elif isinstance(symbol, Integral):
            factors = [(factor.func_name, factor.is_conjugated) for factor in symbol.factors]
        else:
            return None
        missing = [name for name, _ in factors if name not in self._functions]
        if len(missing) == len(factors):
            return None
        if missing:
            raise ValueError(f"{symbol} needs a function for {missing[0]!r} as well")
        functions = [(self._functions[name], conjugated) for name, conjugated in factors]
        for function, _ in functions:
            if hasattr(function, "_integral_"):
                return coerce(function._integral_(functions))
        raise TypeError(
            f"{symbol} needs a packet shape for at least one of its functions, which tells where"
            " the integrand lies"
        )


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
