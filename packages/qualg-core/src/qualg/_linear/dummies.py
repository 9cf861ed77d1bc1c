"""The rules for continuous variables.

A term is integrated over the variables of its base states, which are *bound*; any other variable
of its amplitude is *free*. A bound variable is a *dummy* if the amplitude depends on it or if
it ties two base states together, as in a projector. The other bound ones, those of bare photons,
keep their *literal* names, so that a wave packet can still be attached to them.

Whether the amplitude depends on a variable is a question for each monomial, so everything here
works on pieces: terms whose amplitude is one product of functions, times a constant.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qualg._linear.base import BaseState
from qualg._scalars.arithmetic import product, total
from qualg._scalars.atoms import DeltaFunction, SympyFactor
from qualg._scalars.kinds import leaves, terms_of
from qualg._scalars.scalar import Factors, Scalar, Value
from qualg._scalars.variables import unused_names

Sides = tuple[BaseState, ...]
Signature = tuple[tuple[str, ...], tuple[int, ...]]

# No user's name starts with this character.
_ANONYMOUS = "\0"


class Piece(NamedTuple):
    """`constant * factors * sides`, where exactly the factors hold continuous variables."""

    sides: Sides
    factors: Factors
    constant: Value

    def amplitude(self) -> Value:
        return product((self.constant, *self.factors))

    def bound(self) -> set[str]:
        return {name for side in self.sides for name in side.get_variables()}

    def mentioned(self) -> set[str]:
        """The variables that the amplitude depends on."""
        return {name for factor in self.factors for name in factor._variables}

    def variables(self) -> set[str]:
        return self.bound() | self.mentioned()

    def active(self) -> set[str]:
        """The dummies and the free variables."""
        active, seen = self.mentioned(), set[str]()
        for side in self.sides:
            variables = side.get_variables()
            active |= seen & variables
            seen |= variables
        return active

    def dummies(self) -> set[str]:
        return self.active() & self.bound()

    def literals(self) -> set[str]:
        return self.bound() - self.active()

    def free(self) -> set[str]:
        return self.mentioned() - self.bound()

    def renamed(self, names: Mapping[str, str]) -> Piece:
        if not names:
            return self
        sides = tuple([side._rename_(names) for side in self.sides])
        factors: Any = tuple([factor._rename(names) for factor in self.factors])
        return Piece(sides, factors, self.constant)

    def signatures(self) -> dict[str, Signature]:
        """How the piece uses each dummy. Dummies with one signature are interchangeable."""
        roles = [side._roles_() for side in self.sides]
        uses: dict[str, list[int]] = {name: [] for name in self.dummies()}
        for factor in self.factors:
            for name in factor._variables:
                if name in uses:
                    anonymous: Any = factor._rename({name: _ANONYMOUS})
                    uses[name].append(anonymous._serial)
        return {
            name: (tuple([role.get(name, "") for role in roles]), tuple(sorted(serials)))
            for name, serials in uses.items()
        }

    def identity(self) -> Hashable:
        """What sifted pieces share if they differ only in their constant and dummy names."""
        signatures = self.signatures()
        order = sorted(signatures, key=signatures.__getitem__)
        piece = self.renamed({name: f"{_ANONYMOUS}{i}" for i, name in enumerate(order)})
        return piece.sides, tuple(sorted([factor._serial for factor in piece.factors]))


def pieces_of(terms: Iterable[tuple[Sides, Value]]) -> list[Piece]:
    """Split terms by how their amplitudes depend on the variables."""
    pieces = []
    for sides, amplitude in terms:
        if not isinstance(amplitude, Scalar) or not amplitude._variables:
            pieces.append(Piece(sides, (), amplitude))
            continue
        groups: dict[tuple[int, ...], tuple[Factors, list[Value]]] = {}
        for number, atoms in terms_of(amplitude.expand()).values():
            factors = tuple([atom for atom in atoms if atom._variables])
            constant: Value = number
            if len(factors) < len(atoms):
                constant = product([number, *[atom for atom in atoms if not atom._variables]])
            key = tuple(sorted([factor._serial for factor in factors]))
            groups.setdefault(key, (factors, []))[1].append(constant)
        pieces += [Piece(sides, factors, total(parts)) for factors, parts in groups.values()]
    return pieces


def link(
    factors: Iterable[Scalar], bound: Collection[str], rank: Callable[[str], Any]
) -> tuple[Factors, dict[str, str]]:
    """Sift the deltas between bound variables.

    Returns the other factors, and the renaming that gives linked variables the one name of
    lowest rank among them.
    """
    rest = []
    names: dict[str, str] = {}
    for factor in factors:
        if type(factor) is DeltaFunction and all(v in bound for v in factor._variables):
            first, second = (names.get(name, name) for name in factor._variables)
            if first == second:
                DeltaFunction(first, second)  # A closed loop is infinite, which this reports.
            kept, dropped = (first, second) if rank(first) <= rank(second) else (second, first)
            for name, target in names.items():
                if target == dropped:
                    names[name] = kept
            names[dropped] = kept
        else:
            rest.append(factor)
    return tuple(rest), names


def sifted(piece: Piece) -> Piece:
    """The piece without deltas between its bound variables."""
    if not any(type(factor) is DeltaFunction for factor in piece.factors):
        return piece
    factors, names = link(piece.factors, piece.bound(), len)
    return Piece(piece.sides, factors, piece.constant).renamed(names)


def merge(pieces: Sequence[Piece]) -> list[Piece]:
    """Add up the pieces that differ only in dummy names, keeping the first spelling."""
    if len(pieces) == 1:
        return [sifted(pieces[0])]
    groups: dict[Hashable, tuple[Piece, list[Value]]] = {}
    for piece in map(sifted, pieces):
        groups.setdefault(piece.identity(), (piece, []))[1].append(piece.constant)
    return [
        Piece(first.sides, first.factors, constant)
        for first, constants in groups.values()
        if (constant := total(constants))
    ]


def warn_if_unattached(factor: Scalar, terms: Iterable[Sides]) -> None:
    """Warn of a factor that seems meant as a function of a photon's variable, but is none."""
    bound = [{name for side in sides for name in side.get_variables()} for sides in terms]
    somewhere, everywhere = set.union(*bound), set.intersection(*bound)
    constants = (a.parameters for a in leaves(factor) if isinstance(a, SympyFactor))
    for name in sorted(somewhere & {str(symbol) for symbols in constants for symbol in symbols}):
        warnings.warn(
            f"the SymPy symbol {name} is a constant here, not the continuous variable of that"
            f" name; for a function of it use SingleVarFunctionScalar(f, {name!r})",
            stacklevel=4,
        )
    for name in sorted((somewhere - everywhere).intersection(factor._variables)):
        warnings.warn(
            f"only some terms have the variable {name}, so in the others {factor} attaches to"
            " nothing; multiply the terms one by one, or apply a filter as an operator",
            stacklevel=4,
        )


def side_by_side(left: Piece, right: Piece) -> tuple[Piece, Piece]:
    """Rename what would tie two pieces together by accident in `@` or an outer product."""
    clashes = left.active() & right.active()
    if not clashes:
        return left, right
    taken = left.variables() | right.variables()
    on_right = clashes & right.bound()
    on_left = (clashes - on_right) & left.bound()
    return left.renamed(unused_names(on_left, taken)), right.renamed(unused_names(on_right, taken))


def avoiding(piece: Piece, names: set[str]) -> Piece:
    """The piece with none of `names` as a dummy."""
    return piece.renamed(unused_names(piece.dummies() & names, piece.variables() | names))


def replaced(piece: Piece, old: str, new: str) -> Piece:
    """Rename a variable on request, without letting it fall together with a dummy."""
    variables = piece.variables()
    if old != new and old in variables and new in variables:
        dummies = piece.dummies()
        if new in dummies:
            piece = avoiding(piece, {new})
        elif old in dummies:
            return piece.renamed({old: unused_names([new], variables)[new]})
    return piece.renamed({old: new})
