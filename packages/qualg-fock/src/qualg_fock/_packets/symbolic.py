"""The integrals of SymPy functions whose closed forms are quick and safe. This loads SymPy.

They are a polynomial times a Gaussian, and a rational function times the phase of a delay.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from qualg import to_sympy
from qualg.scalars import Value
from qualg_fock._packets.arithmetic import FACTORED_SYMBOLS
from qualg_fock._packets.expressions import FREQUENCY, FloatsLast, body, with_exact_floats
from qualg_fock._packets.links import Peak

_MAX_DEGREE = 24
_MAX_POLES = 6


def integral(factors: Sequence[tuple[Any, bool]]) -> Value | None:
    """The integral of a product of (Peak or Lambda, is it conjugated), or None."""
    floats = FloatsLast()
    # Where the values of floats decide on which side a pole lies, they go in as fractions.
    for convert in floats.hidden, with_exact_floats:
        if (formula := _integral(factors, convert)) is not None:
            return floats.put_in(formula)
    return None


def squared_norm(function: Any) -> float | None:
    """The integral of the squared modulus, if it is seen to be a number."""
    norm = _integral([(function, True), (function, False)], with_exact_floats)
    return abs(complex(norm)) if norm is not None and (norm := norm.simplify()).is_number else None


def _integral(factors: Sequence[tuple[Any, bool]], convert: Callable[[Any], Any]) -> Any:
    parts = [_expression(function, convert) for function, _ in factors]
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
    return None if value is None else height * value


def _expression(function: Any, convert: Callable[[Any], Any]) -> Any:
    if not isinstance(function, Peak):
        return convert(body(function))
    center, width, delay, _ = (convert(to_sympy(scalar)) for scalar in function.scalars())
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
    mean = _tidy(sum(term * moments[n + 1] for (n,), term in polynomial.terms()))
    decay, angle = map(sympy.factor, (b**2 / (4 * a) + c).as_real_imag())
    return mean * sympy.sqrt(sympy.factor(sympy.pi / a)) * sympy.exp(decay + sympy.I * angle)


def _by_residues(function: Any, lag: Any, c: Any) -> Any:
    """The integral of `function exp(i lag w + c)`, closed on the side where it decays."""
    top, bottom = function.as_numer_denom()
    degree = sympy.degree(bottom, FREQUENCY)
    if not sympy.degree(top, FREQUENCY) + 2 <= degree <= _MAX_POLES:
        return None
    poles = [
        root
        for base, power in bottom.as_powers_dict().items()
        if sympy.degree(base, FREQUENCY) in (1, 2)
        for root in sympy.roots(base, FREQUENCY, multiple=True) * int(power)
    ]
    side = 1 if lag.is_nonnegative else -1 if lag.is_nonpositive else None
    inside, outside = ([p for p in poles if sympy.sign(sympy.im(p)) == s] for s in (1, -1))
    if side is None or len(inside) + len(outside) != degree:
        return None
    inside, outside = (inside, outside)[::side]
    # With a delay, two poles would leave 0/0 in the formula at the values where they meet.
    if lag != 0 and len(set(inside)) > 1:
        return None
    if not inside:
        return sympy.S.Zero
    total = _sum_of_residues(top, lag, inside, outside) / sympy.LC(bottom, FREQUENCY)
    wave = sympy.exp(sympy.expand_mul(sympy.I * lag * inside[0] + c))
    return _tidy(side * 2 * sympy.pi * sympy.I * total) * wave


def _sum_of_residues(top: Any, lag: Any, inside: list[Any], outside: list[Any]) -> Any:
    """The divided difference of `top exp(i lag (w - pole)) / product(w - outside)` at the poles.

    Leibniz's rule builds it factor by factor, without dividing by the gap between two of them.
    """
    wave = [(sympy.I * lag) ** n / sympy.factorial(n) for n in range(len(inside))]
    row = [0] * len(inside)
    for coefficient in top.as_poly(FREQUENCY).all_coeffs():
        columns = zip(inside, row, [0, *row], wave, strict=False)
        row = [pole * own + before + coefficient * term for pole, own, before, term in columns]
    for other in outside:
        for n, pole in enumerate(inside):
            row[n] = (row[n] - (row[n - 1] if n else 0)) / (pole - other)
    return row[-1]


def _tidy(formula: Any) -> Any:
    return sympy.factor(formula) if len(formula.free_symbols) <= FACTORED_SYMBOLS else formula
