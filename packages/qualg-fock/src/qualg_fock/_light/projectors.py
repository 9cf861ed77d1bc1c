"""Projectors onto photon numbers, whatever the photons' frequencies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import comb, factorial, prod
from typing import Any

from qualg import Action, BaseOperator, Operator, State
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.photons import (
    check_count,
    check_modes,
    check_numbers,
    map_photons,
    unused_variables,
)
from qualg_fock._light.tables import check_terms, compositions


@dataclass(frozen=True)
class NumberProjector(Action):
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
