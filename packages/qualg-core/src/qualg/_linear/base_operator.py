"""The base-operator protocol, whose one built-in case is the outer product."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, ClassVar, Self

from qualg._linear import operators, polynomials, states
from qualg._linear.actions import Action, on_kets
from qualg._linear.base import BaseState, MissingProtocolError
from qualg._plugins.hooks import OperatorKind
from qualg._scalars import names
from qualg._scalars.kinds import is_number
from qualg._scalars.variables import renaming


class BaseOperator(OperatorKind, Action):
    """`|left><right|`, where the two base states may lie in different spaces.

    Subclass it to add a kind of operator; instances must not change. `_act_`, `dagger`, `__eq__`,
    `__hash__` and `__str__` make a complete one, and it needs no `left` or `right`. The other
    methods are optional: override one to gain what its docstring names.
    """

    __slots__ = ("_sides",)
    _is_outer_product: ClassVar[bool] = True

    def __init__(self, left: BaseState, right: BaseState) -> None:
        for side in (left, right):
            if not isinstance(side, BaseState):
                raise TypeError(f"a BaseOperator takes two base states, not {side!r}")
        self._sides = left, right

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        behaviour = ("_act_", "_apply_", "__mul__", "_times_", "dagger")
        cls._is_outer_product = all(getattr(cls, m) is getattr(BaseOperator, m) for m in behaviour)
        if "__eq__" in vars(cls):
            cls.__eq__ = _leaving_sums(cls.__eq__)  # type: ignore[method-assign]

    def _sides_for(self, operation: str, method: str) -> tuple[BaseState, BaseState]:
        """The sides, for a default method that is right only for an outer product."""
        if not self._is_outer_product or not hasattr(self, "_sides"):
            raise MissingProtocolError(operation, self, method)
        return self._sides

    @property
    def left(self) -> BaseState:
        """The ket."""
        return self._sides[0]

    @property
    def right(self) -> BaseState:
        """The base state of the bra."""
        return self._sides[1]

    @property
    def shape(self) -> tuple[int, int] | None:
        """The shape of the matrix, or None if a side is not finite."""
        if not self._is_outer_product:
            return None
        rows, columns = self.left.shape, self.right.shape
        return None if rows is None or columns is None else (rows[0], columns[0])

    def to_operator(self) -> Any:
        """Return the sum with this one term: for an outer product, an `Operator`."""
        return self._as_sum()

    def _as_sum(self) -> Any:
        if not self._is_outer_product:
            return super()._as_sum()
        return operators.Operator._holding({self._sides_for("a sum", "_act_()"): 1}, None)

    def subs(self, mapping: Mapping[Any, Any]) -> Any:
        """Replace symbols in the label; see `qualg.subs`."""
        return self._as_sum().subs(mapping)

    def simplify(self) -> Action:
        """Return the operator with its label simplified."""
        return self if self._is_outer_product else self._as_sum().simplify()._unwrapped()

    # What every kind has

    def _act_(self, base: BaseState) -> Any:
        """The image of one base state: a `State`, a base state or 0."""
        self._sides_for("applying it", "_act_()")
        return self * base.to_state()

    def _apply_(self, state: states.State) -> states.State:
        """The image of a whole state. Override it, in place of `_act_`, to see the amplitudes.

        An operator comes as a state whose last site stands for the bra, and must be left in place.
        """
        if self._is_outer_product:
            image: states.State = self._as_sum() * state
            return image
        return states.linear_image(state, functools.partial(on_kets, self._image_of_base))

    def _image_of_base(self, base: BaseState) -> states.State:
        image = self._act_(base)
        if isinstance(image, BaseState | states.State):
            return image.to_state() if isinstance(image, BaseState) else image
        if not is_number(image) or image != 0:
            raise TypeError(f"{self} must make a State, a base state or 0 of {base}, not {image!r}")
        return states.State()

    def _image(self, other: Any) -> Any:
        return self._as_sum() * other if self._is_outer_product else super()._image(other)

    def dagger(self) -> Action:
        """Return the Hermitian conjugate."""
        return BaseOperator(*reversed(self._sides_for("the conjugate", "dagger()")))

    def __eq__(self, other: object) -> bool:
        if self._key_() is not self:
            return polynomials.Polynomial.of_action(self).__eq__(other)
        sides = self._sides_for("comparing", "__eq__() and __hash__()")
        return operators.is_outer_product(other) and sides == other._sides

    def __hash__(self) -> int:
        if self._key_() is not self:
            return hash(self._as_sum())
        return hash(self._sides_for("arithmetic", "_act_(), __eq__() and __hash__()"))

    def __str__(self) -> str:
        if self._is_outer_product:
            return f"Op[{self.left}{self.right._bra_str()}]"
        has_repr = type(self).__repr__ is not BaseOperator.__repr__
        return repr(self) if has_repr else type(self).__name__

    def __repr__(self) -> str:
        return (
            f"BaseOperator({self.left!r}, {self.right!r})" if self._is_outer_product else str(self)
        )

    # The normal form

    def _times_(self, other: Any) -> Any:
        """What `self * other` is rewritten to, or None to leave it. `other` is of any kind.

        The result is a number or an action, written with ordinary arithmetic, that is nearer to
        normal order. For bosons, `a._times_(ad)` is `ad * a + 1` and `ad._times_(a)` is None.
        """
        return None

    def _rtimes_(self, other: Any) -> Any:
        """The same for `other * self`, asked if `other` gave None."""
        return None

    @property
    def _sites_(self) -> Collection[int | str] | None:
        """The positions and modes outside which it changes nothing, or None if unknown.

        Operators with none in common commute, or anticommute if both are odd.
        """
        return None

    @property
    def _odd_(self) -> bool:
        """True if it changes the number of fermions by an odd number."""
        return False

    @property
    def _independent_(self) -> bool:
        """True if the different products in normal order of this class's members, and 1, are
        linearly independent. `is_zero` and `isclose` can then always decide."""
        return False

    def _probes_(self) -> Iterable[states.State]:
        """A few states to try, when `is_zero` or `isclose` looks for proof of a difference."""
        return ()

    def _expanded_(self) -> Any:
        """The same value in terms of simpler base operators, or None; for `==` and `simplify`.

        A class that has it defines `_key_` in place of `__eq__` and `__hash__`.
        """
        return None

    def _key_(self) -> Hashable:
        """What identifies it as written. If defined, `==` and `hash` follow the normal form."""
        return self

    @property
    def _form_(self) -> BaseState | None:
        """For a kind of state with several forms: a base state of the form that images have."""
        return None

    # Continuous variables, symbolic labels, LaTeX and files

    def get_variables(self) -> set[str]:
        """Return the names of the continuous variables."""
        sides = self._sides if self._is_outer_product else ()
        return {name for side in sides for name in side.get_variables()}

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> BaseOperator:
        """Rename one variable or all."""
        new_names = renaming(self.get_variables(), old_variable, new_variable)
        if self.get_variables().isdisjoint(new_names):
            return self
        left, right = self._sides_for("a continuous variable", "replace_var()")
        return BaseOperator(left._rename_(new_names), right._rename_(new_names))

    def _map_scalars_(self, function: Callable[[Any], Any]) -> BaseOperator:
        """The base operator with `function` applied to each scalar in its label; for `subs`."""
        return self

    def _text_(self) -> str:
        """The text as a factor of a product, if that is shorter than `str`."""
        return str(self)

    def _latex_(self) -> str:
        """The operator in LaTeX. The default sets the plain text."""
        return names.text(self._text_())

    def _to_data_(self) -> Any:
        """What `qualg.save` stores: text, scalars, and lists and dicts of them."""
        raise MissingProtocolError("saving", self, "_to_data_() and _from_data_()")

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        """The base operator that `_to_data_` described."""
        raise MissingProtocolError(f"loading needs {cls.__name__} to define _from_data_()")


def _leaving_sums(equals: Callable[[Any, Any], Any]) -> Any:
    """A subclass's `==`, which lets a sum of products answer for itself."""

    @functools.wraps(equals)
    def compare(self: Any, other: Any) -> Any:
        by_value = isinstance(other, polynomials.Polynomial)
        return NotImplemented if by_value else equals(self, other)

    return compare


class Opaque(BaseOperator):
    """A direct subclass of `Action` as a factor. Its `==` and `hash` may fail, and ours do not."""

    __slots__ = ("action",)

    def __init__(self, action: Any) -> None:
        self.action = action

    def _apply_(self, state: states.State) -> states.State:
        image: states.State = self.action * state
        return image

    def dagger(self) -> Action:
        """Return the action's conjugate."""
        conjugate: Action = self.action.dagger()
        return conjugate

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Opaque):
            return False
        try:
            return self.action is other.action or bool(self.action == other.action)
        except (TypeError, ValueError):  # as from a dataclass that holds an array
            return False

    def __hash__(self) -> int:
        try:
            return hash(self.action)
        except TypeError:
            return hash(type(self.action))

    def __repr__(self) -> str:
        return repr(self.action)

    def get_variables(self) -> set[str]:
        """Return the action's variables."""
        return set(self.action.get_variables())

    def replace_var(self, old_variable: Any = None, new_variable: Any = None) -> Opaque:
        """Rename one variable."""
        return Opaque(self.action.replace_var(old_variable, new_variable))

    def _to_data_(self) -> Any:
        raise TypeError(f"cannot save {self!r}: only a BaseOperator has _to_data_()")
