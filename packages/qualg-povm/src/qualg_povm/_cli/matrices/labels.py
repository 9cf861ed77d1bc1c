"""Which cells of a table are titles, headers and labels, and which are the matrix."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from qualg_povm._cli.matrices.cells import MARGIN, Cell, Cells, Row
from qualg_povm._cli.matrices.refusals import Refused, Rows, Unreadable, quoted, two_readings

_FACTOR = re.compile(
    r"(?:scal(?:e|ed|ing)|factor|times|multipl\w+|divided)\b[\s:=]*(?:of|by|is)?[\s:=]*(?:[-.\d]|sqrt)"
    r"|\b(?:x|units?(?: of)?)[\s:=]*10?(?:e|\^\(?)-?\d"
    r"|[*/]\s*$|\*\s?10\^|^\s*\w+\s*=[-+*/^()\d.\s]+$",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?:sum|total)s?\b", re.IGNORECASE)


def require_plain_title(text: str, line: int) -> None:
    if _FACTOR.search(text[:1000]):
        raise Refused(
            f"{quoted(text)} may be a title or a factor; start a title with #, and write a factor "
            "as in 0.5 * [1 1; 1 -1]",
            line,
        )


def is_physical(rows: Rows) -> bool:
    """Whether the numbers can be a transfer matrix or a matrix of overlaps."""
    matrix = np.array(rows, complex)
    if np.abs(matrix).max() > MARGIN:
        return False
    has_unit_diagonal = len(matrix) == len(matrix.T) and (matrix.diagonal() == 1).all()
    if has_unit_diagonal and np.allclose(matrix, matrix.conj().T, atol=MARGIN - 1):
        return True
    return bool(np.linalg.norm(matrix, 2) <= MARGIN)


class Table:
    """Rows of cells, from which the margins are taken one after another."""

    def __init__(self, rows: list[Row], cells: Cells, is_spaced: bool) -> None:
        self._cells, self._is_spaced = cells, is_spaced
        self.body = [row for row in rows if row.text]
        self.headings: list[Row] = []
        self.row_labels: list[list[Cell]] = []
        self.notes: list[str] = []
        if not self.body:
            raise Refused("the file holds no numbers")
        self._join_names_of_axes()
        self._take_headings()
        self._trim()
        self._take_header_with_corner()
        while self._is_text(0):
            self._take_column()
        while self._headers and self._is_text(-1):
            self._take_column(-1)
        self.entries = self._numbers()
        self._take_numbering()
        for cell in itertools.chain(*self.row_labels, *(row.cells for row in self._headers)):
            if _TOTAL.match(cell.text):
                raise Refused(f"{quoted(cell.text)} is no port; remove that row or column")

    @property
    def _headers(self) -> list[Row]:
        """The headings that have a cell for each column."""
        width = len(self.body[-1].cells)
        return [row for row in self.headings if sum(bool(c.text) for c in row.cells) >= width]

    def _join_names_of_axes(self) -> None:
        """Pandas prints the name of the index on a line below that of the columns."""
        if len(self.body) < 3 or len(self.body[0].cells) != len(self.body[2].cells):
            return
        header, below = self.body[:2]
        corner, name = header.cells[0], below.cells[0]
        if (
            corner.is_label
            and name.is_label
            and below.text == name.text
            and _count(header.cells[1:])
        ):
            corner = self._cells.read(f"{name.text}\\{corner.text}")
            self.body[:2] = [Row(header.line, [corner, *header.cells[1:]])]

    def _take_headings(self) -> None:
        count = 0
        while count < len(self.body) - 1 and self._is_heading(count):
            count += 1
        for row in self.body[:count]:
            require_plain_title(row.text, row.line)
            self.notes.append(f"took line {row.line} for a title or header: {quoted(row.text)}")
        self.headings, self.body = self.body[:count], self.body[count:]

    def _is_heading(self, position: int) -> bool:
        """Whether a row is text. A row with a slip in it is not, or it would be lost."""
        row, last = self.body[position], self.body[-1]
        cells, columns = ([cell for cell in r.cells if cell.text] for r in (row, last))
        is_title = len(cells) == 1 < len(columns)
        is_as_wide = len(cells) == len(columns)
        if is_title:
            cells = [self._cells.read(word) for word in row.text[:1000].split()]
            if cells[0].is_date or row.cells[0].is_date:
                return True
        if not any(cell.is_label for cell in cells):
            return False
        numbers = [cell for cell in cells if cell.value is not None]
        doubtful = [cell for cell in cells if cell.may_be_entry]
        is_prose = is_title or self._is_spaced
        # Such as "Chip 1" or "in 0 in 1".
        is_numbered = all(
            before.is_label and len(before.text) > 1 and cell.text.isdecimal()
            for before, cell in itertools.pairwise(cells[:1] + cells)
            if cell.may_be_entry or cell.value is not None
        )
        if is_as_wide and numbers and columns[0].is_label:
            return is_prose and is_numbered and len(numbers) > 1
        if not doubtful or not is_prose or cells[0].may_be_entry:
            return not doubtful
        missing_rows = len(columns) - (len(self.body) - position - 1)
        if is_numbered:
            return not is_as_wide or missing_rows != 1
        if not is_as_wide and 2 * len(doubtful) < len(cells):
            return True
        # Such as "Transmission 0.36", above a matrix that is square without it.
        is_square = missing_rows == 0 and not columns[0].is_label
        return is_square and len(cells[0].text) > 1 and (len(doubtful) == 1 or not is_as_wide)

    def _trim(self) -> None:
        """Drop the blank columns on either side, unless a header names one on the right."""
        filled = {k for row in self.body for k, cell in enumerate(row.cells) if cell.text}
        start, stop = min(filled), max(filled) + 1
        for row in self.headings[-1:]:
            named = [k for k, cell in enumerate(row.cells) if cell.text]
            if len(named) > 1 and not self._is_spaced:
                stop = max(stop, min(named[-1] + 1, len(self.body[0].cells)))
        self.body = [Row(row.line, row.cells[start:stop]) for row in self.body]
        self.headings = [
            row if len(row.cells) <= start else Row(row.line, row.cells[start:])
            for row in self.headings
        ]

    def _take_header_with_corner(self) -> None:
        """Take row labels, if the header leaves the cell above them blank or out."""
        first, *rest = self.body
        if rest and self._is_numeric_header(first, rest):
            self.notes.append(f"took line {first.line} for a header: {quoted(first.text)}")
            self.headings.append(first)
            self.body = rest
        elif not (self.headings and self._leaves_corner(self.headings[-1])):
            return
        if len(self.body[0].cells) > 1 and _are_labels([row.cells[0] for row in self.body]):
            self._take_column()

    def _is_numeric_header(self, row: Row, rest: list[Row]) -> bool:
        if self._is_spaced and len(row.cells) == len(rest[0].cells) - 1:
            # Other numbers than these may give the size of the matrix.
            if not (_count(row.cells) or row.text == "0"):
                return False
            corner, labels = Cell("", None), row.cells
        elif len(row.cells) == len(rest[0].cells):
            corner, *labels = row.cells
        else:
            return False
        index = [row.cells[0] for row in rest if row.cells]
        is_counted = _count(labels) or [cell.text for cell in labels] == ["0"]
        if corner.text:  # such as "out\in", over an index of numbers
            return corner.is_label and len(corner.text) > 1 and _count(index) and is_counted
        # A blank may stand for a 0, as in ",1" over "1,0".
        is_telling = len(labels) > 1 or is_counted
        return is_telling and len(index) == len(rest) and _are_labels(labels) and _are_labels(index)

    def _leaves_corner(self, header: Row) -> bool:
        width = len(self.body[0].cells)
        if not header.cells[0].text:
            return len(header.cells) >= width and bool(header.cells[1].text)
        # R writes one name too few. So may a title have one word too few.
        index = [row.cells[0] for row in self.body if row.cells]
        is_short = len(header.cells) == width - 1
        if [cell.text for cell in index] == ["1"]:  # which leaves no light for another entry
            return is_short and width > 2 and any(cell.value for cell in self.body[0].cells[1:])
        return is_short and width > 2 and len(index) > 2 and _count(index)

    def _is_text(self, position: int) -> bool:
        """Whether the first or the last column holds labels."""
        if min(len(row.cells) for row in self.body) < 2:
            return False
        filled = [row.cells[position] for row in self.body if row.cells[position].text]
        if not filled:
            return position == 0 and bool(self.row_labels)
        has_numbers = any(cell.value is not None for cell in filled)
        return not has_numbers and 2 * sum(cell.is_label for cell in filled) >= len(filled)

    def _take_column(self, position: int = 0) -> None:
        column = [row.cells.pop(position) for row in self.body]
        if labels := ", ".join(cell.text for cell in column if cell.text):
            self.notes.append(f"took a column for row labels: {quoted(labels)}")
        self.row_labels.append(column)

    def _numbers(self) -> Rows:
        first = self.body[0]
        faults = (
            cell.error(row.line, column)
            for row in self.body
            for column, cell in enumerate(row.cells, 1 + len(self.row_labels))
            if cell.value is None
        )
        # A blank corner is more likely part of a header than the cause.
        if found := list(itertools.islice(faults, 1 if first.cells[0].text else 2)):
            raise found[-1]
        for number, row in enumerate(self.body, 1):
            if len(row.cells) != len(first.cells):
                raise Unreadable(
                    f"row {number} has {len(row.cells)} entries and row 1 has {len(first.cells)}",
                    row.line,
                )
        return [[c.value for c in row.cells if c.value is not None] for row in self.body]

    def _take_numbering(self) -> None:
        """Take a first row or column that only counts, if it cannot be part of the matrix.

        As entries, 0, 1, ... would take all the light of one port, and leave none for the rest.
        """
        top, side = self.body[0].cells, [row.cells[0] for row in self.body]
        candidates = {
            (1, 0): len(side) > 1 and _count(top),
            (0, 1): len(top) > 1 and _count(side),
            (1, 1): min(len(top), len(side)) > 2 and _count(top[1:]) and _count(side[1:]),
        }
        readings = {
            (rows, columns): [row[columns:] for row in self.entries[rows:]]
            for (rows, columns), is_candidate in candidates.items()
            if is_candidate
        }
        if not readings:
            return
        is_possible = is_physical(self.entries)
        if is_possible and _ones_stand_alone(self.entries):
            return
        physical = [cut for cut, reading in readings.items() if is_physical(reading)]
        if not physical and all(isinstance(z, int) for row in self.entries for z in row):
            return
        rows, columns = cut = (physical or list(readings))[0]
        reading = readings[cut]
        if not physical or not self._supports(reading, bool(columns), is_possible):
            what = "column may number the rows" if columns else "row may number the columns"
            why = f"the first {what}; remove it if so, or else put the matrix in [ ]"
            raise two_readings(self.entries, reading, why, self.body[0].line)
        if rows:
            header = self.body.pop(0)
            self.notes.append(f"took line {header.line} for a header: {quoted(header.text)}")
        if columns:
            self._take_column()
        self.entries = reading

    def _supports(self, reading: Rows, has_index: bool, is_contested: bool) -> bool:
        """Whether shape and labels speak for a reading without the numbering.

        It is contested if the rest is so faint that the whole has no more gain than rounding gives.
        """
        width = len(self.entries[0])
        if is_contested:
            is_short = any(len(row.text.split()) == width - 1 for row in self.headings[-1:])
            has_one_word = any(len({cell.text for cell in c}) == 1 for c in self.row_labels[-1:])
            return has_index and (is_short or has_one_word)
        is_square, was_square = len(reading) == len(reading[0]), len(self.entries) == width
        return is_square or not was_square or (has_index and bool(self.headings))


def _ones_stand_alone(rows: Rows) -> bool:
    """Whether each 1 in the first row and column has only zeros beside it, as in a swap."""
    matrix = np.array(rows, complex)
    places = [(i, j) for i, j in np.argwhere(matrix == 1) if not (i and j)]
    return all(np.count_nonzero(matrix[i]) + np.count_nonzero(matrix[:, j]) == 2 for i, j in places)


def _count(cells: Sequence[Cell]) -> bool:
    """Whether the cells read 0, 1, ... or 1, 2, ..."""
    texts = [cell.text for cell in cells]
    starts = (0, 1) if len(texts) > 1 else ()
    return any(texts == [str(k) for k in range(s, s + len(texts))] for s in starts)


def _are_labels(cells: Sequence[Cell]) -> bool:
    """Whether cells can name ports: all differ, and none looks like an amplitude."""

    def can_name(cell: Cell) -> bool:
        is_plain = len(cell.text) == 1 or cell.value in (0, 1)
        return bool(cell.text) and (is_plain or not cell.may_be_entry)

    return all(map(can_name, cells)) and len({cell.text for cell in cells}) == len(cells)
