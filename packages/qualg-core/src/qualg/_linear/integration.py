"""The integration driver. The rules themselves come from plugins."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

from qualg._linear.combination import Combination
from qualg._plugins import companions
from qualg._plugins.host import registry
from qualg._plugins.registry import Registry
from qualg._scalars.arithmetic import expand, product, total
from qualg._scalars.atoms import Integral, SingleVarFunctionScalar
from qualg._scalars.kinds import as_scalar, terms_of
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Factors, Scalar, Value
from qualg._scalars.variables import check_name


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
    companions.require_integration_rules(plugins.working)
    if not all(isinstance(factor, SingleVarFunctionScalar) for factor in factors):
        raise ValueError(f"no integration rule knows {product(factors)}")
    return Integral(factors)


def integrate(scalar: Any, variable: str | Iterable[str] | None = None) -> Any:
    """Integrate over all continuous variables, over one, or over several.

    A variable that does not occur changes nothing, and an integral that no rule knows stays as
    an `Integral`. A state or an operator is integrated over the variables of its base states
    already, so there this concerns only the others.
    """
    value = scalar if isinstance(scalar, Combination) else as_scalar(scalar)
    if variable is None:
        names = value.get_variables() if isinstance(value, Scalar | Combination) else set()
    else:
        several = isinstance(variable, Iterable) and not isinstance(variable, str)
        names = {check_name("variable", name) for name in (variable if several else [variable])}
    if not isinstance(value, Combination):
        return integrate_value(value, names)
    rows = (
        (sides, integrate_value(amplitude, names.difference(*(s.get_variables() for s in sides))))
        for sides, amplitude in value._terms.items()
    )
    return value._of(rows, value._sample)
