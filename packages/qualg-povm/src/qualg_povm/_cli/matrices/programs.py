"""Files that are source code: a formula for the matrix, perhaps after some assignments.

program = { [name ("=" | "<-" | "*=" | "/=")] formula { newline row } (";" | newline) }
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from qualg_povm._cli.matrices import formulas, vocabulary
from qualg_povm._cli.matrices.arithmetic import Arithmetic
from qualg_povm._cli.matrices.decoding import Line
from qualg_povm._cli.matrices.formulas import Block, Operand, Rules
from qualg_povm._cli.matrices.grammar import ELEMENT_TYPE, Parser
from qualg_povm._cli.matrices.labels import require_plain_title
from qualg_povm._cli.matrices.refusals import Refused, Rows, Unreadable, quoted, sketch

_ASSIGNMENTS = ("=", "<-", "*=", "/=")
_FLOAT = re.compile(r"\d\.(?![*/^'])|\.\d|\d[eE][-+]?\d")
_BEFORE_ROW = re.compile(r"[,\n]\s*+(?:\[ ++\]\s*+)?(?=[\[{])")
_LITERAL = re.compile(
    rf"""(?:(?<![\w\]}}])|(?<=\d)|(?<=Form)|{ELEMENT_TYPE.pattern})
         [\[{{](?!,\d+\]|\ *\d+,\]|\d+\ rows|[^\W\d][\w.]{{0,30}}[\]}}]|%)  # R, pandas and units
       | =\ ?\[ | (?:^|=)\ ?\(\([^()]*+\),\ ?\([^(),]*+,                    # Python's tuples
       | \b(?i:{"|".join(vocabulary.CONSTRUCTORS)})[(\[]
    """,
    re.VERBOSE,
)
_PROSE = re.compile(r"""\s*+"?[^\W\d][\w.]*+(?![(\[{']|\s*+(?:[=*/@^]|<-))""")


def is_program(lines: Sequence[Line]) -> bool:
    """Whether the text builds a matrix in brackets or by a function, so that it is no table."""
    return any(_LITERAL.search(line.text) for line in lines[_count_titles(lines) :])


def _count_titles(lines: Sequence[Line]) -> int:
    def is_title(text: str) -> bool:
        opens = re.search(r"[\[{][^\]}]*+$|[\[{][-\s]*+[\[{\d.]++(?! \w\w+\])[^\]}]", text[:1000])
        return not text.strip() or bool(_PROSE.match(text) and not opens)

    return next((k for k, line in enumerate(lines) if not is_title(line.text)), len(lines))


def read(lines: Sequence[Line], arithmetic: Arithmetic, notes: list[str]) -> Rows:
    titles = _count_titles(lines)
    for title in lines[:titles]:
        if title.text.strip():
            require_plain_title(title.text, title.number)
            notes.append(f"took line {title.number} for a title: {quoted(title.text)}")
    code = lines[titles:]
    text = "\n".join(line.text for line in code).rstrip()
    parser = Parser(text, arithmetic, is_exact=not _FLOAT.search(text))
    try:
        results = _results(parser)
    except Unreadable as error:
        place = code[text.count("\n", 0, parser.at.previous.start + 1)]
        raise type(error)(error.cause, place.number) from None
    return _only_matrix(results, notes)


def _results(parser: Parser) -> list[tuple[str, Operand]]:
    """The values that no later statement uses, with their names."""
    at = parser.at
    named: dict[str, Operand] = {}
    unnamed: list[Operand] = []
    at.skip(";", "\n")
    while at.token.kind != "end":
        name, value = _statement(parser)
        for used in parser.used:
            named.pop(used, None)
        parser.used.clear()
        if name in named:
            unnamed.append(named[name])
        if name:
            named[name] = parser.variables[name] = value
        else:
            unnamed.append(value)
        if at.token.text not in (";", "\n", ""):
            at.fail("an operator or the end of the line")
        at.skip(";", "\n")
    return [*named.items(), *(("", value) for value in unnamed)]


def _statement(parser: Parser) -> tuple[str, Operand]:
    at, name, sign = parser.at, "", "="
    if at.token.kind == "name" and at.peek().text in _ASSIGNMENTS:
        name, sign = at.advance(), at.advance()
        at.skip("\n")
    rows = [parser.formula()]
    # Sage, MATLAB's symbolic display and Mathematica's export put each row on a line of its own.
    while formulas.is_list(rows[-1]) and at.accept_pattern(_BEFORE_ROW):
        rows.append(parser.formula())
    value = rows[0] if len(rows) == 1 else formulas.listed(rows, Rules.UNKNOWN)
    if sign in ("*=", "/="):
        if name not in parser.variables:
            raise Unreadable(f"{name} has no value yet")
        parser.used.add(name)
        value = parser.algebra.binary(sign[0], parser.variables[name], value)
    return name, value


def _only_matrix(results: list[tuple[str, Operand]], notes: list[str]) -> Rows:
    matrices = [value.rows for _, value in results if isinstance(value, Block)]
    idle = [name for name, value in results if not isinstance(value, Block)]
    if not matrices:
        raise Unreadable("the file holds no matrix")
    if other := next((rows for rows in matrices if rows != matrices[0]), None):
        raise Refused(f"the file holds {sketch(matrices[0])} and {sketch(other)}; keep one of them")
    if "" in idle:
        raise Refused("a number stands apart from the matrix; join a factor to it with * or /")
    if idle:
        notes.append(f"the matrix does not depend on {quoted(', '.join(idle))}")
    return matrices[0]
