"""The check that values for overlaps `<f|g>` fit some wave packets."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

# How far rounding may take an overlap, or an eigenvalue of several, out of its range.
MARGIN = 1e-12

_NAME = re.compile(r"<([^|]*)\|([^|]*)>")


def packets_of(name: str) -> tuple[str, ...] | None:
    """The bra and the ket, if a name is that of an overlap."""
    match = _NAME.fullmatch(name)
    return match.groups() if match and match[1] != match[2] else None


def check_gram_matrix(overlaps: Mapping[tuple[str, ...], Any]) -> None:
    """Raise unless each set of packets with all its overlaps has a positive semidefinite matrix."""
    entries = {pair[::-1]: np.conj(value) for pair, value in overlaps.items()} | dict(overlaps)
    neighbours: dict[str, set[str]] = {}
    for bra, ket in entries:
        neighbours.setdefault(bra, set()).add(ket)
    for names in _cliques([], set(neighbours), set(), neighbours):
        if len(names) < 3:  # for two packets the modulus says it all
            continue
        flat = np.broadcast_arrays(*(entries.get((f, g), 1) for f in names for g in names))
        matrices = np.stack(flat, axis=-1).reshape(-1, len(names), len(names))
        lowest = np.linalg.eigvalsh(matrices).min(initial=0)
        if lowest < -MARGIN:
            raise ValueError(
                f"no packets have these overlaps: the matrix of {', '.join(sorted(names))} must be"
                f" positive semidefinite, but has the eigenvalue {lowest:.3g}"
            )


def _cliques(
    chosen: list[str], candidates: set[str], done: set[str], neighbours: Mapping[str, set[str]]
) -> Iterator[list[str]]:
    """The largest sets in which all are neighbours, by the method of Bron and Kerbosch."""
    if not candidates and not done:
        yield chosen
        return
    pivot = max(sorted(candidates | done), key=lambda name: len(candidates & neighbours[name]))
    for name in sorted(candidates - neighbours[pivot]):
        near = neighbours[name]
        yield from _cliques([*chosen, name], candidates & near, done & near, neighbours)
        candidates, done = candidates - {name}, done | {name}
