"""Creation and annihilation, at one frequency or in a wave packet."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, final

from qualg import Action, State, sqrt
from qualg.integrate import integrate
from qualg.scalars import (
    DeltaFunction,
    InnerProductFunction,
    ProductOfScalars,
    SingleVarFunctionScalar,
    Value,
)
from qualg.toolbox import replace_var
from qualg_fock._light.forms import with_variables
from qualg_fock._light.integral_form import Ladder, check_operators
from qualg_fock._light.packet_form import DEFAULT_PACKET, BasePacketState
from qualg_fock._light.photons import (
    Photons,
    by_monomial,
    check_text,
    map_photons,
    unused_variables,
)

_Terms = Iterator[tuple[Photons, Any]]


@final
@dataclass(frozen=True, repr=False)
class FockOp(Ladder, Action):
    """`mode+(variable)`, or with `creation=False` `mode(variable)`; `[a(w), a+(v)] = D[w-v]`.

    The variable is literal: `op * state` does not integrate over it.
    """

    def __post_init__(self) -> None:
        check_text("mode", self.mode)
        check_text("variable", self.variable)

    def dagger(self) -> FockOp:
        """Return the other of the two operators."""
        return FockOp(self.mode, self.variable, not self.creation)

    def get_variables(self) -> set[str]:
        """Return the variable."""
        return {self.variable}

    def replace_var(self, old_variable: str, new_variable: str) -> FockOp:
        """Rename the variable."""
        renamed = FockOp(self.mode, new_variable, self.creation)
        return renamed if old_variable == self.variable else self

    def __mul__(self, other: Any) -> Any:
        return FockOpProduct([self]) * other

    def __str__(self) -> str:
        return f"{self.mode}{'+' if self.creation else ''}({self.variable})"

    def __repr__(self) -> str:
        return f"FockOp({self.mode}, {self.variable}, {self.creation})"

    def _apply_(self, state: State) -> State:
        if not self.creation:
            return map_photons(state, self._annihilate)
        photon = self.mode, self.variable
        return map_photons(
            with_variables(state, frozenset([self.variable])),
            lambda photons, amplitude, _: [(photons._of((photon, *photons._photons)), amplitude)],
        )

    def _annihilate(self, photons: Any, amplitude: Value, elsewhere: set[str]) -> _Terms:
        if isinstance(photons, BasePacketState):
            yield from _lower(
                photons, self.mode, amplitude, lambda p: SingleVarFunctionScalar(p, self.variable)
            )
            return
        for rest, variable, is_gone in _removals(photons, self.mode, elsewhere):
            for factors, holding in by_monomial(amplitude):
                weight = ProductOfScalars([*factors, DeltaFunction(self.variable, variable)])
                # A bare photon's name is literal, so its delta stays.
                yield (
                    rest,
                    integrate(weight, variable) if is_gone and variable in holding else weight,
                )


@final
class FockOpProduct(Action):
    """A product of `FockOp`s. The order matters only between creation and annihilation."""

    def __init__(self, fock_ops: Iterable[FockOp] | None = None) -> None:
        self._operators = check_operators(fock_ops)

    def dagger(self) -> FockOpProduct:
        """Return the Hermitian conjugate."""
        runs = reversed(self._runs())
        return FockOpProduct(operator.dagger() for run in runs for operator in run.elements())

    def variables_in_mode(self, mode: str) -> list[str]:
        """Return the variable of each operator in a mode."""
        return self.variables_by_modes()[mode]

    def variables_by_modes(self) -> dict[str, list[str]]:
        """Return the variables for every mode."""
        variables = defaultdict(list)
        for run in self._runs():
            for operator in run.elements():
                variables[operator.mode].append(operator.variable)
        return variables

    def get_variables(self) -> set[str]:
        """Return all variables."""
        return {operator.variable for operator in self}

    def replace_var(self, old_variable: str, new_variable: str) -> FockOpProduct:
        """Rename a variable."""
        return FockOpProduct(replace_var(op, old_variable, new_variable) for op in self)

    def __iter__(self) -> Iterator[FockOp]:
        return iter(self._operators)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, FockOp | FockOpProduct):
            return FockOpProduct([*self, *([other] if isinstance(other, FockOp) else other)])
        return super().__mul__(other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FockOpProduct) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        return " * ".join(f"{op}^{n}" for run in self._runs() for op, n in run.items())

    def __repr__(self) -> str:
        return f"FockOpProduct({list(self)})"

    def _steps_(self) -> tuple[Action, ...]:
        return self._operators

    def _runs(self) -> list[Counter[FockOp]]:
        """The stretches of operators that commute."""
        return [Counter(run) for _, run in itertools.groupby(self, lambda op: bool(op.creation))]

    def _key(self) -> Hashable:
        return tuple(frozenset(run.items()) for run in self._runs())

    def _apply_(self, state: State) -> State:
        for operator in reversed(self._operators):
            state = Action.__mul__(operator, state)
        return state


@dataclass(frozen=True)
class _PacketOperator(Action):
    mode: str
    packet: str
    creation: bool

    def __repr__(self) -> str:
        return f"{'create' if self.creation else 'annihilate'}({self.mode!r}, {self.packet!r})"

    def dagger(self) -> Action:
        return _PacketOperator(self.mode, self.packet, not self.creation)

    def _apply_(self, state: State) -> State:
        (variable,) = unused_variables(state.get_variables(), 1)

        def create(photons: Any, amplitude: Any, _: set[str]) -> _Terms:
            if isinstance(photons, BasePacketState):
                label = self.packet
                weight = sqrt(photons._photons.count((self.mode, label)) + 1)
            else:
                label, weight = variable, SingleVarFunctionScalar(self.packet, variable)
            yield photons._of((*photons._photons, (self.mode, label))), amplitude * weight

        return map_photons(state, create if self.creation else self._annihilate)

    def _annihilate(self, photons: Any, amplitude: Any, elsewhere: set[str]) -> _Terms:
        if isinstance(photons, BasePacketState):
            yield from _lower(
                photons, self.mode, amplitude, lambda p: InnerProductFunction(self.packet, p)
            )
            return
        for rest, variable, is_gone in _removals(photons, self.mode, elsewhere):
            weight = amplitude * SingleVarFunctionScalar(self.packet, variable, conjugate=True)
            yield rest, integrate(weight, variable) if is_gone else weight


def create(mode: str, packet: str = DEFAULT_PACKET) -> Action:
    """Return the operator that adds a photon with this wave packet to a mode."""
    return _PacketOperator(check_text("mode", mode), check_text("packet", packet), True)


def annihilate(mode: str, packet: str = DEFAULT_PACKET) -> Action:
    """Return the Hermitian conjugate of `create(mode, packet)`."""
    return create(mode, packet).dagger()


def _lower(
    photons: BasePacketState, mode: str, amplitude: Any, weight: Callable[[str], Any]
) -> _Terms:
    for photon, count in photons.occupations.items():
        if photon[0] == mode:
            yield photons._without(photon), amplitude * sqrt(count) * weight(photon[1])


def _removals(
    photons: Photons, mode: str, elsewhere: set[str]
) -> Iterator[tuple[Photons, str, bool]]:
    """For each photon of a mode: the others, its variable, and whether that leaves the term."""
    for photon in photons._photons:
        if photon[0] == mode:
            rest, variable = photons._without(photon), photon[1]
            yield rest, variable, variable not in elsewhere and not rest.has_variable(variable)
