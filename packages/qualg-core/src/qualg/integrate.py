"""Integration over continuous variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qualg._integration import integrate_value
from qualg._linear.combination import Combination
from qualg._scalars.expression import Scalar, as_scalar
from qualg._scalars.variables import check_name

__all__ = ["integrate"]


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
