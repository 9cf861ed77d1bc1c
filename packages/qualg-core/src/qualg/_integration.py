"""The integration driver. The rules themselves come from plugins."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache

from qualg import _companions
from qualg._plugins import Registry, registry
from qualg._scalars.atoms import Integral, SingleVarFunctionScalar
from qualg._scalars.expression import (
    Factors,
    Scalar,
    Value,
    as_scalar,
    expand,
    product,
    terms_of,
    total,
)
from qualg._scalars.numbers import Number


def integrate_value(value: Value, variables: Collection[str]) -> Value:
    """Integrate each monomial over those of the variables that it holds."""
    order = sorted(variables)
    monomials = terms_of(expand(value)).values()
    return total(integrate_product(number, factors, order) for number, factors in monomials)


def integrate_product(number: Number, factors: Factors, variables: Sequence[str]) -> Value:
    """Integrate one monomial over the variables, in turn."""
    for done, variable in enumerate(variables, 1):
        inside = tuple([factor for factor in factors if variable in factor._variables])
        if not inside:
            continue
        outside = tuple([factor for factor in factors if variable not in factor._variables])
        terms = terms_of(_apply_rules(registry(), inside, variable)).values()
        if len(terms) != 1:
            rest = variables[done:]
            return total(integrate_product(number * n, outside + more, rest) for n, more in terms)
        ((coefficient, more),) = terms
        number, factors = number * coefficient, outside + more
    return expand(product((number, *factors)))


@lru_cache(maxsize=2**14)
def _apply_rules(plugins: Registry, factors: Factors, variable: str) -> Value:
    for rule in plugins.integration_rules:
        result = rule.apply(factors, variable)
        if result is not None:
            value = expand(as_scalar(result))
            if isinstance(value, Scalar) and value.has_variable(variable):
                raise ValueError(f"the integration rule {rule.name!r} left {variable} in {value}")
            return value
    _companions.require_integration_rules(plugins.working)
    if not all(isinstance(factor, SingleVarFunctionScalar) for factor in factors):
        raise ValueError(f"no integration rule knows {product(factors)}")
    return Integral(factors)
