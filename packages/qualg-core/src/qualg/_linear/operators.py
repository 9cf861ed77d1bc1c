"""Operators: linear combinations of outer products of base states."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, final

from numpy.typing import NDArray

from qualg._linear import actions, contraction, dummies, on_sites, states
from qualg._linear.base import BaseState, check_compatible
from qualg._linear.combination import Combination, checked_list, in_one_form, pair_terms
from qualg._linear.dummies import Sides
from qualg._linear.sites import Selection, as_sites
from qualg._scalars.arithmetic import scale, total
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.scalar import Value
from qualg._scalars.variables import HasVariables, renaming


@final
class BaseOperator(HasVariables):
    """`|left><right|`. The two base states may lie in different spaces."""

    __slots__ = ("_sides",)

    def __init__(self, left: BaseState, right: BaseState) -> None:
        for side in (left, right):
            if not isinstance(side, BaseState):
                raise TypeError(f"a BaseOperator takes two base states, not {side!r}")
        self._sides = left, right

    @property
    def left(self) -> BaseState:
        """The ket."""
        return self._sides[0]

    @property
    def right(self) -> BaseState:
        """The base state of the bra."""
        return self._sides[1]

    @property
    def shape(self) -> tuple[int, int] | None:
        """The shape of the matrix, or None if a side is not finite."""
        rows, columns = self.left.shape, self.right.shape
        return None if rows is None or columns is None else (rows[0], columns[0])

    def to_operator(self) -> Operator:
        """Return the operator with this one term."""
        return Operator([self])

    def get_variables(self) -> set[str]:
        """Return the names of the continuous variables."""
        return self.left.get_variables() | self.right.get_variables()

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> BaseOperator:
        """Rename one variable or all."""
        names = renaming(self.get_variables(), old_variable, new_variable)
        return BaseOperator(self.left._rename_(names), self.right._rename_(names))

    def __mul__(self, other: Any) -> Any:
        return self.to_operator().__mul__(other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseOperator) and self._sides == other._sides

    def __hash__(self) -> int:
        return hash(self._sides)

    def __str__(self) -> str:
        return f"Op[{self.left}{self.right._bra_str()}]"

    def __repr__(self) -> str:
        return f"BaseOperator({self.left!r}, {self.right!r})"

    def _repr_latex_(self) -> str:
        return self.to_operator()._repr_latex_()


@final
class Operator(Combination):
    """The sum of `scalars[i] * base_ops[i]`. The scalars default to 1.

    `*` applies it to a state or an operator, and integrates over the variables it contracts.
    `@` is the tensor product.
    """

    _rank = 2
    _dagger: Operator | None = None

    def __init__(
        self, base_ops: Iterable[BaseOperator] | None = None, scalars: Iterable[Any] | None = None
    ) -> None:
        bases = checked_list("base_ops", base_ops, BaseOperator, "BaseOperators")
        self._fill([base._sides for base in bases], scalars)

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
        return self._terms.get(base_op._sides, 0)

    def dagger(self) -> Operator:
        """Return the Hermitian conjugate."""
        if self._dagger is None:
            terms = {sides[::-1]: a.conjugate() for sides, a in self._terms.items()}
            self._dagger = self._holding(terms, self._sample and self._sample[::-1])
        return self._dagger

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Combination):
            return self._scaled(other)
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

    def trace(self) -> Value:
        """Return the trace, with its integrals done."""
        square = self
        if self._sample is not None and not self._sample[0]._compatible(self._sample[1]):
            square = self._in_form_of(self._sample)
        if square._sample is not None:
            check_compatible(*square._sample)
        return total(amplitude for _, amplitude in contraction.trace_out(square._bra_rows()))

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
        return self._map_amplitudes(
            lambda a: a if is_number(a) else as_scalar(convert_scalars(a, **kwargs))
        ).to_numpy()

    def __repr__(self) -> str:
        return f"Operator({[base for base, _ in self]!r}, {list(self._terms.values())!r})"


def outer_product(left: states.State, right: states.State) -> Operator:
    """Return `|left><right|`. A variable that both amplitudes depend on is renamed apart."""
    for state in (left, right):
        if not isinstance(state, states.State):
            raise TypeError(f"outer_product takes two States, not {state!r}")
    bra = right._map_amplitudes(lambda amplitude: amplitude.conjugate())
    return Operator._of(*pair_terms(left, bra, lambda ket, bra: (ket + bra, 1)))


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
