"""Counting photons, whatever their frequencies: the number operator and its projectors.

In normal order both stand between creation and annihilation.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import comb, factorial, prod
from typing import Any, final

from qualg import Action, BaseOperator, Operator, State, latex
from qualg.scalars import DeltaFunction
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.ladder import FockOp, LadderOperator
from qualg_fock._light.packet_form import number_state
from qualg_fock._light.photons import (
    check_count,
    check_modes,
    check_numbers,
    check_text,
    map_photons,
    unused_variables,
)
from qualg_fock._light.tables import check_terms, compositions


@final
@dataclass(frozen=True, eq=False)
class NumberProjector(BaseOperator):
    """Keeps the terms with these photon numbers. Other modes may hold anything."""

    _numbers: tuple[tuple[str, int], ...]

    def dagger(self) -> Action:
        """Return the projector, which is Hermitian."""
        return self

    def to_operator(self) -> Operator:
        """Return the bare outer product over the factorials, which has all other modes empty."""
        modes = [mode for mode, count in self._numbers for _ in range(count)]
        photons = BaseFockState._of(zip(modes, unused_variables((), len(modes)), strict=True))
        weight = Fraction(1, prod(factorial(count) for _, count in self._numbers))
        return Operator([BaseOperator(photons, photons)], [weight])

    def _apply_(self, state: State) -> State:
        def image(photons: Any, amplitude: Any, _: set[str]) -> list[tuple[Any, Any]]:
            present = photons.photon_numbers()
            fits = all(present.get(mode, 0) == count for mode, count in self._numbers)
            return [(photons, amplitude)] if fits else []

        return map_photons(state, image)

    def __repr__(self) -> str:
        return f"number_projector({dict(self._numbers)})"

    def _key_(self) -> Hashable:
        return NumberProjector, self._numbers

    def _expanded_(self) -> Any:
        return None if self._numbers else 1

    @property
    def _sites_(self) -> list[str]:
        return [mode for mode, _ in self._numbers]

    def _times_(self, other: Any) -> Any:
        mine = dict(self._numbers)
        if isinstance(other, NumberProjector):
            agree = all(mine.get(mode, count) == count for mode, count in other._numbers)
            return number_projector(mine | dict(other._numbers)) if agree else 0
        if isinstance(other, LadderOperator) and other.creation:
            return other * self._one_less(other.mode)
        return self._counted(other)

    def _rtimes_(self, other: Any) -> Any:
        if isinstance(other, LadderOperator) and not other.creation:
            return self._one_less(other.mode) * other
        return self._counted(other)

    def _one_less(self, mode: str) -> Any:
        numbers = {name: count - (name == mode) for name, count in self._numbers}
        return 0 if -1 in numbers.values() else number_projector(numbers)

    def _counted(self, other: Any) -> Any:
        """The product with the number operator of one of the modes."""
        count = dict(self._numbers).get(other.mode) if isinstance(other, NumberOperator) else None
        return None if count is None else count * self

    def _probes_(self) -> list[State]:
        numbers = dict(self._numbers)
        more = (number_state(numbers | {mode: count + 1}) for mode, count in self._numbers)
        return [number_state(numbers), *more]

    def _text_(self) -> str:
        return f"P[{', '.join(f'{mode}={count}' for mode, count in self._numbers)}]"

    def _latex_(self) -> str:
        counts = r",\, ".join(f"{latex(mode)} = {count}" for mode, count in self._numbers)
        return rf"\Pi_{{{counts}}}"

    def _to_data_(self) -> Any:
        return dict(self._numbers)

    @classmethod
    def _from_data_(cls, data: Any) -> NumberProjector:
        return number_projector(data)


@final
@dataclass(frozen=True, eq=False)
class NumberOperator(BaseOperator):
    """The integral of `mode+(w) mode(w)`."""

    mode: str

    def dagger(self) -> Action:
        """Return the operator, which is Hermitian."""
        return self

    def _apply_(self, state: State) -> State:
        def image(photons: Any, amplitude: Any, _: set[str]) -> list[tuple[Any, Any]]:
            return [(photons, amplitude * photons.photon_numbers().get(self.mode, 0))]

        return map_photons(state, image)

    def __repr__(self) -> str:
        return f"number_operator({self.mode!r})"

    def _key_(self) -> Hashable:
        return NumberOperator, self.mode

    def _expanded_(self) -> Any:
        return DeltaFunction("w", "v") * (FockOp(self.mode, "w") * FockOp(self.mode, "v", False))

    @property
    def _sites_(self) -> tuple[str]:
        return (self.mode,)

    def _times_(self, other: Any) -> Any:
        if isinstance(other, LadderOperator) and other.creation:
            return other * (self + int(other.mode == self.mode))
        return None

    def _rtimes_(self, other: Any) -> Any:
        if isinstance(other, LadderOperator) and not other.creation:
            return (self + int(other.mode == self.mode)) * other
        return None

    def _text_(self) -> str:
        return f"N[{self.mode}]"

    def _latex_(self) -> str:
        return rf"\hat{{n}}_{{{latex(self.mode)}}}"

    def _to_data_(self) -> Any:
        return self.mode

    @classmethod
    def _from_data_(cls, data: Any) -> NumberOperator:
        return cls(check_text("mode", data))


def number_operator(mode: str) -> Action:
    """Return the operator that counts the photons of a mode, in all wave packets together.

    `create(mode, packet) * annihilate(mode, packet)` counts only those in one packet.
    """
    return NumberOperator(check_text("mode", mode))


def number_projector(numbers: Mapping[str, int] | None = None, /, **more: int) -> NumberProjector:
    """Return the projector onto photon numbers: `number_projector(c=2, d=0)`.

    Modes that are not named may hold any number of photons.
    """
    return NumberProjector(tuple(sorted(check_numbers(numbers, more).items())))


def photon_counting(modes: Sequence[str], max_photons: int) -> dict[tuple[int, ...], Action]:
    """Return the Kraus operators of counting up to `max_photons` in all, by counts per mode."""
    names, most = check_modes("modes", modes), check_count("max_photons", max_photons)
    check_terms(comb(most + len(names), most))
    return {
        counts: number_projector(dict(zip(names, counts, strict=True)))
        for count in range(most + 1)
        for counts in compositions(count, (count,) * len(names))
    }
