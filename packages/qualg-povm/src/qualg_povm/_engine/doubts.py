"""Which entries of the elements floating point cannot vouch for.

Beside each entry goes a size to which its error is in proportion: the sum of the moduli of its
summands, or its own modulus if little has cancelled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qualg_povm._engine.counting import Indices
from qualg_povm._types import Array

EPSILON = float(np.finfo(float).eps)
ROUNDING = 16 * EPSILON
"""The share within which two floats may be roundings of one number."""

_DIGITS_LOST = 4e-6  # below this share of its summands, a sum may be off by 1e-9
_CARRIED = 1 / 16  # below this share, a sum hands the size of its summands on


def drop_residue(values: Array, magnitudes: Array, ulps: float) -> Array:
    """Zero, in place, the sums that cancelled to within rounding of their summands."""
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        part[np.abs(part) <= ulps * EPSILON * magnitudes] = 0
    return values


class Doubts(NamedTuple):
    """The entries of one block that have lost their digits, or whose mirror images have."""

    entries: Array  # (point, outcome, row, column)
    dropped: Array
    """For each point, how many sums cancelled fully."""
    is_near: Array
    """For each point, whether it is so near a symmetry that what cancels fully may not be zero."""

    @classmethod
    def none(cls, outcomes: int, size: int, is_near: Array) -> Doubts:
        entries = np.zeros((len(is_near), outcomes, size, size), bool)
        return cls(entries, np.zeros(len(is_near), int), is_near)

    def among(self, sizes: Array) -> Array | None:
        """The sizes of the doubtful entries alone, if there are any."""
        if not np.count_nonzero(self.entries):
            return None
        return np.asarray(sizes * (self.entries | self.entries.swapaxes(2, 3)))

    def settle(
        self,
        sums: Array,
        summands: Array,
        ulps: float,
        rows: Indices,
        columns: Indices,
        inherited: Array | None,
    ) -> Array:
        """Clear `sums[point, outcome, entry]` of residue, note the doubts, and give their sizes.

        `inherited` is the part of the summands that is in doubt itself. A sum of those that cancels
        fully may only be another step of a long decline.
        """
        sizes: Array = np.abs(drop_residue(sums, summands, ulps))
        cancelled = sizes < _CARRIED * summands
        is_lost = sizes < _DIGITS_LOST * summands
        if not np.count_nonzero(is_lost):
            return np.where(cancelled, summands, sizes)
        point, outcome, entry = at = is_lost.nonzero()
        kept = sizes[at] > 0
        self.dropped[:] += np.bincount(point[~kept], minlength=len(sums))
        kept |= self.is_near[point]
        if inherited is not None:
            kept |= inherited[at] > _CARRIED * summands[at]
        self.entries[point[kept], outcome[kept], rows[entry[kept]], columns[entry[kept]]] = True
        np.copyto(sizes, summands, where=cancelled)
        sizes[at] *= kept
        return sizes
