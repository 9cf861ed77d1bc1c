"""From a file to its matrix."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from qualg_povm._cli.matrices.refusals import MAX_BYTES, Unreadable
from qualg_povm._types import Array

_MOST_NOTES = 10


def read_matrix(path: str | os.PathLike[str]) -> Array:
    """Return the matrix in a file, as an array that `effective_povm` takes.

    The file is text as MATLAB, Octave, Python, R, Julia, Mathematica or a spreadsheet writes it,
    or `.npy`, `.npz`, `.mat` or `.xlsx`. The entries are exact unless one of them is a decimal.
    What is taken for a title or for labels is said on stderr. A file that can mean two matrices
    raises a `ValueError` with both, and nothing in a file is ever run.
    """
    from qualg_povm._cli.matrices import formats  # a tenth of the start-up time of the command

    with open(os.fspath(path), "rb") as file:
        data = file.read(MAX_BYTES + 1)
    notes: list[str] = []
    try:
        matrix = formats.matrix_in(data, Path(path).suffix, notes)
    except Unreadable as error:
        raise ValueError(f"{path}: {error}") from None
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 2 : -1] = [f"and {len(notes) - _MOST_NOTES + 1} more of the kind"]
    if sys.stderr:
        sys.stderr.writelines(f"{path}: {note}\n" for note in notes)
    return matrix
