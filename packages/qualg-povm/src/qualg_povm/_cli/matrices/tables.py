"""Files that are rows of cells, between commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Sequence

from qualg_povm._cli.matrices import parts
from qualg_povm._cli.matrices.cells import IMAGINARY, Cells, Row
from qualg_povm._cli.matrices.decoding import Line
from qualg_povm._cli.matrices.labels import Table, is_physical
from qualg_povm._cli.matrices.refusals import (
    Refused,
    Rows,
    Unreadable,
    require_room,
    sketch,
    two_readings,
)

_PADDED = re.compile(rf"(?<=[\d.]) (?=[-+]{IMAGINARY}|I\b)")
_SPACED_SIGN = re.compile(r" ?([*/^]) ?|(?:^| ?)([-+]) (?![\d.,]++(?:[eE][-+]?\d++)?(?: |$))")
_WORD = re.compile(r'(?:"[^"]*+"|\([^()]*+\)|\[ \d+,\]|\S)+')
_GAP = re.compile(r"[,;\t|] *+| ++")
_MOST_GAPS_PER_ENTRY = 3  # as in 0.6 + 0.8i
_RULE = re.compile(r"[-+=:|\s]*(?:---|===)[-+=:|\s]*")
_POWERS = re.compile(r"\b(?:powers?|intensit|probabilit|splitting ratio|dB\b)|\|\^\(?2", re.I)


def read(lines: Sequence[Line], cells: Cells, notes: list[str]) -> Rows:
    """The matrix under the first delimiter that makes sense of every line."""
    filled = [line for line in lines if line.text.strip(' \t,;"') and not _is_rule(line.text)]
    gaps = itertools.chain.from_iterable(_GAP.finditer(line.text) for line in filled)
    require_room(sum(1 for _ in gaps) // _MOST_GAPS_PER_ENTRY)
    failures = []
    for delimiter in _delimiters(filled):
        rows: list[Row] = []
        try:
            if delimiter == " ":
                table = _spaced(filled, cells, rows)
            else:
                rows += (_delimited(line, delimiter, cells) for line in filled)
                table = Table(rows, cells, is_spaced=False)
        except Refused:
            raise
        except Unreadable as error:
            numbers = [cell.value is not None for row in rows for cell in row.cells]
            failures.append((sum(numbers) / max(1, len(numbers)), error))
            continue
        _require_one_reading(table, delimiter, cells)
        return matrix_of(table, cells, notes, _comments_above(lines, table))
    raise max(failures, key=lambda failure: failure[0])[1]


def matrix_of(table: Table, cells: Cells, notes: list[str], comments: Sequence[str] = ()) -> Rows:
    """The entries, put together from their parts if the labels say so."""
    notes += table.notes
    headings = [[cell.text for cell in row.cells] for row in table.headings[-3:]]
    rows = _from_parts(table, headings, comments, cells, notes)
    labels = [cell.text for column in table.row_labels[-1:] for cell in column]
    header = headings[-1] if headings and len(headings[-1]) >= len(rows[0]) else []
    is_gram = all(row[k : k + 1] == [1] for k, row in enumerate(rows))
    if parts.names_inputs_as_rows(header, labels) and rows != _transposed(rows) and not is_gram:
        why = "a row is an output, and the labels say otherwise; transpose it or change them"
        raise two_readings(rows, _transposed(rows), why, table.body[0].line)
    if any(_POWERS.search(text) for text in itertools.chain(*headings, comments)):
        notes.append("took the entries for amplitudes, though the text above them names powers")
    return rows


def _from_parts(
    table: Table, headings: list[list[str]], comments: Sequence[str], cells: Cells, notes: list[str]
) -> Rows:
    rows, arithmetic = table.entries, cells.arithmetic
    for heading in [*reversed(headings), *(re.split(r"[\s,;]+", c[:10_000]) for c in comments)]:
        parts.require_entries(heading, len(rows[0]))
        if joined := parts.joined(rows, heading, arithmetic):
            notes.append("took the columns for real and imaginary parts")
            return joined
    for labels in table.row_labels:
        if joined := parts.joined(_transposed(rows), [cell.text for cell in labels], arithmetic):
            notes.append("took the rows for real and imaginary parts")
            return _transposed(joined)
    _require_one_block(table)
    return rows


def _transposed(rows: Rows) -> Rows:
    return list(map(list, zip(*rows, strict=True)))


def _is_rule(text: str) -> bool:
    return not text.strip("-+=:| \t") and bool(_RULE.fullmatch(text[:1000]))


def _comments_above(lines: Sequence[Line], table: Table) -> list[str]:
    """The last comments above the numbers, where `numpy.savetxt` puts its header."""
    above = [line.comment for line in lines if line.comment and line.number < table.body[0].line]
    return above[:-6:-1]


def _delimiters(lines: Sequence[Line]) -> list[str]:
    texts = [line.text.strip() for line in lines]
    # Titles may hold any sign.
    data = "\n".join([text for text in texts if not text.lstrip('"')[:1].isalpha()] + texts[-1:])
    inner = re.sub(r"(?m);$", "", data) if " " in data else data
    has_tabs = "\t" in data or any(line.text.strip(" ").endswith("\t") for line in lines[1:])
    found = {";": ";" in inner, "\t": has_tabs, ",": "," in data, "|": "|" in data, " ": True}
    return [delimiter for delimiter, is_found in found.items() if is_found]


def _delimited(line: Line, delimiter: str, cells: Cells) -> Row:
    text = line.text if delimiter == ";" else line.text.rstrip(" ;")
    try:
        (texts,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        raise Unreadable("a cell is too long", line.number) from None
    if text.count('"') % 2 and text[: text.rindex('"')].rstrip(" ")[-1:] in ("", delimiter):
        raise Refused("a quote is opened and never closed", line.number)
    return Row(line.number, [cells.read(text, decimal_comma=True) for text in texts])


def _spaced(lines: Sequence[Line], cells: Cells, rows: list[Row]) -> Table:
    """A table in which a space may also stand inside a complex entry. Fills `rows`."""
    texts = [" ".join(line.text.rstrip("; \t").split()) for line in lines]
    has_points = any(re.search(r"\d\.\d", text) for text in texts if not text[:1].isalpha())

    def split(texts: list[str]) -> list[Row]:
        words = [[word.strip('"') for word in _words(text)] for text in texts]
        decimal_comma = len(words[-1]) > 1 and not has_points
        return [
            Row(line.number, [cells.read(word, decimal_comma) for word in row])
            for line, row in zip(lines, words, strict=True)
        ]

    rows += split(texts) if texts else []
    padded = [_PADDED.sub("", text) for text in texts]
    if list(map(_words, padded)) == list(map(_words, texts)):
        return Table(rows, cells, is_spaced=True)
    try:
        joined = Table(split(padded), cells, is_spaced=True)
    except Unreadable:
        return Table(rows, cells, is_spaced=True)
    try:
        apart = Table(rows, cells, is_spaced=True)
    except Unreadable:
        return joined
    # Mathematica keeps its columns further apart than the factors of 0.8 I.
    if any(re.search(r"\S  +\S", line.text) and re.search(r"[\d.] I", line.text) for line in lines):
        return joined
    why = "it may hold complex entries or separate real and imaginary ones; put commas between them"
    raise two_readings(joined.entries, apart.entries, why, apart.body[0].line)


def _words(text: str) -> list[str]:
    return _WORD.findall(_SPACED_SIGN.sub(lambda sign: sign[1] or sign[2], text))


def _require_one_reading(table: Table, delimiter: str, cells: Cells) -> None:
    rows, first = table.entries, table.body[0]
    has_header = any(len(row.cells) > 1 for row in table.headings)
    if delimiter == ";" and len(rows) == 1 < len(rows[0]) and not has_header:
        why = "the semicolons may separate rows or columns; write [a; b] or [a, b]"
        raise two_readings(rows, _transposed(rows), why, first.line)
    if delimiter != "," or has_header or len(rows[0]) not in (2, 3) or is_physical(rows):
        return
    texts = (",".join(cell.text for cell in row.cells) for row in table.body)
    values = [cells.read(text, decimal_comma=True).value for text in texts]
    column: Rows = [[value] for value in values if value is not None]
    if len(column) == len(rows) and is_physical(column):
        why = "the commas may be decimal ones; write decimal points"
        raise two_readings(rows, column, why, first.line)


def _require_one_block(table: Table) -> None:
    """Refuse square blocks that only an empty line keeps apart."""
    rows, width = table.entries, len(table.entries[0])
    lines = [row.line for row in table.body]
    breaks = [k for k, (a, b) in enumerate(itertools.pairwise(lines), 1) if b > a + 1]
    if width > 1 and breaks and [*breaks, len(rows)] == list(range(width, len(rows) + 1, width)):
        raise Refused(
            f"this can be {sketch(rows)} or several, such as {sketch(rows[:width])} and its "
            "imaginary part; remove the gap, or head the blocks with Real and Imaginary",
            lines[width],
        )
