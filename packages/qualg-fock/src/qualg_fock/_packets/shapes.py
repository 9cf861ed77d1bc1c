"""Wave-packet shapes: what a packet's name stands for, when a formula or a number is wanted."""

from __future__ import annotations

import cmath
import copy
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, final

import numpy as np

from qualg import evaluate, to_sympy
from qualg.scalars import Value, as_scalar, is_number
from qualg_fock._packets.quadrature import Array, over_line, over_panels

_TOLERANCE = 1e-11
_NORM_TOLERANCE = 1e-6
# The first look at a packet: a filter that is narrower than these panels' nodes can be missed.
_CORE = np.linspace(-8, 8, 2049)


class Shape(ABC):
    """A normalized amplitude over angular frequency. Call it to get its values.

    Give it to a packet's name, as in `result.subs({"phi": shape, "psi": other})`.
    """

    _parameters: ClassVar[tuple[str, ...]] = ("delay",)

    def __call__(self, frequency: Any) -> Any:
        """Return the amplitude at one frequency or at many."""
        frequency = np.asarray(frequency, float)
        return self._envelope(frequency) * np.exp(1j * frequency * self._number("delay"))

    def overlap(self, other: Shape) -> Value:
        """Return `<self|other>`: a closed form for two of one kind, otherwise a number."""
        if not isinstance(other, Shape):
            raise TypeError(f"an overlap takes two shapes, not {other!r}")
        closed = self._closed_overlap(other)
        return _integrate([(self, True), (other, False)]) if closed is None else closed

    def _closed_overlap(self, other: Any) -> Value | None:
        return 1 if self == other else None

    def _integral_(self, factors: Sequence[tuple[Any, bool]]) -> Value | None:
        """The integral of a product of (function, is it conjugated), for `qualg.subs`.

        It is None if it has no closed form, and symbols stand in the way of a number.
        """
        shapes = [(f, conjugated) for f, conjugated in factors if isinstance(f, Shape)]
        is_overlap = sorted(bool(conjugated) for _, conjugated in factors) == [False, True]
        if is_overlap and len(shapes) == 2:
            sides = {conjugated: shape for shape, conjugated in shapes}
            if (closed := sides[True]._closed_overlap(sides[False])) is not None:
                return closed
        if not all(is_number(getattr(s, name)) for s, _ in shapes for name in s._parameters):
            return None
        value = _integrate(factors)
        if is_overlap and abs(value) > 1 + _NORM_TOLERANCE:
            raise ValueError(
                f"an overlap has the modulus {abs(value):.6g}, above 1: a function that stands for"
                " a wave packet must be normalized"
            )
        return value

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Shape:
        """The shape with `function` applied to each parameter."""
        shape = copy.copy(self)
        shape._set(**{name: function(getattr(self, name)) for name in self._parameters})
        return shape

    def _set(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            object.__setattr__(self, name, _real(name, value))
        width = parameters.get("width", 1)
        if float(width) <= 0 if is_number(width) else to_sympy(width).is_positive is False:
            raise ValueError(f"width must be positive, not {width}")

    def _number(self, parameter: str) -> float:
        return float(evaluate(getattr(self, parameter)))

    @abstractmethod
    def _envelope(self, frequency: Array) -> Array:
        """The amplitude without the phase of the delay."""

    @abstractmethod
    def _edges(self) -> Array:
        """Rising frequencies that resolve the shape. Unless it has tails, it is zero outside."""


def _real(role: str, value: Any) -> Value:
    try:
        scalar = as_scalar(value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{role}: {error}") from None
    if is_number(scalar) and complex(scalar).imag:
        raise ValueError(f"{role} must be real, not {value}")
    return scalar.real if isinstance(scalar, complex) else scalar


@dataclass(frozen=True, kw_only=True)
class _Peak(Shape):
    """A shape with a closed form. Each parameter is a real number or a symbol."""

    _parameters = ("center", "width", "delay")

    center: Any = 0
    width: Any
    delay: Any = 0

    def __post_init__(self) -> None:
        self._set(center=self.center, width=self.width, delay=self.delay)

    def _closed_overlap(self, other: Any) -> Value | None:
        if type(other) is not type(self) or self == other:
            return super()._closed_overlap(other)
        values = [self.center, self.width, other.center, other.width, other.delay - self.delay]
        if all(map(is_number, values)) and any(isinstance(value, float) for value in values):
            result = self._closed_form(cmath, 1j, *map(float, values))
            return as_scalar(result if result.imag else result.real)
        import sympy

        formula = self._closed_form(sympy, sympy.I, *map(to_sympy, values))
        return as_scalar(formula.replace(sympy.exp, lambda x: sympy.exp(sympy.expand_mul(x))))

    @staticmethod
    @abstractmethod
    def _closed_form(math: Any, i: Any, w1: Any, s1: Any, w2: Any, s2: Any, lag: Any) -> Any:
        """The overlap, from both centers and widths and the ket's delay after the bra."""


@final
class Gaussian(_Peak):
    """`(2 pi width^2)^(-1/4) exp(-(w - center)^2 / (4 width^2) + i w delay)`.

    `width` is the standard deviation of the intensity spectrum.
    """

    def _envelope(self, frequency: Array) -> Array:
        width = self._number("width")
        offset = (frequency - self._number("center")) / width
        return np.asarray((2 * np.pi * width**2) ** -0.25 * np.exp(-(offset**2) / 4))

    def _edges(self) -> Array:
        # At 55 widths the amplitude underflows.
        wings = np.linspace(8, 55, 257)
        offsets = np.concatenate([-wings[::-1], _CORE, wings])
        return self._number("center") + self._number("width") * offsets

    @staticmethod
    def _closed_form(math: Any, i: Any, w1: Any, s1: Any, w2: Any, s2: Any, lag: Any) -> Any:
        spread = s1**2 + s2**2
        mean = w1 + (w2 - w1) * s1**2 / spread
        decay = (w2 - w1) ** 2 / (4 * spread) + (s1 * s2 * lag) ** 2 / spread
        return math.sqrt(2 * s1 * s2 / spread) * math.exp(-decay) * math.exp(i * mean * lag)


@final
class Lorentzian(_Peak):
    """`sqrt(width / (2 pi)) exp(i w delay) / (width / 2 - i (w - center))`.

    `width` is the full width at half maximum of the intensity spectrum: the decay rate.
    """

    def _envelope(self, frequency: Array) -> Array:
        width, offset = self._number("width"), frequency - self._number("center")
        return np.asarray(np.sqrt(width / (2 * np.pi)) / (width / 2 - 1j * offset))

    def _edges(self) -> Array:
        return self._number("center") + self._number("width") * _CORE

    @staticmethod
    def _closed_form(math: Any, i: Any, w1: Any, s1: Any, w2: Any, s2: Any, lag: Any) -> Any:
        # In time each packet is a decaying exponential, and they overlap from the later start.
        head1, head2 = (abs(lag) + lag) / 2, (abs(lag) - lag) / 2
        decay, turn = (s1 * head1 + s2 * head2) / 2, w1 * lag - (w2 - w1) * head2
        height = s1 if s1 == s2 else math.sqrt(s1 * s2)
        return height / ((s1 + s2) / 2 + i * (w2 - w1)) * math.exp(-decay) * math.exp(i * turn)


@final
class Spectrum(Shape):
    """Measured complex amplitudes, joined by straight lines, zero outside, and normalized.

    The frequencies may be unevenly spaced and in any order. Take the square root of an intensity.
    """

    def __init__(self, frequencies: Any, amplitudes: Any, *, delay: Any = 0) -> None:
        grid, values = np.asarray(frequencies), np.asarray(amplitudes)
        if grid.dtype.kind not in "iuf" or values.dtype.kind not in "biufc":
            raise TypeError("frequencies must be real numbers, and amplitudes numbers")
        if grid.ndim != 1 or grid.shape != values.shape or len(grid) < 2:
            raise ValueError(
                "frequencies and amplitudes must be two lists of one length, at least 2, but their"
                f" shapes are {grid.shape} and {values.shape}"
            )
        for role, array in (("frequencies", grid), ("amplitudes", values)):
            if len(bad := np.flatnonzero(~np.isfinite(array))):
                raise ValueError(
                    f"{role} holds NaN or infinity: {role}[{bad[0]}] = {array[bad[0]]}"
                )
        order = np.argsort(grid)
        self._grid, values = grid[order].astype(float), values[order].astype(complex)
        if not (steps := np.diff(self._grid)).all():
            raise ValueError(f"frequencies holds {self._grid[np.argmin(steps)]} twice")
        if not values.any():
            raise ValueError("amplitudes are all 0, so the spectrum has zero norm")
        values /= abs(values).max()
        left, right = values[:-1], values[1:]
        squares = abs(left) ** 2 + (left.conj() * right).real + abs(right) ** 2
        self._values = values / np.sqrt(steps @ squares / 3)
        self._set(delay=delay)

    def _envelope(self, frequency: Array) -> Array:
        return np.asarray(np.interp(frequency, self._grid, self._values, left=0, right=0))

    def _edges(self) -> Array:
        return np.union1d(self._grid, np.linspace(self._grid[0], self._grid[-1], len(_CORE)))


def _integrate(factors: Sequence[tuple[Any, bool]]) -> complex:
    shapes = [function for function, _ in factors if isinstance(function, Shape)]
    grids = [shape._edges() for shape in shapes]
    edges = np.unique(np.concatenate(grids))
    limits = [
        g for shape, g in zip(shapes, grids, strict=True) if not isinstance(shape, Lorentzian)
    ]
    for grid in limits:
        edges = edges[(grid[0] <= edges) & (edges <= grid[-1])]
    if len(edges) < 2:
        return 0.0
    # The delays go in as one phase about the middle, which keeps optical frequencies accurate.
    lag = sum(f._number("delay") * (-1 if c else 1) for f, c in factors if isinstance(f, Shape))
    middle = (edges[0] + edges[-1]) / 2

    def integrand(frequency: Array) -> Array:
        result = np.exp(1j * lag * (frequency - middle)) if lag else np.ones(frequency.shape)
        for function, conjugated in factors:
            values = _sample(function, frequency)
            result = result * (values.conj() if conjugated else values)
        return np.asarray(result)

    # Floats near a large center are coarse, and nothing can be resolved below their spacing.
    finest = min(min(grid[-1] - grid[0] for grid in grids) / 128, 1 / abs(lag) if lag else np.inf)
    tolerance = max(_TOLERANCE, 8 * sys.float_info.epsilon * abs(middle) / finest)
    if limits:
        value, _ = over_panels(integrand, edges, tolerance)
    else:
        value = over_line(integrand, edges, tolerance)
    value *= cmath.exp(1j * lag * middle)
    return value if value.imag else value.real


def _sample(function: Any, frequency: Array) -> Array:
    if isinstance(function, Shape):
        return function._envelope(frequency)
    try:
        values = np.broadcast_to(np.asarray(function(frequency), complex), frequency.shape)
    except (TypeError, ValueError):
        # The function takes one number at a time.
        values = np.vectorize(function, otypes=[complex])(frequency)
    if not (finite := np.isfinite(values)).all():
        raise ValueError(f"{function!r} is not finite at the frequency {frequency[~finite][0]}")
    return values
