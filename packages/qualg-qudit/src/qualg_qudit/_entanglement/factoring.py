"""What the closed forms need of SymPy: factors, their signs, and `Max` and `log`."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Hashable
from typing import Any

import sympy
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from qualg import from_sympy, simplify, sqrt, subs, to_sympy
from qualg.scalars import ProductOfScalars, monomials
from qualg_qudit._entanglement.entries import total

# SymPy takes many seconds to factor a polynomial of more terms.
_MAX_TERMS = 150


def _factored(value: Any) -> Any:
    """The value as a SymPy product."""
    if isinstance(value, ProductOfScalars):
        return sympy.Mul(*map(_factored, value))
    expression = to_sympy(value)
    if expression.is_Pow and expression.exp.is_Integer:
        return _factored(from_sympy(expression.base)) ** expression.exp
    if not expression.is_Add:
        return expression
    # Multiplying out would round floats.
    return sympy.factor_terms(expression) if expression.has(sympy.Float) else _factored_sum(value)


@functools.lru_cache(maxsize=256)
def _factored_sum(value: Any) -> Any:
    if to_sympy(value).has(TrigonometricFunction):
        value = simplify(value)
    terms = [(number, Counter(atoms)) for number, atoms in monomials(value)]
    if not terms:
        return sympy.S.Zero
    # A heralded state has its probability under every term, which would slow SymPy down.
    common = functools.reduce(operator.and_, (atoms for _, atoms in terms))
    rest = to_sympy(total(ProductOfScalars([n, *(a - common).elements()]) for n, a in terms))
    factored = _factored_polynomial(rest) if len(terms) <= _MAX_TERMS else rest
    return sympy.Mul(factored, *map(_factored, common.elements()))


def _factored_polynomial(expression: Any) -> Any:
    # SymPy is slow over complex numbers, and multiplies out what is under roots.
    roots = (p for p in expression.atoms(sympy.Pow) if not p.exp.is_Integer and p.base.is_Add)
    opaque = sorted([sympy.I, *roots, *expression.atoms(sympy.Abs)], key=sympy.default_sort_key)
    masks = {part: sympy.Dummy() for part in opaque}
    images = dict(masks)
    # It would also turn exp(-t) into 1 / exp(t), which overflows.
    for power in sorted(expression.atoms(sympy.exp), key=sympy.default_sort_key):
        count = abs(power.exp.as_coeff_Mul(rational=True)[0].p)
        images[power] = masks.setdefault(sympy.exp(power.exp / count), sympy.Dummy()) ** count
    factored = sympy.factor(expression.xreplace(images))
    return factored.xreplace({mask: hidden for hidden, mask in masks.items()})


def _is_real(factor: Any) -> bool:
    value = from_sympy(factor)
    return bool(value == value.conjugate())


def _powers(value: Any) -> tuple[Any, Counter[Any]]:
    """A number and the exponent of each factor. A factor times its conjugate is a modulus."""
    number, powers = sympy.S.One, Counter[Any]()
    for factor in sympy.Mul.make_args(_factored(value)):
        base, exponent = factor.as_base_exp()
        if not exponent.is_Integer:
            base, exponent = factor, 1
        content, base = (base, sympy.S.One) if base.is_number else base.primitive()
        if base.could_extract_minus_sign():
            content, base = -content, -base
        number *= content**exponent
        if base != 1:
            powers[base] += int(exponent)
    for base in list(powers):
        partner = base.conjugate()
        if partner != base and powers[base] and powers[base] == powers[partner]:
            powers[sympy.Abs(base)] += powers.pop(base) + powers.pop(partner)
    return number, powers


def tidy(value: Any) -> Any:
    """The value in factors, unless that would lose the promise of a `qualg.sqrt` in it."""
    powers = to_sympy(value).atoms(sympy.Pow)
    if any(not power.exp.is_Integer and not power.base.is_nonnegative for power in powers):
        return value
    return from_sympy(_factored(value))


def unknown_signs(value: Any) -> tuple[int, frozenset[Hashable]]:
    """A real value has the sign of this integer times these real factors."""
    number, powers = _powers(value)
    factors = [base for base, exponent in powers.items() if _is_real(base) and exponent % 2]
    # The factors that may be complex are real together.
    rest = sympy.Mul(*(base**n for base, n in powers.items() if not _is_real(base)))
    factors += [number, rest] if number.is_real else [number * rest]
    unknown = frozenset(
        f for f in factors if not (f.is_extended_nonnegative or f.is_extended_nonpositive)
    )
    flips = sum(1 for f in factors if f.is_extended_nonpositive)
    return 0 if number.is_zero else (-1) ** flips, unknown


def split_root(square: Any) -> tuple[Any, Any]:
    """`outside` and `root`, such that `sqrt(square)` is `abs(outside) * root`."""
    number, powers = _powers(square)
    is_perfect = not any(exponent % 2 for exponent in powers.values())
    outside, inside = [], [abs(number) if is_perfect else number]
    for base, exponent in powers.items():
        pairs = int(exponent / 2) if is_perfect or _is_real(base) else 0
        outside.append(base**pairs)
        inside.append(base ** (exponent - 2 * pairs))
    return from_sympy(sympy.Mul(*outside)), sqrt(sympy.Mul(*inside))


def positive_part(value: Any) -> Any:
    """`Max(0, value)`."""
    if _may_round_to_complex(value):
        return (value + abs(value)) / 2
    return _applied(lambda x: sympy.Max(0, x), value)


def bits(weight: Any) -> Any:
    """`-w log2(w)`. A symbolic weight gives `-log2(|w|^w)`, which is also right at 0."""
    if to_sympy(weight).is_number:
        return -weight * from_sympy(sympy.expand_log(sympy.log(to_sympy(weight))) / sympy.log(2))
    # Rounding may take a weight that vanishes to below 0.
    power = abs(weight) ** (abs(weight) if _may_round_to_complex(weight) else weight)
    return -_applied(sympy.log, power) / sympy.log(2)


def _may_round_to_complex(value: Any) -> bool:
    return bool(to_sympy(value).has(sympy.I, sympy.conjugate))


def _applied(function: Any, value: Any) -> Any:
    # Unlike `to_sympy`, substitution keeps the promise of `qualg.sqrt`.
    argument = sympy.Dummy()
    return subs(function(argument), {argument: value})
