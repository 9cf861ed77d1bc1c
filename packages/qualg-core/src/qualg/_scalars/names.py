"""Users' names in LaTeX. Whatever a name holds, it comes out as text and never as markup."""

import re
import unicodedata

_GREEK_NAMES = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""
_GREEK = frozenset(_GREEK_NAMES.split())

# These stand outside \text, where LaTeX and MathJax agree on their meaning.
_SPECIAL = {
    **{character: f"\\{character}" for character in "_$#%&{}"},
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "|": r"{\vert}",
    "<": "{<}",
    ">": "{>}",
}


def _greek(word: str) -> str | None:
    if len(word) == 1:
        letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(word, ""))
        if letter:
            word = letter[2].replace("LAMDA", "LAMBDA").lower()
            word = word.capitalize() if letter[1] == "CAPITAL" else word
    return f"\\{word}" if word in _GREEK else None


def text(words: str) -> str:
    """Any text, set upright."""
    output, run = "", ""
    for character in words:
        special = _SPECIAL.get(character) or (_greek(character) and f"{{{_greek(character)}}}")
        if special:
            output, run = output + (rf"\text{{{run}}}" if run else "") + special, ""
        else:
            run += character if character.isprintable() else " "
    return output + (rf"\text{{{run}}}" if run or not output else "")


def name(words: str) -> str:
    """A name: Greek where it spells a Greek letter, with final digits as a subscript."""
    match = re.fullmatch(r"([^\W\d_]+)([0-9]*)('*)", words)
    if match:
        stem, digits, primes = match.groups()
        letter = _greek(stem) or (stem if len(stem) == 1 and stem.isascii() else None)
        if letter:
            return letter + (f"_{{{digits}}}" if digits else "") + primes
    return words if words.isascii() and words.isdigit() else text(words)


def braket(bra: str, ket: str) -> str:
    """The overlap of two named functions."""
    return rf"\langle {name(bra)} | {name(ket)} \rangle"


def ket_from_text(ket: str, bra: bool) -> str:
    """A ket or a bra from the plain text of the ket."""
    label = name(ket[1:-1] if ket.startswith("|") and ket.endswith(">") else ket)
    return rf"\langle {label} |" if bra else rf"| {label} \rangle"
