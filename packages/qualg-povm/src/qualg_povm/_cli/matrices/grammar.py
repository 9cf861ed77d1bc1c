"""One grammar for the formulas of MATLAB, Python, Julia, R and Mathematica.

    formula   = sum { "//" function }
    sum       = product { ("+" | "-") product }
    product   = signed { ["*" | "/" | "//" | ".*" | "./" | "@" | "%*%" | "."] signed }
    signed    = ("+" | "-" | "√") signed | power
    power     = atom { "'" | ".'" | "." method } [("^" | "**" | ".^") ["+" | "-"] power]
    atom      = number | name | function arguments | "(" list ")" | "{" list "}" | [type] brackets
    brackets  = "[" sum { ("," | ";" | space | newline) sum } "]"

As in MATLAB, `[1 -2]` has two entries and `[1 - 2]` has one. Values are worked out on the way.
"""

from __future__ import annotations

import math
import re
from typing import Any

from qualg_povm._cli.matrices import formulas, vocabulary
from qualg_povm._cli.matrices.arithmetic import IMAGINARY_UNIT, Arithmetic
from qualg_povm._cli.matrices.formulas import Algebra, Block, Operand, Rules
from qualg_povm._cli.matrices.refusals import Unreadable, quoted, two_readings
from qualg_povm._cli.matrices.tokens import CLOSING, Cursor, Place
from qualg_povm._cli.matrices.vocabulary import EULER, IMAGINARY_UNITS, MODULES, PI, Call

ELEMENT_TYPE = re.compile(
    r"(?:(?:Complex|Rational)\{[\w{}]{1,30}\}|(?:ComplexF|Float|Int)\d*+|Real|Number|Any)(?=\[)"
)
_IDENTITY_OR_UNIT = "I may be the identity or the imaginary unit; write eye(2) or 1i"
_POWERS = {"^": "^", "**": "^", ".^": ".^"}
_PRODUCTS = {"*": "*", "/": "/", "//": "/", ".*": ".*", "./": "./"}
_METHODS = {"T": "transpose", "H": "adjoint", "conj": "conjugate"}
_METHODS |= {name: name for name in _METHODS.values()}
_JULIA = re.compile(r"(?<![^\W\d])im\b|\d//\d|[√π]|\w\.\(|(?:F|Float)(?:32|64)\}?\[")
_MATHEMATICA = re.compile(r"(?<!\w)\{|(?:Sqrt|Exp)\[")
_NUMPY = re.compile(r"\d\.j|\] *+\n *+\[")
_UNCERTAINTY = re.compile(r"\(\d++\)")
_TRANSPOSES = {
    **dict.fromkeys(["'", r"\[ConjugateTranspose]", r"\[HermitianConjugate]"], "adjoint"),
    **dict.fromkeys([".'", r"\[Transpose]"], "transpose"),
}
_RANGE = re.compile(r"(\d{1,9}):(\d{1,9})(?=\s*+[,)])")
_KEYWORD = re.compile(r"\.?[^\W\d]\w*+(?=\s*+=)")
_WORD = re.compile(r"""(?:[^\W\d][\w.]*+|"[\w:]*+"|'[\w:]*+')(?=\s*+[,)])""")
_DTYPE = re.compile(r"""(?:\w++\.|['"])?(?:complex|c?float|c?double|object)\w*+['"]?(?=\))""")


class Parser:
    """Reads formulas from a text. With `is_exact` off, `pi` is a float and SymPy stays unloaded."""

    def __init__(self, text: str, arithmetic: Arithmetic, is_exact: bool = True) -> None:
        self.at = Cursor(text, arithmetic.spend)
        self.algebra = Algebra(arithmetic)
        self.variables: dict[str, Operand] = {}
        self.used: set[str] = set()
        self._numbers, self._is_exact = arithmetic, is_exact
        self._is_mathematica = bool(_MATHEMATICA.search(text))
        self._is_numpy = bool(_NUMPY.search(text)) and ";" not in text
        self._has_capital_i = False
        self._bracket_rules = Rules.LINEAR if _JULIA.search(text) else Rules.MATLAB

    def formula(self) -> Operand:
        value = self._sum()
        while self.at.accept("//"):
            if not vocabulary.is_function(self.at.token.text):
                self.at.fail("a function such as MatrixForm")
            value = Call(self.algebra, self.at.advance(), Rules.ENTRYWISE)(value)
        return value

    def _sum(self) -> Operand:
        value = self._product()
        while self.at.token.text in ("+", "-") and not self._starts_entry():
            sign, other = self._operator(), self._product()
            blocks = [part for part in (value, other) if isinstance(part, Block)]
            if self._has_capital_i and len(blocks) == 1 and blocks[0].rules is not Rules.ENTRYWISE:
                raise Unreadable(_IDENTITY_OR_UNIT)
            value = self.algebra.binary(sign, value, other)
        return value

    def _starts_entry(self) -> bool:
        """Whether the sign here is that of the next entry."""
        at = self.at
        if not at.spaces_separate or not at.token.after_space or at.peek().after_space:
            return False
        # NumPy pads a real part with spaces: `0.  +0.8j`.
        before, after = at.previous, at.peek()
        is_real_part = before.kind == after.kind == "number" and not before.text.endswith("j")
        is_numpy = self._is_numpy or at.place is Place.INNER_BRACKETS
        return not (is_numpy and is_real_part and after.text.endswith("j"))

    def _operator(self) -> str:
        sign = self.at.advance()
        if self.at.place is not Place.BRACKETS:
            self.at.skip("\n")
        return sign

    def _product(self) -> Operand:
        at = self.at
        value, sign = self._signed(), "*"
        while True:
            text = at.token.text
            if text in ("@", "%*%", "."):
                self._operator()
                value = self.algebra.product(value, self._signed())
            elif text in _PRODUCTS and not (text == "//" and at.peek().kind == "name"):
                sign = _PRODUCTS[self._operator()]
                value = self.algebra.binary(sign, value, self._signed())
            elif not isinstance(value, Block) and self._starts_factor():
                if sign.endswith("/") and text != "[":
                    self._require_apart("below the fraction bar")
                value = self.algebra.binary("*", value, self._signed())
            else:
                return value

    def _starts_factor(self) -> bool:
        """Whether a product goes on without a sign, as in `2pi`, `j0.8` and `4/5 I`."""
        token = self.at.token
        if token.after_space and self.at.spaces_separate:
            return False
        if token.kind == "number":
            is_apart = token.after_space and not self._is_mathematica
            return self.at.previous.text in IMAGINARY_UNITS and not is_apart
        if self.at.previous.kind == "number" and _UNCERTAINTY.match(self.at.text, token.start):
            raise Unreadable("the digits in parentheses may be an uncertainty; remove them")
        if token.text in EULER and not token.after_space:  # the stump of an exponent
            return False
        return token.kind == "name" or token.text in (*CLOSING, "√")

    def _require_apart(self, where: str) -> None:
        """Julia reads `1/2pi` and `e^2pi` in one way, and Mathematica in the other."""
        if not (self.at.token.after_space or self._is_mathematica):
            raise Unreadable(f"{quoted(self.at.token.text)} may be {where} or not; add parentheses")

    def _signed(self) -> Operand:
        sign = self.at.accept("+", "-", "√")
        if not sign:
            return self._power()
        if self.at.token.text == sign:
            self.at.fail("a number")
        with self.at.deeper():
            value = self._signed()
        if sign == "√":
            return self.algebra.function("sqrt", value)
        return self.algebra.binary("*", -1, value) if sign == "-" else value

    def _power(self, is_exponent: bool = False) -> Operand:
        value = self._atom() if is_exponent else self._postfixed(self._atom())
        sign, base = self.at.token.text, self.at.previous
        if sign not in _POWERS:
            return value
        is_tower = is_exponent and sign != "**" and not self._is_mathematica
        if is_tower or (base.kind == "number" and base.text.endswith("im")):
            raise Unreadable("languages group this power in different ways; add parentheses")
        return self.algebra.binary(_POWERS[sign], value, self._exponent())

    def _exponent(self) -> Operand:
        self.at.advance()
        with self.at.deeper():
            sign = self.at.accept("+", "-")
            value = self._power(is_exponent=True)
        if self.at.token.kind == "name":
            self._require_apart("in the exponent")
        return self.algebra.binary("*", -1, value) if sign == "-" else value

    def _postfixed(self, value: Operand) -> Operand:
        at = self.at
        while not at.token.after_space:
            if sign := at.accept(*_TRANSPOSES):
                value = getattr(self.algebra, _TRANSPOSES[sign])(value)
            elif at.token.text == "." and at.peek().text in _METHODS and not self._is_mathematica:
                at.advance()
                value = getattr(self.algebra, _METHODS[at.advance()])(value)
                self._pass_empty_arguments()
            else:
                break
        return value

    def _pass_empty_arguments(self) -> None:
        if self.at.token.text == "(" and self.at.peek().text == ")":
            self._arguments()

    def _atom(self) -> Operand:
        at = self.at
        if at.token.kind == "number":
            return self._numbers.number(at.advance())
        if at.accept_pattern(ELEMENT_TYPE) or at.token.text == "[":
            return self._brackets()
        if at.token.kind == "name":
            return self._named()
        opening = at.token.text
        if opening not in CLOSING:
            at.fail("a number")
        items = self._list()
        if opening == "(" and len(items) == 1:
            return items[0]
        return formulas.listed(items, Rules.ENTRYWISE if opening == "{" else Rules.UNKNOWN)

    def _named(self) -> Operand:
        at = self.at
        name, rules = at.advance(), Rules.UNKNOWN
        if name in self.variables:
            return self._variable(name)
        if name in MODULES and at.accept("."):
            rules, name = MODULES[name], at.advance()
        if name in IMAGINARY_UNITS:
            self._has_capital_i |= name == "I"
            if name == "I" and _UNCERTAINTY.match(at.text, at.token.start):  # Julia's I(2)
                raise Unreadable(_IDENTITY_OR_UNIT)
            return IMAGINARY_UNIT
        if name in PI:
            self._pass_empty_arguments()
            return self._numbers.pi() if self._is_exact else math.pi
        # A lone `e` is a label or a slip more often than it is 2.718.
        if name in EULER and at.token.text in _POWERS:
            return self.algebra.function("exp", self._exponent())
        is_broadcast = at.token.text == "." and at.peek().text == "(" and at.accept(".")
        if not vocabulary.is_function(name) or at.token.text not in ("(", "["):
            raise Unreadable(f"{quoted(name)} is not a number, nor a name that is known here")
        if at.token.text == "[":
            rules = Rules.ENTRYWISE
        elif rules is Rules.UNKNOWN and name in ("eye", "zeros", "ones"):
            rules = self._bracket_rules
        call: Any = Call(self.algebra, name, rules)
        if is_broadcast:
            return self.algebra.each(call, *self._list())
        arguments, keywords = self._arguments()
        value: Operand = call(*arguments, **keywords)
        return value

    def _variable(self, name: str) -> Operand:
        if self.at.token.text in CLOSING and not self.at.token.after_space:
            raise Unreadable(f"cannot take a part of {name}")
        value = self.variables[name]
        self.used.add(name)
        self._numbers.spend(value.entries.size if isinstance(value, Block) else 1)
        return value

    def _list(self) -> list[Operand]:
        items, keywords = self._arguments()
        if keywords or not items:
            raise Unreadable("expected numbers between the brackets")
        return items

    def _arguments(self) -> tuple[list[Operand], dict[str, Any]]:
        at = self.at
        arguments: list[Operand] = []
        keywords: dict[str, Any] = {}
        with at.within(Place.PARENTHESES) as closing:
            while at.token.text != closing:
                if keyword := at.accept_pattern(_KEYWORD):
                    at.advance()
                    keywords[keyword] = self._setting()
                elif arguments and (dtype := at.accept_pattern(_DTYPE)):
                    keywords["dtype"] = dtype
                else:
                    arguments.append(self.formula())
                if not at.accept(","):
                    break
        return arguments, keywords

    def _setting(self) -> Operand | str:
        """The value of a keyword. R writes the shape `c(2, 3)` as `2:3`."""
        at = self.at
        ends = _RANGE.match(at.text, at.token.start)
        if ends and abs(int(ends[2]) - int(ends[1])) == 1 and at.accept_pattern(_RANGE):
            return formulas.listed([int(ends[1]), int(ends[2])], Rules.ENTRYWISE)
        is_word = at.token.text not in self.variables
        return (is_word and at.accept_pattern(_WORD)) or self.formula()

    def _brackets(self) -> Block:
        at = self.at
        opening, is_inner, starts_with_name = at.token, at.spaces_separate, at.peek().kind == "name"
        rows, separators = self._rows(Place.INNER_BRACKETS if is_inner else Place.BRACKETS)
        items = [item for row in rows for item in row]
        if not items:
            raise Unreadable("the brackets are empty")
        blocks = [item for item in items if isinstance(item, Block)]
        if ";" in separators or not (blocks or is_inner or len(rows) < 2):
            return formulas.concatenated(rows, self._bracket_rules)
        if not blocks and at.place is not Place.STATEMENT and separators >= {",", " "}:
            at.token = opening  # a row of Python's, in which spaces mean nothing
            return formulas.listed(self._list(), Rules.UNKNOWN)
        is_julia = self._bracket_rules is Rules.LINEAR and at.place is Place.STATEMENT
        if not blocks and is_julia and separators == {","} and at.text.count("[") == 1:
            row = formulas.listed(items, Rules.UNKNOWN).rows
            why = "Julia's list is a column; put spaces or semicolons between the entries"
            raise two_readings(row, [[entry] for entry in row[0]], why)
        if not blocks:
            return formulas.listed(
                items, self._bracket_rules if " " in separators else Rules.UNKNOWN
            )
        is_joined = blocks[0].rules is Rules.MATLAB and starts_with_name
        if all(map(formulas.is_list, items)) and not is_joined:
            nested = formulas.listed(items, Rules.UNKNOWN)
            columns = nested.entries.T.tolist()
            if separators == {" "} and blocks[0].rules is Rules.UNKNOWN and columns != nested.rows:
                why = "Julia joins lists as columns; put ; or a comma between rows"
                raise two_readings(nested.rows, columns, why)
            return nested
        if " " not in separators and not {b.rules for b in blocks} & {Rules.MATLAB, Rules.LINEAR}:
            return formulas.listed(items, Rules.UNKNOWN)
        return formulas.concatenated(rows, self._bracket_rules)

    def _rows(self, place: Place) -> tuple[list[list[Operand]], set[str]]:
        """The items on each line or between semicolons, and the separators that occur."""
        at = self.at
        rows: list[list[Operand]] = [[]]
        separators, has_pairs = set(), False
        with at.within(place):
            while at.token.text != "]" and at.token.kind != "end":
                if separator := at.accept(";", "\n"):
                    rows.append([])
                    if separator == at.token.text == ";" and at.peek().text not in ("]", "\n"):
                        raise Unreadable(";; starts a column in Julia, and a row in MATLAB")
                else:
                    opening = at.token.text
                    rows[-1].append(self._sum())
                    has_pairs |= opening + at.previous.text == "()" and formulas.is_list(
                        rows[-1][-1]
                    )
                    separator = at.accept(",") or self._space()
                separators.add(separator)
        if has_pairs and separators & {" ", ";"}:
            raise Unreadable("write a complex number as 0.6+0.8i, and not as a pair")
        return [row for row in rows if row], separators - {""}

    def _space(self) -> str:
        """The space before another entry, if one follows in this row."""
        if self.at.token.text in ("]", ";", "\n"):
            return ""
        if not self.at.token.after_space or self.at.token.kind == "end":
            self.at.fail("a comma, a space or a closing ]")
        return " "
