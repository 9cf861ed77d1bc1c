"""Creation and annihilation, at one frequency or in a wave packet."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self, final

from qualg import Action, BaseOperator, State, free_symbols, latex, sqrt
from qualg.integrate import integrate
from qualg.scalars import (
    DeltaFunction,
    InnerProductFunction,
    ProductOfScalars,
    SingleVarFunctionScalar,
    Value,
)
from qualg.toolbox import get_variables, replace_var
from qualg_fock._light.integral_form import BaseFockState, Ladder, check_operators, with_variables
from qualg_fock._light.packet_form import DEFAULT_PACKET, BasePacketState, number_state
from qualg_fock._light.photons import (
    Photons,
    by_monomial,
    check_text,
    map_photons,
    unused_variables,
)

_Terms = Iterator[tuple[Photons, Any]]
_DAGGER = r"^{\dagger}"


class LadderOperator(BaseOperator):
    """The algebra that both kinds share. In normal order creation comes first, sorted by mode."""

    mode: str
    creation: bool

    def _place(self) -> tuple[Any, ...]:
        return not self.creation, self.mode, *self._shape()

    def _shape(self) -> tuple[bool, str]:
        """Whether it acts at one frequency, and the name of that or of the packet."""
        raise NotImplementedError

    @property
    def _sites_(self) -> tuple[str]:
        return (self.mode,)

    def _times_(self, other: Any) -> Any:
        if not isinstance(other, LadderOperator) or self._place() <= other._place():
            return None
        if self.mode != other.mode or bool(self.creation) == bool(other.creation):
            return other * self
        commutator: Any
        match self._shape(), other._shape():
            case (True, w), (True, v) if w == v:
                return None  # D[w-w] is infinite.
            case (True, w), (True, v):
                commutator = DeltaFunction(w, v)
            case (True, w), (False, packet):
                commutator = SingleVarFunctionScalar(packet, w)
            case (False, packet), (True, w):
                commutator = SingleVarFunctionScalar(packet, w, conjugate=True)
            case (_, bra), (_, ket):
                commutator = InnerProductFunction(bra, ket)
        return other * self + commutator

    def _probes_(self) -> list[State]:
        return [number_state({self.mode: count}) for count in range(3)]


@final
@dataclass(frozen=True, repr=False)
class FockOp(Ladder, LadderOperator):
    """`mode+(variable)`, or with `creation=False` `mode(variable)`; `[a(w), a+(v)] = D[w-v]`.

    The variable is literal: `op * state` does not integrate over it.
    """

    _independent_ = True

    def __post_init__(self) -> None:
        check_text("mode", self.mode)
        check_text("variable", self.variable)

    def dagger(self) -> FockOp:
        """Return the other of the two operators."""
        return FockOp(self.mode, self.variable, not self.creation)

    def get_variables(self) -> set[str]:
        """Return the variable."""
        return {self.variable}

    def replace_var(self, old_variable: str, new_variable: str) -> FockOp:  # type: ignore[override]
        """Rename the variable."""
        renamed = FockOp(self.mode, new_variable, self.creation)
        return renamed if old_variable == self.variable else self

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, FockOp | FockOpProduct):
            return FockOpProduct([self]) * other
        return super().__mul__(other)

    def __str__(self) -> str:
        return f"{self.mode}{'+' if self.creation else ''}({self.variable})"

    def __repr__(self) -> str:
        return f"FockOp({self.mode}, {self.variable}, {self.creation})"

    def _shape(self) -> tuple[bool, str]:
        return True, self.variable

    @property
    def _form_(self) -> BaseFockState | None:
        return BaseFockState() if self.creation else None

    def _latex_(self) -> str:
        return f"{{{latex(self.mode)}}}{_DAGGER * bool(self.creation)}({latex(self.variable)})"

    def _to_data_(self) -> Any:
        return [self.mode, self.variable, bool(self.creation)]

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(*data)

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
                    _integrated(weight, variable) if is_gone and variable in holding else weight,
                )


@final
class FockOpProduct(BaseOperator):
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

    def replace_var(self, old_variable: str, new_variable: str) -> FockOpProduct:  # type: ignore[override]
        """Rename a variable."""
        return FockOpProduct(replace_var(op, old_variable, new_variable) for op in self)

    def __iter__(self) -> Iterator[FockOp]:
        return iter(self._operators)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, FockOp | FockOpProduct):
            return FockOpProduct([*self, *([other] if isinstance(other, FockOp) else other)])
        return super().__mul__(other)

    def __eq__(self, other: object) -> bool:
        return bool(self._sorted() == (other._sorted() if type(other) is type(self) else other))

    def __hash__(self) -> int:
        return hash(self._sorted())

    def simplify(self) -> Action:
        """Return the product in normal order, with creation before annihilation."""
        is_ordered = all(x.creation or not y.creation for x, y in itertools.pairwise(self))
        return self if is_ordered else self._sorted().simplify()

    def __str__(self) -> str:
        return " * ".join(f"{op}^{n}" for run in self._runs() for op, n in run.items())

    def __repr__(self) -> str:
        return f"FockOpProduct({list(self)})"

    def _steps_(self) -> tuple[Action, ...]:
        return self._operators

    def _runs(self) -> list[Counter[FockOp]]:
        """The stretches of operators that commute."""
        return [Counter(run) for _, run in itertools.groupby(self, lambda op: bool(op.creation))]

    def _sorted(self) -> Any:
        """The equal sum of products, in which each stretch is sorted."""
        runs = (sorted(run.elements(), key=FockOp._place) for run in self._runs())
        return 1 * FockOpProduct(itertools.chain.from_iterable(runs))

    def _to_data_(self) -> Any:
        return list(self)

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(data)

    def _apply_(self, state: State) -> State:
        for operator in reversed(self._operators):
            state = operator * state
        return state


@final
@dataclass(frozen=True, eq=False)
class PacketOperator(LadderOperator):
    """The integral of `packet(w) mode+(w)`, or its conjugate; `[a_f, a+_g] = <f|g>`."""

    mode: str
    packet: str
    creation: bool

    def __repr__(self) -> str:
        return f"{'create' if self.creation else 'annihilate'}({self.mode!r}, {self.packet!r})"

    def dagger(self) -> Action:
        """Return the other of the two operators."""
        return replace(self, creation=not self.creation)

    def _key_(self) -> Hashable:
        return PacketOperator, self.mode, self.packet, self.creation

    def _shape(self) -> tuple[bool, str]:
        return False, self.packet

    def _expanded_(self) -> Any:
        packet = SingleVarFunctionScalar(self.packet, "w", conjugate=not self.creation)
        return packet * FockOp(self.mode, "w", self.creation)

    def _text_(self) -> str:
        packet = f"[{self.packet}]" * (self.packet != DEFAULT_PACKET)
        return f"{self.mode}{packet}{'†' * self.creation}"

    def _latex_(self) -> str:
        packet = f"_{{{latex(self.packet)}}}" * (self.packet != DEFAULT_PACKET)
        return f"{{{latex(self.mode)}}}{packet}{_DAGGER * self.creation}"

    def _to_data_(self) -> Any:
        return [self.mode, self.packet, self.creation]

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        mode, packet, creation = data
        return cls(check_text("mode", mode), check_text("packet", packet), bool(creation))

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
            yield rest, _integrated(weight, variable) if is_gone else weight


def create(mode: str, packet: str = DEFAULT_PACKET) -> Action:
    """Return the operator that adds a photon with this wave packet to a mode."""
    return PacketOperator(check_text("mode", mode), check_text("packet", packet), True)


def annihilate(mode: str, packet: str = DEFAULT_PACKET) -> Action:
    """Return the Hermitian conjugate of `create(mode, packet)`."""
    return create(mode, packet).dagger()


def _integrated(weight: Any, variable: str) -> Any:
    """The integral over a photon's variable, which has nothing to do with a symbol of its name."""
    symbols = free_symbols(weight)
    if variable not in symbols:
        return integrate(weight, variable)
    (other,) = unused_variables({*symbols, *get_variables(weight)}, 1)
    return integrate(replace_var(weight, variable, other), other)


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
