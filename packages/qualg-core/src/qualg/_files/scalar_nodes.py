"""The nodes of numbers and scalars."""

import cmath
import sys
from collections.abc import Callable
from fractions import Fraction
from operator import index
from typing import Any

from qualg._scalars import atoms, bridge
from qualg._scalars.arithmetic import product, total
from qualg._scalars.compound import ProductOfScalars, SumOfScalars
from qualg._scalars.decimals import Parts, context
from qualg._scalars.exact import ExactNumber, exact_sqrt
from qualg._scalars.kinds import as_scalar
from qualg._scalars.rounding import DIGITS, Rounded, plain, remembering
from qualg._scalars.scalar import Scalar, Value

Encoder = Callable[[Any], Any]

# Other JSON readers round larger integers.
_LARGEST_PLAIN_INTEGER = 2**53

_ATOMS: dict[str, Any] = {
    "variable": atoms.Variable,
    "function": atoms.SingleVarFunctionScalar,
    "overlap": atoms.InnerProductFunction,
    "delta": atoms.DeltaFunction,
    "integral": atoms.Integral,
}
_ATOM_TAGS = {kind: tag for tag, kind in _ATOMS.items()}


def encode_value(value: Value, encode: Encoder) -> Any:
    """The node of a number or a scalar. `encode` gives the nodes of its parts."""
    return (_encode_scalar if isinstance(value, Scalar) else _encode_number)(value, encode)


def _encode_number(number: Any, encode: Encoder) -> Any:
    if isinstance(number, Rounded):
        digits = [str(part) for part in number.unrounded]
        return {"rounded": [encode(plain(number)), *digits, min(number.noise, sys.float_info.max)]}
    if isinstance(number, int):
        return number if abs(number) < _LARGEST_PLAIN_INTEGER else {"integer": hex(number)}
    if isinstance(number, Fraction):
        return {"fraction": encode([number.numerator, number.denominator])}
    if isinstance(number, ExactNumber):
        return {"roots": [encode([c, radicand]) for radicand, c in sorted(number.terms().items())]}
    return {"complex": [number.real, number.imag]} if isinstance(number, complex) else number


def _encode_scalar(scalar: Any, encode: Encoder) -> Any:
    if isinstance(scalar, atoms.SympyFactor):
        return {"sympy": encode(bridge.trees.to_tree(scalar.expression))}
    if isinstance(scalar, atoms.Integral):
        return {"integral": [encode(list(scalar.factors))]}
    if isinstance(scalar, atoms.AbsoluteVariable):
        return {"product": encode(list(scalar._pair))}
    if type(scalar) in _ATOM_TAGS:
        return {_ATOM_TAGS[type(scalar)]: list(scalar._arguments)}
    assert isinstance(scalar, SumOfScalars | ProductOfScalars)
    return {"sum" if isinstance(scalar, SumOfScalars) else "product": encode(scalar._saved_parts())}


def _decode_sympy(tree: Any) -> Any:
    return as_scalar(bridge.trees.from_tree(tree))


def _decode_rounded(shown: complex, real: str, imaginary: str, noise: float) -> Any:
    parts = Parts(*(context(DIGITS).create_decimal(str(part)) for part in (real, imaginary)))
    if not shown or not cmath.isclose(parts.nearest(), shown, rel_tol=0.5):
        raise ValueError(f"the content is damaged: {shown} is not rounded from {parts.nearest()}")
    return remembering(shown, parts, abs(float(noise)))


def spread(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """A decoder whose payload is the list of the function's arguments."""
    return lambda arguments: function(*arguments)


SCALAR_DECODERS: dict[str, Callable[[Any], Any]] = {
    **{tag: spread(kind) for tag, kind in _ATOMS.items()},
    "complex": spread(lambda real, imaginary: complex(real, imaginary)),
    "fraction": spread(lambda top, bottom: Fraction(index(top), index(bottom))),
    "integer": lambda digits: int(digits, 16),
    "product": lambda parts: product(map(as_scalar, parts), merge=False),
    "roots": lambda terms: total(as_scalar(c) * exact_sqrt(radicand) for c, radicand in terms),
    "rounded": spread(_decode_rounded),
    "sum": lambda parts: total(map(as_scalar, parts)),
    "sympy": _decode_sympy,
}
