"""The simplifications that need more than polynomial arithmetic."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any

import sympy

from qualg._scalars.arithmetic import as_exact, expand, map_factors, monomials, product, total
from qualg._scalars.atoms import SympyFactor
from qualg._scalars.bridge.algebraic import by_monomial, with_plain_coefficients
from qualg._scalars.bridge.conversion import encode, from_sympy
from qualg._scalars.bridge.lock import exclusive
from qualg._scalars.bridge.quotients import cancelled
from qualg._scalars.bridge.symbols import RealRoot, is_constant
from qualg._scalars.exact import ExactNumber, exact_sqrt
from qualg._scalars.kinds import as_scalar, leaves, terms_of
from qualg._scalars.scalar import Atom, Factors, Scalar, Value

# SymPy's general simplifier takes seconds beyond this many operations.
_MAX_OPERATIONS = 120
_MAX_ORDER = 360
_FULL_TURN = 2 * sympy.pi * sympy.I


def is_power(expression: Any) -> bool:
    """Whether a product with another power of the same base can be written more simply."""
    return isinstance(expression, sympy.Pow | sympy.exp | sympy.Abs | RealRoot)


def merge_powers(factors: Factors) -> Value | None:
    """The product with powers of one base joined, or None if no two factors share a base."""
    groups: dict[Any, list[Scalar]] = defaultdict(list)
    for place, factor in enumerate(factors):
        groups[place if factor._variables else _base(factor)].append(factor)
    merging = [
        group
        for group in groups.values()
        if len(group) > 1 and any(f._serial < 0 and isinstance(f, Atom) for f in group)
    ]
    if not merging:
        return None
    merged = {id(factor) for group in merging for factor in group}
    rest = [factor for factor in factors if id(factor) not in merged]
    return product([*rest, *(_join(tuple(map(encode, group))) for group in merging)], merge=False)


def _base(factor: Scalar) -> Any:
    if factor._power_base is None:
        is_own = not isinstance(factor, SympyFactor)
        factor._power_base = encode(factor) if is_own else encode(factor).as_base_exp()[0]
    return factor._power_base


@lru_cache(maxsize=4096)
def _join(powers: tuple[Any, ...]) -> Value:
    return from_sympy(sympy.Mul(*powers))


def is_zero_constant(expression: Any) -> bool:
    """Whether a SymPy expression is a constant that equals zero."""
    if not is_constant(expression) or expression.has(sympy.nan) or expression.is_infinite:
        return False
    return not with_plain_coefficients(expand(from_sympy(expression)))


@exclusive
def is_never_positive(value: Value) -> bool:
    """Whether SymPy can show that no values of the symbols make it positive."""
    expression = encode(value)
    parts = {
        symbol: sympy.Dummy(real=True) + sympy.I * sympy.Dummy(real=True)
        for symbol in expression.free_symbols
        if symbol.is_real is None
    }
    expression = sympy.expand(expression.xreplace(parts))
    return bool(expression.is_nonpositive or sympy.factor(expression).is_nonpositive)


@exclusive
def denested(root: Scalar) -> Value:
    """A square root of a constant without the roots inside it, where they can be taken out."""
    expression = encode(root)
    is_short = is_constant(expression) and sympy.count_ops(expression) <= _MAX_OPERATIONS // 8
    return from_sympy(sympy.sqrtdenest(expression)) if is_short else root


def exact_root(expression: Any) -> Value | None:
    """The sum of square roots that a nested one equals, if there is one."""
    if expression.is_Pow and expression.exp.is_Rational and expression.exp.q == 2:
        if not isinstance(from_sympy(expression.base), ExactNumber):
            return None
        root = expand(denested(SympyFactor(sympy.sqrt(expression.base))))
        if isinstance(root, ExactNumber):
            return as_scalar(root**expression.exp.p)
    return None


def monic_factors(coefficients: list[Value]) -> list[list[Value]]:
    """The factors of a polynomial, with repeats. All have their highest coefficient, 1, first."""
    # Roots and functions count as further variables.
    x = sympy.Dummy()
    masks: dict[Scalar, Any] = defaultdict(sympy.Dummy)
    terms = [
        sympy.Mul(encode(part), x**degree, *(masks[atom] for atom in (*atoms, *root)))
        for degree, coefficient in enumerate(reversed(coefficients))
        for number, atoms in monomials(as_exact(coefficient))
        for part, root in _by_root(number)
    ]
    shown = {mask: encode(atom) for atom, mask in masks.items()}
    factors = []
    for factor, count in sympy.Poly(sympy.Add(*terms), x, *shown).factor_list()[1]:
        first, *rest = sympy.Poly(factor.as_expr(), x).all_coeffs()
        factors += [[1, *(expand(from_sympy((c / first).xreplace(shown))) for c in rest)]] * count
    return factors


def _by_root(number: Any) -> list[tuple[Any, list[Any]]]:
    parts = number.terms() if isinstance(number, ExactNumber) else {1: number}
    return [(part, [exact_sqrt(r)] * (r != 1)) for r, part in parts.items()]


@exclusive
def shorten(scalar: Scalar) -> Value:
    """An equal value that is no longer than the expanded `scalar`."""
    by_functions: dict[tuple[int, ...], tuple[Factors, list[Value]]] = {}
    for number, factors in terms_of(_polynomial_identities(scalar)).values():
        functions = tuple(factor for factor in factors if factor._variables)
        key = tuple(sorted(factor._serial for factor in functions))
        rest = product([number, *(f for f in factors if not f._variables)], merge=False)
        by_functions.setdefault(key, (functions, []))[1].append(rest)
    return total(
        product([_ask_sympy(total(parts)), *functions])
        for functions, parts in by_functions.values()
    )


def _polynomial_identities(scalar: Scalar) -> Value:
    """Use `|z|^2 = z conj(z)`, and the relations of roots, sines and phases that save terms."""
    value = _with_fewer_phases(with_plain_coefficients(expand(_without_moduli(scalar))))
    if not isinstance(value, Scalar):
        return value
    for atom in leaves(value):
        if isinstance(atom, SympyFactor) and isinstance(atom.expression, sympy.sin):
            cosine = from_sympy(sympy.cos(atom.expression.args[0]))
            candidate = with_plain_coefficients(_replace_squares(value, atom, 1 - cosine * cosine))
            if len(terms_of(candidate)) < len(terms_of(value)):
                value = candidate
    return value


def _with_fewer_phases(value: Value) -> Value:
    """Reduce roots of unity by their cyclotomic polynomial, which SymPy takes seconds to find."""
    turns = {
        atom: turn
        for atom in (leaves(value) if isinstance(value, Scalar) else ())
        if isinstance(atom, SympyFactor)
        and isinstance(atom.expression, sympy.exp)
        and (turn := atom.expression.exp / _FULL_TURN).is_Rational
    }
    order = math.lcm(*(turn.q for turn in turns.values()))
    if not isinstance(value, Scalar) or not 1 < order <= _MAX_ORDER:
        return value
    x = sympy.Dummy()
    relation = sympy.cyclotomic_poly(order, x, polys=True)
    images: dict[Scalar, Value] = {}
    for atom, turn in turns.items():
        remainder = sympy.Poly(x ** (turn % 1 * order), x) % relation
        powers = (c * sympy.exp(_FULL_TURN * k / order) for (k,), c in remainder.terms())
        images[atom] = from_sympy(sympy.Add(*powers))
    candidate = expand(map_factors(value, lambda factor: images.get(factor, factor)))
    return candidate if len(terms_of(candidate)) < len(terms_of(value)) else value


def _without_moduli(scalar: Scalar) -> Value:
    value: Value = scalar
    for atom in leaves(scalar):
        if isinstance(atom, SympyFactor) and isinstance(atom.expression, sympy.Abs):
            inner = from_sympy(atom.expression.args[0])
            value = _replace_squares(value, atom, inner * inner.conjugate())
    return value


def _replace_squares(value: Value, atom: Atom, square: Value) -> Value:
    terms = []
    for number, factors in terms_of(value).values():
        others = [factor for factor in factors if factor is not atom]
        pairs, odd = divmod(len(factors) - len(others), 2)
        terms.append(product([number, *others, *[atom] * odd, *[square] * pairs]))
    return expand(total(terms))


def _ask_sympy(value: Value) -> Value:
    if not isinstance(value, Scalar) or not any(atom._is_function for atom in leaves(value)):
        return value
    if sum(len(factors) for _, factors in value._terms.values()) > 20 * _MAX_OPERATIONS:
        return value
    expression = encode(value)
    # SymPy rounds floats as it sees fit and tries to do integrals, so both are hidden from it.
    hidden = {abs(number): sympy.Dummy(positive=True) for number in expression.atoms(sympy.Float)}
    masks = {n: sympy.sign(n) * hidden[abs(n)] for n in expression.atoms(sympy.Float)}
    masks |= {n: sympy.S(int(n)) for n in masks if abs(n) - 1 == 0}
    for integral in expression.atoms(sympy.Integral):
        masks[integral] = hidden[integral] = sympy.Dummy()
    masked = expression.xreplace(masks)
    powers = masked.atoms(sympy.Pow, sympy.exp)
    is_long = len(value._terms) > _MAX_OPERATIONS // 8
    is_rational = all(power.is_Pow and power.exp.is_Integer for power in powers)
    candidates = [masked if is_long and is_rational else sympy.powsimp(masked)]
    # An algebraic constant that has come this far is known not to be zero.
    if masked.is_number and any(by_monomial(value)) and abs(masked.evalf(30)) < 1e-25:
        candidates.append(sympy.S.Zero if masked.equals(0) else masked)
    # A long constant seldom gets shorter, and it can be had as a float at any time.
    limit = _MAX_OPERATIONS // 8 if masked.is_number else _MAX_OPERATIONS
    if any(power.is_Pow and power.exp.is_negative for power in powers):
        if (fraction := cancelled(masked)) is None:
            limit = 0  # the general simplifier would multiply the fraction out as well
        else:
            candidates.append(fraction)
    if sympy.count_ops(shortest := min(candidates, key=sympy.count_ops)) <= limit:
        shortest = min(shortest, sympy.simplify(shortest), key=sympy.count_ops)
    if sympy.count_ops(shortest) >= sympy.count_ops(masked) or shortest.has(sympy.Piecewise):
        return value
    result = from_sympy(shortest.xreplace({mask: shown for shown, mask in hidden.items()}))
    return map_factors(result, lambda factor: factor) if isinstance(result, Scalar) else result
