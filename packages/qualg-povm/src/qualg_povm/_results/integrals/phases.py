"""Means over uniform angles of `exp(i p.theta + sum over l of (c_l u_l + d_l / u_l))`.

Each `u_l` is `exp(i v_l.theta)`, for a vector `v_l` of integers. The mean is the constant term of
the Fourier series. If the vectors are independent, only one power of each `u_l` adds to it.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache
from typing import Any

import sympy

from qualg_povm._results.integrals.terms import Unsupported, in_exponentials, products

Vector = tuple[int, ...]


@lru_cache(maxsize=4096)
def mean(expression: Any, angles: tuple[Any, ...]) -> Any:
    """The mean of the expression over the angles."""
    return sympy.Add(
        *(
            constant * _mean_of_exponential(_exponent(factors), angles)
            for constant, factors in products(in_exponentials(expression, angles), angles)
        )
    )


def _exponent(factors: list[Any]) -> Any:
    """The logarithm of a product of exponentials."""
    for factor in factors:
        if not isinstance(factor, sympy.exp):
            raise Unsupported(f"there is no rule for {factor}")
    return sympy.Add(*(factor.exp for factor in factors))


def _split(exponent: Any, angles: tuple[Any, ...]) -> tuple[Any, Vector, dict[Vector, Any]]:
    """An exponent's constant, its `p`, and the coefficient of each `exp(i v.theta)` in it."""
    offset, slopes = sympy.S.Zero, dict.fromkeys(angles, sympy.S.Zero)
    waves: dict[Vector, Any] = defaultdict(int)
    for constant, factors in products(exponent, angles):
        if len(factors) == 1 and factors[0] in slopes:
            slopes[factors[0]] += constant
        elif not factors:
            offset += constant
        else:
            shift, vector, nested = _split(_exponent(factors), angles)
            if nested:
                raise Unsupported("its exponentials are nested too deeply")
            waves[vector] += constant * sympy.exp(shift)
    offset += waves.pop((0,) * len(angles), 0)
    turns = [sympy.expand(slope / sympy.I) for slope in slopes.values()]
    if not all(turn.is_Integer for turn in turns):
        raise Unsupported(f"exp({exponent}) does not have the period 2 pi")
    expanded = {vector: sympy.expand(c) for vector, c in waves.items()}
    return offset, tuple(map(int, turns)), {v: c for v, c in expanded.items() if c != 0}


def _mean_of_exponential(exponent: Any, angles: tuple[Any, ...]) -> Any:
    offset, turns, waves = _split(exponent, angles)
    vectors = tuple(sorted({max(vector, _opposite(vector)) for vector in waves}))
    powers = _cancelling_powers(vectors, turns)
    if powers is None:
        return sympy.S.Zero
    result = sympy.exp(sympy.expand(offset))
    for vector, power in zip(vectors, powers, strict=True):
        c, d = (waves.get(v, sympy.S.Zero) for v in (vector, _opposite(vector)))
        result *= (
            _laurent_coefficient(c, d, power) if power >= 0 else _laurent_coefficient(d, c, -power)
        )
    return result


def _opposite(vector: Vector) -> Vector:
    return tuple(-entry for entry in vector)


@lru_cache(maxsize=4096)
def _cancelling_powers(vectors: tuple[Vector, ...], turns: Vector) -> Vector | None:
    """The integers `n` with `p + sum of n_l v_l = 0`, if there are any."""
    reduced, pivots = sympy.Matrix([*vectors, _opposite(turns)]).T.rref()
    if pivots[: len(vectors)] != tuple(range(len(vectors))):
        raise Unsupported("the phases that beat in its exponent are not independent")
    powers = reduced[: len(vectors), -1]
    is_solved = len(pivots) == len(vectors) and all(power.is_Integer for power in powers)
    return tuple(map(int, powers)) if is_solved else None


@lru_cache(maxsize=4096)
def _laurent_coefficient(c: Any, d: Any, power: int) -> Any:
    """The coefficient of `u^power` in `exp(c u + d / u)`: `(c / r)^power I_power(2 r)`.

    Here `r` is either root of `c d`.
    """
    c, d = sympy.factor_terms(c), sympy.factor_terms(d)
    root = c if c == d else _root(c * d)
    if root != 0 and sympy.denom(c / root).is_number:
        return (c / root) ** power * sympy.besseli(power, 2 * root)
    # I_n(2 r) / r = (I_(n-1) - I_(n+1)) / n removes the division, which fails where r is 0.
    weights = {power: sympy.S.One}
    for _ in range(power):
        earlier, weights = weights, defaultdict(int)
        for order, weight in earlier.items():
            weights[order - 1] += weight / order
            weights[order + 1] -= weight / order
    return c**power * sum(w * sympy.besseli(order, 2 * root) for order, w in weights.items())


def _root(square: Any) -> Any:
    """A square root of either sign, with squares and squared moduli taken out."""
    powers = square.as_powers_dict()
    outside = inside = sympy.S.One
    while powers:
        base, exponent = powers.popitem()
        if exponent.is_Integer and powers.get(base.conjugate()) == exponent:
            outside *= abs(base) ** powers.pop(base.conjugate())
        else:
            pairs = exponent // 2 if exponent.is_Integer else 0
            outside *= base**pairs
            inside *= base ** (exponent - 2 * pairs)
    return outside * sympy.sqrt(inside)
