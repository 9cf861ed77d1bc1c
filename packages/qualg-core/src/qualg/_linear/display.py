"""Anything as a formula in plain text or LaTeX, and states, operators and mappings as tables."""

import itertools
import reprlib
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qualg._linear.actions import Action, as_sum
from qualg._linear.base import BaseState
from qualg._linear.combination import Combination
from qualg._linear.operators import Operator
from qualg._linear.typesetting import in_latex, in_plain_text
from qualg._scalars import names
from qualg._scalars.kinds import coerce
from qualg._scalars.latex import Writer
from qualg._scalars.pretty import PlainWriter
from qualg._scalars.printing.layout import MAX_TERMS, Omitted
from qualg._scalars.scalar import Value

_ENDS_OF_A_SWEEP = 3


def pretty(obj: Any, max_terms: int | None = MAX_TERMS) -> str:
    """Return a scalar, a state or an operator in plain text, as a physicist writes it.

    Common factors are drawn out, and floats have six digits. Each sum shows at most `max_terms`
    terms, or fewer if the whole would be very long, and then counts the rest; None shows all.
    A mapping, such as that from outcomes to probabilities, gets a line for each entry.
    """
    writer = PlainWriter(max_terms)
    if isinstance(obj, str | BaseState):
        return str(obj)
    if isinstance(obj, Mapping):
        rows = [[f"{key}:", value] for key, value in _entries(obj, pretty, max_terms, max_terms)]
        rest = [writer.write(Omitted(len(obj) - len(rows), "row"))] * (len(obj) > len(rows))
        return "\n".join(_aligned(rows) + rest)
    obj = as_sum(obj)
    if isinstance(obj, Combination):
        return in_plain_text(obj._listed(), max_terms)
    return writer.value(_scalar(obj))


def latex(obj: Any, max_terms: int | None = MAX_TERMS) -> str:
    """Return LaTeX for math mode: of a scalar, a state, an operator, or a name given as text.

    The formula is arranged and cut to length as by `pretty`.
    """
    writer = Writer(max_terms)
    if isinstance(obj, str):
        return names.name(obj)
    if isinstance(obj, BaseState):
        return obj._latex_(bra=False)
    if isinstance(obj, Mapping):
        rows = [
            rf"{key} &\colon\ {value}" for key, value in _entries(obj, latex, max_terms, max_terms)
        ]
        rest = [f"& {writer.write(Omitted(len(obj) - len(rows), 'row'))}"] * (len(obj) > len(rows))
        return r"\begin{aligned} " + r" \\ ".join(rows + rest) + r" \end{aligned}"
    obj = as_sum(obj)
    if isinstance(obj, Combination):
        return in_latex(obj._listed(), writer)
    return writer.value(_scalar(obj))


def table(obj: Combination | Action | Mapping[Any, Any], max_rows: int | None = 64) -> str:
    """Return one aligned line for each term, or entry of a mapping. The rest is counted."""
    if isinstance(obj, Mapping):
        entries = _entries(obj, pretty, max_rows, MAX_TERMS)
        return _table([["outcome", "value"], *entries], len(obj), "rows")
    obj = as_sum(obj)
    if not isinstance(obj, Combination):
        raise TypeError(f"table takes a state, an operator or a mapping, not {_described(obj)}")
    first = "product" if isinstance(obj, Action) else "ket"
    rows = [[first, *["bra"] * isinstance(obj, Operator), "amplitude"]] + [
        [str(sides[0]), *(bra._bra_str() for bra in sides[1:]), str(amplitude)]
        for sides, amplitude in itertools.islice(obj._listed().items(), max_rows)
    ]
    return _table(rows, len(obj), "terms")


def _scalar(obj: Any) -> Value:
    if (value := coerce(obj)) is None:
        raise TypeError(
            f"expected a scalar, a state, an operator or a mapping, not {_described(obj)}"
        )
    return value


def _described(obj: Any) -> str:
    # The text of a result can fill many screens.
    return f"the {type(obj).__name__} {reprlib.repr(obj)}"


def _entries(
    mapping: Mapping[Any, Any],
    show: Callable[..., str],
    max_rows: int | None,
    max_terms: int | None,
) -> list[list[str]]:
    def cell(item: Any) -> str:
        if isinstance(item, tuple):
            return f"({', '.join(map(cell, item))}{',' * (len(item) == 1 and show is pretty)})"
        if isinstance(item, list) or (isinstance(item, np.ndarray) and item.ndim):
            if max_terms is not None and len(item) > 2 * _ENDS_OF_A_SWEEP:
                item = [*item[:_ENDS_OF_A_SWEEP], "...", *item[-_ENDS_OF_A_SWEEP:]]
            return f"[{', '.join(map(cell, item))}]"
        return show(str(item) if isinstance(item, bool | np.bool_) else item, max_terms)

    def label(key: Any) -> str:
        try:
            return cell(key)
        except TypeError:  # anything hashable can name a group of outcomes
            return show(str(key))

    return [[label(key), cell(mapping[key])] for key in itertools.islice(mapping, max_rows)]


def _table(rows: list[list[str]], total: int, noun: str) -> str:
    hidden = total - len(rows[1:])
    return "\n".join(_aligned(rows) + [f"... and {hidden} more {noun}"] * bool(hidden))


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    padded = (zip(row, widths, strict=True) for row in rows)
    return ["  ".join(c + " " * (width - _width(c)) for c, width in row).rstrip() for row in padded]


def _width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in visible)
