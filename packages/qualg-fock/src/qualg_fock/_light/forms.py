"""Converting between the integral form and the packet form."""

from __future__ import annotations

from qualg_fock._light.integral_form import with_variables
from qualg_fock._light.photons import (
    Linear,
    Photons,
    converted,
)


def to_integral_form(obj: Linear) -> Linear:
    """Return a state or an operator with a variable and a function for each photon."""
    return converted(obj, with_variables)


def to_packet_form(obj: Linear) -> Linear:
    """Return a state or an operator in photon numbers of named packets.

    Each photon must have a variable of its own, and exactly one function of it.
    """
    return Photons._in_packet_form_(obj)
