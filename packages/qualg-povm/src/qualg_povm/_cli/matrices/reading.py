"""From a file to its matrix."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from qualg_povm._cli import matrix_file
from qualg_povm._types import Array


def read_matrix(path: str | os.PathLike[str]) -> Array:
    """Return the matrix in a file. A file that can be read in two ways is refused."""
    return np.array(matrix_file.read_matrix(Path(path)))
