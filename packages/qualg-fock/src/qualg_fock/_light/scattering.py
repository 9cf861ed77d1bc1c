"""What a transfer matrix makes of one term of photons."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from functools import cache, partial
from math import comb, factorial, prod
from typing import Any

from qualg import expand
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, as_exact, is_number
from qualg_fock._light.packet_form import BasePacketState
from qualg_fock._light.photons import Photons, by_monomial
from qualg_fock._light.tables import MAX_TERMS, Sizes, check_terms, compositions

Matrix = tuple[tuple[Any, ...], ...]

# Beyond this the alternating sums would eat the digits of a float, so they are done exactly.
_MAX_FLOAT_PHOTONS = 12
_DIGITS_LOST = 2e-6


class Spreading:
    """One matrix at work on the terms of a state, which share what has been worked out."""

    def __init__(self, matrix: Matrix, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._scatter = cache(partial(_scatter, matrix))
        self._count = cache(partial(_count_patterns, matrix))

    def images(self, photons: Photons, kinds: list[Hashable]) -> Iterator[tuple[Any, list[Any]]]:
        """The images of a term. Only photons of one kind interfere, so each kind goes by itself."""
        places: dict[Hashable, list[int]] = {}
        for place, (mode, _) in enumerate(photons._photons):
            if mode in self._inputs:
                places.setdefault(kinds[place], []).append(place)
        groups = []
        for group in places.values():
            present = Counter(photons._photons[place][0] for place in group)
            groups.append((group, tuple(present[mode] for mode in self._inputs)))
        ports = len(self._outputs)
        if prod(comb(len(group) + ports - 1, len(group)) for group, _ in groups) > MAX_TERMS:
            check_terms(prod(self._count(counts) for _, counts in groups))
        images: list[tuple[dict[int, str], list[Any]]] = [({}, [])]
        for group, counts in groups:
            options = [
                (dict(zip(group, _repeated(self._outputs, numbers), strict=True)), weight)
                for numbers, weight in self._scatter(counts).items()
            ]
            images = [(a | b, [*weights, w]) for a, weights in images for b, w in options]
        for modes, weights in images:
            moved = (
                (modes.get(i, mode), label) for i, (mode, label) in enumerate(photons._photons)
            )
            yield photons._of(moved), weights


def _count_patterns(matrix: Matrix, counts: Sizes) -> int:
    """How many output patterns the entries that are not zero lead to. Raise above the limit."""
    reaches = [[d for d, row in enumerate(matrix) if row[j]] for j in range(len(counts))]
    for reach in filter(None, reaches):
        # The photons that can reach all these outputs make at least so many patterns.
        able = sum(n for n, other in zip(counts, reaches, strict=True) if {*reach} <= {*other})
        check_terms(comb(able + len(reach) - 1, able))
    radix, patterns = sum(counts) + 1, {0}
    for count, reach in zip(counts, reaches, strict=True):
        for _ in range(count):
            earlier, patterns = patterns, set()
            for step in (radix**d for d in reach):
                patterns.update([pattern + step for pattern in earlier])
                check_terms(len(patterns))
    return len(patterns)


def _repeated(modes: Iterable[str], numbers: Sizes) -> list[str]:
    return [mode for mode, count in zip(modes, numbers, strict=True) for _ in range(count)]


def interchangeable(
    photons: Photons, amplitude: Value, elsewhere: set[str]
) -> Iterator[tuple[list[Any], list[Hashable]]]:
    """Parts of the amplitude, each with a label per photon that interchangeable ones share."""
    labels = [label for _, label in photons._photons]
    if isinstance(photons, BasePacketState):
        yield [amplitude], list(labels)
        return
    for factors, holding in by_monomial(amplitude):
        packets: dict[str, Hashable] = {
            name: ProductOfScalars(atom.replace_var(name, "\0") for atom in atoms)
            for name, atoms in holding.items()
            if name not in elsewhere and labels.count(name) == 1
        }
        yield factors, [packets.get(label, label) for label in labels]


def _scatter(matrix: Matrix, counts: Sizes) -> dict[Sizes, Any]:
    """The coefficients of the product over inputs `j` of `(sum_d matrix[d][j] x_d)^counts[j]`."""
    if not any(isinstance(entry, float | complex) for row in matrix for entry in row):
        return _multiplied_out(matrix, counts)
    rough = _multiplied_out(matrix, counts) if sum(counts) <= _MAX_FLOAT_PHOTONS else None
    if rough is not None and not _has_cancelled(rough, matrix, counts):
        return rough
    exact = _multiplied_out(tuple(tuple(map(as_exact, row)) for row in matrix), counts)
    return {numbers: w * 1.0 for numbers, w in exact.items() if rough is None or numbers in rough}


def _has_cancelled(weights: dict[Sizes, Any], matrix: Matrix, counts: Sizes) -> bool:
    if sum(map(bool, counts)) < 2:
        return False
    moduli = tuple(tuple(abs(complex(t)) if is_number(t) else 1 for t in row) for row in matrix)
    sizes = _multiplied_out(moduli, counts)
    floats = ((k, w) for k, w in weights.items() if isinstance(w, float | complex))
    return any(abs(weight) < _DIGITS_LOST * sizes.get(numbers, 0) for numbers, weight in floats)


def _multiplied_out(matrix: Matrix, counts: Sizes) -> dict[Sizes, Any]:
    polynomial: dict[Sizes, Any] = {(0,) * len(matrix): 1}
    for j, count in enumerate(counts):
        terms: dict[Sizes, list[Any]] = {}
        for shares in compositions(count, tuple(count if row[j] else 0 for row in matrix)):
            powers = (row[j] ** n for row, n in zip(matrix, shares, strict=True) if n)
            weight = prod(powers, start=factorial(count) // prod(map(factorial, shares)))
            for numbers, earlier in polynomial.items():
                both = tuple(a + b for a, b in zip(numbers, shares, strict=True))
                terms.setdefault(both, []).append(expand(earlier * weight))
        polynomial = {key: w for key, parts in terms.items() if (w := expand(SumOfScalars(parts)))}
    return polynomial
