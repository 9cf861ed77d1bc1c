"""The profile of whatever a user may give as a function of frequency."""

from __future__ import annotations

import sys
from typing import Any

from qualg_fock._packets import profiles, pulses
from qualg_fock._packets.callables import Sampled
from qualg_fock._packets.links import ALWAYS, Packet, Range
from qualg_fock._packets.profiles import Profile
from qualg_fock._packets.quadrature import Estimate


def is_lambda(function: object) -> bool:
    """Whether it is a SymPy Lambda. This does not load SymPy."""
    return "sympy" in sys.modules and isinstance(function, sys.modules["sympy"].Lambda)


def lambda_profile(function: Any) -> Profile:
    """The profile of a SymPy Lambda without parameters."""
    from qualg_fock._packets import expressions

    return expressions.profile(function)


def transmission(filter: Any) -> Profile:
    """The amplitude transmission of a link's filter."""
    if filter is None or isinstance(filter, Range):
        return profiles.band(*(filter or ALWAYS).exact())
    if isinstance(filter, Sampled):
        return filter.profile.without_gain(repr(filter.function))
    return lambda_profile(filter).without_gain(filter)


def behind(filter: Any, bra: Packet, ket: Packet) -> tuple[Profile, Profile]:
    """Two packets after a filter. They are one object if they are equal."""
    passing = transmission(filter)
    first = profiles.product([passing, bra.profile()])
    return first, first if bra == ket else profiles.product([passing, ket.profile()])


def overlap(bra: Packet, ket: Packet, filter: Any, window: Range) -> Estimate:
    """`<F bra| W |F ket>` for pure packets, by quadrature."""
    first, second = behind(filter, bra, ket)
    if window == ALWAYS:
        return profiles.integral(profiles.product([first.conjugate(), second]))
    if first.is_empty or second.is_empty:
        return Estimate(0, 0)
    *pair, origin = pulses.pair(first, second)
    (value, error), _ = pulses.overlap(pair[0], pair[1], window.exact())
    return Estimate(value * profiles.turn(origin * (second.delay - first.delay)), error)
