"""Photon numbers of named wave packets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from math import factorial, prod
from typing import Any, Self, final

from qualg import State, expand, latex, sqrt
from qualg.scalars import InnerProductFunction, ProductOfScalars, SumOfScalars, Value
from qualg_fock._light.photons import Photon, Photons, check_count, check_numbers, check_text
from qualg_fock._light.tables import check_size, tables

DEFAULT_PACKET = "packet"


@final
class BasePacketState(Photons):
    """The product of `(A+)^n / sqrt(n!)` over `occupations = {(mode, packet): n}`, on the vacuum.

    `A+` is the integral of `packet(w) mode+(w)`. The norm is 1 unless a mode holds two packets.
    """

    __slots__ = ()

    def __init__(self, occupations: Mapping[tuple[str, str], int] | None = None) -> None:
        if not isinstance(occupations, Mapping | None):
            raise TypeError(f"occupations must map (mode, packet) to a number, not {occupations!r}")
        photons: list[Photon] = []
        for key, count in (occupations or {}).items():
            if not isinstance(key, tuple) or len(key) != 2:
                raise TypeError(f"a key of occupations is (mode, packet), not {key!r}")
            photon = check_text("a mode", key[0]), check_text("a packet", key[1])
            photons += [photon] * check_count(f"the photon number of {key}", count)
        self._hold(tuple(photons))

    @property
    def occupations(self) -> dict[tuple[str, str], int]:
        """The number of photons for each (mode, packet)."""
        return dict(Counter(self._sorted))

    def inner_product(self, other: Any) -> Value:
        """Return the inner product, a polynomial in the packets' overlaps."""
        self._check_form(other)
        if self._numbers != other._numbers:
            return 0
        bras, kets = self._by_mode(), other._by_mode()
        margins = {m: (tuple(bras[m].values()), tuple(kets[m].values())) for m in bras}
        check_size(margins.values())
        factors = [sqrt(Fraction(1, self._arrangements() * other._arrangements()))]
        for mode, sizes in margins.items():
            overlap = [[InnerProductFunction(bra, ket) for ket in kets[mode]] for bra in bras[mode]]
            terms = ([count, *(overlap[i][j] for i, j in cells)] for count, cells in tables(*sizes))
            factors.append(SumOfScalars(map(ProductOfScalars, terms)))
        result: Value = expand(ProductOfScalars(factors))
        return result

    def _weighted_product_(self, other: Any) -> tuple[Self, Value]:
        # `@` applies the creation operators of both, so in one packet |1> @ |1> is sqrt(2) |2>.
        both, _ = super()._weighted_product_(other)
        return both, sqrt(both._arrangements() // (self._arrangements() * other._arrangements()))

    def _by_mode(self) -> dict[str, dict[str, int]]:
        modes: dict[str, dict[str, int]] = {}
        for (mode, packet), count in self.occupations.items():
            modes.setdefault(mode, {})[packet] = count
        return modes

    def _arrangements(self) -> int:
        """The product of the n!, whose root the base state is divided by."""
        return prod(map(factorial, self.occupations.values()))

    def __str__(self) -> str:
        labels = (
            f"{mode}={n}" if packet == DEFAULT_PACKET else f"{mode}[{packet}]={n}"
            for (mode, packet), n in self.occupations.items()
        )
        return f"|{', '.join(labels) or 0}>"

    def __repr__(self) -> str:
        return f"BasePacketState({self.occupations})"

    def _latex_(self, bra: bool) -> str:
        labels = (
            f"{n}_{{{latex(mode)}{f', {latex(packet)}' * (packet != DEFAULT_PACKET)}}}"
            for (mode, packet), n in self.occupations.items()
        )
        label = r",\, ".join(labels) or "0"
        return rf"\langle {label} |" if bra else rf"| {label} \rangle"

    def _to_data_(self) -> Any:
        return [[mode, packet, count] for (mode, packet), count in self.occupations.items()]

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls({(mode, packet): count for mode, packet, count in data})


def number_state(
    numbers: Mapping[str, int] | None = None, /, *, packet: str = DEFAULT_PACKET, **more: int
) -> State:
    """Return `|n>` in each named mode: `number_state(a=2, b=1)`, or the vacuum with no modes.

    All photons have the wave packet `packet`. Join different packets with `@`.
    """
    counts = check_numbers(numbers, more)
    return BasePacketState({(mode, packet): n for mode, n in counts.items()}).to_state()
