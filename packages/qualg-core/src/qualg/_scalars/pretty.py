"""Scalars in plain text, as a physicist writes them."""

from __future__ import annotations

from collections import Counter

from qualg._scalars.atoms import pair_conjugates
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import factor_str
from qualg._scalars.scalar import Value


def plain_text(value: Value) -> str:
    """The value with powers and minus signs."""
    terms = []
    for number, factors in terms_of(value).values():
        counts = Counter(pair_conjugates(factors)).items()
        powers = [str(factor) if n == 1 else f"({factor})^{n}" for factor, n in counts]
        terms.append(" ".join([factor_str(number)] * (number != 1 or not powers) + powers))
    return " + ".join(terms).replace("+ -", "- ") or "0"
