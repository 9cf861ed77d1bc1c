"""The base-state protocol, and registers of base states of different kinds."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from math import prod
from typing import TYPE_CHECKING, Any, ClassVar, Self, final

from qualg._plugins.hooks import StateKind
from qualg._scalars.arithmetic import product
from qualg._scalars.kinds import as_scalar
from qualg._scalars.misuse import MisuseError, declined
from qualg._scalars.names import ket_from_text
from qualg._scalars.scalar import Value
from qualg._scalars.variables import HasVariables, renaming, unused_names

if TYPE_CHECKING:
    from qualg._linear.states import State


class MissingProtocolError(TypeError, ValueError):
    """An operation needs an optional method that a base state does not have."""

    def __init__(self, operation: str, base: object = None, method: str = "") -> None:
        detail = f" needs {type(base).__name__} to define {method}" if method else ""
        super().__init__(operation + detail)


class BaseState(StateKind, HasVariables, ABC):
    """One term of a state. Subclass it to add a kind of state; instances must not change.

    The abstract methods, `__str__` and `_bra_str` make a complete base state, orthogonal or
    not. The others are optional protocols: override one to gain what its docstring names.
    """

    __slots__ = ()
    __array_ufunc__ = None
    _sum_type: ClassVar[type[State]]  # set where State is defined, since that builds on this class

    @abstractmethod
    def __eq__(self, other: object) -> bool: ...

    @abstractmethod
    def __hash__(self) -> int: ...

    @abstractmethod
    def inner_product(self, other: Any) -> Any:
        """Return `<self|other>` for a compatible base state, as a number or a scalar."""

    @abstractmethod
    def _compatible(self, other: Any) -> bool:
        """Whether `other`, a base state of any kind, lies in the same space."""

    def tensor_product(self, other: Any) -> BaseState:
        """Return `|self>|other>`. Override it to hold several sites in one base state."""
        return tensor(self, other)

    def _bra_str(self) -> str:
        """The text of the bra."""
        ket = str(self)
        return f"<{ket[1:-1]}|" if ket.startswith("|") and ket.endswith(">") else f"<{ket}|"

    def to_state(self) -> State:
        """Return the state with this one term."""
        return self._sum_type([self])

    def __matmul__(self, other: Any) -> BaseState:
        result: BaseState = (
            tensor(self, other)
            if isinstance(other, BaseState)
            else declined(self, "@", other, HasVariables)
        )
        return result

    def __repr__(self) -> str:
        is_printable = type(self).__str__ is not object.__str__
        return f"{type(self).__name__}({self})" if is_printable else object.__repr__(self)

    def _repr_latex_(self) -> str:
        return f"${self._latex_(bra=False)}$"

    # Speed

    @property
    def _orthonormal_(self) -> bool:
        """True if the inner product is 1 for equal base states and 0 for all others."""
        return False

    def _sector_(self) -> Hashable:
        """A label such that different labels mean orthogonal. It must ignore variable names."""
        return self if self._orthonormal_ and not self.get_variables() else None

    # Vectors and matrices

    @property
    def shape(self) -> tuple[int] | None:
        """`(dimension,)` for a member of a finite basis, and otherwise None."""
        return None

    def _vector_index(self) -> int:
        """The position in that basis."""
        raise MissingProtocolError("a vector or a matrix", self, "shape and _vector_index()")

    def _basis_(self) -> Iterable[BaseState]:
        """All members of that basis, in order."""
        raise MissingProtocolError("the identity operator", self, "_basis_()")

    # Subsystems

    def split(self) -> tuple[BaseState, ...]:
        """Return one base state for each site, such that their tensor product is this one."""
        return (self,)

    def _site_count_(self) -> int:
        """`len(split())`. A subclass may do this and the next two faster."""
        return len(self.split())

    def _site_(self, index: int) -> BaseState:
        """`split()[index]`."""
        return self.split()[index]

    def _with_site_(self, index: int, site: BaseState) -> BaseState:
        """This base state with one site replaced by a compatible one."""
        sites = self.split()
        return tensor(*sites[:index], site, *sites[index + 1 :])

    def _joins_(self, other: BaseState) -> bool:
        """Whether `tensor_product(other)` applies. Otherwise the two stand in a register."""
        related = isinstance(other, type(self)) or isinstance(self, type(other))
        return related and (
            type(self).tensor_product is not BaseState.tensor_product
            or type(self)._weighted_product_ is not BaseState._weighted_product_
        )

    def _weighted_product_(self, other: Any) -> tuple[BaseState, Value]:
        """The tensor product as a base state times a number, for kinds where that is not 1."""
        return self.tensor_product(other), 1

    @property
    def _odd_(self) -> bool:
        """True for an odd number of fermions: exchanging two odd sites gives the sign -1."""
        return False

    @property
    def _field_(self) -> bool:
        """True if all factors of this kind are one site, wherever they stand in a product."""
        return False

    def _split_modes_(self, modes: Collection[str]) -> tuple[BaseState, BaseState]:
        """For a field: its part in the named modes, and the rest."""
        raise MissingProtocolError("choosing modes by name", self, "_split_modes_()")

    def _adopt_(self, obj: Any) -> Any:
        """For a kind with several forms: a state or an operator, converted to this one's form."""
        return obj

    # Continuous variables

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> BaseState:
        """Rename one variable or all. A subclass overrides this or `_rename_`."""
        return self._rename_(renaming(self.get_variables(), old_variable, new_variable))

    def _rename_(self, names: Mapping[str, str]) -> BaseState:
        """The base state with variables renamed all at once."""
        variables = self.get_variables()
        present = variables & names.keys()
        if present and type(self).replace_var is BaseState.replace_var:
            raise MissingProtocolError("a continuous variable", self, "replace_var()")
        parked = unused_names(present, variables | set(names.values()))
        renamed = self
        for old, new in [*parked.items(), *((spot, names[old]) for old, spot in parked.items())]:
            renamed = renamed.replace_var(old, new)
        return renamed

    def _roles_(self) -> Mapping[str, str]:
        """A label for each variable. Swapping two with one label must change nothing."""
        variables = sorted(self.get_variables())
        roles: dict[str, str] = {}
        for name in variables:
            twin = next((v for v in roles if self._rename_({v: name, name: v}) == self), None)
            others = {v: f"\0{i}" for i, v in enumerate(v for v in variables if v != name)}
            marked = str(self._rename_({**others, name: "\1"}))
            roles[name] = f"{marked.find(chr(1)):09}.{len(roles)}" if twin is None else roles[twin]
        return roles

    def _pairings_(self, other: Any, kinds: Mapping[str, Hashable]) -> Any:
        """The inner product, in which terms may be merged if they differ only by swapping
        variables of one kind. A variable that is not in `kinds` is of a kind of its own."""
        return self.inner_product(other)

    # Symbolic labels, LaTeX and files

    def _map_scalars_(self, function: Callable[[Any], Any]) -> BaseState:
        """The base state with `function` applied to each scalar in its label; for `subs`."""
        return self

    def _latex_(self, bra: bool) -> str:
        """The ket or the bra in LaTeX. The default sets the plain text."""
        return ket_from_text(str(self), bra)

    def _to_data_(self) -> Any:
        """What `qualg.save` stores: text, scalars, and lists and dicts of them."""
        raise MissingProtocolError("saving", self, "_to_data_() and _from_data_()")

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        """The base state that `_to_data_` described."""
        raise MissingProtocolError(f"loading needs {cls.__name__} to define _from_data_()")


@final
class Register(BaseState):
    """Base states side by side that no one kind can hold. `tensor` keeps the form unique."""

    __slots__ = ("parts", "_hash")

    def __init__(self, parts: tuple[BaseState, ...]) -> None:
        self.parts = parts
        self._hash = hash(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Register) and self.parts == other.parts

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Register, (self.parts,)

    def __str__(self) -> str:
        return "@".join(map(str, self.parts)) or "|>"

    def __repr__(self) -> str:
        return f"tensor({', '.join(map(repr, self.parts))})"

    def _bra_str(self) -> str:
        return "@".join(part._bra_str() for part in self.parts) or "<|"

    def _latex_(self, bra: bool) -> str:
        return r" \otimes ".join(part._latex_(bra) for part in self.parts) or super()._latex_(bra)

    def _compatible(self, other: Any) -> bool:
        return (
            isinstance(other, Register)
            and len(self.parts) == len(other.parts)
            and all(a._compatible(b) for a, b in zip(self.parts, other.parts, strict=True))
        )

    def inner_product(self, other: Any) -> Value:
        """Return the product of the parts' inner products."""
        check_compatible(self, other)
        return self._pairings_(other, {})

    def _pairings_(self, other: Any, kinds: Mapping[str, Hashable]) -> Value:
        if kinds:
            uses = Counter(v for part in self.parts + other.parts for v in part.get_variables())
            kinds = {name: kind for name, kind in kinds.items() if uses[name] == 1}
        pairs = zip(self.parts, other.parts, strict=True)
        return product(as_scalar(mine._pairings_(theirs, kinds)) for mine, theirs in pairs)

    @property
    def _orthonormal_(self) -> bool:
        return all(part._orthonormal_ for part in self.parts)

    @property
    def _odd_(self) -> bool:
        return sum([part._odd_ for part in self.parts]) % 2 == 1

    def _sector_(self) -> Hashable:
        return tuple([part._sector_() for part in self.parts])

    @property
    def shape(self) -> tuple[int] | None:
        """The product of the parts' dimensions."""
        shapes = [part.shape for part in self.parts]
        return None if None in shapes else (prod(shape[0] for shape in shapes if shape),)

    def _vector_index(self) -> int:
        index = 0
        for part in self.parts:
            index = index * dimension(part) + part._vector_index()
        return index

    def _basis_(self) -> Iterable[BaseState]:
        return map(Register, itertools.product(*(part._basis_() for part in self.parts)))

    def split(self) -> tuple[BaseState, ...]:
        """Return the sites of all parts."""
        return tuple(site for part in self.parts for site in part.split())

    def _locate(self, index: int) -> tuple[int, int]:
        for place, part in enumerate(self.parts):
            size = part._site_count_()
            if index < size:
                return place, index
            index -= size
        raise IndexError(index)

    def _site_(self, index: int) -> BaseState:
        place, offset = self._locate(index)
        return self.parts[place]._site_(offset)

    def _with_site_(self, index: int, site: BaseState) -> BaseState:
        place, offset = self._locate(index)
        changed = self.parts[place]._with_site_(offset, site)
        return Register((*self.parts[:place], changed, *self.parts[place + 1 :]))

    def get_variables(self) -> set[str]:
        """Return the variables of all parts."""
        return {name for part in self.parts for name in part.get_variables()}

    def _rename_(self, names: Mapping[str, str]) -> BaseState:
        return Register(tuple([part._rename_(names) for part in self.parts]))

    def _roles_(self) -> Mapping[str, str]:
        roles = [part._roles_() for part in self.parts]
        return {name: repr([r.get(name) for r in roles]) for name in self.get_variables()}

    def _map_scalars_(self, function: Callable[[Any], Any]) -> BaseState:
        return Register(tuple([part._map_scalars_(function) for part in self.parts]))


def tensor(*bases: BaseState) -> BaseState:
    """Return the tensor product of base states of any kinds. The first is most significant."""
    base, weight = weighted_tensor(*bases)
    if weight != 1:
        raise ValueError(f"the product is {weight} times {base}, so use @ on States to hold it")
    return base


def weighted_tensor(*bases: BaseState) -> tuple[BaseState, Value]:
    """The tensor product, as a base state and the number that multiplies it."""
    parts: list[BaseState] = []
    weight: Any = 1
    for base in bases:
        if not isinstance(base, BaseState):
            raise MisuseError(f"tensor takes base states, not {base!r}; use @ for states")
        for part in base.parts if isinstance(base, Register) else (base,):
            if (is_field := part._field_) and part._odd_:
                raise TypeError(f"a field cannot be odd, as {part!r} is: give each mode a site")
            for place in range(len(parts)) if is_field else range(len(parts))[-1:]:
                if parts[place]._joins_(part):
                    parts[place], factor = parts[place]._weighted_product_(part)
                    weight *= factor
                    break
            else:
                parts.append(part)
    return parts[0] if len(parts) == 1 else Register(tuple(parts)), weight


def dimension(base: BaseState) -> int:
    """The dimension of a finite base state's space."""
    if base.shape is None:
        parts: Iterable[BaseState] = base.parts if isinstance(base, Register) else [base]
        culprit = next(part for part in parts if part.shape is None)
        raise MissingProtocolError("a vector or a matrix", culprit, "shape and _vector_index()")
    return base.shape[0]


def check_compatible(first: BaseState, second: Any) -> None:
    """Raise unless two base states lie in one space."""
    if not isinstance(second, BaseState):
        raise TypeError(f"expected a base state, not {second!r}")
    if not first._compatible(second):
        raise MisuseError(f"{describe(first)} and {describe(second)} are not compatible")


def describe(base: BaseState) -> str:
    """A base state with enough about its space to explain a mismatch."""
    dimensions = [site.shape[0] for site in base.split() if site.shape]
    return f"{base!r} with dimensions {dimensions}" if base.shape else repr(base)
