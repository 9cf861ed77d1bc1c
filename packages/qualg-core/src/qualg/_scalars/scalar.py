"""`Scalar`, `Atom` and their normal form.

Every `Scalar` holds a dict from monomial key to (coefficient, factors). The factors stand in
the order in which they were written, with powers repeated. The key is their serial numbers,
sorted, so adding is a dict merge. A factor is an `Atom` or a whole sum, which is how a product
of sums stays unexpanded.

Factors that may change on expansion (sums, and powers such as `1/x`) have negative serials.
One look at the front of a key therefore tells whether a monomial is final.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from typing import Any, ClassVar, Self, TypeAlias, cast

import numpy as np

from qualg._scalars import bridge
from qualg._scalars.exact import exact_sqrt
from qualg._scalars.misuse import MisuseError
from qualg._scalars.numbers import Number, rounded
from qualg._scalars.variables import HasVariables, renaming

Value: TypeAlias = "Number | Scalar"
Key: TypeAlias = tuple[int, ...]
Factors: TypeAlias = tuple["Scalar", ...]
Terms: TypeAlias = dict[Key, tuple[Number, Factors]]
_Method: TypeAlias = Callable[[Any, Any], Any]

_EXACT_UFUNCS = {"add", "subtract", "multiply", "divide", "power", "negative", "conjugate", "equal"}

serials = itertools.count(1)


def _both_ways(operation: Callable[[Value, Value], Value]) -> tuple[_Method, _Method]:
    """An operator and its reflection, which leave what is no scalar to the other operand."""

    def forward(self: Any, other: Any) -> Any:
        return NotImplemented if (value := coerce(other)) is None else operation(self, value)

    def reflected(self: Any, other: Any) -> Any:
        return NotImplemented if (value := coerce(other)) is None else operation(value, self)

    return forward, reflected


@functools.total_ordering
class Scalar(HasVariables):
    """An immutable symbolic amplitude. `==` and `hash` follow the expanded value."""

    # SymPy hands mixed arithmetic to us, and does not unpack sums and products in a matrix.
    _op_priority = 20.0
    _iterable = False

    _terms: Terms
    _serial: int
    _nesting = 0
    _is_plain = True
    _hash: int | None = None
    _expansion: Value | None = None
    _conjugate: Value | None = None
    _power_base: Any = None
    _variable_cache: tuple[str, ...] | None = None

    def conjugate(self) -> Value:
        """Return the complex conjugate."""
        if self._conjugate is None:
            self._conjugate = self._conjugated()
        return self._conjugate

    @property
    def real(self) -> Value:
        """The real part."""
        return expand(scale(total((self, self.conjugate())), Fraction(1, 2)))

    @property
    def imag(self) -> Value:
        """The imaginary part."""
        return scale(self, -exact_sqrt(-1)).real

    def expand(self) -> Value:
        """Return the value as a sum of products."""
        if self._expansion is not None:
            return self._expansion
        for key in self._terms:
            if key and key[0] < 0:
                self._expansion = total(itertools.starmap(distribute, self._terms.values()))
                return self._expansion
        return self._plain()

    def simplify(self, full: bool = True) -> Value:
        """Expand, and with `full` let SymPy shorten functions and quotients."""
        expansion = self.expand()
        if (
            full
            and isinstance(expansion, Scalar)
            and any(a._is_function for a in leaves(expansion))
        ):
            return bridge.simplification.shorten(expansion)
        return expansion

    def is_zero(self) -> bool:
        """Whether the value simplifies to 0."""
        return not self.simplify()

    def is_one(self) -> bool:
        """Whether the value simplifies to 1."""
        return self.simplify() == 1

    def get_variables(self) -> set[str]:
        """Return the names of the continuous variables, such as `w` in `phi(w)`."""
        return set(self._variables)

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> Value:
        """Rename one continuous variable or all; the default names are unused primed ones."""
        return self._rename(renaming(self.get_variables(), old_variable, new_variable))

    def subs(self, mapping: Mapping[Any, Any]) -> Value:
        """Return the value with symbols replaced; see `qualg.subs`."""
        return Bindings(mapping).keeping_error(self)

    def to_sympy(self) -> Any:
        """Return the equal SymPy expression."""
        return bridge.conversion.to_sympy(self)

    _sympy_ = to_sympy

    __add__, __radd__ = _both_ways(lambda a, b: total((a, b)))
    __sub__, __rsub__ = _both_ways(lambda a, b: total((a, -b)))
    __mul__, __rmul__ = _both_ways(lambda a, b: product((a, b)))
    __truediv__, __rtruediv__ = _both_ways(lambda a, b: product((a, reciprocal(b))))

    def __neg__(self) -> Value:
        return scale(self, -1)

    def __pos__(self) -> Self:
        return self

    def __pow__(self, exponent: Any) -> Any:
        value = coerce(exponent)
        if value is None:
            return NotImplemented
        if isinstance(value, int) and value >= 0:
            return power(self, value)
        return bridge.conversion.apply(pow, self, value)

    def __rpow__(self, base: Any) -> Any:
        value = coerce(base)
        return NotImplemented if value is None else bridge.conversion.apply(pow, value, self)

    def __abs__(self) -> Value:
        return bridge.conversion.apply(abs, self)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __complex__(self) -> complex:
        return complex(Evaluator({}, MisuseError)(self))

    def __float__(self) -> float:
        value = complex(self)
        if value.imag:
            raise TypeError(f"{self} is complex, so it has no float value")
        return value.real

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        value = None if isinstance(other, float) and not np.isfinite(other) else coerce(other)
        return NotImplemented if value is None else coefficients(self) == coefficients(value)

    def __hash__(self) -> int:
        if self._hash is None:
            table = coefficients(self)
            is_constant = table.keys() <= {()}
            self._hash = hash(table.get((), 0) if is_constant else frozenset(table.items()))
        return self._hash

    def __lt__(self, other: Any) -> bool:
        return float(self - other) < 0

    def __format__(self, spec: str) -> str:
        return format(rounded(complex(self)), spec) if spec else str(self)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray[Any, Any]:
        # Without this NumPy would take a sum or a product for a list of its parts.
        if is_number(self) if dtype is None else np.dtype(dtype).kind != "O":
            return np.array(rounded(complex(self)), dtype)
        boxed = np.empty((), object)
        boxed[()] = self
        return boxed

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        dtype = object if ufunc.__name__ in _EXACT_UFUNCS else None
        arrays = (x.__array__(dtype) if isinstance(x, Scalar) else x for x in inputs)
        return getattr(ufunc, method)(*arrays, **kwargs)

    def _repr_latex_(self) -> str:
        return f"${Writer().value(self)}$"

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own `__repr__` to an inherited `_repr_pretty_`.
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(plain_text(self))

    @property
    def _variables(self) -> tuple[str, ...]:
        if self._variable_cache is None:
            found = (
                v for _, factors in self._terms.values() for f in factors for v in f._variables
            )
            self._variable_cache = tuple(dict.fromkeys(found))
        return self._variable_cache

    def _plain(self) -> Value:
        """The value in its simplest type: `ProductOfScalars([2, 3])` is the number 6."""
        return self

    def _conjugated(self) -> Value:
        return total(
            product([coefficient.conjugate(), *[factor.conjugate() for factor in factors]])
            for coefficient, factors in self._terms.values()
        )

    def _rename(self, names: Mapping[str, str]) -> Value:
        if names.keys().isdisjoint(self._variables):
            return self
        return map_factors(self, lambda factor: factor._rename(names))

    def _as_factor(self) -> tuple[Key, tuple[Number, Factors]]:
        return next(iter(self._terms.items()), ((), (0, ())))


class Atom(Scalar):
    """A scalar that is neither a sum nor a product. Atoms are interned."""

    _interned: ClassVar[dict[Any, Any]] = {}
    _serial_of: ClassVar[dict[Any, int]] = {}

    _arguments: tuple[Any, ...]
    _variables: tuple[str, ...] = ()
    _is_function = False
    _is_constant = False
    # The exact number that it equals, though it prints otherwise.
    _denested: Value | None = None

    @classmethod
    def _intern(cls, *arguments: Any) -> Self:
        atom: Self | None = cls._interned.get((cls, arguments))
        if atom is None:
            atom = object.__new__(cls)
            atom._arguments = arguments
            identity = (cls, atom._prepare())
            serial = next(serials) * (-1 if atom._can_merge() else 1)
            atom._serial = cls._serial_of.setdefault(identity, serial)
            atom._terms = {(atom._serial,): (1, (atom,))}
            atom = cast(Self, cls._interned.setdefault((cls, arguments), atom))
        return atom

    def _prepare(self) -> Hashable:
        """Finish a new atom, and return what all spellings of its value have in common."""
        return self._arguments

    def _can_merge(self) -> bool:
        """Whether `_merge` may turn a product with this atom into something else."""
        return False

    def _merge(self, factors: Factors) -> Value | None:
        return None

    def expand(self) -> Value:
        """Return the atom."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._arguments))})"


# A scalar and what is done with one are one idea. These come last as they need the classes above.
from qualg._scalars.arithmetic import (
    coefficients,
    distribute,
    expand,
    map_factors,
    power,
    product,
    reciprocal,
    scale,
    total,
)
from qualg._scalars.evaluation import Evaluator
from qualg._scalars.kinds import coerce, is_number, leaves
from qualg._scalars.latex import Writer
from qualg._scalars.pretty import plain_text
from qualg._scalars.substitution import Bindings
