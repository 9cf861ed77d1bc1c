"""The files of NumPy, MATLAB and Excel, which their libraries open."""

from __future__ import annotations

import io
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qualg_povm._cli.matrices import scipy_script, tables
from qualg_povm._cli.matrices.cells import Cells, Row
from qualg_povm._cli.matrices.decoding import plain
from qualg_povm._cli.matrices.labels import Table
from qualg_povm._cli.matrices.refusals import (
    MAX_BYTES,
    MAX_ENTRIES,
    Refused,
    Rows,
    Unreadable,
    require_room,
)
from qualg_povm._cli.matrices.variables import only_matrix
from qualg_povm._export.extras import import_extra
from qualg_povm._types import Array

_SECONDS_OF_SCIPY = 60
_FOREIGN = {
    b"MATLAB 7.3": "this is a .mat file of version 7.3; write it with save(..., '-v7')",
    b"\x1f\x8b": "this file is compressed with gzip; unpack it first",
    b"\x89HDF": "this is an HDF5 file; save the matrix as .npy, as CSV or with save(..., '-v7')",
    b"\xd0\xcf\x11\xe0": "this is an old or an encrypted Excel file; save it as .xlsx or CSV",
    b"Octave-1-": "this is Octave's binary format; write it with save -text or save -v7",
}


def read(data: bytes, suffix: str, cells: Cells, notes: list[str]) -> Array | Rows | None:
    """The matrix, or None if the file is of none of these formats."""
    for magic, advice in _FOREIGN.items():
        if data.startswith(magic):
            raise Refused(advice)
    if data.startswith(b"\x93NUMPY"):
        with _opening(".npy"):
            return _checked(np.load(io.BytesIO(data), allow_pickle=False))
    # The oldest .mat format has no mark, and Octave's text may have the same suffix.
    is_mat = data.startswith(b"MATLAB") or suffix.lower() == ".mat"
    if (is_mat and b"\0" in data[:128]) or data.startswith(b"%%MatrixMarket"):
        with _opening(".mat or Matrix Market"):
            return _npz(_converted(data), notes)
    if data.startswith(b"PK\x03\x04"):
        with _opening(".npz or .xlsx"):
            return _archive(data, cells, notes)
    return None


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    """The libraries raise errors of every type for a damaged file, and warn of its styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ImportError, Unreadable):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise Refused(f"cannot open this as a {kind} file: {cause}") from None


def _checked(matrix: Array) -> Array:
    require_room(matrix.size)
    if matrix.ndim != 2 or matrix.dtype.kind not in "iufc" or not matrix.size:
        raise Refused(f"expected a matrix of numbers, not {matrix.dtype} of shape {matrix.shape}")
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise Refused(f"entry {column + 1} of row {row + 1} is {matrix[row, column]}")
    return matrix.astype(object) if matrix.dtype.kind in "iu" else matrix


def _converted(data: bytes) -> bytes:
    import_extra("scipy", "files")
    command = [sys.executable, "-P", "-Wignore", scipy_script.__file__, str(MAX_ENTRIES)]
    result = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS_OF_SCIPY)
    if result.returncode:
        said = result.stderr.decode(errors="replace").splitlines()
        raise ValueError(said[-1] if said else "it is damaged")
    return result.stdout


def _npz(data: bytes, notes: list[str]) -> Array:
    """The one matrix, which may be saved beside single numbers and text."""
    with np.load(io.BytesIO(data), allow_pickle=False) as file:
        arrays = dict(file)
    numbers = {name: array for name, array in arrays.items() if array.dtype.kind in "iufc"}
    matrices = {name: array for name, array in numbers.items() if array.size > 1} or numbers
    return _checked(only_matrix(matrices, notes, [name for name in arrays if name not in matrices]))


def _archive(data: bytes, cells: Cells, notes: list[str]) -> Array | Rows:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise Refused(f"the unpacked file is above the limit of {MAX_BYTES:,} bytes")
    if "xl/workbook.xml" in members:
        return _workbook(data, cells, notes)
    if not all(member.endswith(".npy") for member in members):
        raise Refused("this archive is neither a .npz nor a .xlsx file; save the matrix as CSV")
    return _npz(data, notes)


def _workbook(data: bytes, cells: Cells, notes: list[str]) -> Rows:
    openpyxl = import_extra("openpyxl", "files")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    sheets = {sheet.title: _rows(sheet, formulas[sheet.title], cells) for sheet in values}
    with_numbers = {
        title: rows
        for title, rows in sheets.items()
        if any(cell.value is not None for row in rows for cell in row.cells)
    }
    others = [title for title, rows in sheets.items() if rows and title not in with_numbers]
    table = Table(only_matrix(with_numbers, notes, others), cells, is_spaced=False)
    return tables.matrix_of(table, cells, notes)


def _rows(values: Any, formulas: Any, cells: Cells) -> list[Row]:
    for sheet in values, formulas:
        sheet.reset_dimensions()  # a file may claim any size
    rows, count = [], 0
    for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        require_room(count := count + 1 + len(pair[0]))
        row = Row(line, [cells.read(text, decimal_comma=True) for text in map(_text, *pair)])
        rows += [row] if row.text else []
    width = max((len(row.cells) for row in rows), default=0)
    require_room(width * len(rows))
    return [Row(line, row + [cells.read("")] * (width - len(row))) for line, row in rows]


def _text(cell: Any, formula: Any) -> str:
    """What the cell holds, or its formula if no spreadsheet has worked that out yet."""
    value = formula.value if cell.value is None else cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and "%" in cell.number_format:
        return f"{100 * value:g}%"
    return plain(str(value))
