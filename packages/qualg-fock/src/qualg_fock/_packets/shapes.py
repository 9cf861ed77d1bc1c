"""Wave-packet shapes: what a packet's name stands for, when a formula or a number is wanted."""

from __future__ import annotations

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Self, final

import numpy as np

from qualg import free_symbols, isclose, to_sympy
from qualg.scalars import Value, as_scalar, is_number
from qualg_fock._packets import averages, integrals
from qualg_fock._packets.estimates import ACCURACY, FAINT, Estimate
from qualg_fock._packets.links import Packet, Peak, Table, is_negative, real, shown


class Shape(ABC):
    """A normalized amplitude over angular frequency. Call it to get its values.

    Give it to a packet's name, as in `result.subs({"phi": shape, "psi": other})`.
    """

    _parameters: ClassVar[tuple[str, ...]] = ("delay",)

    def __call__(self, frequency: Any) -> Any:
        """Return the amplitude at one frequency or at many."""
        profile, frequency = self._pure().profile(), np.asarray(frequency, float)
        return profile.about(Fraction(0))(frequency) * np.exp(1j * frequency * float(profile.delay))

    def overlap(self, other: Shape) -> Value:
        """Return `<self|other>`: a closed form for two of one kind, otherwise a number."""
        if not isinstance(other, Shape):
            raise TypeError(f"an overlap takes two shapes, not {other!r}")
        bra, ket = self._pure(), other._pure()
        if (value := integrals.overlap(bra, ket)) is None:
            missing = ", ".join(sorted(free_symbols(self) | free_symbols(other)))
            raise ValueError(f"a number is needed, but these have no value: {missing}")
        error = getattr(value, "_error_", 0)
        if error < FAINT and not Estimate(value, error).is_within(ACCURACY):
            warnings.warn(
                f"the overlap of {self!r} and {other!r} is too small for a float, so it and what"
                " is proportional to it come out as 0 or without their digits",
                RuntimeWarning,
                stacklevel=2,
            )
        return value

    def _integral_(self, factors: Sequence[tuple[Any, bool]]) -> Value | None:
        """The integral of a product of (function, is it conjugated), for `qualg.subs`.

        It is None if it has no closed form, and symbols stand in the way of a number.
        """
        return integrals.of_product(
            [(f._pure() if isinstance(f, Shape) else f, c) for f, c in factors]
        )

    @property
    def _is_mixed_(self) -> bool:
        """Whether it is a random packet, which has no one amplitude."""
        return bool(self._packet().dephasing)

    def _draws_(self) -> list[tuple[Value, Shape]]:
        """The shapes of which one is drawn, with their probabilities. They may still dephase."""
        return [(1, self)]

    def _undelayed_(self) -> Shape:
        """The same pure shape with the delay 0."""
        shape = copy.copy(self)
        shape._set(delay=0)
        return shape

    def _scales_(self) -> tuple[Value, Value, Value]:
        """The center, the width and the delay of a shape that is no mixture."""
        packet = self._packet()
        if isinstance(packet, Peak):
            return packet.center, packet.width, packet.delay
        first, last = map(float, np.frombuffer(packet.frequencies)[[0, -1]])
        return (first + last) / 2, (last - first) / 2, packet.delay

    @staticmethod
    def _mean_overlaps_(
        packets: Sequence[Shape],
        links: Sequence[tuple[int, int, Any, Any]],
        as_floats: bool = False,
    ) -> Value | None:
        """The mean of a product of overlaps, over one independent draw of each packet.

        The link `(i, j, filter, window)` is the factor `<F p_i| W |F p_j>`. A filter is None, a
        band `(w0, w1)`, a SymPy Lambda or a callable, and a window is None or `(t0, t1)`.
        The result is None if it has no closed form, and symbols stand in the way of a number.

        A float from a closed form remembers over thirty digits, and `as_floats` asks for one even
        of exact parameters. A float from quadrature, or one that has underflowed, has a bound
        `_error_`, for the caller to judge.
        """
        draws = [tuple((w, shape._packet()) for w, shape in p._draws_() if w) for p in packets]
        return averages.mean(draws, integrals.checked_links(draws, links), as_floats)

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Shape:
        """The shape with `function` applied to each parameter."""
        shape = copy.copy(self)
        shape._set(**{name: function(getattr(self, name)) for name in self._parameters})
        return shape

    def _set(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            object.__setattr__(self, name, real(name, value))
        width = parameters.get("width", 1)
        if float(width) <= 0 if is_number(width) else to_sympy(width).is_positive is False:
            raise ValueError(f"width must be positive, not {shown(width)}")
        if is_negative(dephasing := parameters.get("dephasing", 0)):
            raise ValueError(f"dephasing must not be negative, but it is {shown(dephasing)}")

    def _pure(self) -> Packet:
        if self._is_mixed_:
            raise ValueError(
                f"{self!r} is a mixed packet, which has no one amplitude or overlap. Give it to"
                " Experiment or effective_povm in `overlaps`, where the whole result is averaged"
            )
        return self._packet()

    @abstractmethod
    def _packet(self) -> Packet:
        """The shape as plain data."""


@dataclass(frozen=True, kw_only=True)
class _Peak(Shape):
    """A shape with a closed form. Each parameter is a real number or a symbol."""

    _parameters: ClassVar[tuple[str, ...]] = ("center", "width", "delay")

    center: Any = 0
    width: Any
    delay: Any = 0

    def __post_init__(self) -> None:
        self._set(**self._to_data_())

    def _to_data_(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._parameters}

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(**data)


@final
class Gaussian(_Peak):
    """`(2 pi width^2)^(-1/4) exp(-(w - center)^2 / (4 width^2) + i w delay)`.

    `width` is the standard deviation of the intensity spectrum.
    """

    def _packet(self) -> Packet:
        return Peak(True, self.center, self.width, self.delay)


@final
@dataclass(frozen=True, kw_only=True, repr=False)
class Lorentzian(_Peak):
    """`sqrt(width / (2 pi)) exp(i w delay) / (width / 2 - i (w - center))`.

    `width` is the full width at half maximum of the intensity spectrum: the decay rate. In time it
    is `sqrt(width) exp(-(width / 2 + i center) (t - delay))` from `t = delay` on. `dephasing`
    multiplies that by a random phase, which is 0 at the start and has the coherence
    `exp(-dephasing |t - s|)`. The packet is then mixed.
    """

    _parameters: ClassVar[tuple[str, ...]] = ("center", "width", "delay", "dephasing")

    dephasing: Any = 0

    def __repr__(self) -> str:
        names = self._parameters if self.dephasing else self._parameters[:-1]
        return f"Lorentzian({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _packet(self) -> Packet:
        return Peak(False, self.center, self.width, self.delay, self.dephasing or 0)


@final
class Spectrum(Shape):
    """Measured complex amplitudes, joined by straight lines, zero outside, and normalized.

    The frequencies may be unevenly spaced and in any order. Take the square root of an intensity.
    """

    delay: Any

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
        # Adding 0 turns -0.0 into 0.0, so that equal spectra have equal bytes.
        self._grid, values = grid[order].astype(float) + 0, values[order].astype(complex) + 0
        if not (steps := np.diff(self._grid)).all():
            raise ValueError(f"frequencies holds {self._grid[np.argmin(steps)]} twice")
        if not values.any():
            raise ValueError("amplitudes are all 0, so the spectrum has zero norm")
        self._amplitudes, values = values, values / abs(values).max()
        left, right = values[:-1], values[1:]
        squares = abs(left) ** 2 + (left.conj() * right).real + abs(right) ** 2
        self._table = self._grid.tobytes(), (values / np.sqrt(steps @ squares / 3)).tobytes()
        self._set(delay=delay)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spectrum) and self._packet() == other._packet()

    def __hash__(self) -> int:
        return hash(self._packet())

    def __repr__(self) -> str:
        first, last = self._grid[[0, -1]]
        return (
            f"<Spectrum of {len(self._grid)} points from {first} to {last}, delay={self.delay!r}>"
        )

    def _packet(self) -> Packet:
        return Table(*self._table, self.delay)

    def _to_data_(self) -> dict[str, Any]:
        return {"frequencies": self._grid, "amplitudes": self._amplitudes, "delay": self.delay}

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(**data)


@final
class Mixture(Shape):
    """One of some shapes, drawn at random: `Mixture({shape: probability})`.

    The probabilities may be symbols, and must sum to 1. The shapes may be mixed themselves.
    """

    def __init__(self, weights: Mapping[Shape, Any]) -> None:
        if not isinstance(weights, Mapping) or not all(isinstance(s, Shape) for s in weights):
            raise TypeError(f"a Mixture takes a mapping from shapes to weights, not {weights!r}")
        checked = {shape: real("a weight", weight) for shape, weight in weights.items()}
        for weight in filter(is_negative, checked.values()):
            raise ValueError(f"a weight must not be negative, but one is {shown(weight)}")
        total: Any = sum(checked.values())
        if not isclose(total, 1):
            hint = "" if is_number(total) else "; write the last one as 1 minus the others"
            raise ValueError(f"the weights of a Mixture must sum to 1, not to {total}{hint}")
        self._weights = _added_up(
            (shape, as_scalar(weight) * share)
            for part, weight in checked.items()
            for share, shape in part._draws_()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and self._weights == other._weights

    def __hash__(self) -> int:
        return hash(frozenset(self._weights.items()))

    def __repr__(self) -> str:
        return f"Mixture({self._weights!r})"

    @property
    def _is_mixed_(self) -> bool:
        return True

    def _draws_(self) -> list[tuple[Value, Shape]]:
        return [(weight, shape) for shape, weight in self._weights.items()]

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Shape:
        pairs = self._weights.items()
        mapped = [(shape._map_scalars_(function), function(weight)) for shape, weight in pairs]
        return Mixture(_added_up(mapped))

    def _packet(self) -> Packet:
        raise NotImplementedError("a Mixture is not one packet")

    def _to_data_(self) -> dict[Shape, Value]:
        return self._weights

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(data)


def _added_up(pairs: Iterable[tuple[Shape, Any]]) -> dict[Shape, Value]:
    weights: dict[Shape, Any] = {}
    for shape, weight in pairs:
        weights[shape] = as_scalar(weights.get(shape, 0) + weight)
    return weights
