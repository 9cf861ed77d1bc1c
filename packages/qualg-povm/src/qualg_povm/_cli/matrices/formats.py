"""Which reader a file's content goes to."""

from __future__ import annotations

import numpy as np

from qualg_povm._cli.matrices import binary, displays, latex, programs, variables
from qualg_povm._cli.matrices.arithmetic import Arithmetic
from qualg_povm._cli.matrices.cells import Cells
from qualg_povm._cli.matrices.decoding import Line, lines_of
from qualg_povm._cli.matrices.refusals import ELIDED, MAX_BYTES, Refused, Rows
from qualg_povm._types import Array


def matrix_in(data: bytes, suffix: str, notes: list[str]) -> Array:
    if len(data) > MAX_BYTES:
        raise Refused(f"the file is above the limit of {MAX_BYTES:,} bytes")
    arithmetic = Arithmetic(len(data))
    cells = Cells(arithmetic)
    rows = binary.read(data, suffix, cells, notes)
    if isinstance(rows, np.ndarray):
        return rows
    rows = rows or _text(lines_of(data), cells, notes)
    entries = [entry for row in rows for entry in row]
    if not any(isinstance(entry, float | complex) for entry in entries):
        return np.fromiter(entries, object).reshape(len(rows), -1)
    if arithmetic.has_rounded:
        notes.append("rounded the entries, since a formula is too long to keep exact")
    numbers = np.array([complex(entry) for entry in entries]).reshape(len(rows), -1)
    return numbers if numbers.imag.any() else numbers.real


def _text(lines: list[Line], cells: Cells, notes: list[str]) -> Rows:
    if variables.is_octave(lines):
        return variables.read_octave(lines, cells, notes)
    lines = displays.without_frame(latex.translated(displays.without_prompts(lines, notes)))
    lines, shape = displays.without_shape(lines, notes)
    if programs.is_program(lines):
        rows = programs.read(lines, cells.arithmetic, notes)
    else:
        rows = displays.read(lines, cells, notes)
    if shape and shape != [len(rows), len(rows[0])]:
        raise Refused(
            f"the caption says {shape[0]} x {shape[1]}, and the numbers are "
            f"{len(rows)} x {len(rows[0])}: {ELIDED}"
        )
    return rows
