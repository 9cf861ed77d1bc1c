"""Refusing an operator that is no state, wherever that can be known."""

from __future__ import annotations

from typing import Any

from qualg import evaluate, expand, free_symbols, isclose
from qualg.scalars import is_number
from qualg_qudit._entanglement import entries, numeric
from qualg_qudit._entanglement.entries import Matrix
from qualg_qudit._entanglement.signs import Signs


def check_density(matrix: Matrix) -> None:
    """Raise unless the matrix is Hermitian, and its blocks of numbers are positive."""
    size = max((abs(complex(entry)) for entry in matrix.values() if is_number(entry)), default=0)
    for (row, column), entry in matrix.items():
        mirrored = matrix.get((column, row), 0)
        if _differ(entry, mirrored.conjugate(), size):
            raise ValueError(
                f"the operator is no state: it is not Hermitian, as {entry} faces {mirrored}"
            )
    numbers = [block for block in entries.blocks(matrix) if all(map(is_number, block.values()))]
    trace = expand(entries.trace(matrix))
    if not trace or (is_number(trace) and trace.real <= 0):
        raise ValueError(f"the operator is no state: its trace is {trace}")
    for block in numbers:
        numeric.check_positive(block, trace if is_number(trace) else size)


def _differ(first: Any, second: Any, size: float) -> bool:
    if first == second:
        return False
    if is_number(first) and is_number(second):
        return abs(complex(first) - complex(second)) > numeric.MARGIN * size
    # A complex symbol may be meant as real, and a root is real only in a range, so try points.
    names = free_symbols(first) | free_symbols(second)
    verdicts = []
    for scale in (0.1, 1.0, 10.0):
        point = {name: scale * (1 + 1 / (k + 1.37)) for k, name in enumerate(names)}
        try:
            one, other = evaluate(first, point), evaluate(second, point)
        except ValueError:
            continue
        verdicts.append(abs(one - other) > numeric.MARGIN * max(abs(one), abs(other), size))
    return bool(verdicts) and all(verdicts)


def signs_of(matrix: Matrix) -> Signs:
    """What follows from the populations. Raise if one, or a minor of size 2, must be negative."""
    signs, trace = Signs(), entries.trace(matrix)
    margin = numeric.MARGIN if entries.has_floats(matrix.values()) else 0

    def require(what: str, value: Any, scale: Any) -> None:
        is_negative = signs.of(expand(value)) == -1
        if is_negative and not isclose(scale + value, scale, rel_tol=margin):
            raise ValueError(f"the operator is no state: it is not positive, as {what} is {value}")

    populations = {row: entry for (row, column), entry in matrix.items() if row == column}
    for what, value in [("its trace", trace), *(("a population", p) for p in populations.values())]:
        require(what, value, trace)
        signs.assume(expand(value))
    for (row, column), entry in matrix.items():
        if row < column:
            product = populations.get(row, 0) * populations.get(column, 0)
            require("a minor", product - entry * entry.conjugate(), trace * trace)
    return signs
