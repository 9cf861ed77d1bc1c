"""The probability that a detector shows a count, given the photons `n` that it registers.

Both forms are lists of `(point, order, weight)`, which stand for the sum of
`weight * binomial(n, order) * point^(n - order)`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from qualg_povm._apparatus.detector import Detector

Response = Iterator[tuple[Fraction, int, Any]]

_ZERO = Fraction(0)


def by_photons(detector: Detector, dark: Any, count: int, most: int) -> Response:
    """A weight for each `n` up to `most`. None is negative, so high loss costs no digits.

    Without pixels, the weight of `n = resolution` holds for all above it too.
    """
    if detector.pixels is None:
        weights = {count - 1: dark, count: 1 if count == detector.resolution else 1 - dark}
        return ((_ZERO, n, weight) for n, weight in weights.items() if 0 <= n <= most)
    return ((_ZERO, n, _pixels_given(detector, dark, count, n)) for n in range(most + 1))


def _pixels_given(detector: Detector, dark: Any, count: int, photons: int) -> Any:
    pixels = detector.pixels or 0
    total: Any = 0
    for lit in range(min(photons, pixels) + 1):
        onto = sum((-1) ** k * math.comb(lit, k) * (lit - k) ** photons for k in range(lit + 1))
        share, rest = Fraction(math.comb(pixels, lit) * onto, pixels**photons), pixels - lit
        shown = range(count, pixels + 1) if count == detector.resolution else [count]
        if count == detector.resolution and lit >= count:
            total += share
            continue
        for extra in (fired - lit for fired in shown if fired >= lit):
            total += share * math.comb(rest, extra) * dark**extra * (1 - dark) ** (rest - extra)
    return total


def by_points(detector: Detector, dark: Any, count: int) -> Response:
    """Finitely many terms for all `n`. Saturation and pixels make it subtract."""
    if count == detector.resolution:
        yield Fraction(1), 0, 1
        for lower in range(count):
            yield from ((x, n, -weight) for x, n, weight in by_points(detector, dark, lower))
    elif (pixels := detector.pixels) is None:
        yield from by_photons(detector, dark, count, count)
    else:
        for lit in range(count + 1):
            ways = (-1) ** (count - lit) * math.comb(pixels, count) * math.comb(count, lit)
            yield Fraction(lit, pixels), 0, ways * (1 - dark) ** (pixels - lit)
