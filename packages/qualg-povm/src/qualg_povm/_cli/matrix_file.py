"""Reading a matrix from a .npy file, or from text as NumPy, MATLAB or a spreadsheet writes it."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

import numpy as np

Rows = list[list[complex]]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_IMAGINARY = rf"(?:{_NUMBER}\*?)?[ijI]\b"
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.])\s*([-+]) +(?={_IMAGINARY})")
_PADDED_COMPLEX = re.compile(rf"(?<=[\d.]) +([-+])(?={_IMAGINARY})")
_LABEL = re.compile(r"(?!(?:nan|inf|infinity|pi|[ij])$)[^\W\d][\w .:-]*", re.IGNORECASE)


def read_matrix(path: Path) -> Rows:
    """The rows of the matrix in a file. A file that can be read in two ways is refused."""
    data = path.read_bytes()
    try:
        return _read_npy(data) if data.startswith(b"\x93NUMPY") else _read_text(_decode(data))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_npy(data: bytes) -> Rows:
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.ndim != 2 or array.dtype.kind not in "iufc":
        raise ValueError(f"expected a matrix of numbers, not {array.dtype} of shape {array.shape}")
    rows: Rows = array.tolist()
    return rows


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-8-sig"
    # Only labels and comments can be in a legacy code page: the numbers are ASCII in all of them.
    text = data.decode(encoding, errors="replace").replace("\ufffd", "x")
    if "\0" in text:
        raise ValueError("this is neither text nor a .npy file; save it as CSV in UTF-8")
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\x1a", "")


def _read_text(text: str) -> Rows:
    lines = [
        re.split(r"#(?![A-Z/0]+[!?]|N/A)|^\s*%|\s%(?=\s|[^\W\d])", line)[0]
        for line in text.splitlines()
    ]
    text = re.sub(r"\A\s*(?:sep=.\n|\w+\s*=)", "", "\n".join(lines))
    bracketed = re.fullmatch(r"\s*(?:[\w.]+\()?\[(.*)\](?:[^\[\]]*\))?;?\s*", text, re.DOTALL)
    if not bracketed:
        return _read_table([line for line in text.splitlines() if line.strip(' \t,;"')])
    if "[" in bracketed[1]:  # NumPy, which pads a real part with spaces
        lines = re.findall(r"\[([^\[\]]*)\]", bracketed[1])
        if re.sub(r"\[[^\[\]]*\]|[\s,]", "", bracketed[1]):
            raise ValueError("expected one pair of brackets around each row, and nothing between")
        if "j" in text:
            lines = [_PADDED_COMPLEX.sub(r"\1", line) for line in lines]
    else:  # MATLAB
        lines = [line for line in re.split(r"[;\n]", bracketed[1]) if line.strip()]
    return _numbers([_words(line.replace(",", " , ").strip(" ,")) for line in lines])


def _words(line: str) -> list[str]:
    return [word for word in _SPACED_COMPLEX.sub(r"\1", line).split() if word != ","]


def _read_table(lines: list[str]) -> Rows:
    heading = ""
    while lines and all(_is_label(cell) for cell in re.split(r"[,;\t]", lines[0])):
        heading = lines.pop(0)
    text = "\n".join(line.strip() for line in lines)
    if ";" in text and len(lines) == 1:
        raise ValueError(
            "the semicolons may separate rows or columns; "
            "put each row on its own line, or the matrix in [ ] as in MATLAB"
        )
    for delimiter in ";\t,":
        if delimiter in text:
            return _numbers(_cells(lines, delimiter, heading))

    apart = [_words(line) for line in lines]
    joined = [_words(_PADDED_COMPLEX.sub(r"\1", line)) for line in lines]
    if joined != apart and len({len(row) for row in joined}) == 1:
        if len({len(row) for row in apart}) == 1:
            raise ValueError(
                f"{lines[0].strip()!r} may hold complex entries or separate real and imaginary "
                "ones; put commas between the entries"
            )
        return _numbers(joined)
    return _numbers(apart)


def _cells(lines: list[str], delimiter: str, heading: str) -> list[list[str]]:
    rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    rows = [[cell.strip() for cell in row] for row in rows]
    # An empty last column is a trailing delimiter, unless it has a heading.
    named = heading.rstrip(f' "{delimiter}').count(delimiter) + 1
    while all(len(row) > named and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    while all(len(row) > 1 and _is_label(row[0]) for row in rows):
        rows = [row[1:] for row in rows]
    # A comma that did not separate cells is a decimal one: no entry is in the thousands.
    return [[cell.replace(",", ".") for cell in row] for row in rows]


def _is_label(cell: str) -> bool:
    cell = cell.strip(' "')
    return not cell or bool(_LABEL.fullmatch(cell))


def _numbers(cells: list[list[str]]) -> Rows:
    if not cells or not cells[0]:
        raise ValueError("the file holds no numbers")
    rows = [[_number(cell, number) for cell in row] for number, row in enumerate(cells, 1)]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {number} has {len(row)} entries and row 1 has {len(rows[0])}")
    # As a row, it would take all of input 1, so nothing else could come from there.
    if cells[0] == list(map(str, range(len(rows[0])))) and any(any(row[1:2]) for row in rows[1:]):
        raise ValueError("row 1 seems to number the columns, as pandas does; remove it")
    return rows


def _number(cell: str, row: int) -> complex:
    try:
        return parse_number(cell)
    except ValueError:
        raise ValueError(
            f"{cell!r} in row {row} is not a number; write entries like 0.5, -1e-3 or 0.5+0.5i, "
            "separate them in one way, and start any other line with #"
        ) from None


def parse_number(text: str) -> complex:
    """An integer, a float, or a complex number written with i or j."""
    text = re.sub(r"\s*([-+])\s*", r"\1", text.strip()).replace("+-", "-")
    text = re.sub(r"\*?[iI](?=\)?$)", "j", text)
    # NumPy puts complex numbers in parentheses, but a spreadsheet may mean -0.5 by (0.5).
    if "_" in text or ("(" in text and "j" not in text):
        raise ValueError(f"{text!r} is not a number")
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    value = complex(text)
    return value if value.imag else value.real
