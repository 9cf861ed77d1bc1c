"""Estimating the memory that a job needs, and refusing one that is too large."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from qualg_povm._engine.counting import Layout
from qualg_povm._types import Array

DEFAULT_MAX_MEMORY = 4e9
ENTRIES_PER_PASS = 1 << 17  # keeps the temporaries of a step in the processor's cache
_BYTES_PER_LABEL = 400  # a tuple of counts, in the few tables that hold it


def checked_limit(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real):
        raise TypeError(f"max_memory must be a number of bytes, not {given!r}")
    if not float(given) > 0:
        raise ValueError(f"max_memory must be positive, not {given}")
    return float(given)


def describe(layout: Layout, points: int = 1) -> str:
    cutoffs = layout.max_photons
    job = f"max_photons={cutoffs}" if len(cutoffs) < 9 else f"a set-up of {len(cutoffs)} inputs"
    return f"{job} at {points} points" if points > 1 else job


def solution_bytes(
    layout: Layout,
    sizes: Sequence[int],
    channels: Array,
    per_task: int,
    is_read_out: bool,
    is_shared: bool,
) -> int:
    """The peak while blocks of these sizes are computed, some points at a time.

    They are `is_read_out` if dark counts or groups follow the photons.
    """
    points, item, largest = len(channels), channels.itemsize, max(sizes, default=1)
    stored = (item + 1) * (1 + sum(sizes))
    working = largest * (24 + item + (16 + 4 * item) * is_read_out)
    upper, widest = per_task * largest // 2, max(map(len, layout.rows))
    in_passing = (
        min(upper, 2 * ENTRIES_PER_PASS) * (96 + item)
        + min(upper * channels[0].size, ENTRIES_PER_PASS) * 3 * item
        + min(widest**2 * channels[0, 0].size // 2, ENTRIES_PER_PASS) * 40
    )
    # Results wait for their turn: two tasks' worth here, and with an executor perhaps all.
    waiting = points + 2 * per_task if is_shared else 2 * per_task * (per_task < points)
    indices = 24 * widest**2
    stored += sum(8 * size // len(rows) for size, rows in zip(sizes, layout.rows[1:], strict=True))
    listed = _label_bytes(layout) * (layout.dimension + len(layout.outcomes))
    positions = 100 * sum(
        size // len(rows) ** 2 for size, rows in zip(sizes, layout.rows[1:], strict=True)
    )
    return (
        (points + waiting) * stored
        + points * (_parameter_bytes(layout) + layout.dimension)
        + per_task * working
        + in_passing
        + indices
        + listed
        + positions
    )


def _parameter_bytes(layout: Layout) -> int:
    """The parameters of one point and its channels, with the temporaries of their checks."""
    outputs, inputs = len(layout.resolutions), len(layout.max_photons)
    return 200 + 16 * (
        3 * outputs * inputs**2 // 2 + 8 * inputs**2 + 4 * outputs * inputs + 4 * outputs
    )


def polynomial_bytes(terms: int, outcomes: int, variables: int, bits: int) -> int:
    """What one polynomial of the generating function becomes: entries of several operators."""
    entries = min(terms, outcomes)
    monomials = terms // entries
    return (
        terms * (600 + 2 * variables + 2 * bits)
        + 1400 * entries
        + (1600 + 40 * variables) * monomials
    )


def require_numeric(layout: Layout, limit: float, lossy: bool = False, points: int = 1) -> None:
    """Refuse at once, by closed forms and before anything is listed, what cannot fit."""
    require(_numeric_bytes(layout, lossy, points), limit, describe(layout, points))


def require_outcomes(layout: Layout, limit: float, copies: int = 1) -> None:
    """Weigh the list of all outcomes, of which a job holds some copies."""
    count = outcome_bound(layout, sum(layout.max_photons), lossy=True)
    require(copies * _label_bytes(layout) * count, limit, "the list of all outcomes")


def _label_bytes(layout: Layout) -> int:
    return _BYTES_PER_LABEL + 8 * len(layout.resolutions)


def channel_bytes(outputs: int, inputs: int) -> int:
    """A complex matrix over the inputs for each detector, and two temporaries of that size."""
    return 3 * 16 * outputs * inputs**2


def require(size: int, limit: float, job: str, roughly: str = "about") -> None:
    if size > limit:
        raise MemoryError(
            f"{job} needs {roughly} {_gigabytes(size)} and the limit is {_gigabytes(limit)}; "
            "raise it with max_memory (in bytes), or the command's --max-memory (in GB)"
        )


def _gigabytes(size: float) -> str:
    if size > 1e300:  # the size of an absurd job overflows a float
        return f"1e+{math.log10(size) - 9:.0f} GB"
    return f"{size / 1e9:.3g} GB"


def block_entries(layout: Layout) -> int:
    """Roughly how many matrix entries join equal photon numbers.

    The total photon number is close to normally distributed over the basis, which gives a
    closed form: the estimate must be instant however large the cut-offs are.
    """
    return layout.dimension**2 // math.isqrt(1 + 12 * _variance(layout))


def _variance(layout: Layout) -> int:
    return sum(limit * (limit + 2) for limit in layout.max_photons) // 12


def numeric_entries(layout: Layout, lossy: bool) -> int:
    """Roughly how many numbers the blocks of all elements hold."""
    typical = sum(layout.max_photons) // 2 + math.isqrt(_variance(layout))
    return block_entries(layout) * outcome_bound(layout, typical, lossy)


def _numeric_bytes(layout: Layout, lossy: bool, points: int) -> int:
    labels = layout.dimension + outcome_bound(layout, sum(layout.max_photons), lossy=True)
    each = 8 * numeric_entries(layout, lossy) + _parameter_bytes(layout)
    return points * each + _label_bytes(layout) * labels


def outcome_bound(layout: Layout, photons: int, lossy: bool) -> int:
    """An upper bound on the number of outcomes that so many photons can cause."""
    detectors, noisy = len(layout.resolutions), len(layout.noisy)
    unsaturated = math.comb(photons + noisy + detectors, detectors)
    if not lossy:
        unsaturated = min(unsaturated, math.comb(photons + detectors - 1, photons) << noisy)
    ranges = 1
    for detector, resolution in enumerate(layout.resolutions):
        sources = zip(layout.max_photons, layout.feeds, strict=True)
        most = sum(limit for limit, fed in sources if detector in fed) + (detector in layout.noisy)
        ranges *= 1 + min(most, resolution or most)
    return min(unsaturated, ranges)
