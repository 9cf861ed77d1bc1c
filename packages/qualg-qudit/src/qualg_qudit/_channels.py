"""Noise that acts on each of some qudits by itself."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from math import comb
from typing import Any

from qualg import BaseOperator, BaseState, Operator, State, sqrt, to_sympy
from qualg.scalars import Value, as_scalar, is_number, is_scalar
from qualg_qudit._base import BaseQuditState
from qualg_qudit._sites import check_sites, sites_of

# What becomes of |m><n| on one site: the two levels and the weight of each term.
Image = Iterator[tuple[int, int, Any]]
# It takes p, the dimension, m and n.
Rule = Callable[[Any, int, int, int], Image]

_ROUNDING = 1e-12


def depolarizing(state: State | Operator, p: Any, sites: Iterable[int] | None = None) -> Operator:
    """Return the density operator after `rho -> (1 - p) rho + p I/d` on each of the sites.

    With the probability `p` a site is replaced by the maximally mixed state of its `d` levels.
    """
    return _on_each_site(_depolarized, state, p, sites)


def dephasing(state: State | Operator, p: Any, sites: Iterable[int] | None = None) -> Operator:
    """Return the density operator with the off-diagonals of each of the sites times `1 - p`.

    On a qubit that is a Z error with the probability `p / 2`.
    """
    return _on_each_site(_dephased, state, p, sites)


def amplitude_damping(
    state: State | Operator, p: Any, sites: Iterable[int] | None = None
) -> Operator:
    """Return the density operator after each excitation of the sites decays with probability `p`.

    The Kraus operator for `k` decays takes `|n>` to `sqrt(C(n, k) p^k (1 - p)^(n - k)) |n - k>`.
    """
    return _on_each_site(_damped, state, p, sites)


def _depolarized(p: Any, dimension: int, m: int, n: int) -> Image:
    yield m, n, 1 - p
    if m == n:
        yield from ((k, k, p * Fraction(1, dimension)) for k in range(dimension))


def _dephased(p: Any, dimension: int, m: int, n: int) -> Image:
    yield m, n, 1 if m == n else 1 - p


def _damped(p: Any, dimension: int, m: int, n: int) -> Image:
    for k in range(min(m, n) + 1):
        pairs, unpaired = divmod(m + n - 2 * k, 2)
        survival = (1 - p) ** pairs * (sqrt(1 - p) if unpaired else 1)
        yield m - k, n - k, p**k * survival * sqrt(comb(m, k) * comb(n, k))


def _on_each_site(rule: Rule, state: State | Operator, p: Any, sites: Any) -> Operator:
    samples, strength = sites_of(state), _probability(p)
    density = state.to_density() if isinstance(state, State) else state
    if not len(state):
        return density
    chosen = check_sites(range(len(samples)) if sites is None else sites, len(samples))
    qudits = [place for place, site in enumerate(samples) if isinstance(site, BaseQuditState)]
    if others := [place for place in chosen if place not in qudits]:
        raise ValueError(
            f"site {others[0]} holds {samples[others[0]]}, which is no qudit: choose sites among"
            f" {qudits}"
        )

    @functools.cache
    def image(ket: Any, bra: Any) -> list[tuple[BaseState, BaseState, Value]]:
        level = functools.partial(ket._at, length=1, base=ket.base)
        terms = rule(strength, ket.base, *ket.digits, *bra.digits)
        return [(level(m), level(n), weight) for m, n, weight in terms if weight]

    for place in chosen:
        bases, amplitudes = [], []
        for term, amplitude in density:
            left, right = term.left, term.right
            for ket, bra, weight in image(left._site_(place), right._site_(place)):
                sides = left._with_site_(place, ket), right._with_site_(place, bra)
                bases.append(BaseOperator(*sides))
                amplitudes.append(amplitude * weight)
        density = Operator(bases, amplitudes).expand()
    return density


def _probability(given: Any) -> Value:
    if not is_scalar(given):
        raise TypeError(f"p must be a number or a symbol, not {given!r}")
    p = as_scalar(given)
    if is_number(p):
        number = complex(p)
        nearest = min(max(number.real, 0.0), 1.0)
        if isinstance(p, float | complex) and abs(number - nearest) <= _ROUNDING:
            return nearest
        is_outside = number != nearest
    else:
        formula = to_sympy(p)
        is_outside = formula.is_negative or (formula - 1).is_positive or formula.is_imaginary
    if is_outside:
        raise ValueError(f"p must be a probability, between 0 and 1, not {given}")
    return p
