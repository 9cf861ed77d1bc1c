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

_DIGITS_LOST = 4e-6  # below this share of its summands, a sum may be off by 1e-9
_CARRIED = 1 / 16  # below this share, a sum hands the size of its summands on


def drop_residue(values: Array, magnitudes: Array, ulps: float) -> Array:
    """Zero, in place, the sums that cancelled to within rounding of their summands."""
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        part[np.abs(part) <= ulps * EPSILON * magnitudes] = 0
    return values


class Doubts(NamedTuple):
    """The places in one block at which some element has lost its digits."""

    places: Array  # (point, row, column)
    dropped: Array
    """For each point, how many sums cancelled fully."""
    is_near: Array
    """For each point, whether it is so near a symmetry that what cancels fully may not be zero."""

    @classmethod
    def none(cls, size: int, is_near: Array) -> Doubts:
        return cls(np.zeros((len(is_near), size, size), bool), np.zeros(len(is_near), int), is_near)

    def inherited(self, sources: Indices) -> Array | None:
        """Whether `[point, entry]` reads a doubtful place among `sources[term, entry]`.

        What such an entry has left may be small because the earlier one had, and not be zero.
        """
        if not np.count_nonzero(self.places):
            return None
        both = (self.places | self.places.swapaxes(1, 2)).reshape(len(self.places), -1)
        return np.asarray(both[:, sources].any(1))

    def settle(
        self,
        sums: Array,
        summands: Array,
        ulps: float,
        rows: Indices,
        columns: Indices,
        inherited: Array | None,
    ) -> Array:
        """Clear `sums[point, outcome, entry]` of residue, note the doubts, and give their sizes."""
        sizes: Array = np.abs(drop_residue(sums, summands, ulps))
        cancelled = sizes < _CARRIED * summands
        is_lost = sizes < _DIGITS_LOST * summands
        if not np.count_nonzero(is_lost):
            return np.where(cancelled, summands, sizes)
        point, _, entry = at = is_lost.nonzero()
        kept = sizes[at] > 0
        self.dropped[:] += np.bincount(point[~kept], minlength=len(sums))
        kept |= self.is_near[point] | (inherited is not None and inherited[point, entry])
        self.places[point[kept], rows[entry[kept]], columns[entry[kept]]] = True
        np.copyto(sizes, summands, where=cancelled)
        sizes[at] *= kept
        return sizes
