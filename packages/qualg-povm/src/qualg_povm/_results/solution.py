"""A set-up's elements as floats, with the digits that cancellation took put back."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import qualg
from qualg.scalars import (
    InnerProductFunction,
    SumOfScalars,
    Value,
    Variable,
    as_exact,
    is_number,
    monomials,
    symbol_name,
)
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import numeric
from qualg_povm._engine.absorption import absorption, arrivals
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.numeric import EPSILON, Doubt
from qualg_povm._engine.roots import positive_root
from qualg_povm._types import Array, Counts, Matrix, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qualg_povm._engine.repair import Point

_WORK = 4e8  # a few seconds
_REPAIR_BYTES = 10_000_000  # for the scalars that are remembered along the way
_MINOR_WORK = 3e6
_MINOR_DIMENSION = 64
_CLOSE = 1e-6
_CLOSE_OVERLAP = 1e-4  # powers of 1 - |S| occur, and their digits go sooner
_ROUNDING = 16 * EPSILON


class Solution:
    """The blocks of all elements at each point of a sweep."""

    def __init__(
        self, setup: Setup, layout: Layout, values: Values, limit: float, executor: Executor | None
    ) -> None:
        self._setup, self._layout = setup, layout
        self._sweep = arguments.sweep_shape(values)
        # Roots are computed on access, by when the caller may have reused the arrays.
        self._values = {k: np.array(v) if _is_array(v) else v for k, v in values.items()}
        transfer, overlaps, efficiency, dark_count = self._parameters = setup.evaluate(values)
        missed = self._complements([d.efficiency for d in setup.detectors], efficiency)
        quiet = self._complements([d.dark_count for d in setup.detectors], dark_count)
        self._absorbed = self._absorption()
        self._is_near = (self._distance < _CLOSE_OVERLAP) | _nearly_symmetric(transfer, overlaps)
        points = numeric.Points(
            numeric.channels(transfer, overlaps, efficiency, missed, self._absorbed),
            dark_count,
            quiet,
            self._is_near,
        )
        self.blocks, doubts, self.bytes = numeric.solve(layout, points, limit, executor)
        if doubts.any():
            self._repair(doubts, limit - self.bytes - _REPAIR_BYTES)

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name != "_delicate"}

    def _complements(self, chances: list[Value], numbers: Array) -> Array:
        """`1 - chance`, from the formula where the float has too few digits left for it."""
        rest: Array = 1 - numbers
        for k in np.flatnonzero((rest < _CLOSE).any(0)):
            formula = qualg.expand(1 - chances[k])
            rest[:, k] = np.maximum(arguments.evaluate([formula], self._values)[:, 0].real, 0)
        return rest

    def _absorption(self) -> Array:
        """`I - T†T`, from the formula where a loss is too faint for floats."""
        rough = numeric.absorption(self._parameters.transfer)
        losses = np.einsum("pii->pi", rough).real
        symbols = arguments.symbols(itertools.chain(*self._setup.transfer))
        given = [v for v in arguments.relevant(self._values, symbols).values() if _is_numeric(v)]
        if not any(_is_faint(np.asarray(v, complex)).any() for v in (losses, *given)):
            return rough
        formulas = absorption(self._setup.transfer, range(rough.shape[-1])).values()
        precise = arguments.evaluate(formulas, self._values).reshape(rough.shape)
        # What is left of a constant term may be the rounding of a unitary, which loses nothing.
        is_pure = np.reshape(
            [all(atoms for _, atoms in monomials(f)) for f in formulas], rough[0].shape
        )
        is_better = (is_pure | (rough != 0)) & (np.abs(precise - rough) <= 4 * _ROUNDING)
        return np.where(is_better, precise, rough)

    @cached_property
    def _distance(self) -> Array:
        """For each point, the smallest `1 - |S[i, j]|` that is not zero."""
        overlaps = self._parameters.overlaps
        gaps = 1 - np.abs(overlaps)
        gaps[(gaps <= _ROUNDING) & (overlaps.imag != 0)] = 0
        for i, j in zip(*np.triu((overlaps == 1).any(0), 1).nonzero(), strict=True):
            overlap, used = self._setup.overlaps[i][j], self._layout.max_photons
            # A named overlap is given as a float, or by packets that would be integrated again.
            if used[i] and used[j] and not isinstance(overlap, InnerProductFunction):
                rest = np.abs(
                    arguments.evaluate([qualg.expand(1 - as_exact(overlap))], self._values)[:, 0]
                )
                gaps[:, i, j] = np.where(overlaps[:, i, j] == 1, rest, gaps[:, i, j])
        smallest: Array = np.where(gaps > 0, gaps, 1).min((1, 2))
        return smallest

    def _repair(self, doubts: Array, room: float) -> None:
        is_small = self._layout.dimension <= _MINOR_DIMENSION
        if doubts.max() < Doubt.SERIOUS and not is_small:
            return
        from qualg_povm._engine import repair  # an ordinary run need not load python-flint

        def redo(level: Doubt, work: float) -> int:
            return repair.redo(self.blocks, doubts == level, self._point, self._is_near, work, room)

        if remaining := redo(Doubt.SERIOUS, _WORK):
            self._warn("small entries of the elements", remaining)
        if is_small:
            redo(Doubt.MINOR, _MINOR_WORK)

    def _warn(self, what: str, points: int) -> None:
        where = f" at {points} of {len(self._is_near)} points" if self._sweep else ""
        warnings.warn(
            f"interference nearly cancels{where}, so {what} may be off by more than 1e-9 of their "
            "value, and redoing them exactly would take too much time or memory. Lower "
            "max_photons, use fewer points, or give exact parameters and read povm[outcome]",
            RuntimeWarning,
            stacklevel=6,
        )

    def _point(self, index: int) -> Point:
        from qualg_povm._engine.repair import Point

        place = np.unravel_index(index, self._sweep)
        values = {
            symbol_name(key): np.broadcast_to(v, self._sweep)[place] if _is_array(v) else v
            for key, v in self._values.items()
        }
        values = {key: as_exact(v) if _is_numeric(v) else v for key, v in values.items()}

        def exact(formulas: Any, numbers: Array) -> Matrix:
            rows = zip(formulas, numbers.tolist(), strict=True)
            return tuple(
                tuple(_exact_at(f, values, z) for f, z in zip(*row, strict=True)) for row in rows
            )

        setup = self._setup
        transfer, overlaps, efficiency, dark_count = (array[index] for array in self._parameters)
        matrix = exact(setup.transfer, transfer)
        chances = [(d.efficiency, d.dark_count) for d in setup.detectors]
        rest = {
            (i, j): qualg.expand(int(i == j) - SumOfScalars(parts))
            for (i, j), parts in arrivals(matrix, range(len(overlaps))).items()
        }
        absorbed = {pair: v if self._absorbed[index][pair] else 0 for pair, v in rest.items()}
        return Point(
            self._layout,
            matrix,
            exact(setup.overlaps, overlaps),
            [(e, p) for e, p in exact(chances, np.stack([efficiency, dark_count], 1))],
            absorbed,
            absorbed != rest or any(map(arguments.is_float, itertools.chain(*setup.transfer))),
        )

    @cached_property
    def _delicate(self) -> dict[int, Point]:
        """The points whose roots need more digits: an eigenvalue of 1e-16 has a root of 1e-8."""
        indices = np.flatnonzero(self._distance < _CLOSE).tolist()
        if not indices:
            return {}
        from qualg_povm._engine.repair import root_work

        if len(indices) * root_work(self.blocks) > _WORK:
            self._warn("entries of the Kraus operators", len(indices))
            return {}
        return {index: self._point(index) for index in indices}

    def root(self, outcomes: Sequence[Counts], photons: int, block: Array) -> Array:
        """The positive root at each point, of the block of a sum of elements."""
        roots = positive_root(block)
        for index, point in self._delicate.items():
            if np.triu(block[index], 1).any():
                root = point.root(outcomes, photons, block[index] != 0)
                roots[index] = root if np.iscomplexobj(roots) else root.real
        return roots


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray | list | tuple | range)


def _is_numeric(value: Any) -> bool:
    return _is_array(value) or is_number(value)


def _is_faint(values: Array) -> Array:
    faint: Array = (values != 0) & (np.abs(values) < _CLOSE)
    return faint


def _nearly_symmetric(transfer: Array, overlaps: Array) -> Array:
    """Whether two amplitudes or two phases are close but not equal, at each point.

    Only there is a sum that cancels to rounding likely to be more than zero.
    """
    amplitudes = transfer.reshape(len(transfer), -1)
    sizes = np.sort(np.abs(amplitudes))
    close = _are_close(np.diff(sizes), sizes[:, 1:])
    if transfer.imag.any() or overlaps.imag.any():
        entries = np.concatenate([amplitudes, overlaps.reshape(len(transfer), -1)], 1)
        close |= _are_close(np.diff(np.sort(np.angle(entries**4))), 4)
    return close


def _are_close(gaps: Array, scale: Array | float) -> Array:
    close: Array = np.any((gaps > _ROUNDING * scale) & (gaps < _CLOSE * scale), axis=1)
    return close


def _without_floats(value: Value) -> Value:
    """`as_exact`, also inside functions: `exp(-1.5 t**2)` must not round when `t` gets a value."""
    atoms = (atom for _, factors in monomials(value) for atom in factors)
    exact: Value = as_exact(value)
    if all(isinstance(atom, Variable | InnerProductFunction) for atom in atoms):
        return exact
    import sympy

    expression = qualg.to_sympy(exact)
    fractions = {number: sympy.Rational(number) for number in expression.atoms(sympy.Float)}
    return qualg.from_sympy(expression.xreplace(fractions)) if fractions else exact


def _exact_at(formula: Value, values: Values, number: complex) -> Value:
    """A parameter with all its digits, or the float if that is all there is, or was mended."""
    try:
        packets = {
            key: v._map_scalars_(as_exact) if hasattr(v, "_map_scalars_") else v
            for key, v in values.items()
            if not is_number(v)
        }
        value = as_exact(qualg.subs(_without_floats(qualg.subs(formula, packets)), values))
    except ValueError:  # packets whose overlap has no closed form
        value = formula
    is_same = is_number(value) and abs(complex(value) - number) <= _ROUNDING * abs(number)
    exact: Value = value if is_same else as_exact(number)
    return exact
