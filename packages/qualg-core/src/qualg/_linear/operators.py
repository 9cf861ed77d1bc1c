"""Operators: linear combinations of outer products of base states."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Self, TypeGuard, cast, final

from numpy.typing import NDArray

from qualg._linear import actions, contraction, dummies, on_sites, placing, states
from qualg._linear.base import BaseState, MissingProtocolError, check_compatible
from qualg._linear.base_operator import BaseOperator as BaseOperator
from qualg._linear.bulk import checked_list, checked_scalars
from qualg._linear.combination import (
    Combination,
    in_one_form,
    in_one_space,
    pair_terms,
)
from qualg._linear.digits import keeping_digits
from qualg._linear.dummies import Sides
from qualg._linear.sites import Selection, as_sites
from qualg._scalars.arithmetic import scale, total
from qualg._scalars.kinds import coerce, is_number, is_scalar
from qualg._scalars.misuse import MisuseError, declined
from qualg._scalars.scalar import Value


@final
class Operator(Combination):
    """The sum of `scalars[i] * base_ops[i]`. The scalars default to 1.

    `*` applies it to a state or an operator, and integrates over the variables it contracts.
    `@` is the tensor product. A number in a sum is a multiple of the identity. Base operators that
    are no outer products give their sum as an `Action`.
    """

    _rank = 2
    _dagger: Operator | None = None
    # A family of operators is often built on one tuple of base operators, which cannot change.
    _last_checked: ClassVar[tuple[Any, list[Sides]]] = (), []

    def __new__(
        cls, base_ops: Iterable[BaseOperator] | None = None, scalars: Iterable[Any] | None = None
    ) -> Self:
        known, all_sides = cls._last_checked
        if base_ops is not known:
            bases = checked_list("base_ops", base_ops, BaseOperator, "BaseOperators")
            if not all(base._is_outer_product for base in bases):
                weights = checked_scalars(scalars, len(bases))
                return cast(Self, sum(w * base for w, base in zip(weights, bases, strict=True)))
            all_sides = in_one_space([base._sides for base in bases])
            if type(base_ops) is tuple:
                cls._last_checked = base_ops, all_sides
        operator = object.__new__(cls)
        operator._fill(all_sides, scalars)
        return operator

    def _label(self, sides: Sides) -> BaseOperator:
        return BaseOperator(*sides)

    def __iter__(self) -> Iterator[tuple[BaseOperator, Value]]:
        return super().__iter__()

    @property
    def shape(self) -> tuple[int, int] | None:
        """The shape of the matrix, or None if a side is not finite."""
        return (0, 0) if self._sample is None else BaseOperator(*self._sample).shape

    def get_scalar(self, base_op: BaseOperator) -> Value:
        """Return the amplitude of a base operator, which is 0 if it is absent."""
        if not isinstance(base_op, BaseOperator):
            raise TypeError(f"get_scalar takes a BaseOperator, not {base_op!r}")
        return self._terms.get(base_op._sides, 0) if base_op._is_outer_product else 0

    def dagger(self) -> Operator:
        """Return the Hermitian conjugate."""
        if self._dagger is None:
            terms = {sides[::-1]: a.conjugate() for sides, a in self._terms.items()}
            self._dagger = self._holding(terms, self._sample and self._sample[::-1])
        return self._dagger

    def __add__(self, other: Any) -> Self:
        if isinstance(other, Operator):
            return super().__add__(other)
        if isinstance(other, actions.Action):
            return self + other.to_operator() if is_outer_product(other) else NotImplemented
        number = coerce(other)
        if number is None:
            return cast(Self, declined(self, "+", other, states.State, BaseState))
        try:
            return self + self._identity()._scaled(number) if number else self
        except MissingProtocolError:
            raise MisuseError(
                "the operator's space has no finite basis, so its identity is no sum of terms:"
                " add the number to operator.on(site, ...)"
            ) from None

    __radd__ = __add__

    def __sub__(self, other: Any) -> Self:
        is_known = isinstance(other, Operator) or is_scalar(other) or is_outer_product(other)
        return self + -other if is_known else NotImplemented

    def __matmul__(self, other: Any) -> Self:
        if is_outer_product(other):
            other = other.to_operator()
        if isinstance(other, actions.Action):
            return cast(Self, placing.side_by_side(self, other._as_sum()))
        return super().__matmul__(other)

    def __eq__(self, other: object) -> bool:
        return self._as_number() == other if is_scalar(other) else super().__eq__(other)

    def __hash__(self) -> int:
        number = self._as_number()
        return super().__hash__() if number is None else hash(number)

    def _as_number(self) -> Value | None:
        """The factor, if this is a multiple of the identity."""
        weights = self._canonical()
        if not weights:
            return 0
        if self.shape != (len(weights),) * 2 or len(factors := set(weights.values())) > 1:
            return None
        is_diagonal = all(ket == bra for ket, bra in self.expand()._terms)
        return factors.pop() if is_diagonal else None

    @keeping_digits(0)
    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Operator | states.State):
            scaled = self._scaled(other)
            return declined(self, "*", other) if scaled is NotImplemented else scaled
        left, right = in_one_form(self, other, side=1)
        if left._sample is None or right._sample is None:
            return right._holding({}, None)
        is_continuous = left._is_continuous or right._is_continuous
        rows = contraction.contract(left._bra_rows(), list(right._terms.items()), is_continuous)
        return right._of(rows, left._sample[:1] + right._sample[1:])

    def _bra_rows(self) -> list[contraction.Row]:
        return [(sides[::-1], amplitude) for sides, amplitude in self._terms.items()]

    def __pow__(self, exponent: int) -> Operator:
        """Return the repeated product. The power 0 is the identity of a finite space."""
        if not isinstance(exponent, numbers.Integral):
            return NotImplemented
        if exponent < 0:
            raise ValueError(f"the power of an operator must not be negative, but it is {exponent}")
        if exponent == 0:
            return self._identity()
        result = self
        for bit in f"{int(exponent):b}"[1:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def _identity(self) -> Operator:
        if self._sample is None:
            raise ValueError("an operator that never had a term has no space, so no identity")
        check_compatible(*self._sample)
        return self._of((((base, base), 1) for base in self._sample[0]._basis_()), None)

    def on(self, *sites: int | str) -> actions.Action:
        """Return this operator acting on some sites, in this order, of a larger system.

        A site is a position, or the name of a photonic mode: `CNOT.on(2, 0) * state`.
        """
        return on_sites.OnSites(self, as_sites(sites))

    @keeping_digits(0)
    def trace(self) -> Value:
        """Return the trace, with its integrals done."""
        square = self
        if self._sample is not None and not self._sample[0]._compatible(self._sample[1]):
            square = self._in_form_of(self._sample)
        if square._sample is not None:
            check_compatible(*square._sample)
        return total(amplitude for _, amplitude in contraction.trace_out(square._bra_rows()))

    @keeping_digits(0)
    def partial_trace(self, keep: Iterable[int | str]) -> Operator:
        """Return the operator on the sites in `keep`, in that order, with the rest traced out.

        A site is a position, or the name of a photonic mode.
        """
        sites = as_sites(keep)
        if self._sample is None:
            return self
        kets, bras = (Selection(sites, side) for side in self._sample)

        def arrange(sides: Sides, amplitude: Value) -> contraction.Row:
            (ket, traced_ket), ket_sign = kets.separate(sides[0])
            (bra, traced_bra), bra_sign = bras.separate(sides[1])
            return (traced_bra, traced_ket, ket, bra), scale(amplitude, ket_sign * bra_sign)

        sample, _ = arrange(self._sample, 1)
        check_compatible(*sample[:2])
        rows = itertools.starmap(arrange, self._terms.items())
        reduced = self._of(contraction.trace_out(rows), sample[2:])
        return (
            reduced._of_pieces(dummies.merge(reduced._pieces())) if self._is_continuous else reduced
        )

    def to_numpy_matrix(
        self, convert_scalars: Callable[..., Any] | None = None, **kwargs: Any
    ) -> NDArray[Any]:
        """Return the matrix; `convert_scalars(scalar, **kwargs)` turns symbols into numbers."""
        if convert_scalars is None:
            return self.to_numpy()

        def converted(amplitude: Value) -> Value:
            given = amplitude if is_number(amplitude) else convert_scalars(amplitude, **kwargs)
            if (number := coerce(given)) is None or not is_number(number):
                raise MisuseError(f"a number is needed, but convert_scalars returns {given!r}")
            return number

        return self._map_amplitudes(converted).to_numpy()

    def __repr__(self) -> str:
        return f"Operator({[base for base, _ in self]!r}, {list(self._terms.values())!r})"


def is_outer_product(obj: object) -> TypeGuard[BaseOperator]:
    """Whether `obj` is `BaseOperator(left, right)`, with no behaviour of its own."""
    return isinstance(obj, BaseOperator) and obj._is_outer_product


def outer_product(left: states.State, right: states.State) -> Operator:
    """Return `|left><right|`. A variable that both amplitudes depend on is renamed apart."""
    for state in (left, right):
        if not isinstance(state, states.State):
            raise TypeError(f"outer_product takes two States, not {state!r}")
    bra = right._map_amplitudes(lambda amplitude: amplitude.conjugate())
    return Operator._of(*pair_terms(left, bra, lambda ket, bra: (ket + bra, 1)))


@keeping_digits(0)
def reduced(state: states.State, keep: Iterable[int | str]) -> Operator:
    """The partial trace of `|state><state|`, found without building the whole."""
    has_bare_photons = state._is_continuous and any(piece.literals() for piece in state._pieces())
    if state._sample is None or has_bare_photons:
        return outer_product(state, state).partial_trace(keep)
    selection = Selection(as_sites(keep), state._sample[0])
    separated = ((*selection.separate(base), amplitude) for base, amplitude in state)
    kets = [(sides[::-1], scale(amplitude, sign)) for sides, sign, amplitude in separated]
    bras = [(sides, amplitude.conjugate()) for sides, amplitude in kets]
    # The contraction gives the adjoint, which is equal, and in which the ket keeps its names.
    rows = contraction.contract(bras, kets, state._is_continuous)
    sample = selection.separate(state._sample[0])[0][:1] * 2
    return Operator._of(((sides, amplitude.conjugate()) for sides, amplitude in rows), sample)
