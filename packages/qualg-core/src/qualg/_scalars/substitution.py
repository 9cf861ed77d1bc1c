"""Replacing symbols by values, and overlaps and integrals by what their functions give."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from typing import Any, ClassVar, Self

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.arithmetic import product, total
from qualg._scalars.atoms import InnerProductFunction, Integral, SympyFactor
from qualg._scalars.evaluation.calculator import Calculator, real_if_possible
from qualg._scalars.evaluation.dips import warn_of_dips
from qualg._scalars.evaluation.estimates import TINY, Estimate, nearest
from qualg._scalars.evaluation.precise import Monomial
from qualg._scalars.evaluation.quadratures import Move, Quadratures
from qualg._scalars.exact import is_sympy
from qualg._scalars.kinds import as_scalar, coerce, is_number, leaves
from qualg._scalars.numbers import rounded
from qualg._scalars.overlaps import MARGIN, check_gram_matrix, packets_of
from qualg._scalars.rounding import (
    INEXACT,
    Rounded,
    exact_value,
    settled,
    shown_as,
    times,
    unrounded,
)
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import (
    as_symbol,
    inner_symbols,
    is_input,
    is_symbol,
    labels_of,
    own_name,
    symbol_name,
    symbols_of,
    unconjugated,
)

# SymPy has simplified under these assumptions already. Zero passes as the limit of `positive`.
_ASSUMPTIONS = {
    "real": lambda z: z.imag == 0,
    "nonnegative": lambda z: z.real >= 0,
    "nonpositive": lambda z: z.real <= 0,
    "imaginary": lambda z: z.real == 0,
    "integer": lambda z: z.real == np.round(z.real),
}


class _Kind(enum.IntEnum):
    """What substitution makes of a scalar. A scalar is of the last kind among its parts."""

    EXACT = 0
    FLOAT = 1
    SYMBOLIC = 2


class Bindings:
    """What a user's mapping says: values for symbols, and functions for function names."""

    # The plugin host lies above this layer, and sets this to ask its plugins.
    integrators: ClassVar[Callable[[], list[Callable[..., Any]]]] = list

    def __init__(self, mapping: Mapping[Any, Any]) -> None:
        if not isinstance(mapping, Mapping):
            raise TypeError(f"values must be a mapping from symbols, not {mapping!r}")
        self._mapping, self.quadratures = mapping, Quadratures()
        self._values: dict[str, Any] = {}
        self._functions: dict[str, Any] = {}
        self._expressions: dict[str, Any] = {}
        self._images: dict[int, tuple[Scalar, Value]] = {}
        self._kinds: dict[int, tuple[Scalar, _Kind]] = {}
        for key, given in mapping.items():
            name = symbol_name(key)
            if isinstance(key, str) and is_sympy(given) and given.is_Function and callable(given):
                self._functions[name] = _of_one_variable(name, given)
                continue
            try:
                value = self._convert(given)
            except ValueError as error:
                raise ValueError(f"the value of {name}: {error}") from None
            if value is None and isinstance(key, str) and callable(given):
                self._functions[name] = given
                continue
            if value is None:
                raise TypeError(f"the value of {name} must be a number or a scalar, not {given!r}")
            if isinstance(value, Scalar) and not is_number(value):
                self._expressions[name] = given
            self._bind(key, value)
            self.quadratures.note(key, value, getattr(given, "_error_", 0))
        self._check_overlaps()

    def _check_overlaps(self) -> None:
        pairs = {pair: v for name, v in self._values.items() if (pair := packets_of(name))}
        if len(pairs) > 2:
            numbers = {
                pair: np.asarray(value, complex)
                for pair, value in pairs.items()
                if isinstance(value, np.ndarray | np.generic) or is_number(value)
            }
            for pair, number in numbers.items():
                _check_range(as_symbol(InnerProductFunction(*pair)), real_if_possible(number))
            check_gram_matrix(numbers)

    def _convert(self, given: Any) -> Any:
        return coerce(given)

    def _bind(self, key: Any, value: Any) -> None:
        name = symbol_name(key)
        if not isinstance(key, str) and unconjugated(as_symbol(key)) != key:
            value = value.conjugate()
        _check_agreement(name, self._values.setdefault(name, value), value)

    def substitute(self, value: Value) -> Value:
        """The value with all bound symbols replaced at once."""
        image = self._substitute(value)
        if self.quadratures and isinstance(value, Scalar):
            for move in self.quadratures.moves():
                # An integral on its own has told of its error, unless it is faint.
                if move.is_faint or not is_input(value):
                    self._judge(value, image, move)
        return image

    def keeping_error(self, value: Scalar) -> Value:
        """As `substitute`, but a numerical integral on its own keeps its attribute `_error_`."""
        image = self.substitute(value)
        number: Any = self.quadratures.get(value, (None,))[0] if is_input(value) else image
        return number if hasattr(number, "_error_") and number == image else image

    def _judge(self, value: Scalar, image: Value, move: Move) -> None:
        if drift := self.moved(move)._substitute(value) - image:
            warn_of_dips(image, drift, move)

    def moved(self, move: Move) -> Self:
        """The same, with other values of the numerical integrals."""
        twin = type(self)({k: v for k, v in self._mapping.items() if k not in move.values})
        for key, value in move.values.items():
            twin._bind(key, value if np.ndim(value) else np.asarray(value).item())
        return twin

    def _substitute(self, value: Value) -> Value:
        if not isinstance(value, Scalar):
            return value
        if not is_input(value) and self._kind(value) is _Kind.FLOAT:
            return as_scalar(as_plain_number(self._calculator.all([value])[0], value))
        image = self._image(value)
        return settled(image) if isinstance(image, Rounded) else image

    def function(self, name: str) -> Any:
        """What a function name was given: a shape, a callable, a `sympy.Lambda`, or None."""
        if name not in self._functions and name in self._expressions:
            given = self._expressions[name]
            self._functions[name] = bridge.spectra.as_lambda(name, given, self._values)
        return self._functions.get(name)

    def specialized(self, function: Any) -> Any:
        """A function with the bound symbols replaced in its parameters, if it has any."""
        if is_sympy(function):
            return bridge.spectra.specialized(function, self.substitute)
        has_parameters = hasattr(function, "_map_scalars_")
        return function._map_scalars_(self._parameter) if has_parameters else function

    def _parameter(self, value: Value) -> Value:
        """As a float, `1.2e15 + detuning` would lose the digits of the detuning."""
        image = self._image(value)
        return exact_value(image) if isinstance(image, Rounded) else image

    @cached_property
    def _calculator(self) -> Calculator:
        return Calculator(self._image)

    def _kind(self, scalar: Scalar) -> _Kind:
        if id(scalar) not in self._kinds:
            if is_input(scalar):
                image = self._image(scalar)
                kind = _Kind.FLOAT if type(image) in INEXACT else _Kind.EXACT
                kind = kind if is_number(image) else _Kind.SYMBOLIC
            elif isinstance(scalar, Atom):
                kinds = [self._kind(symbol) for symbol in inner_symbols(scalar).values()]
                kind = max(kinds, default=_Kind.EXACT)
                if kind is _Kind.FLOAT and bridge.symbols.has_unknown_function(scalar):
                    kind = _Kind.SYMBOLIC
            else:
                atoms = leaves(scalar)
                kind = max(map(self._kind, atoms), default=_Kind.EXACT)
                exact = (atom for atom in atoms if self._kind(atom) is _Kind.EXACT)
                # A constant such as pi stays beside a float, as it does in arithmetic.
                if kind is _Kind.FLOAT and any(isinstance(self._image(a), Scalar) for a in exact):
                    kind = _Kind.SYMBOLIC
            self._kinds[id(scalar)] = scalar, kind
        return self._kinds[id(scalar)][1]

    def _image(self, value: Value) -> Value:
        """As `substitute`, but a float that is computed remembers its unrounded value."""
        if not isinstance(value, Scalar):
            return value
        if id(value) not in self._images:
            image = self._replace(value) if isinstance(value, Atom) else self._combine(value)
            self._images[id(value)] = value, image
        return self._images[id(value)][1]

    def _combine(self, scalar: Scalar) -> Value:
        terms = scalar._terms.values()
        factors = {id(f): f for _, factors in terms for f in factors}
        images = {key: self._image(factor) for key, factor in factors.items()}
        if all(images[key] is factor for key, factor in factors.items()):
            return scalar._plain()
        numbers = {key: image for key, image in images.items() if not isinstance(image, Scalar)}
        if len(terms) < 2 or _are_exact([*numbers.values(), *(c for c, _ in terms)]):
            return total(_times(c, map(self._image, factors)) for c, factors in terms)
        # The numbers in front of each remaining monomial make a polynomial, which may cancel.
        groups: dict[tuple[int, ...], tuple[list[Value], list[Monomial]]] = {}
        for coefficient, all_factors in terms:
            rest = [f for f in all_factors if id(f) not in numbers]
            key = tuple(sorted(f._serial for f in rest))
            _, monomials = groups.setdefault(key, ([images[id(f)] for f in rest], []))
            monomials.append((coefficient, tuple(f for f in all_factors if id(f) in numbers)))
        return total(product([self._coefficient(m), *rest]) for rest, m in groups.values())

    def _coefficient(self, monomials: list[Monomial]) -> Value:
        terms = [(number, [*map(self._image, factors)]) for number, factors in monomials]
        if len(terms) < 2 or all(_are_exact([c, *more]) for c, more in terms):
            return total(itertools.starmap(_times, terms))
        in_floats = sum(math.prod(map(_in_floats, [c, *more])) for c, more in terms)
        return as_scalar(shown_as(in_floats, self._calculator.coefficient(monomials)))

    def _replace(self, atom: Atom) -> Value:
        if is_symbol(atom):
            value: Value | None = self.lookup(atom)
            if value is None:
                return self._integral(atom)
            return atom if isinstance(value, np.ndarray | np.generic) else value
        images = {
            parameter: image
            for parameter, symbol in inner_symbols(atom).items()
            if (image := self._image(symbol)) is not symbol
        }
        if not images or not isinstance(atom, SympyFactor):
            return atom
        if self._kind(atom) is _Kind.FLOAT:
            return self._calculator.coefficient([(1, (atom,))])
        return bridge.conversion.replace(atom.expression, images, self._image)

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
        missing = [name for name, _ in factors if self.function(name) is None]
        if len(missing) == len(factors):
            return symbol
        if missing:
            raise ValueError(f"{symbol} needs a function for {missing[0]!r} as well")
        functions = {name: self.specialized(self._functions[name]) for name, _ in factors}
        if any(map(self._is_swept, functions.values())):
            return self._by_quadrature(symbol, functions)
        own = [f._integral_ for f in functions.values() if hasattr(f, "_integral_")]
        if not (integrators := own[:1] or Bindings.integrators()):
            raise TypeError(
                f"{symbol} needs a packet shape for at least one of its functions, which tells"
                " where the integrand lies"
            )

        def integrate(given: dict[str, Any]) -> Any:
            integrand = [(given[name], conjugated) for name, conjugated in factors]
            return next((v for f in integrators if (v := f(integrand)) is not None), None)

        # Floats go into a closed form last, so that `1 - |<f|g>|^2` keeps its digits.
        shapes = {name: self._functions[name] for name in functions}
        symbols = symbols_of(label for f in shapes.values() for label in labels_of(f)).values()
        has_floats = any(type(self.lookup(parameter)) in INEXACT for parameter in symbols)
        are_shapes = not any(map(is_sympy, shapes.values()))
        if has_floats and are_shapes and (closed := integrate(shapes)) is not None:
            closed = as_scalar(closed)
            is_float = isinstance(closed, Scalar) and self._kind(closed) is _Kind.FLOAT
            if not (is_float and self._calculator.is_faint(closed)):
                return self._image(closed)
            self.quadratures.note(symbol, 0.0, TINY)
            return 0.0
        value = integrate(functions)
        self.quadratures.note(symbol, value, getattr(value, "_error_", 0))
        return self._by_quadrature(symbol, functions) if value is None else as_scalar(value)

    def _is_swept(self, function: Any) -> bool:
        """Whether a SymPy function has parameters whose values `substitute` does not put in."""
        return False

    def _by_quadrature(self, symbol: Atom, functions: dict[str, Any]) -> Value:
        """An integral that has no closed form, and whose functions still have symbols."""
        found = symbols_of(label for f in functions.values() for label in labels_of(f))
        missing = [name for name, parameter in found.items() if self.lookup(parameter) is None]
        raise ValueError(
            f"{symbol} has no closed form, so a number is needed, but these have no value:"
            f" {', '.join(missing or found)}"
        )


def as_plain_number(estimate: Estimate, scalar: Value | None = None) -> Any:
    """A Python number or an array, without the imaginary rounding error of a real `scalar`."""
    number = real_if_possible(estimate.value) if np.ndim(estimate.value) else estimate.value
    if isinstance(scalar, Scalar) and np.iscomplexobj(number):
        with np.errstate(all="ignore"):
            is_residue = not np.any(abs(number.imag) > 4 * estimate.error * abs(number))
        if is_residue and scalar == scalar.conjugate():
            number = number.real
    return number if np.ndim(number) else np.asarray(number).item()


def _are_exact(values: Iterable[Value]) -> bool:
    return INEXACT.isdisjoint(map(type, values))


def _in_floats(number: Any) -> Any:
    return rounded(number) if type(number) in INEXACT else nearest(number)


def _times(coefficient: Value, factors: Iterable[Value]) -> Value:
    """A product whose number remembers its unrounded value, even if no symbol is left."""
    values = [coefficient, *factors]
    is_symbolic = any(isinstance(value, Scalar) for value in values)
    return product(values) if is_symbolic else reduce(times, values)


def _of_one_variable(name: str, function: Any) -> Any:
    if len(function.variables) != 1:
        raise ValueError(f"the function {name} must take one argument, and {function} does not")
    return function


def _check_agreement(name: str, first: Any, second: Any) -> None:
    if first is not second and np.any(first != second):
        raise ValueError(f"{name} is given two values, {first} and {second}")


def _within_floats(value: Any) -> complex:
    """The nearest float, which may be infinite."""
    return complex(value) if isinstance(value, Scalar) else unrounded(value).nearest()


def _check_range(symbol: Atom, value: Any) -> None:
    conditions: dict[str, Callable[[Any], Any]] = {}
    if isinstance(symbol, InnerProductFunction):
        conditions["at most 1 in modulus"] = lambda z: abs(z) <= 1 + MARGIN
    elif isinstance(symbol, SympyFactor):
        assumed = symbol.expression.assumptions0
        conditions = {name: holds for name, holds in _ASSUMPTIONS.items() if assumed.get(name)}
    if not conditions:
        return
    given = np.ravel(value if isinstance(value, np.ndarray) else np.array([value], object))
    numbers = given if given.dtype.kind != "O" else np.array([*map(_within_floats, given)])
    for condition, holds in conditions.items():
        if not (good := holds(numbers)).all():
            bad = given[~good][0]
            raise ValueError(f"{symbol} must be {condition}, not {bad}")
