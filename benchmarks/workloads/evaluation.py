"""Sweeps of formulas. The first three need no more than floats, and the last one does."""

import math

import numpy as np
import sympy

import qualg

SYMBOLS = sympy.symbols("e d m", positive=True)


def _against_numpy(expression, scalar, points):
    ranges = (0.05, 0.95), (0.01, 0.2), (0.3, 2.5)
    rng = np.random.default_rng(0)
    values = {s: rng.uniform(*ends, points) for s, ends in zip(SYMBOLS, ranges, strict=True)}

    def check(result):
        expected = sympy.lambdify(SYMBOLS, expression, "numpy")(*values.values())
        np.testing.assert_allclose(result, expected, rtol=1e-9)

    return lambda: qualg.evaluate(scalar, values), check


def polynomial(points):
    """An expanded polynomial of 165 terms."""
    e, d, m = SYMBOLS
    expression = (1 + e / 3 - d + m / 7) ** 8
    return _against_numpy(expression, qualg.expand(expression), points)


def functions(points):
    """An expanded sum of products of exponentials, cosines, roots and quotients."""
    e, d, m = SYMBOLS
    expression = (2 - sympy.exp(-e * m) + d * sympy.cos(m / 3) + sympy.sqrt(1 - e) / (1 + m)) ** 3
    return _against_numpy(expression, qualg.expand(expression), points)


def product(points):
    """A short product of sums, where the error bound costs most beside the value."""
    e, d, m = SYMBOLS
    expression = (1 - e) * (1 - d * e) * (1 - sympy.exp(-m * e)) / (1 + m**2)
    return _against_numpy(expression, qualg.from_sympy(expression), points)


def cancelling(points):
    """A product of small differences, expanded into 1,000 terms that cancel to 120 digits."""
    e, d, m = SYMBOLS
    clicks = 1 - sympy.exp(-e * m), 1 - sympy.erfc(e), sympy.besseli(0, e + d) - 1
    scalar = qualg.expand(math.prod(qualg.from_sympy(click) ** 9 for click in clicks))
    efficiency = np.logspace(-3, -2, points)

    def check(result):
        erf = np.array([*map(math.erf, efficiency)])
        half = (efficiency + 1e-6) / 2
        bessel = sum(half ** (2 * k) / math.factorial(k) ** 2 for k in range(1, 6))
        np.testing.assert_allclose(result, (-np.expm1(-efficiency / 2) * erf * bessel) ** 9, 1e-9)

    return lambda: qualg.evaluate(scalar, {e: efficiency, d: 1e-6, m: 0.5}), check
