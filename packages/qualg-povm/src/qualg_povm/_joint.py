"""Taking a joint state apart into the inputs' photon numbers and the memories."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import Any

import qualg
from qualg.operators import BaseOperator, Operator, outer_product
from qualg.scalars import InnerProductFunction
from qualg.states import BaseState, State
from qualg_povm._counting import Counts
from qualg_povm._setup import Setup
from qualg_povm._values import as_list, whole_number
from qualg_qudit import BaseQuditState

Parts = dict[tuple[Counts, Counts], Operator]
"""``<n|rho|m>``, an operator on the memories, keyed by the entry ``(m, n)`` that weighs it."""


def separate(state: State | Operator, sites: Any, setup: Setup) -> Parts:
    """The parts of a state that join equal numbers of photons. No element sees the others."""
    if not isinstance(state, State | Operator):
        raise TypeError(f"state must be a State or a density Operator, not {state!r}")
    if not len(state):
        raise ValueError("state is zero")
    split = _Splitter(sites, setup)
    terms: dict[Any, dict[Any, Any]] = defaultdict(lambda: defaultdict(int))
    if isinstance(state, Operator):
        for base, amplitude in state:
            (n, left), (m, right) = split(base.left), split(base.right)
            if sum(m) == sum(n):
                terms[m, n][BaseOperator(left, right)] += amplitude
        return {place: Operator(list(t), list(t.values())) for place, t in terms.items()}

    for ket, amplitude in state:
        photons, memory = split(ket)
        terms[photons][memory] += amplitude
    kets = {photons: State(list(t), list(t.values())) for photons, t in terms.items()}
    return {
        (m, n): outer_product(kets[n], kets[m])
        for m, n in itertools.product(kets, kets)
        if sum(m) == sum(n)
    }


class _Splitter:
    """Splits a base state into the photon numbers of the inputs and the rest."""

    def __init__(self, sites: Any, setup: Setup) -> None:
        listed = as_list(sites)
        if listed is None or len(listed) != len(setup.max_photons):
            raise ValueError(
                f"sites must list one for each of {len(setup.max_photons)} inputs, not {sites!r}"
            )
        self._sites = [
            site if site is None or isinstance(site, str) else whole_number("sites", site, 0)
            for site in listed
        ]
        named = [site for site in self._sites if site is not None]
        if len(set(named)) < len(named):
            raise ValueError(f"sites must be distinct, not {sites!r}")
        self._setup = setup
        self._packets: dict[int, str] = {}

    def __call__(self, base: BaseState) -> tuple[Counts, BaseState]:
        rest: dict[int, Any] = dict(enumerate(base.split()))
        photons = [0] * len(self._sites)
        for i, site in enumerate(self._sites):
            if isinstance(site, int):
                qudit = rest.pop(site, None)
                if not isinstance(qudit, BaseQuditState):
                    raise ValueError(
                        f"sites names {site}, but {base} has no qudit there to hold a photon "
                        "number; name wave-packet photons by their modes"
                    )
                photons[i] = int(qudit.digits[0])
        if any(isinstance(site, str) for site in self._sites):
            self._take_modes(base, rest, photons)
        for i, (number, limit) in enumerate(zip(photons, self._setup.max_photons, strict=True)):
            if number > limit:
                raise ValueError(
                    f"state has {number} photons in input {i}, and max_photons is {limit} there"
                )
        return tuple(photons), qualg.tensor(*rest.values()) if rest else BaseQuditState([0], 1)

    def _take_modes(self, base: BaseState, rest: dict[int, Any], photons: list[int]) -> None:
        position = next((k for k, part in rest.items() if hasattr(part, "occupations")), None)
        if position is None:
            raise ValueError(f"sites names modes, but {base} is no wave-packet state")
        others = {}
        for (mode, packet), number in rest[position].occupations.items():
            if mode in self._sites:
                self._check_packet(self._sites.index(mode), packet)
                photons[self._sites.index(mode)] = number
            else:
                others[mode, packet] = number
        rest[position] = type(rest[position])(others)

    def _check_packet(self, i: int, packet: str) -> None:
        """The POVM fixes one packet for each input, and their overlaps."""
        if self._packets.setdefault(i, packet) != packet:
            raise ValueError(
                f"state has the packets {self._packets[i]!r} and {packet!r} in mode "
                f"{self._sites[i]!r}, but an input of a POVM holds one packet"
            )
        for j, other in self._packets.items():
            stated, assumed = InnerProductFunction(packet, other), self._setup.overlaps[i][j]
            # A number or a symbol in the POVM is the value of an overlap that the state only names.
            if stated != assumed and (packet == other or isinstance(assumed, InnerProductFunction)):
                raise ValueError(
                    f"the packets in modes {self._sites[i]!r} and {self._sites[j]!r} of state have "
                    f"the overlap {stated}, but the POVM's is {assumed}; give each input a packet "
                    "of its own, named as in the POVM's overlaps"
                )
