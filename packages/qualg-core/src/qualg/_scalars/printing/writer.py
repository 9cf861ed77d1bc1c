"""What the two writers share: the way from a value to a tree, and where brackets go."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod

from qualg._scalars.printing import layout
from qualg._scalars.printing.layout import MAX_TERMS, Condition, Negative, Node, Sum
from qualg._scalars.printing.reading import Reader
from qualg._scalars.scalar import Value


class BaseWriter(ABC):
    """Sets layout trees in one notation."""

    def __init__(self, max_terms: int | None = MAX_TERMS) -> None:
        if not isinstance(max_terms, numbers.Integral | None):
            raise TypeError(f"max_terms must be an integer or None, not {max_terms!r}")
        if max_terms is not None and max_terms < 1:
            raise ValueError(f"max_terms must be at least 1, not {max_terms}")
        self.max_terms = None if max_terms is None else int(max_terms)

    def value(self, value: Value) -> str:
        """The text of a number or a scalar."""
        return self.formula(Reader([value], self.max_terms).tree(value))

    def formula(self, tree: Node) -> str:
        """The text of a tree, cut to length."""
        return self.write(layout.shortened(tree, self.max_terms))

    @abstractmethod
    def write(self, node: Node) -> str: ...

    @abstractmethod
    def brackets(self, text: str) -> str: ...

    def factor(self, node: Node) -> str:
        """The text of a node that stands in a product."""
        text = self.write(node)
        return self.brackets(text) if isinstance(node, Sum | Negative) else text

    def condition(self, node: Condition, sign: str) -> str:
        """The text of a condition, with brackets that tell `and` from `or`."""
        is_compound = (isinstance(p, Condition) and p.relation.isalpha() for p in node.parts)
        parts = zip(map(self.write, node.parts), is_compound, strict=True)
        texts = [self.brackets(text) if compound else text for text, compound in parts]
        return f" {sign} ".join(texts) or sign

    def sum(self, terms: tuple[Node, ...]) -> str:
        first, *rest = map(self.write, terms)
        signed = (
            f" - {text[1:]}" if isinstance(term, Negative) else f" + {text}"
            for term, text in zip(terms[1:], rest, strict=True)
        )
        return first + "".join(signed)
