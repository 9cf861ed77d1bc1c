"""What programs put around a table when they show or save it: prompts, captions and pages."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from qualg_povm._cli.matrices import parts, tables
from qualg_povm._cli.matrices.cells import Cells
from qualg_povm._cli.matrices.decoding import Line
from qualg_povm._cli.matrices.labels import require_plain_title
from qualg_povm._cli.matrices.refusals import ELIDED, Refused, Rows, quoted

_PROMPT = re.compile(r"\s*+(?:>{1,3}|julia>|octave:\d+>|In ?\[\d+\]:=?)(?: |$)")
_OUTPUT = re.compile(r"\s*+Out\[\d+\](?::|(?://\w+)?=)")
_PREAMBLE = re.compile(
    r"\s*+(?:sep=.\s*+$|```"
    r"|import [\w. ,]++$|from [\w.]+ import |using \w|library\(|Quantum object: )"
)
_NAME = re.compile(r"\s*+\w++\s*+=(?=\s*+$|[-+\d.,;eEij\s]*+$)")
_SHAPES = [
    re.compile(r"\s*+(\d{1,9})[*x](\d{1,9}) (?:\w++[{(].*:|\w+ (?:matrix|array))\s*+$"),
    re.compile(r"\s*+\w++ = (\d{1,9})[*x](\d{1,9})(?: complex)?\s*+$"),
    re.compile(r"\s*+(\d{1,9})-element \w*Vector\{.*:()\s*+$"),
    re.compile(r"\s*+\[(\d{1,9}) rows x (\d{1,9}) columns\]\s*+$"),
]
_SERIES = re.compile(r"\s*+(?:Name: [^,]*+, )?dtype: \w+\s*+$")
_BARE_ROWS = re.compile(r"[-\d.][^\s,;]*+(?:,? ++|,(?=[-+]?\d*+\.))[^;\[]++; *+\S")
_INDEX = re.compile(r"^\s*+(?:\d++|\S++(?: \d++(?= ))?)")
_JULIA_ZERO = re.compile(r"(?<!\S)\*(?!\S)")  # the dots of a diagonal or sparse matrix
_FACTOR = re.compile(r"\s*+([^*\s]++)\s*+\*\s*+$")
_COLUMNS = re.compile(r"\s*+Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?\s*+$")
_R_COLUMNS = re.compile(r"\s*+\[,(\d{1,9})\](?:[][,\d\s]*\[,(\d{1,9})\])?\s*+$")
_PART = re.compile(
    r"""[\s"]*+(?:[^\W_]++_)?(?:(re|real)|im|imag|imaginary)(?:\ part)?(?:\(\w++\))?[\s:=,;"]*+$""",
    re.IGNORECASE,
)
_LEAD = re.compile(r"\s*+(?:const |[A-Za-z][\w ]*+:\s*+(?=\[\[|\{\{|array\())")


def without_prompts(lines: Sequence[Line], notes: list[str]) -> list[Line]:
    """The lines without the marks of a session. Commands above their output are titles."""

    def after(pattern: re.Pattern[str], line: Line) -> Line:
        mark = pattern.match(line.text)
        return line._replace(text=line.text[mark.end() :]) if mark else line

    lines = [after(_OUTPUT, line) for line in lines if not _PREAMBLE.match(line.text)]
    is_output = [bool(line.text.strip()) and not _PROMPT.match(line.text) for line in lines]
    lines = [after(_PROMPT, line) for line in lines]
    for k, command in enumerate(lines[: is_output.index(True) if any(is_output) else 0]):
        if command.text.strip():
            notes.append(f"took line {command.number} for a command: {quoted(command.text)}")
            lines[k] = Line(command.number, "")
    for line in lines:
        if (lead := _LEAD.match(line.text)) and ":" in lead[0]:
            require_plain_title(lead[0], line.number)
            notes.append(f"took {quoted(lead[0])} on line {line.number} for a title")
    return [after(_LEAD, line) for line in lines]


def without_frame(lines: Sequence[Line]) -> list[Line]:
    """The lines without the parentheses of Mathematica's `MatrixForm`.

    A single line such as `1 0; 0 1` gets the brackets that MATLAB would need instead.
    """
    filled = [line._replace(text=line.text.strip()) for line in lines if line.text.strip()]
    if len(filled) > 1 and filled[0].text.startswith("(") and filled[-1].text == ")":
        return [filled[0]._replace(text=filled[0].text[1:]), *filled[1:-1]]
    if len(filled) == 1 and _BARE_ROWS.match(filled[0].text):
        return [filled[0]._replace(text=f"[{filled[0].text}]")]
    return list(lines)


def without_shape(lines: Sequence[Line], notes: list[str]) -> tuple[list[Line], list[int]]:
    """The lines without a caption that states the matrix's shape, and that shape if any."""
    filled = [line for line in lines if line.text.strip()]
    if filled and _SERIES.match(filled[-1].text):
        notes.append("took the first column for the index of a series")
        return [Line(line.number, _after_index(line)) for line in filled[:-1]], [len(filled) - 1, 1]
    for caption, pattern in itertools.product(filled[:2] + filled[-1:], _SHAPES):
        if shape := pattern.match(caption.text[:1000]):
            notes.append(f"took line {caption.number} for a caption: {quoted(caption.text)}")
            rest = [line for line in lines if line is not caption]
            if "{" in caption.text:
                rest = [line._replace(text=_JULIA_ZERO.sub("0", line.text)) for line in rest]
            return rest, [int(size or 1) for size in shape.groups()]
    return list(lines), []


def read(lines: Sequence[Line], cells: Cells, notes: list[str]) -> Rows:
    """A table, perhaps under a name and a common factor, in pages or in two parts."""
    lines = _without_name(_unwrapped(list(lines)))
    for k, line in enumerate(lines):
        common = _FACTOR.match(line.text)
        # Pasted from MATLAB's live editor, a power of ten has lost its superscript.
        if common and (factor := cells.read(re.sub("^10-", "1e-", common[1])).value) is not None:
            rows = _in_parts(lines[:k] + lines[k + 1 :], cells, notes)
            return [[cells.arithmetic.multiply(factor, entry) for entry in row] for row in rows]
        if re.match(r"\s*+[-+.\d]", line.text) or _COLUMNS.match(line.text):
            break
    return _in_parts(lines, cells, notes)


def _without_name(lines: list[Line]) -> list[Line]:
    """The lines without a `T =` in front. A single number there may be a factor, so it stays."""
    filled = [k for k, line in enumerate(lines) if line.text.strip()]
    first = lines[filled[0]].text if filled else ""
    if (name := _NAME.match(first)) and not _PART.match(first):
        rest = first[name.end() :]
        if len(filled) == 1 or len(re.findall(r"[^\s,;]+", rest)) != 1:
            lines[filled[0]] = lines[filled[0]]._replace(text=rest)
    return lines


def _in_parts(lines: list[Line], cells: Cells, notes: list[str]) -> Rows:
    marks = [(k, _PART.match(line.text.strip() or line.comment)) for k, line in enumerate(lines)]
    starts = {bool(mark[1]): k for k, mark in marks if mark}
    if len(starts) < 2:
        rows = _in_pages(lines, cells, notes)
        if False in starts and len(rows[0]) > 1:
            raise Refused("the imaginary part has no real part", lines[starts[False]].number)
        return rows
    notes.append("took the two blocks for the real and the imaginary part")
    first, second = sorted(starts.values())
    upper = _in_pages(lines[:first] + lines[first + 1 : second], cells, notes)
    lower = _in_pages(lines[second + 1 :], cells, notes)
    real, imaginary = (upper, lower) if starts[True] == first else (lower, upper)
    return parts.combined(real, imaginary, cells.arithmetic)


def _in_pages(lines: list[Line], cells: Cells, notes: list[str]) -> Rows:
    """A wide matrix, which MATLAB and R show some columns at a time."""
    rows: Rows = []
    for page, span in _pages(lines):
        block = tables.read(page, cells, notes)
        done, line = len(rows[0]) if rows else 0, page[0].number
        if span and span != (done + 1, done + len(block[0])):
            raise Refused(f"columns {span[0]} to {span[1]} are announced; {ELIDED}", line)
        if rows and len(block) != len(rows):
            raise Refused(f"these columns have {len(block)} rows, and the first {len(rows)}", line)
        for row, more in zip(rows, block, strict=False):
            row += more
        rows = rows or block
    return rows


def _pages(lines: list[Line]) -> list[tuple[list[Line], tuple[int, int] | None]]:
    """The lines of each page, and its first and last column if they are stated."""
    pages: list[tuple[list[Line], tuple[int, int] | None]] = [([], None)]
    for line in lines:
        if mark := _COLUMNS.match(line.text) or _R_COLUMNS.match(line.text):
            # Titles above the first mark stay with the first page.
            titles = pages.pop()[0] if pages[-1][1] is None else []
            span = int(mark[1]), int(mark[2] or mark[1])
            pages.append(([*titles, line._replace(text="")], span))
        else:
            pages[-1][0].append(line)
    return pages


def _unwrapped(lines: list[Line]) -> list[Line]:
    """A wide frame as one page. Pandas ends a header with a backslash; R repeats the labels."""
    if any(line.text.rstrip().endswith(" \\") for line in lines):
        groups = itertools.groupby(lines, lambda line: bool(line.text.strip()))
        pages = [list(group) for is_filled, group in groups if is_filled]
        if len(set(map(len, pages))) > 1 or pages[-1][0].text.rstrip().endswith("\\"):
            raise Refused(ELIDED, pages[-1][-1].number)
    elif not (pages := _pages_of_frame([line for line in lines if line.text.strip()])):
        return lines
    header, *rows = zip(*pages, strict=True)
    texts = [" ".join(line.text.rstrip(" \\") for line in header)]
    texts += [" ".join([first.text, *map(_after_index, more)]) for first, *more in rows]
    return [line._replace(text=text) for line, text in zip(pages[0], texts, strict=True)]


def _pages_of_frame(lines: list[Line]) -> list[list[Line]]:
    """Pages that have new names above the same row labels, if there are several."""
    starts = [k for k, line in enumerate(lines) if re.match(r" ++[^\W\d]", line.text)]
    if len(starts) < 2 or starts[0]:
        return []
    pages = [lines[start:stop] for start, stop in itertools.pairwise([*starts, len(lines)])]
    labels = {tuple(line.text.split(" ")[0] for line in page[1:]) for page in pages}
    names = [name for page in pages for name in page[0].text.split()]
    is_frame = len(labels) == 1 and len(set(names)) == len(names)
    words = labels.pop()
    is_labelled = bool(words) and all(re.fullmatch(r"\w+", word) for word in words)
    has_parts = any(_PART.match(page[0].text) for page in pages)
    return pages if is_frame and is_labelled and not has_parts else []


def _after_index(line: Line) -> str:
    return _INDEX.sub("", line.text)
