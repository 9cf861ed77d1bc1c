"""One job in floats, and again with more digits at the points where its terms cancel."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

import qualg
from qualg.scalars import Scalar, as_exact
from qualg_povm._apparatus import arguments
from qualg_povm._engine import memory
from qualg_povm._engine.coefficients import floats
from qualg_povm._engine.coefficients.floats import Rounding
from qualg_povm._engine.doubts import EPSILON
from qualg_povm._results.labels import Key
from qualg_povm._results.numbers import Numbers, count_points, evaluated, single_numbers
from qualg_povm._results.quadratures import Quadratures
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._results.translation import Job
from qualg_povm._types import Array, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PROBES = 3
_POINTS_PER_PASS = 1024


def certified(
    pose: Callable[[StandIns, bool], Job],
    quadratures: Quadratures,
    values: Values,
    is_rounded: bool,
    limit: float,
    executor: Executor | None,
) -> Numbers:
    """`pose` writes the job, exactly if its second argument says so."""
    points, stand_ins = count_points(values), StandIns(quadratures)
    job = pose(stand_ins, False)
    if stand_ins.is_nearly_clear:
        stand_ins = StandIns(quadratures, as_exact)
        job = pose(stand_ins, True)
    distinct = len({weight for weight in job.weights if isinstance(weight, Scalar)})
    memory.require(24 * points * distinct, limit, f"a sweep of {points:,} points")
    # A weight that underflows matters only to a tiny result, which is in doubt and warns below.
    with arguments.noting_underflow():
        weights = evaluated(job.weights, {**values, **stand_ins.numbers(values)})
    found, doubts = floats.solve(job.problem, weights, points, limit, executor)
    numbers = Numbers({job.key(k): array for k, array in found.items()}, np.zeros(points, int))
    if doubts:
        try:
            redo = _Redo(pose, StandIns(quadratures, as_exact), values, is_rounded, limit, executor)
            redo.mend(numbers, {job.key(label): mask for label, mask in doubts.items()})
        except MemoryError as error:
            warnings.warn(
                f"terms cancel, so a small result may have lost its digits or be 0: {error}",
                RuntimeWarning,
                stacklevel=2,
            )
    return numbers


class _Redo:
    def __init__(
        self,
        pose: Callable[[StandIns, bool], Job],
        stand_ins: StandIns,
        values: Values,
        is_rounded: bool,
        limit: float,
        executor: Executor | None,
    ) -> None:
        self._values, self._stand_ins = values, stand_ins
        self._job = pose(self._stand_ins, True)
        rounding = Rounding.TRANSFER if is_rounded else Rounding.NONE
        if _has_rounded_phases(self._job.overlaps, values):
            rounding = Rounding.OVERLAPS
        self._options = rounding, limit, executor
        exact = {k: v for k, v in single_numbers(values).items() if not arguments.is_float(v)}
        put = cache(lambda weight: as_exact(qualg.subs(weight, exact)))
        self._weights = list(map(put, self._job.weights))
        self._symbols = arguments.symbols(set(self._weights))

    def mend(self, numbers: Numbers, doubts: Mapping[Key, Array]) -> None:
        """Replace the results at each point that has a doubtful one."""
        zeros = self._identically_zero({key for key, mask in doubts.items() if mask.all()})
        for key in zeros:
            del numbers.arrays[key]
        doubtful = np.flatnonzero(np.any([doubts[key] for key in doubts.keys() - zeros], axis=0))
        for start in range(0, len(doubtful), _POINTS_PER_PASS):
            places = doubtful[start : start + _POINTS_PER_PASS]
            results = self._solve(*self._inputs(places))
            for array in numbers.arrays.values():
                array[places] = 0
            for place, (found, exponent) in zip(places, results, strict=True):
                numbers.exponent[place] = exponent
                for label, value in found.items():
                    _store(numbers, self._job.key(label), place, value)

    def _identically_zero(self, keys: set[Key]) -> set[Key]:
        """Those that are 0 beside some points of a long sweep too, as a symmetry makes them."""
        if not keys or (points := count_points(self._values)) <= 2 * _PROBES:
            return set()
        inputs, _ = self._inputs(np.linspace(0, points - 1, _PROBES).astype(int))
        every = {**self._values, **self._stand_ins.numbers(self._values)}
        rng = np.random.default_rng(0)
        for name, symbol in self._symbols.items():
            swept = np.asarray(qualg.evaluate(symbol, every)).ravel()
            if (swept != swept[0]).any():
                # A step towards the middle is generic, and stays within the symbol's range.
                share = rng.uniform(0.01, 0.1, _PROBES)
                inputs[name] = (1 - share) * inputs[name] + share * (swept.mean() + swept[0]) / 2
        results = self._solve(inputs, np.zeros((len(self._weights), _PROBES), bool))
        return keys - {self._job.key(label) for found, _ in results for label in found}

    def _inputs(self, places: Array) -> tuple[dict[str, Array], Array]:
        values = arguments.at(self._values, places)
        values |= self._stand_ins.numbers(values)
        given = zip(self._symbols, evaluated(list(self._symbols.values()), values), strict=True)
        # The user's floats may cancel to zero within a weight, as a rounded unitary's do.
        vanishing = [np.broadcast_to(x == 0, len(places)) for x in evaluated(self._weights, values)]
        return {name: np.broadcast_to(x, len(places)) for name, x in given}, np.array(vanishing)

    def _solve(self, inputs: Mapping[str, Array], vanishing: Array) -> list[Any]:
        from qualg_povm._engine.coefficients import balls  # numbers seldom need python-flint

        return balls.solve(self._job.problem, self._weights, inputs, vanishing, *self._options)


def _has_rounded_phases(overlaps: list[Any], values: Values) -> bool:
    """Whether the user gave an overlap, or a symbol in one, as a complex float of the modulus 1."""
    swept = arguments.relevant(values, arguments.symbols(overlaps)).values()
    given = [z for z in (*overlaps, *swept) if type(z) in (complex, np.complex128, np.ndarray)]
    arrays = (np.asarray(z, complex) for z in given)
    return any(((z.imag != 0) & (abs(abs(z) - 1) <= 4 * EPSILON)).any() for z in arrays)


def _store(numbers: Numbers, key: Key, place: int, value: complex) -> None:
    array = numbers.arrays[key] if key in numbers.arrays else np.zeros(len(numbers.exponent))
    if value.imag and not np.iscomplexobj(array):
        array = array.astype(complex)
    array[place] = value if value.imag else value.real
    numbers.arrays[key] = array
