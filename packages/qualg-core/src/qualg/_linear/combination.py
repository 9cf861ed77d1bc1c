"""A linear combination: the part that states, operators and sums of products share.

The data is a dict from sides to amplitude, where the sides are `(ket,)` for a state, `(ket, bra)`
for an operator and `(word,)` for a sum of products. No amplitude is zero. One sample of the sides
is kept, so that a combination that has become zero still knows its space.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

from numpy.typing import NDArray

from qualg._linear import arrays, dummies, typesetting
from qualg._linear.base import BaseState, check_compatible, weighted_tensor
from qualg._linear.bulk import checked_scalars, collect, collector_paused
from qualg._linear.dummies import Piece, Sides
from qualg._scalars.arithmetic import expand, product, reciprocal
from qualg._scalars.kinds import as_scalar, coerce, is_number
from qualg._scalars.latex import Writer
from qualg._scalars.misuse import MisuseError
from qualg._scalars.numbers import divide, factor_str
from qualg._scalars.scalar import Scalar, Value
from qualg._scalars.substitution import Bindings
from qualg._scalars.symbols import labels_of
from qualg._scalars.variables import HasVariables, renaming

_Left = TypeVar("_Left", bound="Combination")
_Right = TypeVar("_Right", bound="Combination")

# Products of four amplitudes within this factor of 1 stay in the range of floats.
_RANGE = 2**128


class Combination(HasVariables):
    """An immutable weighted sum of terms."""

    # NumPy and SymPy numbers on the left hand the product to us.
    __array_ufunc__ = None
    _op_priority = 30.0
    _iterable = False

    _rank: ClassVar[int]
    _sample: Sides | None
    _addends: tuple[Combination, dict[Sides, Value]] | None = None
    _has_bound_variables: bool | None = None
    _variables: frozenset[str] | None = None
    _merged: dict[Hashable, Value] | None = None

    @cached_property
    def _terms(self) -> dict[Sides, Value]:
        """A sum is done on first use, so that `sum` of many states copies the terms only once."""
        first, later = self, []
        while (addends := first._addends) is not None:
            first = addends[0]
            later.append(addends[1])
        rows = (row for terms in reversed(later) for row in terms.items())
        # The terms come first: another thread takes the lack of addends to mean that they exist.
        self._terms = collect(rows, first._terms)
        self._addends = None
        return self._terms

    def _fill(self, all_sides: list[Sides], scalars: Any) -> None:
        """Take the terms that a constructor was given, once they are `in_one_space`."""
        amplitudes = checked_scalars(scalars, len(all_sides))
        self._sample = all_sides[0] if all_sides else None
        self._terms = dict(zip(all_sides, amplitudes, strict=True))
        if len(self._terms) < len(amplitudes) or not all(amplitudes):
            self._terms = collect(zip(all_sides, amplitudes, strict=True))

    @classmethod
    def _of(cls, rows: Iterable[tuple[Sides, Value]], sample: Sides | None) -> Self:
        """The sum of rows that are known to be compatible."""
        return cls._holding(collect(rows), sample)

    @classmethod
    def _holding(cls, terms: dict[Sides, Value], sample: Sides | None) -> Self:
        combination = object.__new__(cls)
        combination._terms, combination._sample = terms, next(iter(terms), sample)
        return combination

    @collector_paused()
    def _map_amplitudes(self, function: Callable[[Value], Value]) -> Self:
        terms = {sides: new for sides, old in self._terms.items() if (new := function(old))}
        return self._holding(terms, self._sample)

    def _of_pieces(self, pieces: Iterable[Piece]) -> Self:
        return self._of(((piece.sides, piece.amplitude()) for piece in pieces), self._sample)

    def _pieces(self) -> list[Piece]:
        return dummies.pieces_of(self._terms.items())

    @property
    def _is_continuous(self) -> bool:
        if self._has_bound_variables is None:
            self._has_bound_variables = any(s.get_variables() for key in self._terms for s in key)
        return self._has_bound_variables

    def _in_form_of(self, bases: Iterable[BaseState]) -> Self:
        """The same value in the form of these base states, for kinds that have several forms."""
        for site in (site for base in bases for site in base.split()):
            self = site._adopt_(self)
        return self

    def _label(self, sides: Sides) -> Any:
        """The base state or base operator that users see for these sides."""
        raise NotImplementedError

    def _listed(self) -> Mapping[Sides, Value]:
        """The terms in the order in which they are shown."""
        return self._terms

    def __len__(self) -> int:
        return len(self._terms)

    def __iter__(self) -> Iterator[tuple[Any, Value]]:
        return ((self._label(sides), amplitude) for sides, amplitude in self._terms.items())

    def _in_range(self) -> tuple[Self, Value]:
        """The terms in a unit, and the unit: 1, or a power of two where floats would fail."""
        scaled, unit = self, Fraction(1)
        if not any(isinstance(amplitude, Scalar) for amplitude in self._terms.values()):
            while scaled._terms and not 1 / _RANGE < (largest := _largest(scaled)) < _RANGE:
                step = _RANGE if largest < 1 else Fraction(1, _RANGE)
                scaled, unit = scaled * step, unit / step
        return scaled, unit

    # Arithmetic

    def _declined(self, sign: str, other: object) -> Self:
        """What an operator gives for an operand that it does not know."""
        return NotImplemented  # type: ignore[no-any-return]

    def __add__(self, other: Any) -> Self:
        if not isinstance(other, type(self)):
            # Adding the number 0 lets `sum` start.
            return self if _is_zero_number(other) else self._declined("+", other)
        if self._sample is not None and other._sample is not None:
            check_same_space(self._sample, other._sample)
        result = object.__new__(type(self))
        result._sample, result._addends = self._sample or other._sample, (self, other._terms)
        return result

    __radd__ = __add__

    def __sub__(self, other: Any) -> Self:
        is_known = isinstance(other, type(self) | int | float)
        return self + -other if is_known else self._declined("-", other)

    def __rsub__(self, other: Any) -> Self:
        return (-self).__add__(other)

    def __neg__(self) -> Self:
        return self._map_amplitudes(lambda amplitude: -amplitude)

    def __pos__(self) -> Self:
        return self

    def _scaled(self, other: Any) -> Self:
        factor = coerce(other)
        if factor is None:
            return NotImplemented  # type: ignore[no-any-return]
        if isinstance(factor, Scalar) and self._is_continuous:
            dummies.warn_if_unattached(factor, self._terms)
        return self._map_amplitudes(lambda amplitude: product((amplitude, factor)))

    def __mul__(self, other: Any) -> Any:
        return self._scaled(other)

    def __rmul__(self, other: Any) -> Self:
        return self._scaled(other)

    def __truediv__(self, other: Any) -> Self:
        divisor = coerce(other)
        if divisor is None:
            return NotImplemented
        inverse = reciprocal(divisor)
        if isinstance(divisor, Scalar):
            return self._scaled(inverse)
        return self._map_amplitudes(
            lambda a: product((a, inverse)) if isinstance(a, Scalar) else divide(a, divisor)
        )

    def __matmul__(self, other: Any) -> Self:
        return (
            self.tensor_product(other)
            if isinstance(other, type(self))
            else self._declined("@", other)
        )

    def tensor_product(self, other: Self) -> Self:
        """Return `self @ other`. The sites of `self` come first."""
        if not isinstance(other, type(self)):
            raise MisuseError(f"a tensor product takes two {type(self).__name__}s, not {other!r}")
        return self._of(*pair_terms(self, other, _tensor_sides))

    # Equality and simplification

    def _canonical(self) -> dict[Hashable, Value]:
        if self._merged is None:
            rows: Iterable[tuple[Any, Value]] = self._terms.items()
            if self._is_continuous or self.get_variables():
                rows = [(p.identity(), p.constant) for p in dummies.merge(self._pieces())]
            else:
                rows = [((sides, ()), amplitude) for sides, amplitude in rows]
            self._merged = {key: value for key, amplitude in rows if (value := expand(amplitude))}
        return self._merged

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return not self._canonical() if _is_zero_number(other) else NotImplemented
        return self._canonical() == other._canonical()

    def __hash__(self) -> int:
        return hash(frozenset(self._canonical().items()) or 0)

    def expand(self) -> Self:
        """Return the same terms with each amplitude as a sum of products."""
        return self._map_amplitudes(expand)

    def simplify(self) -> Self:
        """Merge terms that differ only in dummy names, and simplify each amplitude."""
        merged = self._of_pieces(dummies.merge(self._pieces())) if self._is_continuous else self
        return merged._map_amplitudes(lambda a: a.simplify() if isinstance(a, Scalar) else a)

    def is_zero(self) -> bool:
        """Whether no term is left after `simplify`."""
        return not self.simplify()

    # Variables and symbols

    def get_variables(self) -> set[str]:
        """Return the names of the continuous variables."""
        if self._variables is None:
            names = {name for key in self._terms for side in key for name in side.get_variables()}
            names.update(*(a._variables for a in self._terms.values() if isinstance(a, Scalar)))
            self._variables = frozenset(names)
        return set(self._variables)

    def replace_var(self, old_variable: str | None = None, new_variable: str | None = None) -> Self:
        """Rename one variable or all. A dummy that is in the way moves aside."""
        variables = self.get_variables()
        names = renaming(variables, old_variable, new_variable)
        if old_variable in variables and new_variable in variables:
            assert old_variable is not None
            new = names[old_variable]
            return self._of_pieces(dummies.replaced(p, old_variable, new) for p in self._pieces())
        terms = {
            tuple([side._rename_(names) for side in sides]): (
                amplitude._rename(names) if isinstance(amplitude, Scalar) else amplitude
            )
            for sides, amplitude in self._terms.items()
        }
        return self._holding(terms, self._sample)

    def subs(self, mapping: Mapping[Any, Any]) -> Self:
        """Replace symbols in the amplitudes and the base states' labels; see `qualg.subs`."""
        return self._map_values(Bindings(mapping).substitute)

    def _map_values(self, function: Callable[[Value], Value]) -> Self:
        def in_label(scalar: Any) -> Value:
            return function(as_scalar(scalar))

        rows = (
            (tuple([side._map_scalars_(in_label) for side in sides]), function(amplitude))
            for sides, amplitude in self._terms.items()
        )
        return self._of(rows, self._sample)

    def _scalars(self) -> list[Value]:
        """The amplitudes, and the scalars in the base states' labels."""
        sides = {side for key in self._terms for side in key}
        return [*self._terms.values(), *(label for side in sides for label in labels_of(side))]

    # Other forms

    def to_numpy(self, values: Mapping[Any, Any] | None = None) -> NDArray[Any]:
        """Return the vector or matrix, real if all entries are.

        `values` is as for `qualg.evaluate`; the axes of its arrays come first.
        """
        return arrays.to_numpy(self._terms, arrays.shape_of(self._sample, self._rank), values or {})

    def to_sympy(self) -> Any:
        """Return a `sympy.Matrix`, or if the space is not finite, a sum over labelled symbols."""
        if any(side.shape is None for side in self._sample or ()):
            return arrays.to_sympy_sum(self)
        return arrays.to_sympy(self._terms, arrays.shape_of(self._sample, 2))

    def to_qutip(self, values: Mapping[Any, Any] | None = None) -> Any:
        """Return a `qutip.Qobj` with one entry of `dims` for each site."""
        return arrays.to_qutip(self._terms, self._sample, values or {})

    def __str__(self) -> str:
        return " + ".join(f"{factor_str(amplitude)}*{label}" for label, amplitude in self)

    def _repr_latex_(self) -> str:
        return f"${typesetting.in_latex(self._listed(), Writer())}$"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(typesetting.in_plain_text(self._listed()))

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own `__repr__` to an inherited `_repr_pretty_`.
        super().__init_subclass__()
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]

    def __reduce__(self) -> tuple[Any, ...]:
        # Hashes differ between processes, so no cached one may travel.
        return self._of, (list(self._terms.items()), self._sample)


def _largest(combination: Combination) -> float:
    try:
        return max(map(abs, map(complex, combination._terms.values())))
    except OverflowError:
        return math.inf


def _is_zero_number(value: object) -> bool:
    return is_number(value) and value == 0


def in_one_space(all_sides: list[Sides]) -> list[Sides]:
    """The sides of some terms, if they can be added."""
    for side in zip(*all_sides, strict=True):
        first, *others = dict(zip(map(id, side), side, strict=True)).values()  # rows share kets
        for base in others:
            check_compatible(first, base)
    return all_sides


def in_one_form(left: _Left, right: _Right, side: int) -> tuple[_Left, _Right]:
    """Both operands, converted so that this side of the left one fits the kets of the right one."""
    if left._sample is None or right._sample is None:
        return left, right
    bra, ket = left._sample[side], right._sample[0]
    if bra._compatible(ket):
        return left, right
    left, right = left._in_form_of([ket]), right._in_form_of([bra])
    if left._sample is not None and right._sample is not None:
        check_compatible(left._sample[side], right._sample[0])
    return left, right


def check_same_space(first: Sides, second: Sides) -> None:
    """Raise unless two terms can be added."""
    for mine, theirs in zip(first, second, strict=True):
        check_compatible(mine, theirs)


def _tensor_sides(left: Sides, right: Sides) -> tuple[Sides, Value]:
    ket, weight = weighted_tensor(left[0], right[0])
    if len(left) == 1:
        return (ket,), weight
    bra, bra_weight = weighted_tensor(left[1], right[1])
    # The right operator passes the left one's sites on its way to its own.
    sign = -1 if left[1]._odd_ and right[0]._odd_ != right[1]._odd_ else 1
    return (ket, bra), product((sign, weight, bra_weight.conjugate()))


def pair_terms(
    left: Combination, right: Combination, join: Callable[[Sides, Sides], tuple[Sides, Value]]
) -> tuple[Iterable[tuple[Sides, Value]], Sides | None]:
    """Each term of `left` times each of `right`, with clashing dummies renamed; and a sample.

    `join` gives the sides of a pair, and a number that multiplies them.
    """
    if left._sample is None or right._sample is None:
        return [], None

    def row(mine: Sides, theirs: Sides, *factors: Value) -> tuple[Sides, Value]:
        sides, weight = join(mine, theirs)
        return sides, product((weight, *factors))

    is_continuous = left._is_continuous or right._is_continuous
    if is_continuous and not left.get_variables().isdisjoint(right.get_variables()):
        pairs = itertools.product(left._pieces(), right._pieces())
        rows = (
            row(a.sides, b.sides, a.constant, b.constant, *a.factors, *b.factors)
            for a, b in itertools.starmap(dummies.side_by_side, pairs)
        )
    else:
        terms = itertools.product(left._terms.items(), right._terms.items())
        rows = (row(mine, theirs, a, b) for (mine, a), (theirs, b) in terms)
    return rows, join(left._sample, right._sample)[0]
