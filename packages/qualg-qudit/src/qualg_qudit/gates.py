"""Common gates, with exact entries. Apply one to chosen sites with `CNOT.on(0, 2) * state`.

An angle may be a float, an exact number or a symbol. Declare a symbol with `real=True`:
otherwise it is complex, and the gate is not unitary.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from qualg import Operator, exp, from_sympy, outer_product, sqrt, to_sympy
from qualg.scalars import as_scalar
from qualg_qudit._base import check_dimension
from qualg_qudit._construction import from_matrix, ket

__all__ = [
    "CNOT",
    "CZ",
    "SWAP",
    "TOFFOLI",
    "H",
    "S",
    "T",
    "X",
    "Y",
    "Z",
    "clock",
    "controlled",
    "fourier",
    "identity",
    "phase",
    "rx",
    "ry",
    "rz",
    "shift",
]

_I = sqrt(-1)


def identity(dims: int | Sequence[int] = 2) -> Operator:
    """Return the identity on one site of `dims` levels, or on one site for each of `dims`."""
    sites = dims if isinstance(dims, Sequence) else [dims]
    return ket([0] * len(sites), sites).to_density() ** 0


def controlled(gate: Operator) -> Operator:
    """Return the gate controlled by one more qubit, which comes first."""
    zero, one = ket("0").to_density(), ket("1").to_density()
    return zero @ gate**0 + one @ gate


X = from_matrix([[0, 1], [1, 0]])
Y = from_matrix([[0, -_I], [_I, 0]])
Z = from_matrix([[1, 0], [0, -1]])
H = (X + Z) / sqrt(2)
S = from_matrix([[1, 0], [0, _I]])
T = from_matrix([[1, 0], [0, (1 + _I) / sqrt(2)]])
CNOT = controlled(X)
CZ = controlled(Z)
TOFFOLI = controlled(CNOT)
SWAP = from_matrix([[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def rx(angle: Any) -> Operator:
    """Return `exp(-i angle X / 2)`."""
    return _rotation(X, angle)


def ry(angle: Any) -> Operator:
    """Return `exp(-i angle Y / 2)`."""
    return _rotation(Y, angle)


def rz(angle: Any) -> Operator:
    """Return `exp(-i angle Z / 2)`."""
    half = as_scalar(angle) * Fraction(1, 2)
    return from_matrix([[exp(-_I * half), 0], [0, exp(_I * half)]])


def phase(angle: Any) -> Operator:
    """Return `diag(1, exp(i angle))`."""
    return from_matrix([[1, 0], [0, exp(_I * as_scalar(angle))]])


def shift(dimension: int) -> Operator:
    """Return the qudit X, which takes `|k>` to `|k + 1>`, cyclically."""
    levels = [ket([k], dimension) for k in range(check_dimension("dimension", dimension))]
    return sum(map(outer_product, levels[1:] + levels[:1], levels), Operator())


def clock(dimension: int) -> Operator:
    """Return the qudit Z, which multiplies `|k>` by `exp(2 pi i k / dimension)`."""
    roots = _roots_of_unity(dimension)
    return sum((ket([k], dimension).to_density() * r for k, r in enumerate(roots)), Operator())


def fourier(dimension: int) -> Operator:
    """Return the Fourier gate, with the entries `exp(2 pi i j k / dimension) / sqrt(dimension)`."""
    roots, levels = _roots_of_unity(dimension), range(dimension)
    matrix = [[roots[j * k % dimension] for k in levels] for j in levels]
    return from_matrix(matrix, [dimension]) / sqrt(dimension)


def _rotation(axis: Operator, angle: Any) -> Operator:
    half = as_scalar(angle) * Fraction(1, 2)
    if isinstance(half, float):
        cos, sin = math.cos(half), math.sin(half)
    else:
        import sympy

        cos, sin = sympy.cos(to_sympy(half)), sympy.sin(to_sympy(half))
    rotation: Operator = identity() * cos - axis * _I * sin
    return rotation


def _roots_of_unity(dimension: int) -> list[Any]:
    import sympy

    turns = (sympy.Rational(k, dimension) for k in range(check_dimension("dimension", dimension)))
    return [from_sympy(sympy.exp(2 * sympy.pi * sympy.I * turn)) for turn in turns]
