"""Answers as numbers over the points of a flattened sweep."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import Scalar, Value, as_scalar, is_number, is_scalar
from qualg_povm._apparatus import arguments
from qualg_povm._results.labels import Key
from qualg_povm._types import Array, Values

_DIGITS_LOST = 1e-4


class Numbers(NamedTuple):
    """`arrays[key][point] * 2**exponent[point]`. A key that is missing stands for zeros."""

    arrays: dict[Key, Array]
    exponent: Array

    def unscaled(self, key: Key) -> Array:
        array = self.arrays.get(key, np.zeros(len(self.exponent)))
        if not self.exponent.any():
            return array
        result = scaled(array, self.exponent)
        if ((abs(result) < 1e-314) & (array != 0)).any():
            warn_of_underflow()
        return result


Answer = Callable[[Values], Numbers]
"""The answers to one question, at flattened values."""


def warn_of_underflow() -> None:
    message = "a probability is too small for a float, and comes out as 0 or without its digits"
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def scaled(array: Array, exponent: Array) -> Array:
    if np.iscomplexobj(array):
        return scaled(array.real, exponent) + 1j * scaled(array.imag, exponent)
    with np.errstate(under="ignore"):
        return np.ldexp(array, exponent)


def count_points(values: Values) -> int:
    return math.prod(arguments.sweep_shape(values))


def single_numbers(values: Values) -> dict[Any, Any]:
    """The values that are one number."""
    return {key: as_scalar(v) for key, v in values.items() if is_scalar(v) and is_number(v)}


def evaluated(scalars: list[Value], values: Values) -> list[Any]:
    """Numbers, or arrays over the points. Equal scalars share one."""

    @cache
    def evaluate(scalar: Scalar) -> Any:
        return qualg.evaluate(scalar, {} if is_number(scalar) else values)

    return [evaluate(s) if isinstance(s, Scalar) else _plain(complex(s)) for s in scalars]


def _plain(number: complex) -> complex:
    return number if number.imag else number.real


def total(parts: list[Numbers], points: int) -> tuple[Numbers, bool]:
    """The sum, and whether it has kept its digits. Coherences of opposite sign can meet in it."""
    if len(parts) == 1:
        return parts[0], True
    lowest = np.iinfo(np.int32).min
    # A part that is zero at a point has no say in the scale there.
    exponents = [np.where(sum(map(abs, p.arrays.values())), p.exponent, lowest) for p in parts]
    exponent = np.max([np.full(points, lowest), *exponents], axis=0)
    exponent[exponent == lowest] = 0
    sums: dict[Key, Any] = defaultdict(int)
    sizes: dict[Key, Any] = defaultdict(int)
    for part in parts:
        for key, array in part.arrays.items():
            summand = scaled(array, part.exponent - exponent)
            sums[key], sizes[key] = sums[key] + summand, sizes[key] + abs(summand)
    is_sound = all((abs(sums[key]) >= _DIGITS_LOST * size).all() for key, size in sizes.items())
    return Numbers(dict(sums), exponent), is_sound
