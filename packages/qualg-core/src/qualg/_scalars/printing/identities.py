"""Other ways to write a sum of monomials, by Euler's formula and by Pythagoras."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    IMAGINARY_UNIT,
    UNIT,
    Base,
    Exponential,
    Leaf,
    Powers,
    Rank,
    Rational,
    Term,
    multiply,
    power_of,
    product_of_powers,
    raised,
)
from qualg._scalars.printing.layout import Call, Name, Node

Parts: TypeAlias = tuple[Term, Term]

# For each f, the g, a and b of `f^2 = a + b g^2`.
_SQUARES: dict[str | Name, tuple[str, int, int]] = {
    "sin": ("cos", 1, -1),
    "cos": ("sin", 1, -1),
    "sinh": ("cosh", -1, 1),
    "cosh": ("sinh", 1, 1),
}
_MAX_PHASES_APART = 3
_MAX_SQUARES = 4
_FOUR_ULPS = Fraction(4, 2**52)


class Identities:
    """Makes the functions of one formula, so that it knows them again, and rewrites with them."""

    def __init__(self, tree: Callable[[Term], Node]) -> None:
        self._tree = tree
        self._leaves: dict[tuple[str | Name, tuple[Term, ...]], Leaf] = {}
        self._squares: dict[Base, tuple[Term, str, int, int]] = {}

    def call(self, function: str | Name, *arguments: Term) -> Term:
        """A function of some arguments."""
        if (function, arguments) not in self._leaves:
            name = function.text if isinstance(function, Name) else function
            is_real = function in ("Re", "Im", "abs") or (
                function in _SQUARES and arguments[0].is_real
            )
            leaf = self._leaves[function, arguments] = Leaf(
                Call(tuple(map(self._tree, arguments)), function),
                (Rank.FUNCTION, name, [(term.order, term.number) for term in arguments]),
                is_real=is_real,
                is_positive=is_real and function in ("cosh", "abs"),
            )
            if function in _SQUARES:
                self._squares[leaf] = arguments[0], *_SQUARES[function]
        return power_of(self._leaves[function, arguments])

    def other_squares(self, terms: Sequence[Term]) -> Iterator[list[Term]]:
        """The sum with `cosh^2 - 1` for a `sinh^2`, and the like; it has brackets."""
        squared = {b for term in terms for b, n in term.powers if n > 1 and b in self._squares}
        for base in sorted(squared, key=lambda base: base.order)[:_MAX_SQUARES]:
            argument, other, constant, sign = self._squares[base]
            square = multiply(Term(sign), raised(self.call(other, argument), 2))
            image = multiply(factored.bracketed([Term(constant), square]), power_of(base, -2))
            yield [multiply(t, raised(image, dict(t.powers).get(base, 0) // 2)) for t in terms]

    def real_forms(self, terms: Sequence[Term]) -> Iterator[tuple[Term, list[Term]]]:
        """The sum as a phase times terms in which conjugates have become cos, sin, Re and Im."""
        phases = {base: counts for base, counts in factored.ranges(terms).items() if base.is_phase}
        middle = {base: Fraction(min(n) + max(n), 2) for base, n in phases.items()}
        for phase in dict.fromkeys([UNIT, product_of_powers(middle)]):
            centred = factored.divided(terms, phase)
            if (paired := self._paired(centred)) is not None:
                yield phase, paired
                if 1 < len(phases) <= _MAX_PHASES_APART:
                    yield phase, _added([p for term in centred for p in self._phases_apart(term)])

    def _paired(self, terms: Sequence[Term]) -> list[Term] | None:
        """The sum with each `z` as `Re z + i Im z`, if it has `conj(z)` too."""
        conjugates: dict[Base, Base] = {}
        for base in {base for term in terms for base, _ in term.powers}:
            if isinstance(base, Leaf) and base.conjugate_of:
                conjugates |= {base: base.conjugate_of, base.conjugate_of: base}
        turning = [_turning_part(term, conjugates) for term in terms]
        present = set(turning)
        parts: dict[Term, Parts] = {}
        for z in present:
            mirrored = _conjugate(z, conjugates)
            if mirrored != z and mirrored in present and z not in parts:
                z, mirrored = sorted((z, mirrored), key=_plainness)
                if found := self._parts(z):
                    parts |= {z: found, mirrored: (found[0], found[1].negated())}
        if not parts:
            return None
        return _added(
            [
                multiply(term, raised(z, -1), part)
                for term, z in zip(terms, turning, strict=True)
                for part in parts.get(z, [z])
            ]
        )

    def _parts(self, z: Term) -> Parts | None:
        """`Re z` and `i Im z`. For a phase they are cos and `i sin`, even of a complex angle."""
        phases = z.exponentials
        angle = multiply(factored.exponent(phases), raised(IMAGINARY_UNIT, -1))
        if len(phases) < len(z.powers):
            if not angle.is_real:
                return None
            return self.call("Re", z), multiply(IMAGINARY_UNIT, self.call("Im", z))
        sign = Term(1 if angle.number > 0 else -1)
        angle = multiply(sign, angle)
        return self.call("cos", angle), multiply(sign, IMAGINARY_UNIT, self.call("sin", angle))

    def _phases_apart(self, term: Term) -> list[Term]:
        """The term with a cos and a sin for each of its angles."""
        terms = [term]
        for base, count in term.exponentials.items():
            if base.is_phase and (parts := self._parts(power_of(base, count))):
                terms = [multiply(t, power_of(base, -count), p) for t in terms for p in parts]
        return terms


def _turning_part(term: Term, conjugates: dict[Base, Base]) -> Term:
    """The phases of a term, and those complex factors that no conjugate makes a modulus."""
    counts = dict(term.powers)
    phases: dict[Base, Rational] = {b: n for b, n in term.exponentials.items() if b.is_phase}
    alone = {b: n - counts.get(conjugates[b], 0) for b, n in counts.items() if b in conjugates}
    return product_of_powers(phases | {base: n for base, n in alone.items() if n > 0})


def _conjugate(z: Term, conjugates: dict[Base, Base]) -> Term:
    powers = ((b, -n) if isinstance(b, Exponential) else (conjugates[b], n) for b, n in z.powers)
    return Term(1, frozenset(powers))


def _plainness(z: Term) -> tuple[object, ...]:
    return sum(isinstance(b, Leaf) and bool(b.conjugate_of) for b, _ in z.powers), z.order


def _added(terms: Sequence[Term]) -> list[Term]:
    """As in every sum of floats, what is left of a cancellation to four ulps is zero."""
    noise: dict[Powers, Rational] = defaultdict(int)
    for term in terms:
        if term.is_float:
            noise[term.powers] = max(noise[term.powers], _FOUR_ULPS * term.magnitude)
    return [term for term in factored.collected(terms) if term.magnitude > noise[term.powers]]
