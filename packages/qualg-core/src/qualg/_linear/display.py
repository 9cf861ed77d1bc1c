"""Anything as a formula in plain text or LaTeX, and states and operators as tables."""

import itertools
import unicodedata
from typing import Any

from qualg._linear.actions import Action, as_sum
from qualg._linear.base import BaseState
from qualg._linear.combination import Combination
from qualg._linear.operators import Operator
from qualg._linear.typesetting import in_latex, in_plain_text
from qualg._scalars import names
from qualg._scalars.kinds import as_scalar
from qualg._scalars.latex import Writer
from qualg._scalars.pretty import PlainWriter
from qualg._scalars.printing.layout import MAX_TERMS


def pretty(obj: Any, max_terms: int | None = MAX_TERMS) -> str:
    """Return a scalar, a state or an operator in plain text, as a physicist writes it.

    Common factors are drawn out, and floats have six digits. Each sum shows at most `max_terms`
    terms, or fewer if the whole would be very long, and then counts the rest; None shows all.
    """
    writer = PlainWriter(max_terms)
    if isinstance(obj, str | BaseState):
        return str(obj)
    obj = as_sum(obj)
    if isinstance(obj, Combination):
        return in_plain_text(obj._listed(), max_terms)
    return writer.value(as_scalar(obj))


def latex(obj: Any, max_terms: int | None = MAX_TERMS) -> str:
    """Return LaTeX for math mode: of a scalar, a state, an operator, or a name given as text.

    The formula is arranged and cut to length as by `pretty`.
    """
    writer = Writer(max_terms)
    if isinstance(obj, str):
        return names.name(obj)
    if isinstance(obj, BaseState):
        return obj._latex_(bra=False)
    obj = as_sum(obj)
    if isinstance(obj, Combination):
        return in_latex(obj._listed(), writer)
    return writer.value(as_scalar(obj))


def table(obj: Combination | Action, max_rows: int | None = 64) -> str:
    """Return one aligned line for each term. Past `max_rows` the rest is counted."""
    obj = as_sum(obj)
    if not isinstance(obj, Combination):
        raise TypeError(f"table takes a State or an Operator, not {obj!r}")
    first = "product" if isinstance(obj, Action) else "ket"
    rows = [[first, *["bra"] * isinstance(obj, Operator), "amplitude"]] + [
        [str(sides[0]), *(bra._bra_str() for bra in sides[1:]), str(amplitude)]
        for sides, amplitude in itertools.islice(obj._listed().items(), max_rows)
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
