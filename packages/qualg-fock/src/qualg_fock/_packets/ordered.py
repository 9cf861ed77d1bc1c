"""The mean of a product of links with dephased packets, when each link happens at one time.

This is the recursion of `decays` for links of any form in time, solved on panels. It serves
dephased packets beside Gaussians and spectra, however often each of them occurs.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre

from qualg_fock._packets import filters, profiles, quadrature
from qualg_fock._packets.estimates import ACCURACY, Estimate
from qualg_fock._packets.fits import Array, Function, fit
from qualg_fock._packets.links import ALWAYS, Link, Packet, Peak
from qualg_fock._packets.profiles import exact
from qualg_fock._packets.pulses import Pulse

_MAX_SUBSETS = 2**9
_MAX_LEVELS = 4
# After this many lifetimes an amplitude is below the rounding.
_LIFETIMES = 75
_NODES, _WEIGHTS = legendre.leggauss(12)
# From the values at the nodes to their integrals from the left end up to each node.
_INTEGRALS = legendre.legvander(_NODES, 12) @ legendre.legint(
    np.linalg.inv(legendre.legvander(_NODES, 11)), lbnd=-1
)


def applies(packets: Sequence[Packet], links: Sequence[Link]) -> bool:
    """Whether each filter can be counted to a pure packet, and the links are few enough."""
    return math.prod(n + 1 for n in Counter(links).values()) <= _MAX_SUBSETS and all(
        link.filter is None
        or (link.window == ALWAYS and not all(packets[p].dephasing for p in link[:2]))
        for link in links
    )


class _Amplitude:
    """A packet in time, apart from its random phase and its carrier."""

    def __init__(self, packet: Packet, link: Link, zero: Fraction, end: float) -> None:
        self.delay, self.noise = float(exact(packet.delay) - zero), 0.0
        if isinstance(packet, Peak) and packet.dephasing:
            self.carrier, width = exact(packet.center), float(exact(packet.width))
            self.envelope: Function = lambda t: math.sqrt(width) * np.exp(-width * t / 2)
            self.start, self.edges = self.delay, quadrature.ladder(1 / width, _LIFETIMES / width)
        else:
            passing = filters.transmission(link.filter)
            profile = profiles.product([passing.conjugate(), passing, packet.profile()])
            self.carrier = profile.origin()
            pulse = Pulse.of(profile, self.carrier)
            self.envelope = fitted = pulse.fitted(-self.delay, end - self.delay)
            self.start, self.edges = 0.0, fitted.edges
            self.noise = pulse.noise + fitted.doubts @ fitted.halves / end
        self.phase = profiles.turn(self.carrier * (exact(packet.delay) - zero))


class _Detection:
    """The product of a link's two amplitudes, within its window."""

    def __init__(self, packets: Sequence[Packet], link: Link, zero: Fraction, end: float) -> None:
        self._sides = bra, ket = [_Amplitude(packets[p], link, zero, end) for p in link[:2]]
        opens, closes = (float(side - zero) for side in link.window.exact())
        self.start, self.end = max(bra.start, ket.start, opens), min(closes, end)
        points = np.append(bra.delay + bra.edges, ket.delay + ket.edges)
        is_empty = self.start >= self.end
        self.edges = (
            points[:0]
            if is_empty
            else fit(self, quadrature.between(points, self.start, self.end)).edges
        )

    def __call__(self, time: Array, as_error: bool = False) -> Array:
        """The product, or how far it may be off."""
        bra, ket = self._sides
        inside = (self.start <= time) & (time <= self.end)
        time = np.maximum(time, self.start)
        first, second = bra.envelope(time - bra.delay), ket.envelope(time - ket.delay)
        if as_error:
            return np.asarray(inside * (bra.noise * abs(second) + ket.noise * abs(first)))
        beat = np.exp(1j * float(bra.carrier - ket.carrier) * time)
        return np.asarray(inside * (bra.phase * first).conj() * ket.phase * second * beat)


def mean(packets: Sequence[Packet], links: Sequence[Link]) -> Estimate:
    """The mean over the random phases."""
    lines = {p: line for p, line in enumerate(packets) if isinstance(line, Peak) and line.dephasing}
    zero = min(exact(line.delay) for line in lines.values())
    starts = [*(exact(p.delay) for p in packets), *(link.window.exact()[0] for link in links)]
    end = float(max(starts) - zero + _LIFETIMES / min(exact(line.width) for line in lines.values()))
    counts = Counter(links)
    detections = [_Detection(packets, link, zero, end) for link in counts]
    if any(detection.start >= detection.end for detection in detections):
        return Estimate(0, 0)

    # Dephasing shows most just before a link's last chance, and wherever the link has detail.
    dephasings = {p: float(exact(line.dephasing)) for p, line in lines.items()}
    delays = {p: float(exact(line.delay) - zero) for p, line in lines.items()}
    rungs = quadrature.ladder(1 / (len(links) * max(dephasings.values())), end)
    corners = {*delays.values(), *(side for d in detections for side in (d.start, d.end))}
    points = np.concatenate([*(d.edges for d in detections), *(c + rungs for c in corners)])
    edges = quadrature.between(points, 0, max(detection.end for detection in detections))

    def solve(parts: int) -> tuple[complex, float]:
        times, weights = quadrature.gauss_rule(edges[:-1], edges[1:], parts, len(_NODES))
        times, weights = (array[::-1].reshape(-1, len(_NODES)) for array in (times, weights))
        inflows = [detection(times) for detection in detections]
        dampings = {p: dephasings[p] * (times[:, 0] > delays[p]) for p in lines}
        sizes = [(abs(inflow) * weights).sum() for inflow in inflows]
        errors = [(detection(times, True) * weights).sum() for detection in detections]
        bound = math.prod(
            (s + e) ** n for s, e, n in zip(sizes, errors, counts.values(), strict=True)
        )
        share = sum(
            n * e / (s + e) for s, e, n in zip(sizes, errors, counts.values(), strict=True) if e
        )
        return _recurse(counts, inflows, dampings, weights.sum(1) / 2), bound * share

    last, _ = solve(1)
    for level in range(1, _MAX_LEVELS + 1):
        value, inherited = solve(2**level)
        change, last = abs(value - last), value
        if change <= max(ACCURACY / 100 * abs(value), inherited):
            break
    return Estimate(value, change + inherited)


def _recurse(
    counts: Counter[Link], inflows: Sequence[Array], dampings: dict[int, Array], halves: Array
) -> complex:
    """The value for all links, from those for their subsets, on panels that go back in time."""
    curves: dict[tuple[int, ...], Array] = {}
    for subset in itertools.product(*(range(count + 1) for count in counts.values())):
        if not any(subset):
            curves[subset] = np.ones(inflows[0].shape)
            continue
        charges: Counter[int] = Counter()
        inflow = np.zeros(inflows[0].shape, complex)
        for kind, (link, count) in enumerate(zip(counts, subset, strict=True)):
            charges[link.ket] += count
            charges[link.bra] -= count
            if count:
                rest = (*subset[:kind], count - 1, *subset[kind + 1 :])
                inflow += count * inflows[kind] * curves[rest]
        rates = sum(damping * charges[p] ** 2 for p, damping in dampings.items())
        curves[subset], value = _relax(rates * halves, inflow * halves[:, None])
    return value


def _relax(rates: Array, inflow: Array) -> tuple[Array, complex]:
    """`V' = -rate V + inflow` from 0 on, across panels of the length 2, by Gauss collocation."""
    inverses = np.linalg.inv(np.eye(len(_NODES)) + rates[:, None, None] * _INTEGRALS)
    free, driven = inverses.sum(2), np.einsum("pij,pj->pi", inverses, inflow @ _INTEGRALS.T)
    kept, gained = 1 - rates * (free @ _WEIGHTS), (inflow - rates[:, None] * driven) @ _WEIGHTS
    steps = zip(kept.tolist(), gained.tolist(), strict=True)
    values = list(itertools.accumulate(steps, lambda v, step: v * step[0] + step[1], initial=0j))
    return free * np.array(values[:-1])[:, None] + driven, values[-1]
