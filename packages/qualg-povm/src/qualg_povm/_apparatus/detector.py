"""The detector at one output."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, final

from qualg_povm._apparatus.arguments import probability, whole_number


@final
@dataclass(frozen=True, slots=True)
class Detector:
    """A photon counter. The two probabilities may be floats, exact numbers or symbols.

    Attributes:
        efficiency: The probability that an arriving photon is counted.
        dark_count: The probability of one extra count in the detection window.
        resolution: The count at which the detector saturates. 1 is a click detector, and None
            resolves every number.
    """

    efficiency: Any = 1
    dark_count: Any = 0
    resolution: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "efficiency", probability("efficiency", self.efficiency))
        object.__setattr__(self, "dark_count", probability("dark_count", self.dark_count))
        if self.resolution is not None:
            object.__setattr__(self, "resolution", whole_number("resolution", self.resolution, 1))
