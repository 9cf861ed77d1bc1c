"""Turns a .mat or Matrix Market file on stdin into a .npz file on stdout.

SciPy's readers crash on some damaged files, so this runs as a process of its own. Its argument is
the most entries that a matrix may have.
"""

from __future__ import annotations

import io
import math
import sys
import zipfile
from typing import Any

import numpy as np

_NUMBERS = ("double", "single", "sparse", "int", "uint", "logical")


def _variables(data: bytes, most: int) -> dict[str, Any]:
    import scipy.io

    def require_room(entries: int) -> None:
        if entries > most:
            raise ValueError(f"a matrix is above the limit of {most:,} entries")

    if data.startswith(b"%%MatrixMarket"):
        rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
        require_room(max(rows * columns, entries))
        return {"matrix": scipy.io.mmread(io.BytesIO(data))}
    listed = scipy.io.whosmat(io.BytesIO(data))
    sizes = {name: math.prod(shape) for name, shape, kind in listed if kind.startswith(_NUMBERS)}
    require_room(sum(sizes.values()))
    numbers = scipy.io.loadmat(io.BytesIO(data), variable_names=list(sizes))
    return {name: numbers[name] if name in sizes else "" for name, _, _ in listed}


def _main() -> None:
    try:
        variables = _variables(sys.stdin.buffer.read(), int(sys.argv[1]))
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as members:
            for name, value in variables.items():
                dense = value.toarray() if hasattr(value, "toarray") else value
                with members.open(f"{name}.npy", "w") as member:
                    np.save(member, dense, allow_pickle=False)
    except Exception as error:
        sys.exit(" ".join(str(error).split()))
    sys.stdout.buffer.write(archive.getvalue())


if __name__ == "__main__":
    _main()
