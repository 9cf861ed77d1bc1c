"""The mean of a product of links with dephased packets, behind any filters and in any windows.

A Lorentzian of width `g` that dephases at the rate `d` is a sum of pure ones of the width
`G = g + 2 d`, which start after the lags `s >= 0`:

    sqrt(g / G) (b(0) + integral of exp(-G s / 2) b(s) dZ(s)),    Z = exp(i phase + d s).

The increments of `Z` have the mean 0 and are uncorrelated. So a packet that occurs twice is a
mixture over one lag, and on a grid of lags a product of links is a product of matrices. The grid
is halved in turn, and the results are extrapolated (Romberg's method). A packet that occurs more
often has its phase drawn at random.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qualg_fock._packets import filters, profiles, pulses, quadrature
from qualg_fock._packets.links import ALWAYS, Link, Packet, Peak
from qualg_fock._packets.profiles import exact
from qualg_fock._packets.quadrature import ACCURACY, Array, Estimate, gauss_rule

# In lifetimes. Panels widen as what they hold dies out.
_STEPS = -8 * np.log(np.linspace(1, math.exp(-28 / 8), 9))
# The two rules share no node, since a pulse may jump where a time equals a lag.
_LAG_ORDER, _TIME_ORDER = 6, 7
_MAX_LAGS = 1_800
_MAX_SAMPLES = 3e7
_BATCH = 2**16
_RANDOM_RUNS = (64, 512)


class _Source:
    """A packet as pure pulses that start after some lags. A pure packet has only the lag 0."""

    def __init__(self, packet: Packet, zero: Fraction, legs: int) -> None:
        self.start = float(exact(packet.delay) - zero)
        self.pure, self.edges = packet, np.array([self.start])
        self.width, self.dephasing, self.center = 1.0, 0.0, Fraction(0)
        if isinstance(packet, Peak) and packet.dephasing:
            self.pure, self.center = packet.broadened(), exact(packet.center)
            self.width, self.dephasing = float(exact(packet.width)), float(exact(packet.dephasing))
        self.has_lags = bool(self.dephasing) and legs > 1
        self.height = math.sqrt(self.width / (self.width + 2 * self.dephasing))

    def lags(self, level: int) -> tuple[Array, Array]:
        """The lags from 0 on, and the lengths of time that those after the first stand for."""
        times, lengths = gauss_rule(self.edges[:-1], self.edges[1:], 2**level, _LAG_ORDER)
        return np.append(0, times - self.start), lengths

    def carrier(self, origin: Fraction, lags: Array) -> Array:
        """The phase that keeps a pulse with a lag in step with the packet's carrier."""
        return np.asarray(self.height * np.exp(1j * float(origin - self.center) * lags))

    def weights(self, level: int, is_balanced: bool) -> Array:
        """The mean product of the amplitudes of a lag, one of them conjugated or not."""
        lags, lengths = self.lags(level)
        sign, rate = (1, self.width) if is_balanced else (-1, self.width + 4 * self.dephasing)
        return np.append(1, sign * 2 * self.dephasing * np.exp(-rate * lags[1:]) * lengths)

    def draw(self, level: int, runs: int, random: np.random.Generator) -> Array:
        """Random amplitudes of the lags, for each of some runs."""
        spreads = 2 * self.dephasing * self.lags(level)[1]
        steps = random.normal(size=(runs, len(spreads))) * np.sqrt(spreads)
        phases = np.exp(1j * np.cumsum(np.insert(steps, 0, 0, 1), 1))
        news = (phases[:, 1:] - np.exp(-spreads / 2) * phases[:, :-1]) / np.sqrt(
            -np.expm1(-spreads)
        )
        return np.asarray(np.insert(news, 0, 1, 1) * np.sqrt(self.weights(level, True)))


class _Kernel:
    """A link between every lag of its bra and every lag of its ket."""

    def __init__(self, bra: _Source, ket: _Source, link: Link, zero: Fraction, grid: Array) -> None:
        self.sides = bra, ket
        first, second = filters.behind(link.filter, bra.pure, ket.pure)
        both = profiles.product([first.conjugate(), second])
        self.origin, self.rows = both.origin(), 0
        self.phase = profiles.turn(self.origin * both.delay)
        self._envelopes: Callable[[int, Array, Array], Array]
        if first.is_empty or second.is_empty or (link.window == ALWAYS and both.is_empty):
            self.error = 0.0
            self._envelopes = lambda level, left, right: np.zeros((len(left), len(right)))
        elif link.window == ALWAYS:
            self._prepare_always(pulses.Pulse(both, self.origin))
        else:
            # Seen from before the filter's own delay, a pulse starts on an edge of the grid.
            shift = zero + first.delay - exact(bra.pure.delay)
            self._prepare_window(*pulses.pair(first, second)[:2], link.window.exact(), shift, grid)

    def matrix(self, level: int) -> Array:
        left, right = (side.lags(level)[0] for side in self.sides)
        bra, ket = self.sides
        phases = np.outer(bra.carrier(self.origin, left).conj(), ket.carrier(self.origin, right))
        return np.asarray(self.phase * phases * self._envelopes(level, left, right))

    def _prepare_always(self, correlation: pulses.Pulse) -> None:
        """Without a window only the difference of the lags matters."""
        (bra, ket), lag = self.sides, float(correlation.delay)
        margin = correlation.detail
        fitted = correlation.fitted(
            -lag - np.ptp(ket.edges) - margin, np.ptp(bra.edges) - lag + margin
        )
        scale = math.sqrt(math.tau)
        self.error = scale * (correlation.noise + fitted.misfit / np.ptp(fitted.edges))
        self._envelopes = lambda level, left, right: (
            scale
            * np.stack(
                [fitted(one - right - lag) for one in left]
                if len(right) > 256
                else list(fitted(left[:, None] - right - lag))
            )
        )

    def _prepare_window(
        self, first: pulses.Pulse, second: pulses.Pulse, window: Any, shift: Fraction, grid: Array
    ) -> None:
        (_, self.error), reach = pulses.overlap(first, second, window)
        start, end = (float(side - shift) for side in window)
        width = reach + 2 * max(abs(x) for x in (start, end, *grid) if math.isfinite(x))
        is_open = math.isinf(end - start)
        start, end = (
            max(start, -quadrature.TAPER_END * width),
            min(end, quadrature.TAPER_END * width),
        )
        fits = [
            pulse.fitted(start - side.edges[-1], end - side.start)
            for pulse, side in zip((first, second), self.sides, strict=True)
        ]
        self.error += sum(a.misfit * abs(b.series[:, 0]).max() for a, b in (fits, fits[::-1]))
        own = [side.start + fitted.edges for side, fitted in zip(self.sides, fits, strict=True)]
        points = np.unique(np.concatenate([*own, width * np.linspace(-6, 6, 61)]))
        # Where lags lie, times share their panels, so that halving refines both alike.
        inner = quadrature.between(grid, *np.clip([grid[0], grid[-1]], start, end))
        crowding = np.clip(np.diff(np.searchsorted(points, inner)) // 4, 1, 4)
        outer = [
            quadrature.between(points, start, inner[0]),
            quadrature.between(points, inner[-1], end),
        ]
        self.rows = _TIME_ORDER * crowding.sum()

        def envelopes(level: int, left: Array, right: Array) -> Array:
            rules = [gauss_rule(edges[:-1], edges[1:], 1, 12 + 2 * level) for edges in outer]
            rules.append(gauss_rule(inner[:-1], inner[1:], crowding * 2**level, _TIME_ORDER))
            times, weights = map(np.concatenate, zip(*rules, strict=True))
            weights = weights * quadrature.taper(times / width) if is_open else weights
            self.rows = len(times)
            total = np.zeros((len(left), len(right)), complex)
            batches = 1 + len(times) * max(total.shape) // _BATCH
            for rows in np.array_split(np.arange(len(times)), batches):
                bras = fits[0](times[rows, None] - self.sides[0].start - left)
                is_same = first is second and np.array_equal(left, right)
                kets = bras if is_same else fits[1](times[rows, None] - self.sides[1].start - right)
                total += (bras.conj().T * weights[rows]) @ kets
            return total

        self._envelopes = envelopes


class _Network:
    """Links among packets, on one grid of times."""

    def __init__(self, packets: Sequence[Packet], links: Sequence[Link]) -> None:
        self.links = links
        self.legs = Counter(packet for link in links for packet in link[:2])
        zero = min(exact(packet.delay) for packet in packets if packet.dephasing)
        self.sources = [_Source(packet, zero, self.legs[p]) for p, packet in enumerate(packets)]
        grid = self._lay_grid(zero)
        self._kernels: dict[Link, _Kernel] = {}
        for link in links:
            if link not in self._kernels and _reverse(link) not in self._kernels:
                bra, ket = self.sources[link.bra], self.sources[link.ket]
                self._kernels[link] = _Kernel(bra, ket, link, zero, grid)

    def _lay_grid(self, zero: Fraction) -> Array:
        """Edges wherever a packet starts or a window opens or closes."""
        windows = np.array(
            [
                [
                    float(side - zero - filters.transmission(link.filter).delay)
                    for side in link.window.exact()
                ]
                for link in self.links
            ]
        )
        starts = [*windows[:, 0], *(source.start for source in self.sources)]
        points, ends = [windows.ravel()], {}
        for source in self.sources:
            if source.dephasing:
                life = _STEPS / source.width
                # A window that opens late sees only late lags.
                late = [t for t in starts if source.start + life[2] < t < source.start + life[-1]]
                points += [start + life for start in (source.start, *late)]
                ends[source] = max([source.start, *late]) + life[-1]
            else:
                duration = 1 / source.pure.profile().features[0].width
                points.append(source.start + quadrature.ladder(duration, 64 * duration))
        grid = quadrature.between(np.concatenate(points), 0, max(ends.values()))
        for source, end in ends.items():
            if source.has_lags:
                source.edges = grid[(source.start <= grid) & (grid <= end)]
        return grid

    def matrices(self, level: int) -> list[Array]:
        known = {link: kernel.matrix(level) for link, kernel in self._kernels.items()}
        return [known[k] if k in known else known[_reverse(k)].conj().T for k in self.links]

    def can_refine(self, level: int) -> bool:
        lags = max(len(source.lags(level + 1)[0]) for source in self.sources)
        rows = max(kernel.rows for kernel in self._kernels.values())
        return lags <= _MAX_LAGS and lags * rows <= _MAX_SAMPLES

    def contract(self, level: int, matrices: Sequence[Array], sign: Any = np.asarray) -> complex:
        """The mean, if no packet occurs more than twice."""
        operands: list[Any] = []
        for link, matrix in zip(self.links, matrices, strict=True):
            operands += [matrix, link[:2]]
        bras = Counter(link.bra for link in self.links)
        for p, source in enumerate(self.sources):
            operands += [sign(source.weights(level, bras[p] == 1)), [p]]
        return complex(np.einsum(*operands, [], optimize="greedy"))

    def inherited_error(self) -> float:
        """What the errors of the links do to the mean, at most."""
        sizes = [abs(matrix) for matrix in self.matrices(0)]
        errors = [self._kernels.get(k) or self._kernels[_reverse(k)] for k in self.links]
        return sum(
            kernel.error
            * abs(self.contract(0, [*sizes[:n], sizes[n] * 0 + 1, *sizes[n + 1 :]], abs))
            for n, kernel in enumerate(errors)
        )

    def sample(self, level: int) -> Estimate:
        """The mean over random phases, with three standard errors."""
        matrices = dict(zip(self.links, self.matrices(level), strict=True))
        random, means = np.random.default_rng(level), []
        for _batch in range(_RANDOM_RUNS[0]):
            drawn = [source.draw(level, _RANDOM_RUNS[1], random) for source in self.sources]
            values = {
                k: (drawn[k.bra].conj() @ m * drawn[k.ket]).sum(1) for k, m in matrices.items()
            }
            means.append(np.mean(math.prod(values[link] for link in self.links)))
        return Estimate(complex(np.mean(means)), float(3 * np.std(means) / math.sqrt(len(means))))


def _reverse(link: Link) -> Link:
    return link._replace(bra=link.ket, ket=link.bra)


def mean(packets: Sequence[Packet], links: Sequence[Link]) -> Estimate:
    """The mean over the random phases."""
    network = _Network(packets, links)
    if any(source.dephasing and network.legs[p] > 2 for p, source in enumerate(network.sources)):
        coarse, fine = network.sample(1), network.sample(2)
        return Estimate(fine.value, fine.error + abs(fine.value - coarse.value))
    inherited, best = network.inherited_error(), Estimate(0, math.inf)
    earlier: list[complex] = []
    for level in itertools.count():
        row = [network.contract(level, network.matrices(level))]
        for column, other in enumerate(earlier, 1):
            change = row[-1] - other
            row.append(row[-1] + change / (4**column - 1))
            best = min(best, Estimate(row[-1], abs(change)), key=lambda estimate: estimate.error)
        is_done = best.error <= inherited or best.is_within(ACCURACY / 2)
        if level and (is_done or not network.can_refine(level)):
            break
        earlier = row
    return Estimate(best.value, best.error + inherited)
