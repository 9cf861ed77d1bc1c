"""The detector at one output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, final

from qualg.scalars import Value
from qualg_povm._apparatus import checks, filters
from qualg_povm._apparatus.arguments import known, probability, scalars_in, whole_number
from qualg_povm._types import Values


@final
@dataclass(frozen=True, slots=True, repr=False)
class Detector:
    """A photon counter. Probabilities, times and frequencies may be floats, exact or symbols.

    Attributes:
        efficiency: The probability that an arriving photon is counted.
        dark_count: The probability of one extra count in the detection window, for each pixel.
        resolution: The count at which the detector saturates. 1 is a click detector, and None
            resolves every number.
        window: `(t0, t1)`, to count only the photons that arrive then.
        filter: A band `(w0, w1)`, or an amplitude transmission of the angular frequency, as a
            SymPy expression or a callable. Light meets it before the window.
        pixels: The number of click detectors that share the light evenly. The count is then how
            many of them fire.
    """

    efficiency: Any = 1
    dark_count: Any = 0
    resolution: int | None = None
    window: Any = None
    filter: Any = None
    pixels: int | None = None

    def __post_init__(self) -> None:
        checked = {
            "efficiency": probability("efficiency", self.efficiency),
            "dark_count": probability("dark_count", self.dark_count),
            "window": None if self.window is None else filters.interval("window", self.window),
            "filter": None if self.filter is None else filters.transmission(self.filter),
        }
        for name in ("resolution", "pixels"):
            if getattr(self, name) is not None:
                checked[name] = whole_number(name, getattr(self, name), 1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def _view(self) -> tuple[Any, Any] | None:
        """The filter and the window, if the detector has either."""
        return None if self.filter is None and self.window is None else (self.filter, self.window)

    @property
    def _highest(self) -> int | None:
        """The highest count that it can show."""
        return min(filter(None, (self.resolution, self.pixels)), default=None)

    @property
    def _most_dark_counts(self) -> int:
        return min(self.pixels or 1, self.resolution or self.pixels or 1) * bool(self.dark_count)

    def _check(self, values: Values) -> None:
        for name in ("efficiency", "dark_count"):
            chances = known(name, [getattr(self, name)], values)
            assert chances is not None
            checks.probabilities(name, chances)
        for name in ("window", "filter"):
            if isinstance(ends := getattr(self, name), tuple):
                filters.check_order(name, ends, values)

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Detector:
        return Detector(
            function(self.efficiency),
            function(self.dark_count),
            self.resolution,
            filters.mapped(self.window, function),
            filters.mapped(self.filter, function),
            self.pixels,
        )

    def _scalars(self) -> list[Value]:
        return scalars_in(self) if self._view else [self.efficiency, self.dark_count]

    def _to_data_(self) -> dict[str, Any]:
        shown = self._shown()
        return shown | {k: filters.to_data(shown[k]) for k in ("window", "filter") if k in shown}

    @classmethod
    def _from_data_(cls, data: Any) -> Detector:
        views = {k: filters.from_data(data[k]) for k in ("window", "filter") if k in data}
        return cls(**data | views)

    def _shown(self) -> dict[str, Any]:
        every = [(field.name, getattr(self, field.name)) for field in fields(self)]
        return dict(every[:3] + [(name, value) for name, value in every[3:] if value is not None])

    def __repr__(self) -> str:
        return f"Detector({', '.join(f'{k}={value!r}' for k, value in self._shown().items())})"
