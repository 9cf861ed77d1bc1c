"""Converting between the integral form and the packet form."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from qualg import State, sqrt
from qualg.scalars import ProductOfScalars, SingleVarFunctionScalar, Value
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.photons import (
    Linear,
    Photons,
    converted,
    map_photons,
    unused_variables,
)


def to_integral_form(obj: Linear) -> Linear:
    """Return a state or an operator with a variable and a function for each photon."""
    return converted(obj, with_variables)


def to_packet_form(obj: Linear) -> Linear:
    """Return a state or an operator in photon numbers of named packets.

    Each photon must have a variable of its own, and exactly one function of it.
    """
    return Photons._in_packet_form_(obj)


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
