"""Many terms into one scalar, for engines that compute coefficients elsewhere."""

from __future__ import annotations

from collections.abc import Sequence

from qualg._scalars.arithmetic import dot, wrap
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Scalar, Terms, Value


def weighted_sum(weights: Sequence[Number], values: Sequence[Value]) -> Value:
    """Return the sum of `weights[k] * values[k]`, for plain numbers and expanded values.

    Distinct monomials with the coefficient 1 need no arithmetic, and no object for each term.
    """
    terms: Terms = {}
    count = 0
    for weight, value in zip(weights, values, strict=True):
        own = value._terms if isinstance(value, Scalar) else {(): (value, ())}
        for key, (number, factors) in own.items():
            count += 1
            if type(number) is int and number == 1 and weight:
                terms[key] = weight, factors
    return wrap(terms) if len(terms) == count else dot(list(zip(weights, values, strict=True)))
