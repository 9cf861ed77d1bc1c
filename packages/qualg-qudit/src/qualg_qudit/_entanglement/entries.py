"""States as sparse matrices, over only those levels that they occupy."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from qualg import BaseState, Operator, State, expand
from qualg.scalars import SumOfScalars, as_scalar, monomials

# The level of each site. Levels are numbered as they occur, which changes no measure.
Label = tuple[int, ...]
# The non-zero entries. A ket is one column, whose label is empty.
Matrix = dict[tuple[Label, Label], Any]


def matrix_of(state: State | Operator) -> Matrix:
    """The entries of a ket or an operator whose sites are in orthonormal levels."""
    levels: dict[int, dict[BaseState, int]] = defaultdict(dict)

    @functools.cache
    def label(base: BaseState) -> Label:
        sites = enumerate(base.split())
        return tuple([levels[k].setdefault(site, len(levels[k])) for k, site in sites])

    if isinstance(state, State):
        matrix: Matrix = {(label(base), ()): amplitude for base, amplitude in state}
    else:
        matrix = {(label(term.left), label(term.right)): amplitude for term, amplitude in state}
    for place, occupied in levels.items():
        if not _are_orthonormal(occupied):
            raise ValueError(
                f"the states of site {place}, such as {next(reversed(occupied))}, are not"
                " orthonormal: remove that site with partial_trace first"
            )
    return {place: entry for place, entry in matrix.items() if expand(entry)}


def _are_orthonormal(levels: Collection[BaseState]) -> bool:
    if all(level._orthonormal_ for level in levels):
        return True
    pairs = itertools.combinations_with_replacement(levels, 2)
    return not any(level.get_variables() for level in levels) and all(
        first.inner_product(second) == int(first == second) for first, second in pairs
    )


def is_ket(matrix: Matrix) -> bool:
    """Whether the matrix is the one column of a ket."""
    return all(row and not column for row, column in matrix)


def has_floats(values: Iterable[Any]) -> bool:
    """Whether any coefficient is rounded."""
    return any(
        isinstance(number, float | complex)
        for value in values
        for number, _ in ([(value, ())] if isinstance(value, float | complex) else monomials(value))
    )


def total(values: Iterable[Any]) -> Any:
    """The sum, in a time that is linear in the number of terms."""
    return as_scalar(SumOfScalars(values))


def trace(matrix: Matrix) -> Any:
    """The sum of the diagonal."""
    return total(entry for (row, column), entry in matrix.items() if row == column)


def labels(matrix: Matrix) -> list[Label]:
    """The rows and columns that hold an entry."""
    return sorted({label for place in matrix for label in place})


def sides(matrix: Matrix) -> tuple[list[Label], list[Label]]:
    """The same, for the rows and for the columns."""
    return sorted({row for row, _ in matrix}), sorted({column for _, column in matrix})


def blocks(matrix: Matrix) -> list[Matrix]:
    """The smallest square matrices whose direct sum this one is."""
    groups = {label: [label] for label in labels(matrix)}
    for row, column in matrix:
        if groups[row] is not groups[column]:
            smaller, larger = sorted((groups[row], groups[column]), key=len)
            larger += smaller
            groups.update(dict.fromkeys(smaller, larger))
    found: dict[Label, Matrix] = defaultdict(dict)
    for place, entry in matrix.items():
        found[groups[place[0]][0]][place] = entry
    return list(found.values())


def partial_transpose(matrix: Matrix, sites: Collection[int]) -> Matrix:
    """The matrix with ket and bra exchanged on some sites."""

    def mixed(own: Label, other: Label) -> Label:
        return tuple([other[k] if k in sites else level for k, level in enumerate(own)])

    return {(mixed(row, col), mixed(col, row)): entry for (row, col), entry in matrix.items()}


def cut(label: Label, sites: Collection[int]) -> tuple[Label, Label]:
    """The levels of some sites, and of the others."""
    others = [level for k, level in enumerate(label) if k not in sites]
    return tuple([label[k] for k in sites]), tuple(others)


def coefficients(ket: Matrix, sites: Collection[int]) -> Matrix:
    """The amplitudes of a ket, with a row for each state of the side of a cut that has fewer."""
    matrix = {cut(label, sites): amplitude for (label, _), amplitude in ket.items()}
    rows, columns = sides(matrix)
    return matrix if len(rows) <= len(columns) else {(c, r): a for (r, c), a in matrix.items()}


def gram(matrix: Matrix) -> Matrix:
    """The matrix times its adjoint."""
    columns = defaultdict(list)
    for (row, column), entry in matrix.items():
        columns[column].append((row, entry))
    return _summed(
        ((row, other), entry * partner.conjugate())
        for column in columns.values()
        for (row, entry), (other, partner) in itertools.product(column, column)
    )


def reduced(matrix: Matrix, sites: Collection[int]) -> Matrix:
    """The partial trace that keeps the side of a cut with fewer states."""
    halves = {label: cut(label, sites) for label in labels(matrix)}
    kept = min((0, 1), key=lambda side: len({pair[side] for pair in halves.values()}))
    return _summed(
        ((halves[row][kept], halves[column][kept]), entry)
        for (row, column), entry in matrix.items()
        if halves[row][1 - kept] == halves[column][1 - kept]
    )


def _summed(terms: Iterable[tuple[tuple[Label, Label], Any]]) -> Matrix:
    parts = defaultdict(list)
    for place, term in terms:
        parts[place].append(term)
    return {place: entry for place, more in parts.items() if (entry := expand(total(more)))}
