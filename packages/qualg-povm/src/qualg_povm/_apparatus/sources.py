"""Sources of light.

A source fills some *modes*. A mode is one of its inputs in one *grade*: a degree of freedom beside
the wave packet, such as a Schmidt mode. Photons of different grades never interfere.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self, final

import numpy as np

import qualg
from qualg.scalars import Value, is_number
from qualg_povm._apparatus import checks
from qualg_povm._apparatus.arguments import as_list, known, real, scalar, scalars_in
from qualg_povm._types import Counts, Values

ALONE = -1
"""The grade of a photon that is distinguishable from every other."""

Mode = tuple[int, int]
"""A position among the source's inputs, and a grade."""
Convert = Callable[[Any], Any]
"""What to do to a parameter before computing with it: nothing, or making it exact."""


class Emission(NamedTuple):
    """Light with a bound on its photons, and what stays behind."""

    modes: Sequence[Mode]
    terms: Sequence[tuple[Counts, Counts, int, Value]]
    """`(m, n, k, amplitude)` for `amplitude |n><m|` beside the `k`-th piece."""
    pieces: Sequence[Any] = ()
    """The operators that the memory is made of, if there is one."""
    traces: Mapping[int, Value] = {0: 1}
    """Those of the pieces, where they are not 0."""
    select: Callable[[Iterable[int] | None, Container[int]], Sequence[Any]] | None = None
    """For a lone source of very many terms: those of some pieces, or of any, that have one of some
    numbers of photons. `terms` then holds only the populations."""


class Field(NamedTuple):
    """Gaussian light."""

    modes: Sequence[Mode]
    amplitude: Any = 0
    """`<a>` of its one mode."""
    photons: Sequence[Any] = ()
    """`<a† a>` of each mode, without what the amplitude gives."""
    pairs: Sequence[tuple[int, int, Any]] = ()
    """`(i, j, <a_i a_j>)`."""


@dataclass(frozen=True)
class Source:
    """Each numerical parameter may be a float, an exact number or a symbol."""

    _inputs: ClassVar[int | None] = 1
    _parameters: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in self._parameters:
            object.__setattr__(self, name, scalar(name, getattr(self, name)))
        self._check(1, None)

    def _check(self, inputs: int, values: Values | None) -> None:
        """Refuse what no such source has. Without values, symbols pass."""
        raise NotImplementedError

    def _light(self, inputs: int, convert: Convert) -> Emission | Field:
        raise NotImplementedError

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Self:
        return replace(self, **{name: function(getattr(self, name)) for name in self._parameters})

    def _scalars(self) -> list[Value]:
        return scalars_in(self)

    def _to_data_(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(**data)


@final
@dataclass(frozen=True)
class Photon(Source):
    """A single-photon source, which emits with the probability `brightness`.

    With `b` for that, two photons come with the probability
    `p2 = b^2 g2 / (1 - b g2 + sqrt(1 - 2 b g2))` and one with `b - p2`. The second is
    distinguishable from every other photon, and passes windows and filters as the first does.
    """

    _parameters = ("brightness", "g2")

    brightness: Any = 1
    g2: Any = 0

    def _check(self, inputs: int, values: Values | None) -> None:
        if (brightness := known("brightness", [self.brightness], values)) is not None:
            checks.probabilities("brightness", brightness)
        if self.g2 and (g2 := real("g2", self.g2, values, least=0)) is not None:
            highest = 0 if brightness is None else (brightness.real * g2).max()
            if highest > 0.5 + checks.TOLERANCE:
                raise ValueError(
                    f"g2 times brightness is {highest:.6g}, but no source of at most two photons "
                    "has more than 1/2"
                )

    def _light(self, inputs: int, convert: Convert) -> Emission:
        b, g2 = convert(self.brightness), convert(self.g2)
        if not g2:
            return Emission([(0, 0)], [((0,), (0,), 0, 1 - b), ((1,), (1,), 0, b)])
        room = 1 - 2 * b * g2
        root = qualg.sqrt(0 if is_number(room) and complex(room).real < 0 else room)
        double = b * b * g2 * (Fraction(1) / (1 - b * g2 + root))
        chances = {(0, 0): 1 - b, (1, 0): b - double, (1, 1): double}
        return Emission([(0, 0), (0, ALONE)], [(n, n, 0, p) for n, p in chances.items()])


@final
@dataclass(frozen=True)
class Coherent(Source):
    """A laser pulse of mean photon number `abs(amplitude)^2`, with a fixed or a uniform phase."""

    _parameters = ("amplitude",)

    amplitude: Any
    random_phase: bool = False

    def _check(self, inputs: int, values: Values | None) -> None:
        if not isinstance(self.random_phase, bool | np.bool_):
            raise TypeError(f"random_phase must be True or False, not {self.random_phase!r}")

    def _light(self, inputs: int, convert: Convert) -> Field:
        return Field([(0, 0)], amplitude=convert(self.amplitude))


@final
@dataclass(frozen=True)
class Thermal(Source):
    """One thermal mode, which holds `n` photons with the probability `mean^n / (1+mean)^(n+1)`."""

    _parameters = ("mean",)

    mean: Any

    def _check(self, inputs: int, values: Values | None) -> None:
        real("mean", self.mean, values, least=0)

    def _light(self, inputs: int, convert: Convert) -> Field:
        return Field([(0, 0)], photons=[convert(self.mean)])


@final
@dataclass(frozen=True)
class Squeezed(Source):
    """A squeezed vacuum.

    Its amplitude on `2n` photons is `(-exp(i phase) tanh r)^n sqrt((2n)!) / (2^n n!)`, normalized.
    """

    _parameters = ("r", "phase")

    r: Any
    phase: Any = 0

    def _check(self, inputs: int, values: Values | None) -> None:
        real("r", self.r, values)
        real("phase", self.phase, values)

    def _light(self, inputs: int, convert: Convert) -> Field:
        if isinstance(self.r, float):
            sinh = convert(float(np.sinh(self.r)))
        else:
            import sympy

            sinh = qualg.from_sympy(sympy.sinh(qualg.to_sympy(self.r)))
        # Written in one function, the state is pure by polynomial arithmetic alone.
        turn: Any = qualg.exp(qualg.sqrt(-1) * convert(self.phase))
        pairs = -turn * sinh * qualg.sqrt(1 + sinh * sinh)
        return Field([(0, 0)], photons=[sinh * sinh], pairs=[(0, 0, pairs)])


@final
@dataclass(frozen=True)
class Pairs(Source):
    """Photon pairs on two inputs, with the amplitude `(mean / (1 + mean))^(n/2)` on `n, n`.

    With Schmidt weights `w`, it is one independent such source of mean `mean w[k]` in each of some
    orthogonal modes. Mode `k` overlaps only with mode `k` of other sources.
    """

    _inputs = 2
    _parameters = ("mean",)

    mean: Any
    schmidt: Sequence[Any] = (1,)

    def __post_init__(self) -> None:
        if not (weights := as_list(self.schmidt)):
            raise TypeError(f"schmidt must be a list of weights, not {self.schmidt!r}")
        object.__setattr__(self, "schmidt", tuple(scalar("schmidt", w) for w in weights))
        super().__post_init__()

    def _check(self, inputs: int, values: Values | None) -> None:
        real("mean", self.mean, values, least=0)
        for weight in self.schmidt:
            real("schmidt", weight, values, least=0)
        total = known("schmidt", [qualg.expand(sum(self.schmidt))], values)
        for wrong in () if total is None else total[abs(total - 1) > 1e-9]:
            raise ValueError(f"the weights in schmidt must sum to 1, not to {checks.show(wrong)}")

    def _light(self, inputs: int, convert: Convert) -> Field:
        means = [convert(self.mean) * convert(weight) for weight in self.schmidt]
        return Field(
            [(arm, grade) for grade in range(len(means)) for arm in (0, 1)],
            photons=[mean for mean in means for _ in (0, 1)],
            pairs=[(2 * k, 2 * k + 1, qualg.sqrt(n * (1 + n))) for k, n in enumerate(means)],
        )

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Pairs:
        return Pairs(function(self.mean), list(map(function, self.schmidt)))
