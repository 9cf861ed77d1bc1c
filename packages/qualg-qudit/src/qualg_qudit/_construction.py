"""States and operators from labels, vectors, matrices and QuTiP objects."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

import numpy as np

from qualg import BaseOperator, BaseState, Operator, State, sqrt, tensor
from qualg_qudit._base import BaseQubitState, BaseQuditState, check_dimension, parse_digits

Dims = int | Sequence[int]


def ket(label: str | Iterable[int], dims: Dims = 2) -> State:
    """Return a basis state: `ket("01")`, `ket("+-")`, `ket("2", 3)` or `ket([1, 11], [2, 12])`.

    `dims` is the number of levels of every site, or of each.
    """
    if isinstance(label, str) and not {"+", "-"}.isdisjoint(label):
        return functools.reduce(operator.matmul, map(_one_site, label, _each(dims, len(label))))
    digits = parse_digits(label, 2 if isinstance(dims, Iterable) else check_dimension("dims", dims))
    return State([_base_state(digits, _each(dims, len(digits)))])


def from_vector(vector: Any, dims: Dims | None = None) -> State:
    """Return the state of a list, a NumPy array or a SymPy column.

    `dims` is as for `ket`. By default a length that is a power of 2 means qubits, and any other
    one qudit.
    """
    array = _as_array(vector)
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"a vector has one column, but this one has the shape {array.shape}")
    sites = _factorize(len(array), dims)
    entries = _entries(array.reshape(-1))
    return State([_at_index(i, sites) for (i,) in entries], entries.values())


def from_matrix(matrix: Any, dims: Dims | None = None, input_dims: Dims | None = None) -> Operator:
    """Return the operator of nested lists, a NumPy array or a SymPy matrix.

    `dims` is as for `from_vector`. `input_dims` is for the columns, if their sites differ.
    """
    array = _as_array(matrix)
    if array.ndim != 2:
        raise ValueError(f"a matrix has rows of one length, but this has the shape {array.shape}")
    rows = _factorize(array.shape[0], dims)
    columns = _factorize(array.shape[1], dims if input_dims is None else input_dims)
    entries = _entries(array)
    base = functools.cache(_at_index)
    terms = [BaseOperator(base(i, rows), base(j, columns)) for i, j in entries]
    return Operator(terms, entries.values())


def from_qutip(qobj: Any) -> State | Operator:
    """Return the state or the operator of a `qutip.Qobj`, with one site for each of its `dims`."""
    if not hasattr(qobj, "isket"):
        raise TypeError(f"from_qutip takes a qutip.Qobj, not {qobj!r}")
    array = qobj.full()
    array = array if array.imag.any() else array.real
    if qobj.isket:
        return from_vector(array, qobj.dims[0])
    if qobj.isoper:
        return from_matrix(array, *qobj.dims)
    raise ValueError(f"only kets and operators convert, and this Qobj has the type {qobj.type!r}")


def _one_site(label: str, dimension: int) -> State:
    if label not in "+-":
        return ket(label, dimension)
    if dimension != 2:
        raise ValueError(f"{label!r} is a state of a qubit, but its site has {dimension} levels")
    return (ket("0") + ket("1") if label == "+" else ket("0") - ket("1")) / sqrt(2)


def _each(dims: Dims, count: int) -> tuple[int, ...]:
    sites = tuple(dims) if isinstance(dims, Iterable) else (dims,) * count
    if len(sites) != count:
        raise ValueError(f"there are {count} sites, but dims is {dims!r}")
    return tuple(check_dimension("dims", dimension) for dimension in sites)


def _factorize(size: int, dims: Dims | None) -> tuple[int, ...]:
    if dims is None:
        dims = 2 if size > 1 and size.bit_count() == 1 else size
    if isinstance(dims, Iterable):
        count = len(dims)
    else:
        count = next((n for n in range(1, size.bit_length() + 1) if dims**n == size), 1)
    sites = _each(dims, count)
    if prod(sites) != size:
        raise ValueError(f"dims={dims!r} does not fit a dimension of {size}")
    return sites


def _base_state(digits: Sequence[int], sites: Sequence[int]) -> BaseState:
    if len(set(sites)) > 1:
        return tensor(*(_base_state([d], [size]) for d, size in zip(digits, sites, strict=True)))
    return BaseQuditState(digits, sites[0]) if sites and sites[0] != 2 else BaseQubitState(digits)


def _at_index(index: int, sites: tuple[int, ...]) -> BaseState:
    digits = []
    for size in reversed(sites):
        index, digit = divmod(index, size)
        digits.append(digit)
    return _base_state(digits[::-1], sites)


def _as_array(entries: Any) -> np.ndarray[Any, Any]:
    if isinstance(entries, np.ndarray):
        return np.asarray(entries)
    return np.array(entries.tolist() if hasattr(entries, "tolist") else entries, object)


def _entries(array: np.ndarray[Any, Any]) -> dict[tuple[int, ...], Any]:
    """The non-zero entries. A matrix of zeros keeps one, so that it keeps its shape."""
    places = [tuple(place) for place in np.argwhere(array != 0).tolist()] or [(0,) * array.ndim]
    return {place: array[place] for place in places}
