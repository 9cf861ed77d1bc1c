"""Parameters so faint, or so nearly equal, that a term which is not zero may vanish in floats.

A zero that a symmetry causes is still there when such parameters give way to moderate ones with
the same equalities. So is a zero eigenvalue.
"""

from __future__ import annotations

import numpy as np

from qualg_povm._engine import numeric
from qualg_povm._engine.channels import Apparatus
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.doubts import ROUNDING
from qualg_povm._engine.numeric import Block
from qualg_povm._engine.outcomes import Merged
from qualg_povm._types import Array

# Squared or to the fourth power, these are lost beside 1. Groups can cancel to higher orders.
_FAINT_CHANCE = 1e-7
_FAINT_OVERLAP = _FAINT_IN_GROUPS = 3e-4
_FAINT_PATH = 3e-5
_CLOSE = 1e-6
_LOWEST_POWER = -300  # of ten
_GOLDEN = (5**0.5 - 1) / 2


def nearly_symmetric(transfer: Array, overlaps: Array) -> Array:
    """Whether two amplitudes or two phases are close but not equal, at each point."""
    amplitudes = transfer.reshape(len(transfer), -1)
    close = _nearly_equal(np.abs(amplitudes), _CLOSE)
    if transfer.imag.any() or overlaps.imag.any():
        entries = np.concatenate([amplitudes, overlaps.reshape(len(transfer), -1)], 1)
        gaps = np.diff(np.sort(np.angle(np.exp(4j * np.angle(entries))))) / 4
        close |= ((gaps > ROUNDING) & (gaps < _CLOSE)).any(1)
    return close


def has_faint_paths(transfer: Array) -> Array:
    """Whether an amplitude is so small that its powers can vanish in a sum, at each point."""
    moduli = np.abs(transfer)
    return np.asarray(((moduli > ROUNDING) & (moduli**2 < _FAINT_PATH)).any((1, 2)))


def _nearly_equal(values: Array, share: Array | float) -> Array:
    ordered = np.sort(values)
    gaps, scale = np.diff(ordered), ordered[:, 1:]
    close: Array = ((gaps > ROUNDING * scale) & (gaps < share * scale)).any(1)
    return close


def _is_extreme(values: Array, faint: Array | float) -> Array:
    extreme: Array = ((values > 0) & (values < faint)).any(1) | _nearly_equal(values, faint)
    return extreme


def _lowest_power(values: Array, axis: int = 1) -> Array:
    """The logarithm of the smallest modulus that is not 0."""
    power: Array = np.log10(np.where(values != 0, np.abs(values), 1).min(axis))
    return power


def _unrelated(values: Array) -> Array:
    """Numbers between 0.3 and 0.7 that are equal where the values of a point are."""
    order = values.argsort(1)
    ordered = np.take_along_axis(values, order, 1)
    ranks = np.cumsum(np.diff(ordered, prepend=-1) > ROUNDING * ordered, 1)
    result = np.empty(values.shape)
    np.put_along_axis(result, order, 0.3 + 0.4 * (ranks * _GOLDEN % 1), 1)
    return result


def dropped(blocks: list[Block]) -> Array:
    """How many sums cancelled fully at each point."""
    return np.sum([block.dropped for block in blocks], 0)  # type: ignore[no-any-return]


class Extremes:
    """The extreme points of a sweep, and the elements at moderate twins of them."""

    def __init__(self, layout: Layout, merged: Merged, apparatus: Apparatus, limit: float) -> None:
        self._layout, self._merged, self._apparatus, self._limit = layout, merged, apparatus, limit
        transfer, overlaps, efficiency, dark_count, absorbed, missed, quiet = apparatus
        self._moduli = np.abs(overlaps).reshape(len(overlaps), -1)
        by_optics = np.minimum(2 * _lowest_power(transfer), _lowest_power(absorbed))
        by_optics = by_optics @ layout.max_photons
        by_photon = _lowest_power(self._moduli) + _lowest_power(np.hstack([efficiency, missed]))
        by_noise = _lowest_power(np.hstack([dark_count, quiet])) * len(layout.noisy)
        lowest = by_optics + by_photon * sum(layout.max_photons) + by_noise
        self.may_underflow: Array = lowest < _LOWEST_POWER
        self.is_too_dark: Array = by_optics < _LOWEST_POWER
        """Whether the optics alone take a term below the range of floats, at the twin too."""
        faint = _FAINT_IN_GROUPS if merged else _FAINT_CHANCE
        # Between unequal detectors, what is left of a sum can be any power of a loss.
        is_unequal = (efficiency != efficiency[:, :1]).any(1, keepdims=True)
        dim = np.maximum(faint, is_unequal * _FAINT_CHANCE ** (2 / max(sum(layout.max_photons), 2)))
        self._is_replaced = self.may_underflow[:, None] | np.column_stack(
            [
                _is_extreme(self._moduli, _FAINT_OVERLAP),
                _is_extreme(efficiency, dim) | _is_extreme(missed, dim),
                _is_extreme(dark_count, faint) | _is_extreme(quiet, faint),
            ]
        )
        self.points: Array = np.flatnonzero(self._is_replaced.any(1))

    def twins(self, blocks: list[Block]) -> tuple[list[Block], Array, int]:
        """The blocks at the twins, which twin each of `points` has, and their bytes.

        Points that have their zeros in common share a twin, so a sweep needs only a few.
        """
        moderate, classes = self._moderate()
        zeros = [np.count_nonzero(b.entries, axis=(1, 2, 3))[self.points] for b in blocks]
        kinds = np.column_stack([classes, *zeros, dropped(blocks)[self.points]])
        _, chosen, twin_of = np.unique(kinds, return_index=True, return_inverse=True, axis=0)
        is_near = np.zeros(len(chosen), bool)
        found, size = numeric.solve(
            self._layout, self._merged, moderate.at(chosen), is_near, self._limit
        )
        return found, twin_of.ravel(), size

    def _moderate(self) -> tuple[Apparatus, Array]:
        """The twins of `points`, and the numbers that were put into them."""
        given = self._apparatus.at(self.points)
        moduli, inputs = self._moduli[self.points], given.overlaps.shape[-1]
        is_replaced = self._is_replaced[self.points, :, None]
        # Packets that are not alike become so unlike that their Gram matrix stays positive.
        is_free = is_replaced[:, 0] & (moduli > 0) & (moduli < 1 - ROUNDING)
        drawn = [_unrelated(moduli) * is_free / max(inputs - 1, 1)]
        overlaps = drawn[0].reshape(given.overlaps.shape)
        phases = np.exp(1j * np.angle(given.overlaps))
        phases = np.where(given.overlaps.imag == 0, np.sign(given.overlaps.real), phases)
        chances = []
        for k, chance, rest in (
            (1, given.efficiency, given.missed),
            (2, given.dark_count, given.quiet),
        ):
            # Near 0 only the chance has all its digits, and near 1 only the rest.
            telling = np.where(chance < 0.5, chance, 1 / np.maximum(rest, 1e-300))
            drawn.append(new := _unrelated(telling) * (is_replaced[:, k] & (chance * rest > 0)))
            chances.append((np.where(new, new, chance), np.where(new, 1 - new, rest)))
        (efficiency, missed), (dark_count, quiet) = chances
        overlaps = np.where(overlaps, overlaps * phases, given.overlaps)
        moderate = Apparatus(
            given.transfer, overlaps, efficiency, dark_count, given.absorbed, missed, quiet
        )
        return moderate, np.hstack(drawn)
