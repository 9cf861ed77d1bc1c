"""One cell of a table: a number, a label, a blank or a mistake."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from typing import NamedTuple

from qualg.scalars import Value
from qualg_povm._cli.matrices.arithmetic import Arithmetic
from qualg_povm._cli.matrices.formulas import Block
from qualg_povm._cli.matrices.grammar import Parser
from qualg_povm._cli.matrices.refusals import ELIDED, PERCENT, Refused, Unreadable, quoted

MARGIN = 1.01
"""How far rounding may push an amplitude above 1."""

IMAGINARY = r"[\d.,]*+(?:[eE][-+]?\d++)?\*?(?:im|[ijIJ])\b"

_DECIMAL = r"(?:\d{1,40}+\.\d{0,40}+|\.\d{1,40}+)(?:[eE][-+]?\d\d?)?"
_FLOAT = re.compile(rf"[-+]?{_DECIMAL}")
_COMPLEX = re.compile(rf"\(?([-+]?{_DECIMAL}[-+]{_DECIMAL})[ij]\)?")
_MONTH = "(?:Jan|Feb|Mar|Mrz|Apr|Ma[iy]|Ju[nl]|Aug|Sep|O[ck]t|Nov|De[cz])"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{2,4}}(?:[ T][\d:.]+Z?)?|{_MONTH}[- ]\d\d|\d\d?(?:-|\. ){_MONTH}"
)
_DOUBTS = {
    re.compile(r"\([\d.,eE]+\)"): "a spreadsheet means a negative number by parentheses",
    re.compile(r".*/[\d.]+[ijJ]\b.*"): "the i may be above or below the fraction bar",
    re.compile(rf".*[\w).] [-+](?!{IMAGINARY}\)?$)\S.*"): "it may be two entries",
    re.compile(rf"[-+]?{_DECIMAL}(?:(?:\+?-|\+){_DECIMAL})++"): (
        "it may be two entries that touch, or an entry and its uncertainty"
    ),
    re.compile("im|J"): "it is a label more often than the imaginary unit; write 1i",
    _DATE: "it is a date, perhaps one that a spreadsheet made of a fraction",
}
_LABEL = re.compile(r"[^\W\d]|[|<\[\"'].*\w|\d+[A-Z]+$|\d+ [^\W\d]{2}|[(*]*[^\W\d]{2}|.*[^\0-\x7f]")
_MISTAKE = re.compile(
    r"""[-+(]*+(?:nan|na|n/a|inf|infinity|null|none|missing|true|false|indeterminate|\#\S+)\)?$
      | (?:[-+(]*+\d*+|[Ol]|\w0|[^\0-\x7f]{1,3}\d*+)[.,/]\d       # a number with a slip in it
      | (?=[\0-\x7fπ√]*+$).*(?:[*^√π]|/[\d(]|\b(?:sq|exp|cos|sin|tan)\w{0,2}[(\[])  # a formula
      | [-+]\S | \.\. | [\d.]+\ ?%$
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LONGEST_LABEL = 1000


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    value: Value | None
    fault: str = ""

    @property
    def is_label(self) -> bool:
        return self.value is None and bool(_LABEL.match(self.text)) and not self._is_mistake

    @property
    def may_be_entry(self) -> bool:
        """Whether it is an amplitude, or a failed attempt at one."""
        return self._is_mistake if self.value is None else abs(complex(self.value)) <= MARGIN

    @property
    def is_date(self) -> bool:
        return bool(_DATE.fullmatch(self.text))

    @property
    def _is_mistake(self) -> bool:
        return len(self.text) > _LONGEST_LABEL or self.is_date or bool(_MISTAKE.match(self.text))

    def error(self, line: int, column: int) -> Unreadable:
        """Why the cell is no entry."""
        if not self.text:
            cause = f"cell {column} is blank, which may mean 0 or a missing entry; fill it in"
            return Refused(cause, line)
        if self.text.endswith("%") or re.match(r"\.\.+$", self.text):
            return Refused(PERCENT if self.text.endswith("%") else ELIDED, line)
        return Unreadable(f"cannot read {quoted(self.text)} as a number: {self.fault}", line)


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell in self.cells if cell.text)


class Cells:
    """Reads the cells of one file, each distinct formula once."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self._known: dict[tuple[str, bool], Cell] = {}

    def read(self, text: str, decimal_comma: bool = False) -> Cell:
        text = text.strip()
        if _FLOAT.fullmatch(text):
            return Cell(text, float(text))
        if (parts := _COMPLEX.fullmatch(text)) and text.count("(") == text.count(")"):
            return Cell(text, self.arithmetic.rounded(f"{parts[1]}j"))
        if (text, decimal_comma) not in self._known:
            self._known[text, decimal_comma] = self._formula(text, decimal_comma)
        return self._known[text, decimal_comma]

    def _formula(self, text: str, decimal_comma: bool) -> Cell:
        try:
            return Cell(text, self._value(text))
        except Refused:
            raise
        except Unreadable as error:
            # A comma that did not separate cells is a decimal one: no entry is in the thousands.
            if decimal_comma and "," in text and "." not in text:
                with contextlib.suppress(Unreadable):
                    return Cell(text, self._value(re.sub(r",(?=\d)", ".", text)))
            return Cell(text, None, error.cause)

    def _value(self, text: str) -> Value:
        if len(text) > _LONGEST_LABEL:
            raise Unreadable(f"a cell is above the limit of {_LONGEST_LABEL} characters")
        text = " ".join(text.removeprefix("=").removeprefix("'").removesuffix("'").split())
        for pattern, doubt in _DOUBTS.items():
            if pattern.fullmatch(text):
                raise Unreadable(doubt)
        parser = Parser(text, self.arithmetic, is_exact=not re.search(r"\.\d", text))
        value = parser.formula()
        if parser.at.token.kind != "end":
            parser.at.fail("the end of the entry")
        if isinstance(value, Block):
            raise Unreadable("it is a list; write a complex number as 0.6+0.8i")
        return value
