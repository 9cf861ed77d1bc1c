"""The computational basis of a row of qudits."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any, Self

from qualg import BaseState, tensor


class _MismatchError(TypeError, ValueError):
    """Base states of different spaces. QuAlg 0.1.0 has the first type for different bases."""


class BaseQuditState(BaseState):
    """`|digits>`, with `base` levels on each site. The first digit is the most significant.

    The digits are a string, or for any base a sequence of integers.
    """

    # The digits are kept as the number that they spell, so a gate only needs arithmetic.
    __slots__ = ("_index", "_length", "_base")
    _orthonormal_ = True

    def __init__(self, digits: str | Iterable[int], base: int = 2) -> None:
        self._base = check_dimension("base", base)
        values = parse_digits(digits, self._base)
        self._index, self._length = 0, len(values)
        for value in values:
            if not 0 <= value < self._base:
                raise ValueError(f"the digit {value} in {digits!r} is not between 0 and {base - 1}")
            self._index = self._index * self._base + value

    @property
    def digits(self) -> tuple[int, ...]:
        """The level of each site."""
        rest, digits = self._index, []
        for _ in range(self._length):
            rest, digit = divmod(rest, self._base)
            digits.append(digit)
        return tuple(reversed(digits))

    @property
    def base(self) -> int:
        """The number of levels of a site."""
        return self._base

    @property
    def shape(self) -> tuple[int]:
        """`(base ** len(self),)`."""
        return (self._base**self._length,)

    def __len__(self) -> int:
        return self._length

    def __eq__(self, other: object) -> bool:
        return (
            (type(other) is type(self) or isinstance(other, BaseQuditState))
            and self._index == other._index
            and self._length == other._length
            and self._base == other._base
        )

    def __hash__(self) -> int:
        return self._index

    def inner_product(self, other: Any) -> int:
        """Return 1 for equal digits, and otherwise 0."""
        if not isinstance(other, BaseState):
            raise TypeError(f"an inner product takes two base states, not {other!r}")
        if not self._compatible(other):
            raise _MismatchError(f"{self!r} and {other!r} differ in their sites, or in their base")
        return int(self == other)

    def tensor_product(self, other: Any) -> BaseState:
        """Return the digits of both; for any other kind or base, a register."""
        if not self._joins_(other):
            return tensor(self, other)
        kind = type(self) if type(self) is type(other) else BaseQuditState
        index = self._index * self._base**other._length + other._index
        return kind._at(index, self._length + other._length, self._base)

    def split(self) -> tuple[BaseState, ...]:
        """Return one base state for each digit."""
        return tuple([_single(type(self), digit, self._base) for digit in self.digits])

    def __str__(self) -> str:
        return f"|{self._label()}>"

    def __repr__(self) -> str:
        if self._base > 10:
            return f"{type(self).__name__}({list(self.digits)}, base={self._base})"
        return f"{type(self).__name__}({self._label()!r})"

    def _label(self) -> str:
        return ("," if self._base > 10 else "").join(map(str, self.digits))

    @classmethod
    def _at(cls, index: int, length: int, base: int) -> Self:
        state = object.__new__(cls)
        state._index, state._length, state._base = index, length, base
        return state

    def _compatible(self, other: Any) -> bool:
        return self._joins_(other) and self._length == other._length

    def _joins_(self, other: BaseState) -> bool:
        return isinstance(other, BaseQuditState) and self._base == other._base

    def _sector_(self) -> Hashable:
        return self._index

    def _vector_index(self) -> int:
        return self._index

    def _basis_(self) -> Iterable[BaseState]:
        return (self._at(index, self._length, self._base) for index in range(self.shape[0]))

    def _site_count_(self) -> int:
        return self._length

    def _site_(self, index: int) -> BaseState:
        digit = self._index // self._base ** (self._length - 1 - index) % self._base
        return _single(type(self), digit, self._base)

    def _with_site_(self, index: int, site: Any) -> BaseState:
        weight = self._base ** (self._length - 1 - index)
        change = site._index - self._index // weight % self._base
        return self._at(self._index + change * weight, self._length, self._base)

    def _latex_(self, bra: bool) -> str:
        return rf"\langle {self._label()} |" if bra else rf"| {self._label()} \rangle"

    def _to_data_(self) -> Any:
        return [list(self.digits) if self._base > 10 else self._label(), self._base]

    @classmethod
    def _from_data_(cls, data: Any) -> Self:
        checked = BaseQuditState(*data)
        return cls._at(checked._index, checked._length, checked._base)


class BaseQubitState(BaseQuditState):
    """`|digits>` for qubits. It equals the qudit base state of base 2."""

    __slots__ = ()

    def __init__(self, digits: str | Iterable[int]) -> None:
        super().__init__(digits, base=2)


@lru_cache(maxsize=1024)
def _single(kind: type[BaseQuditState], digit: int, base: int) -> BaseQuditState:
    return kind._at(digit, 1, base)


def check_dimension(role: str, dimension: Any) -> int:
    """Return a number of levels as an int."""
    if isinstance(dimension, bool) or not isinstance(dimension, numbers.Integral):
        raise TypeError(f"{role} must be an integer, not {dimension!r}")
    if dimension < 1:
        raise ValueError(f"{role} must be at least 1, not {dimension}")
    return int(dimension)


def parse_digits(digits: Any, base: int) -> list[int]:
    """The digits as integers, not yet checked against the base."""
    if isinstance(digits, str):
        if digits and not (digits.isascii() and digits.isdigit()):
            raise ValueError(f"digits must be 0 to 9, not {digits!r}")
        if base > 10 and len(digits) > 1:
            raise ValueError(f"{digits!r} is ambiguous in base {base}: give a list of integers")
        return list(map(int, digits))
    values = list(digits) if isinstance(digits, Iterable) else [None]
    if not all(isinstance(value, numbers.Integral) for value in values):
        raise TypeError(f"digits must be a string or a sequence of integers, not {digits!r}")
    return [int(value) for value in values if value is not None]
