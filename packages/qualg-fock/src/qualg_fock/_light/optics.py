"""Linear optics: sending every photon through one transfer matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any, final

import numpy as np

from qualg import Action, BaseOperator, State, exp, expand, latex, simplify, sqrt
from qualg.checks import passive
from qualg.scalars import ProductOfScalars, SumOfScalars, Value, as_scalar, is_number
from qualg_fock._light.ladder import LadderOperator
from qualg_fock._light.packet_form import BasePacketState, number_state
from qualg_fock._light.photons import Photons, check_modes, check_text, map_photons
from qualg_fock._light.projectors import NumberOperator, NumberProjector
from qualg_fock._light.scattering import Matrix, Spreading, interchangeable

# What rounding may leave in one entry of a product of two unitaries, for each mode.
_ROUNDING = 2e-15


def linear_optics(
    matrix: Any, inputs: Sequence[str], outputs: Sequence[str] | None = None
) -> Action:
    """Return the interferometer in which a photon entering `inputs[j]` leaves as the sum of
    `matrix[d][j]` times `outputs[d]`. The outputs default to the inputs.

    The entries may be symbols. A lossy matrix gives the part of the state that lost no photon.
    Gain is refused by the rule of `qualg.checks.passive`, here or when `subs` gives the values.
    """
    sources = check_modes("inputs", inputs)
    targets = sources if outputs is None else check_modes("outputs", outputs)
    array = np.array(matrix.tolist() if hasattr(matrix, "tolist") else matrix, object)
    if array.shape != (len(targets), len(sources)) or not array.size:
        raise ValueError(
            f"matrix has the shape {array.shape}, but there are {len(targets)} outputs and"
            f" {len(sources)} inputs"
        )
    return Interferometer(passive(matrix), sources, targets)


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


@final
@dataclass(frozen=True, eq=False)
class Interferometer(BaseOperator):
    """`U a+_j = sum T[d][j] a+_d U`, so normal order has it between creation and annihilation."""

    matrix: Matrix
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def __repr__(self) -> str:
        rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in self.matrix)
        return f"linear_optics([{rows}], {list(self.inputs)}, {list(self.outputs)})"

    def dagger(self) -> Interferometer:
        """Return the interferometer of the conjugate transpose, which leads back."""
        columns = zip(*self.matrix, strict=True)
        adjoint = tuple(tuple(entry.conjugate() for entry in column) for column in columns)
        return Interferometer(adjoint, self.outputs, self.inputs)

    def _key_(self) -> Hashable:
        return Interferometer, self.matrix, self.inputs, self.outputs

    @property
    def _sites_(self) -> set[str]:
        return {*self.inputs, *self.outputs}

    def _column(self, mode: str) -> dict[str, Any]:
        """Where a photon goes. It passes by if the mode is no input."""
        if mode not in self.inputs:
            return {mode: 1}
        place = self.inputs.index(mode)
        return {
            d: row[place] for d, row in zip(self.outputs, self.matrix, strict=True) if row[place]
        }

    def _times_(self, other: Any) -> Any:
        if isinstance(other, Interferometer):
            return self._after(other)
        if isinstance(other, NumberProjector | NumberOperator):
            return other * self if self._keeps_numbers(other._sites_) else None
        if not (isinstance(other, LadderOperator) and other.creation):
            return None
        if other.mode in self.outputs and other.mode not in self.inputs:
            return None  # Applying the product will report the occupied output.
        return _superposition(other, self._column(other.mode)) * self

    def _rtimes_(self, other: Any) -> Any:
        if not isinstance(other, LadderOperator) or other.creation:
            return None
        if other.mode in self.inputs and other.mode not in self.outputs:
            return 0
        row = {j: t.conjugate() for j, t in self.dagger()._column(other.mode).items()}
        return self * _superposition(other, row)

    def _keeps_numbers(self, modes: Sequence[str]) -> bool:
        """Whether no photon enters or leaves any of these modes, as in a phase shifter."""
        moves = ({j, d} for j in self.inputs for d in self._column(j) if d != j)
        return set(self.inputs) == set(self.outputs) and all(m.isdisjoint(modes) for m in moves)

    def _after(self, first: Interferometer) -> Any:
        """The one interferometer for both, if no output of either can be found occupied."""
        inputs, outputs = first.inputs, self.outputs
        if all(set(part.inputs) == set(part.outputs) for part in (first, self)):
            inputs = outputs = tuple(sorted(self._sites_ | first._sites_))
        elif set(first.outputs) != set(self.inputs):
            return None
        onward = cache(self._column)
        columns = []
        for mode in inputs:
            paths = defaultdict(list)
            for middle, before in first._column(mode).items():
                for target, after in onward(middle).items():
                    paths[target].append(after * before)
            columns.append([expand(SumOfScalars(paths[target])) for target in outputs])
        return Interferometer(tuple(zip(*columns, strict=True)), inputs, outputs)._trimmed()

    def _trimmed(self) -> Any:
        """The equal interferometer with its modes sorted and none that photons just pass; or 1."""
        columns = {mode: self._column(mode) for mode in self.inputs}
        idle = set[str]()
        if set(self.inputs) == set(self.outputs):
            if all(_is_idle(j, column, _ROUNDING * len(columns)) for j, column in columns.items()):
                return 1
            reached = {d for j, column in columns.items() for d in column if d != j}
            idle = {j for j, column in columns.items() if column == {j: 1}} - reached
        inputs, outputs = (tuple(sorted({*m} - idle)) for m in (self.inputs, self.outputs))
        matrix = tuple(tuple(columns[j].get(d, 0) for j in inputs) for d in outputs)
        return Interferometer(matrix, inputs, outputs)

    def _expanded_(self) -> Any:
        matrix = tuple(tuple(map(simplify, row)) for row in self.matrix)
        standard = replace(self, matrix=matrix)._trimmed()
        is_same = isinstance(standard, Interferometer) and standard._key_() == self._key_()
        return None if is_same else standard

    def _probes_(self) -> list[State]:
        return [number_state({mode: count}) for count in (0, 1, 2) for mode in self.inputs]

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Interferometer:
        matrix = tuple(tuple(map(function, row)) for row in self.matrix)
        had_symbols = not all(is_number(entry) for row in self.matrix for entry in row)
        is_new = had_symbols and matrix != self.matrix
        return replace(self, matrix=passive(matrix) if is_new else matrix)

    def _latex_(self) -> str:
        rows = r" \\ ".join(" & ".join(map(latex, row)) for row in self.matrix)
        ends = dict.fromkeys(", ".join(map(latex, modes)) for modes in (self.inputs, self.outputs))
        modes = r" \to ".join(ends)
        return rf"\hat{{U}}_{{{modes}}}\begin{{pmatrix}} {rows} \end{{pmatrix}}"

    def _to_data_(self) -> Any:
        return [list(map(list, self.matrix)), list(self.inputs), list(self.outputs)]

    @classmethod
    def _from_data_(cls, data: Any) -> Any:
        return linear_optics(*data)

    def _apply_(self, state: State) -> State:
        spreading = Spreading(self.matrix, self.inputs, self.outputs)

        def image(
            photons: Any, amplitude: Value, elsewhere: set[str]
        ) -> Iterator[tuple[Photons, Any]]:
            for mode, _ in photons._photons:
                if mode in self.outputs and mode not in self.inputs:
                    raise ValueError(f"the output {mode!r} holds photons already: make it an input")
            for factors, kinds in interchangeable(photons, amplitude, elsewhere):
                for moved, weights in spreading.images(photons, kinds):
                    if isinstance(photons, BasePacketState):
                        weights.append(
                            sqrt(Fraction(moved._arrangements(), photons._arrangements()))
                        )
                    yield moved, expand(ProductOfScalars(factors + weights))

        return map_photons(state, image)


def _superposition(operator: Any, amplitudes: dict[str, Any]) -> Any:
    """The sum of a ladder operator over modes."""
    return sum(amplitude * replace(operator, mode=mode) for mode, amplitude in amplitudes.items())


def _is_idle(mode: str, column: dict[str, Any], rounding: float) -> bool:
    """Whether a photon stays as it is, but for the rounding of floats in a product."""
    if column == {mode: 1}:
        return True
    # An exact 1 beside a tiny float is a weak coupling that somebody meant.
    are_floats = all(isinstance(amplitude, float | complex) for amplitude in column.values())
    errors = (abs(column.get(target, 0) - (target == mode)) for target in {mode, *column})
    return are_floats and max(errors) <= rounding
