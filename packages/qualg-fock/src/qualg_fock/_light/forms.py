"""Converting between the integral form and the packet form."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from qualg import Action, Operator, State, sqrt
from qualg.scalars import ProductOfScalars, SingleVarFunctionScalar, Value
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.packet_form import BasePacketState
from qualg_fock._light.photons import Photons, by_monomial, map_photons, unused_variables

_Object = TypeVar("_Object", State, Operator)


def to_integral_form(obj: _Object) -> _Object:
    """Return a state or an operator with a variable and a function for each photon."""
    return _convert(obj, with_variables)


def to_packet_form(obj: _Object) -> _Object:
    """Return a state or an operator in photon numbers of named packets.

    Each photon must have a variable of its own, and exactly one function of it.
    """
    return _convert(obj, lambda state: map_photons(state, _as_packets))


@dataclass(frozen=True)
class _Conversion(Action):
    """The identity, with a change of form."""

    convert: Callable[[State], State]

    def _apply_(self, state: State) -> State:
        has_photons = (any(isinstance(s, Photons) for s in base.split()) for base, _ in state)
        return self.convert(state) if next(has_photons, True) else state

    def dagger(self) -> Action:
        return self


def _convert(obj: _Object, convert: Callable[[State], State]) -> _Object:
    if not isinstance(obj, State | Operator):
        raise TypeError(f"expected a State or an Operator, not {obj!r}")
    conversion = _Conversion(convert)
    result: _Object = (
        conversion * obj * conversion if isinstance(obj, Operator) else conversion * obj
    )
    return result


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


def _as_packets(
    photons: Any, amplitude: Value, elsewhere: set[str]
) -> Iterator[tuple[Photons, Any]]:
    if isinstance(photons, BasePacketState):
        yield photons, amplitude
        return
    variables = [variable for _, variable in photons._photons]
    for factors, holding in by_monomial(amplitude):
        named = []
        for mode, variable in photons._photons:
            match holding.get(variable, []):
                case [SingleVarFunctionScalar(is_conjugated=False) as function] if (
                    variable not in elsewhere and variables.count(variable) == 1
                ):
                    named.append((mode, function.func_name))
                    factors.remove(function)
                case found:
                    raise ValueError(
                        f"there is no packet form: the photon {mode}+({variable}) needs a variable"
                        f" of its own with exactly one wave packet, and has {list(map(str, found))}"
                    )
        packets = BasePacketState._of(named)
        yield packets, ProductOfScalars([*factors, sqrt(packets._arrangements())])
