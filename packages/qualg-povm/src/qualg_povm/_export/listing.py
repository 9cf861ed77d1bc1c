"""The non-zero entries of a set of matrices, as text and as LaTeX."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import qualg
from qualg.scalars import (
    ExactNumber,
    InnerProductFunction,
    ProductOfScalars,
    SumOfScalars,
    Value,
    monomials,
)
from qualg_povm._types import Counts, Entries

Listing = Iterable[tuple[Hashable, Entries]]

_TERMS_PER_LINE = 3
_PREVIEW_LINES = 24
_PREVIEW_TERMS = 8
_REMEMBERED = 1 << 12


def _once_per_object(write: Callable[[Any], str]) -> Callable[[Any], str]:
    """Entries share their values, numbers and monomials, which are slower to hash than to write."""
    texts: dict[int, tuple[Any, str]] = {}

    def remembered(item: Any) -> str:
        if (known := texts.get(id(item))) is None:
            if len(texts) >= _REMEMBERED:
                texts.clear()
            known = texts[id(item)] = item, write(item)  # holding the item keeps its id taken
        return known[1]

    return remembered


@lru_cache(_REMEMBERED)
def photon_label(photons: Counts) -> str:
    return ("," if max(photons) > 9 else "").join(map(str, photons))


def element_name(letter: str, outcome: Hashable) -> str:
    return f"{letter}({','.join(map(str, outcome)) if isinstance(outcome, tuple) else outcome})"


def text(letter: str, listing: Listing) -> Iterator[str]:
    """A paragraph for each matrix."""
    written = _once_per_object(_polynomial)
    for outcome, entries in listing:
        lines = [
            f"  <{photon_label(row)}|{letter}|{photon_label(column)}> = {written(value)}\n"
            for (row, column), value in entries.items()
        ]
        yield f"\n{element_name(letter, outcome)}{'' if lines else ' = 0'}\n{''.join(lines)}"


def _by_degree(value: Value) -> list[tuple[Any, tuple[Any, ...]]]:
    return sorted(monomials(value), key=lambda term: len(term[1]))


def _polynomial(value: Value) -> str:
    terms = []
    for number, atoms in _by_degree(value):
        coefficient, powers = _number(number), _powers(atoms)
        if powers and coefficient in ("1", "-1"):
            terms.append(coefficient[:-1] + powers)
        else:
            terms.append(f"{coefficient} {powers}".strip())
    return " + ".join(terms).replace(" + -", " - ")


@_once_per_object
def _powers(atoms: Iterable[Any]) -> str:
    powers = Counter(atoms)
    parts = []
    for atom in list(powers):
        if isinstance(atom, InnerProductFunction) and atom.bra < atom.ket:
            pairs = min(powers[atom], powers[atom.conjugate()])
            powers.subtract({atom: pairs, atom.conjugate(): pairs})
            parts += [f"|{atom}|^{2 * pairs}"] * bool(pairs)
    parts += [f"{atom}^{power}" if power > 1 else str(atom) for atom, power in (+powers).items()]
    return " ".join(parts)


@_once_per_object
def _number(number: Any) -> str:
    if isinstance(number, complex):
        return f"({number:.12g})" if number.real else f"{number.imag:.12g}j"
    if isinstance(number, float):
        return f"{number:.12g}"
    if not isinstance(number, ExactNumber):
        return str(number)
    terms = [_surd(radicand, part) for radicand, part in number.terms().items()]
    return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"


def _surd(radicand: int, part: Fraction) -> str:
    size = abs(part.numerator)
    factors = [str(size)] * (size > 1) + ["i"] * (radicand < 0)
    factors += [f"sqrt({abs(radicand)})"] * (abs(radicand) > 1)
    over = f"/{part.denominator}" * (part.denominator > 1)
    return f"{'-' * (part < 0)}{'*'.join(factors) or 1}{over}"


def latex(letter: str, listing: Listing) -> str:
    lines = " \\\\\n".join(_latex_lines(letter, listing, _broken))
    return f"{{\\allowdisplaybreaks\n\\begin{{align*}}\n{lines}\n\\end{{align*}}}}\n"


def preview(listing: Listing, elements: int) -> str:
    """The first few entries, for a notebook."""
    every_line = _latex_lines("M", listing, lambda value: qualg.latex(value, _PREVIEW_TERMS))
    lines = list(itertools.islice(every_line, _PREVIEW_LINES + 1))
    if len(lines) > _PREVIEW_LINES:
        lines[-1] = rf"&\;\;\vdots \quad \text{{({elements} elements)}}"
    return "$\\displaystyle\\begin{aligned}" + r" \\ ".join(lines) + "\\end{aligned}$"


def _broken(value: Value) -> str:
    """A polynomial over as many lines as keep it on the page."""
    terms = [ProductOfScalars([number, *atoms]) for number, atoms in _by_degree(value)]
    first, *more = (
        qualg.latex(SumOfScalars(terms[start : start + _TERMS_PER_LINE]), None)
        for start in range(0, len(terms), _TERMS_PER_LINE)
    )
    return " \\\\\n&\\quad ".join([first, *(m if m[0] == "-" else f"+ {m}" for m in more)])


def _latex_lines(letter: str, listing: Listing, show: Callable[[Value], str]) -> Iterator[str]:
    for outcome, entries in listing:
        label = element_name("", outcome)[1:-1]
        name = f"{letter}_{{{qualg.latex(label)}}}"
        if not entries:
            yield f"{name} &= 0"
        for (row, column), value in entries.items():
            bra, ket = photon_label(row), photon_label(column)
            yield rf"\langle {bra}|{name}|{ket}\rangle &= {show(value)}"
