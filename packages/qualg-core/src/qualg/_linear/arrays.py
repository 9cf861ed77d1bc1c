"""States and operators as NumPy arrays, SymPy matrices and QuTiP objects."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg._linear.base import dimension
from qualg._scalars.evaluation import Evaluator, real_if_possible

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qualg._linear.combination import Combination

MAX_ENTRIES = 2**30


def shape_of(combination: Combination) -> tuple[int, ...] | None:
    """The dimension of each side, or None if the combination never had a term."""
    sample = combination._sample
    return None if sample is None else tuple(map(dimension, sample))


def _places(combination: Combination) -> list[tuple[int, ...]]:
    return [tuple([side._vector_index() for side in sides]) for sides in combination._terms]


def _checked(shape: tuple[int, ...]) -> tuple[int, ...]:
    if prod(shape) > MAX_ENTRIES:
        raise ValueError(f"an array of shape {shape} is above the limit of {MAX_ENTRIES} entries")
    return shape


def to_numpy(combination: Combination, values: Mapping[Any, Any]) -> NDArray[Any]:
    """The dense array, after the axes of any arrays among the values."""
    evaluator = Evaluator(values)
    shape = _checked(evaluator.shape + (shape_of(combination) or combination.shape))  # type: ignore[attr-defined]
    numbers = evaluator.all(combination._terms.values())
    is_complex = any(not isinstance(n, float) and np.iscomplexobj(n) for n in numbers)
    array: Any = np.zeros(shape, complex if is_complex else float)
    for place, number in zip(_places(combination), numbers, strict=True):
        array[..., *place] = number
    return real_if_possible(array)


def to_sympy(combination: Combination) -> Any:
    """The matrix, with a state as a column; or a sum of non-commuting symbols."""
    import sympy

    from qualg._sympy.conversion import to_sympy as convert

    if any(side.shape is None for side in combination._sample or ()):
        terms = (convert(a) * sympy.Symbol(str(base), commutative=False) for base, a in combination)
        return sympy.Add(*terms)
    rows, columns = (*_checked(shape_of(combination) or (0, 0)), 1)[:2]
    matrix = sympy.zeros(rows, columns)
    for place, amplitude in zip(_places(combination), combination._terms.values(), strict=True):
        matrix[(*place, 0)[:2]] = convert(amplitude)
    return matrix


def to_qutip(combination: Combination, values: Mapping[Any, Any]) -> Any:
    """The `Qobj`."""
    try:
        import qutip
    except ModuleNotFoundError as error:
        raise ImportError("to_qutip needs QuTiP: pip install qutip") from error
    if combination._sample is None:
        raise ValueError("a state or an operator that never had a term has no dimensions")
    dims = [[dimension(site) for site in side.split()] or [1] for side in combination._sample]
    array = to_numpy(combination, values)
    if array.ndim != len(dims):
        raise ValueError("a Qobj takes one number for each symbol, not an array")
    return qutip.Qobj(array, dims=dims if len(dims) == 2 else [dims[0], [1] * len(dims[0])])
