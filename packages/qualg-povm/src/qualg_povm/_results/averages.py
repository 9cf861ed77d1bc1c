"""Means of formulas over normal noise and over uniform phases, in closed form.

Nothing is rounded: a float inside a function of the noise counts as the decimal that it prints
as, and constants such as `exp(-1/200)` stay exact. So `1 - cos(x)` keeps its digits for faint
noise, and `exp(z^2) erfc(z)` does not overflow.
"""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import qualg
from qualg.scalars import (
    ProductOfScalars,
    Scalar,
    SumOfScalars,
    Value,
    as_scalar,
    monomials,
    symbol_name,
)


class NoClosedForm(ValueError):
    """A mean that we cannot write as a formula. The message says which part stands in the way."""


def normal_average(value: Value, symbol: Any, deviation: Value) -> Value:
    """The mean over a real symbol that is normal with mean 0.

    A symbolic deviation is taken to be positive, and other symbols to be such that the mean
    exists, as it does for a probability.
    """
    if not deviation:
        return as_scalar(qualg.subs(value, {symbol: 0}))
    from qualg_povm._results.integrals import normal, terms

    spread = terms.exact([as_scalar(deviation)], ())
    return _average(value, [symbol], lambda factor: normal.mean(factor, symbol, spread))


def phase_average(value: Value, angles: Sequence[Any]) -> Value:
    """The mean over real symbols that are independent and uniform between 0 and 2 pi."""
    if not angles:
        return value
    from qualg_povm._results.integrals import phases

    return _average(value, angles, lambda factor: phases.mean(factor, tuple(angles)))


def _average(value: Value, symbols: Sequence[Any], mean: Callable[[Any], Any]) -> Value:
    """Apply `mean` once to each distinct product of the atoms that hold the symbols."""
    from qualg_povm._results.integrals import terms

    names = set(map(symbol_name, symbols))

    @cache
    def varies(atom: Scalar) -> bool:
        return not names.isdisjoint(qualg.free_symbols(atom))

    groups: dict[tuple[Scalar, ...], list[Value]] = defaultdict(list)
    for number, atoms in monomials(value):
        steady = ProductOfScalars([number, *(atom for atom in atoms if not varies(atom))])
        groups[tuple(sorted(filter(varies, atoms), key=hash))].append(steady)
    means = []
    for atoms, weights in groups.items():
        try:
            factor = as_scalar(mean(terms.exact(atoms, symbols))) if atoms else 1
        except terms.Unsupported as obstacle:
            part, reason = (
                textwrap.shorten(str(text), 120, placeholder=" ...")
                for text in (qualg.to_sympy(ProductOfScalars(atoms)), obstacle)
            )
            raise NoClosedForm(
                f"the mean of {part} over {', '.join(map(symbol_name, symbols))} has no closed "
                f"form: {reason}. For numbers give `values`, which may be {{}}, or use `to_numpy`"
            ) from None
        means.append(SumOfScalars(weights) * factor)
    return SumOfScalars(means).expand()
