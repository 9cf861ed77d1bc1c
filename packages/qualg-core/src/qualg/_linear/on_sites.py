"""An operator on some sites of a larger system."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, final

from qualg._linear import contraction, operators, states, typesetting, units
from qualg._linear.base import BaseState, describe, tensor
from qualg._linear.base_operator import BaseOperator
from qualg._linear.bulk import collector_paused
from qualg._linear.dummies import Sides
from qualg._linear.sites import Selection, Site
from qualg._scalars import names
from qualg._scalars.arithmetic import dot, expand, scale
from qualg._scalars.scalar import Value

# Larger gates are applied one after the other sooner than they are multiplied.
_MOST_PAIRS = 4096
_MOST_PROBES = 4
_MOST_PROBED_SITES = 100


@final
@dataclass(frozen=True, eq=False)
class OnSites(BaseOperator):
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

    def _key_(self) -> Hashable:
        return OnSites, self.operator, self.sites

    def __repr__(self) -> str:
        return f"({self.operator}).on({', '.join(map(repr, self.sites))})"

    def dagger(self) -> OnSites:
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
            operator, converted = self.operator._in_form_of([chosen]), state._in_form_of([domain])
            if operator._sample != self.operator._sample or converted._sample != state._sample:
                return OnSites(operator, self.sites)._apply_(converted)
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

    # The algebra of gates

    @cached_property
    def _keeps_sites(self) -> bool:
        """Whether every site stays in its place, and a field is chosen only by its modes."""
        if self.operator._sample is None:
            return False
        ket, bra = ([site._field_ for site in side.split()] for side in self.operator._sample)
        positions = sum(isinstance(site, int) for site in self.sites)
        return ket == bra and ket.count(False) == positions

    @cached_property
    def _parities(self) -> set[bool]:
        return {ket._odd_ != bra._odd_ for ket, bra in self.operator._terms}

    @property
    def _odd_(self) -> bool:
        return True in self._parities

    @property
    def _sites_(self) -> frozenset[Site] | None:
        return frozenset(self.sites) if self._keeps_sites and len(self._parities) == 1 else None

    def _times_(self, other: BaseOperator) -> Any:
        if not (isinstance(other, OnSites) and other._keeps_sites):
            return None
        if len(self.operator) * len(other.operator) > _MOST_PAIRS:
            return None
        try:
            if self.sites == other.sites:
                return placed(self.operator * other.operator, self.sites)
            if inner := other._within(self):
                return placed(self.operator * inner, self.sites)
            if inner := self._within(other):
                return placed(inner * other.operator, other.sites)
        except ValueError:  # Applying the gates will report that they do not fit.
            pass
        return None

    def _within(self, outer: OnSites) -> OnSites | None:
        """This gate with the sites counted as the other one lists them, if that has them all."""
        are_positions = all(isinstance(site, int) for site in outer.sites)
        fits = are_positions and set(self.sites) <= set(outer.sites)
        if not (fits and self._keeps_sites and outer._keeps_sites):
            return None
        return OnSites(self.operator, tuple(map(outer.sites.index, self.sites)))

    @cached_property
    def _independent_(self) -> bool:
        if len(self.operator) != 1 or len(self.sites) != 1 or not self._keeps_sites:
            return False
        ((ket, bra),) = self.operator._terms
        return ket._compatible(bra) and units.first_of_basis(ket) is not None

    def _expanded_(self) -> Any:
        """Products of `|i><j|` on single sites, with `|0><0|` as 1 minus the other projectors."""
        terms = self.operator.expand()._terms
        is_single = list(terms.values()) == [1]
        if self.operator.get_variables():
            return None
        if self._keeps_sites and all(isinstance(site, int) for site in self.sites):
            is_unit = is_single and len(self.sites) == 1
            if is_unit and not units.is_eliminated(*next(iter(terms))):
                return None
            return units.multiplied_out(terms, self.sites, _unit)
        if is_single:
            return None
        return sum(amplitude * _unit(sides, *self.sites) for sides, amplitude in terms.items())

    def _probes_(self) -> Iterable[states.State]:
        bras = dict.fromkeys(bra for _, bra in self.operator._terms)
        return [bra.to_state() for bra in itertools.islice(bras, _MOST_PROBES)]

    def _map_scalars_(self, function: Callable[[Any], Any]) -> OnSites:
        return OnSites(self.operator._map_values(function), self.sites)

    def _text_(self) -> str:
        text = typesetting.in_plain_text(self.operator._terms, None)
        sites = ", ".join(map(str, self.sites))
        gate = text if list(self.operator._terms.values()) == [1] else f"({text})"
        return f"{gate}_{sites if len(self.sites) == 1 else f'({sites})'}"

    def _latex_(self) -> str:
        sites = ", ".join(names.name(str(site)) for site in self.sites)
        return rf"\left( {self.operator._repr_latex_()[1:-1]} \right)_{{{sites}}}"


def placed(operator: operators.Operator, sites: tuple[Site, ...]) -> Any:
    """A gate with its sign, or the weight of its only term, drawn out; or a number if it is one."""
    if operator.get_variables():
        return OnSites(operator, sites)
    if (number := operator._as_number()) is not None:
        return number
    sides, first = min(operator._terms.items(), key=lambda term: list(map(str, term[0])))
    if len(operator) == 1:
        return first * _unit(sides, *sites)
    if first in (-1, 1j, -1j):
        return first * OnSites(operator * first.conjugate(), sites)
    return OnSites(operator, sites)


def probes(factors: list[BaseOperator]) -> list[states.State]:
    """The factors' own probes, or if some are gates, registers with a site for every gate."""
    choices: dict[int, list[BaseState]] = {}
    own: list[states.State] = []
    for factor in factors:
        if not isinstance(factor, OnSites) or any(isinstance(s, str) for s in factor.sites):
            own += factor._probes_()
            continue
        for _, bra in factor.operator._terms:
            for site, base in zip(factor.sites, bra.split(), strict=False):
                choices.setdefault(int(site), []).append(base)
    own = list(dict.fromkeys(own))
    if not choices or max(choices) > _MOST_PROBED_SITES:
        return own
    rng, spare = random.Random(0), choices[max(choices)]
    registers = [
        tensor(*(rng.choice(choices.get(site, spare)) for site in range(max(choices) + 1)))
        for _ in range(_MOST_PROBES)
    ]
    whole = [register.to_state() for register in dict.fromkeys(registers)]
    return [register @ rest for register in whole for rest in own] or whole


def _unit(sides: Sides, *sites: Site) -> OnSites:
    return OnSites(operators.Operator._holding({sides: 1}, None), sites)


def _changes(places: list[int], old: Sides, new: Sides) -> list[tuple[int, BaseState]]:
    return [(place, n) for place, o, n in zip(places, old, new, strict=True) if o != n]
