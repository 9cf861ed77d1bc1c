"""Several variables in the bits of one exponent, since python-flint hands exponents out slowly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from operator import index
from typing import Any


class Packing:
    """Monomials as integer keys, in lexicographic order, and as the exponents that hold a key.

    `degrees` bounds the power of each variable. The variables `alone` keep an exponent to
    themselves, as they must to be reduced by a relation.
    """

    def __init__(self, degrees: Sequence[int], alone: Sequence[bool]) -> None:
        self._bits = [degree.bit_length() for degree in degrees]
        self._shifts = list(accumulate(reversed(self._bits), initial=0))[-2::-1]
        starts = [k for k in range(len(alone)) if not k or alone[k] or alone[k - 1]]
        self._runs = list(map(range, starts, [*starts[1:], len(alone)]))
        self._widths = [sum(self._bits[k] for k in run) for run in self._runs]
        self.size = len(starts)

    def exponents(self, powers: Sequence[int]) -> tuple[int, ...]:
        shifts = self._shifts
        return tuple(
            sum(powers[k] << shifts[k] - shifts[run[-1]] for k in run) for run in self._runs
        )

    def keys(self, monomials: Iterable[tuple[Any, ...]]) -> list[int]:
        """The key of each tuple of exponents."""
        flat = list(map(index, chain.from_iterable(monomials)))
        keys = flat[:: self.size]
        for place, width in enumerate(self._widths[1:], 1):
            keys = [key << width | k for key, k in zip(keys, flat[place :: self.size], strict=True)]
        return keys

    def bits_after(self, variables: int) -> int:
        """How many of a key's lowest bits belong to the variables after the first few."""
        return sum(self._bits[variables:])

    def powers(self, key: int, variables: slice) -> tuple[int, ...]:
        fields = zip(self._shifts[variables], self._bits[variables], strict=True)
        return tuple([key >> shift & (1 << bits) - 1 for shift, bits in fields])
