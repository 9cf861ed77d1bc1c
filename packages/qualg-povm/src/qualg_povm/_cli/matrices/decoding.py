"""From bytes to lines in plain spelling, with their comments set apart."""

from __future__ import annotations

import codecs
import re
import unicodedata
from typing import NamedTuple

from qualg_povm._cli.matrices.refusals import Refused

_MAX_LINES = 200_000
_SPELLINGS = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("⁄∕÷", "/"),
    **dict.fromkeys("⎡⎢⎣", "["),
    **dict.fromkeys("⎤⎥⎦", "]"),
    **dict.fromkeys("⋮⋯⋱", "..."),
    "ℯ": "e",
}
_COLOUR = re.compile(r"\x1b\[[\d;]*+m")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_LONE_FRACTION = re.compile(r"(?<!\d)[¼-¾⅐-⅞]")
_BLOCK_COMMENT = re.compile(
    r"^[ \t]*[%#]\{[ \t]*$.*?(^[ \t]*[%#]\}|\Z)|\(\*(?!\)).*?(\*\)|\Z)|#=\s.*?(=#|\Z)",
    re.DOTALL | re.MULTILINE,
)
_COMMENT = re.compile(
    r"""\#(?![A-Z/0]+[!?]|N/A)                 # but no spreadsheet's #REF! or #DIV/0!
      | ^%
      | (?<=[\s;,\])'}\\])%(?!\*%)             # but not R's product,
        (?:(?<![\d.]\s%)|(?!\s*(?:$|[,;]|[-+]?[\d.,]+\s?%)))  # nor the sign of 60 %
    """,
    re.VERBOSE,
)


class Line(NamedTuple):
    number: int
    text: str
    comment: str = ""


def lines_of(data: bytes) -> list[Line]:
    text = _decoded(data).replace("\x1a", "").replace("\r\r\n", "\n")
    text = _COLOUR.sub("", text)
    if "\0" in text:
        raise Refused("this is neither text nor a .npy, .npz, .mat or .xlsx file; save it as CSV")
    text = plain(text).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > _MAX_LINES:
        raise Refused(f"the file is above the limit of {_MAX_LINES:,} lines")
    text = _BLOCK_COMMENT.sub(_line_breaks, text)
    return [
        Line(number, *_COMMENT.split(line, maxsplit=1))
        for number, line in enumerate(text.split("\n"), 1)
    ]


def plain(text: str) -> str:
    """The text with typographic signs as they are typed on a keyboard."""
    if not text.isascii():
        text = re.sub(r"(?<=[]⎦])[ᵀ†]", lambda mark: ".'" if mark[0] == "ᵀ" else "'", text)
        text = _SUPERSCRIPT.sub(lambda power: f"^({_compatible(power[0])})", text)
        text = _LONE_FRACTION.sub(lambda fraction: f"({_compatible(fraction[0])})", text)
    return text.translate({ord(sign): _plain_sign(sign) for sign in set(text)})


def _compatible(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _plain_sign(sign: str) -> str:
    category = unicodedata.category(sign)
    if category == "Cf":  # invisible, as a byte-order mark is
        return ""
    if sign in "\v\f\x85\u2028\u2029":
        return "\n"
    if category == "No" or len(_compatible(sign)) > 3:  # 1½ is not 11/2
        return sign
    return "".join(_SPELLINGS.get(part, part) for part in _compatible(sign))


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) and not len(data) % 2:
            return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Windows code pages agree on digits and dashes, and differ only in the letters of labels.
        return data.decode("cp1252", "replace").replace("\ufffd", "¿")


def _line_breaks(comment: re.Match[str]) -> str:
    if not any(comment.groups()):
        line = comment.string.count("\n", 0, comment.start()) + 1
        raise Refused("a comment is opened and never closed", line)
    return "\n" * comment[0].count("\n") or " "
