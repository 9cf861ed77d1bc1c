"""The mean of a product of links over random packets: which method does which part."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from typing import Any

from qualg import sqrt
from qualg.scalars import Value, as_exact, as_scalar, is_number
from qualg_fock._packets import arithmetic, closed_forms, decays, filters, jitter, ordered, profiles
from qualg_fock._packets.callables import Sampled, warn_of_zero
from qualg_fock._packets.estimates import Estimate
from qualg_fock._packets.links import ALWAYS, Link, Packet, Peak, Range

# The packets of which one is drawn, with their probabilities.
Draw = tuple[tuple[Value, Packet], ...]
_Problem = tuple[tuple[Draw, ...], tuple[Link, ...]]

# How many states of the recursion over decays are worth it, before a grid or numbers take over.
_MAX_STATES, _MAX_FILTERED_STATES, _MAX_FILTERED_FORMULA = 2**13, 1_000, 25


def mean(draws: Sequence[Draw], links: Sequence[Link], as_floats: bool = False) -> Value | None:
    """The mean of the product, or None if it has no closed form and holds symbols."""
    used = [entry for link in links for place in link[:2] for entry in draws[place]]
    scalars = [*(weight for weight, _ in used), *_scalars([packet for _, packet in used], links)]
    is_numerical = arithmetic.is_numerical(scalars, as_floats)
    parts: list[Estimate] = []

    def product(draws: Sequence[Draw], links: Sequence[Link]) -> Estimate | None:
        factors = []
        for part in _independent_parts(draws, links):
            if (factor := connected(*part)) is None:
                return None
            factors.append(factor)
        return reduce(Estimate.times, factors) if factors else Estimate(1)

    # Once a mixture is drawn, a ring falls into chains, and the same chains recur.
    @cache
    def connected(draws: tuple[Draw, ...], links: tuple[Link, ...]) -> Estimate | None:
        place = next((p for p, draw in enumerate(draws) if len(draw) > 1), None)
        if place is None:
            part = _of_packets(tuple(packet for ((_, packet),) in draws), links, is_numerical)
            parts.extend([part] if part else [])
            return part
        total = Estimate(0)
        for weight, packet in draws[place]:
            term = product([*draws[:place], ((1, packet),), *draws[place + 1 :]], links)
            if term is None:
                return None
            total = total.plus(term.times(Estimate(as_exact(weight) if is_numerical else weight)))
        return total

    if (result := product(draws, links)) is None:
        return None
    if not is_number(result.value):
        # A formula carries no error, and any one part may come to matter in it.
        for part in parts:
            part.warn_if_doubtful("a product of overlaps")
            if part.error > sys.float_info.epsilon / 4 and is_number(part.value):
                rest = Estimate(1 - abs(complex(part.value)), part.error)
                rest.warn_if_doubtful("what a product of overlaps lacks of 1")
    return result.rounded() if is_numerical or result.error else as_scalar(result.value)


def _is_random(draw: Draw) -> bool:
    return len(draw) > 1 or bool(draw[0][1].dephasing)


def _independent_parts(draws: Sequence[Draw], links: Sequence[Link]) -> Iterator[_Problem]:
    """The groups of links that random packets tie together, each with its own list of draws."""
    groups: list[tuple[set[int], list[Link]]] = []
    for link in links:
        draw = draws[link.bra]
        if link.bra == link.ket and link.filter is None and len(draw) == 1 and _is_random(draw):
            # The random phase cancels in the intensity.
            steady = ((1, draw[0][1]._replace(dephasing=0)),)
            yield (steady, steady), (link._replace(bra=0, ket=1),)
            continue
        ties, members = {p for p in link[:2] if _is_random(draws[p])}, [link]
        for group in [group for group in groups if group[0] & ties]:
            groups.remove(group)
            ties, members = ties | group[0], group[1] + members
        groups.append((ties, members))
    for ties, members in groups:
        yield _renumbered(draws, members, ties)


def _renumbered(draws: Sequence[Draw], links: Sequence[Link], ties: set[int]) -> _Problem:
    """Number the draws as they occur. A pure packet gets a new number each time."""
    own: list[Draw] = []
    numbers: dict[int, int] = {}

    def number(place: int) -> int:
        if place not in numbers or place not in ties:
            numbers[place] = len(own)
            own.append(draws[place])
        return numbers[place]

    renumbered = tuple(link._replace(bra=number(link.bra), ket=number(link.ket)) for link in links)
    return tuple(own), renumbered


def _scalars(packets: Sequence[Packet], links: Sequence[Link]) -> list[Value]:
    return [scalar for part in (*packets, *links) for scalar in part.scalars()]


def _of_packets(
    packets: tuple[Packet, ...], links: tuple[Link, ...], has_floats: bool
) -> Estimate | None:
    scalars = _scalars(packets, links)
    has_symbols = not all(map(is_number, scalars))
    result = _solve(packets, links, has_symbols, arithmetic.is_numerical(scalars, has_floats))
    if result is None or has_symbols or not isinstance(result.value, float | complex):
        return result
    if not result.value and any(isinstance(link.filter, Sampled) for link in links):
        warn_of_zero()
    return result.unrounded()


# Equal numbers may be exact or floats, so that is part of the key.
@lru_cache(maxsize=2**14)
def _solve(
    packets: tuple[Packet, ...], links: tuple[Link, ...], has_symbols: bool, has_floats: bool
) -> Estimate | None:
    is_dephased = any(packet.dephasing for packet in packets)
    if not is_dephased and isinstance(links[0].filter, Range | None):
        return _of_one_link(packets[0], packets[1], links[0], has_symbols, has_floats)
    if (value := _of_decays(packets, links, has_symbols, has_floats)) is not None:
        return value
    if not is_dephased:
        return None if has_symbols else _by_quadrature(packets, links)
    if len(links) == 1 and (len(packets) == 2 or links[0].window == ALWAYS):
        return _of_mean_amplitudes(packets, links[0], has_floats)
    return None if has_symbols else _by_quadrature(packets, links)


def _by_quadrature(packets: tuple[Packet, ...], links: tuple[Link, ...]) -> Estimate:
    def is_blocked(exactly: bool) -> bool:
        return any(filters.blocks(packets[k.bra], packets[k.ket], k, exactly) for k in links)

    if not any(packet.dephasing for packet in packets):
        estimate = filters.overlap(packets[0], packets[1], links[0])
    elif is_blocked(exactly=False):
        estimate = Estimate(0)
    else:
        estimate = (ordered if ordered.applies(packets, links) else jitter).mean(packets, links)
    return profiles.with_underflow(estimate, lambda: is_blocked(exactly=True))


def _of_decays(
    packets: tuple[Packet, ...], links: tuple[Link, ...], has_symbols: bool, has_floats: bool
) -> Estimate | None:
    """The closed form for Lorentzians, if their filters have one and it is not too long."""
    lines = [packet for packet in packets if isinstance(packet, Peak) and not packet.is_gaussian]
    if len(lines) < len(packets):
        return None
    # Equal pure packets get one number, so that equal links are seen to be.
    same = [p if line.dephasing else lines.index(line) for p, line in enumerate(lines)]
    plain = []
    for link in links:
        if has_symbols and isinstance(link.filter, Sampled):
            return None
        poles = filters.as_rational(link.filter, lines[0])
        if poles is None and link.filter is not None:
            return None
        plain.append(Link(same[link.bra], same[link.ket], poles, link.window))

    is_filtered, size = any(link.filter for link in plain), decays.size(plain)
    if size > _MAX_STATES:
        return None
    if has_floats or (is_filtered and not has_symbols):
        if is_filtered and size > _MAX_FILTERED_STATES:
            return None
        misfit = 2 * sum(link.filter.misfit for link in plain if link.filter)
        digits = arithmetic.as_digits(lambda m: decays.mean(m, lines, plain))
        return digits.times(Estimate(1, misfit))
    is_gated = any(link.window != ALWAYS for link in links)
    if is_filtered and (size**2 if is_gated else size) > _MAX_FILTERED_FORMULA:
        return None
    return arithmetic.as_formula(lambda m: decays.mean(m, lines, plain))


def _of_mean_amplitudes(
    packets: tuple[Packet, ...], link: Link, has_floats: bool
) -> Estimate | None:
    """A link between two draws, or a draw's own spectrum, needs only the broadened line."""
    pure: list[Packet] = []
    weight: Any = 1
    for packet in packets:
        pure.append(packet.broadened() if isinstance(packet, Peak) else packet)
        if isinstance(packet, Peak) and packet.dephasing and len(packets) == 2:
            width: Any = as_exact(packet.width) if has_floats else packet.width
            weight = weight * as_scalar(width) / as_scalar(packet.broadened().width)
    overlap = _of_packets((pure[0], pure[-1]), (link._replace(bra=0, ket=1),), has_floats)
    if overlap is None:
        return None
    if is_number(weight) and (has_floats or overlap.error):
        return overlap.times(arithmetic.as_digits(lambda m: m.math.sqrt(m.of(weight))))
    return overlap.times(Estimate(sqrt(weight)))


def _of_one_link(
    bra: Packet, ket: Packet, link: Link, has_symbols: bool, has_floats: bool
) -> Estimate | None:
    """A link between pure packets, whose filter is a band at most."""
    is_bare = link.filter is None and link.window == ALWAYS
    if is_bare and bra == ket:
        return Estimate(1)
    if (
        isinstance(bra, Peak)
        and isinstance(ket, Peak)
        and (closed_form := closed_forms.find(bra, ket, link.filter, link.window))
    ):
        is_alike = bra.is_gaussian == ket.is_gaussian
        # As a formula, the overlap of a Gaussian and a Lorentzian is of use only with symbols.
        if has_floats or not (is_alike or has_symbols):
            return arithmetic.as_digits(closed_form)
        if is_bare and is_alike:
            return Estimate(closed_forms.overlap_formula(bra, ket))
        return arithmetic.as_formula(closed_form)
    return None if has_symbols else _by_quadrature((bra, ket), (link,))
