"""Estimating the memory that a job needs, and refusing one that is too large."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from qualg_povm._engine.counting import Layout

DEFAULT_MAX_MEMORY = 4e9
_BYTES_PER_LABEL = 400  # a tuple of counts, in the few tables that hold it


def checked_limit(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real):
        raise TypeError(f"max_memory must be a number of bytes, not {given!r}")
    if not float(given) > 0:
        raise ValueError(f"max_memory must be positive, not {given}")
    return float(given)


def describe(layout: Layout) -> str:
    cutoffs = layout.max_photons
    return f"max_photons={cutoffs}" if len(cutoffs) < 9 else f"a set-up of {len(cutoffs)} inputs"


def polynomial_bytes(terms: int, outcomes: int, variables: int, bits: int) -> int:
    """What one polynomial of the generating function becomes: entries of several operators."""
    entries = min(terms, outcomes)
    monomials = terms // entries
    return (
        terms * (450 + 2 * variables + bits) + 1200 * entries + (1200 + 40 * variables) * monomials
    )


def require_numeric(layout: Layout, limit: float, lossy: bool = False, points: int = 1) -> None:
    job = describe(layout)
    job += f" at {points} points" if points > 1 else ""
    require(_numeric_bytes(layout, lossy, points), limit, job)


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
            "raise it with max_memory (in bytes) or --max-memory (in GB)"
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
    channels = channel_bytes(len(layout.resolutions), len(layout.max_photons))
    return points * (16 * numeric_entries(layout, lossy) + channels) + _BYTES_PER_LABEL * labels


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
