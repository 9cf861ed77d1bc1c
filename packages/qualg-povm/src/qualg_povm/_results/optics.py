"""Where the photons of each pair of inputs go: the matrices `t_r† t_s` of the outputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import qualg
from qualg.scalars import ProductOfScalars, Scalar, SumOfScalars, Value, monomials
from qualg_povm._engine.algebraic import atoms_of, may_hide_identity
from qualg_povm._engine.doubts import EPSILON

Sparse = dict[tuple[int, int], Any]


def times(first: Any, second: Any) -> Any:
    product = first * second
    return product.expand() if isinstance(product, Scalar) else product


def arrival(bra: Mapping[int, Value], ket: Mapping[int, Value]) -> Sparse:
    """`conj(bra[i]) ket[j]`, for two rows of the transfer matrix."""
    conjugates = [(i, entry.conjugate()) for i, entry in bra.items()]
    return {(i, j): times(x, y) for i, x in conjugates for j, y in ket.items()}


def added(matrices: Iterable[Sparse], is_rounded: bool) -> Sparse:
    """The sum, without zeros. If the transfer matrix is rounded, so is what cancels in it."""
    entries = defaultdict(list)
    for matrix in matrices:
        for place, entry in matrix.items():
            entries[place].append(entry)
    return {k: value for k, terms in entries.items() if (value := remainder(terms, is_rounded))}


def remainder(terms: Sequence[Any], is_rounded: bool) -> Any:
    if len(terms) == 1:
        return terms[0]
    if not any(isinstance(term, Scalar) for term in terms):
        total = sum(terms)
        is_residue = is_rounded and abs(complex(total)) <= 16 * EPSILON * _size(terms)
        return 0 if is_residue else total
    rest = SumOfScalars(terms)
    if is_rounded:
        noise = 16 * EPSILON * _size(number for term in terms for number, _ in monomials(term))
        kept = ([c, *atoms] for c, atoms in monomials(rest) if abs(complex(c)) > noise)
        rest = SumOfScalars(map(ProductOfScalars, kept))
    # Only SymPy knows that cos^2 + sin^2 is 1, and it takes its time.
    expanded = qualg.expand(rest)
    is_plain = not any(map(may_hide_identity, atoms_of(expanded)))
    return expanded if is_plain else qualg.expand(qualg.simplify(expanded))


def _size(numbers: Iterable[Any]) -> float:
    return sum(map(abs, map(complex, numbers)))
