"""Objects as JSON nodes. A node is a JSON literal, a list of nodes, or `{tag: payload}`."""

import math
from collections.abc import Callable, Mapping
from operator import index
from typing import Any

import numpy as np

from qualg._files.scalar_nodes import SCALAR_DECODERS, encode_value, spread
from qualg._linear.base import BaseState, Register, tensor
from qualg._linear.combination import Combination
from qualg._linear.on_sites import OnSites
from qualg._linear.operators import BaseOperator, Operator, is_outer_product
from qualg._linear.polynomials import Polynomial
from qualg._linear.states import State
from qualg._linear.words import Word
from qualg._plugins import companions
from qualg._plugins.host import registry
from qualg._scalars.kinds import as_scalar, coerce

# The rows of an array without columns take no room in a file, but time to go through.
_MOST_EMPTY_ROWS = 10**7

_ARRAY_TYPES = {"b": "bool", "i": "int64", "u": "uint64", "f": "float64", "c": "complex128"}


def encode(obj: Any) -> Any:
    """The node of an object."""
    if obj is None or isinstance(obj, bool | str):
        return obj
    if isinstance(obj, list):
        return list(map(encode, obj))
    if isinstance(obj, tuple):
        return {"tuple": list(map(encode, obj))}
    if isinstance(obj, np.ndarray) and obj.dtype.kind in _ARRAY_TYPES:
        return {"array": _encode_array(obj)}
    if isinstance(obj, Polynomial):
        return {"action": [encode([*word.to_data(), weight]) for word, weight in obj._rows()]}
    if isinstance(obj, OnSites):
        return {"on_sites": encode([obj.operator, list(obj.sites)])}
    if isinstance(obj, Combination):
        tag = "state" if isinstance(obj, State) else "operator"
        rows = obj._terms.items() or ([(obj._sample, 0)] if obj._sample else [])
        return {tag: [encode([*sides, amplitude]) for sides, amplitude in rows]}
    if is_outer_product(obj):
        return {"base_operator": encode([obj.left, obj.right])}
    if isinstance(obj, Register):
        return {"register": encode(list(obj.parts))}
    if hasattr(obj, "_to_data_"):
        return {"plugin": _encode_plugin_object(obj)}
    if isinstance(obj, Mapping):
        return {"dict": [encode([key, value]) for key, value in obj.items()]}
    value = coerce(obj)
    if value is None:
        raise TypeError(f"cannot save an object of the type {type(obj).__name__}")
    return encode_value(value, encode)


def _encode_array(array: Any) -> list[Any]:
    if not np.isfinite(array).all():
        raise ValueError("cannot save an array that holds NaN or infinity")
    kind = _ARRAY_TYPES[array.dtype.kind]
    flat = np.ascontiguousarray(array, kind).ravel()
    return [kind, list(array.shape), (flat.view(float) if kind == "complex128" else flat).tolist()]


def _encode_plugin_object(obj: Any) -> list[Any]:
    data = obj._to_data_()
    for name, (kind, plugin) in registry().saved_types.items():
        if kind is type(obj):
            return [name, plugin.package or plugin.name, encode(data)]
    raise TypeError(f"cannot save a {type(obj).__name__}: no working plugin registers that type")


def decode(node: Any) -> Any:
    """The object of a node."""
    if isinstance(node, list):
        return list(map(decode, node))
    if not isinstance(node, dict):
        return as_scalar(node) if isinstance(node, float) else node
    if len(node) != 1 or (tag := next(iter(node))) not in _DECODERS:
        raise ValueError(f"the content is damaged: no node has the fields {list(node)}")
    return _DECODERS[tag](node[tag] if tag == "array" else decode(node[tag]))


def _decode_plugin_object(name: str, package: str, data: Any) -> Any:
    if name not in registry().saved_types:
        raise companions.missing(f"the type {name!r}", package)
    return registry().saved_types[name][0]._from_data_(data)


def _decode_array(payload: Any) -> Any:
    kind, shape, flat = payload
    if kind not in _ARRAY_TYPES.values():
        raise ValueError(f"the content is damaged: {kind!r} is no type of array")
    if not flat and math.prod(filter(None, map(index, shape))) > _MOST_EMPTY_ROWS:
        raise ValueError(f"an empty array is above the limit of {_MOST_EMPTY_ROWS} rows")
    array = np.array(flat, float).view(complex) if kind == "complex128" else np.array(flat, kind)
    return array.reshape(shape)


def _decode_state(rows: list[tuple[BaseState, Any]]) -> State:
    return State([base for base, _ in rows], [amplitude for _, amplitude in rows])


def _decode_operator(rows: list[tuple[BaseState, BaseState, Any]]) -> Operator:
    return Operator([BaseOperator(ket, bra) for ket, bra, _ in rows], [row[2] for row in rows])


def _decode_action(rows: list[tuple[Any, Any, Any, Any]]) -> Polynomial:
    terms = (((Word.from_data(*word),), as_scalar(weight)) for *word, weight in rows)
    return Polynomial._of(terms, None)


_DECODERS: dict[str, Callable[[Any], Any]] = {
    **SCALAR_DECODERS,
    "action": _decode_action,
    "array": _decode_array,
    "base_operator": spread(BaseOperator),
    "dict": dict,
    "on_sites": spread(lambda operator, sites: Operator.on(operator, *sites)),
    "operator": _decode_operator,
    "plugin": spread(_decode_plugin_object),
    "register": spread(tensor),
    "state": _decode_state,
    "tuple": tuple,
}
