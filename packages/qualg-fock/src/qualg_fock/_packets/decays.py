"""The mean of a product of links between Lorentzians that dephase, in windows.

A link is one detection at some time. Give its ket the charge 1 and its bra the charge -1. While a
packet has the charge `Q` still to be detected, its random phase damps the mean at the rate
`dephasing Q^2`. So all that matters at a time is the set of links still to come. Going back from
the end, the value for each set obeys `V' = -rate V + (the values with one link fewer)`.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple

from qualg_fock._packets.arithmetic import Arithmetic
from qualg_fock._packets.links import Link, Peak

# How many links of each kind are still to come.
Subset = tuple[int, ...]
# A sum of terms `weight x^power exp(-rate x)`, by rate and power.
_Curve = dict[tuple[Any, int], Any]

_MAX_SUBSETS = 2**14


class _Detection(NamedTuple):
    link: Link
    rate: Any
    start: Any
    end: Any


def subsets(counts: Sequence[int]) -> list[Subset]:
    """Every subset of links that come in these numbers, each after all of its own subsets."""
    if (size := math.prod(count + 1 for count in counts)) > _MAX_SUBSETS:
        raise ValueError(
            f"{sum(counts)} overlaps of dephased packets depend on each other, which takes {size:,}"
            f" partial integrals; the limit is {_MAX_SUBSETS:,}"
        )
    return list(itertools.product(*(range(count + 1) for count in counts)))


def one_fewer(subset: Subset) -> Iterator[tuple[int, Subset]]:
    """Each kind of link in a subset, and the subset without one of that kind."""
    for kind, count in enumerate(subset):
        if count:
            yield kind, (*subset[:kind], count - 1, *subset[kind + 1 :])


def charges(links: Sequence[Link], subset: Subset) -> Counter[int]:
    """For each packet, how often it is a ket minus how often it is a bra."""
    found: Counter[int] = Counter()
    for link, count in zip(links, subset, strict=True):
        found[link.ket] += count
        found[link.bra] -= count
    return found


def mean(m: Arithmetic, peaks: Sequence[Peak], links: Sequence[Link]) -> Any:
    """The mean over the random phases. The links have no filters."""
    centers, widths, delays, dephasings = (
        [m.of(value) for value in values] for values in zip(*(p[1:] for p in peaks), strict=True)
    )
    counts = Counter(links)
    kinds, everything = list(counts), tuple(counts.values())
    detections = []
    for link in kinds:
        bra, ket, _, (opens, closes) = link
        start = m.later(delays[bra], delays[ket], *([] if opens is None else [m.of(opens)]))
        end = None if closes is None else m.later(start, m.of(closes))
        if start == end:
            return 0
        rate = (widths[bra] + widths[ket]) / 2 + m.i * (centers[ket] - centers[bra])
        detections.append(_Detection(link, rate, start, end))

    rates = {
        subset: m.key(
            sum(count * d.rate for count, d in zip(subset, detections, strict=True))
            + sum(dephasings[p] * charge**2 for p, charge in charges(kinds, subset).items())
        )
        for subset in subsets(everything)
    }
    ends = {time for d in detections for time in (d.start, d.end) if time is not None}
    times = sorted(ends, key=cmp_to_key(m.compare))
    values = _after_all_ends(m, rates, [d.end is None for d in detections])
    for place in reversed(range(len(times) - 1)):
        past = times[: place + 1]
        is_open = [d.start in past and d.end not in past for d in detections]
        values = _earlier(m, rates, is_open, values, times[place + 1] - times[place])

    # Each packet's amplitude, carried from its own start to the first time.
    legs = Counter(packet for link in links for packet in link[:2])
    height, exponent = 1, 0
    for p, charge in charges(kinds, everything).items():
        rate = legs[p] * widths[p] / 2 + m.i * charge * centers[p] + dephasings[p] * charge**2
        height *= m.math.sqrt(widths[p]) ** legs[p]
        exponent -= rate * (times[0] - delays[p])
    return height * m.math.exp(exponent) * values[everything]


def _after_all_ends(
    m: Arithmetic, rates: dict[Subset, Any], is_open: list[bool]
) -> dict[Subset, Any]:
    """The values from the last time on, when nothing changes any more."""
    values: dict[Subset, Any] = {}
    for subset, rate in rates.items():
        inflow = sum(subset[k] * values[rest] for k, rest in one_fewer(subset) if is_open[k])
        values[subset] = m.tidy(inflow / rate) if any(subset) else m.of(1)
    return values


def _earlier(
    m: Arithmetic,
    rates: dict[Subset, Any],
    is_open: list[bool],
    values: dict[Subset, Any],
    length: Any,
) -> dict[Subset, Any]:
    """The values at the start of a stretch of time, from those at its end."""
    curves: dict[Subset, _Curve] = {}
    for subset, rate in rates.items():
        inflow: _Curve = {}
        for kind, rest in one_fewer(subset):
            for term, weight in curves[rest].items() if is_open[kind] else ():
                inflow[term] = inflow.get(term, 0) + subset[kind] * weight
        curves[subset] = _relax(m, rate, values[subset], inflow)
    decays = {rate: m.math.exp(-rate * length) for rate in set(rates.values())}
    return {
        subset: m.tidy(sum(w * length**power * decays[rate] for (rate, power), w in curve.items()))
        for subset, curve in curves.items()
    }


def _relax(m: Arithmetic, rate: Any, initial: Any, inflow: _Curve) -> _Curve:
    """The solution of `V' = -rate V + inflow`."""
    terms = [((rate, 0), initial)]
    for (other, degree), weight in inflow.items():
        if (gap := m.key(rate - other)) == 0:
            terms.append(((rate, degree + 1), weight / (degree + 1)))
            continue
        for power in range(degree, -1, -1):
            weight = weight / gap * (1 if power == degree else -(power + 1))
            terms.append(((other, power), weight))
        terms.append(((rate, 0), -weight))
    curve: _Curve = {}
    for term, weight in terms:
        curve[term] = curve.get(term, 0) + weight
    return {term: m.tidy(weight) for term, weight in curve.items() if weight != 0}
