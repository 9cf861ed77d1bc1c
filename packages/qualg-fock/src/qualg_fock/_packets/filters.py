"""The profile of whatever a user may give as a function of frequency."""

from __future__ import annotations

import contextlib
import sys
from functools import lru_cache
from typing import Any

import numpy as np

from qualg_fock._packets import poles, profiles, pulses
from qualg_fock._packets.callables import Sampled
from qualg_fock._packets.estimates import Estimate
from qualg_fock._packets.fits import fit
from qualg_fock._packets.links import ALWAYS, Link, Packet, Peak, Range, Rational
from qualg_fock._packets.profiles import Profile

_ANYWHERE = Peak(False, 0, 10**20, 0)


def is_lambda(function: object) -> bool:
    """Whether it is a SymPy Lambda. This does not load SymPy."""
    return "sympy" in sys.modules and isinstance(function, sys.modules["sympy"].Lambda)


def traced(function: Any) -> Any:
    """A callable that is written with SymPy's functions as a Lambda, and all else as it is."""
    sympy = sys.modules.get("sympy")
    if sympy is None or is_lambda(function) or not callable(function):
        return function
    frequency = sympy.Symbol("the frequency", real=True)
    # Whatever it raises here, it raises again when it is sampled.
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        if isinstance(function(1.0), sympy.Basic):
            found = sympy.Lambda(frequency, function(frequency))
            return function if found.free_symbols else found
    return function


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


@lru_cache(maxsize=256)
def as_rational(filter: Any, near: Peak) -> Rational | None:
    """A filter as a constant and a few poles, if that is what it is."""
    if isinstance(filter, Sampled):
        return poles.recognize(profiles.product([transmission(filter)], near=[near.profile()]))
    if not is_lambda(filter):
        return None
    from qualg_fock._packets import expressions

    found = expressions.rational(filter)
    if found is not None and not filter.free_symbols:
        # Sampling it is what shows a gain.
        profile = profiles.product([transmission(filter)], near=[_ANYWHERE.profile()])
        origin = profile.origin()
        fit(profile.about(origin), profile.edges(origin))
    return found


def behind(filter: Any, bra: Packet, ket: Packet) -> tuple[Profile, Profile]:
    """Two packets after a filter. They are one object if they are equal."""
    passing = transmission(filter)
    first = profiles.product([passing, bra.profile()])
    return first, first if bra == ket else profiles.product([passing, ket.profile()])


def blocks(bra: Packet, ket: Packet, link: Link, exactly: bool = False) -> bool:
    """Whether a link is 0 in floats, or exactly, because its bands or its window are empty."""
    sides = behind(link.filter, bra, ket)
    if link.window != ALWAYS and link.window.start == link.window.end:
        return True
    parts = [profiles.product(sides)] if link.window == ALWAYS else sides
    return any(part.vanishes() if exactly else part.is_empty for part in parts)


def overlap(bra: Packet, ket: Packet, link: Link) -> Estimate:
    """A link between pure packets, by quadrature."""
    if blocks(bra, ket, link):
        return Estimate(0)
    first, second = behind(link.filter, bra, ket)
    if link.window == ALWAYS:
        return profiles.integral(profiles.product([first.conjugate(), second]))
    left, right, origin = pulses.pair(first, second)
    value, error = pulses.overlap(left, right, link.window.exact())
    return Estimate(value * profiles.turn(origin * (second.delay - first.delay)), error)
