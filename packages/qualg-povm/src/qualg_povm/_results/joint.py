"""Taking a joint state apart into the inputs' photon numbers and the memories."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeGuard, runtime_checkable

import numpy as np

import qualg
from qualg.operators import BaseOperator, Operator, outer_product
from qualg.scalars import InnerProductFunction, SumOfScalars, Value, as_scalar
from qualg.states import BaseState, State
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.arguments import as_list, whole_number
from qualg_povm._apparatus.checks import show
from qualg_povm._apparatus.emitter import check_state
from qualg_povm._apparatus.packets import Group
from qualg_povm._apparatus.setup import Setup
from qualg_povm._apparatus.sources import Convert, Emission, Source
from qualg_povm._results.labels import Entry
from qualg_povm._results.memories import NO_SITES, dims_of
from qualg_povm._types import Array, Counts, Values
from qualg_qudit import BaseQuditState

Parts = dict[tuple[Counts, Counts], Operator]
"""`<n|rho|m>`, an operator on the memories, keyed by the entry `(m, n)` that weighs it."""


@runtime_checkable
class Light(Protocol):
    """The site of a state that holds its photons by mode, as those of qualg-fock do.

    In packet form it has `occupations`, the number for each (mode, packet), and is made from them.
    """

    def photon_numbers(self) -> dict[str, int]: ...

    def _in_packet_form_(self, obj: Any) -> State | Operator: ...


def is_light(site: object) -> TypeGuard[Light]:
    return issubclass(type(site), Light)  # unlike isinstance, this is cached


@dataclass(frozen=True, eq=False)
class Joint(Source):
    """The state of a POVM's inputs and of everything else, as one source and its memory.

    The memory may hold anything, photons too, so each of its parts stays one whole piece.
    """

    state: State | Operator
    parts: Parts

    @classmethod
    def of(cls, state: State | Operator, sites: Any, setup: Setup) -> tuple[Group, Joint]:
        """The inputs that the state has photons in, and the source on them."""
        parts = separate(state, sites, setup)
        lit = tuple(i for i in range(len(sites)) if any(m[i] or n[i] for m, n in parts)) or (0,)
        own = {
            (tuple(m[i] for i in lit), tuple(n[i] for i in lit)): p for (m, n), p in parts.items()
        }
        return lit, cls(state, own)

    @cached_property
    def _traces(self) -> list[Value]:
        return [part.trace() for part in self.parts.values()]

    def _scalars(self) -> list[Value]:
        # Photons that remain may bring overlaps of their own into the traces.
        floats = [1.0 for _, amplitude in self.state if arguments.is_float(amplitude)][:1]
        return [*qualg.free_symbols(self.state).values(), *self._traces, *floats]

    def _check(self, inputs: int, values: Values | None) -> None:
        populations = [p for (m, n), p in zip(self.parts, self._traces, strict=True) if m == n]
        for chunk in [None] if values is None else arguments.chunks(values, len(populations) + 1):
            chances = arguments.known("state", populations, chunk)
            for chance in () if chances is None else chances[abs(chances - abs(chances)) > 1e-9]:
                raise ValueError(
                    f"state gives some photon numbers the probability {show(chance)}: it is no "
                    "density operator, or a value is out of range"
                )
        check_state("state", self.state, values, SumOfScalars(populations))

    def _light(self, inputs: int, convert: Convert) -> Emission:
        terms = [(m, n, piece, 1) for piece, (m, n) in enumerate(self.parts)]
        traces = list(map(convert, self._traces))
        return Emission([(k, 0) for k in range(inputs)], terms, list(self.parts), traces)

    def operator(self, entries: Mapping[Entry, Value]) -> Operator:
        parts = list(self.parts.values())
        return sum((value * parts[k] for (k,), value in entries.items()), 0 * parts[0]).expand()

    def dims(self) -> list[int]:
        (base, _), *_ = _without_light(next(iter(self.parts.values())))
        return dims_of(base.left)

    def matrix(self, entries: Mapping[Entry, Array], values: Values, points: int) -> Array:
        size, parts = math.prod(self.dims()), list(self.parts.values())
        matrix = np.zeros((points, size, size), complex)
        for (k,), weight in entries.items():
            for base, amplitude in _without_light(parts[k]):
                place = base.left._vector_index(), base.right._vector_index()
                matrix[:, *place] += weight * arguments.evaluate([amplitude], values)[:, 0]
        return matrix if np.nan_to_num(matrix.imag, copy=False).any() else matrix.real.copy()

    def overlaps(self, target: State) -> dict[Entry, Value]:
        has_light = any(any(map(is_light, base.split())) for base, _ in target)
        parts = [part if has_light else _without_light(part) for part in self.parts.values()]
        try:
            found = [qualg.expectation(part, target) for part in parts]
        except ValueError as error:
            raise ValueError(f"target is on the wrong sites: {error}") from None
        return {(k,): as_scalar(value) for k, value in enumerate(found) if value}


def _without_light(operator: Operator) -> Operator:
    sites = next((base.left.split() for base, _ in operator), ())
    kept = [place for place, site in enumerate(sites) if not is_light(site)]
    return operator if len(kept) == len(sites) else operator.partial_trace(kept)


def separate(state: State | Operator, sites: Any, setup: Setup) -> Parts:
    """The parts of a state that join equal numbers of photons. No element sees the others."""
    if not isinstance(state, State | Operator):
        raise TypeError(f"state must be a State or a density Operator, not {state!r}")
    if not len(state):
        raise ValueError("state is zero")
    listed = _checked_sites(sites, len(setup.max_photons))
    remaining: set[str] = set()
    if modes := {site for site in listed if isinstance(site, str)}:
        state = _in_packet_form(state, modes)
        remaining = _remaining_modes(state, modes)
    split = _Splitter(listed, setup, keeps_photons=bool(remaining))
    terms: dict[Any, dict[Any, Any]] = defaultdict(lambda: defaultdict(int))
    if isinstance(state, Operator):
        for base, amplitude in state:
            (n, left), (m, right) = split(base.left), split(base.right)
            if sum(m) == sum(n):
                terms[m, n][BaseOperator(left, right)] += amplitude
        if not terms:
            raise ValueError("state has the trace 0, so it is no density operator")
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
