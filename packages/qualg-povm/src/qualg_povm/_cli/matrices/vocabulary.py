"""The functions that a file may name, under their spellings in each language."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qualg_povm._cli.matrices import formulas
from qualg_povm._cli.matrices.formulas import Algebra, Block, Operand, Rules
from qualg_povm._cli.matrices.refusals import Unreadable

IMAGINARY_UNITS = {"i", "j", "I", "J", "im", r"\[ImaginaryI]", r"\[ImaginaryJ]"}
PI = {"pi", "Pi", "PI", "π", r"\[Pi]"}
EULER = {"e", "E", r"\[ExponentialE]"}
MODULES = {
    **dict.fromkeys(["np", "numpy", "jnp", "torch", "tf", "pd", "math", "cmath"], Rules.ENTRYWISE),
    **dict.fromkeys(["sp", "sy", "sym", "sympy", "qt", "qutip", "pcvl"], Rules.LINEAR),
}
_IDLE_KEYWORDS = {"copy", "device", "dims", "input_dims", "output_dims", "order", "requires_grad"}


@dataclass(frozen=True)
class Call:
    """A function's name as written, and the rules of the module or language that it is from."""

    algebra: Algebra
    name: str
    rules: Rules

    def __call__(self, *arguments: Any, **keywords: Any) -> Operand:
        function = FUNCTIONS[self.name.lower()]
        keywords = {key: value for key, value in keywords.items() if key not in _IDLE_KEYWORDS}
        try:
            inspect.signature(function).bind(self, *arguments, **keywords)
        except TypeError:
            raise Unreadable(f"cannot read {self.name} with these arguments") from None
        return function(self, *arguments, **keywords)


def is_function(name: str) -> bool:
    return name.lower() in FUNCTIONS


def _block(operand: Operand) -> Block:
    if not isinstance(operand, Block):
        raise Unreadable("expected a list or a matrix, not a number")
    return operand


def _count(operand: Operand) -> int:
    if not isinstance(operand, int | float) or operand < 1 or operand % 1:
        raise Unreadable("a size must be a positive integer")
    return int(operand)


def _array(call: Call, /, rows: Operand, *, dtype: object = "complex") -> Block:
    block, kind = _block(rows), str(dtype).lower()
    entries = [complex(entry) for entry in block.entries.flat]
    keeps = {"complex": True, "object": True, "cdouble": True, "cfloat": True}
    keeps["float"] = keeps["double"] = not any(z.imag for z in entries)
    keeps["int"] = not any(z.imag or z.real % 1 for z in entries)
    if not any(is_kept for name, is_kept in keeps.items() if name in kind):
        raise Unreadable("this dtype would change the entries")
    return replace(block, rules=Rules.ENTRYWISE)


def _matrix(
    call: Call,
    /,
    data: Operand,
    nrow: Operand | None = None,
    ncol: Operand | None = None,
    byrow: object = "FALSE",
    dtype: object = "complex",
) -> Block:
    """NumPy's and SymPy's class, or R's function, which fills columns first."""
    if call.name == "Matrix" and not isinstance(data, Block) and isinstance(ncol, Block) and nrow:
        return replace(_matrix(call, _block(ncol), data, nrow, "TRUE"), rules=Rules.LINEAR)
    entries = _array(call, data, dtype=dtype).entries
    if nrow is None and ncol is None:
        if call.name == "matrix" and (entries.ndim == 2 or call.rules is Rules.ENTRYWISE):
            return Block(np.atleast_2d(entries), Rules.MATLAB)
        return Block(entries.reshape(len(entries), -1), Rules.LINEAR)
    if byrow not in ("TRUE", "T", "FALSE", "F"):
        raise Unreadable("byrow must be TRUE or FALSE")
    shape = [-1 if size is None else _count(size) for size in (nrow, ncol)]
    try:
        matrix = entries.reshape(shape, order="C" if byrow in ("TRUE", "T") else "F")
    except (ValueError, OverflowError):
        raise Unreadable(f"{entries.size} entries do not fill a matrix of this shape") from None
    return Block(matrix, Rules.ENTRYWISE)


def _whole(call: Call, /, rows: Operand, *, dtype: object = "complex") -> Block:
    """A class whose `*` is the matrix product."""
    return Block(_array(call, rows, dtype=dtype).matrix, Rules.LINEAR)


def _structure(call: Call, /, data: Operand, **attributes: Operand) -> Block:
    """What R's `dput` writes."""
    if list(attributes) not in (["dim"], [".Dim"]):
        raise Unreadable("cannot read a structure with other attributes than dim")
    shape = list(_block(*attributes.values()).entries.flat)
    if len(shape) != 2:
        raise Unreadable("a matrix has two dimensions")
    return _matrix(replace(call, name="matrix"), data, *shape)


def _diagonal(call: Call, /, *parts: Operand) -> Block:
    entries = _block(parts[0]) if len(parts) == 1 else formulas.listed(parts, call.rules)
    if min(entries.matrix.shape) > 1 or (len(parts) > 1 and entries.entries.ndim > 1):
        raise Unreadable(f"{call.name} takes one list of numbers")
    rules = entries.rules if call.rules is Rules.UNKNOWN else call.rules
    return call.algebra.diagonal(list(entries.entries.flat), rules)


def _identity(call: Call, /, size: Operand) -> Block:
    call.algebra.reserve(_count(size))
    return call.algebra.diagonal([1] * _count(size), call.rules)


def _filled(call: Call, /, rows: Operand, columns: Operand | None = None) -> Block:
    if columns is None and isinstance(rows, Block) and rows.entries.shape == (2,):
        rows, columns = rows.entries
    if columns is None and call.rules is not Rules.MATLAB:
        raise Unreadable(f"give {call.name} its numbers of rows and of columns")
    shape = _count(rows), _count(rows if columns is None else columns)
    call.algebra.reserve(*shape)
    return Block(np.full(shape, int(call.name.lower() == "ones"), object), call.rules)


def _block_diagonal(call: Call, /, *parts: Operand) -> Block:
    blocks = [formulas.concatenated([[part]], call.rules).matrix for part in parts]
    height, width = (sum(block.shape[axis] for block in blocks) for axis in (0, 1))
    matrix, row, column = _filled(call, height, width).entries, 0, 0
    for block in blocks:
        matrix[row : row + len(block), column : column + len(block.T)] = block
        row, column = row + len(block), column + len(block.T)
    return Block(matrix, Rules.MATLAB if call.name == "blkdiag" else Rules.ENTRYWISE)


def _radians(call: Call, degrees: Operand, /) -> Operand:
    algebra = call.algebra
    return algebra.binary("*", algebra.numbers.divide(algebra.numbers.pi(), 180), degrees)


def _complex(call: Call, /, real: Operand, imaginary: Operand = 0) -> Operand:
    return call.algebra.complex(real, imaginary)


def _on_entries(call: Call, operand: Operand, /) -> Operand:
    name, algebra = call.name.lower(), call.algebra
    if isinstance(operand, Block) and operand.rules is Rules.UNKNOWN:
        operand = replace(operand, rules=call.rules)
    return algebra.function(name, operand)


def _r_transpose(call: Call, /, operand: Operand) -> Operand:
    block = _block(operand)
    return replace(block, entries=block.matrix if formulas.is_list(block) else block.matrix.T)


def _of_whole_matrix(call: Call, /, operand: Operand) -> Operand:
    raise Unreadable(f"{call.name} of a matrix is not worked out here; write out its result")


_SPELLINGS: dict[str, Callable[..., Operand]] = {
    "sqrt exp cos sin cis": _on_entries,
    "sqrtm expm inv inverse matrixexp matrixpower": _of_whole_matrix,
    "array asarray asanyarray tensor constant dataframe": _array,
    "mat asmatrix csr_matrix csc_matrix qobj operator unitary": _whole,
    "matrix immutablematrix immutabledensematrix mutabledensematrix": _matrix,
    "structure": _structure,
    "diag diagm diagonal diagonalmatrix": _diagonal,
    "eye identity identitymatrix": _identity,
    "zeros ones": _filled,
    "blkdiag block_diag": _block_diagonal,
    "deg2rad radians": _radians,
    "cosd sind": lambda call, a, /: _on_entries(
        replace(call, name=call.name[:3]), _radians(call, a)
    ),
    "c list": lambda call, /, *parts: formulas.listed(parts, Rules.ENTRYWISE),
    "rbind": lambda call, /, *parts: formulas.listed(parts, Rules.ENTRYWISE),
    "cbind": lambda call, /, *parts: _r_transpose(call, formulas.listed(parts, Rules.ENTRYWISE)),
    "t": _r_transpose,
    "transpose permutedims": lambda call, a, /: call.algebra.transpose(a),
    "conj conjugate": lambda call, a, /: call.algebra.conjugate(a),
    "ctranspose conjugatetranspose adjoint dagger": lambda call, a, /: call.algebra.adjoint(a),
    "kron kronecker kroneckerproduct": lambda call, a, b, /: call.algebra.kron(
        _block(a), _block(b)
    ),
    "dot matmul": lambda call, a, b, /: call.algebra.product(a, b),
    "complex": _complex,
    "rational fraction": lambda call, a, b=1, /: call.algebra.binary("/", a, b),
    "n": lambda call, a, digits=0, /: call.algebra.each(call.algebra.numbers.rounded, a),
    "s sym vpa sparse full gpuarray integer float double single float32 float64 int64 "
    "complex64 complex128 disp print matrixform tableform inputform": lambda call, a, /: a,
}
CONSTRUCTORS = [
    name
    for names, meaning in _SPELLINGS.items()
    if meaning in (_array, _whole, _matrix, _structure, _diagonal, _identity, _filled)
    or "bind" in names
    for name in names.split()
]
"""The functions that make a matrix without brackets."""
FUNCTIONS = {name: meaning for names, meaning in _SPELLINGS.items() for name in names.split()}
