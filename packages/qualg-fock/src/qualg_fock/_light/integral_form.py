"""Creation operators with continuous variables, applied to the vacuum."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, Self, TypeVar, final

from qualg import BaseState, State, expand, latex, sqrt
from qualg.scalars import (
    DeltaFunction,
    ProductOfScalars,
    SingleVarFunctionScalar,
    SumOfScalars,
    Value,
)
from qualg_fock._light.packet_form import BasePacketState
from qualg_fock._light.photons import (
    MisuseError,
    Photons,
    by_monomial,
    check_text,
    converted,
    map_photons,
    unused_variables,
)
from qualg_fock._light.tables import check_size, tables

_delta = lru_cache(maxsize=4096)(DeltaFunction)


@dataclass(frozen=True)
class Ladder:
    """What a base state reads from a `FockOp`."""

    mode: str
    variable: str
    creation: bool = True


_Ladder = TypeVar("_Ladder", bound=Ladder)


def check_operators(fock_ops: Iterable[_Ladder] | None) -> tuple[_Ladder, ...]:
    """The operators of a product, of which None has none."""
    if not isinstance(fock_ops, Iterable | None):
        raise TypeError(f"fock_ops must be a list of FockOps, not {fock_ops!r}")
    operators = tuple(() if fock_ops is None else fock_ops)
    for operator in operators:
        if not isinstance(operator, Ladder):
            raise TypeError(f"fock_ops must hold FockOps, not {operator!r}")
    return operators


@final
class BaseFockState(Photons):
    """`a+(w) b+(v) ... |0>`, with no normalizing factor. With no operators it is the vacuum."""

    __slots__ = ()

    def __init__(self, fock_ops: Iterable[Ladder] | None = None) -> None:
        operators = check_operators(fock_ops)
        for operator in operators:
            if not operator.creation:
                raise MisuseError(
                    f"a base state takes creation operators only; apply {operator} as op * state"
                )
        self._hold(tuple((operator.mode, operator.variable) for operator in operators))

    def inner_product(self, other: Any) -> Value:
        """Return the sum, over all pairings of photons in the same mode, of their deltas."""
        self._check_form(other)
        return self._pairings_(other, {})

    def _pairings_(self, other: Any, kinds: Mapping[str, Hashable]) -> Value:
        if self._numbers != other._numbers:
            return 0
        bras, kets = self._groups(kinds), other._groups(kinds)
        margins = {m: (tuple(map(len, bras[m])), tuple(map(len, kets[m]))) for m in bras}
        check_size(margins.values())
        sums = []
        for mode, sizes in margins.items():
            terms = []
            for count, cells in tables(*sizes):
                rows, columns = list(map(iter, bras[mode])), list(map(iter, kets[mode]))
                deltas = [_delta(next(rows[i]), next(columns[j])) for i, j in cells]
                terms.append(ProductOfScalars([count, *deltas]))
            sums.append(SumOfScalars(terms))
        result: Value = expand(ProductOfScalars(sums))
        return result

    def _groups(self, kinds: Mapping[str, Hashable]) -> dict[str, list[list[str]]]:
        """The interchangeable variables of each mode. One that two photons share stands alone."""
        variables = [variable for _, variable in self._photons]
        groups: dict[str, dict[Hashable, list[str]]] = {}
        for mode, variable in self._photons:
            kind = (
                (kinds[variable],)
                if variable in kinds and variables.count(variable) == 1
                else variable
            )
            groups.setdefault(mode, {}).setdefault(kind, []).append(variable)
        return {mode: list(by_kind.values()) for mode, by_kind in groups.items()}

    def _as_packets(self, amplitude: Value, elsewhere: set[str]) -> Iterator[tuple[Photons, Any]]:
        variables = [variable for _, variable in self._photons]
        for factors, holding in by_monomial(amplitude):
            named = []
            for mode, variable in self._photons:
                match holding.get(variable, []):
                    case [SingleVarFunctionScalar(is_conjugated=False) as function] if (
                        variable not in elsewhere and variables.count(variable) == 1
                    ):
                        named.append((mode, function.func_name))
                        factors.remove(function)
                    case found:
                        raise ValueError(
                            f"there is no packet form: the photon {mode}+({variable}) needs a"
                            " variable of its own with exactly one wave packet, and has"
                            f" {list(map(str, found))}"
                        )
            packets = BasePacketState._of(named)
            yield packets, ProductOfScalars([*factors, sqrt(packets._arrangements())])

    def _adopt_(self, obj: Any) -> Any:
        return converted(obj, with_variables)

    def get_variables(self) -> set[str]:
        """Return the variables of the photons."""
        return {variable for _, variable in self._photons}

    def _rename_(self, names: Mapping[str, str]) -> BaseState:
        return self._of([(mode, names.get(name, name)) for mode, name in self._photons])

    def _roles_(self) -> Mapping[str, str]:
        roles: dict[str, str] = {}
        for mode, variable in self._sorted:
            roles[variable] = roles.get(variable, "") + repr(mode)
        return roles

    def __str__(self) -> str:
        return "".join(f"{m}+({v})^{n}" for (m, v), n in Counter(self._photons).items()) + "|0>"

    def _bra_str(self) -> str:
        return "<0|" + "".join(f"{m}({v})^{n}" for (m, v), n in Counter(self._photons).items())

    def __repr__(self) -> str:
        operators = ", ".join(f"FockOp({mode!r}, {name!r})" for mode, name in self._photons)
        return f"BaseFockState([{operators}])"

    def _latex_(self, bra: bool) -> str:
        dagger = "" if bra else r"^{\dagger}"
        operators = "".join(rf"{{{latex(m)}}}{dagger}({latex(v)})\, " for m, v in self._photons)
        return rf"\langle 0 |\, {operators}" if bra else rf"{operators}| 0 \rangle"

    def _to_data_(self) -> Any:
        return list(map(list, self._photons))

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls._of((check_text("a mode", m), check_text("a variable", v)) for m, v in data)


def with_variables(state: State, avoid: frozenset[str] = frozenset()) -> State:
    """The state in integral form, with new variables that are none of `avoid`."""
    taken = state.get_variables() | avoid

    def image(photons: Any, amplitude: Value, _: set[str]) -> Iterator[tuple[Photons, Any]]:
        if isinstance(photons, BaseFockState):
            yield photons, amplitude
            return
        modes, packets = ([photon[k] for photon in photons._sorted] for k in (0, 1))
        variables = unused_variables(taken, len(modes))
        functions = map(SingleVarFunctionScalar, packets, variables)
        weight = ProductOfScalars(
            [amplitude, sqrt(Fraction(1, photons._arrangements())), *functions]
        )
        yield BaseFockState._of(zip(modes, variables, strict=True)), weight

    return map_photons(state, image)
