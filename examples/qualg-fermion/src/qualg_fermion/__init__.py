"""Fermionic modes and their ladder operators, as a QuAlg plugin that uses only public names."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self, final

from qualg import BaseOperator, BaseState, State, tensor
from qualg.plugins import hookimpl

__all__ = ["Ladder", "Mode", "annihilate", "create", "fermions"]


@final
@dataclass(frozen=True)
class Mode(BaseState):
    """One mode, empty or occupied. `|1> @ |1>` is `c0† c1† |0>`, with the sites in order."""

    occupied: bool
    _orthonormal_ = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mode) and self.occupied == other.occupied

    def __hash__(self) -> int:
        return hash(self.occupied)

    @property
    def _odd_(self) -> bool:
        # All that QuAlg needs to get the signs in `on`, `partial_trace` and `@` of operators.
        return self.occupied

    def _compatible(self, other: Any) -> bool:
        return isinstance(other, Mode)

    def inner_product(self, other: Any) -> int:
        """Return 1 for equal occupations, and otherwise 0."""
        if not self._compatible(other):
            raise TypeError(f"{self!r} has no inner product with {other!r}")
        return int(self == other)

    def __str__(self) -> str:
        return f"|{self.occupied:d}>"

    @property
    def shape(self) -> tuple[int]:
        """`(2,)`. Vectors and matrices are those of the Jordan-Wigner transformation."""
        return (2,)

    def _vector_index(self) -> int:
        return int(self.occupied)

    def _basis_(self) -> list[BaseState]:
        return [Mode(False), Mode(True)]

    def _to_data_(self) -> Any:
        return self.occupied

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(bool(data))


@final
@dataclass(frozen=True)
class Ladder(BaseOperator):
    """`c†` or `c` of the mode at a site: `{c_i, c_j†} = delta_ij` and `{c_i, c_j} = 0`."""

    site: int
    creation: bool

    _odd_ = True
    # Products that create first, and are sorted by site, are a basis of the algebra.
    _independent_ = True

    def __post_init__(self) -> None:
        if not isinstance(self.site, Integral) or self.site < 0:
            raise ValueError(f"a site is a position from 0 on, not {self.site!r}")

    def _act_(self, base: BaseState) -> Any:
        sites = base.split()
        if self.site >= len(sites) or not isinstance(sites[self.site], Mode):
            raise ValueError(f"{base} has no fermionic mode at the site {self.site}")
        if sites[self.site] == Mode(self.creation):
            return 0
        before, after = sites[: self.site], sites[self.site + 1 :]
        sign = (-1) ** sum(site._odd_ for site in before)
        return sign * tensor(*before, Mode(self.creation), *after).to_state()

    def dagger(self) -> Ladder:
        """Return the other of the two operators."""
        return Ladder(self.site, not self.creation)

    def __str__(self) -> str:
        return f"c{self.site}{'†' * self.creation}"

    def _times_(self, other: Any) -> Any:
        if other == self:
            return 0
        if not isinstance(other, Ladder) or self._place() < other._place():
            return None
        return int(self.site == other.site) - other * self

    def _place(self) -> tuple[bool, int]:
        return not self.creation, self.site

    @property
    def _sites_(self) -> list[int]:
        return [self.site]

    def _latex_(self) -> str:
        return f"c_{{{self.site}}}" + r"^{\dagger}" * self.creation

    def _to_data_(self) -> Any:
        return [self.site, self.creation]

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        return cls(*data)


def fermions(occupations: str) -> State:
    """Return the state with one mode for each digit, such as `"0110"`."""
    if not isinstance(occupations, str) or not occupations or set(occupations) - {"0", "1"}:
        raise ValueError(f"occupations must be a string of 0 and 1, not {occupations!r}")
    modes: list[BaseState] = [Mode(digit == "1") for digit in occupations]
    return tensor(*modes).to_state()


def create(site: int) -> Ladder:
    """Return `c†` for the mode at this site of a register."""
    return Ladder(site, True)


def annihilate(site: int) -> Ladder:
    """Return `c` for the mode at this site of a register."""
    return Ladder(site, False)


@hookimpl
def qualg_base_states() -> dict[str, type[BaseState]]:
    """Give the base state the name that saved files use."""
    return {"fermion": Mode}


@hookimpl
def qualg_base_operators() -> dict[str, type[BaseOperator]]:
    """Do the same for the base operator."""
    return {"fermion.ladder": Ladder}
