"""Integrals of products of packets, SymPy functions and callables, as users give them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

from qualg.scalars import Value, as_scalar, is_number
from qualg_fock._packets import averages, callables, filters, profiles
from qualg_fock._packets.estimates import Estimate
from qualg_fock._packets.links import Link, Packet, Peak, Range, Table, is_negative, real
from qualg_fock._packets.profiles import Profile
from qualg_fock._packets.quadrature import NoConvergence

_NORM_TOLERANCE = 1e-6
_ROUGH_NORM = 1.01


def overlap(bra: Packet, ket: Packet) -> Value | None:
    """`<bra|ket>`: a closed form for two peaks of one kind, otherwise a number or None."""
    if bra == ket:
        return 1
    is_alike = isinstance(bra, Peak) and isinstance(ket, Peak) and bra[0] == ket[0]
    if not (is_alike or (_has_numbers(bra) and _has_numbers(ket))):
        return None
    value = averages.mean([((1, bra),), ((1, ket),)], [Link(0, 1)])
    Estimate(value, getattr(value, "_error_", 0)).warn_if_doubtful("an overlap")
    return value


def of_product(factors: Sequence[tuple[Any, bool]]) -> Value | None:
    """The integral of a product of (function, is it conjugated) over all frequencies.

    It is None if it has no closed form, and symbols stand in the way of a number.
    """
    factors = [(filters.traced(function), conjugated) for function, conjugated in factors]
    functions = [function for function, _ in factors]
    is_overlap = sorted(bool(conjugated) for _, conjugated in factors) == [False, True]
    if is_overlap and all(isinstance(function, Peak | Table) for function in functions):
        return overlap(*(functions if factors[0][1] else functions[::-1]))
    if not all(map(_has_numbers, functions)):
        return _formula(factors, is_overlap)
    is_exact = all(
        filters.is_lambda(f) and not any(x.is_Float for x in f.atoms()) for f in functions
    )
    if is_exact and (value := _formula(factors, is_overlap)) is not None:
        return value
    found = _profiles(functions)
    if is_overlap:
        _check_norms(functions, found)
    product = profiles.product(
        profile.conjugate() if conjugated else profile
        for profile, (_, conjugated) in zip(found, factors, strict=True)
    )
    if not product.features:
        raise _not_found(functions[0])
    estimate = profiles.integral(product)
    if estimate == (0, 0) and product.jumps and not product.is_empty:
        callables.warn_of_zero()
    estimate = profiles.with_underflow(estimate, product.vanishes)
    estimate.warn_if_doubtful("an overlap" if is_overlap else "an integral")
    return estimate.unrounded().rounded()


def _formula(factors: Sequence[tuple[Any, bool]], is_overlap: bool) -> Value | None:
    """The closed form, if there is one and the packets of an overlap are seen to be normalized."""
    if not all(isinstance(f, Peak) or filters.is_lambda(f) for f, _ in factors):
        return None
    from qualg_fock._packets import symbolic

    for function, _ in factors if is_overlap else ():
        if (norm := symbolic.squared_norm(function)) is None:
            return None
        if abs(norm - 1) > _NORM_TOLERANCE:
            raise ValueError(_not_normalized(function, norm))
    return symbolic.integral(factors)


def _has_numbers(function: Any) -> bool:
    if isinstance(function, Peak | Table):
        return all(map(is_number, function.scalars()))
    return not (filters.is_lambda(function) and function.free_symbols)


def _profiles(functions: Sequence[Any]) -> list[Profile]:
    known = {id(f): f.profile() for f in functions if isinstance(f, Peak | Table)}
    has_shape = bool(known)
    known |= {id(f): filters.lambda_profile(f) for f in functions if filters.is_lambda(f)}
    near = next((float(p.features[0].center) for p in known.values() if p.features), 1.0)
    for function in functions:
        if id(function) not in known:
            profile = callables.Sampled(function, near).profile
            known[id(function)] = profile if has_shape else callables.located(profile)
    return [known[id(function)] for function in functions]


def _check_norms(functions: Sequence[Any], found: Sequence[Profile]) -> None:
    has_shape = any(isinstance(function, Peak | Table) for function in functions)
    for function, profile in zip(functions, found, strict=True):
        if isinstance(function, Peak | Table):
            continue
        if has_shape and profile.jumps:
            profile = callables.located(profile)
        square = profiles.product([profile.conjugate(), profile], near=found)
        if not square.features:
            raise _not_found(function)
        try:
            norm = abs(profiles.integral(square).value)
        except NoConvergence:
            norm = math.inf
        if abs(norm - 1) <= _NORM_TOLERANCE:
            continue
        message = _not_normalized(function, norm)
        # Beside a shape, a rounded or lossy amplitude has always been taken as it is.
        if not has_shape or norm > _ROUGH_NORM:
            raise ValueError(message)
        _warn(message)


def _not_normalized(function: Any, norm: float) -> str:
    return (
        "a function that stands for a wave packet must be normalized, but the squared norm of"
        f" {function} comes to {norm:.7g}"
    )


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _not_found(function: Any) -> ValueError:
    return ValueError(
        f"found no peak of {function}, so it is not a normalized packet, or too narrow to find."
        " A shape or a SymPy expression tells where it lies"
    )


def checked_links(draws: Sequence[averages.Draw], links: Sequence[Any]) -> list[Link]:
    """Links as `Shape._mean_overlaps_` takes them, in the form that `averages` works on."""
    centers = (p.center for draw in draws for _, p in draw if isinstance(p, Peak))
    near = next((float(profiles.exact(center)) for center in centers if is_number(center)), 1.0)
    given = {id(filter): filter for _, _, filter, _ in links}
    known = {key: _filter(filters.traced(filter), near) for key, filter in given.items()}
    return [
        Link(bra, ket, known[id(filter)], Range() if window is None else _range("a window", window))
        for bra, ket, filter, window in links
    ]


def _filter(given: Any, near: float) -> Any:
    if given is None or filters.is_lambda(given):
        return given
    if callable(given):
        return callables.Sampled.of(given, near)
    band = _range("a band", given)
    return None if band == Range() else band


def _range(role: str, ends: Any) -> Range:
    start, end = (
        None if isinstance(side, float) and side == infinity else real(f"an end of {role}", side)
        for side, infinity in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if start is not None and end is not None and is_negative(as_scalar(end) - start):
        raise ValueError(f"{role} must not end before it starts, as {tuple(ends)} does")
    return Range(start, end)
