"""The normal form of scalars, and their arithmetic.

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
import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, Self, TypeAlias, cast, final
from weakref import WeakValueDictionary

import numpy as np

from qualg._scalars.exact import exact_sqrt, is_sympy
from qualg._scalars.numbers import NUMBER_TYPES, Number, add, as_number, factor_str, rounded
from qualg._scalars.variables import renaming

Value: TypeAlias = "Number | Scalar"
Key: TypeAlias = tuple[int, ...]
Factors: TypeAlias = tuple["Scalar", ...]
Terms: TypeAlias = dict[Key, tuple[Number, Factors]]

MAX_POWER = 100_000
# Deeper sums are expanded as they are used, so that no walk overflows the stack.
_MAX_NESTING = 24
_EXACT_UFUNCS = {"add", "subtract", "multiply", "divide", "power", "negative", "conjugate", "equal"}

_serials = itertools.count(1)


@functools.total_ordering
class Scalar:
    """An immutable symbolic amplitude. `==` and `hash` follow the expanded value."""

    # SymPy hands mixed arithmetic to us, and does not unpack sums and products in a matrix.
    _op_priority = 20.0
    _iterable = False

    _terms: Terms
    _serial: int
    _nesting = 0
    _hash: int | None = None
    _expansion: Value | None = None
    _conjugate: Value | None = None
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
                self._expansion = total(itertools.starmap(_distribute, self._terms.values()))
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
            from qualg._sympy.simplification import shorten

            return shorten(expansion)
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

    def has_variable(self, variable: str) -> bool:
        """Whether the value depends on the continuous variable."""
        return variable in self._variables

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> Value:
        """Rename one continuous variable or all; the default names are unused primed ones."""
        return self._rename(renaming(self.get_variables(), old_variable, new_variable))

    def subs(self, mapping: Mapping[Any, Any]) -> Value:
        """Return the value with symbols replaced; see `qualg.subs`."""
        from qualg._scalars.substitution import Bindings

        return Bindings(mapping).substitute(self)

    def to_sympy(self) -> Any:
        """Return the equal SymPy expression."""
        from qualg._sympy.conversion import to_sympy

        return to_sympy(self)

    _sympy_ = to_sympy

    def __add__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else total((self, value))

    def __radd__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else total((value, self))

    def __sub__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else total((self, -value))

    def __rsub__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else total((value, -self))

    def __mul__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else product((self, value))

    def __rmul__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else product((value, self))

    def __truediv__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else product((self, reciprocal(value)))

    def __rtruediv__(self, other: Any) -> Any:
        value = coerce(other)
        return NotImplemented if value is None else product((value, reciprocal(self)))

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
        from qualg._sympy.conversion import apply

        return apply(pow, self, value)

    def __rpow__(self, base: Any) -> Any:
        from qualg._sympy.conversion import apply

        value = coerce(base)
        return NotImplemented if value is None else apply(pow, value, self)

    def __abs__(self) -> Value:
        from qualg._sympy.conversion import apply

        return apply(abs, self)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __complex__(self) -> complex:
        from qualg._scalars.evaluation import Evaluator

        return complex(Evaluator({})(self))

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
        from qualg._display.latex import latex

        return f"${latex(self)}$"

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

    @classmethod
    def _intern(cls, *arguments: Any) -> Self:
        atom: Self | None = cls._interned.get((cls, arguments))
        if atom is None:
            atom = object.__new__(cls)
            atom._arguments = arguments
            identity = (cls, atom._prepare())
            serial = next(_serials) * (-1 if atom._can_merge() else 1)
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


class _Compound(Scalar):
    """What sums and products share: they are sequences of their parts."""

    _is_plain = True

    def _adopt(self, combine: Callable[[list[Value]], Value], scalars: Any) -> None:
        if scalars is not None and (isinstance(scalars, str) or not isinstance(scalars, Iterable)):
            raise TypeError(f"{type(self).__name__} takes a list of scalars, not {scalars!r}")
        parts = [] if scalars is None else [as_scalar(scalar) for scalar in scalars]
        self._terms = terms_of(combine(parts))
        self._is_plain = False

    def _plain(self) -> Value:
        return self if self._is_plain else wrap(self._terms)

    def _parts(self) -> list[Value]:
        raise NotImplementedError

    def atoms(self, *sympy_types: type) -> Any:
        """Return the numbers and atoms in the expression, in order."""
        if sympy_types:  # SymPy's `lambdify` asks for its own method of this name
            return self.to_sympy().atoms(*sympy_types)
        return [a for p in self for a in (p.atoms() if isinstance(p, _Compound) else [p])]

    def __len__(self) -> int:
        return len(self._parts())

    def __iter__(self) -> Iterator[Value]:
        return iter(self._parts())

    def __getitem__(self, index: int) -> Value:
        return self._parts()[index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._parts()!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._parts(),)

    def _as_factor(self) -> tuple[Key, tuple[Number, Factors]]:
        if len(self._terms) < 2:
            return next(iter(self._terms.items()), ((), (0, ())))
        plain = self._plain()
        assert isinstance(plain, SumOfScalars)
        return plain._whole()


@final
class ProductOfScalars(_Compound):
    """A product. Iteration yields the number first, unless it is 1, and powers as repeats."""

    def __init__(self, scalars: Iterable[Any] | None = None) -> None:
        self._adopt(product, scalars)

    def _parts(self) -> list[Value]:
        from qualg._scalars.atoms import pair_conjugates

        _, (coefficient, factors) = self._as_factor()
        number = [coefficient] if coefficient != 1 or not factors else []
        return [*number, *pair_conjugates(factors)]

    def __str__(self) -> str:
        return "*".join(map(factor_str, self._parts()))


@final
class SumOfScalars(_Compound):
    """A sum. Iteration yields the number first, unless it is 0."""

    _first_of_its_kind: ClassVar[WeakValueDictionary[Hashable, SumOfScalars]] = (
        WeakValueDictionary()
    )
    _twin: SumOfScalars | None = None

    def __init__(self, scalars: Iterable[Any] | None = None) -> None:
        self._adopt(total, scalars)

    def _parts(self) -> list[Value]:
        ordered = sorted(self._terms.items(), key=lambda item: bool(item[0]))
        return [wrap({key: term}) for key, term in ordered]

    def __str__(self) -> str:
        return f"({' + '.join(map(str, self._parts()))})"

    def _whole(self) -> tuple[Key, tuple[Number, Factors]]:
        """The sum as one factor of a product. Equal sums share a serial while either lives."""
        if not self._nesting:
            identity = frozenset((key, number) for key, (number, _) in self._terms.items())
            twin = self._first_of_its_kind.setdefault(identity, self)
            self._twin = None if twin is self else twin
            self._serial = -next(_serials) if twin is self else twin._serial
            self._nesting = 1 + max(f._nesting for _, fs in self._terms.values() for f in fs)
        if self._nesting > _MAX_NESTING:
            flat = self.expand()
            return flat._as_factor() if isinstance(flat, Scalar) else ((), (flat, ()))
        return (self._serial,), (1, (self,))


def coerce(value: Any) -> Value | None:
    """Like `as_scalar`, but None for what is no scalar."""
    if type(value) is int:
        return value
    if isinstance(value, Scalar):
        return value._plain()
    if is_sympy(value):
        from qualg._sympy.conversion import from_sympy

        return from_sympy(value)
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, numbers.Number):
        return coerce(value.item()) if value.ndim == 0 else None
    return as_number(value)


def as_scalar(value: Any) -> Value:
    """Return a Python, NumPy or SymPy value as a number or a `Scalar`."""
    scalar = coerce(value)
    if scalar is None:
        raise TypeError(f"expected a number or a scalar, not the {type(value).__name__} {value!r}")
    return scalar


def terms_of(value: Value) -> Terms:
    """The normal form of a number or a scalar."""
    if isinstance(value, Scalar):
        return value._terms
    return {(): (value, ())} if value else {}


def wrap(terms: Terms) -> Value:
    """The simplest object that has this normal form."""
    scalar: Scalar
    if len(terms) == 1:
        ((coefficient, factors),) = terms.values()
        if not factors:
            return coefficient
        if len(factors) <= 2 and coefficient == 1:
            single = factors[0] if len(factors) == 1 else _modulus_squared(*factors)
            if single is not None:
                return single
        scalar = object.__new__(ProductOfScalars)
    elif terms:
        scalar = object.__new__(SumOfScalars)
    else:
        return 0
    scalar._terms = terms
    return scalar


def _modulus_squared(first: Scalar, second: Scalar) -> Scalar | None:
    paired: Callable[[Scalar], Scalar | None] | None = getattr(first, "_paired_with", None)
    return paired(second) if paired else None


def total(values: Iterable[Value]) -> Value:
    """The sum of any number of values, in time linear in their terms."""
    terms: Terms = {}
    constant: Number = 0
    for value in values:
        if not isinstance(value, Scalar):
            constant = add(constant, value) if constant else value
        elif not terms:
            terms.update(value._terms)
        else:
            for key, term in value._terms.items():
                _accumulate(terms, key, term)
    if not terms:
        return constant
    if constant and () in terms:
        _accumulate(terms, (), (constant, ()))
    elif constant:
        terms = {(): (constant, ()), **terms}
    return wrap(terms)


def _accumulate(terms: Terms, key: Key, term: tuple[Number, Factors]) -> None:
    known = terms.get(key)
    if known is None:
        terms[key] = term
    elif coefficient := add(known[0], term[0]):
        terms[key] = coefficient, known[1]
    else:
        del terms[key]


def product(values: Iterable[Value], merge: bool = True) -> Value:
    """The product of any number of values, with sums left unexpanded."""
    coefficient: Number = 1
    serials: list[int] = []
    factors: list[Scalar] = []
    for value in values:
        if isinstance(value, Atom):
            serials.append(value._serial)
            factors.append(value)
        elif isinstance(value, Scalar):
            key, (number, more) = value._as_factor()
            coefficient *= number
            serials += key
            factors += more
        else:
            coefficient *= value
    if not factors or not coefficient:
        return 0 if factors else coefficient
    serials.sort()
    if merge and serials[0] < 0:
        merging = next((f for f in factors if f._serial < 0 and isinstance(f, Atom)), None)
        if merging is not None and (merged := merging._merge(tuple(factors))) is not None:
            return product((coefficient, merged), merge=False)
    return wrap({tuple(serials): (coefficient, tuple(factors))})


def power(value: Value, exponent: int, merge: bool = True) -> Value:
    """A value multiplied by itself."""
    if exponent > MAX_POWER:
        raise ValueError(f"the power {exponent} is above the limit of {MAX_POWER}")
    return product([value] * exponent, merge)


def scale(value: Value, number: Number) -> Value:
    """A value times a number, multiplied into each term of a sum."""
    if not isinstance(value, Scalar):
        result: Number = value * number
        return result
    if type(number) is int and number == 1:
        return value
    terms: Terms = {}
    for key, (old, factors) in value._terms.items():
        if new := number * old:
            terms[key] = new, factors
    return wrap(terms)


def expand(value: Value) -> Value:
    """A value as a sum of products."""
    return value.expand() if isinstance(value, Scalar) else value


def multiply_out(first: Value, second: Value) -> Value:
    """The expanded product of two expanded values."""
    if not isinstance(second, Scalar):
        return scale(first, second)
    if not isinstance(first, Scalar):
        return scale(second, first)
    terms: Terms = {}
    for key, (number, factors) in first._terms.items():
        for other_key, (other_number, other_factors) in second._terms.items():
            if not (coefficient := number * other_number):
                continue
            if key and other_key and min(key[0], other_key[0]) < 0:
                merged = product((coefficient, *factors, *other_factors))
                for item in terms_of(expand(merged)).items():
                    _accumulate(terms, *item)
            else:
                both = tuple(sorted(key + other_key))
                _accumulate(terms, both, (coefficient, factors + other_factors))
    return wrap(terms)


def dot(pairs: Sequence[tuple[Value, Value]]) -> Value:
    """The sum of `multiply_out` over pairs, without an object for each number times a scalar."""
    terms: Terms = {}
    for weight, value in pairs:
        if isinstance(weight, Scalar) or not isinstance(value, Scalar):
            return total(itertools.starmap(multiply_out, pairs))
        for key, (old, factors) in value._terms.items():
            if new := weight * old:
                _accumulate(terms, key, (new, factors))
    return wrap(terms)


def _distribute(coefficient: Number, factors: Factors) -> Value:
    result: Value = coefficient
    if all(isinstance(factor, Atom) for factor in factors):
        return product((result, *factors), merge=False)
    for factor in factors:
        result = multiply_out(result, factor.expand())
    return result


def reciprocal(value: Value) -> Value:
    """One over a value, exact if the value is."""
    if not expand(value):
        raise ZeroDivisionError("division by zero")
    inverse: Value = value**-1 if isinstance(value, Scalar) else Fraction(1) / value
    return inverse


def coefficients(value: Value) -> dict[Key, Number]:
    """The coefficient of each monomial of the expanded value."""
    return {key: number for key, (number, _) in terms_of(expand(value)).items()}


def monomials(value: Any) -> list[tuple[Number, Factors]]:
    """Return the expanded value as pairs of a number and the atoms that it multiplies."""
    return list(terms_of(expand(as_scalar(value))).values())


def map_factors(scalar: Scalar, image: Callable[[Scalar], Value]) -> Value:
    """The scalar with each factor replaced by its image."""
    return total(product([c, *map(image, factors)]) for c, factors in scalar._terms.values())


def leaves(scalar: Scalar) -> Sequence[Atom]:
    """The distinct atoms of a scalar, nested sums included."""
    found: dict[int, Atom] = {}
    pending, seen = [scalar], set()
    while pending:
        for _, factors in pending.pop()._terms.values():
            for factor in factors:
                if isinstance(factor, Atom):
                    found[factor._serial] = factor
                elif factor._serial not in seen:
                    seen.add(factor._serial)
                    pending.append(factor)
    return list(found.values())


def is_number(n: Any) -> bool:
    """Whether `n` is a number: a Python or NumPy one, or an exact one such as `sqrt(2)/4`."""
    if isinstance(n, Scalar):
        return all(atom._is_constant for atom in leaves(n))
    if is_sympy(n):
        from qualg._sympy.symbols import is_constant

        return is_constant(n)
    return type(n) in NUMBER_TYPES or isinstance(n, numbers.Number)


def is_scalar(n: Any) -> bool:
    """Whether `n` can be an amplitude."""
    return isinstance(n, Scalar | numbers.Number) or is_sympy(n)
