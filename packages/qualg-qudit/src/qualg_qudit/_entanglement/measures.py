"""Concurrence, negativity and entropy: in closed form where there is one, and else as floats."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from qualg import Operator, State, free_symbols
from qualg.checks import check_density
from qualg.scalars import Value, as_result, is_number
from qualg_qudit._entanglement import entries, exact, numeric
from qualg_qudit._entanglement.entries import Matrix
from qualg_qudit._sites import check_sites, sites_of


def concurrence(state: State | Operator) -> Value:
    """Return Wootters' concurrence of two qubits: 0 if they are separable, 1 for a Bell pair.

    The state, a ket or a density operator, is normalized first. The result is exact or symbolic
    for a pure or an X-shaped state without floats, and otherwise a float.
    """
    matrix, sites = _checked(state), sites_of(state)
    # A site without a dimension, such as light, is a qubit if only two of its levels occur.
    occupied = [1 + max(row[k] for row, _ in matrix) for k in range(len(sites))]
    dims = [s.shape[0] if s.shape else max(n, 2) for s, n in zip(sites, occupied, strict=True)]
    if dims != [2, 2]:
        raise ValueError(
            f"concurrence takes two qubits, but the sites have the dimensions {dims}: keep two with"
            " partial_trace, or use negativity"
        )
    return _measure(exact.concurrence, numeric.concurrence, matrix)


def negativity(state: State | Operator, sites: Iterable[int]) -> Value:
    """Return `(|rho^T|_1 - 1) / 2`, with the transpose on `sites`. It is 1/2 for a Bell pair.

    The state is normalized first. The result is exact or symbolic if the partial transpose, or
    one side of a pure state, falls into blocks of size 2 at most, and otherwise a float.
    """
    matrix = _checked(state)
    chosen = check_sites(sites, len(sites_of(state)))
    return _measure(exact.negativity, numeric.negativity, matrix, chosen)


def entropy(state: State | Operator) -> Value:
    """Return the von Neumann entropy `-tr(rho log2 rho)`, in bits.

    The state is normalized first. The result is exact or symbolic if its matrix falls into blocks
    that are pure or of size 2 at most, and otherwise a float. For the entanglement of a ket, pass
    `state.partial_trace(keep)`.
    """
    if isinstance(state, State) and state != 0:
        return as_result(0)
    return _measure(exact.entropy, numeric.entropy, _checked(state))


def _checked(state: State | Operator) -> Matrix:
    sites_of(state)
    if not (matrix := entries.matrix_of(state)):
        raise ValueError("the zero state cannot be normalized")
    if isinstance(state, Operator):
        check_density(state)
    return matrix


def _measure(
    closed_form: Callable[..., Any], in_floats: Callable[..., float], matrix: Matrix, *more: Any
) -> Value:
    is_numeric = all(map(is_number, matrix.values()))
    if not (is_numeric and entries.has_floats(matrix.values())):
        result = closed_form(matrix, *more)
        if result is not None:
            is_whole = isinstance(result, Fraction) and result % 1 == 0
            return as_result(int(result) if is_whole else result)
    if is_numeric:
        return as_result(numeric.measured(in_floats, matrix, *more))
    names = ", ".join(sorted({name for entry in matrix.values() for name in free_symbols(entry)}))
    raise ValueError(
        f"the {closed_form.__name__} of this state has no closed form here: substitute values for"
        f" {names} first, with state.subs"
    )
