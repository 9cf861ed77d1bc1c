"""Many terms into one scalar, for engines that compute coefficients elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qualg._scalars.arithmetic import dot, wrap
from qualg._scalars.kinds import terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Value


def linear_form(values: Sequence[Value]) -> Callable[[Sequence[Number]], Value]:
    """Return the function from plain numbers `weights` to the sum of `weights[k] * values[k]`.

    The values must be expanded. Distinct monomials with the coefficient 1 need no arithmetic.
    """
    bare = {
        key: atoms
        for terms in map(terms_of, values)
        if len(terms) == 1
        for key, (number, atoms) in terms.items()
        if type(number) is int and number == 1
    }
    count, factors = len(bare) if len(bare) == len(values) else -1, list(bare.values())

    def weighted_sum(weights: Sequence[Number]) -> Value:
        if len(weights) == count and all(weights):
            return wrap(dict(zip(bare, zip(weights, factors))))  # noqa: B905
        return dot(list(zip(weights, values, strict=True)))

    return weighted_sum


def as_floats(value: Value) -> Value:
    """Return an expanded value with floats as coefficients. They remember their exact digits."""
    return linear_form([value])([1.0])
