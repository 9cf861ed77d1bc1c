"""Formulas in LaTeX."""

from __future__ import annotations

from qualg._scalars import names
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

_NOTATION = {
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\left| {} \right|",
    "braket": r"\langle {} | {} \rangle",
    "brackets": r"\left[ {} \right]",
    "int": r"\int\! d{}",
}
_RELATIONS = {"=": "=", "<": "<", ">": ">", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_BESSEL = {"besselj": "J", "besseli": "I"}
_MACRO_NAMES = "sin cos tan cot sinh cosh tanh coth arcsin arccos arctan arg ln min max"
_MACROS = frozenset([*_MACRO_NAMES.split(), "delta", "Gamma"])
# TeX cannot break a line between \left and \right.
_LONGEST_UNBROKEN = 200
_LONGEST_SLASHED = 14


class Writer(BaseWriter):
    """Math mode, with amsmath."""

    def write(self, node: Node) -> str:
        match node:
            case Name(text):
                return names.name(text)
            case Number(value) if node.is_scientific:
                mantissa, _, exponent = f"{value:e}".partition("e")
                return rf"{mantissa} \times " * (mantissa != "1") + f"10^{{{int(exponent)}}}"
            case Number(value):
                return f"{value:f}"
            case Verbatim(_, latex):
                return latex
            case Omitted():
                return rf"\dots\ (\text{{{node.words}}})"
            case Sum(terms):
                return self.sum(terms)
            case Negative((part,)):
                return f"-{self.factor(part)}"
            case Product((first, *rest)):
                return self.factor(first) + "".join(map(self._next_factor, rest))
            case Quotient((top, bottom)):
                return self._quotient(top, bottom)
            case Power((base, power)):
                return self._power(base, self._exponent(power))
            case Condition(_, relation):
                words = rf"\text{{{relation}}}" if node.size == 0 else rf"\text{{ {relation} }}"
                return self.condition(node, _RELATIONS.get(relation, words))
            case Cases(parts):
                rows = r" \\ ".join(
                    rf"{self.write(value)} & " + r"\text{if } " * bool(when.size) + self.write(when)
                    for value, when in zip(parts[::2], parts[1::2], strict=True)
                )
                # The closing brace tells the last case from the terms that follow.
                return rf"\left. \begin{{cases}} {rows} \end{{cases}} \right\}}"
            case Call((argument,), "exp"):
                if r"\frac" in (exponent := self._exponent(argument)):
                    return rf"\exp{self.brackets(exponent)}"
                # Upright, since an italic e is often an efficiency.
                return r"\mathrm{e}" + f"^{{{exponent}}}" * (exponent != "1")
        assert isinstance(node, Call)
        return self._call(node)

    def brackets(self, text: str) -> str:
        if len(text) > _LONGEST_UNBROKEN:
            return rf"\Bigl[ {text} \Bigr]"
        return rf"\left( {text} \right)" if r"\frac" in text or "^" in text else f"({text})"

    def _next_factor(self, node: Node) -> str:
        text = self.factor(node)
        return rf" \cdot {text}" if text[:1].isdigit() else rf"\, {text}"

    def _quotient(self, top: Node, bottom: Node) -> str:
        """A fraction, and after it the factors that have fractions of their own."""
        factors = top.parts if isinstance(top, Product) else (top,)
        tall = [
            factor for factor in factors if isinstance(factor, Sum | Cases) and _is_tall(factor)
        ]
        above = product_of(factor for factor in factors if factor not in tall)
        fraction = rf"\frac{{{self.write(above)}}}{{{self.write(bottom)}}}"
        return fraction + "".join(map(self._next_factor, tall))

    def _exponent(self, node: Node) -> str:
        """An exponent, with a slash if it is one short fraction."""
        match node:
            case Negative((Quotient() as part,)):
                return f"-{self._exponent(part)}"
            case Quotient((top, Number() | Name() as bottom)) if node.size <= _LONGEST_SLASHED:
                return f"{self.factor(top)}/{self.write(bottom)}"
        return self.write(node)

    def _power(self, base: Node, exponent: str) -> str:
        text = self.write(base)
        match base:
            case Call(function="abs" | "braket" | "brackets"):
                return f"{text}^{{{exponent}}}"
            case Call(function="sqrt" | "exp" | "conj"):
                pass
            case Call() if exponent.isdigit():
                return self._call(base, f"^{{{exponent}}}")
            case Name() | Number() | Verbatim(is_symbol=True) if "^" not in text:
                return f"{{{text}}}^{{{exponent}}}" if "'" in text else f"{text}^{{{exponent}}}"
        return f"{self.brackets(text)}^{{{exponent}}}"

    def _call(self, call: Call, power: str = "") -> str:
        function, arguments = call.function, [self.write(part) for part in call.parts]
        match function, call.parts:
            case Name(text), _:
                head = f"{{{names.name(text)}}}" if power else names.name(text)
            case "conj", [Call(function=Name()) as inner] if not power:
                return self._call(inner, "^{*}")
            case "conj", [Name()]:
                return f"{{{arguments[0]}}}^{{*}}"
            case "conj", [inner]:
                return self._power(inner, "*")
            case "abs", [Name() | Call(function="braket" | Name())]:
                return f"|{arguments[0]}|"
            case str(), _ if function in _NOTATION:
                return _NOTATION[function].format(*arguments)
            case str(), _ if function in _BESSEL:
                head = f"{_BESSEL[function]}_{{{arguments.pop(0)}}}"
            case _:
                head = f"\\{function}" if function in _MACROS else rf"\operatorname{{{function}}}"
        return head + power + self.brackets(", ".join(arguments))


def _is_tall(node: Node) -> bool:
    if isinstance(node, Sum | Product | Negative):
        return any(map(_is_tall, node.parts))
    return isinstance(node, Quotient | Cases)
