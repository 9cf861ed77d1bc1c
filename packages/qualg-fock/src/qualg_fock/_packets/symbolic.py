"""The integrals of SymPy functions whose closed forms are quick and safe. This loads SymPy.

They are a polynomial times a Gaussian, and a rational function times the phase of a delay.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from qualg import to_sympy
from qualg_fock._packets.expressions import FREQUENCY, body, with_exact_floats
from qualg_fock._packets.links import Peak

_MAX_DEGREE = 24
_MAX_POLES = 6


def integral(factors: Sequence[tuple[Any, bool]]) -> Any:
    """The integral of a product of (Peak or Lambda, is it conjugated), or None."""
    given = [_expression(function) for function, _ in factors]
    parts = list(map(with_exact_floats, given))
    if not all(symbol.is_real for part in parts for symbol in part.free_symbols):
        return None
    exponent, rest = sympy.S.Zero, sympy.S.One
    for part, (_, is_conjugated) in zip(parts, factors, strict=True):
        for factor in sympy.Mul.make_args(part.conjugate() if is_conjugated else part):
            if isinstance(factor, sympy.exp):
                exponent += factor.exp
            else:
                rest *= factor
    height, rest = rest.as_independent(FREQUENCY, as_Add=False)
    polynomial = exponent.as_poly(FREQUENCY)
    if polynomial is None or polynomial.degree() > 2 or not rest.is_rational_function(FREQUENCY):
        return None
    constant, linear, quadratic = map(polynomial.nth, range(3))
    if quadratic == 0:
        value = _by_residues(rest, linear / sympy.I, constant)
    else:
        value = _by_moments(rest, -quadratic, linear, constant)
    if value is None:
        return None
    number, formula = (height * value).as_independent(*(height * value).free_symbols, as_Add=False)
    return formula * (number.evalf(17) if any(x.has(sympy.Float) for x in given) else number)


def _expression(function: Any) -> Any:
    if not isinstance(function, Peak):
        return body(function)
    center, width, delay, _ = map(to_sympy, function.scalars())
    offset, phase = FREQUENCY - center, sympy.exp(sympy.I * FREQUENCY * delay)
    if function.is_gaussian:
        height = 1 / sympy.sqrt(sympy.sqrt(2 * sympy.pi) * width)
        return height * sympy.exp(-(offset**2) / (4 * width**2)) * phase
    return sympy.sqrt(width / (2 * sympy.pi)) * phase / (width / 2 - sympy.I * offset)


def _by_moments(weight: Any, a: Any, b: Any, c: Any) -> Any:
    """The integral of `weight exp(-a w^2 + b w + c)`."""
    polynomial = weight.as_poly(FREQUENCY)
    if polynomial is None or polynomial.degree() > _MAX_DEGREE or not sympy.re(a).is_positive:
        return None
    moments = [sympy.S.Zero, sympy.S.One]
    for n in range(polynomial.degree()):
        moments.append(sympy.expand((b * moments[-1] + n * moments[-2]) / (2 * a)))
    mean = sympy.factor(sum(term * moments[n + 1] for (n,), term in polynomial.terms()))
    decay, angle = map(sympy.factor, (b**2 / (4 * a) + c).as_real_imag())
    return mean * sympy.sqrt(sympy.factor(sympy.pi / a)) * sympy.exp(decay + sympy.I * angle)


def _by_residues(function: Any, lag: Any, c: Any) -> Any:
    """The integral of `function exp(i lag w + c)`, closed on the side where it decays."""
    top, bottom = function.as_numer_denom()
    degree = sympy.degree(bottom, FREQUENCY)
    if not sympy.degree(top, FREQUENCY) + 2 <= degree <= _MAX_POLES:
        return None
    poles: dict[Any, int] = {}
    for base, power in bottom.as_powers_dict().items():
        if sympy.degree(base, FREQUENCY) in (1, 2):
            for root, count in sympy.roots(base, FREQUENCY).items():
                poles[root] = poles.get(root, 0) + count * power
    side = 1 if lag.is_nonnegative else -1 if lag.is_nonpositive else None
    signs = {pole: sympy.sign(sympy.im(pole)) for pole in poles}
    if side is None or sum(poles.values()) != degree or not set(signs.values()) <= {1, -1}:
        return None
    inside = [pole for pole in poles if signs[pole] == side]
    # With a delay, two poles would leave 0/0 in the formula at the values where they meet.
    if lag != 0 and len(inside) > 1:
        return None
    total = sympy.S.Zero
    for pole in inside:
        others = sympy.Mul(*((FREQUENCY - p) ** n for p, n in poles.items() if p != pole))
        regular = top * sympy.exp(sympy.I * lag * FREQUENCY + c) / others
        derivative = regular.diff((FREQUENCY, poles[pole] - 1)).subs(FREQUENCY, pole)
        total += derivative / sympy.factorial(poles[pole] - 1)
    return sympy.factor(side * 2 * sympy.pi * sympy.I * total / sympy.LC(bottom, FREQUENCY))
