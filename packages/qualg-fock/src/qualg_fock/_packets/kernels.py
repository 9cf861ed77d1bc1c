"""A link between every lag of its bra and every lag of its ket, as a matrix."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from qualg_fock._packets import filters, profiles, pulses, quadrature
from qualg_fock._packets.fits import Array
from qualg_fock._packets.lags import LAG_ORDER, Source
from qualg_fock._packets.links import ALWAYS, Link
from qualg_fock._packets.profiles import Profile, exact
from qualg_fock._packets.quadrature import TAPER_END, between, gauss_rule

# Times share no node with lags, since a pulse may jump where the two are equal.
_TIME_ORDER = LAG_ORDER + 1
_BATCH = 2**14


class Kernel(ABC):
    """The matrices of one link on grids of rising levels. An entry is good to within `error`."""

    error: float
    # How many times the last matrix was summed over.
    rows = 0

    def __init__(self, bra: Source, ket: Source, both: Profile) -> None:
        self._sides, self._origin = (bra, ket), both.origin()
        self._phase = profiles.turn(self._origin * both.delay)

    def matrix(self, level: int) -> Array:
        bra, ket = self._sides
        left, right = bra.lags(level)[0], ket.lags(level)[0]
        factors = np.outer(bra.factors(self._origin, left).conj(), ket.factors(self._origin, right))
        return np.asarray(self._phase * factors * self._envelopes(level, left, right))

    @abstractmethod
    def _envelopes(self, level: int, left: Array, right: Array) -> Array:
        """The overlaps of the envelopes with these lags."""


def of(bra: Source, ket: Source, link: Link, zero: Fraction, grid: Array) -> Kernel:
    """The kernel of a link, on a grid whose times are measured from `zero`."""
    first, second = filters.behind(link.filter, bra.pure, ket.pure)
    if link.window == ALWAYS:
        return _Always(bra, ket, profiles.product([first.conjugate(), second]))
    # Seen from before the filter's own delay, a pulse starts on an edge of the grid.
    shift = zero + first.delay - exact(bra.pure.delay)
    start, end = (float(side - shift) for side in link.window.exact())
    return _Gated(bra, ket, first, second, (start, end), grid)


class _Always(Kernel):
    """Without a window, only the difference of the lags matters."""

    def __init__(self, bra: Source, ket: Source, both: Profile) -> None:
        super().__init__(bra, ket, both)
        pulse, self._lag = pulses.Pulse.of(both, self._origin), float(both.delay)
        early, late = np.ptp(ket.edges) + pulse.detail, np.ptp(bra.edges) + pulse.detail
        self._fit = fitted = pulse.fitted(-early - self._lag, late - self._lag)
        self.error = math.sqrt(math.tau) * pulse.noise + fitted.doubts @ fitted.halves / (
            early + late
        )

    def _envelopes(self, level: int, left: Array, right: Array) -> Array:
        batches = np.array_split(left, 1 + left.size * right.size // _BATCH)
        rows = [self._fit(batch[:, None] - right - self._lag) for batch in batches]
        return np.asarray(math.sqrt(math.tau) * np.concatenate(rows))


class _Gated(Kernel):
    """In a window, the pulses are multiplied at each time and summed."""

    def __init__(
        self,
        bra: Source,
        ket: Source,
        first: Profile,
        second: Profile,
        window: tuple[float, float],
        grid: Array,
    ) -> None:
        super().__init__(bra, ket, profiles.product([first.conjugate(), second]))
        pair = pulses.pair(first, second)[:2]
        self._is_symmetric = first is second
        finite = [abs(t) for t in (*window, bra.start, ket.start, grid[-1]) if math.isfinite(t)]
        self._reach = max(1.6 * max(finite), *(max(75 * p.detail, 3 * p.length) for p in pair))
        start, end = np.clip(window, -TAPER_END * self._reach, TAPER_END * self._reach)
        self._is_open = math.isinf(window[0]), math.isinf(window[1])
        self._fits = [
            pulse.fitted(start - side.edges[-1], end - side.start)
            for pulse, side in zip(pair, self._sides, strict=True)
        ]
        own = [side.start + fit.edges for side, fit in zip(self._sides, self._fits, strict=True)]
        points = np.unique(np.concatenate([*own, self._reach * np.linspace(-6, 6, 61)]))
        # Where lags lie, times share their panels, so that halving refines both alike.
        self._inner = between(grid, *np.clip(grid[[0, -1]], start, end))
        self._crowding = np.clip(np.diff(np.searchsorted(points, self._inner)) // 6, 1, 4)
        self._outer = between(points, start, self._inner[0]), between(points, self._inner[-1], end)

        times, weights = self._rule(0)
        lagged = [times - side.start for side in self._sides]
        a, b = (fit(t) for fit, t in zip(self._fits, lagged, strict=True))
        da, db = (f.doubt(t) + p.noise for f, t, p in zip(self._fits, lagged, pair, strict=True))
        self.error = weights @ (abs(a) * db + abs(b) * da)
        self.error += abs(
            weights * (self._taper(times) - self._taper(1.2 * times)) @ (a.conj() * b)
        )

    def _taper(self, times: Array) -> Array:
        is_open = np.where(times < 0, *self._is_open)
        return np.where(is_open, quadrature.taper(times / self._reach), 1)

    def _rule(self, level: int) -> tuple[Array, Array]:
        rules = [gauss_rule(edges[:-1], edges[1:], 1, 9 + level) for edges in self._outer]
        parts = self._crowding * 2**level
        rules.append(gauss_rule(self._inner[:-1], self._inner[1:], parts, _TIME_ORDER))
        times, weights = map(np.concatenate, zip(*rules, strict=True))
        return times, weights

    def _envelopes(self, level: int, left: Array, right: Array) -> Array:
        times, weights = self._rule(level)
        self.rows, weights = len(times), weights * self._taper(times)

        def sampled(side: int, times: Array, lags: Array) -> Array:
            batches = np.array_split(
                times - self._sides[side].start, 1 + times.size * lags.size // _BATCH
            )
            return np.concatenate([self._fits[side](batch[:, None] - lags) for batch in batches])

        is_symmetric = self._is_symmetric and np.array_equal(left, right)
        total = np.zeros((len(left), len(right)), complex)
        for rows in np.array_split(np.arange(len(times)), 1 + len(times) // 512):
            bras = sampled(0, times[rows], left)
            kets = bras if is_symmetric else sampled(1, times[rows], right)
            total += (bras.conj().T * weights[rows]) @ kets
        return total
