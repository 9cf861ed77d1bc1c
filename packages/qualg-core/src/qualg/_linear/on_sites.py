"""An operator on some sites of a larger system."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import final

from qualg._linear import contraction, operators, states
from qualg._linear.actions import Action
from qualg._linear.base import BaseState, describe, tensor
from qualg._linear.bulk import collector_paused
from qualg._linear.dummies import Sides
from qualg._linear.sites import Selection, Site
from qualg._scalars.arithmetic import dot, expand, scale
from qualg._scalars.scalar import Value


@final
@dataclass(frozen=True)
class OnSites(Action):
    """An operator on some sites, and the identity, which is never built, on the others."""

    operator: operators.Operator
    sites: tuple[Site, ...]

    def __post_init__(self) -> None:
        modes = {site for site in self.sites if isinstance(site, str)}
        for side in {side for sides in self.operator._terms for side in sides} if modes else ():
            if any(part._field_ and part._split_modes_(modes)[0] != part for part in side.split()):
                raise ValueError(
                    f"the operator holds {side}, which is not within the modes {sorted(modes)}:"
                    " name every mode that it takes photons from or puts them in"
                )

    def __repr__(self) -> str:
        return f"({self.operator}).on({', '.join(map(repr, self.sites))})"

    def dagger(self) -> Action:
        """Return the conjugate operator on the same sites."""
        sample = self.operator._sample
        if sample is not None and sample[0]._site_count_() != sample[1]._site_count_():
            raise ValueError(
                "the operator changes the number of sites, so its conjugate acts on others:"
                " write operator.dagger().on(...)"
            )
        return OnSites(self.operator.dagger(), self.sites)

    def _apply_(self, state: states.State) -> states.State:
        if state._sample is None or self.operator._sample is None:
            return states.State()
        output, domain = self.operator._sample
        selection = Selection(self.sites, state._sample[0])
        (chosen, others), _ = selection.separate(state._sample[0])
        if not domain._compatible(chosen):
            raise ValueError(
                f"the operator acts on states like {describe(domain)}, but the sites"
                f" {list(self.sites)} hold {describe(chosen)}"
            )
        sample = selection.restore(output, others)[:1]
        is_continuous = bool(self.operator.get_variables())
        has_field = any(site._field_ for site in chosen.split())
        if output._compatible(domain) and not (is_continuous or has_field or self._has_odd_sites):
            return states.State._holding(self._in_place(state, selection.places), sample)
        separated = ((*selection.separate(base), amplitude) for base, amplitude in state)
        kets = [(sides, scale(amplitude, sign)) for sides, sign, amplitude in separated]
        is_continuous = is_continuous or state._is_continuous
        rows = contraction.contract(self.operator._bra_rows(), kets, is_continuous)
        restored = ((*selection.restore(*sides), amplitude) for sides, amplitude in rows)
        return states.State._of((((base,), scale(a, sign)) for base, sign, a in restored), sample)

    @cached_property
    def _has_odd_sites(self) -> bool:
        bases = {side for sides in self.operator._terms for side in sides}
        return any(site._odd_ for base in bases for site in base.split())

    @collector_paused()
    def _in_place(self, state: states.State, places: list[int]) -> dict[Sides, Value]:
        """The short way for gates: look up each column once, and swap single sites."""
        columns: dict[Sides, list[tuple[list[tuple[int, BaseState]], Value]]] = {}
        images: dict[BaseState, list[tuple[Value, Value]]] = {}
        for (base,), amplitude in state._terms.items():
            old = tuple(map(base._site_, places))
            column = columns.get(old)
            if column is None:
                column = columns[old] = [
                    (_changes(places, old, new.split()), entry)
                    for new, entry in self.operator * tensor(*old).to_state()
                ]
            amplitude = expand(amplitude)
            for changes, entry in column:
                image = base
                for place, site in changes:
                    image = image._with_site_(place, site)
                images.setdefault(image, []).append((entry, amplitude))
        return {(image,): value for image, pairs in images.items() if (value := dot(pairs))}


def _changes(places: list[int], old: Sides, new: Sides) -> list[tuple[int, BaseState]]:
    return [(place, n) for place, o, n in zip(places, old, new, strict=True) if o != n]
