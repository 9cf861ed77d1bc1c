"""What `qualg.save` stores of a POVM: a released format, described in docs/povm.md."""

from __future__ import annotations

from typing import Any

from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import memory
from qualg_povm._engine.outcomes import Groups
from qualg_povm._results.elements import Elements

VERSION = 1


def to_data(setup: Setup, groups: Groups) -> dict[str, Any]:
    """The parameters and the labels. The elements follow from them faster than they would parse."""
    return {
        "version": VERSION,
        "transfer": [list(row) for row in setup.transfer],
        "max_photons": list(setup.max_photons),
        "overlaps": setup.packets.to_data() if setup.packets else list(map(list, setup.overlaps)),
        "detectors": [detector._to_data_() for detector in setup.detectors],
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
        detectors = [Detector._from_data_(fields) for fields in data["detectors"]]
        setup = Setup.restore(data["transfer"], data["max_photons"], data["overlaps"], detectors)
        groups = {item["label"]: tuple(map(tuple, item["counts"])) for item in data["outcomes"]}
    except (KeyError, TypeError) as error:
        raise ValueError(f"the saved POVM is damaged: {error!r}") from error
    elements = Elements(setup, memory.DEFAULT_MAX_MEMORY)
    listed = [counts for members in groups.values() for counts in members]
    distinct = set(listed)
    # The search stops at the first missing outcome, so it is never longer than the file.
    if len(distinct) < len(listed) or any(k not in distinct for k in elements.layout.reachable()):
        raise ValueError("the saved POVM is damaged: its outcomes must list all counts once")
    if any([type(k) for k in counts] != [int] * len(detectors) for counts in listed):
        raise ValueError("the saved POVM is damaged: counts must be one integer per detector")
    return elements, groups
