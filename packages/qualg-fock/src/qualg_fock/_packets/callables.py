"""Python callables of frequency, of which only values can be known."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from qualg.scalars import Scalar, is_number
from qualg_fock._packets.fits import EPSILON, Array, Function
from qualg_fock._packets.profiles import Feature, Profile

# A change by this part between two neighbouring floats is a jump.
_JUMP = 1e-3
# A float that is a multiple of this many spacings is taken for a number that the user wrote.
_ROUND = 128
_REMEMBERED_CALLABLES = 64
_REMEMBERED_CALLS = 2_000
# Where to search for a packet, in turn: the lowest and highest frequency, and the relative step.
_SEARCHES = [(1e-15, 1e20, 1e-2), (1e-3, 1e17, 3e-4), (1e14, 1e16, 2e-6)]


class Sampled:
    """A callable that remembers some of its values.

    Results are cached under this object. The callable may read a variable that changes, so
    `Sampled.of` gives a new one as soon as those values no longer hold.
    """

    _recent: ClassVar[dict[int, Sampled]] = {}

    def __init__(self, function: Callable[[Any], Any], near: float) -> None:
        self.function = function
        self._at = _over_arrays(function, near)
        self._seen: list[Array] = []
        self._jumps: dict[float, float] = {}
        self.profile = Profile(self._about, jumps=(self._jumps,))

    @classmethod
    def of(cls, function: Callable[[Any], Any], near: float) -> Sampled:
        """The object for a callable, which is first tried at the frequency `near`."""
        known = cls._recent.get(id(function))
        if known is None or not known._still_holds():
            if len(cls._recent) > _REMEMBERED_CALLABLES:
                cls._recent.clear()
            known = cls._recent[id(function)] = cls(function, near)
        return known

    def _still_holds(self) -> bool:
        if not 0 < len(self._seen) <= _REMEMBERED_CALLS:
            return False
        frequencies, values = np.concatenate(self._seen, 1)
        return np.allclose(self._at(frequencies.real), values, 8 * EPSILON, 0, equal_nan=True)

    def _remembering(self, frequency: Array) -> Array:
        values = self._at(frequency)
        # Small calls are kept whole: they are the ones that close in on an edge.
        self._seen.append(
            np.stack([frequency.ravel(), values.ravel()])[:, :: 1 + values.size // 100].copy()
        )
        return values

    def _about(self, origin: Fraction) -> Function:
        rounded = float(origin)
        rest = float(origin - Fraction(rounded))

        def sample(x: Array) -> Array:
            frequency = rounded + (x + rest)
            values = self._remembering(frequency)
            excess = x + rest - (frequency - rounded)
            if (off := abs(excess) > 8 * EPSILON * abs(x)).any():
                values[off] = _join(
                    self._remembering, frequency[off], values[off], excess[off], self._jumps
                )
            return values

        return sample


def _join(
    at: Function, frequency: Array, values: Array, excess: Array, jumps: dict[float, float]
) -> Array:
    """The values between floats, on the line to the next one, or on one side of a jump."""
    other = np.nextafter(frequency, np.copysign(np.inf, excess))
    others, spacing = at(other), abs(other - frequency)
    is_jump = abs(others - values) > _JUMP * np.maximum(abs(values), abs(others))
    here, there = (is_jump & (w % (_ROUND * spacing) == 0) for w in (frequency, other))
    is_vague = is_jump & ~here & ~there
    jumps.update(zip(np.minimum(frequency, other)[is_vague], spacing[is_vague], strict=True))
    with np.errstate(all="ignore"):
        return np.select(
            [here, there], [others, values], values + (others - values) * (abs(excess) / spacing)
        )


def _over_arrays(function: Callable[[Any], Any], near: float) -> Function:
    """The callable for arrays, with NaN where it overflows or divides by zero."""

    def at_once(frequency: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_to(function(frequency), frequency.shape), complex)

    def at_one(frequency: float) -> Any:
        try:
            value = function(frequency)
        except ArithmeticError:
            return math.nan
        if isinstance(value, Scalar) and not is_number(value):
            raise TypeError(f"it gives {value}")
        return value

    def one_by_one(frequency: Array) -> Array:
        with np.errstate(all="ignore"):
            values = [at_one(w) for w in frequency.ravel().tolist()]
        return np.array(values, complex).reshape(frequency.shape)

    pair = np.array([near, near + 0.5])
    try:
        at_once(pair)
    except (TypeError, ValueError, AttributeError):
        try:
            one_by_one(pair)
        except TypeError as error:
            raise TypeError(
                f"{function!r} gives no number near the frequency {near} ({error}). A Python"
                " callable cannot hold a symbol: write it as a sympy.Lambda"
            ) from error
        return one_by_one
    return at_once


def warn_of_zero() -> None:
    """Say that an integral with a callable in it was 0 at every sample."""
    warnings.warn(
        "an integral is 0 wherever it was sampled, but a callable may pass a narrower band: give"
        " such a filter as a band or as a SymPy expression",
        RuntimeWarning,
        stacklevel=1,
    )


def located(found: Profile) -> Profile:
    """The profile with the highest peak that a search finds, for when no shape tells where."""
    at = found.about(Fraction(0))
    for low, high, step in _SEARCHES:
        positive = np.exp(np.arange(math.log(low), math.log(high), step))
        grid = np.concatenate([-positive[::-1], [0], positive]) if low < 1 else positive
        heights = abs(at(grid))
        if (finite := np.isfinite(heights)).any() and heights[finite].any():
            break
    else:
        return found
    # A formula that overflows far out, such as 1 / cosh(w), has long been 0 there.
    first, last = grid[finite][[0, -1]]
    support = (
        -math.inf if finite[0] else Fraction(first),
        math.inf if finite[-1] else Fraction(last),
    )
    for _zoom in range(12):
        top = int(np.argmax(np.where(np.isfinite(heights), heights, 0)))
        peak, height = grid[top], heights[top]
        grid = np.append(
            np.linspace(grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)], 64), peak
        )
        grid.sort()
        heights = abs(at(grid))
    offsets = 2.0 ** np.arange(-60, 70)
    falls = [offsets[abs(at(peak + side * offsets)) < height / 2] for side in (-1, 1)]
    if not all(map(len, falls)):
        return replace(found, support=support)
    feature = Feature(Fraction(peak), max(fall[0] for fall in falls))
    return replace(found, features=(feature,), support=support)
