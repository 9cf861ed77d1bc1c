"""The sites of a state, and a user's choice among them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

from qualg import BaseState, Operator, State


def sites_of(state: Any) -> tuple[BaseState, ...]:
    """One base state of each site of a ket or a density operator; none if the state is zero."""
    if not isinstance(state, State | Operator):
        raise TypeError(f"expected a State or a density Operator, not {state!r}")
    if not len(state):
        return ()
    if isinstance(state, State):
        return next(iter(state))[0].split()
    term, _ = next(iter(state))
    if not term.left._compatible(term.right):
        raise ValueError(f"the operator is no state: its term {term} joins two different spaces")
    return term.left.split()


def check_sites(sites: Any, count: int) -> list[int]:
    """Return distinct positions below `count` as a list."""
    if isinstance(sites, str) or not isinstance(sites, Iterable):
        raise TypeError(f"sites must be a list of positions, not {sites!r}")
    chosen = []
    for site in sites:
        if isinstance(site, bool) or not isinstance(site, numbers.Integral):
            raise TypeError(f"a site is a position, not {site!r}")
        if not 0 <= int(site) < count:
            raise ValueError(f"there is no site {site}: the sites are 0 to {count - 1}")
        chosen.append(int(site))
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"sites must not repeat: {chosen}")
    return chosen
