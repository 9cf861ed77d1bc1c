"""Formulas in plain text, as a physicist writes them."""

from __future__ import annotations

import re

from qualg._scalars.printing.layout import (
    Call,
    Cases,
    Condition,
    Name,
    Negative,
    Node,
    Number,
    Omitted,
    Power,
    Product,
    Quotient,
    Sum,
    Verbatim,
    product_of,
)
from qualg._scalars.printing.writer import BaseWriter
from qualg._scalars.scalar import Value

_NOTATION = {"abs": "|{}|", "braket": "<{}|{}>", "brackets": "[{}]", "int": "int d{}"}
_BESSEL = {"besselj": "J", "besseli": "I"}


def plain_text(value: Value) -> str:
    """The text that IPython's terminal shows for a number or a scalar."""
    return PlainWriter().value(value)


class PlainWriter(BaseWriter):
    """A space multiplies, `^` is a power, and `/` divides by the one factor after it."""

    def write(self, node: Node) -> str:
        match node:
            case Name(text):
                # Without quotes a name such as `a-b` would be read as a formula.
                return text if re.fullmatch(r"(?!\d)\w+'*", text) else repr(text)
            case Number(value):
                return f"{value:e}" if node.is_scientific else f"{value:f}"
            case Verbatim(plain):
                return plain
            case Omitted():
                return f"... ({node.words})"
            case Sum(terms):
                return self.sum(terms)
            case Negative((part,)):
                return f"-{self.factor(part)}"
            case Product((Quotient((top, bottom)), *rest)):
                return self.write(Quotient((product_of([top, *rest]), bottom)))
            case Product(factors):
                head, *tail = map(self.factor, factors)
                return " ".join([head, *(f"* {t}" if t[:1].isdigit() else t for t in tail)])
            case Quotient((top, bottom)):
                below = self.write(bottom) if isinstance(bottom, Power) else self._tight(bottom)
                return f"{self.factor(top)}/{below}"
            case Power((base, exponent)):
                return f"{self._tight(base)}^{self._tight(exponent)}"
            case Condition():
                return self.condition(node, node.relation)
            case Cases(parts):
                rows = (
                    f"{self.write(value)} {'if ' * bool(when.size)}{self.write(when)}"
                    for value, when in zip(parts[::2], parts[1::2], strict=True)
                )
                return f"{{{'; '.join(rows)}}}"
        assert isinstance(node, Call)
        return self._call(node)

    def brackets(self, text: str) -> str:
        return f"({text})"

    def _tight(self, node: Node) -> str:
        """The text of a node that has to be read as one thing."""
        is_one_thing = isinstance(node, Name | Number | Call | Cases) or (
            isinstance(node, Verbatim) and node.is_symbol
        )
        return self.write(node) if is_one_thing else self.brackets(self.write(node))

    def _call(self, call: Call) -> str:
        function, arguments = call.function, [self.write(part) for part in call.parts]
        if isinstance(function, Name):
            function = self.write(function)
        elif function in _NOTATION:
            return _NOTATION[function].format(*arguments)
        elif function in _BESSEL:
            function, arguments = f"{_BESSEL[function]}_{self._tight(call.parts[0])}", arguments[1:]
        return f"{function}({', '.join(arguments)})"
