"""Taking a joint state apart into the inputs' photon numbers and the memories."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, Protocol, TypeGuard, runtime_checkable

import qualg
from qualg.operators import BaseOperator, Operator
from qualg.scalars import InnerProductFunction
from qualg.states import BaseState, State
from qualg_povm._apparatus.arguments import as_list, whole_number
from qualg_povm._apparatus.setup import Setup
from qualg_povm._results.memories import NO_SITES
from qualg_povm._types import Counts
from qualg_qudit import BaseQuditState


@runtime_checkable
class Light(Protocol):
    """The site of a state that holds its photons by mode, as those of qualg-fock do.

    In packet form it has `occupations`, the number for each (mode, packet), and is made from them.
    """

    def photon_numbers(self) -> dict[str, int]: ...

    def _in_packet_form_(self, obj: Any) -> State | Operator: ...


def is_light(site: object) -> TypeGuard[Light]:
    return issubclass(type(site), Light)  # unlike isinstance, this is cached


def separate(state: State | Operator, sites: Any, setup: Setup) -> dict[Any, Any]:
    """What stays behind: a ket for each `n`, or `<n|rho|m>` for each `(m, n)`."""
    if not isinstance(state, State | Operator):
        raise TypeError(f"state must be a State or a density Operator, not {state!r}")
    if not len(state):
        raise ValueError("state is zero")
    listed = _checked_sites(sites, len(setup.max_photons))
    remaining: set[str] = set()
    if modes := {site for site in listed if isinstance(site, str)}:
        state = _in_packet_form(state, modes)
        remaining = _remaining_modes(state, modes)
    split = cache(_Splitter(listed, setup, keeps_photons=bool(remaining)))
    terms: dict[Any, dict[Any, Any]] = defaultdict(lambda: defaultdict(int))
    if isinstance(state, Operator):
        for base, amplitude in state:
            (n, left), (m, right) = split(base.left), split(base.right)
            if sum(m) == sum(n):
                terms[m, n][BaseOperator(left, right)] += amplitude
        if not terms:
            raise ValueError("state has the trace 0, so it is no density operator")
    else:
        for ket, amplitude in state:
            photons, memory = split(ket)
            terms[photons][memory] += amplitude
    return {place: type(state)(list(t), list(t.values())) for place, t in terms.items()}


def _checked_sites(sites: Any, inputs: int) -> list[int | str | None]:
    listed = as_list(sites)
    if listed is None or len(listed) != inputs:
        raise ValueError(f"sites must list one for each of {inputs} inputs, not {sites!r}")
    checked = [
        site if site is None or isinstance(site, str) else whole_number("sites", site, 0)
        for site in listed
    ]
    named = [site for site in checked if site is not None]
    if len(set(named)) < len(named):
        raise ValueError(f"sites must be distinct, not {sites!r}")
    return checked


def _sites_of(state: State | Operator) -> Iterator[BaseState]:
    for base, _ in state:
        for side in (base.left, base.right) if isinstance(base, BaseOperator) else (base,):
            yield from side.split()


def _in_packet_form(state: Any, modes: set[str]) -> State | Operator:
    light = next(filter(is_light, _sites_of(state)), None)
    if light is None:
        raise ValueError(f"sites names the modes {sorted(modes)}, but state is no Fock state")
    return light._in_packet_form_(state)


def _remaining_modes(state: State | Operator, inputs: set[str]) -> set[str]:
    """The modes that hold photons and are no inputs."""
    held = {mode for site in filter(is_light, _sites_of(state)) for mode in site.photon_numbers()}
    # A misspelled mode would otherwise pass for an empty one.
    if inputs - held and held - inputs:
        raise ValueError(
            f"sites names the mode {min(inputs - held)!r}, but state has photons only in "
            f"{sorted(held)}; give None for an input that is in vacuum"
        )
    return held - inputs


class _Splitter:
    """Splits a base state into the photon numbers of the inputs and the rest."""

    def __init__(self, sites: list[int | str | None], setup: Setup, keeps_photons: bool) -> None:
        self._sites, self._setup, self._keeps_photons = sites, setup, keeps_photons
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
                        "number; name Fock-state photons by their modes"
                    )
                photons[i] = int(qudit.digits[0])
        if any(isinstance(site, str) for site in self._sites):
            self._take_modes(rest, photons)
        for i, (number, limit) in enumerate(zip(photons, self._setup.max_photons, strict=True)):
            if number > limit:
                raise ValueError(
                    f"state has {number} photons in input {i}, and max_photons is {limit} there"
                )
        return tuple(photons), qualg.tensor(*rest.values()) if rest else NO_SITES

    def _take_modes(self, rest: dict[int, Any], photons: list[int]) -> None:
        position = next(k for k, part in rest.items() if is_light(part))
        others = {}
        for (mode, packet), number in rest[position].occupations.items():
            if mode in self._sites:
                self._check_packet(self._sites.index(mode), packet)
                photons[self._sites.index(mode)] = number
            else:
                others[mode, packet] = number
        if self._keeps_photons:
            rest[position] = type(rest[position])(others)
        else:  # without their empty field, the memories have a matrix and compare with qudits
            del rest[position]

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
