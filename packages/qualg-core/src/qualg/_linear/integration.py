"""The integration driver. The rules themselves come from plugins."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from qualg._linear import actions
from qualg._linear.combination import Combination
from qualg._plugins import companions
from qualg._plugins.host import registry
from qualg._plugins.registry import Registry
from qualg._scalars.arithmetic import expand, product, total
from qualg._scalars.atoms import Integral, SingleVarFunctionScalar, SympyFactor, Variable
from qualg._scalars.kinds import as_scalar, coerce, leaves, terms_of
from qualg._scalars.misuse import MisuseError
from qualg._scalars.numbers import Number
from qualg._scalars.scalar import Factors, Scalar, Value
from qualg._scalars.symbols import symbols_of
from qualg._scalars.variables import check_name

_Terms = TypeVar("_Terms", bound=Combination)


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
    if isinstance(scalar, actions.Action):
        raise MisuseError(
            "an action is integrated over the variables of its weight: write f(w) * (A * B), with"
            " DeltaFunction(w, v) * (A(w) * B(v)) for the weight 1"
        )
    value = scalar if isinstance(scalar, Combination) else coerce(scalar)
    if value is None:
        raise MisuseError(f"integrate takes a scalar, a state or an operator, not {scalar!r}")
    if variable is None:
        names = value.get_variables() if isinstance(value, Scalar | Combination) else set()
    else:
        several = isinstance(variable, Iterable) and not isinstance(variable, str)
        names = {check_name("variable", name) for name in (variable if several else [variable])}
    if not isinstance(value, Combination):
        _check_namesakes([value], names)
        return integrate_value(value, names)
    _check_namesakes(value._terms.values(), names)
    return integrate_free(value, names)


def integrate_free(obj: _Terms, variables: set[str]) -> _Terms:
    """Integrate each term over those of the variables that its base states do not hold."""
    rows = (
        (sides, integrate_value(a, variables.difference(*(s.get_variables() for s in sides))))
        for sides, a in obj._terms.items()
    )
    return obj._of(rows, obj._sample)


def _check_namesakes(values: Iterable[Value], variables: set[str]) -> None:
    """A symbol named like a variable would leave the integral, which is never what was meant."""
    for atom in {a for value in values if isinstance(value, Scalar) for a in leaves(value)}:
        if not isinstance(atom, SympyFactor | Variable):
            continue
        for name in sorted(variables & symbols_of([atom]).keys()):
            message = (
                f"there are two {name}: the variable of integration, and a symbol in {atom} that is"
                f" a constant. Rename one, or write SingleVarFunctionScalar('g', {name!r}) and give"
                " g its formula in subs or evaluate"
            )
            if isinstance(atom, SympyFactor):
                raise ValueError(message)
            # Programs for the paper's version may have a Variable of that name on purpose.
            warnings.warn(message, stacklevel=3)
