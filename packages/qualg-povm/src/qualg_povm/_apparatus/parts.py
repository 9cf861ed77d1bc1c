"""The parts of a circuit: their checks, their matrices, and the product of those."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import Scalar, SumOfScalars, Value, as_scalar, is_number
from qualg_povm._apparatus.arguments import is_float, probability, scalar
from qualg_povm._apparatus.interferometers import _phase_factor, beam_splitter
from qualg_povm._apparatus.transfer import checked_transfer

Rows = tuple[dict[int, Value], ...]
"""For each output, its non-zero entries by input."""
Block = list[list[Value]]

HALF = Fraction(1, 2)
ROTATIONS = ("Rx", "Ry", "H")
"""Splitters that are given by an angle, named as Perceval names its conventions."""

_CANCELLATION = 4 * np.finfo(float).eps
_MAX_DENSE_MODES = 1000


class Part(NamedTuple):
    """One element of a circuit. The parameters of a `"matrix"` are its entries, row by row."""

    kind: str
    modes: tuple[int, ...]
    parameters: tuple[Value, ...]

    @classmethod
    def checked(cls, kind: str, modes: tuple[int, ...], given: Sequence[Any]) -> Part:
        """The part with these parameters, if an apparatus can have them."""
        match kind, len(modes), given:
            case "splitter", 2, [share, phase]:
                share = share if share is HALF else probability("transmission", share)
                return cls(kind, modes, (share, _angle("phase", phase)))
            case "loss", 1, [share]:
                return cls(kind, modes, (probability("transmission", share),))
            case "phase", 1, [angle]:
                return cls(kind, modes, (_angle("angle", angle),))
            case _, 2, [angle] if kind in ROTATIONS:
                return cls(kind, modes, (_angle("theta", angle),))
            case "matrix", size, _ if len(given) == size**2:
                rows = checked_transfer(_square(given))
                return cls(kind, modes, tuple(entry for row in rows for entry in row))
        raise ValueError(f"no part is a {kind!r} on the modes {modes} with {len(given)} parameters")

    def block(self, rounded: bool = False) -> Block:
        """The matrix on the part's own modes. If it will be `rounded`, SymPy is spared."""

        def angle() -> Value:
            exact = self.parameters[-1]
            return complex(exact).real if rounded and not isinstance(exact, Scalar) else exact

        match self.kind:
            case "splitter":
                return list(beam_splitter(self.parameters[0], angle()).tolist())
            case "loss":
                return [[qualg.sqrt(self.parameters[0])]]
            case "phase":
                return [[_phase_factor(angle())]]
            case "matrix":
                return _square(self.parameters)
        cos, sin = _cos_and_sin_of_half(angle())
        across = qualg.sqrt(-1) * sin
        blocks: dict[str, Block] = {
            "Rx": [[cos, across], [across, cos]],
            "Ry": [[cos, -sin], [sin, cos]],
            "H": [[cos, sin], [sin, -cos]],
        }
        return blocks[self.kind]


def _angle(name: str, given: Any) -> Value:
    angle = scalar(name, given)
    if is_number(angle) and complex(angle).imag:
        raise ValueError(f"{name} must be real, not {angle}")
    return angle.real if isinstance(angle, complex) else angle


def _square(entries: Sequence[Value]) -> Block:
    size = math.isqrt(len(entries))
    return [list(entries[start : start + size]) for start in range(0, len(entries), size)]


def _cos_and_sin_of_half(angle: Value) -> tuple[Value, Value]:
    if isinstance(angle, float):
        return math.cos(angle / 2), math.sin(angle / 2)
    import sympy

    half = qualg.to_sympy(angle) / 2
    half = half.xreplace({symbol: sympy.re(symbol) for symbol in half.free_symbols})
    # Both are real, which SymPy cannot tell of the roots that 2 acos(sqrt(r)) gives.
    cos, sin = (
        qualg.sqrt(f.base) if f.is_Pow and f.exp == sympy.S.Half else as_scalar(f)
        for f in (sympy.cos(half), sympy.sin(half))
    )
    return cos, sin


def is_numeric(parts: Iterable[Part]) -> bool:
    """Whether the parts have a float and no symbol, so that their product is made of floats."""
    parameters = {id(value): value for part in parts for value in part.parameters}.values()
    return all(map(is_number, parameters)) and any(map(is_float, parameters))


def multiply(modes: int, parts: Sequence[Part]) -> Rows:
    """The transfer matrix of the parts, met in this order."""
    if not is_numeric(parts):
        return _sparse_product(modes, parts, _blocks(parts, Part.block))
    blocks = _blocks(parts, lambda part: [list(map(_float, row)) for row in part.block(True)])
    return (_dense_product if modes <= _MAX_DENSE_MODES else _sparse_product)(modes, parts, blocks)


def _blocks(parts: Sequence[Part], block: Callable[[Part], Block]) -> list[Block]:
    # Parts repeat. Equality would not do as the key, since it takes 0.5 for an exact half.
    keys = [(part.kind, *map(id, part.parameters)) for part in parts]
    distinct = {key: block(part) for key, part in dict(zip(keys, parts, strict=True)).items()}
    return [distinct[key] for key in keys]


def _float(value: Value) -> complex:
    number = complex(value)
    return number if number.imag else number.real


def _sparse_product(modes: int, parts: Sequence[Part], blocks: list[Block]) -> Rows:
    rows: list[dict[int, Value]] = [{mode: 1} for mode in range(modes)]
    for part, block in zip(parts, blocks, strict=True):
        entering = [rows[mode] for mode in part.modes]
        for mode, weights in zip(part.modes, block, strict=True):
            rows[mode] = _combination(weights, entering)
    return tuple(rows)


def _combination(weights: list[Value], rows: list[dict[int, Value]]) -> dict[int, Value]:
    terms: dict[int, list[Value]] = defaultdict(list)
    for weight, row in zip(weights, rows, strict=True):
        for column, entry in row.items() if weight else ():
            terms[column].append(weight * entry)
    return {column: entry for column in sorted(terms) if (entry := _expanded_sum(terms[column]))}


def _expanded_sum(terms: list[Value]) -> Value:
    total = terms[0] if len(terms) == 1 else SumOfScalars(terms)
    return total.expand() if isinstance(total, Scalar) else total


def _dense_product(modes: int, parts: Sequence[Part], blocks: list[Block]) -> Rows:
    transfer = np.eye(modes, dtype=complex)
    for part, block in zip(parts, blocks, strict=True):
        weights, entering = np.array(block), transfer[list(part.modes)]
        leaving = weights @ entering
        # As in every sum of floats, what is left of a cancellation to a few ulps is zero.
        leaving[abs(leaving) < _CANCELLATION / 2 * (abs(weights) @ abs(entering))] = 0
        transfer[list(part.modes)] = leaving
    return tuple({int(j): _float(row[j]) for j in np.flatnonzero(row)} for row in transfer)
