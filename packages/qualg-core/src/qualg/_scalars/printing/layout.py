"""The tree that says how a formula stands on the page, and how it is cut to length."""

from __future__ import annotations

import bisect
import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property

MAX_TERMS = 32
DIGITS = 6

# A formula may be as large as `max_terms` terms of this size: some 25 symbols each.
_TERM_SIZE = 64
_MAX_FACTORS = 32
_MAX_DIGITS = 100


class Node:
    """A part of a formula. Its size decides which of two forms is shorter; a symbol has 2."""

    @cached_property
    def size(self) -> int:
        return 2


@dataclass(frozen=True, eq=False)
class Name(Node):
    """A user's text."""

    text: str


@dataclass(frozen=True, eq=False)
class Number(Node):
    """A number without a sign, in the digits that are shown."""

    value: Decimal

    @cached_property
    def size(self) -> int:
        return 1 + len(self.value.as_tuple().digits)

    @property
    def is_scientific(self) -> bool:
        """Whether it has a power of ten, which spares more than three zeros."""
        return int(self.value.as_tuple().exponent) > 0 or self.value.adjusted() < -4


@dataclass(frozen=True, eq=False)
class Verbatim(Node):
    """What is written already, such as a ket or one of SymPy's rarer functions."""

    plain: str
    latex: str
    is_symbol: bool = False


@dataclass(frozen=True, eq=False)
class Omitted(Node):
    """The rest of a sum or a product."""

    count: int
    noun: str = "term"

    @property
    def words(self) -> str:
        return f"{self.count} more {self.noun}{'s' * (self.count > 1)}"


@dataclass(frozen=True, eq=False)
class Branch(Node):
    parts: tuple[Node, ...]

    @cached_property
    def size(self) -> int:
        return sum(part.size + isinstance(part, Sum) for part in self.parts)


class Sum(Branch):
    """Terms, of which a `Negative` one is subtracted."""


class Product(Branch):
    """Factors side by side."""


class Negative(Branch):
    """Minus its one part."""


class Quotient(Branch):
    """A numerator and a denominator."""


class Power(Branch):
    """A base and an exponent."""

    @cached_property
    def size(self) -> int:
        return super().size + 1


@dataclass(frozen=True, eq=False)
class Call(Branch):
    """A function of the parts: a user's if it has a `Name`, or else one that the writers know."""

    function: str | Name

    @cached_property
    def size(self) -> int:
        # A conjugate counts for more, so that a real part is preferred.
        return super().size + 2 + (self.function == "conj")


@dataclass(frozen=True, eq=False)
class Condition(Branch):
    """The parts with a relation such as `<=` or `and` between them. `otherwise` has no parts."""

    relation: str


class Cases(Branch):
    """Values, each followed by its `Condition`."""


ONE = Number(Decimal(1))


def sum_of(terms: Iterable[Node]) -> Node:
    """The sum, which starts with a minus only if all its terms do."""
    parts = [part for term in terms for part in (term.parts if isinstance(term, Sum) else [term])]
    if len(parts) < 2:
        return parts[0] if parts else Number(Decimal(0))
    first = next((k for k, part in enumerate(parts) if not isinstance(part, Negative | Omitted)), 0)
    return Sum((parts.pop(first), *parts))


def product_of(factors: Iterable[Node]) -> Node:
    """The product, with the factors' signs in front and no factor of 1."""
    parts: list[Node] = []
    is_negative = False
    for factor in factors:
        if isinstance(factor, Negative):
            factor, is_negative = factor.parts[0], not is_negative
        parts += factor.parts if isinstance(factor, Product) else [factor] * (factor is not ONE)
    product = Product(tuple(parts)) if len(parts) > 1 else parts[0] if parts else ONE
    return Negative((product,)) if is_negative else product


def shortened(tree: Node, max_terms: int | None) -> Node:
    """The tree with every sum cut to one length: the longest that keeps the whole in bounds."""
    if max_terms is None:
        return tree
    budget = _TERM_SIZE * max(max_terms, MAX_TERMS)
    if (longest := _cut(tree, max_terms)).size <= budget:
        return longest
    fitting = bisect.bisect(range(1, max_terms), budget, key=lambda n: _cut(tree, n).size)
    return _cut(tree, max(fitting, 1))


def _cut(tree: Node, length: int) -> Node:
    # Equal parts are one object, and a few nested ones can stand for millions of terms.
    @cache
    def cut(node: Node, depth: int) -> Node:
        if isinstance(node, Number) and node.size > _MAX_DIGITS:
            return Number(Decimal(f"{node.value:.{DIGITS - 1}e}"))
        if not isinstance(node, Branch):
            return node
        parts = node.parts
        if isinstance(node, Sum):
            depth += 1
            parts = _first(parts, length if depth <= length + 3 else 0, "term")
        elif isinstance(node, Product) and len(parts) > (room := max(length, _MAX_FACTORS)):
            # The last factor may be a ket.
            parts = (*_first(parts[:-1], room - 1, "factor"), parts[-1])
        return dataclasses.replace(node, parts=tuple(cut(part, depth) for part in parts))

    return cut(tree, 0)


def _first(parts: tuple[Node, ...], count: int, noun: str) -> tuple[Node, ...]:
    hidden = sum(part.count if isinstance(part, Omitted) else 1 for part in parts[count:])
    return (*parts[:count], Omitted(hidden, noun)) if hidden else parts
