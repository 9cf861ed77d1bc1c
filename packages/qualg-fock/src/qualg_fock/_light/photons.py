"""What the two forms share: all modes make up one site, in any register."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from qualg import Action, BaseState, Operator, State, tensor
from qualg.scalars import Value, monomials

Photon = tuple[str, str]
Linear = TypeVar("Linear", State, Operator)

MAX_PHOTONS = 10_000


class MisuseError(TypeError, ValueError, NotImplementedError):
    """A wrong operand for a base state. Programs for QuAlg 0.1.0 catch each of these types."""


class Photons(BaseState):
    """A list of photons, each a mode and a label: its variable, or the name of its packet."""

    __slots__ = ("_photons", "_sorted", "_hash", "_numbers")
    _field_ = True

    def _hold(self, photons: tuple[Photon, ...]) -> None:
        self._photons = photons
        self._sorted = tuple(sorted(photons))
        self._hash = hash(self._sorted)
        self._numbers = tuple([mode for mode, _ in self._sorted])

    @classmethod
    def _of(cls, photons: Iterable[Photon]) -> Self:
        state = object.__new__(cls)
        state._hold(tuple(photons))
        return state

    def photon_numbers(self) -> dict[str, int]:
        """Return the number of photons in each occupied mode."""
        return dict(Counter(self._numbers))

    def _weighted_product_(self, other: Any) -> tuple[Self, Value]:
        self._check_form(other)
        return self._of(self._photons + other._photons), 1

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._sorted == other._sorted

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._photons,)

    def _compatible(self, other: Any) -> bool:
        return type(other) is type(self)

    def _check_form(self, other: Any) -> None:
        if not isinstance(other, BaseState):
            raise TypeError(f"expected a base state, not {other!r}")
        if not self._compatible(other):
            hint = ": use to_integral_form or to_packet_form" * isinstance(other, Photons)
            raise MisuseError(f"{self!r} and {other!r} are not compatible{hint}")

    def _joins_(self, other: BaseState) -> bool:
        return isinstance(other, Photons)

    def _sector_(self) -> Hashable:
        return self._numbers

    def _split_modes_(self, modes: Collection[str]) -> tuple[BaseState, BaseState]:
        inside = (photon for photon in self._photons if photon[0] in modes)
        return self._of(inside), self._of(p for p in self._photons if p[0] not in modes)

    def _as_packets(self, amplitude: Value, elsewhere: set[str]) -> Iterable[tuple[Photons, Any]]:
        """A term in packet form. The arguments are those of a `TermMap`."""
        return [(self, amplitude)]

    @staticmethod
    def _in_packet_form_(obj: Linear) -> Linear:
        """A state or an operator in packet form, for plugins that meet photons by protocol."""
        return converted(obj, lambda s: map_photons(s, lambda p, *term: p._as_packets(*term)))

    def _without(self, photon: Photon) -> Self:
        place = self._photons.index(photon)
        return self._of(self._photons[:place] + self._photons[place + 1 :])


# Gets the photons of a term, its amplitude, and the variables of the term's other sites.
TermMap = Callable[[Any, Value, set[str]], Iterable[tuple[Photons, Any]]]


def map_photons(state: State, image: TermMap) -> State:
    """Apply a linear map to the photons of each term, leaving the other sites in place."""
    bases, amplitudes = [], []
    for base, amplitude in state:
        sites = base.split()
        place = next((i for i, site in enumerate(sites) if isinstance(site, Photons)), None)
        if place is None:
            raise ValueError(
                "the state has no photons to act on: tensor it with number_state(), or if it is an"
                " operator on other sites, write operator.on(site)"
            )
        before, after = sites[:place], sites[place + 1 :]
        elsewhere = {name for site in before + after for name in site.get_variables()}
        for photons, weight in image(sites[place], amplitude, elsewhere):
            bases.append(tensor(*before, photons, *after))
            amplitudes.append(weight)
    # A state that was zero already gives no hint of the form that its image would have.
    return State(bases, amplitudes) if bases or not len(state) else state * 0


@dataclass(frozen=True)
class _Conversion(Action):
    """The identity, with a change of form."""

    convert: Callable[[State], State]

    def _apply_(self, state: State) -> State:
        has_photons = (any(isinstance(s, Photons) for s in base.split()) for base, _ in state)
        return self.convert(state) if next(has_photons, True) else state

    def dagger(self) -> Action:
        return self


def converted(obj: Linear, convert: Callable[[State], State]) -> Linear:
    if not isinstance(obj, State | Operator):
        raise TypeError(f"expected a State or an Operator, not {obj!r}")
    conversion = _Conversion(convert)
    result: Linear = (
        conversion * obj * conversion if isinstance(obj, Operator) else conversion * obj
    )
    return result


def by_monomial(amplitude: Value) -> list[tuple[list[Any], dict[str, list[Any]]]]:
    """For each monomial of an amplitude, its factors, and those that hold each variable."""
    result = []
    for number, atoms in monomials(amplitude):
        holding: dict[str, list[Any]] = {}
        for atom in atoms:
            for variable in atom.get_variables():
                holding.setdefault(variable, []).append(atom)
        result.append(([number, *atoms], holding))
    return result


def unused_variables(taken: Collection[str], count: int) -> list[str]:
    """The first `count` of w1, w2, ... that are free."""
    candidates = (f"w{i}" for i in range(1, count + len(taken) + 1))
    return [name for name in candidates if name not in taken][:count]


def check_text(role: str, name: Any) -> str:
    """Return a name if it is text."""
    if not isinstance(name, str):
        raise TypeError(f"{role} must be a str, not {name!r}")
    return name


def check_count(role: str, count: Any) -> int:
    """Return a number of photons as an int."""
    if isinstance(count, bool) or not isinstance(count, numbers.Integral):
        raise TypeError(f"{role} must be an integer, not {count!r}")
    if not 0 <= int(count) <= MAX_PHOTONS:
        raise ValueError(f"{role} must be between 0 and {MAX_PHOTONS:,}, not {count}")
    return int(count)


def check_numbers(numbers: Mapping[str, int] | None, more: Mapping[str, int]) -> dict[str, int]:
    """Photon numbers by mode, from a mapping and from keywords."""
    if not isinstance(numbers, Mapping | None):
        raise TypeError(f"give photon numbers by mode, as in a=2 or {{'a': 2}}, not {numbers!r}")
    return {
        check_text("a mode", mode): check_count(f"the photon number of {mode!r}", count)
        for mode, count in {**(numbers or {}), **more}.items()
    }


def check_modes(role: str, modes: Any) -> tuple[str, ...]:
    """Return a list of distinct mode names as a tuple."""
    if isinstance(modes, str) or not isinstance(modes, Iterable):
        raise TypeError(f"{role} must be a list of mode names, not {modes!r}")
    names = tuple(check_text("a mode", mode) for mode in modes)
    if len(set(names)) < len(names):
        raise ValueError(f"{role} must not repeat a mode: {list(names)}")
    return names
