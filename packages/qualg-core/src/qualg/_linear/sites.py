"""Choosing subsystems: sites by position, and the modes of a field by name."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Sequence

from qualg._linear.base import BaseState, MissingProtocolError, Register, tensor

Site = int | str


def as_sites(sites: Iterable[Site]) -> tuple[Site, ...]:
    """Check a user's list of positions and mode names."""
    if isinstance(sites, str) or not isinstance(sites, Iterable):
        raise TypeError(f"sites must be a list of positions or mode names, not {sites!r}")
    chosen = []
    for site in sites:
        if isinstance(site, bool) or not isinstance(site, numbers.Integral | str):
            raise TypeError(f"a site is a position or a mode name, not {site!r}")
        chosen.append(site if isinstance(site, str) else int(site))
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"sites must not repeat: {chosen}")
    return tuple(chosen)


class Selection:
    """Some sites of the base states of one space. All named modes together are one site."""

    def __init__(self, sites: Sequence[Site], sample: BaseState) -> None:
        parts = sample.split()
        kind = type(sample)
        if kind.split is BaseState.split and sample._joins_(sample) and not sample._field_:
            # Such a base state may hold several sites, and nobody could tell.
            raise MissingProtocolError("choosing sites", sample, "split()")
        self.modes = {site for site in sites if isinstance(site, str)}
        self.field = next((place for place, part in enumerate(parts) if part._field_), -1)
        if self.modes and self.field < 0:
            raise ValueError(
                f"{sample} has no modes, so {min(self.modes)!r} is not one of its sites"
            )
        for site in sites:
            if isinstance(site, int) and not 0 <= site < len(parts):
                raise ValueError(f"there is no site {site}: the sites are 0 to {len(parts) - 1}")
        if self.modes and self.field in sites:
            raise ValueError(f"site {self.field} holds the mode {min(self.modes)!r} already")
        places = (self.field if isinstance(site, str) else site for site in sites)
        self.places = list(dict.fromkeys(places))

    def separate(self, base: BaseState) -> tuple[tuple[BaseState, BaseState], int]:
        """The chosen sites, in the order asked for, and the others; and the sign of that order."""
        chosen, others = dict(enumerate(base.split())), []
        odd = [place for place, part in chosen.items() if part._odd_]
        order = [p for p in self.places if p in odd] + [p for p in odd if p not in self.places]
        for place, part in list(chosen.items()):
            if self.modes and place == self.field:
                chosen[place], part = part._split_modes_(self.modes)
            elif place in self.places:
                continue
            others.append(part)
        # The others stay unjoined, so that `restore` finds each in its place.
        sides = tensor(*(chosen[place] for place in self.places)), Register(tuple(others))
        return sides, _sign(order)

    def restore(self, chosen: BaseState, others: BaseState) -> tuple[BaseState, int]:
        """Put sites back, with the sign. If their number has changed, all go to the first place."""
        assert isinstance(others, Register)
        parts = (*chosen.split(), *others.parts)
        new = range(len(parts) - len(others.parts))
        fillings: dict[int, Sequence[int]] = dict.fromkeys(self.places, ())
        if len(new) == len(self.places):
            fillings = {place: (index,) for index, place in enumerate(self.places)}
        else:
            fillings[min(self.places, default=0)] = new
        slots = [[index] for index in range(len(new), len(parts))]
        for place in sorted(fillings):
            if not (self.modes and place == self.field):
                slots.insert(place, [])
            slots[place][:0] = fillings[place]
        order = [index for slot in slots for index in slot]
        return tensor(*(parts[i] for i in order)), _sign([i for i in order if parts[i]._odd_])


def _sign(order: list[int]) -> int:
    """The sign of the permutation that sorts distinct numbers."""
    return -1 if order and sum(a > b for a, b in itertools.combinations(order, 2)) % 2 else 1
