"""Terms as NumPy arrays, SymPy matrices and QuTiP objects."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qualg._linear.base import dimension
from qualg._linear.dummies import Sides
from qualg._scalars import bridge
from qualg._scalars.evaluation import Evaluator, real_if_possible
from qualg._scalars.scalar import Value

MAX_ENTRIES = 2**30

Shape = tuple[int, ...]
Terms = Mapping[Sides, Value]


def shape_of(sample: Sides | None, rank: int) -> Shape:
    """The dimension of each side, or zeros if there never was a term."""
    return (0,) * rank if sample is None else tuple(map(dimension, sample))


def _places(terms: Terms) -> list[Shape]:
    return [tuple([side._vector_index() for side in sides]) for sides in terms]


def _checked(shape: Shape) -> Shape:
    if prod(shape) > MAX_ENTRIES:
        raise ValueError(f"an array of shape {shape} is above the limit of {MAX_ENTRIES} entries")
    return shape


def to_numpy(terms: Terms, shape: Shape, values: Mapping[Any, Any]) -> NDArray[Any]:
    """The dense array, after the axes of any arrays among the values."""
    evaluator = Evaluator(values)
    shape = _checked(evaluator.shape + shape)
    numbers = evaluator.all(terms.values())
    is_complex = any(not isinstance(n, float) and np.iscomplexobj(n) for n in numbers)
    array: Any = np.zeros(shape, complex if is_complex else float)
    for place, number in zip(_places(terms), numbers, strict=True):
        array[..., *place] = number
    return real_if_possible(array)


def to_sympy(terms: Terms, shape: Shape) -> Any:
    """The matrix, with a state as a column."""
    import sympy

    matrix = sympy.zeros(*(*_checked(shape), 1)[:2])
    for place, amplitude in zip(_places(terms), terms.values(), strict=True):
        matrix[(*place, 0)[:2]] = bridge.conversion.to_sympy(amplitude)
    return matrix


def to_sympy_sum(terms: Iterable[tuple[object, Value]]) -> Any:
    """A sum over non-commuting symbols, one for each label."""
    import sympy

    convert = bridge.conversion.to_sympy
    return sympy.Add(*(convert(a) * sympy.Symbol(str(b), commutative=False) for b, a in terms))


def to_qutip(terms: Terms, sample: Sides | None, values: Mapping[Any, Any]) -> Any:
    """The `Qobj`."""
    try:
        import qutip
    except ModuleNotFoundError as error:
        raise ImportError("to_qutip needs QuTiP: pip install qutip") from error
    if sample is None:
        raise ValueError("a state or an operator that never had a term has no dimensions")
    dims = [[dimension(site) for site in side.split()] or [1] for side in sample]
    array = to_numpy(terms, tuple(map(dimension, sample)), values)
    if array.ndim != len(dims):
        raise ValueError("a Qobj takes one number for each symbol, not an array")
    return qutip.Qobj(array, dims=dims if len(dims) == 2 else [dims[0], [1] * len(dims[0])])
