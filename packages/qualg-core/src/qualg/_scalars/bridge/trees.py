"""SymPy expressions as nested lists, `[head, *arguments]`, over a fixed set of heads."""

from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.piecewise import ExprCondPair

from qualg._scalars.bridge.conversion import encode, from_sympy, parameters
from qualg._scalars.bridge.symbols import RealRoot, is_constant
from qualg._scalars.kinds import as_scalar

_CONSTANTS = {name: getattr(sympy, name) for name in ("pi", "E", "I", "EulerGamma", "GoldenRatio")}
_CONSTANTS |= {"true": sympy.true, "false": sympy.false, "oo": sympy.oo, "-oo": -sympy.oo}
_HEAD_NAMES = """
    Add Mul Pow Abs conjugate re im arg sign exp log sin cos tan cot sec csc sinc asin acos atan
    atan2 sinh cosh tanh coth sech csch asinh acosh atanh erf erfc erfi Min Max floor ceiling
    Heaviside factorial binomial gamma besselj besseli Piecewise Equality Unequality LessThan
    StrictLessThan GreaterThan StrictGreaterThan And Or Not
"""
_HEADS = {name: getattr(sympy, name) for name in _HEAD_NAMES.split()}
_HEADS |= {"RealRoot": RealRoot, "ExprCondPair": ExprCondPair}
_MAX_BITS = 10**6
# Roots and logarithms test their numbers for primes, in steps of cubic cost.
_MAX_BITS_IN_FUNCTION = 8192
# A scalar holds a power as repeated factors, and is saved so. Only other writers need this.
_MAX_DEGREE = 1000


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
    expression = _built(tree)
    if not isinstance(expression, sympy.Expr):
        raise ValueError(f"the content is damaged: {expression} is no scalar")
    if _degree(expression) > _MAX_DEGREE:
        raise ValueError(f"a power in the file is above the limit of {_MAX_DEGREE} factors")
    return expression


def _built(tree: Any) -> Any:
    match tree:
        case ["Symbol", str(name), dict(assumptions)]:
            return sympy.Symbol(name, **assumptions)
        case ["Function", str(name), *arguments]:
            return sympy.Function(name)(*map(_built, arguments))
        case ["Float", Fraction() | int() as value, int(bits)] if 0 < bits <= _MAX_BITS:
            return sympy.Float(encode(value), precision=bits)
        case [str(name)] if name in _CONSTANTS:
            return _CONSTANTS[name]
        case [str(head), *branches] if head in _HEADS:
            arguments = list(map(_built, branches))
            _check_size(head, arguments)
            return _HEADS[head](*arguments)
        case list():
            raise ValueError(f"the content is damaged: {tree[:1]} starts no SymPy expression")
    return encode(as_scalar(tree))


def _degree(expression: Any) -> int:
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return int(expression.exp) * _degree(expression.base)
    return max(map(_degree, expression.args)) if expression.is_Add or expression.is_Mul else 1


def _check_size(head: str, arguments: list[Any]) -> None:
    """Refuse a step that makes a huge number at once, since nothing could interrupt it."""
    is_arithmetic = head in ("Add", "Mul") or (head == "Pow" and arguments[-1].is_Integer)
    if not is_arithmetic and max(map(_height, arguments), default=0) > _MAX_BITS_IN_FUNCTION:
        raise ValueError(
            f"a number in a {head} in the file is above the limit of {_MAX_BITS_IN_FUNCTION} bits"
        )
    operands = arguments[1:] if head == "Pow" else [] if head in ("Add", "Mul") else arguments
    bits = [_magnitude(operand) for operand in operands if is_constant(operand)]
    match head, arguments:
        case "Pow", [base, exponent]:
            bits.append(_bits_of_power(base, exponent))
        case "exp", [exponent]:
            bits.append(_bits_of_power(sympy.E, exponent))
        case "binomial", [top, count] if count.is_Integer and top.is_number and not top.is_Rational:
            bits.append(count**4)  # the product is multiplied out
        case ("factorial" | "binomial" | "gamma", [first, *_]):
            bits += [abs(count) * _height(first) for count in arguments if count.is_Rational]
    if max(bits, default=0) > _MAX_BITS:
        raise ValueError(f"the {head} in the file is above the limit of {_MAX_BITS} bits")


def _magnitude(constant: Any) -> int:
    """The bits before the point. Work on a function of the constant needs as many."""
    parts = sympy.N(constant, 3).atoms(sympy.Float)
    return max((exponent + bits for _, _, exponent, bits in (x._mpf_ for x in parts)), default=0)


def _height(expression: Any) -> int:
    """The bits of its longest fraction."""
    numbers = expression.atoms(sympy.Rational)
    return max(((abs(n.p) * n.q - 1).bit_length() for n in numbers), default=0)


def _bits_of_power(base: Any, exponent: Any) -> Any:
    """The size of the exact number that SymPy would work out for a power."""
    bits = 0
    for factor in sympy.Mul.make_args(base):
        root, inner = factor.as_base_exp()
        total = inner * exponent
        if root is sympy.E:  # exp(n log x) becomes x**n
            for term in total.atoms(sympy.Mul):
                logs = (part for part in term.args if isinstance(part, sympy.log))
                bits += sum(_bits_of_power(log.args[0], term / log) for log in logs)
        elif (count := total.as_coeff_Add()[0]).is_Rational:
            # The root of p * q**2 is written with the power count.p of p.
            is_fine = root.is_Rational and count.q > _MAX_BITS**0.5
            is_mixed = is_fine and not _is_power_of_square_free(abs(root.p) * root.q)
            bits += abs(count.p if is_mixed else count) * _height(root)
    return bits


def _is_power_of_square_free(number: int) -> bool:
    """Whether all primes that SymPy looks for divide it equally often."""
    factors = sympy.factorint(number, limit=2**15, use_rho=False, use_pm1=False, use_ecm=False)
    return len(set(factors.values())) < 2
