"""The unique form of a gate: a sum of products of matrix units `|i><j|` on single sites.

On a site with a finite basis, `|0><0|` is written as 1 minus the other projectors. The identity
then needs no factor, so gates on different lists of sites can be compared.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from qualg._linear import normal_form, polynomials, words
from qualg._linear.base import BaseState, MissingProtocolError
from qualg._linear.bulk import collect
from qualg._linear.dummies import Sides
from qualg._linear.sites import Site
from qualg._scalars.scalar import Value

# For each site a ket and a bra, or nothing for the identity.
_Units = tuple[Sides, ...]


def first_of_basis(site: BaseState) -> BaseState | None:
    """The first member of the site's basis, if it has a finite and orthonormal one."""
    try:
        return next(iter(site._basis_())) if site._orthonormal_ and site.shape else None
    except MissingProtocolError:
        return None


def is_eliminated(ket: BaseState, bra: BaseState) -> bool:
    """Whether this is the unit that the others and 1 stand in for."""
    return ket == bra == first_of_basis(ket)


def multiplied_out(
    terms: Mapping[Sides, Value], sites: Sequence[Site], unit: Callable[[Sides, Site], Any]
) -> polynomials.Polynomial | None:
    """A gate in the operators that `unit` makes, or None if that takes too many terms."""
    rows = dict(_split(sides, amplitude) for sides, amplitude in terms.items())
    replacements = functools.cache(_replacements)
    for k in range(len(sites)):
        rows = collect(
            ((*units[:k], new, *units[k + 1 :]), amplitude if sign > 0 else -amplitude)
            for units, amplitude in rows.items()
            for new, sign in replacements(units[k])
        )
        if len(rows) > normal_form.MOST_TERMS:
            return None
    run = functools.cache(lambda sides, site: (words.Factor(unit(sides, site)), 1))

    def products() -> Iterator[words.Term]:
        for units, amplitude in rows.items():
            runs = [run(sides, site) for sides, site in zip(units, sites, strict=True) if sides]
            yield words.Term(words.Word(tuple(runs)), amplitude)

    return polynomials.Polynomial._of_terms(products())


def _split(sides: Sides, amplitude: Value) -> tuple[_Units, Value]:
    """One term by site. An odd unit gets a sign for each odd site that it passes."""
    units = tuple(zip(sides[0].split(), sides[1].split(), strict=True))
    has_passed_odd = False
    for new, old in units:
        amplitude = -amplitude if has_passed_odd and new._odd_ != old._odd_ else amplitude
        has_passed_odd ^= old._odd_
    return units, amplitude


def _replacements(sides: Sides) -> list[tuple[Sides, int]]:
    if not is_eliminated(*sides):
        return [(sides, 1)]
    return [((), 1), *(((base, base), -1) for base in sides[0]._basis_() if base != sides[0])]
