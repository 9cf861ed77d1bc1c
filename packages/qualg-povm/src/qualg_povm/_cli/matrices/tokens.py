"""The words of formulas in MATLAB, Python, Julia, R and Mathematica, and a cursor over them."""

from __future__ import annotations

import enum
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, NoReturn, cast

from qualg_povm._cli.matrices.refusals import ELIDED, PERCENT, Unreadable, quoted

Kind = Literal["number", "name", "dots", "newline", "sign", "end"]

CLOSING = {"(": ")", "[": "]", "{": "}"}
NUMBER = re.compile(
    r"""(?P<digits>\d++(?:\.(?![*/^']|\.\.)|\.(?=\*[*^]))?\d*+|\.\d++)  # 2./x is 2 ./ x
        (?P<precision>`{1,2}[\d.]*+)?
        (?:(?P<mark>[eEdDf]|\*\^)(?P<exponent>[-+]?\d++))?
        (?:(?P<unit>im|[ijJ])(?!\w)|L(?!\w))?
    """,
    re.VERBOSE,
)
_TOKEN = re.compile(
    r"""(?P<space>(?>[^\S\n]*+(?:\\\n[^\S\n]*+){0,9}))
        (?: (?P<number>(?=\.?\d))
          | (?P<dots>\.\.\.?|<<\d+>>)
          | (?P<name>[ij](?=\d*+\.\d)|π|\\\[\w+\]|[^\W\d]\w*+)
          | (?P<newline>\n)
          | (?P<sign>\.[*/^']|\*\*|//|%\*%|<-|[*/]=|.)
          | (?P<end>\Z))
    """,
    re.VERBOSE,
)
_CONTINUATION = re.compile(r"\.\.\.[ \t]*+(?:[^\W\d].*+)?\n")
MAX_NESTING = 40


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int
    after_space: bool

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def token_at(text: str, position: int) -> Token:
    """The first token from a position on. Any stray character is a sign."""
    match = _TOKEN.match(text, position)
    assert match
    kind, start = cast(Kind, match.lastgroup), match.end("space")
    if kind == "number":
        match = NUMBER.match(text, start)
        assert match
    return Token(kind, text[start : match.end()], start, start > position)


class Place(enum.Enum):
    """What encloses a token, which decides what spaces and line breaks mean."""

    STATEMENT = enum.auto()
    PARENTHESES = enum.auto()
    BRACKETS = enum.auto()
    INNER_BRACKETS = enum.auto()


class Cursor:
    """A position in a text, with the brackets that are open there."""

    def __init__(self, text: str, spend: Callable[[int], None]) -> None:
        self.text, self._spend = text, spend
        self._places = [Place.STATEMENT]
        self.token = self.previous = Token("newline", "", 0, after_space=False)
        self.advance()

    @property
    def place(self) -> Place:
        return self._places[-1]

    @property
    def spaces_separate(self) -> bool:
        return self.place in (Place.BRACKETS, Place.INNER_BRACKETS)

    def advance(self) -> str:
        """Move on, and return the text of the token that was current."""
        self._spend(1)
        self.previous, self.token = self.token, token_at(self.text, self.token.end)
        while end := self._end_of_idle_break():
            self.token = token_at(self.text, end)._replace(after_space=True)
        return self.previous.text

    def peek(self) -> Token:
        return token_at(self.text, self.token.end)

    def accept(self, *texts: str) -> str:
        """Pass the token if it is one of these, and return it."""
        return self.advance() if self.token.text in texts else ""

    def accept_pattern(self, pattern: re.Pattern[str]) -> str:
        """Pass what the pattern matches here, whichever tokens that is, and return it."""
        match = pattern.match(self.text, self.token.start)
        if not match:
            return ""
        self.token = self.token._replace(text=match[0])
        return self.advance()

    def skip(self, *texts: str) -> None:
        while self.accept(*texts):
            pass

    def fail(self, expected: str) -> NoReturn:
        if self.token.kind == "dots" or self.token.text == "%":
            raise Unreadable(PERCENT if self.token.text == "%" else ELIDED)
        ends = {"end": "the end", "newline": "the end of the line"}
        found = ends.get(self.token.kind, quoted(self.token.text))
        raise Unreadable(f"expected {expected}, and found {found}")

    @contextmanager
    def within(self, place: Place) -> Iterator[str]:
        """Pass an opening bracket, yield its partner, and pass that afterwards."""
        closing = CLOSING[self.token.text]
        with self.deeper(place):
            self.advance()
            yield closing
            if self.token.text != closing:
                self.fail(f"a closing {closing}")
        self.advance()

    @contextmanager
    def deeper(self, place: Place | None = None) -> Iterator[None]:
        if len(self._places) > MAX_NESTING:
            raise Unreadable(f"the nesting is deeper than the limit of {MAX_NESTING} levels")
        self._places.append(place or self.place)
        yield
        self._places.pop()

    def _end_of_idle_break(self) -> int:
        """The end of a line break here that separates nothing, or 0."""
        if self.token.kind == "newline" and self.place is Place.PARENTHESES:
            return self.token.end
        # NumPy's dots for entries left out stand within a row, or on a line of their own.
        if self.previous.kind == "newline" or self.place is Place.INNER_BRACKETS:
            return 0
        continuation = _CONTINUATION.match(self.text, self.token.start)
        return continuation.end() if continuation else 0
