"""Pairing bras with kets: the one engine behind products, inner products and traces.

A row is a term whose first side is the one to contract; its other sides ride along. Only rows in
the same sector meet, which makes orthonormal products linear and skips pairs of photon terms
whose photon numbers differ.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from qualg._linear.dummies import Piece, Sides, link, merge, pieces_of
from qualg._linear.integration import integrate_product
from qualg._scalars.arithmetic import expand, multiply_out, product, total
from qualg._scalars.kinds import as_scalar, terms_of
from qualg._scalars.scalar import Factors, Value
from qualg._scalars.variables import unused_names

Row = tuple[Sides, Value]
Kinds = Mapping[str, Hashable]


def _by_sector(rows: Iterable[Any]) -> dict[Hashable, list[Any]]:
    sectors: dict[Hashable, list[Any]] = {}
    for row in rows:
        sectors.setdefault(row[0][0]._sector_(), []).append(row)
    return sectors


def contract(bras: Sequence[Row], kets: Sequence[Row], is_continuous: bool) -> Iterable[Row]:
    """The expanded product of each bra row with each ket row, without the contracted sides."""
    if is_continuous:
        return _contract_continuous(bras, kets)
    return contract_discrete(bras, kets, lambda a, b: multiply_out(expand(a), expand(b)))


def contract_discrete(
    bras: Iterable[Row], kets: Iterable[Row], multiply: Callable[[Value, Value], Value]
) -> Iterator[Row]:
    """Contract rows whose base states have no variables."""
    sectors = _by_sector(kets)
    known: dict[Hashable, Value] = {}
    for bra_sides, bra_amplitude in bras:
        bra = bra_sides[0]
        is_orthonormal = bra._orthonormal_
        for ket_sides, amplitude in sectors.get(bra._sector_(), ()):
            if is_orthonormal:
                # A sector may hold several base states.
                if not (bra is ket_sides[0] or bra == ket_sides[0]):
                    continue
            else:
                pair = bra, ket_sides[0]
                if pair not in known:
                    known[pair] = expand(as_scalar(bra.inner_product(ket_sides[0])))
                if not known[pair]:
                    continue
                amplitude = multiply(amplitude, known[pair])
            yield bra_sides[1:] + ket_sides[1:], multiply(bra_amplitude, amplitude)


def _contract_continuous(bras: Sequence[Row], kets: Sequence[Row]) -> list[Row]:
    """Contract rows, and integrate over the variables that only the contracted sides hold."""
    left, right = _meeting_pieces(bras, kets)
    literal = {name for piece in left + right for name in piece.literals()}
    left, right, spelling = _apart(left, right, prime_all=False)
    from_right = {name for piece in right for name in piece.bound()}

    def rank(name: str) -> tuple[bool, bool]:
        return spelling.get(name, name) not in literal, name not in from_right

    results = [
        result
        for bra, ket, pairings in _pairs(left, right)
        for result in _settle(
            bra.sides[1:] + ket.sides[1:],
            bra.factors + ket.factors,
            multiply_out(expand(bra.constant), expand(ket.constant)),
            pairings,
            bra.bound() | ket.bound(),
            rank,
        )
    ]
    if not any(side.get_variables() for piece in results for side in piece.sides):
        return [(piece.sides, expand(piece.amplitude())) for piece in results]
    respelled = (_respelled(piece, spelling) for piece in merge(results))
    return [(piece.sides, expand(piece.amplitude())) for piece in respelled]


def integrand(bras: Sequence[Row], kets: Sequence[Row], rename: bool) -> Value:
    """The inner product of two states with variables, before any integral is done."""
    left, right = _meeting_pieces(bras, kets)
    if rename:
        left, right, _ = _apart(left, right, prime_all=True)
    return total(
        product((bra.amplitude(), ket.amplitude(), pairings))
        for bra, ket, pairings in _pairs(left, right)
    )


def trace_out(rows: Iterable[Row]) -> Iterator[Row]:
    """Contract the first side of each row, a bra, with its second side."""
    for sides, amplitude in rows:
        bra, ket = sides[:2]
        if bra._sector_() != ket._sector_():
            continue
        if not bra.get_variables() and not ket.get_variables():
            overlap = int(bra == ket) if bra._orthonormal_ else as_scalar(bra.inner_product(ket))
            yield sides[2:], multiply_out(expand(amplitude), expand(overlap))
            continue
        shared = bra.get_variables() & ket.get_variables()
        for piece in merge(pieces_of([(sides, amplitude)])):
            kinds = {name: kind for name, kind in piece.signatures().items() if name not in shared}
            pairings = as_scalar(piece.sides[0]._pairings_(piece.sides[1], kinds))
            kept, constant = piece.sides[2:], expand(piece.constant)
            for result in _settle(kept, piece.factors, constant, pairings, piece.bound(), len):
                yield result.sides, expand(result.amplitude())


def _meeting_pieces(bras: Sequence[Row], kets: Sequence[Row]) -> tuple[list[Piece], list[Piece]]:
    left, right = _by_sector(bras), _by_sector(kets)
    common = [sector for sector in left if sector in right]
    return (
        [piece for sector in common for piece in merge(pieces_of(left[sector]))],
        [piece for sector in common for piece in merge(pieces_of(right[sector]))],
    )


def _apart(
    left: list[Piece], right: list[Piece], prime_all: bool
) -> tuple[list[Piece], list[Piece], dict[str, str]]:
    """Rename bound variables so that the sides share only free ones; also give the old names.

    A bare photon keeps its name if a free function on the other side is to attach to it, as in
    `operator * phi(w) * bare`.
    """
    on_left, on_right = ({v for piece in side for v in piece.variables()} for side in (left, right))
    free_left, free_right = ({v for piece in side for v in piece.free()} for side in (left, right))
    bound_right = {name for piece in right for name in piece.bound()}
    attaching = set[str]() if prime_all else free_left
    taken = on_left | on_right
    for_right = unused_names(bound_right if prime_all else bound_right & on_left, taken)
    for_left = unused_names(on_left & (free_right | attaching & bound_right), taken)
    spelling = {new: old for names in (for_left, for_right) for old, new in names.items()}
    return (
        _rename_bound(left, for_left, set()),
        _rename_bound(right, for_right, attaching),
        spelling,
    )


def _rename_bound(pieces: list[Piece], names: Mapping[str, str], kept: set[str]) -> list[Piece]:
    def renamed(piece: Piece) -> Piece:
        movable = piece.bound() - (kept and kept & piece.literals())
        return piece.renamed({name: names[name] for name in movable & names.keys()})

    return list(map(renamed, pieces)) if names else pieces


def _respelled(piece: Piece, spelling: Mapping[str, str]) -> Piece:
    """Give back the names that were only changed for the contraction, where they are unused."""
    taken = piece.variables()
    names = {}
    for name in sorted(taken & spelling.keys()):
        if spelling[name] not in taken:
            names[name] = spelling[name]
            taken.add(spelling[name])
    return piece.renamed(names)


def _pairs(left: list[Piece], right: list[Piece]) -> Iterator[tuple[Piece, Piece, Value]]:
    sectors = _by_sector((piece.sides, piece, piece.signatures()) for piece in right)
    for bra in left:
        bra_kinds = bra.signatures()
        for _, ket, ket_kinds in sectors.get(bra.sides[0]._sector_(), ()):
            is_apart = bra.bound().isdisjoint(ket.bound())
            kinds: Kinds = bra_kinds | ket_kinds if is_apart else {}
            if pairings := as_scalar(bra.sides[0]._pairings_(ket.sides[0], kinds)):
                yield bra, ket, pairings


def _settle(
    sides: Sides,
    factors: Factors,
    constant: Value,
    pairings: Value,
    bound: set[str],
    rank: Callable[[str], Any],
) -> Iterator[Piece]:
    """Sift the deltas of each pairing, and integrate over what `sides` no longer holds."""
    for number, deltas in terms_of(expand(pairings)).values():
        rest, names = link(factors + deltas, bound, rank)
        piece = Piece(sides, rest, 1).renamed(names)
        integral = integrate_product(number, piece.factors, sorted(bound - piece.bound()))
        for result in pieces_of([(piece.sides, integral)] if integral else []):
            yield Piece(result.sides, result.factors, multiply_out(constant, result.constant))
