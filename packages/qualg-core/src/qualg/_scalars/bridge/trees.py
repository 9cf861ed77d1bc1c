"""SymPy expressions as nested lists, `[head, *arguments]`, over a fixed set of heads."""

from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from qualg._scalars.arithmetic import MAX_POWER
from qualg._scalars.bridge.conversion import encode, from_sympy, parameters
from qualg._scalars.bridge.symbols import RealRoot
from qualg._scalars.kinds import as_scalar

_CONSTANTS = {name: getattr(sympy, name) for name in ("pi", "E", "I", "EulerGamma", "GoldenRatio")}
_HEAD_NAMES = """
    Add Mul Pow Abs conjugate re im arg sign exp log sin cos tan cot sec csc sinc asin acos atan
    atan2 sinh cosh tanh coth sech csch asinh acosh atanh erf erfc erfi Min Max floor ceiling
    Heaviside factorial binomial gamma besselj besseli
"""
_HEADS = {"RealRoot": RealRoot} | {name: getattr(sympy, name) for name in _HEAD_NAMES.split()}
# SymPy works these out as it builds them, so a small file could ask for a huge number.
_GROWING = {"Pow", "factorial", "binomial", "gamma"}
_MAX_BITS = 10**6


def to_tree(expression: Any) -> Any:
    """The tree. Its leaves are numbers and our own scalars."""
    if expression.is_Rational:
        return from_sympy(expression)
    if expression.is_Float:
        exact = sympy.Rational(expression)
        return ["Float", Fraction(exact.p, exact.q), expression._prec]
    if type(expression) is sympy.Symbol:
        return ["Symbol", expression.name, dict(sorted(expression.assumptions0.items()))]
    if expression in parameters(expression) and not expression.is_Dummy:
        return from_sympy(expression)
    if isinstance(expression, AppliedUndef) and expression.func == sympy.Function(expression.name):
        return ["Function", expression.name, *map(to_tree, expression.args)]
    for name, constant in _CONSTANTS.items():
        if expression is constant:
            return [name]
    head = type(expression).__name__
    if _HEADS.get(head) is not type(expression):
        raise TypeError(f"cannot save {expression}: the file format has no SymPy {head}")
    return [head, *map(to_tree, expression.args)]


def from_tree(tree: Any) -> Any:
    """The expression. Text is only ever used as a name, and is never parsed."""
    match tree:
        case ["Symbol", str(name), dict(assumptions)]:
            return sympy.Symbol(name, **assumptions)
        case ["Function", str(name), *arguments]:
            return sympy.Function(name)(*map(from_tree, arguments))
        case ["Float", Fraction() | int() as value, int(bits)] if 0 < bits <= _MAX_BITS:
            return sympy.Float(encode(value), precision=bits)
        case [str(name)] if name in _CONSTANTS:
            return _CONSTANTS[name]
        case [str(head), *branches] if head in _HEADS:
            arguments = list(map(from_tree, branches))
            if head in _GROWING:
                _check_size(head, arguments)
            return _HEADS[head](*arguments)
        case list():
            raise ValueError(f"the content is damaged: {tree[:1]} starts no SymPy expression")
    return encode(as_scalar(tree))


def _check_size(head: str, arguments: list[Any]) -> None:
    counts = arguments[1:] if head == "Pow" else arguments
    count = max((abs(c) for c in counts if c.is_Rational), default=0)
    numbers = arguments[0].atoms(sympy.Rational)
    bits = max(((abs(n.p) * n.q).bit_length() for n in numbers), default=1)
    if count > MAX_POWER or count * bits > _MAX_BITS:
        raise ValueError(f"a {head} in the file is above the limit of {_MAX_BITS} bits")
