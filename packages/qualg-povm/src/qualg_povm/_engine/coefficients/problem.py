"""What the engine is asked: coefficients of the generating function of

    A = rest + sum over meters and their channels c of  x_c B_c.

A problem is structure alone. Each number in it is a position in a list of weights, so one problem
serves for polynomials, for floats and for balls. The first weight is 1.

A result is a sum over paths, and each path has a label: an integer with a field of bits for each
choice that the caller wants to tell apart, such as an entry of a state. A field is written once,
and never with 0.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qualg_povm._types import Counts

Weight = int
Sparse = dict[tuple[int, int], Weight]
"""The non-zero entries of a matrix."""
Filter = tuple[int, frozenset[int]]
"""A mask, and what a label may hold there."""
Share = tuple[int, int]
"""Which of how many parts of a job, whose results add up."""

WHOLE: Share = (0, 1)


class Term(NamedTuple):
    """`weight * perm(A[bra, ket]) / ket!`, for these photon numbers of a source's modes."""

    bra: Counts
    ket: Counts
    label: int
    weight: Weight


class Source(NamedTuple):
    modes: tuple[int, ...]
    terms: Sequence[Term]
    mask: int


class Reading(NamedTuple):
    """A weight for the coefficient of `(x - point)^order` of a meter's variable."""

    label: int
    order: int
    weight: Weight
    point: Fraction = Fraction(0)


class Meter(NamedTuple):
    """A counting variable. If it has several channels, they carry labels and it counts to 1."""

    channels: Mapping[int, Sparse]
    readings: Sequence[Reading]
    mask: int
    idle: Sparse
    """What the meter adds to `A` if it counts nothing: its one channel, or their trace."""
    saturates: bool = False
    """Whether the highest count that is read stands for all above it too."""


class Moments(NamedTuple):
    """Gaussian modes, by their normally ordered moments. `2 i` is `a†` of mode `i`, `2 i + 1` `a`.

    With them `rest` is implied by `A = I` at `x = 1`, and no meter saturates. Without them, every
    reading is at the point 0.
    """

    means: Mapping[int, Weight]
    covariance: Sparse


class Problem(NamedTuple):
    sources: Sequence[Source]
    meters: Sequence[Meter]
    rest: Sparse
    moments: Moments | None
    filters: Sequence[Filter]
    apart: int
    """The fields that results are keyed by. The others are summed over."""
    readout: tuple[int, Mapping[int, Weight]] | None
    """A mask, and a last factor for what a label holds there."""
    amplitudes: Mapping[Weight, tuple[Hashable, Hashable]]
    """For each weight that is a product of two entries of the transfer matrix, which they are."""

    def optical_weights(self) -> list[Weight]:
        matrices = [m for meter in self.meters for m in (meter.idle, *meter.channels.values())]
        return sorted({weight for matrix in (self.rest, *matrices) for weight in matrix.values()})

    def collect(self, paths: Iterable[tuple[int, Any]], weights: Sequence[Any]) -> dict[int, Any]:
        """Add up the values of the wanted labels."""
        sums: dict[int, Any] = {}
        for label, value in paths:
            if passes(label, self.filters):
                if self.readout:
                    value = value * weights[self.readout[1][label & self.readout[0]]]
                add_to(sums, label & self.apart, value)
        return sums


def passes(label: int, filters: Iterable[Filter]) -> bool:
    return all(label & mask in allowed for mask, allowed in filters)


def narrowed(filters: Iterable[Filter], written: int) -> list[Filter]:
    """What the filters say of a label of which only some fields are written yet."""
    return [
        (mask & written, frozenset(label & written for label in allowed))
        for mask, allowed in filters
    ]


def add_to(sums: dict[Any, Any], key: Any, value: Any) -> None:
    sums[key] = sums[key] + value if key in sums else value
