"""Packets and the links between them, as the plain data that integrals work on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qualg import to_sympy
from qualg.scalars import Value, as_exact, as_scalar, is_number
from qualg_fock._packets.fits import Array, Function
from qualg_fock._packets.profiles import End, Feature, Profile, exact

# Beyond this many widths the amplitude of a Gaussian underflows.
_GAUSSIAN_REACH = 55


def real(role: str, value: Any) -> Value:
    """A user's value as a real scalar."""
    try:
        scalar = as_scalar(value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{role}: {error}") from None
    if is_number(scalar) and complex(scalar).imag:
        raise ValueError(f"{role} must be real, not {value}")
    return scalar.real if isinstance(scalar, complex) else scalar


def shown(value: Any) -> Any:
    """For a message, a fraction that was made of a float as that float."""
    return float(value) if isinstance(value, Fraction) and value.denominator > 10**6 else value


def is_negative(value: Any) -> bool:
    """Whether a real scalar is known to be below 0."""
    return float(value) < 0 if is_number(value) else bool(to_sympy(value).is_negative)


class Range(NamedTuple):
    """A band or a window. An end that is None lies at infinity."""

    start: Value | None = None
    end: Value | None = None

    def exact(self) -> tuple[End, End]:
        return (
            -math.inf if self.start is None else exact(self.start),
            math.inf if self.end is None else exact(self.end),
        )


ALWAYS = Range()


class Peak(NamedTuple):
    """A Gaussian or a Lorentzian."""

    is_gaussian: bool
    center: Value
    width: Value
    delay: Value
    dephasing: Value = 0

    def scalars(self) -> tuple[Value, ...]:
        return self[1:]

    def broadened(self) -> Peak:
        """The pure Lorentzian with the same spectrum. The mean amplitude is a multiple of it."""
        convert = as_exact if all(map(is_number, self.scalars())) else as_scalar
        return self._replace(width=convert(self.width) + 2 * convert(self.dephasing), dephasing=0)

    def profile(self) -> Profile:
        center, width = exact(self.center), float(exact(self.width))

        def about(origin: Fraction) -> Function:
            shift = float(origin - center)
            if self.is_gaussian:
                height = (2 * math.pi) ** -0.25 / math.sqrt(width)
                return lambda x: height * np.exp(-(((x + shift) / width) ** 2) / 4)
            return lambda x: math.sqrt(width / (2 * math.pi)) / (width / 2 - 1j * (x + shift))

        reach = _GAUSSIAN_REACH * Fraction(width)
        support = (center - reach, center + reach) if self.is_gaussian else ALWAYS.exact()
        features = (Feature(center, width),)
        whole = Profile(lambda origin: np.ones_like, features)
        return Profile(about, features, support, exact(self.delay), unfaded=lambda: whole)


class Table(NamedTuple):
    """Amplitudes joined by lines. The arrays are held as bytes, which compare and hash."""

    frequencies: bytes
    amplitudes: bytes
    delay: Value
    dephasing: Value = 0

    def scalars(self) -> tuple[Value, ...]:
        return (self.delay,)

    def profile(self) -> Profile:
        grid, values = np.frombuffer(self.frequencies), np.frombuffer(self.amplitudes, complex)

        def about(origin: Fraction) -> Function:
            offsets = (grid - float(origin)) - float(origin - Fraction(float(origin)))

            def at(x: Array) -> Any:
                return np.interp(x, offsets, values, left=0, right=0)

            return at

        feature = Feature(Fraction(grid[np.argmax(abs(values))]), (grid[-1] - grid[0]) / 16)
        support = Fraction(grid[0]), Fraction(grid[-1])
        return Profile(about, (feature,), support, exact(self.delay), grid)


Packet = Peak | Table


class Pole(NamedTuple):
    """`residue / (w - center + i half_width)`. With a negative width it acts ahead of time."""

    center: Value
    half_width: Value
    # Complex numbers are given by their real and imaginary parts.
    residue: tuple[Value, Value]


class Rational(NamedTuple):
    """A filter that is a constant plus some simple poles, as that of a cavity is."""

    constant: tuple[Value, Value]
    poles: tuple[Pole, ...]
    # How far it is, in relative terms, from the values that it was fitted to.
    misfit: float = 0


class Link(NamedTuple):
    """The factor `<F bra| W |F ket>`, where `bra` and `ket` are places in a list of packets."""

    bra: int
    ket: int
    # None, a Range, a Rational, a SymPy Lambda or a sampled callable.
    filter: Any = None
    window: Range = ALWAYS

    def scalars(self) -> Iterator[Value]:
        """The ends of its band and its window, and the parameters of a SymPy filter."""
        band = self.filter if isinstance(self.filter, Range) else ()
        yield from (end for end in (*band, *self.window) if end is not None)
        yield from map(as_scalar, getattr(self.filter, "free_symbols", ()))
