"""The two file layouts of a POVM. Both are released formats, described in docs/povm.md."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import qualg
from qualg_povm import _size
from qualg_povm._detector import Detector
from qualg_povm._elements import Elements
from qualg_povm._matrices import Groups, Matrices
from qualg_povm._numeric import Array, Parameters
from qualg_povm._setup import Setup
from qualg_povm._work import progress

if TYPE_CHECKING:
    from os import PathLike

VERSION = 1


def to_data(setup: Setup, groups: Groups) -> dict[str, Any]:
    """The parameters and the labels. The elements follow from them faster than they would parse."""
    return {
        "version": VERSION,
        "transfer": [list(row) for row in setup.transfer],
        "max_photons": list(setup.max_photons),
        "overlaps": [list(row) for row in setup.overlaps],
        "detectors": [
            {"efficiency": d.efficiency, "dark_count": d.dark_count, "resolution": d.resolution}
            for d in setup.detectors
        ],
        "outcomes": [
            {"label": label, "counts": [list(counts) for counts in members]}
            for label, members in groups.items()
        ],
    }


def from_data(data: Any) -> tuple[Elements, Groups]:
    """Open a POVM of any size. The memory limit is the reader's, and applies on first use."""
    try:
        if data["version"] != VERSION:
            raise ValueError(f"the POVM has layout version {data['version']!r}; upgrade qualg-povm")
        detectors = [Detector(**fields) for fields in data["detectors"]]
        setup = Setup.restore(data["transfer"], data["max_photons"], data["overlaps"], detectors)
        groups = {item["label"]: tuple(map(tuple, item["counts"])) for item in data["outcomes"]}
    except (KeyError, TypeError) as error:
        raise ValueError(f"the saved POVM is damaged: {error!r}") from error
    listed = [counts for members in groups.values() for counts in members]
    distinct = set(listed)
    # The search stops at the first missing outcome, so it is never longer than the file.
    if len(distinct) < len(listed) or any(k not in distinct for k in setup.layout.reachable()):
        raise ValueError("the saved POVM is damaged: its outcomes must list all counts once")
    if any([type(k) for k in counts] != [int] * len(detectors) for counts in listed):
        raise ValueError("the saved POVM is damaged: counts must be one integer per detector")
    return Elements(setup, _size.DEFAULT_MAX_MEMORY), groups


def write_npz(path: str | PathLike[str], matrices: Matrices, parameters: Parameters) -> None:
    size = 2 * len(matrices) * matrices.dense_bytes
    _size.require(size, matrices.max_memory, "the .npz file's set of dense matrices")
    layout = matrices.layout
    arrays: dict[str, Any] = {
        "elements": _stacked(matrices, "elements"),
        "kraus": _stacked(matrices.roots(), "Kraus operators"),
        "outcomes": _labels(matrices.groups),
        "basis": layout.basis,
        "max_photons": layout.max_photons,
        "resolution": [resolution or 0 for resolution in layout.resolutions],
    }
    for name, array in parameters._asdict().items():
        arrays[name] = array.reshape(*matrices.sweep, *array.shape[1:])
    with qualg.atomic_write(path) as file:
        np.savez_compressed(file, **arrays)


def _stacked(matrices: Matrices, label: str) -> Array:
    first = next(iter(matrices.values()))
    arrays = (matrices[outcome] for outcome in progress(list(matrices), label))
    return np.fromiter(arrays, (first.dtype, first.shape), len(matrices))


def _labels(groups: Groups) -> Array:
    if all(members == (label,) for label, members in groups.items()):
        return np.array(list(groups))
    return np.array([str(label) for label in groups])
