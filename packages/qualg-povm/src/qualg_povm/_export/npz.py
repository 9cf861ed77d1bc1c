"""A POVM as plain NumPy arrays: a released format, described in docs/povm.md."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

import qualg
from qualg_povm._types import Array, Counts
from qualg_povm._work import progress

_BUFFER = 1 << 24  # NumPy writes an array in pieces of this size


def working_bytes(outcomes: int, each: int) -> int:
    """Both stacks of matrices, the matrices on their way there, and the pieces being compressed."""
    return (2 * outcomes + 3) * each + 3 * min(outcomes * each, _BUFFER) + 1_000_000


def write(
    path: str | PathLike[str],
    elements: Mapping[Hashable, Array],
    kraus: Mapping[Hashable, Array],
    groups: Mapping[Hashable, Sequence[Counts]],
    parameters: Mapping[str, Any],
) -> None:
    are_counts = all(members == (label,) for label, members in groups.items())
    arrays: dict[str, Any] = {
        "elements": _stacked(elements, "elements"),
        "kraus": _stacked(kraus, "Kraus operators"),
        "outcomes": np.array(list(groups if are_counts else map(str, groups))),
    }
    with qualg.atomic_write(path) as file:
        np.savez_compressed(file, **arrays, **parameters)


def _stacked(matrices: Mapping[Hashable, Array], label: str) -> Array:
    first = next(iter(matrices.values()))
    arrays = (matrices[outcome] for outcome in progress(list(matrices), label))
    return np.fromiter(arrays, (first.dtype, first.shape), len(matrices))
