"""Tables whose labels say that the numbers are not yet the entries."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qualg_povm._cli.matrices.arithmetic import IMAGINARY_UNIT, Arithmetic
from qualg_povm._cli.matrices.refusals import Refused, Rows, quoted


def _word(spellings: str) -> str:
    """A word on its own, or at the start or the end of a name, as in `ReT11` and `t11_im`."""
    return rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?<=\b[A-Z]))(?i:{spellings})(?![a-z])"


_PART = re.compile(
    f"({_word('realteil|re|real')})|{_word('imagin(?:ä|ae)rteil|im|imag|imaginary')}"
)
_INPUT, _OUTPUT = re.compile(_word("in|inputs?")), re.compile(_word("out|outputs?"))
_PHASE = re.compile(_word("phases?|arg|angle|phi|theta"))
_MODULUS = re.compile(_word("abs|amp|amplitudes?|mag|magnitudes?|mod|modulus|power|r"))
_COORDINATES = re.compile(r"(?:rows?|i|out|output),(?:cols?|columns?|j|in|input),[^\W\d]", re.I)


def require_entries(heading: Sequence[str], width: int) -> None:
    """Refuse columns that a heading names as something else than entries or their parts."""
    text = " ".join(heading)[:10_000]
    phases = len(_PHASE.findall(text))
    if 2 * phases == width and len(_MODULUS.findall(text)) == phases:
        raise Refused(
            f"{quoted(text)} names moduli and phases, whose units are open; write each entry "
            "as in 0.6*exp(1.2i)"
        )
    if _COORDINATES.match(",".join(filter(None, heading))):
        raise Refused(f"{quoted(text)} names a list of entries; write them as rows and columns")


def names_inputs_as_rows(heading: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether the labels of the rows and columns are those of the transposed matrix."""

    def all_name(texts: Sequence[str], side: re.Pattern[str], other: re.Pattern[str]) -> bool:
        named = [text for text in texts if side.search(text) or other.search(text)]
        return len(named) >= min(2, len(texts)) > 0 and not any(map(other.search, named))

    corner = re.split(r"[\\/]", heading[0]) if heading else []
    if len(corner) == 2 and _INPUT.search(corner[0]) and _OUTPUT.search(corner[1]):
        return True
    return all_name(labels, _INPUT, _OUTPUT) or all_name(heading[bool(labels) :], _OUTPUT, _INPUT)


def _spelled_out(labels: Sequence[str]) -> Sequence[str]:
    """The labels, with pairs such as `a_r` and `a_i` as `a_ re` and `a_ im`."""
    stems = [{text[:-1] for text in labels if text[-1:].lower() == end} for end in "ri"]
    if stems[0] != stems[1]:
        return labels
    ends = {"r": " re", "i": " im"}
    return [text[:-1] + ends.get(text[-1:].lower(), text[-1:]) for text in labels]


def joined(rows: Rows, labels: Sequence[str], arithmetic: Arithmetic) -> Rows | None:
    """The complex matrix, if the labels name the columns as real and imaginary parts."""
    labels = _spelled_out(labels)
    found = [(part, label) for label in labels for part in _PART.finditer(label)]
    real = [k for k, (part, _) in enumerate(found) if part[1]]
    imaginary = [k for k, (part, _) in enumerate(found) if not part[1]]
    is_complex = any(complex(entry).imag for row in rows for entry in row) if imaginary else False
    if not imaginary or is_complex or (not real and len(imaginary) < len(rows[0])):
        return None
    is_sentence = (
        len({label for label in labels if label.isalpha() and not _PART.search(label)}) > 1
    )
    if is_sentence or len(real) != len(imaginary) or len(found) != len(rows[0]):
        raise Refused(
            f"{quoted(' '.join(labels))} speaks of imaginary parts, but does not say which numbers "
            "they are; name each column, as in re0,im0,re1,im1"
        )
    # Parts belong together if the rest of their labels agrees, and else in their order.
    stems = [_PART.sub("", label) for _, label in found]
    partners = {stems[k]: k for k in imaginary}
    if len(partners) == len(real) and partners.keys() == {stems[k] for k in real}:
        imaginary = [partners[stems[k]] for k in real]
    return combined(
        [[row[k] for k in real] for row in rows],
        [[row[k] for k in imaginary] for row in rows],
        arithmetic,
    )


def combined(real: Rows, imaginary: Rows, arithmetic: Arithmetic) -> Rows:
    if [len(row) for row in real] != [len(row) for row in imaginary]:
        raise Refused("the real and the imaginary part differ in shape")
    add, multiply = arithmetic.add, arithmetic.multiply
    return [
        [add(x, multiply(IMAGINARY_UNIT, y)) for x, y in zip(*pair, strict=True)]
        for pair in zip(real, imaginary, strict=True)
    ]
