"""The Gram matrix of the wave packets, from each of the ways to give it."""

import itertools
import warnings
from typing import Any

import numpy as np

import qualg
from qualg.scalars import InnerProductFunction, Value, is_number, is_scalar
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.arguments import as_list
from qualg_povm._types import Array, Matrix


def default_names(count: int) -> list[str]:
    return ["phi", "psi"] if count == 2 else [f"phi{i}" for i in range(count)]


def _numbers(matrix: Matrix) -> Array:
    return np.array([[complex(entry) for entry in row] for row in matrix]).reshape(
        2 * [len(matrix)]
    )


def square(overlaps: Any, inputs: int, ports: str = "inputs") -> Matrix:
    gram = arguments.matrix("overlaps", overlaps)
    if (len(gram), len(gram[0])) != (inputs, inputs):
        raise ValueError(f"overlaps is {len(gram)} x {len(gram[0])}, for {inputs} {ports}")
    return gram


def _gram(overlaps: Any, inputs: int, ports: str = "inputs") -> Matrix:
    if overlaps is None:
        overlaps = default_names(inputs)
    items = as_list(overlaps)
    if items is not None and any(as_list(item) is not None for item in items):
        return square(items, inputs, ports)
    if items and all(map(is_scalar, items)):
        raise TypeError(
            "overlaps must be one number, a matrix, or a packet for each input, not a list of "
            f"{len(items)} numbers; for a sweep, give a symbol here and the array in values"
        )

    pairs = list(itertools.combinations(range(inputs), 2))
    if items is None:
        upper = dict.fromkeys(pairs, arguments.scalar("overlaps", overlaps))
    else:
        packets = arguments.one_each("overlaps", items, inputs, ports)
        upper = {(i, j): _overlap(packets[i], packets[j]) for i, j in pairs}
    entries = upper | {(j, i): value.conjugate() for (i, j), value in upper.items()}
    return tuple(tuple(entries.get((i, j), 1) for j in range(inputs)) for i in range(inputs))


def _overlap(bra: Any, ket: Any) -> Value:
    if isinstance(bra, str) and isinstance(ket, str):
        return arguments.scalar("overlaps", InnerProductFunction(bra, ket))
    if arguments.is_shape(bra) and arguments.is_shape(ket):
        try:
            return arguments.scalar("overlaps", _with_warning(bra.overlap(ket)))
        except ValueError as error:
            raise ValueError(
                f"overlaps: {error}. Shapes without a closed form can keep symbols if you give "
                "packet names here, and the shapes among the values"
            ) from None
    raise TypeError(
        "overlaps must be one number, a matrix, a list of packet names or a list of shapes, "
        f"not a list with {bra!r} and {ket!r}"
    )


def _with_warning(overlap: Any) -> Any:
    """The elements hold `1 - |overlap|^2`, which quadrature leaves few digits of near 1."""
    if (error := getattr(overlap, "_error_", 0)) and error > 1e-9 * (1 - abs(overlap)):
        warnings.warn(
            f"numerical overlaps cancel: two packets are so alike that 1 - |overlap| = "
            f"{1 - abs(overlap):.3g} is only known to within {error:.1g}",
            RuntimeWarning,
            stacklevel=2,
        )
    return overlap


def checked_overlaps(given: Any, inputs: int, ports: str = "inputs") -> Matrix:
    gram = _gram(given, inputs, ports)
    if all(is_number(entry) for row in gram for entry in row):
        checks.gram_matrices(_numbers(gram)[None])
        return gram
    if given is None or is_scalar(given):  # these are Hermitian by construction
        return gram
    for i, j in itertools.combinations_with_replacement(range(len(gram)), 2):
        pair = ((gram[i][i], gram[i][j]), (gram[j][i], gram[j][j]))
        if all(is_number(entry) for row in pair for entry in row):
            checks.gram_matrices(_numbers(pair)[None])
        elif i == j:
            raise ValueError(f"overlaps must have 1 on the diagonal, not {gram[i][i]}")
        elif qualg.simplify(gram[j][i] - gram[i][j].conjugate()):
            raise ValueError(
                f"overlaps must be Hermitian, but [{j}, {i}] is {gram[j][i]} and the conjugate of "
                f"[{i}, {j}] is {gram[i][j].conjugate()}; conjugate it or declare the symbol real"
            )
    return gram
