"""Linear maps that are given by what they do, because their sum of terms is huge or endless."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, final

from qualg._linear import dummies, operators, states
from qualg._linear.base import BaseState, Register, tensor
from qualg._linear.dummies import Sides
from qualg._linear.integration import integrate_free as integrate
from qualg._linear.toolbox import get_variables, replace_var
from qualg._scalars.arithmetic import product, reciprocal
from qualg._scalars.atoms import DeltaFunction
from qualg._scalars.kinds import coerce, is_scalar
from qualg._scalars.scalar import Value
from qualg._scalars.variables import HasVariables, unused_names

# No user's name starts with this character.
_HIDDEN = "\2"


class Action(HasVariables, ABC):
    """A linear map, such as a gate on one site or a beam splitter.

    `action * state`, `action * operator` and `operator * action` apply it. Actions multiply,
    add and scale, and serve as Kraus operators. A number in a sum is a multiple of the identity.
    As in a state, a variable that a weight depends on is integrated: `phi(w) * FockOp("a", "w")`
    creates the packet.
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

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Action):
            return _Polynomial(tuple(a.times(b) for a in _terms(self) for b in _terms(other)))
        if not isinstance(other, states.State | operators.Operator):
            return self.__rmul__(other)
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

    def __rmul__(self, other: Any) -> Any:
        if isinstance(other, operators.Operator):
            return (self.dagger() * other.dagger()).dagger()
        factor = coerce(other)
        if factor is None:
            return NotImplemented
        return _Polynomial(tuple(_Term(factor * weight, steps) for weight, steps in _terms(self)))

    def __truediv__(self, other: Any) -> Any:
        divisor = coerce(other)
        return NotImplemented if divisor is None else self.__rmul__(reciprocal(divisor))

    def __pow__(self, exponent: int) -> Action:
        if not isinstance(exponent, int) or exponent < 0:
            raise ValueError(f"the power of an action must be a natural number, not {exponent!r}")
        return math.prod([self] * exponent, start=_IDENTITY)

    def __add__(self, other: Any) -> Action:
        if isinstance(other, Action):
            return _Polynomial(_terms(self) + _terms(other))
        number = coerce(other)
        if number is None:
            return NotImplemented
        return _Polynomial((*_terms(self), _Term(number, ()))) if number else self

    __radd__ = __add__

    def __neg__(self) -> Any:
        return self.__rmul__(-1)

    def __sub__(self, other: Any) -> Any:
        return self + -other if isinstance(other, Action) or is_scalar(other) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)


class _Term(NamedTuple):
    """A weight times a product of actions, integrated over the variables that both hold."""

    weight: Any
    steps: tuple[Any, ...]

    def named(self) -> set[str]:
        return {name for step in self.steps for name in step.get_variables()}

    def mentioned(self) -> set[str]:
        return get_variables(self.weight)

    def apart_from(self, other: _Term) -> _Term:
        weight, steps = self
        clashes = self.named() & self.mentioned() & other.mentioned()
        taken = self.named() | self.mentioned() | other.named() | other.mentioned()
        for old, new in unused_names(clashes, taken).items():
            weight = replace_var(weight, old, new)
            steps = tuple(replace_var(step, old, new) for step in steps)
        return _Term(weight, steps)

    def times(self, other: _Term) -> _Term:
        """The product. As in `@`, a dummy is renamed if the other weight depends on it too."""
        right = other.apart_from(self)
        left = self.apart_from(right)
        return _Term(left.weight * right.weight, left.steps + right.steps)

    def apply(self, state: states.State, keeps_free: bool) -> states.State:
        """The image of a state. With `keeps_free`, no photon takes a variable's name."""
        hidden = {name: f"{_HIDDEN}{name}" for name in self.named() & self.mentioned()}
        parameters = {name: name for name in self.named() if keeps_free} | hidden
        for step in reversed(self.steps):
            # A delta ties the step to its parameter, so that later steps cannot integrate it away.
            deltas = {}
            for name in sorted(step.get_variables() & parameters.keys()):
                taken = state.get_variables() | step.get_variables() | self.mentioned()
                is_unused = name in hidden and not state.has_variable(name)
                own = name if is_unused else unused_names([name], taken | self.named())[name]
                step, deltas[own] = (
                    step.replace_var(name, own),
                    DeltaFunction(own, parameters[name]),
                )
            state = step * state
            if deltas:
                state = integrate(state * product(deltas.values()), set(deltas))
        image: states.State = state * (self.weight._rename(hidden) if hidden else self.weight)
        return integrate(image, set(hidden.values())) if hidden else image

    def __repr__(self) -> str:
        factors = [f"({self.weight})"] * (self.weight != 1) + list(map(repr, self.steps))
        return " * ".join(factors) or "1"


def _terms(action: Action) -> tuple[_Term, ...]:
    return action.terms if isinstance(action, _Polynomial) else (_Term(1, action._steps_()),)


@final
@dataclass(frozen=True)
class _Polynomial(Action):
    """A weighted sum of products of actions."""

    terms: tuple[_Term, ...]
    keeps_free: bool = False

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def _apply_(self, state: states.State) -> states.State:
        return sum((term.apply(state, self.keeps_free) for term in self.terms), states.State())

    def get_variables(self) -> set[str]:
        """Return the variables of all steps."""
        return {name for term in self.terms for name in term.named()}

    def dagger(self) -> Action:
        """Return the conjugate, with each product reversed."""
        return _Polynomial(
            tuple(
                _Term(weight.conjugate(), tuple(step.dagger() for step in reversed(steps)))
                for weight, steps in self.terms
            )
        )


_IDENTITY: Action = _Polynomial((_Term(1, ()),))


def with_free_variables(action: Action) -> Action:
    """The action with its variables as parameters, which an inner product leaves alone."""
    return _Polynomial(_terms(action), keeps_free=True) if action.get_variables() else action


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


def _attach(sides: Sides) -> Sides:
    return (tensor(sides[0], _Spectator(sides[1])),)


def _detach(sides: Sides) -> Sides:
    *parts, spectator = sides[0].parts if isinstance(sides[0], Register) else sides
    assert isinstance(spectator, _Spectator)
    return tensor(*parts), spectator.bra
