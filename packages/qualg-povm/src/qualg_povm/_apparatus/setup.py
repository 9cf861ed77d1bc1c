"""The checked parameters of an apparatus."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import qualg
from qualg.scalars import Value
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.overlaps import checked_overlaps, square
from qualg_povm._apparatus.packets import Group, Packets
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Source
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

    @classmethod
    def parse(cls, transfer: Any, max_photons: Any, overlaps: Any, detectors: Any) -> Setup:
        """Check the arguments of `effective_povm`, and spell out their short forms."""
        transfer = checked_transfer(transfer)
        gram = checked_overlaps(overlaps, len(transfer[0]))
        return cls._assemble(transfer, max_photons, gram, detectors)

    @classmethod
    def restore(cls, transfer: Any, max_photons: Any, overlaps: Any, detectors: Any) -> Setup:
        """Take saved parameters as they are, with work in proportion to their size.

        Nothing is expanded, so symbolic parameters are checked when they get values.
        """
        transfer = arguments.matrix("transfer", transfer)
        setup = cls._assemble(transfer, max_photons, square(overlaps, len(transfer[0])), detectors)
        if not setup.symbols:
            setup.evaluate({})
        return setup

    @classmethod
    def _assemble(cls, transfer: Matrix, max_photons: Any, gram: Matrix, detectors: Any) -> Setup:
        limits = arguments.one_each("max_photons", max_photons, len(gram), "inputs")
        detectors = Detector() if detectors is None else detectors
        detectors = arguments.one_each("detectors", detectors, len(transfer), "outputs")
        for detector in detectors:
            if not isinstance(detector, Detector):
                raise TypeError(f"detectors must be a Detector or one per output, not {detector!r}")
        limits = [arguments.whole_number("max_photons", limit, 0) for limit in limits]
        return cls(transfer, tuple(limits), gram, tuple(detectors))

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
        return arguments.symbols(itertools.chain(*self._groups))

    @cached_property
    def all_symbols(self) -> dict[str, Any]:
        """The symbols that may be given a value, with the overlaps of vacuum ports."""
        return arguments.symbols(itertools.chain(*self._groups, *self.overlaps))

    @cached_property
    def has_floats(self) -> bool:
        return any(map(arguments.is_float, itertools.chain(*self._groups)))

    def with_sources(self, sources: tuple[tuple[Group, Source], ...]) -> Scheme:
        """The experiment in which these sources stand at the inputs."""
        packets = Packets.of_gram(self.overlaps)
        return Scheme(self.transfer, sources, packets, tuple(enumerate(self.detectors)))

    def subs(self, values: Values) -> Setup:
        arguments.check_names(values, self.all_symbols, required={})

        def replaced(name: str, rows: Iterable[Iterable[Value]]) -> list[list[Value]]:
            with arguments.blaming(name):
                return [[qualg.subs(entry, values) for entry in row] for row in rows]

        chances = replaced("detectors", ((d.efficiency, d.dark_count) for d in self.detectors))
        return Setup.parse(
            replaced("transfer", self.transfer),
            self.max_photons,
            replaced("overlaps", self.overlaps),
            [
                Detector(e, p, d.resolution)
                for (e, p), d in zip(chances, self.detectors, strict=True)
            ],
        )

    def evaluate(self, values: Values) -> Parameters:
        arrays = []
        for name, group in zip(Parameters._fields, self._groups, strict=True):
            with arguments.blaming(name):
                arrays.append(arguments.evaluate(group, values))
        transfer, overlaps, efficiency, dark_count = arrays
        inputs = len(self.max_photons)
        return Parameters(
            checks.passive_matrices(transfer.reshape(len(transfer), -1, inputs)),
            checks.gram_matrices(overlaps.reshape(-1, inputs, inputs)),
            checks.probabilities("efficiency", efficiency),
            checks.probabilities("dark_count", dark_count),
        )
