"""Functions of frequency in numbers: packets, filters, their products and their integrals.

Floats near an optical frequency are coarse. So frequencies are exact fractions, and a function is
sampled at float offsets from an origin near it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qualg import to_sympy
from qualg.scalars import Value
from qualg_fock._packets import quadrature
from qualg_fock._packets.estimates import FAINT, Estimate
from qualg_fock._packets.fits import NO_POINTS, Array, Function

# An end of a range: a fraction, or an infinite float.
End = Fraction | float

# In units of the widest feature, this far out counts as infinity.
_FAR = 1e16
# A callable shows only its values. They are probed at 1/2000 of a feature's width near it, and of
# the distance from it further out.
_PROBES_PER_WIDTH = 2000
_PROBED_WIDTHS = 1e7
_GAIN_MARGIN = 1e-9
# What an integral can lose where its integrand underflows.
_UNDERFLOW = 1e-300


class Feature(NamedTuple):
    """A place at which a function changes, and the width over which it does."""

    center: Fraction
    width: float


@dataclass(frozen=True)
class Profile:
    """The function `about(origin)(w - origin) exp(i w delay)`, which is 0 outside its support."""

    about: Callable[[Fraction], Function]
    features: tuple[Feature, ...] = ()
    support: tuple[End, End] = (-math.inf, math.inf)
    delay: Fraction = Fraction(0)
    corners: Array = field(default_factory=NO_POINTS.copy)
    # For each callable among the factors, the jumps met so far: their places and uncertainties.
    jumps: tuple[dict[float, float], ...] = ()
    # Makes a function with the same zeros, whose tails neither underflow nor are cut off.
    unfaded: Callable[[], Profile] | None = None

    @property
    def is_empty(self) -> bool:
        return self.support[0] >= self.support[1]

    def vanishes(self) -> bool:
        """Whether it is exactly 0, and not only too faint for floats."""
        plain = self.unfaded() if self.unfaded else self
        if plain.is_empty:
            return True
        origin = plain.origin()
        edges = plain.edges(origin)
        with np.errstate(all="ignore"):
            return not plain.about(origin)((edges[1:] + edges[:-1]) / 2).any()

    def conjugate(self) -> Profile:
        def about(origin: Fraction) -> Function:
            function = self.about(origin)
            return lambda x: function(x).conj()

        return replace(self, about=about, delay=-self.delay)

    def without_gain(self, name: object) -> Profile:
        """The same function, which refuses a modulus above 1 wherever it is sampled."""

        def about(origin: Fraction) -> Function:
            function = self.about(origin)

            def checked(x: Array) -> Array:
                values = function(x)
                if (is_gain := abs(values) > 1 + _GAIN_MARGIN).any():
                    raise ValueError(
                        f"the filter {name} has gain: its amplitude has the modulus"
                        f" {abs(values[is_gain][0]):.10g} at the frequency"
                        f" {float(origin) + x[is_gain][0]:.12g}"
                    )
                return values

            return checked

        return replace(self, about=about)

    def origin(self) -> Fraction:
        """The frequency from which offsets are finest where it matters most."""
        start, end = self.support
        center = min(self.features, key=lambda f: max(f.width, start - f.center, f.center - end))[0]
        return Fraction(min(max(center, start), end))

    def edges(self, origin: Fraction) -> Array:
        """Offsets for a first set of panels, which widen away from each feature."""
        widths = {float(f.center - origin): f.width for f in sorted(self.features, reverse=True)}
        centers = sorted(widths)
        far = _FAR * max(*widths.values(), centers[-1] - centers[0])
        borders = [-math.inf, *np.add(centers[1:], centers[:-1]) / 2, math.inf]
        points = [(self.corners - float(origin)) - float(origin - Fraction(float(origin)))]
        for center, left, right in zip(centers, borders, borders[1:], strict=False):
            rungs = center + quadrature.ladder(widths[center], far)
            points.append(rungs[(left < rungs) & (rungs < right)])
        start, end = (float(side - origin) for side in self.support)
        return quadrature.between(np.concatenate(points), max(start, -far), min(end, far))

    def probes(self, origin: Fraction) -> Array:
        """Offsets at which to look for what a callable may hide between the nodes."""
        if not self.jumps:
            return NO_POINTS
        count = round(math.asinh(_PROBED_WIDTHS) * _PROBES_PER_WIDTH)
        steps = np.sinh(np.arange(-count, count + 1) / _PROBES_PER_WIDTH)
        return np.unique([float(f.center - origin) + f.width * steps for f in set(self.features)])

    def blur(self, origin: Fraction) -> float:
        """How much an integral can change because the places of jumps are floats."""
        function, total = self.about(origin), 0.0
        for place, spacing in [item for jumps in self.jumps for item in jumps.items()]:
            offset = float(Fraction(place) - origin)
            total += spacing * abs(np.diff(function(offset + spacing * np.array([-1, 2])))[0])
        return total


def exact(value: Value) -> Fraction:
    """A real number as a fraction. That of `2 pi f` has the digits to tell detunings apart."""
    if isinstance(value, int | float | Fraction):
        return Fraction(value)
    return Fraction(str(to_sympy(value).evalf(40).as_real_imag()[0]))


def turn(angle: Fraction) -> complex:
    """`exp(i angle)`, with the digits that a float would lose from a large angle."""
    rounded = float(angle)
    return cmath.exp(1j * rounded) * cmath.exp(1j * float(angle - Fraction(rounded)))


def band(start: End, end: End) -> Profile:
    """The function that is 1 between two frequencies."""
    return Profile(lambda origin: np.ones_like, support=(start, end))


def product(factors: Iterable[Profile], near: Iterable[Profile] = ()) -> Profile:
    """The product of functions, which is also sampled around the features of those in `near`."""
    factors, near = list(factors), list(near)

    def about(origin: Fraction) -> Function:
        functions = [factor.about(origin) for factor in factors]

        def at(x: Array) -> Any:
            return math.prod(function(x) for function in functions)

        return at

    return Profile(
        about,
        tuple(feature for factor in (*factors, *near) for feature in factor.features),
        (max(f.support[0] for f in factors), min(f.support[1] for f in factors)),
        sum((factor.delay for factor in factors), Fraction(0)),
        np.concatenate([factor.corners for factor in factors]),
        tuple(jumps for factor in factors for jumps in factor.jumps),
        lambda: product([f.unfaded() if f.unfaded else f for f in factors], near),
    )


def with_underflow(estimate: Estimate, is_zero: Callable[[], bool]) -> Estimate:
    """A numerical integral, with what underflow may have taken from it among its error."""
    if abs(estimate.value) + estimate.error > FAINT or (not estimate.value and is_zero()):
        return estimate
    return estimate._replace(error=estimate.error + _UNDERFLOW)


def integral(profile: Profile) -> Estimate:
    """The integral over all frequencies."""
    if profile.is_empty:
        return Estimate(0, 0)
    origin, lag = profile.origin(), float(profile.delay)
    function, edges, probes = profile.about(origin), profile.edges(origin), profile.probes(origin)
    is_open = math.isinf(profile.support[0]), math.isinf(profile.support[1])
    if not any(is_open):
        estimate = quadrature.integrate(function, edges, lag, probes)
    else:
        reach = 16 * max(abs(float(f.center - origin)) + f.width for f in profile.features)
        estimate = quadrature.integrate_tails(function, edges, is_open, reach, lag, probes)
    value = estimate.value * turn(origin * profile.delay)
    return Estimate(value, estimate.error + profile.blur(origin))
