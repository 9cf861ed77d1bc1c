"""Anything as LaTeX, and states and operators as aligned plain text."""

import itertools
import unicodedata
from typing import Any

from qualg._linear.base import BaseState
from qualg._linear.combination import Combination
from qualg._linear.operators import BaseOperator, Operator
from qualg._linear.typesetting import in_latex
from qualg._scalars import names
from qualg._scalars.kinds import as_scalar
from qualg._scalars.latex import MAX_TERMS, Writer


def latex(obj: Any, max_terms: int | None = MAX_TERMS) -> str:
    """Return LaTeX for math mode: of a scalar, a state, an operator, or a name given as text.

    Each sum shows at most `max_terms` terms and then counts the rest; None shows all.
    """
    if isinstance(obj, str):
        return names.name(obj)
    if isinstance(obj, BaseState):
        return obj._latex_(bra=False)
    writer = Writer(max_terms)
    obj = obj.to_operator() if isinstance(obj, BaseOperator) else obj
    return (
        in_latex(obj._terms, writer)
        if isinstance(obj, Combination)
        else writer.value(as_scalar(obj))
    )


def table(obj: Combination, max_rows: int | None = 64) -> str:
    """Return one aligned line for each term. Past `max_rows` the rest is counted."""
    if not isinstance(obj, Combination):
        raise TypeError(f"table takes a State or an Operator, not {obj!r}")
    heading = ["ket", "bra", "amplitude"] if isinstance(obj, Operator) else ["ket", "amplitude"]
    rows = [heading] + [
        [str(sides[0]), *(bra._bra_str() for bra in sides[1:]), str(amplitude)]
        for sides, amplitude in itertools.islice(obj._terms.items(), max_rows)
    ]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        )
        for row in rows
    ]
    if hidden := len(obj) - len(rows[1:]):
        lines.append(f"... and {hidden} more terms")
    return "\n".join(line.rstrip() for line in lines)


def _width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in visible)
