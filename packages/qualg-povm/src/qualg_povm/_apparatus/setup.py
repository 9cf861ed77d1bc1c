"""The checked parameters of an apparatus."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import Value
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.overlaps import checked_overlaps, square
from qualg_povm._apparatus.packets import Group, Packets, is_mixed
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Convert, Emission, Source
from qualg_povm._apparatus.transfer import checked_transfer
from qualg_povm._types import Array, Counts, Matrix, Values


class Parameters(NamedTuple):
    transfer: Array  # (point, output, input)
    overlaps: Array  # (point, input, input)
    efficiency: Array  # (point, output)
    dark_count: Array  # (point, output)


@dataclass(frozen=True)
class Setup:
    transfer: Matrix
    max_photons: Counts
    overlaps: Matrix
    detectors: tuple[Detector, ...]
    packets: Packets | None = None
    """These are kept only if the overlaps do not say all: see `is_general`."""
    shapes: tuple[Any, ...] = field(default=(), compare=False)
    """Otherwise, the shapes behind the overlaps, which refuse values that their formulas take."""

    @classmethod
    def parse(cls, transfer: Any, max_photons: Any, overlaps: Any, detectors: Any) -> Setup:
        """Check the arguments of `effective_povm`, and spell out their short forms."""
        transfer = checked_transfer(transfer)
        inputs, detectors = len(transfer[0]), _detectors(detectors, len(transfer))
        limits = _limits(max_photons, inputs)
        is_plain = not any(detector._view or detector.pixels for detector in detectors)
        if isinstance(overlaps, Packets):
            packets = overlaps
        elif is_plain and not any(map(is_mixed, arguments.as_list(overlaps) or ())):
            gram = checked_overlaps(overlaps, inputs)
            shapes = tuple(filter(arguments.is_shape, arguments.as_list(overlaps) or ()))
            return cls(transfer, limits, gram, detectors, shapes=shapes)
        else:
            packets = Packets.parse(overlaps, [(i,) for i in range(inputs)], "inputs")
        setup = cls(transfer, limits, packets.mean_gram(), detectors, packets)
        setup.probe.check_packets()
        return setup

    @classmethod
    def restore(cls, transfer: Any, max_photons: Any, overlaps: Any, detectors: Any) -> Setup:
        """Take saved parameters as they are, with work in proportion to their size.

        Nothing is expanded, so symbolic parameters are checked when they get values.
        """
        transfer = arguments.matrix("transfer", transfer)
        inputs, detectors = len(transfer[0]), _detectors(detectors, len(transfer))
        if isinstance(overlaps, Mapping):
            packets = Packets.from_data(overlaps, range(inputs))
            return cls.parse(transfer, max_photons, packets, detectors)
        if any(detector._view or detector.pixels for detector in detectors):
            return cls.parse(transfer, max_photons, overlaps, detectors)
        setup = cls(transfer, _limits(max_photons, inputs), square(overlaps, inputs), detectors)
        if not setup.symbols:
            setup.evaluate({})
        return setup

    def is_general(self, values: Values) -> bool:
        """Whether there are mixed packets, windows, filters or pixels, here or in the values."""
        return self.packets is not None or any(map(is_mixed, values.values()))

    @cached_property
    def probe(self) -> Scheme:
        """The experiment whose heralded states are the elements."""
        limits = enumerate(self.max_photons)
        return self.with_sources(tuple(((i,), Probe(limit)) for i, limit in limits if limit))

    @cached_property
    def _groups(self) -> list[list[Value]]:
        """The scalars that the elements depend on, in the order of `Parameters`."""
        overlaps = {(i, j): s for i, row in enumerate(self.overlaps) for j, s in enumerate(row)}
        # An empty port has no packet, so nobody should have to invent overlaps for it.
        idle = [(i, j) for i, j in overlaps if not self.max_photons[i] * self.max_photons[j]]
        if arguments.symbols(overlaps[place] for place in idle):
            overlaps |= {(i, j): int(i == j) for i, j in idle}
        return [
            list(itertools.chain(*self.transfer)),
            list(overlaps.values()),
            [detector.efficiency for detector in self.detectors],
            [detector.dark_count for detector in self.detectors],
        ]

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """The symbols that the elements depend on."""
        if self.packets is not None:
            return self.probe.symbols
        return arguments.symbols(itertools.chain(*self._groups))

    @cached_property
    def all_symbols(self) -> dict[str, Any]:
        """The symbols that may be given a value, with the overlaps of vacuum ports."""
        if self.packets is not None:
            return self.symbols | arguments.symbols(self.packets.scalars(range(len(self.overlaps))))
        return arguments.symbols(itertools.chain(*self._groups, *self.overlaps))

    @cached_property
    def has_floats(self) -> bool:
        if self.packets is not None:
            return self.probe.has_floats
        return any(map(arguments.is_float, itertools.chain(*self._groups)))

    def with_sources(self, sources: tuple[tuple[Group, Source], ...]) -> Scheme:
        """The experiment in which these sources stand at the inputs."""
        packets = self.packets or Packets.of_gram(self.overlaps, self.shapes)
        return Scheme(self.transfer, sources, packets, tuple(enumerate(self.detectors)))

    def subs(self, values: Values) -> Setup:
        if isinstance(values, Mapping) and self.is_general(values):
            inputs = range(len(self.overlaps))
            scheme = self.with_sources(tuple(((i,), Probe(1)) for i in inputs)).subs(values)
            detectors = [detector for _, detector in scheme.detectors]
            return Setup.parse(scheme.transfer, self.max_photons, scheme.packets, detectors)
        arguments.check_names(values, self.all_symbols, required={})

        def replaced(name: str, rows: Iterable[Iterable[Value]]) -> list[list[Value]]:
            with arguments.blaming(name):
                return [[qualg.subs(entry, values) for entry in row] for row in rows]

        chances = replaced("detectors", ((d.efficiency, d.dark_count) for d in self.detectors))
        shapes = self._shapes_at(values)
        setup = Setup.parse(
            replaced("transfer", self.transfer),
            self.max_photons,
            replaced("overlaps", self.overlaps),
            [
                Detector(e, p, d.resolution)
                for (e, p), d in zip(chances, self.detectors, strict=True)
            ],
        )
        return replace(setup, shapes=shapes)

    def _shapes_at(self, values: Values) -> tuple[Any, ...]:
        with arguments.blaming("overlaps"):
            return tuple(s._map_scalars_(partial(qualg.subs, mapping=values)) for s in self.shapes)

    def evaluate(self, values: Values) -> Parameters:
        """The checked numbers. Overlaps that do not say all are left out, as the identity."""
        if self.shapes:
            for point in arguments.extremes(self.shapes, arguments.flattened(values)):
                self._shapes_at(point)
        arrays = []
        for name, group in zip(Parameters._fields, self._groups, strict=True):
            if name == "overlaps" and self.is_general(values):
                group = [*np.eye(len(self.overlaps)).flat]
            with arguments.blaming(name), arguments.noting_underflow() as underflows:
                arrays.append(arguments.evaluate(group, values))
            for warning in underflows[:1]:
                message = f"entries that are proportional to a value in {name} lose their digits"
                warnings.warn(f"{message}: {warning.message}", RuntimeWarning, stacklevel=2)
        transfer, overlaps, efficiency, dark_count = arrays
        inputs = len(self.max_photons)
        return Parameters(
            checks.passive_matrices(transfer.reshape(len(transfer), -1, inputs)),
            checks.gram_matrices(overlaps.reshape(-1, inputs, inputs)),
            checks.probabilities("efficiency", efficiency),
            checks.probabilities("dark_count", dark_count),
        )


@dataclass(frozen=True)
class Probe(Source):
    """Every `|n><m|` up to a cut-off at once, each with a memory of which it is."""

    limit: int

    def _check(self, inputs: int, values: Values | None) -> None:
        """It has no parameter."""

    def _light(self, inputs: int, convert: Convert) -> Emission:
        places = list(itertools.product(range(self.limit + 1), repeat=2))
        terms = [((m,), (n,), piece, 1) for piece, (m, n) in enumerate(places)]
        return Emission([(0, 0)], terms, places, {k: 1 for m, n, k, _ in terms if m == n})


def _limits(given: Any, inputs: int) -> Counts:
    limits = arguments.one_each("max_photons", given, inputs, "inputs")
    return tuple(arguments.whole_number("max_photons", limit, 0) for limit in limits)


def _detectors(given: Any, outputs: int) -> tuple[Detector, ...]:
    detectors = arguments.one_each(
        "detectors", Detector() if given is None else given, outputs, "outputs"
    )
    for detector in detectors:
        if not isinstance(detector, Detector):
            raise TypeError(f"detectors must be a Detector or one per output, not {detector!r}")
    return tuple(detectors)
