"""The methods of a formula that have nothing to do for a number."""

from collections.abc import Mapping
from typing import Any, Self

from qualg._scalars.variables import HasVariables


class Constant(HasVariables):
    """A number that can stand where a `Scalar` is expected."""

    __slots__ = ()

    def expand(self) -> Self:
        """Return the number."""
        return self

    def simplify(self, full: bool = True) -> Self:
        """Return the number."""
        return self

    def subs(self, mapping: Mapping[Any, Any]) -> Self:
        """Return the number, which has no symbols."""
        return self

    def is_zero(self) -> bool:
        """Whether the number is 0."""
        return not self

    def is_one(self) -> bool:
        """Whether the number is 1."""
        return self == 1  # type: ignore[comparison-overlap]

    def replace_var(self, old_variable: str | None = None, new_variable: str | None = None) -> Self:
        """Return the number, which has no variables."""
        return self
