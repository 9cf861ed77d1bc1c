"""The checked parameters of an apparatus."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import qualg
from qualg.scalars import InnerProductFunction, Value, is_number, is_scalar
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.arguments import as_list
from qualg_povm._apparatus.detector import Detector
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
        setup = cls._assemble(transfer, max_photons, _square(overlaps, len(transfer[0])), detectors)
        if not setup.symbols:
            setup.evaluate({})
        return setup

    @classmethod
    def _assemble(cls, transfer: Matrix, max_photons: Any, gram: Matrix, detectors: Any) -> Setup:
        limits = _one_each("max_photons", max_photons, len(gram), "inputs")
        detectors = Detector() if detectors is None else detectors
        detectors = _one_each("detectors", detectors, len(transfer), "outputs")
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

    def subs(self, values: Values) -> Setup:
        arguments.check_names(values, self.all_symbols, required={})

        def replaced(name: str, rows: Iterable[Iterable[Value]]) -> list[list[Value]]:
            with _blaming(name):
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
            with _blaming(name):
                arrays.append(arguments.evaluate(group, values))
        transfer, overlaps, efficiency, dark_count = arrays
        inputs = len(self.max_photons)
        return Parameters(
            checks.passive_matrices(transfer.reshape(len(transfer), -1, inputs)),
            checks.gram_matrices(overlaps.reshape(-1, inputs, inputs)),
            checks.probabilities("efficiency", efficiency),
            checks.probabilities("dark_count", dark_count),
        )


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} cannot take these values: {error}") from error


def _one_each(name: str, given: Any, count: int, ports: str) -> list[Any]:
    items = as_list(given)
    if items is None:
        return [given] * count
    if len(items) != count:
        raise ValueError(f"{name} has {len(items)} entries, {given!r}, for {count} {ports}")
    return items


def _numbers(matrix: Matrix) -> Array:
    return np.array([[complex(entry) for entry in row] for row in matrix])


def _square(overlaps: Any, inputs: int) -> Matrix:
    gram = arguments.matrix("overlaps", overlaps)
    if (len(gram), len(gram[0])) != (inputs, inputs):
        raise ValueError(f"overlaps is {len(gram)} x {len(gram[0])}, for {inputs} inputs")
    return gram


def _gram(overlaps: Any, inputs: int) -> Matrix:
    if overlaps is None:
        overlaps = ["phi", "psi"] if inputs == 2 else [f"phi{i}" for i in range(inputs)]
    items = as_list(overlaps)
    if items is not None and any(as_list(item) is not None for item in items):
        return _square(items, inputs)
    if items and all(map(is_scalar, items)):
        raise TypeError(
            "overlaps must be one number, a matrix, or a packet for each input, not a list of "
            f"{len(items)} numbers; for a sweep, give a symbol here and the array in values"
        )

    pairs = list(itertools.combinations(range(inputs), 2))
    if items is None:
        upper = dict.fromkeys(pairs, arguments.scalar("overlaps", overlaps))
    else:
        packets = _one_each("overlaps", items, inputs, "inputs")
        upper = {(i, j): _overlap(packets[i], packets[j]) for i, j in pairs}
    entries = upper | {(j, i): value.conjugate() for (i, j), value in upper.items()}
    return tuple(tuple(entries.get((i, j), 1) for j in range(inputs)) for i in range(inputs))


def _overlap(bra: Any, ket: Any) -> Value:
    if isinstance(bra, str) and isinstance(ket, str):
        return arguments.scalar("overlaps", InnerProductFunction(bra, ket))
    if arguments.is_shape(bra) and arguments.is_shape(ket):
        try:
            return arguments.scalar("overlaps", bra.overlap(ket))
        except ValueError as error:
            raise ValueError(
                f"overlaps: {error}. Shapes without a closed form can keep symbols if you give "
                "packet names here, and the shapes among the values"
            ) from None
    raise TypeError(
        "overlaps must be one number, a matrix, a list of packet names or a list of shapes, "
        f"not a list with {bra!r} and {ket!r}"
    )


def checked_overlaps(given: Any, inputs: int) -> Matrix:
    gram = _gram(given, inputs)
    if all(is_number(entry) for row in gram for entry in row):
        checks.gram_matrices(_numbers(gram)[None])
        return gram
    for i, j in itertools.combinations_with_replacement(range(len(gram)), 2):
        pair = ((gram[i][i], gram[i][j]), (gram[j][i], gram[j][j]))
        if all(is_number(entry) for row in pair for entry in row):
            checks.gram_matrices(_numbers(pair)[None])
        elif i == j:
            raise ValueError(f"overlaps must have 1 on the diagonal, not {gram[i][i]}")
        elif qualg.simplify(gram[j][i] - gram[i][j].conjugate()):
            raise ValueError(
                f"overlaps must be Hermitian, but [{j}, {i}] is {gram[j][i]} and the conjugate of "
                f"[{i}, {j}] is {gram[i][j].conjugate()}; conjugate it or declare the symbol real"
            )
    return gram
