"""Coherent states of one mode of light, as a QuAlg plugin that uses only public names."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, Self, final

from qualg import BaseState, State, exp, expand, latex
from qualg.plugins import hookimpl
from qualg.scalars import Value, as_scalar

__all__ = ["BaseCoherentState", "coherent"]

# Beyond this distance between two labels, their overlap is below the smallest float.
_FAR = 40


@final
class BaseCoherentState(BaseState):
    """`|alpha>`, the normalized eigenstate of the annihilation operator with eigenvalue `alpha`.

    One base state is one mode. QuAlg puts several side by side, so `@` needs no code here.
    """

    __slots__ = ("_alpha",)

    def __init__(self, alpha: Any) -> None:
        # Expanding gives equal labels one spelling, so that their terms add up.
        self._alpha = expand(as_scalar(alpha))

    @property
    def alpha(self) -> Any:
        """The complex amplitude: a number or a scalar."""
        return self._alpha

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseCoherentState) and self.alpha == other.alpha

    def __hash__(self) -> int:
        return hash(self.alpha)

    def _compatible(self, other: Any) -> bool:
        return isinstance(other, BaseCoherentState)

    def inner_product(self, other: Any) -> Value:
        """Return `<alpha|beta> = exp(-|alpha|^2/2 - |beta|^2/2 + conj(alpha) beta)`."""
        if not self._compatible(other):
            raise TypeError(f"{self!r} has no inner product with {other!r}")
        # Written with the step from alpha to beta, no large terms overflow or cancel.
        step = other.alpha - self.alpha
        if isinstance(step, float | complex) and abs(step) > _FAR:
            return 0
        turn = self.alpha.conjugate() * step
        twice = turn - turn.conjugate() - step.conjugate() * step
        return exp(expand(twice * Fraction(1, 2)))

    def __str__(self) -> str:
        return f"|coherent {self.alpha}>"

    def __repr__(self) -> str:
        return f"BaseCoherentState({self.alpha!r})"

    def _map_scalars_(self, function: Callable[[Any], Any]) -> BaseState:
        return BaseCoherentState(function(self.alpha))

    def _latex_(self, bra: bool) -> str:
        label = latex(self.alpha)
        return rf"\langle {label} |" if bra else rf"| {label} \rangle"

    def _to_data_(self) -> Any:
        return self.alpha

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(data)


def coherent(alpha: Any) -> State:
    """Return the state `|alpha>`, for a number, a `Variable` or a SymPy expression."""
    return BaseCoherentState(alpha).to_state()


@hookimpl
def qualg_base_states() -> dict[str, type[BaseState]]:
    """Give the base state the name that saved files use."""
    return {"coherent": BaseCoherentState}
