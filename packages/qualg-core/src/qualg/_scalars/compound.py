"""Sums and products as users see them: sequences of their parts."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, ClassVar, final
from weakref import WeakValueDictionary

from qualg._scalars import arithmetic
from qualg._scalars.atoms import pair_conjugates
from qualg._scalars.kinds import as_scalar, terms_of
from qualg._scalars.numbers import Number, factor_str
from qualg._scalars.rounding import identity_of
from qualg._scalars.scalar import Factors, Key, Scalar, Value, serials

# Deeper sums are expanded as they are used, so that no walk overflows the stack.
_MAX_NESTING = 24

_interning = threading.Lock()


class _Compound(Scalar):
    """What sums and products share: they are sequences of their parts."""

    def _adopt(self, combine: Callable[[list[Value]], Value], scalars: Any) -> None:
        if scalars is not None and (isinstance(scalars, str) or not isinstance(scalars, Iterable)):
            raise TypeError(f"{type(self).__name__} takes a list of scalars, not {scalars!r}")
        parts = [] if scalars is None else [as_scalar(scalar) for scalar in scalars]
        self._terms = terms_of(combine(parts))
        self._is_plain = False

    def _plain(self) -> Value:
        return self if self._is_plain else arithmetic.wrap(self._terms)

    def _parts(self) -> list[Value]:
        raise NotImplementedError

    def _saved_parts(self) -> list[Value]:
        """Parts from which the scalar can be made again, to the last remembered digit."""
        return self._parts()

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
        return type(self), (self._saved_parts(),)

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
        self._adopt(arithmetic.product, scalars)

    def _parts(self) -> list[Value]:
        _, (coefficient, factors) = self._as_factor()
        number = [coefficient] if coefficient != 1 or not factors else []
        return [*number, *pair_conjugates(factors)]

    def _saved_parts(self) -> list[Value]:
        _, (coefficient, factors) = self._as_factor()
        is_hidden = factors and coefficient == 1 and not arithmetic.is_plain_one(coefficient)
        return [coefficient, *self._parts()] if is_hidden else self._parts()

    def __str__(self) -> str:
        return "*".join(map(factor_str, self._parts()))

    def __repr__(self) -> str:
        # An atom is a product only to hold a coefficient that rounds to 1.
        parts = self._parts()
        return repr(parts[0]) if self._is_plain and len(parts) == 1 else super().__repr__()


@final
class SumOfScalars(_Compound):
    """A sum. Iteration yields the number first, unless it is 0."""

    _first_of_its_kind: ClassVar[WeakValueDictionary[Hashable, SumOfScalars]] = (
        WeakValueDictionary()
    )
    _twin: SumOfScalars | None = None

    def __init__(self, scalars: Iterable[Any] | None = None) -> None:
        self._adopt(arithmetic.total, scalars)

    def _parts(self) -> list[Value]:
        ordered = sorted(self._terms.items(), key=lambda item: bool(item[0]))
        return [arithmetic.wrap({key: term}) for key, term in ordered]

    def __str__(self) -> str:
        return f"({' + '.join(map(str, self._parts()))})"

    def _whole(self) -> tuple[Key, tuple[Number, Factors]]:
        """The sum as one factor of a product. Equal sums share a serial while either lives."""
        if not self._nesting:
            # Coefficients that are equal as floats may remember different values.
            identity = frozenset(
                (key, identity_of(number)) for key, (number, _) in self._terms.items()
            )
            with _interning:
                twin = self._first_of_its_kind.setdefault(identity, self)
                if not twin._nesting:
                    twin._serial = -next(serials)
                    terms = twin._terms.values()
                    twin._nesting = 1 + max(f._nesting for _, fs in terms for f in fs)
                self._twin = None if twin is self else twin
                self._serial = twin._serial
                self._nesting = twin._nesting
        if self._nesting > _MAX_NESTING:
            flat = self.expand()
            return flat._as_factor() if isinstance(flat, Scalar) else ((), (flat, ()))
        return (self._serial,), (1, (self,))
