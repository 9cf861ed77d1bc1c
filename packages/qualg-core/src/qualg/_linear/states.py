"""States: linear combinations of base states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, final

from qualg._linear import contraction, operators
from qualg._linear.base import BaseState
from qualg._linear.bulk import checked_list, collector_paused
from qualg._linear.combination import Combination, in_one_form, in_one_space
from qualg._linear.digits import keeping_digits
from qualg._linear.dummies import Sides
from qualg._scalars.arithmetic import expand, multiply_out, product, total
from qualg._scalars.functions import sqrt
from qualg._scalars.misuse import MisuseError, declined
from qualg._scalars.numbers import factor_str
from qualg._scalars.scalar import Scalar, Value


@final
class State(Combination):
    """The sum of `scalars[i] * base_states[i]`. The scalars default to 1.

    Each term is integrated over the continuous variables of its base state.
    """

    _rank = 1

    def __init__(
        self, base_states: Iterable[BaseState] | None = None, scalars: Iterable[Any] | None = None
    ) -> None:
        bases = checked_list("base_states", base_states, BaseState, "base states")
        self._fill(in_one_space([(base,) for base in bases]), scalars)

    def _label(self, sides: Sides) -> BaseState:
        return sides[0]

    def __iter__(self) -> Iterator[tuple[BaseState, Value]]:
        return super().__iter__()

    def _declined(self, sign: str, other: object) -> Any:
        # For `@`, operators have advice of their own.
        others = (operators.Operator,) if sign == "@" else (Combination, operators.BaseOperator)
        return declined(self, sign, other, Scalar, BaseState, *others)

    @property
    def shape(self) -> tuple[int] | None:
        """`(dimension,)`, or None if the space is not finite."""
        return (0,) if self._sample is None else self._sample[0].shape

    def get_scalar(self, base_state: BaseState) -> Value:
        """Return the amplitude of a base state, which is 0 if it is absent."""
        if not isinstance(base_state, BaseState):
            raise TypeError(f"get_scalar takes a base state, not {base_state!r}")
        return self._terms.get((base_state,), 0)

    @collector_paused()
    @keeping_digits(0)
    def inner_product(self, other: State, first_replace_var: bool = True) -> Value:
        """Return `<self|other>`; with continuous variables, its integrand (see `overlap`).

        The variables of `other` are primed first, unless `first_replace_var` is false.
        """
        bras, kets, is_continuous = self._facing(other)
        if is_continuous:
            return contraction.integrand(bras, kets, rename=first_replace_var)
        rows = contraction.contract_discrete(bras, kets, lambda a, b: product((a, b)))
        return total(amplitude for _, amplitude in rows)

    @collector_paused()
    @keeping_digits(0)
    def overlap(self, other: State) -> Value:
        """Return `<self|other>`, expanded and with its integrals done."""
        return total(amplitude for _, amplitude in contraction.contract(*self._facing(other)))

    def _facing(self, other: State) -> tuple[list[contraction.Row], list[contraction.Row], bool]:
        if not isinstance(other, State):
            raise MisuseError(f"an inner product takes two States, not {other!r}")
        left, right = in_one_form(self, other, side=0)
        bras = [(sides, amplitude.conjugate()) for sides, amplitude in left._terms.items()]
        return bras, list(right._terms.items()), left._is_continuous or right._is_continuous

    def norm(self) -> Value:
        """Return `sqrt(<self|self>)`."""
        state, unit = self._in_range()
        square = state.overlap(state)
        root = sqrt(square.simplify() if isinstance(square, Scalar) else max(square.real, 0))
        return root if unit == 1 else product((root, unit))

    def normalized(self) -> State:
        """Return the state divided by its norm."""
        state, _ = self._in_range()
        norm = state.norm()
        if not norm:
            raise ValueError("the zero state cannot be normalized")
        return state / norm

    def to_density(self) -> operators.Operator:
        """Return `|self><self|`."""
        return operators.outer_product(self, self).expand()

    def partial_trace(self, keep: Iterable[int | str]) -> operators.Operator:
        """Return the density operator of the sites in `keep`; see `Operator.partial_trace`."""
        return operators.reduced(self, keep)

    def _bra_str(self) -> str:
        return " + ".join(f"{factor_str(a.conjugate())}*{base._bra_str()}" for base, a in self)

    def __repr__(self) -> str:
        return f"State({list(self)!r})"


def linear_image(state: State, act: Callable[[BaseState], State]) -> State:
    """Extend a map of base states to a state."""
    images = [
        image.expand()._map_amplitudes(partial(multiply_out, expand(amplitude)))
        for base, amplitude in state
        if (image := act(base))._sample is not None
    ]
    result: State = sum(images, State()) if images else state * 0
    return result


BaseState._sum_type = State
