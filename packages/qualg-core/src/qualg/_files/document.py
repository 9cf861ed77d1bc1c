"""`save` and `load`: the envelope of a file, and the checks on its text."""

import itertools
import json
import os
import re
from typing import Any

from qualg._files.atomic import atomic_write
from qualg._files.nodes import decode, encode
from qualg._files.watchdog import Overdue, within
from qualg._linear.bulk import collector_paused
from qualg._plugins.companions import MissingPluginError

VERSION = 2
MAX_NESTING = 200

# A few bytes can stand for a huge value, such as a product of sums that a dict must hash.
_SECONDS_AT_LEAST, _SECONDS_PER_BYTE = 2.0, 2e-4

_SINCE_VERSION_2 = re.compile(r'\{"(action|on_sites|rounded)": |\["(Piecewise|-?oo)"')
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write a scalar, a state, an operator or a plugin's result, or lists and dicts of them.

    Exact values stay exact. If anything fails, an existing file is left as it was.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"save takes the object and then the path, and {path!r} is no path")
    try:
        content = json.dumps(encode(obj), allow_nan=False)
    except RecursionError:
        raise _too_deep() from None
    # A file claims the oldest version that has its nodes, so that older releases open it too.
    version = 2 if _SINCE_VERSION_2.search(content) else 1
    text = f'{{"format": "qualg", "version": {version}, "content": {content}}}'
    _check_nesting(text)
    with atomic_write(path) as file:
        file.write(text.encode() + b"\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote, in time bounded by its size. No code in the file is ever run."""
    with open(os.fspath(path), "rb") as file:
        raw = file.read()
    seconds = _SECONDS_AT_LEAST + _SECONDS_PER_BYTE * len(raw)
    try:
        with collector_paused():
            return within(seconds, lambda: decode(_content(raw)))
    except Overdue:
        raise ValueError(
            f"{path}: the content takes more than the limit of {seconds:.0f} s, for a file of this "
            "size, to work out"
        ) from None
    except MissingPluginError as error:
        raise MissingPluginError(f"{path}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError) as error:
        raise ValueError(f"{path}: the content is damaged: {error}") from error


def _content(raw: bytes) -> Any:
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        raise ValueError(f"not a QuAlg file: it is not Unicode text ({error.reason})") from None
    if not text.strip():
        raise ValueError("the file is empty")
    is_unfinished = _check_nesting(text) > 0
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = "the file is truncated" if is_unfinished else "not valid JSON"
        raise ValueError(f"{cause} ({error})") from None
    if not isinstance(document, dict) or document.get("format") != "qualg":
        raise ValueError('not a QuAlg file: it lacks "format": "qualg"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"the format version {version!r} is not a positive integer")
    if version > VERSION:
        raise ValueError(
            f"the file has the newer format version {version}, and this QuAlg reads up to"
            f" {VERSION}: upgrade qualg-core"
        )
    return document["content"]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError(f"a field is given twice among {[name for name, _ in pairs]}")
    return fields


def _check_nesting(text: str) -> int:
    """Refuse deep nesting before a parser recurses into it. Return how many brackets stay open."""
    brackets = re.findall(r"[][{}]", _STRING.sub("", text))
    depths = list(itertools.accumulate((1 if b in "[{" else -1 for b in brackets), initial=0))
    if max(depths) > MAX_NESTING:
        raise _too_deep()
    return depths[-1]


def _too_deep() -> ValueError:
    return ValueError(f"the nesting is deeper than the limit of {MAX_NESTING} levels")
