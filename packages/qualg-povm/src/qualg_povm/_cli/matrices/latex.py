"""LaTeX, spelled again as the formulas and tables that the other grammars read."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence

from qualg_povm._cli.matrices.decoding import Line
from qualg_povm._cli.matrices.refusals import ELIDED, Unreadable, quoted
from qualg_povm._cli.matrices.tokens import MAX_NESTING

_LAYOUT = r"\{(?:[^{}\n]|\{[^{}\n]*+\})*+\}"
_MATRIX = re.compile(rf"\\begin\{{(?:[pbB]?(?:small)?matrix\}}|array\}}{_LAYOUT})")
_ROW_END = r"\\\\(?:\[[-\d.]++[a-z]{2}\])?"
_IDLE = re.compile(
    rf"""\\(?:begin|end)\{{(?:equation|displaymath|center)\*?\}} | \\label\{{[^{{}}\n]*+\}}
       | \\begin\{{tabular\}}{_LAYOUT} | \\end\{{tabular\}}
       | \\(?:left|right|[bB]igg?[lr]?|displaystyle|q?quad|hline|(?:top|mid|bottom)rule)(?![a-zA-Z])
       | \\[][(),;:! ] | [$~]
    """,
    re.VERBOSE,
)
_NAME = re.compile(
    r"\s*+(?:\\(?:hat|math[a-z]++) ?)?(?:\{\w++\}|[A-Z]++|[a-z])(?:_(?:\w|\{[\w\\{} :]*\}))?\s*+="
)
_TOKEN = re.compile(
    rf"""{_MATRIX.pattern} | \\end\{{\w++\}} | {_ROW_END} | \\[a-zA-Z]++
       | [\d.]++(?:e[-+]?\d++)? | \S | \n
    """,
    re.VERBOSE,
)
_UPRIGHT = re.compile(r"\\(?:mathrm|mathsf|text|rm) ?\{([eijT])\}")
_CONSTANTS = {"i": "(i)", "j": "(i)", r"\imath": "(i)", r"\pi": "(pi)", "π": "(pi)"}
_OPERATORS = {r"\cdot": "*", r"\times": "*", **{sign: sign for sign in "+-*/"}}
_TRANSPOSES = {r"\dagger": "'", "T": ".'", r"\top": ".'", r"\intercal": ".'"}
_FRACTIONS = (r"\frac", r"\tfrac", r"\dfrac")
_GROUPS = {"{": "}", "(": ")", "[": "]"}


def translated(lines: Sequence[Line]) -> list[Line]:
    """The lines in plain spelling if they are LaTeX, and else as they are."""
    text = "\n".join(line.text for line in lines)
    if r"\begin{" not in text and not ("&" in text and "\\\\" in text):
        return list(lines)
    # The ends of rows are passed over, since `\\(` and `\\ ` hold no `\(` and no `\ `.
    text = re.sub(rf"({_ROW_END})|{_IDLE.pattern}", r"\1 ", text, flags=re.VERBOSE)
    text = _UPRIGHT.sub(r"{\1}", text).replace("{e}", " e").replace("{,}", ".")
    if not _MATRIX.search(text):
        return list(_table(text, lines))
    name = _NAME.match(text)
    start = name.end() if name else 0
    source = _Source(text[start:].rstrip().rstrip(".,"), text.count("\n", 0, start), lines)
    return source.formula()


def _table(text: str, lines: Sequence[Line]) -> Iterator[Line]:
    def cell(text: str) -> str:
        with contextlib.suppress(Unreadable):  # a label, or a mistake that the table will name
            if "\\" in text or "{" in text:
                return "".join(line.text for line in _Source(text, 0, lines).formula())
        return "".join(text.split()) if re.match(r"\s*+[-+] +[\d.]", text) else text.strip()

    index = 0
    for row in re.split(_ROW_END, text):
        first = index + row.count("\n", 0, len(row) - len(row.lstrip()))
        cells = (cell(" ".join(part.split())) for part in row.split("&"))
        yield Line(lines[first].number, "\t".join(cells))
        index += row.count("\n")


class _Source:
    """The tokens of a formula. Every part is put in parentheses, where line breaks are idle."""

    def __init__(self, text: str, index: int, lines: Sequence[Line]) -> None:
        self._tokens: list[str] = _TOKEN.findall(text)[::-1]
        self._lines, self._first, self._index, self._written = lines, index, index, index
        self._depth = 0

    def formula(self) -> list[Line]:
        text = self._run()
        if self._peek():
            raise self._error(self._peek())
        pieces = text.split("\n")
        return [Line(self._lines[self._first + k].number, piece) for k, piece in enumerate(pieces)]

    def _peek(self) -> str:
        while self._tokens and self._tokens[-1] == "\n":
            self._tokens.pop()
            self._index += 1
        return self._tokens[-1] if self._tokens else ""

    def _next(self) -> str:
        return self._tokens.pop() if self._peek() else ""

    def _error(self, token: str) -> Unreadable:
        cause = f"cannot read {quoted(token)} here" if token else "the formula ends too early"
        return Unreadable(ELIDED if "dots" in token else cause, self._lines[self._index].number)

    def _run(self) -> str:
        """All up to the end of a group, a cell or the text."""
        parts: list[str] = []
        while (token := self._peek()) and not re.match(r"[])}&]|\\\\|\\end\b", token):
            breaks, self._written = "\n" * (self._index - self._written), self._index
            if token in _OPERATORS:
                part = _OPERATORS[self._next()]
            elif token == "^":
                part = self._exponent()
            else:
                part = self._operand()
                # The grammar judges other products without a sign, such as 1/2i.
                last = parts[-1].strip() if parts else "+"
                if "[" in last or last.endswith("'") or (last == "(i)" and part[0].isdigit()):
                    part = f"*{part}"
                elif last[-1] in "0123456789." and part[0] in "0123456789.":
                    raise self._error(token)
            parts.append(breaks + part)
        return f"({''.join(parts)})" if parts else ""

    def _exponent(self) -> str:
        self._next()
        for count in 1, 3:
            word = "".join(reversed(self._tokens[-count:])).removeprefix("{").removesuffix("}")
            if word in _TRANSPOSES:
                del self._tokens[-count:]
                return _TRANSPOSES[word]
        return f"^{self._argument()}"

    def _argument(self) -> str:
        """A group or one character, as in `\\frac12`."""
        if (token := self._peek())[1:] and token[0].isdigit():
            self._tokens[-1:] = token[1:], token[0]
        if token == "[":
            raise self._error(token)
        return f"({self._operand()})"

    def _operand(self) -> str:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise Unreadable(f"the nesting is deeper than the limit of {MAX_NESTING} levels")
        text = self._spelled(self._next())
        self._depth -= 1
        return text

    def _spelled(self, token: str) -> str:
        if token in _CONSTANTS or re.match(r"\.?\d", token):
            return _CONSTANTS.get(token, token)
        if token in _GROUPS:
            text = self._run()
            if (closing := self._next()) != _GROUPS[token] or not text:
                raise self._error(closing)
            return text
        if token in _FRACTIONS:
            return f"({self._argument()}/{self._argument()})"
        if token == r"\sqrt" or (token == "e" and self._peek() == "^" and self._next()):
            return f"{'exp' if token == 'e' else 'sqrt'}{self._argument()}"
        # Without brackets it is open where the argument ends.
        if token in (r"\exp", r"\cos", r"\sin") and self._peek() in (*_GROUPS, *_FRACTIONS):
            is_bare, argument = self._peek() in _FRACTIONS, self._operand()
            if not (is_bare and self._peek() in _CONSTANTS):
                return f"{token[1:]}({argument})"
        if _MATRIX.match(token):
            return self._matrix()
        raise self._error(token)

    def _matrix(self) -> str:
        rows: list[list[str]] = [[]]
        while True:
            cell, token = self._run(), self._next()
            is_end = token.startswith(r"\end")
            if not cell and (rows[-1] or not is_end):
                cause = "a cell is blank, which may mean 0 or a missing entry; fill it in"
                raise Unreadable(cause, self._lines[self._index].number)
            rows[-1].append(cell)
            if is_end:
                return f"[{';'.join(map(','.join, rows)).rstrip(';')};]"
            if token.startswith("\\\\"):
                rows.append([])
            elif token != "&":
                raise self._error(token)
