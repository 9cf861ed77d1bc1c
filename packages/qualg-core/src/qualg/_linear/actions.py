"""Linear maps that are given by what they do, because their sum of terms is huge or endless."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, final

from qualg._linear import contraction, dummies
from qualg._linear.base import BaseState, Register, describe, tensor
from qualg._linear.dummies import Sides
from qualg._linear.sites import Selection, Site
from qualg._scalars.expression import Value, coerce, expand, multiply_out, reciprocal
from qualg.operators import Operator
from qualg.states import State


class Action(ABC):
    """A linear map, such as a gate on one site or a beam splitter.

    `action * state`, `action * operator` and `operator * action` apply it. Actions multiply,
    add and scale, and serve as Kraus operators.
    """

    __slots__ = ()
    __array_ufunc__ = None
    _op_priority = 30.0

    @abstractmethod
    def _apply_(self, state: State) -> State:
        """The image of a state, none of whose dummies is named like a variable of the action."""

    @abstractmethod
    def dagger(self) -> Action:
        """Return the Hermitian conjugate."""

    def get_variables(self) -> set[str]:
        """Return the continuous variables that the action names."""
        return set()

    def has_variable(self, variable: str) -> bool:
        """Whether `variable` is one of them."""
        return variable in self.get_variables()

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Action):
            return _Polynomial(
                tuple((a * b, x + y) for a, x in _terms(self) for b, y in _terms(other))
            )
        if not isinstance(other, State | Operator):
            return self.__rmul__(other)
        if not (names := self.get_variables()).isdisjoint(other.get_variables() if names else ()):
            other = other._of_pieces(dummies.avoiding(piece, names) for piece in other._pieces())
        if isinstance(other, State):
            return self._apply_(other)
        # An operator is a state with one more site, its bra, which no action touches.
        columns = State._of(
            ((_attach(sides), amplitude) for sides, amplitude in other._terms.items()),
            other._sample and _attach(other._sample),
        )
        image = self._apply_(columns)
        rows = ((_detach(sides), amplitude) for sides, amplitude in image._terms.items())
        return Operator._of(rows, image._sample and _detach(image._sample))

    def __rmul__(self, other: Any) -> Any:
        if isinstance(other, Operator):
            return (self.dagger() * other.dagger()).dagger()
        factor = coerce(other)
        if factor is None:
            return NotImplemented
        return _Polynomial(tuple((factor * weight, steps) for weight, steps in _terms(self)))

    def __truediv__(self, other: Any) -> Any:
        divisor = coerce(other)
        return NotImplemented if divisor is None else self.__rmul__(reciprocal(divisor))

    def __pow__(self, exponent: int) -> Action:
        if not isinstance(exponent, int) or exponent < 0:
            raise ValueError(f"the power of an action must be a natural number, not {exponent!r}")
        return _Polynomial(((1, (self,) * exponent),))

    def __add__(self, other: Any) -> Action:
        if not isinstance(other, Action):
            return self if isinstance(other, int) and other == 0 else NotImplemented
        return _Polynomial(_terms(self) + _terms(other))

    __radd__ = __add__

    def __neg__(self) -> Any:
        return self.__rmul__(-1)

    def __sub__(self, other: Any) -> Any:
        return self + -other if isinstance(other, Action) else NotImplemented


_Terms = tuple[tuple[Any, tuple[Action, ...]], ...]


def _terms(action: Action) -> _Terms:
    return action.terms if isinstance(action, _Polynomial) else ((1, (action,)),)


@final
@dataclass(frozen=True)
class _Polynomial(Action):
    """A weighted sum of products of actions."""

    terms: _Terms

    def __repr__(self) -> str:
        products = (
            [f"({weight})"] * (weight != 1) + list(map(repr, s)) for weight, s in self.terms
        )
        return " + ".join(" * ".join(factors) or "1" for factors in products)

    def _apply_(self, state: State) -> State:
        result = State()
        for weight, steps in self.terms:
            image = state
            for step in reversed(steps):
                image = step * image
            result += image * weight
        return result

    def get_variables(self) -> set[str]:
        """Return the variables of all steps."""
        return {name for _, steps in self.terms for step in steps for name in step.get_variables()}

    def dagger(self) -> Action:
        """Return the conjugate, with each product reversed."""
        return _Polynomial(
            tuple(
                (weight.conjugate(), tuple(step.dagger() for step in reversed(steps)))
                for weight, steps in self.terms
            )
        )


@final
@dataclass(frozen=True)
class OnSites(Action):
    """An operator on some sites, and the identity, which is never built, on the others."""

    operator: Operator
    sites: tuple[Site, ...]

    def __repr__(self) -> str:
        return f"({self.operator}).on({', '.join(map(repr, self.sites))})"

    def dagger(self) -> Action:
        """Return the conjugate operator on the same sites."""
        sample = self.operator._sample
        if sample is not None and sample[0]._site_count_() != sample[1]._site_count_():
            raise ValueError(
                "the operator changes the number of sites, so its conjugate acts on others:"
                " write operator.dagger().on(...)"
            )
        return OnSites(self.operator.dagger(), self.sites)

    def _apply_(self, state: State) -> State:
        if state._sample is None or self.operator._sample is None:
            return State()
        output, domain = self.operator._sample
        selection = Selection(self.sites, state._sample[0])
        chosen, others = selection.separate(state._sample[0])
        if not domain._compatible(chosen):
            raise ValueError(
                f"the operator acts on states like {describe(domain)}, but the sites"
                f" {list(self.sites)} hold {describe(chosen)}"
            )
        sample = (selection.restore(output, others),)
        is_continuous = bool(self.operator.get_variables())
        has_field = any(site._field_ for site in chosen.split())
        if output._compatible(domain) and not is_continuous and not has_field:
            return State._of(self._in_place(state, selection.places), sample)
        kets = [(selection.separate(sides[0]), a) for sides, a in state._terms.items()]
        is_continuous = is_continuous or state._is_continuous
        rows = contraction.contract(self.operator._bra_rows(), kets, is_continuous)
        return State._of((((selection.restore(*sides),), a) for sides, a in rows), sample)

    def _in_place(self, state: State, places: list[int]) -> Iterator[contraction.Row]:
        """The short way for gates: look up each column once, and swap single sites."""
        columns: dict[Sides, list[tuple[list[tuple[int, BaseState]], Value]]] = {}
        for (base,), amplitude in state._terms.items():
            old = tuple([base._site_(place) for place in places])
            column = columns.get(old)
            if column is None:
                column = columns[old] = [
                    (
                        [
                            (p, n)
                            for p, o, n in zip(places, old, new.split(), strict=True)
                            if o != n
                        ],
                        a,
                    )
                    for new, a in self.operator * tensor(*old).to_state()
                ]
            amplitude = expand(amplitude)
            for changes, entry in column:
                image = base
                for place, site in changes:
                    image = image._with_site_(place, site)
                yield (image,), multiply_out(entry, amplitude)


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
