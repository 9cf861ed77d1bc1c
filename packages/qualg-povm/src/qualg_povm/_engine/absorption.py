"""What an interferometer passes to each output, and what it absorbs, without rounding."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import qualg
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, as_exact, is_number, monomials
from qualg_povm._engine.algebraic import without_hidden_zeros
from qualg_povm._engine.doubts import EPSILON
from qualg_povm._types import Matrix

Pair = tuple[int, int]


def arrivals(transfer: Matrix, inputs: Sequence[int]) -> dict[Pair, list[Value]]:
    """`conj(T[d, i]) T[d, j]` for each output `d`, by the pair of inputs."""
    exact = [{i: as_exact(row[i]) for i in inputs} for row in transfer]
    return {
        (i, j): [row[i].conjugate() * row[j] for row in exact]
        for i, j in itertools.product(inputs, repeat=2)
    }


def absorption(transfer: Matrix, inputs: Sequence[int]) -> dict[Pair, Value]:
    """`I - T†T`, without the rounding of a float unitary."""
    numbers = (number for row in transfer for entry in row for number, _ in monomials(entry))
    rounding = 16 * EPSILON * any(isinstance(number, float | complex) for number in numbers)
    return {
        (i, j): _remainder(int(i == j), parts, rounding)
        for (i, j), parts in arrivals(transfer, inputs).items()
    }


def _remainder(whole: int, parts: list[Value], rounding: float) -> Value:
    rest = qualg.expand(whole - SumOfScalars(parts))
    if rounding:
        size = whole + sum(abs(complex(number)) for part in parts for number, _ in monomials(part))
        rest = SumOfScalars(
            ProductOfScalars([number, *atoms])
            for number, atoms in monomials(rest)
            if abs(complex(number)) > rounding * size
        ).expand()
    # The ring's relations cancel constants, and only SymPy knows that cos^2 + sin^2 is 1.
    return without_hidden_zeros(rest) if is_number(rest) else qualg.simplify(rest)
