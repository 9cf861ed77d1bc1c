"""States and operators as aligned plain text."""

from __future__ import annotations

import itertools
import unicodedata

from qualg._linear.combination import Combination
from qualg.operators import Operator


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
