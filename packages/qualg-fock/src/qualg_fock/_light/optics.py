"""Linear optics: sending every photon through one transfer matrix."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import comb, factorial, prod
from typing import Any

import numpy as np

from qualg import Action, State, exp, expand, sqrt
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, as_exact, as_scalar, is_number
from qualg_fock._light.packet_form import BasePacketState
from qualg_fock._light.photons import Photons, by_monomial, check_modes, check_text, map_photons
from qualg_fock._light.tables import Sizes, check_terms, compositions

_Matrix = tuple[tuple[Any, ...], ...]

# Entries typed to four decimals stay below this gain.
_MAX_GAIN = 1.001
# Beyond this the alternating sums would eat the digits of a float, so they are done exactly.
_MAX_FLOAT_PHOTONS = 12


def linear_optics(
    matrix: Any, inputs: Sequence[str], outputs: Sequence[str] | None = None
) -> Action:
    """Return the interferometer in which a photon entering `inputs[j]` leaves as the sum of
    `matrix[d][j]` times `outputs[d]`. The outputs default to the inputs.

    The entries may be symbols. A lossy matrix gives the part of the state that lost no photon.
    """
    sources = check_modes("inputs", inputs)
    targets = sources if outputs is None else check_modes("outputs", outputs)
    array = np.array(matrix.tolist() if hasattr(matrix, "tolist") else matrix, object)
    if array.shape != (len(targets), len(sources)) or not array.size:
        raise ValueError(
            f"matrix has the shape {array.shape}, but there are {len(targets)} outputs and"
            f" {len(sources)} inputs"
        )
    entries = tuple(tuple(map(as_scalar, row)) for row in array)
    if all(is_number(entry) for row in entries for entry in row):
        gain = np.linalg.norm([list(map(complex, row)) for row in entries], 2)
        if gain > _MAX_GAIN:
            raise ValueError(f"matrix amplifies by {gain:.6g}: is a factor like 1/sqrt(2) missing?")
    return _Interferometer(entries, sources, targets)


def splitter(
    inputs: Sequence[str], outputs: Sequence[str] | None = None, transmission: Any = Fraction(1, 2)
) -> Action:
    """Return the beam splitter `[[t, r], [r, -t]]`, where `t^2` is the transmission and
    `r^2 = 1 - t^2`."""
    share: Any = as_scalar(transmission)
    if is_number(share) and (complex(share).imag or not 0 <= complex(share).real <= 1):
        raise ValueError(f"transmission must be between 0 and 1, not {transmission}")
    through, across = sqrt(share), sqrt(1 - share)
    return linear_optics([[through, across], [across, -through]], inputs, outputs)


def phase_shift(mode: str, angle: Any) -> Action:
    """Return the phase shifter that multiplies each photon of a mode by `exp(i angle)`."""
    return linear_optics([[exp(sqrt(-1) * as_scalar(angle))]], [check_text("mode", mode)])


@dataclass(frozen=True)
class _Interferometer(Action):
    matrix: _Matrix
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def __repr__(self) -> str:
        rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in self.matrix)
        return f"linear_optics([{rows}], {list(self.inputs)}, {list(self.outputs)})"

    def dagger(self) -> Action:
        columns = zip(*self.matrix, strict=True)
        adjoint = tuple(tuple(entry.conjugate() for entry in column) for column in columns)
        return _Interferometer(adjoint, self.outputs, self.inputs)

    def _apply_(self, state: State) -> State:
        scatter = cache(lambda counts: _scatter(self.matrix, counts))

        def image(
            photons: Any, amplitude: Value, elsewhere: set[str]
        ) -> Iterator[tuple[Photons, Any]]:
            for mode, _ in photons._photons:
                if mode in self.outputs and mode not in self.inputs:
                    raise ValueError(f"the output {mode!r} holds photons already: make it an input")
            for factors, kinds in _kinds(photons, amplitude, elsewhere):
                for moved, weights in self._spread(photons, kinds, scatter):
                    if isinstance(photons, BasePacketState):
                        weights.append(
                            sqrt(Fraction(moved._arrangements(), photons._arrangements()))
                        )
                    yield moved, expand(ProductOfScalars(factors + weights))

        return map_photons(state, image)

    def _spread(
        self, photons: Photons, kinds: list[Hashable], scatter: Any
    ) -> Iterator[tuple[Any, list[Any]]]:
        """The images of a term. Only photons of one kind interfere, so each kind goes by itself."""
        places: dict[Hashable, list[int]] = {}
        for place, (mode, _) in enumerate(photons._photons):
            if mode in self.inputs:
                places.setdefault(kinds[place], []).append(place)
        check_terms(prod(comb(len(p) + len(self.outputs) - 1, len(p)) for p in places.values()))
        images: list[tuple[dict[int, str], list[Any]]] = [({}, [])]
        for group in places.values():
            counts = Counter(photons._photons[place][0] for place in group)
            options = [
                (dict(zip(group, _repeated(self.outputs, numbers), strict=True)), weight)
                for numbers, weight in scatter(tuple(counts[mode] for mode in self.inputs)).items()
            ]
            images = [(a | b, [*weights, w]) for a, weights in images for b, w in options]
        for modes, weights in images:
            moved = (
                (modes.get(i, mode), label) for i, (mode, label) in enumerate(photons._photons)
            )
            yield photons._of(moved), weights


def _repeated(modes: Iterable[str], numbers: Sizes) -> list[str]:
    return [mode for mode, count in zip(modes, numbers, strict=True) for _ in range(count)]


def _kinds(
    photons: Photons, amplitude: Value, elsewhere: set[str]
) -> Iterator[tuple[list[Any], list[Hashable]]]:
    """Parts of the amplitude, each with a label per photon that interchangeable ones share."""
    labels = [label for _, label in photons._photons]
    if isinstance(photons, BasePacketState):
        yield [amplitude], list(labels)
        return
    for factors, holding in by_monomial(amplitude):
        packets: dict[str, Hashable] = {
            name: ProductOfScalars(atom.replace_var(name, "\0") for atom in atoms)
            for name, atoms in holding.items()
            if name not in elsewhere and labels.count(name) == 1
        }
        yield factors, [packets.get(label, label) for label in labels]


def _scatter(matrix: _Matrix, counts: Sizes) -> dict[Sizes, Any]:
    """The coefficients of the product over inputs `j` of `(sum_d matrix[d][j] x_d)^counts[j]`."""
    floats = any(isinstance(entry, float | complex) for row in matrix for entry in row)
    if floats and sum(counts) > _MAX_FLOAT_PHOTONS:
        exact = _scatter(tuple(tuple(map(as_exact, row)) for row in matrix), counts)
        return {numbers: weight * 1.0 for numbers, weight in exact.items()}
    polynomial: dict[Sizes, Any] = {(0,) * len(matrix): 1}
    for j, count in enumerate(counts):
        terms: dict[Sizes, list[Any]] = {}
        for shares in compositions(count, tuple(count if row[j] else 0 for row in matrix)):
            powers = (row[j] ** n for row, n in zip(matrix, shares, strict=True) if n)
            weight = prod(powers, start=factorial(count) // prod(map(factorial, shares)))
            for numbers, earlier in polynomial.items():
                both = tuple(a + b for a, b in zip(numbers, shares, strict=True))
                terms.setdefault(both, []).append(expand(earlier * weight))
        polynomial = {key: w for key, parts in terms.items() if (w := expand(SumOfScalars(parts)))}
    return polynomial
