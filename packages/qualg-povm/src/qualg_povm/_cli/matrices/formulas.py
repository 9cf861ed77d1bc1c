"""What operators and functions mean for numbers and matrices, by the rules of their language."""

from __future__ import annotations

import enum
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from qualg.scalars import Value
from qualg_povm._cli.matrices.arithmetic import IMAGINARY_UNIT, Arithmetic
from qualg_povm._cli.matrices.refusals import Rows, Unreadable, require_room, two_readings
from qualg_povm._types import Array

_LARGEST_MATRIX_POWER = 64


class Rules(enum.Enum):
    """What `*` and `sqrt` do to an array."""

    UNKNOWN = enum.auto()
    ENTRYWISE = enum.auto()
    """NumPy, R and Mathematica: both act on each entry."""
    MATLAB = enum.auto()
    """The product is that of matrices, and functions act on each entry."""
    LINEAR = enum.auto()
    """Julia and SymPy: both take the matrix as a whole."""


@dataclass(frozen=True, eq=False)
class Block:
    """A list or a matrix."""

    entries: Array
    rules: Rules

    @property
    def matrix(self) -> Array:
        return np.atleast_2d(self.entries)

    @property
    def rows(self) -> Rows:
        rows: Rows = self.matrix.tolist()
        return rows


Operand: TypeAlias = "Value | Block"


def is_list(operand: Operand) -> bool:
    return isinstance(operand, Block) and operand.entries.ndim == 1


def listed(values: Sequence[Operand], rules: Rules) -> Block:
    """A list of numbers, or a matrix from a list of its rows."""
    if not values:
        raise Unreadable("the brackets are empty")
    rows = [value.entries for value in values if isinstance(value, Block)]
    if not rows:
        return Block(np.fromiter(values, object), rules)
    if not all(map(is_list, values)):
        raise Unreadable("expected a list of numbers or a list of rows, with two levels at most")
    return Block(_stacked([row[None] for row in rows]), rules)


def concatenated(rows: Sequence[Sequence[Operand]], rules: Rules) -> Block:
    """`[a b; c d]`, whose parts may be blocks."""
    require_room(sum(_entries(part).size for row in rows for part in row))
    strips = []
    for row in rows:
        parts = [np.atleast_2d(_entries(part)) for part in row]
        if len({len(part) for part in parts}) > 1:
            raise Unreadable("blocks that stand side by side differ in their numbers of rows")
        strips.append(np.hstack(parts))
    return Block(_stacked(strips), rules)


def _stacked(strips: list[Array]) -> Array:
    require_room(sum(strip.size for strip in strips))
    width, row = strips[0].shape[1], 1
    for strip in strips:
        if strip.shape[1] != width:
            raise Unreadable(f"row {row} has {strip.shape[1]} entries and row 1 has {width}")
        row += len(strip)
    return np.vstack(strips)


def _entries(operand: Operand) -> Array:
    return operand.entries if isinstance(operand, Block) else np.fromiter([operand], object)


def _rules(*operands: Operand) -> Rules:
    known = {o.rules for o in operands if isinstance(o, Block)} - {Rules.UNKNOWN}
    if known == {Rules.MATLAB, Rules.LINEAR}:
        return Rules.LINEAR
    return known.pop() if len(known) == 1 else Rules.UNKNOWN


class Algebra:
    """The operators, on numbers and blocks alike."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.numbers = arithmetic

    def each(self, operation: Callable[..., Value], *operands: Operand) -> Operand:
        """An operation on each entry."""
        if not any(isinstance(operand, Block) for operand in operands):
            return operation(*operands)
        arrays = list(map(_entries, operands))
        if len({o.matrix.shape for o in operands if isinstance(o, Block)}) > 1:
            raise Unreadable("the matrices differ in shape")
        return Block(np.frompyfunc(operation, len(arrays), 1)(*arrays), _rules(*operands))

    def function(self, name: str, operand: Operand) -> Operand:
        """`sqrt`, `exp`, `cos` or `sin`."""
        if isinstance(operand, Block) and operand.rules is Rules.LINEAR:
            raise Unreadable(
                f"in Julia and SymPy this is the {name} of the whole matrix, and elsewhere that of "
                f"each entry; write {name}.(...) for the entries, or write out the result"
            )
        return self.each(getattr(self.numbers, name), operand)

    def binary(self, sign: str, left: Operand, right: Operand) -> Operand:
        numbers = self.numbers
        operation = {
            "+": numbers.add,
            "-": numbers.subtract,
            "*": numbers.multiply,
            "/": numbers.divide,
            "^": numbers.power,
        }[sign[-1]]
        is_entrywise = sign in "+-" or sign[0] == "." or _rules(left, right) is Rules.ENTRYWISE
        if not is_entrywise and isinstance(right, Block):
            if sign == "*" and isinstance(left, Block):
                return self._star(left, right)
            if sign != "*":
                raise Unreadable(f"cannot apply {sign} to a matrix; write .{sign} for its entries")
        if not is_entrywise and sign == "^" and isinstance(left, Block):
            return self._matrix_power(left, right)
        return self.each(operation, left, right)

    def product(self, left: Operand, right: Operand) -> Block:
        if not (isinstance(left, Block) and isinstance(right, Block)):
            raise Unreadable("a matrix product takes two matrices")
        first, second = left.matrix, right.matrix
        if first.shape[1] != len(second):
            raise Unreadable(f"cannot multiply matrices of shapes {first.shape} and {second.shape}")
        require_room(len(first) * second.shape[1])
        self.numbers.spend(first.size * second.shape[1])
        add, multiply = self.numbers.add, self.numbers.multiply
        sums = (
            functools.reduce(add, map(multiply, row, column))
            for row, column in itertools.product(first, second.T)
        )
        return Block(np.fromiter(sums, object).reshape(len(first), -1), _rules(left, right))

    def kron(self, left: Operand, right: Operand) -> Block:
        first, second = np.atleast_2d(_entries(left), _entries(right))
        self.reserve(first.size * second.size)
        pairs = np.frompyfunc(self.numbers.multiply, 2, 1).outer(first, second)
        entries = pairs.swapaxes(1, 2).reshape(len(first) * len(second), -1)
        return Block(entries, _rules(left, right))

    def transpose(self, operand: Operand) -> Operand:
        if not isinstance(operand, Block):
            return operand
        is_flat = is_list(operand) and operand.rules is Rules.ENTRYWISE
        return operand if is_flat else replace(operand, entries=operand.matrix.T)

    def conjugate(self, operand: Operand) -> Operand:
        return self.each(self.numbers.conjugate, operand)

    def adjoint(self, operand: Operand) -> Operand:
        return self.transpose(self.conjugate(operand))

    def complex(self, real: Operand, imaginary: Operand = 0) -> Operand:
        return self.binary("+", real, self.binary("*", IMAGINARY_UNIT, imaginary))

    def diagonal(self, entries: Sequence[Any], rules: Rules) -> Block:
        self.reserve(len(entries) ** 2)
        matrix = np.zeros((len(entries),) * 2, object)
        matrix.flat[:: len(entries) + 1] = np.fromiter(entries, object)
        return Block(matrix, rules)

    def reserve(self, *sizes: int) -> None:
        """Pay for a matrix before it is made."""
        require_room(math.prod(sizes))
        self.numbers.spend(math.prod(sizes))

    def _star(self, left: Block, right: Block) -> Block:
        product = self.product(left, right)
        if product.rules is Rules.UNKNOWN:
            entrywise = self.each(self.numbers.multiply, left, right)
            assert isinstance(entrywise, Block)
            why = "write @ for the matrix product or .* for that of the entries"
            raise two_readings(product.rows, entrywise.rows, why)
        return product

    def _matrix_power(self, base: Block, exponent: Operand) -> Block:
        if not isinstance(exponent, int) or not 0 < exponent <= _LARGEST_MATRIX_POWER:
            raise Unreadable("cannot take this power of a matrix; write .^ for its entries")
        return functools.reduce(self._star, [base] * exponent)
