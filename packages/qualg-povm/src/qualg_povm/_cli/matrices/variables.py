"""Formats that hold named variables: Octave's text, and the choice among several matrices."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

from qualg.scalars import Value
from qualg_povm._cli.matrices import parts
from qualg_povm._cli.matrices.cells import Cells
from qualg_povm._cli.matrices.decoding import Line
from qualg_povm._cli.matrices.refusals import Refused, Rows, quoted, require_room

T = TypeVar("T")

_FIELD = re.compile(r" (name|type|rows|columns|ndims|size|nnz|orient): (.*)")


def only_matrix(matrices: Mapping[str, T], notes: list[str], others: Sequence[str] = ()) -> T:
    if not matrices:
        raise Refused("the file holds no matrix of numbers")
    if len(matrices) > 1:
        raise Refused(f"the file holds several matrices, {quoted(', '.join(matrices))}; keep one")
    ((name, matrix),) = matrices.items()
    if others:
        notes.append(f"took {quoted(name)} for the matrix, and left {quoted(', '.join(others))}")
    return matrix


def is_octave(lines: Sequence[Line]) -> bool:
    fields = (_FIELD.match(line.comment) for line in lines if not line.text)
    stated = {field[1]: field[2] for field in fields if field}
    has_shape = stated.keys() & {"rows", "ndims", "size"}
    is_signed = lines[0].comment.startswith(" Created by Octave")
    return stated.keys() >= {"name", "type"} and bool(has_shape or is_signed)


def read_octave(lines: Sequence[Line], cells: Cells, notes: list[str]) -> Rows:
    """What Octave's `save` writes by default."""
    variables: list[tuple[dict[str, str], list[Line]]] = [({"name": "", "type": ""}, [])]
    for line in lines:
        if field := _FIELD.match(line.comment):
            if field[1] == "name":
                variables.append(({"type": ""}, []))
            variables[-1][0][field[1]] = field[2].strip()
        if line.text.strip():
            variables[-1][1].append(line)
    for stray in variables.pop(0)[1]:
        raise Refused(f"{quoted(stray.text)} belongs to no variable", stray.number)
    matrices = [(fields, data) for fields, data in variables if fields["type"].endswith("matrix")]
    others = [fields["name"] for fields, _ in variables if not fields["type"].endswith("matrix")]
    names = [fields["name"] for fields, _ in matrices]
    if len(set(names)) < len(names):
        raise Refused("the file holds several matrices of one name; keep one")
    fields, data = only_matrix(dict(zip(names, matrices, strict=True)), notes, others)
    values = [_number(word, line, cells) for line in data for word in line.text.split()]
    try:
        return _laid_out(fields, values)
    except Refused:
        raise
    except (KeyError, ValueError):
        raise Refused(f"the numbers of {fields['name']} do not fit its type and shape") from None


def _number(word: str, line: Line, cells: Cells) -> Value:
    pair = re.fullmatch(r"\(([^,]*),([^,]*)\)", word)
    values = []
    for cell in map(cells.read, pair.groups() if pair else [word]):
        if cell.value is None:
            raise cell.error(line.number, 1)
        values.append([[cell.value]])
    return parts.combined(values[0], values[1], cells.arithmetic)[0][0] if pair else values[0][0][0]


def _laid_out(fields: dict[str, str], values: list[Value]) -> Rows:
    kind = fields["type"]
    if "ndims" in fields:
        height, width = (int(str(size)) for size in values[: int(fields["ndims"])])
        values = values[2:]
    elif "size" in fields:
        height = width = int(fields["size"])
    else:
        height, width = int(fields["rows"]), int(fields["columns"])
    if min(height, width) < 1:
        raise ValueError("the matrix is empty")
    require_room(height * width)
    if "sparse" in kind:
        indices = [int(str(index)) - 1 for k, index in enumerate(values) if k % 3 < 2]
        places, values = list(zip(indices[::2], indices[1::2], strict=True)), values[2::3]
        places += [(-1, -1)] * (len(places) != int(fields["nnz"]))
    elif "permutation" in kind:
        order = [int(str(index)) - 1 for index in values]
        pairs = zip(order, range(height), strict=True)
        places = [(k, index) if fields["orient"] == "r" else (index, k) for index, k in pairs]
        values = [1] * height
    elif "diagonal" in kind:
        places = [(k, k) for k in range(min(height, width))]
    elif "ndims" in fields:
        places = [(i, j) for j in range(width) for i in range(height)]
    else:
        places = [(i, j) for i in range(height) for j in range(width)]
    entries = dict(zip(places, values, strict=True))
    if not all(0 <= i < height and 0 <= j < width for i, j in entries):
        raise ValueError("an index is out of range")
    return [[entries.get((i, j), 0) for j in range(width)] for i in range(height)]
