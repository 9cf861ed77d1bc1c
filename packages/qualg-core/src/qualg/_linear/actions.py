"""Linear maps that are given by what they do, because their sum of terms is huge or endless."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, final

from qualg._linear import dummies
from qualg._linear.base import BaseState, Register, tensor
from qualg._linear.digits import keeping_digits
from qualg._linear.dummies import Sides
from qualg._scalars.misuse import MisuseError
from qualg._scalars.scalar import Value
from qualg._scalars.variables import HasVariables


class Action(HasVariables, ABC):
    """A linear map, such as a gate on one site or a beam splitter.

    `action * state`, `action * operator` and `operator * action` apply it. Actions multiply,
    add and scale, and serve as Kraus operators. A number in a sum is a multiple of the identity.
    As in a state, a variable that a weight depends on is integrated: `phi(w) * FockOp("a", "w")`
    creates the packet.

    A direct subclass is a factor of which nothing else is known. To take part in the normal form,
    subclass `BaseOperator`.
    """

    __slots__ = ()
    __array_ufunc__ = None
    _op_priority = 30.0

    @abstractmethod
    def _apply_(self, state: states.State) -> states.State:
        """The image of a state, none of whose dummies is named like a variable of the action."""

    @abstractmethod
    def dagger(self) -> Action:
        """Return the Hermitian conjugate."""

    def _steps_(self) -> tuple[Action, ...]:
        """The factors of a product. Each that has variables defines `replace_var(old, new)`."""
        return (self,)

    def _as_sum(self) -> Any:
        """The `Combination` that does this action's arithmetic."""
        return polynomials.Polynomial.of_action(self)

    @keeping_digits(1)
    def _image(self, other: states.State | operators.Operator) -> Any:
        if not (names := self.get_variables()).isdisjoint(other.get_variables() if names else ()):
            other = other._of_pieces(dummies.avoiding(piece, names) for piece in other._pieces())
        if isinstance(other, states.State):
            return self._apply_(other)
        # An operator is a state with one more site, its bra, which no action touches.
        columns = states.State._of(
            ((_attach(sides), amplitude) for sides, amplitude in other._terms.items()),
            other._sample and _attach(other._sample),
        )
        image = self._apply_(columns)
        rows = ((_detach(sides), amplitude) for sides, amplitude in image._terms.items())
        return operators.Operator._of(rows, image._sample and _detach(image._sample))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, states.State | operators.Operator):
            return self._image(other)
        return self._as_sum().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        if isinstance(other, operators.Operator):
            return (self.dagger() * other.dagger()).dagger()
        return self._as_sum().__rmul__(other)

    def __truediv__(self, other: Any) -> Any:
        return self._as_sum().__truediv__(other)

    def __pow__(self, exponent: int) -> Any:
        return self._as_sum().__pow__(exponent)

    def __add__(self, other: Any) -> Any:
        return self._as_sum().__add__(other)

    def __radd__(self, other: Any) -> Any:
        return self._as_sum().__radd__(other)

    def __neg__(self) -> Any:
        return -self._as_sum()

    def __pos__(self) -> Any:
        return self

    def __sub__(self, other: Any) -> Any:
        return self._as_sum().__sub__(other)

    def __rsub__(self, other: Any) -> Any:
        return self._as_sum().__rsub__(other)

    def __matmul__(self, other: Any) -> Any:
        return self._as_sum().__matmul__(other)

    def __rmatmul__(self, other: Any) -> Any:
        if isinstance(other, states.State):
            raise MisuseError("@ joins two states or two operators: write state @ (action * other)")
        return other @ self._as_sum() if isinstance(other, operators.Operator) else NotImplemented

    def _repr_latex_(self) -> str:
        return str(self._as_sum()._repr_latex_())


def as_sum(obj: Any) -> Any:
    """An action as a `Combination`, and anything else as it is."""
    return obj._as_sum() if isinstance(obj, Action) else obj


def with_free_variables(action: Action) -> Any:
    """The action with its variables as parameters, which an inner product leaves alone."""
    summed = action._as_sum()
    if isinstance(summed, operators.Operator) or not action.get_variables():
        return action
    return _WithParameters(summed)


@final
@dataclass(frozen=True)
class _WithParameters(Action):
    action: polynomials.Polynomial

    def _apply_(self, state: states.State) -> states.State:
        return self.action._apply_(state, keeps_free=True)

    def dagger(self) -> Action:
        """Return the conjugate, with the same parameters."""
        return _WithParameters(self.action.dagger())

    def get_variables(self) -> set[str]:
        """Return the variables of the action."""
        return self.action.get_variables()


@final
@dataclass(frozen=True, eq=False, repr=False)
class _Spectator(BaseState):
    """The bra of an operator's term, as a last site that only shares its variables."""

    bra: BaseState

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Spectator) and self.bra == other.bra

    def __hash__(self) -> int:
        return hash(self.bra)

    def inner_product(self, other: Any) -> Value:
        """Never needed: no action contracts a spectator."""
        raise NotImplementedError

    def _compatible(self, other: Any) -> bool:
        return isinstance(other, _Spectator) and self.bra._compatible(other.bra)

    def get_variables(self) -> set[str]:
        """Return the variables of the bra."""
        return self.bra.get_variables()

    def _rename_(self, names: Mapping[str, str]) -> BaseState:
        return _Spectator(self.bra._rename_(names))

    def _roles_(self) -> Mapping[str, str]:
        return self.bra._roles_()

    def __repr__(self) -> str:
        return "nothing, being past the last site"


def on_kets(act: Callable[[BaseState], states.State], base: BaseState) -> states.State:
    """The image of a base state under a map that is not to see the bra of an operator."""
    if not (isinstance(base, Register) and base.parts and isinstance(base.parts[-1], _Spectator)):
        return act(base)
    ket, bra = _detach((base,))
    image = act(ket)
    rows = ((_attach((new, bra)), amplitude) for new, amplitude in image)
    return states.State._of(rows, image._sample and _attach((*image._sample, bra)))


def _attach(sides: Sides) -> Sides:
    return (tensor(sides[0], _Spectator(sides[1])),)


def _detach(sides: Sides) -> Sides:
    *parts, spectator = sides[0].parts if isinstance(sides[0], Register) else sides
    assert isinstance(spectator, _Spectator)
    return tensor(*parts), spectator.bra


# These come last, as they build on `Action`.
from qualg._linear import operators, polynomials, states  # noqa: E402
