"""The mean of a product of links between Lorentzians, in windows and behind cavities.

A link has two legs, its bra and its ket. Each leaves its source at some time, may dwell in a pole
of the filter, and is detected with the other. At every stage its amplitude decays exponentially.
Give a ket in its source the charge 1, and a bra -1. While a source holds the charge `Q`, its random
phase damps the mean at the rate `dephasing Q^2`. So all that matters at a time is each link's
stage, and going back from the end, `V' = -rate V + (the values one move further)`.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from typing import Any, NamedTuple

from qualg_fock._packets.arithmetic import Arithmetic
from qualg_fock._packets.links import Link, Peak, Rational

# A leg is in its source, in the pole with some index, or gone. With a pole that acts ahead of
# time, a leg is detected first and leaves its source later.
_SOURCE, _GONE = -1, -2
_NO_FILTER = Rational((1, 0), ())


class _Stage(NamedTuple):
    """Where the legs of a link are. `kind` numbers the links that differ."""

    kind: int
    is_detected: bool = False
    bra: int = _SOURCE
    ket: int = _SOURCE


class _Move(NamedTuple):
    """A change of stage, which can happen between two times. None lies at infinity."""

    target: _Stage
    weight: Any
    start: Any
    end: Any


_State = tuple[_Stage, ...]
# A sum of terms `weight x^power exp(-rate x)`, by rate and power.
_Curve = dict[tuple[Any, int], Any]


def size(links: Sequence[Link]) -> int:
    """About how many states the links go through."""
    return math.prod(
        math.comb(count + (1 + len((link.filter or _NO_FILTER).poles)) ** 2, count)
        for link, count in Counter(links).items()
    )


class _Leg:
    """A ket, or with `i` negated a bra, on its way through a filter."""

    def __init__(self, m: Arithmetic, i: Any, peak: Peak, filter: Rational) -> None:
        self.delay = m.of(peak.delay)
        self.source_rate = m.of(peak.width) / 2 + i * m.of(peak.center)
        self.direct = m.of(filter.constant[0]) + i * m.of(filter.constant[1])
        # The weight and the rate of the response, for poles that lag and for those that lead.
        self.lagging: dict[int, tuple[Any, Any]] = {}
        self.leading: dict[int, tuple[Any, Any]] = {}
        for place, pole in enumerate(filter.poles):
            weight = m.of(pole.residue[1]) - i * m.of(pole.residue[0])
            rate = m.of(pole.half_width) + i * m.of(pole.center)
            if m.compare(m.of(pole.half_width), 0) > 0:
                self.lagging[place] = weight, rate
            else:
                self.leading[place] = -weight, -rate

    def is_in_source(self, place: int) -> bool:
        return place == _SOURCE or place in self.leading

    def rate(self, place: int) -> Any:
        in_pole = (self.lagging | self.leading).get(place, (0, 0))[1]
        return in_pole + (self.source_rate if self.is_in_source(place) else 0)

    def emissions(self, place: int) -> list[tuple[int, Any]]:
        """Where it can go as it leaves its source, and with which weight."""
        if place == _SOURCE:
            return [(pole, weight) for pole, (weight, _) in self.lagging.items()]
        return [(_GONE, 1)] if place in self.leading else []

    def detections(self, place: int) -> list[tuple[int, Any, list[Any]]]:
        """Where it can be once detected, with which weight, and after which times."""
        if place != _SOURCE:
            return [(_GONE, 1, [])]
        ahead: list[Any] = [(pole, weight, []) for pole, (weight, _) in self.leading.items()]
        return ahead + [(_GONE, self.direct, [self.delay])] * (self.direct != 0)


class _Chain:
    """The states of all links, their rates, and the moves between them."""

    def __init__(self, m: Arithmetic, peaks: Sequence[Peak], links: Sequence[Link]) -> None:
        self._m, self._kinds = m, list(dict.fromkeys(links))
        self._dephasings = [m.of(peak.dephasing) for peak in peaks]
        self._legs = [
            [
                _Leg(m, i, peaks[p], link.filter or _NO_FILTER)
                for i, p in ((-m.i, link.bra), (m.i, link.ket))
            ]
            for link in self._kinds
        ]
        self.first = tuple(sorted(_Stage(self._kinds.index(link)) for link in links))
        self.moves: dict[_Stage, list[_Move]] = {}
        # Each state comes after all those that it leads to.
        self.rates: dict[_State, Any] = {}
        self._visit(self.first)

    def _visit(self, state: _State) -> None:
        for stage in state:
            if stage not in self.moves:
                self.moves[stage] = list(self._moves_from(stage))
        for _, following in self.steps(state):
            if following not in self.rates:
                self._visit(following)
        damping = sum(self._dephasings[p] * charge**2 for p, charge in self.charges(state).items())
        self.rates[state] = self._m.key(damping + sum(map(self._rate, state)))

    def steps(self, state: _State) -> Iterator[tuple[_Move, _State]]:
        for place, stage in enumerate(state):
            for move in self.moves[stage]:
                yield move, tuple(sorted((*state[:place], move.target, *state[place + 1 :])))

    def charges(self, state: _State) -> Counter[int]:
        charges: Counter[int] = Counter()
        for stage in state:
            link, (bra, ket) = self._kinds[stage.kind], self._legs[stage.kind]
            charges[link.bra] -= bra.is_in_source(stage.bra)
            charges[link.ket] += ket.is_in_source(stage.ket)
        return charges

    def beginnings(self) -> Iterator[tuple[Any, _State]]:
        """The states at the first time, by when only leading poles can have been detected."""
        options = [
            [(1, stage)]
            + [
                (
                    move.weight / self._m.key(self._rate(move.target) - self._rate(stage)),
                    move.target,
                )
                for move in self.moves[stage]
                if move.start is None
            ]
            for stage in self.first
        ]
        for choice in itertools.product(*options):
            yield math.prod(weight for weight, _ in choice), tuple(sorted(s for _, s in choice))

    def _rate(self, stage: _Stage) -> Any:
        bra, ket = self._legs[stage.kind]
        return bra.rate(stage.bra) + ket.rate(stage.ket)

    def _moves_from(self, stage: _Stage) -> Iterator[_Move]:
        m, (bra, ket) = self._m, self._legs[stage.kind]
        for place, weight in bra.emissions(stage.bra):
            yield _Move(stage._replace(bra=place), weight, bra.delay, None)
        for place, weight in ket.emissions(stage.ket):
            yield _Move(stage._replace(ket=place), weight, ket.delay, None)
        if stage.is_detected:
            return
        opens, closes = self._kinds[stage.kind].window
        for left, right in itertools.product(bra.detections(stage.bra), ket.detections(stage.ket)):
            limits = [*left[2], *right[2], *([] if opens is None else [m.of(opens)])]
            start = m.later(*limits) if limits else None
            end = None if closes is None else m.later(m.of(closes), *limits)
            if start is None or start != end:
                yield _Move(
                    _Stage(stage.kind, True, left[0], right[0]), left[1] * right[1], start, end
                )


def mean(m: Arithmetic, peaks: Sequence[Peak], links: Sequence[Link]) -> Any:
    """The mean over the random phases. Each link's filter is None or a Rational."""
    chain = _Chain(m, peaks, links)
    done = tuple(_Stage(stage.kind, True, _GONE, _GONE) for stage in chain.first)
    if done not in chain.rates:
        return 0
    moves = [move for own in chain.moves.values() for move in own]
    ends = {time for move in moves for time in (move.start, move.end) if time is not None}
    times = sorted(ends, key=cmp_to_key(m.compare))

    # From the last time on, nothing changes any more.
    values: dict[_State, Any] = {}
    for state, rate in chain.rates.items():
        inflow = sum(k.weight * values[after] for k, after in chain.steps(state) if k.end is None)
        values[state] = m.of(1) if state == done else m.tidy(inflow / rate)
    for place in reversed(range(len(times) - 1)):
        past = times[: place + 1]
        allowed = {k for k in moves if (k.start is None or k.start in past) and k.end not in past}
        values = _earlier(m, chain, allowed, values, times[place + 1] - times[place])

    # Each packet's amplitude, carried from its own start to the first time.
    legs = Counter(packet for link in links for packet in link[:2])
    height, exponent = 1, 0
    for p, charge in chain.charges(chain.first).items():
        center, width, delay, dephasing = map(m.of, peaks[p].scalars())
        rate = legs[p] * width / 2 + m.i * charge * center + dephasing * charge**2
        height *= m.math.sqrt(width) ** legs[p]
        exponent -= rate * (times[0] - delay)
    return height * m.math.exp(exponent) * sum(w * values[state] for w, state in chain.beginnings())


def _earlier(
    m: Arithmetic, chain: _Chain, allowed: set[_Move], values: dict[_State, Any], length: Any
) -> dict[_State, Any]:
    """The values at the start of a stretch of time, from those at its end."""
    curves: dict[_State, _Curve] = {}
    for state, rate in chain.rates.items():
        inflow: _Curve = {}
        for (move, following), count in Counter(chain.steps(state)).items():
            factor = count * move.weight
            for term, weight in curves[following].items() if move in allowed else ():
                inflow[term] = inflow.get(term, 0) + factor * weight
        curves[state] = _relax(m, rate, values[state], inflow)
    decays = {rate: m.math.exp(-rate * length) for rate in set(chain.rates.values())}
    return {
        state: m.tidy(sum(w * length**power * decays[rate] for (rate, power), w in curve.items()))
        for state, curve in curves.items()
    }


def _relax(m: Arithmetic, rate: Any, initial: Any, inflow: _Curve) -> _Curve:
    """The solution of `V' = -rate V + inflow`."""
    terms = [((rate, 0), initial)]
    for (other, degree), weight in inflow.items():
        if (gap := m.gap(rate, other)) == 0:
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
