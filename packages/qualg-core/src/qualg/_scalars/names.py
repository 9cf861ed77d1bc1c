"""Users' names in LaTeX. Whatever a name holds, it comes out as text and never as markup."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

_GREEK_NAMES = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    varepsilon vartheta varphi varrho hbar ell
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

# pdflatex takes none of these as they are typed.
_SIGN_NAMES = r"""
    ± \pm  ∓ \mp  − -  × \times  · \cdot  ⊗ \otimes  ⊕ \oplus  † \dagger  ′ \prime  ° \circ
    ↑ \uparrow  ↓ \downarrow  → \rightarrow  ← \leftarrow  ↔ \leftrightarrow  ↕ \updownarrow
    ⊥ \perp  ∥ \parallel  ∞ \infty  ∅ \emptyset  ≤ \leq  ≥ \geq  ≠ \neq  ≈ \approx  √ \surd
    ⟨ \langle  ⟩ \rangle  ℏ \hbar  ħ \hbar  ℓ \ell  ∂ \partial  ∆ \Delta  ς \varsigma
    Α A  Β B  Ε E  Ζ Z  Η H  Ι I  Κ K  Μ M  Ν N  Ο O  Ρ P  Τ T  Χ X  ο o
"""
_SIGNS: dict[str, str] = dict(re.findall(r"(\S) (\S+)", _SIGN_NAMES))

_NAME = re.compile(
    r"""(?P<stem>[^\W\d_]+) (?P<digits>[0-9]*) (?P<indices>(?:_[^\W_]+)*)
        (?: (?P<primes>'*) | \^?(?P<sign>[-−+±]) )""",
    re.VERBOSE,
)


def _letter(word: str) -> str | None:
    """The macro of a Greek letter, typed or spelled, or of a sign."""
    if word in _SIGNS:
        return _SIGNS[word]
    if len(word) == 1:
        letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(word, ""))
        if letter:
            word = letter[2].replace("LAMDA", "LAMBDA").lower()
            word = word.capitalize() if letter[1] == "CAPITAL" else word
    return f"\\{word}" if word in _GREEK else None


def _script(character: str) -> str:
    """The mark that lowers or raises a character such as `₁` or `⁺`, if it is one."""
    form = unicodedata.decomposition(character).partition(" ")[0]
    return {"<sub>": "_", "<super>": "^"}.get(form, "")


def _runs(words: str) -> Iterator[tuple[str, str]]:
    """The runs of lowered, raised and ordinary characters, each with its mark."""
    for mark, run in itertools.groupby(unicodedata.normalize("NFC", words), _script):
        # Micro becomes mu, and so on.
        variants = ((c, bool(mark) or (c.isalpha() and c not in _SIGNS)) for c in run)
        yield mark, "".join(unicodedata.normalize("NFKC", c) if v else c for c, v in variants)


def _upright(words: str) -> str:
    output, run = "", ""
    for character in words:
        special = _SPECIAL.get(character) or (_letter(character) and f"{{{_letter(character)}}}")
        if special:
            output, run = output + (rf"\text{{{run}}}" if run else "") + special, ""
        else:
            run += character if character.isprintable() else " "
    return output + (rf"\text{{{run}}}" if run else "")


def text(words: str) -> str:
    """Any text, set upright."""
    runs = ((mark, _upright(run)) for mark, run in _runs(words))
    return "".join(f"{{}}{mark}{{{run}}}" if mark else run for mark, run in runs) or r"\text{}"


def _symbol(word: str) -> str | None:
    is_bare = word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha()))
    return word if is_bare else _letter(word)


def name(words: str) -> str:
    """A name as a symbol, with Greek letters, subscripts, primes and a final sign; or as text."""
    if words in ("+", "-"):
        return f"{{{words}}}"
    match = _NAME.fullmatch("".join(mark + run for mark, run in _runs(words)))
    if match is None:
        return words if words.isascii() and words.isdigit() else text(words)
    stem, indices = _symbol(match["stem"]), match["indices"].split("_")[1:]
    if stem is None and not indices:
        return text(words)
    if stem is None:
        stem = text(match["stem"] + match["digits"])
    elif match["digits"]:
        indices.insert(0, match["digits"])
    subscript = ",".join(_symbol(index) or text(index) for index in indices)
    sign = f"^{_SIGNS.get(match['sign'], match['sign'])}" if match["sign"] else match["primes"]
    return stem + f"_{{{subscript}}}" * bool(indices) + sign


def braket(bra: str, ket: str) -> str:
    """The overlap of two named functions."""
    return rf"\langle {name(bra)} | {name(ket)} \rangle"


def ket_from_text(ket: str, bra: bool) -> str:
    """A ket or a bra from the plain text of the ket."""
    label = name(ket[1:-1] if ket.startswith("|") and ket.endswith(">") else ket)
    return rf"\langle {label} |" if bra else rf"| {label} \rangle"
